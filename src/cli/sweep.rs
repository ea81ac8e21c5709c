//! `nashcut sweep`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use clap::Args;
use serde::{Deserialize, Serialize};

use super::flags::{GameFile, SolveFlags, is_dash};
use super::output::{self, OutputFile};
use super::progress::Reporter;
use super::{Exit, ranks, signals, terminal};
use crate::api::text::counted;
use crate::api::{self, Error, csv};
use crate::formats;

/// Solve a game for each row of a table of parameters, and tabulate the equilibria
#[derive(Args)]
#[command(after_help = "Example:\n  nashcut sweep entry.toml draws.csv --all --csv equilibria.csv")]
pub(super) struct Sweep {
    #[command(flatten)]
    game: GameFile,
    /// A CSV file whose header names definitions of the game
    parameters: PathBuf,
    /// Save the table here, and not on standard output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    flags: SolveFlags,
}

/// One process's part of the table. Of `n` processes, it has every `n`th row.
#[derive(Serialize, Deserialize)]
struct Share {
    header: Vec<u8>,
    rows: Vec<Vec<u8>>,
    unsettled: usize,
}

impl Sweep {
    pub(super) fn run(&self, started: Instant) -> Result<Exit, Error> {
        let (cancel, mut output) = (signals::stop_flag()?, None);
        let work = |rank: usize, ranks: usize| {
            let path = self.csv.as_deref().filter(|path| !is_dash(path));
            let read =
                [("the game", Some(self.game.file.as_path())), ("the parameters", Some(self.parameters.as_path()))];
            output::refuse_overlap(&read, &[("--csv", path)])?;
            output = path.filter(|_| rank == 0).map(OutputFile::prepare).transpose()?;
            self.solve((rank, ranks), cancel, started)
        };
        let Some(shares) = ranks::gather(work)? else { return Ok(Exit::Answered) };
        match output {
            Some(output) => output.write(|file| write(&shares, &mut io::BufWriter::new(file))),
            None => terminal::print(|out| write(&shares, out)),
        }?;
        match shares.iter().map(|share| share.unsettled).sum::<usize>() {
            0 => Ok(Exit::Answered),
            unsettled => {
                terminal::warning(&format!(
                    "no complete answer for {}; see the column `stop_reason`",
                    counted(unsettled, "row")
                ));
                Ok(Exit::StoppedEarly)
            }
        }
    }

    fn solve(&self, (rank, ranks): (usize, usize), cancel: Arc<AtomicBool>, started: Instant) -> Result<Share, Error> {
        let settings = ranks::with_default_threads(self.flags.settings()?);
        let (game, (names, values)) = (self.game.read()?, formats::read_table(&self.parameters)?);
        let own: Vec<f64> = values.chunks(names.len().max(1)).skip(rank).step_by(ranks).flatten().copied().collect();
        let (rows, mut reporter) = (values.len() / names.len().max(1), Reporter::default());
        let watch = |done: usize| {
            if !self.quiet && rank == 0 {
                let seconds = started.elapsed().as_secs_f64();
                reporter
                    .say(seconds, || format!("{seconds:.1} s: {} of {}", rows.min(done * ranks), counted(rows, "row")));
            }
        };
        let answers = api::Sweep::new(game, settings, names).cancel_on(cancel).watch(watch).solve(own)?;
        let (mut header, failed) = (Vec::new(), |error: io::Error| Error::Failed(error.to_string()));
        csv::write_sweep_header(&mut header, &answers).map_err(failed)?;
        let rows =
            (0..answers.len()).map(|row| csv::sweep_lines(&answers, row, rank + row * ranks)).collect::<Result<_, _>>();
        let unsettled = (0..answers.len()).filter_map(|row| answers.stop_reason(row)).count();
        Ok(Share { header, rows: rows.map_err(failed)?, unsettled })
    }
}

fn write(shares: &[Share], out: &mut dyn Write) -> io::Result<()> {
    out.write_all(&shares[0].header)?;
    let mut rows =
        (0..shares[0].rows.len()).flat_map(|round| shares.iter().filter_map(move |share| share.rows.get(round)));
    rows.try_for_each(|lines| out.write_all(lines))?;
    out.flush()
}
