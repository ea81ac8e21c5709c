//! Best responses of a player whose problem, with the rivals fixed, falls into small parts that share at most one row.
//!
//! A part is a variable with those that are tied to it, such as an amount and its switch. Its cost is a table over its
//! integer values, and a dynamic program joins the tables along the shared row. A part may have one continuous variable,
//! which bisection sets for each entry.

mod bisection;
mod part;
mod tables;

use super::reduced::Reduced;
use crate::game::Quadratic;
use crate::response::blocks::Groups;
use part::Part;
use tables::{Budget, Table};

/// The tables have at most this many entries together, where one with a continuous variable counts as the second figure.
const MOST_ENTRIES: (f64, f64) = (100_000.0, 200.0);

/// A part has at most this many integer variables. With more, a search that prunes does better than a table.
const MOST_INTEGERS: usize = 4;

pub(super) struct Separable<'a, 'b> {
    reduced: &'b Reduced<'a>,
    parts: Vec<Part>,
    budget: Budget,
    /// The number of curves and monomials that were evaluated, and of the dynamic program's steps.
    pub(super) evaluations: usize,
}

impl<'a, 'b> Separable<'a, 'b> {
    /// `None` if the parts are too large.
    pub(super) fn new(reduced: &'b Reduced<'a>) -> Option<Separable<'a, 'b>> {
        let (budget, other_rows) = Budget::of(reduced);
        let mut groups = Groups::new(reduced.bounds.len());
        for (quantity, curve) in (reduced.variables..).zip(&reduced.curves) {
            curve.argument.variables().for_each(|id| groups.join(quantity, id.index()));
        }
        reduced.cost.products.iter().for_each(|&(a, b, _)| groups.join(a.index(), b.index()));
        let first_of = |form: &Quadratic| form.variables().next().map(|id| id.index());
        for form in other_rows.iter().map(|&row| &reduced.rows[row].form) {
            form.variables().for_each(|id| groups.join(id.index(), first_of(form).unwrap_or(id.index())));
        }
        let roots: Vec<usize> = (0..reduced.bounds.len()).map(|quantity| groups.root(quantity)).collect();
        let mut parts = vec![Part::default(); roots.len()];
        for (quantity, &root) in roots.iter().enumerate() {
            let part = &mut parts[root];
            if quantity >= reduced.variables {
                part.curves.push(quantity - reduced.variables);
            } else if reduced.integer[quantity] {
                part.integers.push(quantity);
            } else if part.continuous.replace(quantity).is_some() {
                return None;
            }
        }
        reduced.cost.linear.iter().for_each(|&term| parts[roots[term.0.index()]].cost.linear.push(term));
        reduced.cost.products.iter().for_each(|&term| parts[roots[term.0.index()]].cost.products.push(term));
        for row in other_rows {
            first_of(&reduced.rows[row].form).into_iter().for_each(|first| parts[roots[first]].rows.push(row));
        }
        parts.retain(|part| part.continuous.is_some() || !part.integers.is_empty());
        let weight = |part: &Part| if part.continuous.is_some() { MOST_ENTRIES.1 } else { 1.0 };
        let entries: f64 = parts.iter().map(|part| weight(part) * part.assignments(reduced)).sum();
        (entries <= MOST_ENTRIES.0 && parts.iter().all(|part| part.integers.len() <= MOST_INTEGERS))
            .then_some(Separable { reduced, parts, budget, evaluations: 0 })
    }

    /// Whether it has several parts, or a continuous variable. Otherwise its table is just a list of all strategies.
    pub(super) fn beats_enumeration(&self) -> bool {
        self.parts.len() > 1 || self.parts.iter().any(|part| part.continuous.is_some())
    }

    /// A best point to within the gap, and its cost. `None` if none is found, which proves nothing.
    pub(super) fn solve(&mut self, start: &[f64], gap: f64) -> Option<(Vec<f64>, f64)> {
        let (reduced, mut point, mut tables) = (self.reduced, start.to_vec(), Vec::new());
        let gap = gap / self.parts.iter().filter(|part| part.continuous.is_some()).count().max(1) as f64;
        for part in &self.parts {
            tables.push(Table::of(reduced, part, (start, gap), &mut point, &mut self.evaluations)?);
        }
        self.evaluations += self.budget.allot(&tables, &mut point)?;
        let cost = reduced.cost_at(&mut point);
        cost.is_finite().then_some((point, cost))
    }
}
