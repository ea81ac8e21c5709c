//! The rule for a game whose root box propagation has shown to hold nothing that is wanted.

use crate::search::core::{Context, Engine, Failure, Outcome, Place, Rule};

pub(crate) struct Refuted;

impl Rule for Refuted {
    fn branch(&mut self, _: &mut Engine, _: Place, _: &mut Context<'_>) -> Result<Outcome, Failure> {
        Ok(Outcome::Closed)
    }
}
