//! Best responses of a player whose cost, with the rivals fixed, is a sum of functions of one variable each.
//!
//! An integer variable's function is a table, and the tables are joined by a dynamic program over the one row that may
//! tie them together. A continuous variable's function is minimized on its range by bisection.

mod bisection;
mod tables;

use super::reduced::{Reduced, ReducedRow};
use crate::game::interval::Interval;
use crate::game::{Quadratic, VarId};
use bisection::Bisection;
use tables::{Budget, Table};

/// The tables have at most this many entries together.
const MOST_ENTRIES: f64 = 100_000.0;

/// What belongs to one variable alone.
#[derive(Default)]
struct Part {
    variable: usize,
    /// The places of the curves, in ascending order.
    curves: Vec<usize>,
    cost: Quadratic,
    rows: Vec<usize>,
}

pub(super) struct Separable<'a, 'b> {
    reduced: &'b Reduced<'a>,
    parts: Vec<Part>,
    budget: Budget,
    /// The number of curves and monomials that were evaluated, and of the dynamic program's steps.
    pub(super) evaluations: usize,
}

/// The variables on which a polynomial depends.
enum Support {
    Nothing,
    One(usize),
    Several,
}

impl Support {
    /// `roots` has, for each variable and curve, the variable on which it depends.
    fn of(form: &Quadratic, roots: &[usize]) -> Support {
        let mut variables = form.variables().map(|id| roots[id.index()]);
        match variables.next() {
            None => Support::Nothing,
            Some(first) if variables.all(|other| other == first) => Support::One(first),
            Some(_) => Support::Several,
        }
    }
}

impl<'a, 'b> Separable<'a, 'b> {
    /// `None` if the problem has another shape.
    pub(super) fn new(reduced: &'b Reduced<'a>) -> Option<Separable<'a, 'b>> {
        let mut roots: Vec<usize> = (0..reduced.variables).collect();
        let mut parts: Vec<Part> = roots.iter().map(|&variable| Part { variable, ..Part::default() }).collect();
        for (place, curve) in reduced.curves.iter().enumerate() {
            let Support::One(root) = Support::of(&curve.argument, &roots) else { return None };
            roots.push(root);
            parts[root].curves.push(place);
        }
        for &(a, b, value) in &reduced.cost.products {
            (roots[a.index()] == roots[b.index()]).then_some(())?;
            parts[roots[a.index()]].cost.products.push((a, b, value));
        }
        reduced.cost.linear.iter().for_each(|&term| parts[roots[term.0.index()]].cost.linear.push(term));
        let mut budget = Budget::none(reduced.variables);
        for (place, row) in reduced.rows.iter().enumerate() {
            match Support::of(&row.form, &roots) {
                Support::Nothing => {}
                Support::One(root) => parts[root].rows.push(place),
                Support::Several => budget.include(reduced, row)?,
            }
        }
        let integers = reduced.bounds.iter().zip(&reduced.integer).filter(|(_, integer)| **integer);
        let entries: f64 = integers.map(|((lower, upper), _)| upper - lower + 1.0).sum();
        (entries <= MOST_ENTRIES).then_some(Separable { reduced, parts, budget, evaluations: 0 })
    }

    /// A best point to within the gap, and its cost. `None` if none is found, which proves nothing.
    pub(super) fn solve(&mut self, start: &[f64], gap: f64) -> Option<(Vec<f64>, f64)> {
        let (reduced, mut point, mut tables) = (self.reduced, start.to_vec(), Vec::new());
        let continuous = reduced.integer[..reduced.variables].iter().filter(|integer| !**integer).count();
        for part in &self.parts {
            let size = 1 + part.curves.len() + part.cost.linear.len() + part.cost.products.len();
            if reduced.integer[part.variable] {
                let table = Table::of(reduced, part, &mut point);
                self.evaluations += table.len() * size;
                tables.push(table);
            } else {
                let mut bisection = Bisection::new(reduced, part);
                let least = bisection.minimize(part.range(reduced)?, start[part.variable], gap / continuous as f64);
                self.evaluations += bisection.evaluations * size;
                point[part.variable] = least?;
            }
        }
        self.evaluations += self.budget.allot(&tables, &mut point)?;
        let cost = reduced.cost_at(&mut point);
        cost.is_finite().then_some((point, cost))
    }
}

impl Part {
    /// Puts the value and the curves' values into the point, and returns their cost.
    fn cost_at(&self, reduced: &Reduced<'_>, value: f64, point: &mut [f64]) -> f64 {
        point[self.variable] = value;
        for &place in &self.curves {
            let curve = &reduced.curves[place];
            point[reduced.variables + place] = curve.term.value_at(curve.argument.value(point));
        }
        self.cost.value(point)
    }

    /// The values that the rows allow; `None` if there are none, or if a row is not linear.
    fn range(&self, reduced: &Reduced<'_>) -> Option<Interval> {
        let (mut lower, mut upper) = reduced.bounds[self.variable];
        for ReducedRow { form, sides, .. } in self.rows.iter().map(|&row| &reduced.rows[row]) {
            let &[(id, coefficient)] = &form.linear[..] else { return None };
            (form.products.is_empty() && id == VarId::new(self.variable)).then_some(())?;
            let ends = [sides.0, sides.1].map(|side| (side - form.constant) / coefficient);
            (lower, upper) = (lower.max(ends[0].min(ends[1])), upper.min(ends[0].max(ends[1])));
        }
        (lower <= upper).then_some((lower, upper))
    }
}
