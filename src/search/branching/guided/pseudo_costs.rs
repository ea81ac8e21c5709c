//! The mean rise of the LP's value for each unit by which a variable was rounded down and up.

use crate::search::branching::splits::first_largest;
use crate::search::core::Trail;
use crate::search::propagators::lp::Point;

/// A branching on the path, with the level and the stamp of the node that it split.
struct Rounding {
    level: (usize, Option<u64>),
    column: usize,
    value: f64,
    parent_bound: f64,
}

pub(super) struct PseudoCosts {
    /// A sum and a count for each variable and way, and last those of all variables.
    seen: Vec<[(f64, f64); 2]>,
    path: Vec<Rounding>,
}

impl PseudoCosts {
    pub(super) fn new(variables: usize) -> PseudoCosts {
        PseudoCosts { seen: vec![[(0.0, 0.0); 2]; variables + 1], path: Vec::new() }
    }

    /// Learns from a node's first LP. `bound` is `None` if it was pruned, which counts as several times the usual rise.
    pub(super) fn record(&mut self, trail: &Trail, bound: Option<f64>) {
        while self.path.pop_if(|it| it.level.0 >= trail.level() || trail.stamp(it.level.0) != it.level.1).is_some() {}
        let Some(rounding) = self.path.last().filter(|it| it.level.0 + 1 == trail.level()) else { return };
        let is_up = trail.bounds()[rounding.column].0 > rounding.value;
        let shift =
            if is_up { rounding.value.ceil() - rounding.value } else { rounding.value - rounding.value.floor() };
        let (way, all) = (usize::from(is_up), self.seen.len() - 1);
        let rise = bound.map(|bound| (bound - rounding.parent_bound).max(0.0) / shift);
        let counted = rise.unwrap_or(4.0 * self.mean(all, way));
        for slot in [Some(rounding.column), rise.map(|_| all)].into_iter().flatten() {
            self.seen[slot][way] = (self.seen[slot][way].0 + counted, self.seen[slot][way].1 + 1.0);
        }
    }

    fn mean(&self, slot: usize, way: usize) -> f64 {
        let (all, own) = (self.seen[self.seen.len() - 1][way], self.seen[slot][way]);
        let usual = if all.0 > 0.0 { all.0 / all.1 } else { 1.0 };
        if own.1 > 0.0 { own.0 / own.1 + 0.01 * usual } else { usual }
    }

    pub(super) fn choose(&mut self, fractional: &[usize], point: &Point, trail: &Trail) -> Option<usize> {
        let column = first_largest(fractional.iter().copied(), |&column| {
            let share = point.values[column] - point.values[column].floor();
            self.mean(column, 0) * share * self.mean(column, 1) * (1.0 - share)
        })?;
        let level = (trail.level(), trail.stamp(trail.level()));
        self.path.push(Rounding { level, column, value: point.values[column], parent_bound: point.bound });
        Some(column)
    }
}
