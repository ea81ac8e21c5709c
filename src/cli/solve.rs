//! `nashcut solve`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::flags::{GameFile, SolveFlags, is_dash};
use super::output::{self, OutputFile};
use super::progress::Reporter;
use super::ranks::{self, Team};
use super::{Exit, reading, terminal};
use crate::api::{Delivery, Error, Run, Solution};
use crate::game::Settings;

const EXAMPLES: &str = "\
Examples:
  nashcut solve market.toml
  nashcut solve market.toml --best --optimum --json
  nashcut solve instance.txt --format knapsack --all --time-limit 600 --checkpoint run.checkpoint
  mpirun -n 64 nashcut solve market.toml --all --output result.json";

/// Find, list or rank the equilibria of a game, or prove that it has none
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Solve {
    #[command(flatten)]
    game: GameFile,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Also save the result as JSON, for `verify` and for scripts
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also save a table with a row for each equilibrium
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    flags: SolveFlags,
}

/// The files that take the answer.
struct Outputs {
    json: Option<OutputFile>,
    csv: Option<OutputFile>,
}

#[derive(Clone, Copy)]
enum Form {
    Summary,
    Json,
    Table,
}

impl Form {
    fn write(self, solution: &Solution, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Form::Summary => solution.write_summary(out, None),
            Form::Json => solution.write_json(out),
            Form::Table => solution.write_csv(out),
        }
    }
}

impl Solve {
    pub(super) fn run(&self, started: Instant) -> Result<Exit, Error> {
        ranks::assemble(|team| self.lead(team, started))
    }

    fn lead(&self, team: &mut Team, started: Instant) -> Result<Exit, Error> {
        let settings = ranks::with_default_threads(self.flags.settings()?);
        let output = self.prepare_output(&settings)?;
        let game = match reading::read(&self.game, &settings, started)? {
            Ok(game) => game,
            Err(reason) => {
                self.deliver(&Solution::unread(&settings, reason, started), output)?;
                return Ok(Exit::StoppedEarly);
            }
        };
        let mut run = Run::new(game, settings.clone()).started_at(started).cancel_on(team.stop_flag()?);
        run = run.delivered_by(self.delivery(&output));
        if !self.quiet {
            let mut reporter = Reporter::default();
            run = run.watch(move |progress| reporter.show(progress));
        }
        let solution = team.solve(run)?;
        self.deliver(&solution, output)?;
        Ok(match solution.is_complete() {
            true if settings.certificate.is_some() && solution.has_mishap => Exit::Failed,
            true => Exit::Answered,
            false => Exit::StoppedEarly,
        })
    }

    /// The forms in which `deliver` will write the answer.
    fn delivery(&self, outputs: &Outputs) -> Delivery {
        let saved = [outputs.json.as_ref().map(|_| Form::Json), outputs.csv.as_ref().map(|_| Form::Table)];
        let forms: Vec<Form> = saved.into_iter().flatten().chain([self.printed()]).collect();
        Box::new(move |solution, out| forms.iter().try_for_each(|form| form.write(solution, out)))
    }

    fn printed(&self) -> Form {
        match (self.prints_json(), self.prints_csv()) {
            (true, _) => Form::Json,
            (_, true) => Form::Table,
            _ => Form::Summary,
        }
    }

    fn prints_json(&self) -> bool {
        self.json || self.output.as_deref().is_some_and(is_dash)
    }

    fn prints_csv(&self) -> bool {
        self.csv.as_deref().is_some_and(is_dash)
    }

    fn prepare_output(&self, settings: &Settings) -> Result<Outputs, Error> {
        if self.prints_json() && self.prints_csv() {
            return Err(Error::Input("standard output takes the JSON result or the table, not both".to_owned()));
        }
        let [output, csv] = [&self.output, &self.csv].map(|path| path.as_deref().filter(|path| !is_dash(path)));
        let read = [("the game", Some(self.game.file.as_path())), ("--config", self.flags.config.as_deref())];
        let written = [
            ("--output", output),
            ("--csv", csv),
            ("--certificate", settings.certificate.as_deref()),
            ("--checkpoint", settings.checkpoint.as_deref()),
        ];
        output::refuse_overlap(&read, &written)?;
        // A run may replace the checkpoint that it resumes from, and the result that it starts from.
        output::refuse_overlap(&[("--resume", settings.resume.as_deref())], &written[..3])?;
        output::refuse_overlap(&[("--start", settings.start.as_deref())], &written[1..])?;
        Ok(Outputs {
            json: output.map(OutputFile::prepare).transpose()?,
            csv: csv.map(OutputFile::prepare).transpose()?,
        })
    }

    /// Saves and prints the answer. Where one place fails, the whole result goes to the next: the output file, stdout,
    /// stderr.
    fn deliver(&self, solution: &Solution, outputs: Outputs) -> Result<(), Error> {
        solution.warnings().iter().for_each(|warning| terminal::warning(warning));
        let saved = outputs.json.map(|output| output.write(|file| solution.write_json(file)));
        let tabled = outputs.csv.map_or(Ok(()), |output| output.write(|file| solution.write_csv(file)));
        let form = if matches!(saved, Some(Err(_))) { Form::Json } else { self.printed() };
        match (saved, terminal::print(|out| form.write(solution, out))) {
            (Some(Err(error)), Ok(())) => Err(Error::Failed(format!("{error}; the result is on standard output"))),
            (None | Some(Err(_)), Err(error)) => {
                let _ = solution.write_json(io::stderr().lock());
                Err(Error::Failed(format!("{error}; the result is above")))
            }
            (_, printed) => printed.and(tabled),
        }
    }
}
