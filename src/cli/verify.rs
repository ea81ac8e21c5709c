//! `nashcut verify`.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::Args;

use super::flags::{GameFile, is_dash};
use super::{Exit, terminal};
use crate::api::{Audit, Error};

const EXAMPLES: &str = "\
Examples:
  nashcut verify market.toml result.json
  nashcut solve market.toml --all --output result.json --certificate proof
  nashcut verify market.toml result.json --certificate proof

Exit status:
  0  all that could be checked holds
  1  a claim is false
  2  bad usage or bad input
  3  nothing could be checked: the result has no equilibrium and no certificate was given, or the time ran out";

/// Check a result against its game: each player's regret and, with a certificate, what it says of all profiles
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Verify {
    #[command(flatten)]
    game: GameFile,
    /// The result as JSON, or `-` for standard input
    result: PathBuf,
    /// The proof that `solve --certificate` wrote
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// Give up on best responses after this much wall time
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    time_limit: Option<Duration>,
}

fn duration(seconds: &str) -> Result<Duration, Box<dyn std::error::Error + Send + Sync>> {
    Ok(Duration::try_from_secs_f64(seconds.parse()?)?)
}

/// A flag that is set once this time has passed.
fn alarm(limit: Option<Duration>) -> Arc<AtomicBool> {
    let flag = Arc::<AtomicBool>::default();
    if let Some((limit, flag)) = limit.zip(Some(flag.clone())) {
        std::thread::spawn(move || {
            std::thread::sleep(limit);
            flag.store(true, Ordering::Relaxed);
        });
    }
    flag
}

impl Verify {
    pub(super) fn run(&self) -> Result<Exit, Error> {
        if is_dash(&self.game.file) && is_dash(&self.result) {
            return Err(Error::Input("the game and the result cannot both be standard input".to_owned()));
        }
        let is_late = alarm(self.time_limit);
        let (game, certificate) = (self.game.read()?, self.certificate.as_deref());
        let result: Box<dyn Read> = if is_dash(&self.result) {
            Box::new(io::stdin().lock())
        } else {
            let unreadable = |error| Error::Input(format!("{}: cannot read the file: {error}", self.result.display()));
            Box::new(File::open(&self.result).map_err(unreadable)?)
        };
        let audit = match game.audit_until(result, &self.result, certificate, is_late.clone()) {
            Err(Error::Failed(_)) if is_late.load(Ordering::Relaxed) => {
                terminal::error("the time limit was reached before all best responses were proved");
                return Ok(Exit::StoppedEarly);
            }
            audit => audit?,
        };
        terminal::print(|out| audit.write_summary(&game, out))?;
        Ok(match audit {
            _ if !audit.objections.is_empty() => Exit::Failed,
            Audit { proved: None, equilibria, .. } if equilibria.is_empty() => Exit::StoppedEarly,
            _ => Exit::Answered,
        })
    }
}
