//! Branches on the variable of a wide block that tells most about the others.

use std::cell::RefCell;
use std::rc::Rc;

use crate::engine::{Engine, Failure, Outcome, Place, Rule};
use crate::equilibrium::core::{Context, GameSearch};
use crate::equilibrium::propagators::tables::Patterns;

pub(crate) struct PatternCount(pub(crate) Rc<RefCell<Patterns>>);

impl Rule<GameSearch> for PatternCount {
    fn branch(&mut self, engine: &mut Engine<GameSearch>, _: Place, _: &mut Context<'_>) -> Result<Outcome, Failure> {
        Ok(self.0.borrow().most_influential(engine.trail.bounds()).map_or(Outcome::Pass, Outcome::Halves))
    }
}
