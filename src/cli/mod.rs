//! The command line: flags, signals and printing around the library.

mod bench;
mod check;
mod convert;
mod flags;
mod generate;
mod output;
mod progress;
mod ranks;
mod reading;
mod scale;
mod signals;
mod solve;
mod sweep;
mod terminal;
mod verify;

use std::ffi::OsString;
use std::panic;
use std::process::ExitCode;
use std::time::Instant;

use clap::{CommandFactory, Parser, Subcommand};

use crate::api::Error;

const VERSION: &str = match (cfg!(feature = "mpi"), cfg!(feature = "gurobi")) {
    (false, false) => concat!(env!("CARGO_PKG_VERSION"), " (features: highs)"),
    (true, false) => concat!(env!("CARGO_PKG_VERSION"), " (features: highs, mpi)"),
    (false, true) => concat!(env!("CARGO_PKG_VERSION"), " (features: highs, gurobi)"),
    (true, true) => concat!(env!("CARGO_PKG_VERSION"), " (features: highs, mpi, gurobi)"),
};

const OVERVIEW: &str = "\
Examples:
  nashcut solve market.toml                        one equilibrium, or a proof of none
  nashcut solve market.toml --all --output r.json  every equilibrium, also saved as JSON
  nashcut verify market.toml r.json                check that result

Exit status:
  0  the question is answered, also when the answer is that none exists
  1  a failure that is not the input's fault; for verify, the claim is false
  2  bad usage or bad input
  3  stopped early; the result holds what was found so far";

/// Pure Nash equilibria of mixed-integer games, by parallel branch-and-cut
#[derive(Parser)]
#[command(name = "nashcut", version = VERSION, after_help = OVERVIEW, max_term_width = 120)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Log the search to stderr; twice or three times for more detail
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 900)]
    verbose: u8,
}

// Only the flags of the command that is run are set up, which saves start-up time. So the overview has its own texts.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Find, list or rank equilibria, or prove that there is none
    Solve(Box<solve::Solve>),
    /// Solve a game for each row of a table of parameters
    Sweep(Box<sweep::Sweep>),
    /// Check a result against its game
    Verify(verify::Verify),
    /// Describe a game before a long run
    Check(Box<check::Check>),
    /// Write a game in the native format
    Convert(convert::Convert),
    /// Write a random game
    Generate(generate::Generate),
    /// Solve many games, and tabulate and plot the runs
    Bench(Box<bench::Bench>),
    /// Measure the speed-up with more workers
    Scale(Box<scale::Scale>),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(nashcut completions bash)")]
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = "Example:\n  nashcut man | man -l -")]
    Man,
}

/// How a command ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Answered = 0,
    Failed = 1,
    BadInput = 2,
    StoppedEarly = 3,
}

/// Runs the program on the process's arguments.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os()))
}

/// Runs the program on these arguments, the first of which is its name, and returns the exit code. It takes over the
/// process's signals, and may end the process.
pub fn main_with(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let started = Instant::now();
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(error) if ranks::is_silent() => {
            return if error.use_stderr() { ranks::fail_silently() } else { Exit::Answered } as u8;
        }
        Err(error) => error.exit(),
    };
    terminal::start_log(arguments.verbose);
    signals::survive_file_size_limit();
    // A panic has printed its message, and is a failure like any other to the caller.
    let outcome = panic::catch_unwind(|| run(arguments.command, started)).unwrap_or(Ok(Exit::Failed));
    let exit = outcome.unwrap_or_else(|error| complain(&error));
    if exit == Exit::StoppedEarly {
        // A worker may still be inside a solver, whose static data an ordinary exit would destroy under it.
        signal_hook::low_level::exit(exit as i32);
    }
    exit as u8
}

fn complain(error: &Error) -> Exit {
    terminal::error(&error.to_string());
    if matches!(error, Error::Failed(_)) { Exit::Failed } else { Exit::BadInput }
}

fn run(command: Command, started: Instant) -> Result<Exit, Error> {
    match command {
        Command::Solve(solve) => solve.run(started),
        Command::Sweep(sweep) => sweep.run(started),
        Command::Verify(verify) => verify.run(),
        Command::Check(check) => check.run(),
        Command::Convert(convert) => convert.run(),
        Command::Generate(generate) => generate.run(),
        Command::Scale(scale) => scale.run(),
        Command::Bench(bench) => bench.run(),
        Command::Completions { shell } => print_completions(shell),
        Command::Man => print_manual(),
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<Exit, Error> {
    // The generator panics when a write fails, so it gets a buffer and not the pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "nashcut", &mut script);
    terminal::print(|out| out.write_all(&script)).map(|()| Exit::Answered)
}

/// One page, with a section for each command.
fn print_manual() -> Result<Exit, Error> {
    let mut program = Arguments::command().disable_help_subcommand(true);
    program.build();
    terminal::print(|out| {
        let page = clap_mangen::Man::new(program.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        writeln!(out, ".SH DESCRIPTION\n.nf\n{}\n.fi", OVERVIEW.replace('-', "\\-"))?;
        for command in program.get_subcommands() {
            let (page, mut section) = (clap_mangen::Man::new(command.clone()), Vec::new());
            page.render_synopsis_section(&mut section)?;
            page.render_description_section(&mut section)?;
            page.render_options_section(&mut section)?;
            let section = String::from_utf8_lossy(&section).replace("\n.SH ", "\n.SS ");
            write!(out, ".SH \"NASHCUT {}\"\n{section}", command.get_name().to_uppercase())?;
        }
        Ok(())
    })?;
    Ok(Exit::Answered)
}
