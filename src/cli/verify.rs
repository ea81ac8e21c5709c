//! `nashcut verify`.

use std::io;
use std::path::PathBuf;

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
  3  nothing could be checked: the result has no equilibrium, and no certificate was given";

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
}

impl Verify {
    pub(super) fn run(&self) -> Result<Exit, Error> {
        if is_dash(&self.game.file) && is_dash(&self.result) {
            return Err(Error::Input("the game and the result cannot both be standard input".to_owned()));
        }
        let (game, certificate) = (self.game.read()?, self.certificate.as_deref());
        let audit = if is_dash(&self.result) {
            game.audit_from(io::stdin().lock(), &self.result, certificate)?
        } else {
            game.audit(&self.result, certificate)?
        };
        terminal::print(|out| audit.write_summary(&game, out))?;
        Ok(match audit {
            _ if !audit.objections.is_empty() => Exit::Failed,
            Audit { proved: None, equilibria, .. } if equilibria.is_empty() => Exit::StoppedEarly,
            _ => Exit::Answered,
        })
    }
}
