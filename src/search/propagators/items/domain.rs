//! The states that each item may still have and the range of each knapsack's slack, kept in step with the trail.

use super::structure::{Items, States, TAKING};
use crate::game::interval::Interval;
use crate::search::core::{Conflict, Literal, PerLevel, Trail, Undoable, Warrant};

pub(crate) struct Domain {
    pub(crate) structure: Items,
    pub(crate) states: Undoable<States>,
    /// The least and the most unused capacity.
    pub(super) slacks: Undoable<(i64, i64)>,
    /// The trail's entries that the states know of; `None` until the root's bounds are among them.
    seen: PerLevel<Option<usize>>,
}

impl Domain {
    pub(crate) fn new(structure: Items) -> Domain {
        Domain {
            states: Undoable::new(structure.items.iter().map(|item| item.feasible).collect()),
            slacks: Undoable::new(structure.knapsacks.iter().map(|knapsack| (0, knapsack.capacity)).collect()),
            seen: PerLevel::new(None),
            structure,
        }
    }

    /// Takes in the bounds that others have set.
    pub(super) fn follow(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        let mut seen = match *self.seen.get() {
            Some(seen) if seen == trail.entries().len() => return Ok(()),
            Some(seen) => seen,
            None => {
                let known = trail.entries().len();
                for item in 0..self.states.len() {
                    self.keep(item, self.states[item] & self.in_box(item, trail.bounds()), trail)?;
                }
                known
            }
        };
        while let Some(literal) = trail.entries().get(seen).map(|entry| entry.literal) {
            seen += 1;
            if let Some(&Some((item, bit))) = self.structure.places.get(literal.column()) {
                let (states, taking) = (self.states[item as usize], TAKING[usize::from(bit)]);
                let left = states & if literal.is_upper() { !taking } else { taking };
                if left != states {
                    self.keep(item as usize, left, trail)?;
                }
            }
        }
        *self.seen.get_mut(trail) = Some(seen);
        Ok(())
    }

    /// Of the item's feasible states, those that the bounds leave.
    pub(super) fn in_box(&self, item: usize, bounds: &[Interval]) -> States {
        let item = &self.structure.items[item];
        item.variables.iter().zip(TAKING).fold(item.feasible, |states, (variable, taking)| {
            let (lower, upper) = bounds[variable.index()];
            states & if lower > 0.0 { taking } else { States::MAX } & if upper < 1.0 { !taking } else { States::MAX }
        })
    }

    /// Leaves the item these states, and fixes the variables on which they agree.
    pub(crate) fn keep(&mut self, item: usize, left: States, trail: &mut Trail) -> Result<(), Conflict> {
        if left == 0 {
            return trail.refute(0, || Warrant::None);
        }
        self.states.set(item, left, trail);
        trail.touch();
        self.fixings(item, left).try_for_each(|literal| trail.set(literal, 0))
    }

    fn fixings(&self, item: usize, left: States) -> impl Iterator<Item = Literal> {
        self.structure.items[item].variables.iter().zip(TAKING).filter_map(move |(variable, taking)| {
            let one = (left & !taking == 0).then(|| Literal::at_least(variable.index(), 1.0));
            one.or_else(|| (left & taking == 0).then(|| Literal::at_most(variable.index(), 0.0)))
        })
    }

    /// Prunes states, and returns whether any went. While a proof is written, only whole values of a variable do, with
    /// the warrant for the box that is cut off.
    #[inline]
    pub(super) fn prune(
        &mut self,
        item: usize,
        pruned: States,
        trail: &mut Trail,
        warrant: impl Fn(&Domain, &[Interval]) -> Warrant,
    ) -> Result<bool, Conflict> {
        let (before, left) = (self.states[item], self.states[item] & !pruned);
        if left == before {
            return Ok(false);
        } else if !trail.is_proving() {
            return self.keep(item, left, trail).map(|()| true);
        }
        let each_way = self.fixings(item, left).flat_map(|it| [Some(it), (left == 0).then(|| it.negated())]);
        for literal in each_way.flatten().collect::<Vec<_>>() {
            let mut part =
                if trail.wants_warrants() && !trail.holds(literal) { trail.bounds().to_vec() } else { Vec::new() };
            if let Some(range) = part.get_mut(literal.column()).filter(|range| range.0 < range.1) {
                *range = literal.negated().applied(*range);
            }
            trail.narrow(literal, 0, || warrant(self, &part))?;
        }
        let left = self.in_box(item, trail.bounds());
        self.states.set(item, left, trail);
        Ok(left != before)
    }

    pub(super) fn undo(&mut self, level: usize) {
        self.states.undo(level);
        self.slacks.undo(level);
        self.seen.undo(level);
    }
}
