//! A node's LP as it was last solved, from which those of its children start.
//!
//! Each row says where it holds, and the LP checks that when it takes one over. So a warm start from any node of the same tree
//! gives a right result.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Constraint;
use crate::game::interval::Interval;
use crate::lp::Basis;

/// Columns with the bounds within which a row holds.
pub(crate) type Scope = Vec<(usize, Interval)>;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Validity {
    Everywhere,
    /// In the nodes that hold the row.
    Local,
    Within(Scope),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct LpRow {
    pub(super) row: Arc<Constraint>,
    pub(super) validity: Validity,
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct WarmStart {
    pub(super) rows: Vec<Arc<LpRow>>,
    pub(super) basis: Basis,
}

impl WarmStart {
    /// The same without the rows that are slack, which are most.
    pub(crate) fn trimmed(&self) -> WarmStart {
        let binding: Vec<usize> = (0..self.rows.len()).filter(|&row| self.basis.binds(row)).collect();
        let rows = binding.iter().map(|&row| self.rows[row].clone()).collect();
        WarmStart { rows, basis: self.basis.with_rows(binding.into_iter().map(Some)) }
    }

    /// Roughly the bytes that it holds. Slack rows are taken to be shared with its neighbours.
    pub(crate) fn footprint(&self) -> usize {
        let binding = self.rows.iter().enumerate().filter(|&(place, _)| self.basis.binds(place));
        let bytes = binding.map(|(_, it)| size_of::<LpRow>() + size_of_val(&it.row.terms[..]));
        size_of_val(&self.rows[..]) + self.basis.footprint() + bytes.sum::<usize>()
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::engine::relaxation::{Layout, LazyRows, NodeLp};
    use crate::engine::{Form, Literal, Trail};
    use crate::game::{Counters, Halt, Settings};
    use crate::lp::Solver;

    /// Enough for the sparse method.
    const COLUMNS: usize = 400;

    struct NoRows;

    impl LazyRows for NoRows {
        fn fit(&self, node: &[Interval], bounds: &mut Vec<Interval>) {
            node.clone_into(bounds);
        }

        fn separate(&self, _: &[Interval], _: &[f64], _: &mut dyn FnMut(Constraint, Scope)) {}
    }

    /// A packing problem, the same in each call.
    fn packing() -> (NodeLp, Trail) {
        let (mut random, bounds) = (Xoshiro256PlusPlus::seed_from_u64(1), [(0.0, 1.0); COLUMNS]);
        let mut objective = Form::default();
        (0..COLUMNS as u32).for_each(|column| objective.add(column, -random.random_range(1.0..2.0)));
        let mut row = || {
            let mut form = Form::default();
            (0..4).for_each(|_| form.add(random.random_range(0..COLUMNS as u32), random.random_range(1.0..2.0)));
            Arc::new(form.at_most(2.0, &bounds))
        };
        let rows: Vec<_> = (0..COLUMNS).map(|_| row()).collect();
        let layout = Layout { bounds: &bounds, rows: &rows, objective: &objective, cuts_at_once: 1 };
        let lp = NodeLp::new(layout, &Solver::new(&Settings::default(), Halt::default())).unwrap();
        (lp, Trail::new(&bounds, &[true; COLUMNS], None))
    }

    /// The bound of the root's child in which these columns are zero, and the work that it takes.
    fn child((lp, trail): &mut (NodeLp, Trail), zeros: std::ops::Range<usize>) -> (f64, u64) {
        trail.undo(0);
        trail.push_level();
        zeros.for_each(|column| trail.set(Literal::at_most(column, 0.0), 0).unwrap());
        (lp.solve(&NoRows, trail, f64::INFINITY, &mut Counters::default()).unwrap().unwrap().bound, lp.take_work())
    }

    #[test]
    fn a_parents_lp_gives_the_same_bound_for_less_work_after_a_detour_and_in_another_worker() {
        let (expected, cold_work) = child(&mut packing(), 0..2);
        let mut first = packing();
        first.0.solve(&NoRows, &mut first.1, f64::INFINITY, &mut Counters::default()).unwrap();
        let mut second = packing();
        second.1.set_warm_start(Some(Arc::new(first.1.warm_start_at(0).unwrap().trimmed())));
        child(&mut first, 100..250);
        for (bound, work) in [child(&mut first, 0..2), child(&mut second, 0..2)] {
            assert!((bound - expected).abs() < 1e-6 && 2 * work < cold_work, "{bound} {expected} {work} {cold_work}");
        }
    }
}
