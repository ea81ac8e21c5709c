//! Variables that only a budget ties to the rest of a player's problem, with their cost and their rows.

use crate::game::Quadratic;
use crate::game::interval::Interval;
use crate::response::terms::reduced::{Reduced, ReducedRow};

/// A curve takes as long as so many monomials.
const MONOMIALS_PER_CURVE: usize = 8;

#[derive(Clone, Default)]
pub(super) struct Part {
    pub(super) integers: Vec<usize>,
    pub(super) continuous: Option<usize>,
    /// The places of the curves, in ascending order.
    pub(super) curves: Vec<usize>,
    pub(super) cost: Quadratic,
    pub(super) rows: Vec<usize>,
}

impl Part {
    pub(super) fn variables(&self) -> impl Iterator<Item = usize> {
        self.integers.iter().copied().chain(self.continuous)
    }

    /// The number of ways to set its integers.
    pub(super) fn assignments(&self, reduced: &Reduced<'_>) -> f64 {
        self.integers.iter().map(|&it| reduced.bounds[it].1 - reduced.bounds[it].0 + 1.0).product()
    }

    /// The size of one evaluation, in monomials.
    pub(super) fn size(&self) -> usize {
        1 + MONOMIALS_PER_CURVE * self.curves.len()
            + self.rows.len()
            + self.cost.linear.len()
            + self.cost.products.len()
    }

    /// Puts the curves' values into the point, and returns its cost.
    pub(super) fn cost_at(&self, reduced: &Reduced<'_>, point: &mut [f64]) -> f64 {
        for &place in &self.curves {
            let curve = &reduced.curves[place];
            point[reduced.variables + place] = curve.term.value_at(curve.argument.value(point));
        }
        self.cost.value(point)
    }

    /// What the rows leave to the continuous variable at the point's integers; the ends cross if that is nothing.
    /// `None` if a row is not linear.
    pub(super) fn range(&self, reduced: &Reduced<'_>, variable: usize, point: &[f64]) -> Option<Interval> {
        let (mut lower, mut upper) = reduced.bounds[variable];
        for ReducedRow { form, sides, .. } in self.rows.iter().map(|&row| &reduced.rows[row]) {
            (form.products.is_empty() && form.variables().all(|id| id.index() < reduced.variables)).then_some(())?;
            let Some(&(_, coefficient)) = form.linear.iter().find(|term| term.0.index() == variable) else { continue };
            let others = form.linear.iter().filter(|term| term.0.index() != variable);
            let rest = form.constant + others.map(|&(id, value)| value * point[id.index()]).sum::<f64>();
            let ends = [sides.0, sides.1].map(|side| (side - rest) / coefficient);
            (lower, upper) = (lower.max(ends[0].min(ends[1])), upper.min(ends[0].max(ends[1])));
        }
        Some((lower, upper))
    }
}
