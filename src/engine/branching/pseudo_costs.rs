//! The mean rise of the LP's value for each unit by which a variable was rounded down and up.

use serde::{Deserialize, Serialize};

use crate::engine::Trail;
use crate::engine::relaxation::Point;

/// A mean of so many rises is trusted.
const RELIABLE: f64 = 2.0;
/// Other workers hear of the rises of a variable until this many are known.
const SHARED_RISES: f64 = 8.0;

/// What one rounding has done to the LP's value, for each unit; `None` if it pruned the node.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Rise {
    column: usize,
    is_up: bool,
    per_unit: Option<f64>,
}

impl Rise {
    /// From what rounding a column's value has done in all.
    pub(crate) fn of((column, value): (usize, f64), is_up: bool, rise: Option<f64>) -> Rise {
        let shift = if is_up { value.ceil() - value } else { value - value.floor() };
        Rise { column, is_up, per_unit: rise.map(|rise| rise.max(0.0) / shift) }
    }
}

/// A branching on the path, with the level and the stamp of the node that it split.
struct Rounding {
    level: (usize, Option<u64>),
    column: usize,
    value: f64,
    parent_bound: f64,
}

pub(crate) struct PseudoCosts {
    /// A sum and a count for each variable and way, and last those of all variables.
    seen: Vec<[(f64, f64); 2]>,
    path: Vec<Rounding>,
    /// The work that has gone into strong branching.
    pub(crate) trial_work: u64,
    /// The rises that other workers could use, until they are taken.
    pub(crate) news: Vec<Rise>,
}

impl PseudoCosts {
    pub(crate) fn new(variables: usize) -> PseudoCosts {
        PseudoCosts { seen: vec![[(0.0, 0.0); 2]; variables + 1], path: Vec::new(), trial_work: 0, news: Vec::new() }
    }

    /// Learns from a node's first LP. `bound` is `None` if it was pruned, which counts as several times the usual rise.
    pub(crate) fn record(&mut self, trail: &Trail, bound: Option<f64>) {
        while self.path.pop_if(|it| it.level.0 >= trail.level() || trail.stamp(it.level.0) != it.level.1).is_some() {}
        let Some(rounding) = self.path.last().filter(|it| it.level.0 + 1 == trail.level()) else { return };
        let is_up = trail.bounds()[rounding.column].0 > rounding.value;
        self.learn(Rise::of(
            (rounding.column, rounding.value),
            is_up,
            bound.map(|bound| bound - rounding.parent_bound),
        ));
    }

    /// As `count`, for a rise that is news to other workers.
    pub(crate) fn learn(&mut self, rise: Rise) {
        self.news.extend((self.seen[rise.column][usize::from(rise.is_up)].1 < SHARED_RISES).then_some(rise));
        self.count(rise);
    }

    pub(crate) fn count(&mut self, Rise { column, is_up, per_unit }: Rise) {
        let (way, all) = (usize::from(is_up), self.seen.len() - 1);
        let counted = per_unit.unwrap_or(4.0 * self.mean(all, way));
        for slot in [Some(column), per_unit.map(|_| all)].into_iter().flatten() {
            self.seen[slot][way] = (self.seen[slot][way].0 + counted, self.seen[slot][way].1 + 1.0);
        }
    }

    fn mean(&self, slot: usize, way: usize) -> f64 {
        let (all, own) = (self.seen[self.seen.len() - 1][way], self.seen[slot][way]);
        let usual = if all.0 > 0.0 { all.0 / all.1 } else { 1.0 };
        if own.1 > 0.0 { own.0 / own.1 + 0.01 * usual } else { usual }
    }

    /// The product of the rises that are to be expected on both sides.
    pub(crate) fn merit(&self, column: usize, value: f64) -> f64 {
        let share = value - value.floor();
        self.mean(column, 0) * share * self.mean(column, 1) * (1.0 - share)
    }

    /// The fractional variables with their merits, the best first, and with whether enough is known of each.
    pub(crate) fn ranked(&self, fractional: &[usize], point: &Point) -> Vec<(usize, f64, bool)> {
        let is_known = |column: usize| self.seen[column].iter().all(|way| way.1 >= RELIABLE);
        let mut ranked: Vec<_> =
            fractional.iter().map(|&it| (it, self.merit(it, point.values[it]), is_known(it))).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        ranked
    }

    /// Takes note that the node is split there.
    pub(crate) fn follow(&mut self, column: usize, point: &Point, trail: &Trail) {
        let level = (trail.level(), trail.stamp(trail.level()));
        self.path.push(Rounding { level, column, value: point.values[column], parent_bound: point.bound });
    }
}
