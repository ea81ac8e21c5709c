//! Branches on the variable of a wide block that tells most about the others.

use std::cell::RefCell;
use std::rc::Rc;

use crate::search::core::{Context, Engine, Failure, Outcome, Place, Rule};
use crate::search::propagators::tables::Patterns;

pub(crate) struct Telling(pub(crate) Rc<RefCell<Patterns>>);

impl Rule for Telling {
    fn branch(&mut self, engine: &mut Engine, _: Place, _: &mut Context<'_>) -> Result<Outcome, Failure> {
        Ok(self.0.borrow().most_telling(engine.trail.bounds()).map_or(Outcome::Pass, Outcome::Halves))
    }
}
