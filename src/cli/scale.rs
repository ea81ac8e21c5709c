//! `nashcut scale`.

use std::io::Write;
use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};

use super::flags::{GameFile, SolveFlags, is_dash};
use super::output::{self, OutputFile};
use super::{Exit, signals, terminal};
use crate::api::{Error, text};
use crate::study::scale::{Line, Platform, Runner, Shares, Study};

const EXAMPLES: &str = "\
Examples:
  nashcut scale game.toml --all --workers 1,2,4,8 --repeats 3 --csv threads.csv --plot threads.svg
  nashcut scale game.toml --all --workers 1,16,256 --launcher 'srun --mpi=pmix' --csv ranks.csv
  nashcut scale game.toml --all --workers 1,64,1024 --simulate --csv simulated.csv
  nashcut scale game.toml --all --workers 16,16384 --replay 86400 --csv replayed.csv";

const MOST_WORKERS: u64 = 1 << 16;
const LONGEST_LATENCY: f64 = 1e6;
const LONGEST_WORK: f64 = 1e9;

/// Solve one game on several numbers of workers, and report the speed-up and where the time went
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Scale {
    #[command(flatten)]
    game: GameFile,
    /// The numbers of workers; speed-ups are measured from the smallest
    #[arg(long, required = true, value_name = "N,N,…", value_delimiter = ',', value_parser = count(MOST_WORKERS))]
    workers: Vec<usize>,
    /// The table to write, with one line for each number of workers
    #[arg(long, value_name = "FILE")]
    csv: PathBuf,
    /// Also plot the speed-up and the shares of the workers' time, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The runs for each number of workers; the one with the median time is reported
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = count(u32::MAX.into()))]
    repeats: usize,
    /// Run the real masters and workers on one core under a virtual clock
    #[arg(long, group = "virtual", conflicts_with = "launcher")]
    simulate: bool,
    /// Record a listing's tree, and run the real masters with no search on a like tree that takes one worker this long
    #[arg(long, group = "virtual", conflicts_with = "launcher", value_name = "SECONDS", value_parser = work)]
    replay: Option<f64>,
    /// The time that a simulated message takes
    #[arg(long, value_name = "MICROSECONDS", default_value_t = 20.0, requires = "virtual", value_parser = latency)]
    latency: f64,
    /// Start each run as an MPI job with this command, such as `mpirun` or `srun --mpi=pmix`; `-n RANKS` is added
    #[arg(long, value_name = "COMMAND")]
    launcher: Option<String>,
    #[command(flatten)]
    flags: SolveFlags,
}

fn count(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

fn latency(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|latency| (0.0..=LONGEST_LATENCY).contains(latency));
    number.ok_or_else(|| format!("expected a number from 0 to {LONGEST_LATENCY}"))
}

fn work(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= LONGEST_WORK);
    number.ok_or_else(|| format!("expected a number above 0, and at most {LONGEST_WORK}"))
}

impl Scale {
    pub(super) fn run(&self) -> Result<Exit, Error> {
        let mut counts = self.workers.clone();
        counts.sort_unstable();
        counts.dedup();
        let (settings, platform) = (self.flags.settings()?, self.platform()?);
        let read = [("the game", Some(self.game.file.as_path())), ("--config", self.flags.config.as_deref())];
        output::refuse_overlap(&read, &[("--csv", Some(self.csv.as_path())), ("--plot", self.plot.as_deref())])?;
        let (csv, plot) = (OutputFile::prepare(&self.csv)?, self.plot.as_deref().map(OutputFile::prepare).transpose()?);
        let runner = Runner::new(self.game.read()?, settings, platform, &counts, signals::stop_flag()?)?;
        let (mut study, label) = (Study::default(), runner.platform().label());
        let name = self.game.file.file_name().unwrap_or_default().to_string_lossy();
        for &workers in counts.iter().take_while(|_| !runner.is_cancelled()) {
            let line = study.measure(&runner, workers, self.repeats)?;
            terminal::note(&format!("{}: {:.3} s", text::counted(workers, "worker"), line.seconds));
            // After each line, so that a study that is cut short keeps what it has measured.
            csv.write(|file| study.write_csv(file))?;
            if let Some(plot) = &plot {
                let svg = study.plot(format!("{label}: {name}"))?;
                plot.write(|file| file.write_all(svg.as_bytes()))?;
            }
        }
        terminal::print(|out| {
            writeln!(out, "{label}")?;
            text::table(out, &summary(study.lines()))?;
            if study.lines().iter().any(|line| line.shares.is_some()) {
                writeln!(out, "\nWhere the workers' time went")?;
                text::table(out, &shares(study.lines()))?;
            }
            Ok(())
        })?;
        let is_complete = study.lines().iter().filter(|line| line.complete).count() == counts.len();
        Ok(if is_complete { Exit::Answered } else { Exit::StoppedEarly })
    }

    fn platform(&self) -> Result<Platform, Error> {
        let Some(launcher) = &self.launcher else {
            let latency = self.latency / 1e6;
            return Ok(match self.replay {
                Some(work) => Platform::Replayed { latency, work },
                None if self.simulate => Platform::Simulated { latency },
                None => Platform::Threads,
            });
        };
        if is_dash(&self.game.file) {
            return Err(Error::Input("with --launcher each run reads the game again, so it must be a file".to_owned()));
        }
        let format = self.game.format.to_possible_value().map(|name| format!("--format={}", name.get_name()).into());
        let game = format.into_iter().chain(["--".into(), self.game.file.clone().into()]).collect();
        Ok(Platform::Launched { launcher: launcher.split_whitespace().map(str::to_owned).collect(), game })
    }
}

fn summary(lines: &[Line]) -> Vec<Vec<String>> {
    let percent = |share: f64| format!("{:.0}%", 100.0 * share);
    let cells = |line: &Line| {
        vec![
            line.workers.to_string(),
            format!("{:.3}", line.seconds),
            line.speedup.map_or("-".to_owned(), |speedup| format!("{speedup:.2}")),
            line.efficiency.map_or("-".to_owned(), percent),
            format!("{} ({:.2}×)", line.nodes, line.node_ratio),
            percent(line.idle_share),
            format!("{:.3} s", line.ramp_up_seconds),
            percent(line.master_load),
            line.messages.to_string(),
            if line.complete { line.status.clone() } else { "stopped early".to_owned() },
        ]
    };
    let head =
        ["workers", "seconds", "speed-up", "efficiency", "nodes", "idle", "ramp-up", "master", "messages", "answer"];
    [head.map(str::to_owned).to_vec()].into_iter().chain(lines.iter().map(cells)).collect()
}

fn shares(lines: &[Line]) -> Vec<Vec<String>> {
    let cells = |line: &Line| {
        let percentages = line.shares?.percentages().map(|percent| format!("{percent}%"));
        Some([line.workers.to_string()].into_iter().chain(percentages).collect())
    };
    let head = ["workers"].into_iter().chain(Shares::NAMES).map(str::to_owned).collect();
    [head].into_iter().chain(lines.iter().filter_map(cells)).collect()
}
