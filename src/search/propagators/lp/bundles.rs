//! One column for all products of a binary variable with other binaries, where single columns would be too many.
//!
//! Each product is at least one of two linear forms at every binary point, so any choice of one form for each gives a
//! row that holds everywhere. The choice that is largest at a point makes the column as exact as single envelopes are,
//! with an LP that is many times smaller.

use std::collections::BTreeMap;

use crate::game::interval::{self, Interval};
use crate::game::{Quadratic, VarId, tolerance};
use crate::search::core::{Column, Constraint, Form, Space};

/// Products are bundled if there are this many, and this many for each variable.
const LEAST_PRODUCTS: (usize, usize) = (100, 6);

const SMALLEST: usize = 2;

/// The column is at least `Σ value·centre·other`.
pub(super) struct Bundle {
    pub(super) centre: VarId,
    pub(super) terms: Vec<(VarId, f64)>,
    pub(super) column: usize,
}

fn is_binary(space: &Space, variable: VarId) -> bool {
    variable.index() < space.variables
        && space.integer[variable.index()]
        && space.bounds[variable.index()] == (0.0, 1.0)
}

/// Whether the players' costs have enough products of binaries that are open in this box.
pub(super) fn pay(space: &Space, bounds: &[Interval]) -> bool {
    let is_open = |it: VarId| is_binary(space, it) && bounds[it.index()] == (0.0, 1.0);
    let products = space.game.players().iter().flat_map(|player| &player.own_cost.products);
    products.filter(|term| is_open(term.0) && is_open(term.1)).count()
        >= LEAST_PRODUCTS.0.max(LEAST_PRODUCTS.1 * space.variables)
}

/// Takes bundles, as yet without columns, out of the polynomial. A product's centre is the same in every polynomial, so
/// that welfare can share the bundles of the costs.
pub(super) fn take(space: &Space, polynomial: &mut Quadratic, is_wanted: impl Fn(VarId, VarId) -> bool) -> Vec<Bundle> {
    let mut groups: BTreeMap<VarId, Vec<(VarId, f64)>> = BTreeMap::new();
    polynomial.products.retain(|&(a, b, value)| {
        let is_taken = a != b && is_binary(space, a) && is_binary(space, b) && is_wanted(a, b);
        if is_taken {
            let partners = |own| space.incidence.partners(own);
            let claim = |own, other| (partners(own).any(|it| it.0 == other), partners(own).count());
            let (centre, other) = if claim(a, b) >= claim(b, a) { (a, b) } else { (b, a) };
            groups.entry(centre).or_default().push((other, value));
        }
        !is_taken
    });
    let (large, small): (Vec<_>, Vec<_>) = groups.into_iter().partition(|group| group.1.len() >= SMALLEST);
    for (centre, terms) in small {
        polynomial.products.extend(terms.into_iter().map(|(it, value)| (centre.min(it), centre.max(it), value)));
    }
    large.into_iter().map(|(centre, terms)| Bundle { centre, terms, column: 0 }).collect()
}

impl Bundle {
    pub(super) fn is_like(&self, other: &Bundle) -> bool {
        self.centre == other.centre && self.terms == other.terms
    }

    pub(super) fn range(&self, bounds: &[Interval]) -> Interval {
        let (centre, mut range, mut size) = (bounds[self.centre.index()], (0.0, 0.0), 0.0);
        for &(other, value) in &self.terms {
            let other = bounds[other.index()];
            let part = interval::scaled(value, (centre.0 * other.0, centre.1 * other.1));
            (range, size) = ((range.0 + part.0, range.1 + part.1), size + interval::reach(part));
        }
        (range.0 - tolerance::rounding(size), range.1 + tolerance::rounding(size))
    }

    /// The row that is broken most at the point, if any is.
    pub(super) fn cut(&self, root: &[Interval], point: &[f64]) -> Option<Constraint> {
        let x = point[self.centre.index()];
        let least = |&(other, value): &(VarId, f64)| {
            let y = point[other.index()];
            value * if value > 0.0 { (x + y - 1.0).max(0.0) } else { x.min(y) }
        };
        let shortfall = self.terms.iter().map(least).sum::<f64>() - point[self.column];
        if shortfall <= tolerance::search::VIOLATION {
            return None;
        }
        let (mut form, centre) = (Form::term(self.column as Column, -1.0), self.centre.index() as Column);
        for &(other, value) in &self.terms {
            let (y, other) = (point[other.index()], other.index() as Column);
            if value < 0.0 {
                form.add(if x < y || (x == y && x < 0.5) { centre } else { other }, value);
            } else if x + y > 1.0 || (x + y == 1.0 && x > 0.5) {
                [centre, other].into_iter().for_each(|column| form.add(column, value));
                form.add_constant(-value);
            }
        }
        Some(form.at_most(0.0, root)).filter(|row| row.cuts_off(point))
    }
}
