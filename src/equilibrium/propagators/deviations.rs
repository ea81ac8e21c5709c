//! Propagates the game's rows, and the disjunctions "blocked or no gain" of known deviations.

use std::rc::Rc;

use super::implied;
use crate::engine::propagators::disjunctions::{Disjunctions, Duties};
use crate::engine::{Deduction, Disjunction, Failure, Literal, Origin, Propagator, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch, Space};

pub(crate) struct Deviations {
    space: Rc<Space>,
    pub(crate) store: Disjunctions,
}

impl Deviations {
    pub(crate) fn new(space: Rc<Space>, moves: Vec<Disjunction>, duties: Duties, trail: &Trail) -> Deviations {
        let mut store = Disjunctions::new(&space.bounds, duties);
        for &id in &space.rows {
            let mut form = space.lift(&space.game.row(id).form);
            form.merge(&space.bounds);
            store.add_row(&form.terms, space.sides_of(id), |is_upper| Origin::Row(id, is_upper), trail);
        }
        for (column, terms) in (space.first_total() as u32..).zip(&space.totals) {
            let terms = terms.iter().map(|&(variable, weight)| (variable.index() as u32, weight));
            store.add_row(&terms.chain([(column, -1.0)]).collect::<Vec<_>>(), (0.0, 0.0), |_| Origin::Unknown, trail);
        }
        for (terms, side) in implied::equalities_of_totals(&space) {
            store.add_row(&terms, (side, side), |_| Origin::Unknown, trail);
        }
        moves.into_iter().for_each(|disjunction| _ = store.add(disjunction, trail));
        Deviations { space, store }
    }
}

impl Propagator<GameSearch> for Deviations {
    fn tier(&self) -> Tier {
        Tier::Cheap
    }

    /// It first learns the moves by which the verifier has refused a profile.
    fn propagate(&mut self, trail: &mut Trail, context: &mut Context<'_>) -> Result<(), Failure> {
        let space = &*self.space;
        for (player, direction) in context.deviations.extract_if(.., |(_, direction)| space.is_plain(direction)) {
            if space.are_integer(direction.iter().map(|step| step.0))
                && let Some(disjunction) = Disjunction::of_step(space, player, &direction)
            {
                self.store.learn(&disjunction, trail);
            }
        }
        Ok(self.store.propagate(trail)?)
    }

    fn explain(&self, deduction: Deduction, trail: &Trail, explanation: &mut Vec<Literal>) -> bool {
        self.store.explain(deduction, trail, explanation)
    }

    fn undo(&mut self, trail: &Trail, level: usize) {
        self.store.undo(trail, level);
    }
}
