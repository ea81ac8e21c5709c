//! Splits off a choice of a pessimistic leader once one of its equilibria has been met.
//!
//! Such a choice is valued by a search of its own, so nothing more in it is wanted from the tree.

use std::rc::Rc;

use super::splits;
use crate::engine::{Engine, Failure, Outcome, Place, Rule};
use crate::equilibrium::core::{Context, GameSearch, Space};

pub(crate) struct DoneChoice(pub(crate) Rc<Space>);

impl Rule<GameSearch> for DoneChoice {
    fn branch(
        &mut self,
        engine: &mut Engine<GameSearch>,
        _: Place,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Failure> {
        let (space, bounds) = (&*self.0, engine.trail.bounds());
        let is_inside = |profile: &&Vec<f64>| {
            let mut columns = space.game.leader_variables().iter().map(|id| id.index());
            columns.all(|column| (bounds[column].0..=bounds[column].1).contains(&profile[column]))
        };
        let inside = context.done_choice.as_ref().filter(is_inside);
        Ok(inside.map_or(Outcome::Pass, |profile| splits::apart_from_choice(space, bounds, profile)))
    }
}
