//! `nashcut bench`.

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{ArgAction, ArgMatches, Args, Command, FromArgMatches};
use indicatif::{ProgressBar, ProgressStyle};

use super::flags::SolveFlags;
use super::output::{self, OutputFile};
use super::{Exit, signals, terminal};
use crate::api::{Error, text};
use crate::formats::Format;
use crate::game::Method;
use crate::study::bench::{self, Config, Shard, Table};

const EXAMPLES: &str = "\
Examples:
  nashcut bench games/*.toml --time-limit 60 --threads 1 --csv runs.csv --plot runs.svg
  nashcut bench games/*.toml --config ours.toml --config theirs.toml --csv compared.csv
  nashcut bench games/*.toml --shard 3/16 --csv part-3.csv
  nashcut bench --merge part-*.csv --csv runs.csv --plot runs.svg";

const LOG_INTERVAL: Duration = Duration::from_secs(5);
const REDRAW_INTERVAL: Duration = Duration::from_secs(1);

/// Solve many games, write a table of the runs, and sum it up
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Bench {
    /// The games, or with --merge the tables to join
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The format of the games' files
    #[arg(long, value_enum, default_value_t, value_name = "F")]
    format: Format,
    /// The table; runs that it already holds are not made again
    #[arg(long, value_name = "FILE")]
    csv: PathBuf,
    /// Plot the share solved over time, as SVG
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Run only the K-th of N parts of the files, counted from 1
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// The name of these runs in the table [default: the config file's name, or else the method's]
    #[arg(long, value_name = "NAME")]
    label: Option<OsString>,
    /// Solve nothing, and add the runs of other tables to the table
    #[arg(long, conflicts_with_all = ["shard", "label", "config"])]
    merge: bool,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    flags: Flags,
}

/// The flags of `solve`, of which `--config` may be repeated.
struct Flags {
    solve: SolveFlags,
    configs: Vec<PathBuf>,
}

impl Args for Flags {
    fn augment_args(command: Command) -> Command {
        let help = "Read settings from a TOML file; flags override it. Repeat it to compare several side by side";
        SolveFlags::augment_args(command).mut_arg("config", |config| config.action(ArgAction::Append).help(help))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Flags::augment_args(command)
    }
}

impl FromArgMatches for Flags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Flags, clap::Error> {
        let configs = matches.get_many("config").into_iter().flatten().cloned().collect();
        Ok(Flags { solve: SolveFlags::from_arg_matches(matches)?, configs })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Flags::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

impl Bench {
    pub(super) fn run(&self) -> Result<Exit, Error> {
        let files = self.shard.map_or_else(|| self.files.clone(), |shard| shard.select(&self.files));
        let study = bench::Bench { files, format: self.format, configs: self.configs()? };
        let plot = self.prepare_plot()?;
        let mut table = Table::open(&self.csv)?;
        let exit = if self.merge {
            self.files.iter().try_for_each(|other| table.merge(other)).map(|()| Exit::Answered)?
        } else {
            self.fill(&study, &mut table)?
        };
        let printed = print_summary(&table);
        if let Some(plot) = plot {
            let svg = bench::solved_over_time(table.records())?;
            plot.write(|file| file.write_all(svg.as_bytes()))?;
        }
        printed.map(|()| exit)
    }

    fn configs(&self) -> Result<Vec<Config>, Error> {
        let config = |path: Option<&Path>| {
            let settings = self.flags.solve.settings_over(path)?;
            let method = if settings.method == Method::Paper { "paper" } else { "auto" };
            Config::new(self.label.as_deref().or(path.and_then(Path::file_stem)).unwrap_or(method.as_ref()), settings)
        };
        match &self.flags.configs[..] {
            [] => Ok(vec![config(None)?]),
            [_, _, ..] if self.label.is_some() => {
                Err(Error::Input("--label names one config; several are named after their files".to_owned()))
            }
            paths => paths.iter().map(|path| config(Some(path))).collect(),
        }
    }

    /// Also refuses outputs that would overwrite an input.
    fn prepare_plot(&self) -> Result<Option<OutputFile>, Error> {
        let games = self.files.iter().map(|file| ("an input", Some(file.as_path())));
        let read: Vec<_> =
            games.chain(self.flags.configs.iter().map(|file| ("--config", Some(file.as_path())))).collect();
        output::refuse_overlap(&read, &[("--csv", Some(&self.csv)), ("--plot", self.plot.as_deref())])?;
        self.plot.as_deref().map(OutputFile::prepare).transpose()
    }

    /// Makes the runs that the table lacks.
    fn fill(&self, study: &bench::Bench, table: &mut Table) -> Result<Exit, Error> {
        let (trials, cancel) = (study.pending(table)?, signals::stop_flag()?);
        let mut progress = Progress::new(trials.len(), self.quiet);
        for (done, trial) in trials.iter().enumerate() {
            let name = trial.file.display().to_string();
            progress.show(done, &text::harmless(&name));
            let Some(record) = trial.run(&cancel) else {
                let left = text::counted(trials.len() - done, "run");
                progress.warn(&format!("interrupted with {left} left; the same command carries on"));
                return Ok(Exit::StoppedEarly);
            };
            if let Some(error) = record.error() {
                progress.warn(&format!("{}: {error}", text::harmless(&name)));
            }
            table.add(record)?;
        }
        if !trials.is_empty() && table.records().iter().all(|record| record.error().is_some()) {
            return Err(Error::Input(format!("every run failed; the reasons are in {}", self.csv.display())));
        }
        Ok(Exit::Answered)
    }
}

fn print_summary(table: &Table) -> Result<(), Error> {
    terminal::print(|out| {
        bench::summarize(table.records()).iter().enumerate().try_for_each(|(index, section)| {
            writeln!(out, "{}{}", if index == 0 { "" } else { "\n" }, text::harmless(&section.title))?;
            text::table(out, &section.rows)
        })
    })
}

/// A bar on a terminal, and a line every few seconds in a log.
struct Progress {
    bar: ProgressBar,
    total: usize,
    /// `None` if nothing is logged.
    logged_at: Option<Instant>,
}

impl Progress {
    fn new(total: usize, quiet: bool) -> Progress {
        if quiet || !terminal::is_live() {
            return Progress { bar: ProgressBar::hidden(), total, logged_at: (!quiet).then(Instant::now) };
        }
        let style = ProgressStyle::with_template("{elapsed_precise} {bar:30} {pos}/{len} {wide_msg}");
        let bar = ProgressBar::new(total as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        bar.enable_steady_tick(REDRAW_INTERVAL);
        Progress { bar, total, logged_at: None }
    }

    fn show(&mut self, done: usize, name: &str) {
        self.bar.set_position(done as u64);
        self.bar.set_message(name.to_owned());
        if self.logged_at.is_some_and(|last| last.elapsed() >= LOG_INTERVAL) {
            self.logged_at = Some(Instant::now());
            terminal::note(&format!("{done} of {} runs made; now {name}", self.total));
        }
    }

    fn warn(&self, message: &str) {
        self.bar.suspend(|| terminal::warning(message));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
