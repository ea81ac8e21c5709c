//! Branches on an interdicting leader's switches in the order of its table, and prunes by that table's bound.

use std::rc::Rc;
use std::sync::Arc;

use crate::engine::{Engine, Failure, Literal, Outcome, Place, Rule};
use crate::equilibrium::core::{Context, GameSearch, Space};
use crate::equilibrium::propagators::interdiction::{Interdiction, Table};

/// So many of the table's entries take one unit of work to fill.
const ENTRIES_PER_WORK: usize = 200;

pub(crate) struct ItemByItem {
    space: Rc<Space>,
    interdiction: Interdiction,
    /// Filled once the search without it has taken as much work as that does.
    table: Option<Arc<Table>>,
    /// The choice to which the follower's response was offered last.
    answered: Vec<f64>,
}

impl ItemByItem {
    pub(crate) fn new(space: Rc<Space>, interdiction: Interdiction) -> ItemByItem {
        ItemByItem { space, interdiction, table: None, answered: Vec::new() }
    }
}

impl Rule<GameSearch> for ItemByItem {
    fn branch(
        &mut self,
        engine: &mut Engine<GameSearch>,
        _: Place,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Failure> {
        let (trail, game) = (&mut engine.trail, &self.space.game);
        if self.table.is_none() && trail.work as usize > self.interdiction.entries() / ENTRIES_PER_WORK {
            self.table = Some(context.problem.common(|| self.interdiction.table(context.halt))?);
        }
        let Some(table) = &self.table else { return Ok(Outcome::Pass) };
        let (bound, open) = self.interdiction.bound(table, trail.bounds());
        trail.raise_lower_bound(bound);
        if bound > trail.cutoff() {
            return Ok(Outcome::Closed);
        } else if let Some(switch) = open {
            return Ok(Outcome::Halves(Literal::at_least(switch.index(), 1.0)));
        }
        let mut profile: Vec<f64> = trail.bounds()[..self.space.variables].iter().map(|range| range.0).collect();
        let choice: Vec<f64> = game.leader_variables().iter().map(|id| profile[id.index()]).collect();
        if std::mem::replace(&mut self.answered, choice) == self.answered {
            return Ok(Outcome::Pass);
        }
        if let Some(response) = context.responder.best(self.interdiction.follower, &profile)? {
            game.play(self.interdiction.follower, &response.strategy, &mut profile);
            context.offer(&profile)?;
        }
        Ok(Outcome::Again)
    }
}
