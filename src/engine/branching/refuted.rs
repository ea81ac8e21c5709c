//! The rule for a problem whose root box propagation has shown to hold nothing that is wanted.

use crate::engine::{Engine, Failure, Host, Outcome, Place, Rule};

pub(crate) struct Refuted;

impl<H: Host> Rule<H> for Refuted {
    fn branch(&mut self, _: &mut Engine<H>, _: Place, _: &mut H::Context<'_>) -> Result<Outcome, Failure> {
        Ok(Outcome::Closed)
    }
}
