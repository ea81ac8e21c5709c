//! The states that each item may still have and the range of each knapsack's slack, kept in step with the trail.

use super::states::States;
use super::structure::Items;
use crate::engine::{Conflict, Literal, PerLevel, Reason, Trail, Undoable};
use crate::game::interval::Interval;

pub(crate) struct Domain<const WORDS: usize> {
    pub(crate) structure: Items,
    pub(crate) states: Undoable<States<WORDS>>,
    /// The least and the most unused capacity.
    pub(super) slacks: Undoable<(i64, i64)>,
    /// The trail's entries that the states know of; `None` until the root's bounds are among them.
    seen: PerLevel<Option<usize>>,
}

impl<const WORDS: usize> Domain<WORDS> {
    pub(crate) fn new(structure: Items) -> Self {
        Domain {
            states: Undoable::new(
                structure.items.iter().map(|item| States::of(item.feasible.iter().copied())).collect(),
            ),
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
                    self.keep(item, self.in_box(item, trail.bounds()), trail)?;
                }
                known
            }
        };
        while let Some(literal) = trail.entries().get(seen).map(|entry| entry.literal) {
            seen += 1;
            if let Some(&Some((item, bit))) = self.structure.places.get(literal.column()) {
                let left = self.states[item as usize].with(bit, !literal.is_upper());
                if left != self.states[item as usize] {
                    self.keep(item as usize, left, trail)?;
                }
            }
        }
        *self.seen.get_mut(trail) = Some(seen);
        Ok(())
    }

    /// Of the item's states, those that the bounds leave.
    pub(super) fn in_box(&self, item: usize, bounds: &[Interval]) -> States<WORDS> {
        let ranges = (0..).zip(&self.structure.items[item].variables).map(|(bit, it)| (bit, bounds[it.index()]));
        let fixed = ranges.filter(|(_, (lower, upper))| lower == upper);
        fixed.fold(self.states[item], |states, (bit, (value, _))| states.with(bit, value > 0.0))
    }

    /// Leaves the item these states, and fixes the variables on which they agree.
    pub(crate) fn keep(&mut self, item: usize, left: States<WORDS>, trail: &mut Trail) -> Result<(), Conflict> {
        if left.is_empty() {
            return trail.refute(0, || Reason::None);
        }
        self.states.set(item, left, trail);
        trail.touch();
        self.fixings(item, left).try_for_each(|literal| trail.set(literal, 0))
    }

    fn fixings(&self, item: usize, left: States<WORDS>) -> impl Iterator<Item = Literal> {
        let (always, ever) = left.corners();
        self.structure.items[item].variables.iter().enumerate().filter_map(move |(bit, variable)| {
            let one = (always >> bit & 1 == 1).then(|| Literal::at_least(variable.index(), 1.0));
            one.or_else(|| (ever >> bit & 1 == 0).then(|| Literal::at_most(variable.index(), 0.0)))
        })
    }

    /// Prunes states, and returns whether any went. While a proof is written, only whole values of a variable do, with
    /// the reason for the box that is cut off.
    #[inline]
    pub(super) fn prune(
        &mut self,
        item: usize,
        pruned: States<WORDS>,
        trail: &mut Trail,
        reason: impl Fn(&Self, &[Interval]) -> Reason,
    ) -> Result<bool, Conflict> {
        let (before, left) = (self.states[item], self.states[item] & !pruned);
        if left == before {
            return Ok(false);
        } else if !trail.is_proving() {
            return self.keep(item, left, trail).map(|()| true);
        }
        let each_way = self.fixings(item, left).flat_map(|it| [Some(it), left.is_empty().then(|| it.negated())]);
        for literal in each_way.flatten().collect::<Vec<_>>() {
            let mut part =
                if trail.wants_reasons() && !trail.holds(literal) { trail.bounds().to_vec() } else { Vec::new() };
            if let Some(range) = part.get_mut(literal.column()).filter(|range| range.0 < range.1) {
                *range = literal.negated().applied(*range);
            }
            trail.narrow(literal, 0, || reason(self, &part))?;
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
