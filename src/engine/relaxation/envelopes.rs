//! Rows that hold a product's column near the product (McCormick), tangents and secants for a square, and the variable
//! bounds that probing implies.
//!
//! An envelope follows from `(x − a)(y − b) ≥ 0` or `≤ 0` at a corner `(a, b)` of the factors' box, so it holds in every
//! box inside that one, and it is exact where a factor is at that corner.

use super::Scope;
use super::tangents::touching;
use crate::engine::propagators::probing::Implication;
use crate::engine::{Constraint, Form, Origin};
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::{TANGENT_SHARE, VIOLATION};

/// A column that stands for the product of two others.
#[derive(Clone, Copy)]
pub(crate) struct ProductColumn {
    pub(crate) column: usize,
    pub(crate) first: usize,
    pub(crate) second: usize,
}

/// The most violated row of the product's envelope. `needs_estimator` says whether the column is to be held from below, and
/// from above. `is_integer` says whether the first factor is.
#[inline]
pub(crate) fn separate_product(
    ProductColumn { column, first, second }: ProductColumn,
    needs_estimator: [bool; 2],
    is_integer: bool,
    bounds: &[Interval],
    point: &[f64],
) -> Option<(Constraint, Scope)> {
    let (x, y, (a, b)) = (point[first], point[second], (bounds[first], bounds[second]));
    let is_above = point[column] > x * y;
    if !needs_estimator[usize::from(is_above)] || point[column] == x * y {
        return None;
    }
    let sign = if is_above { 1.0 } else { -1.0 };
    let excess = |(p, q): (f64, f64)| sign * (point[column] - (q * x + p * y - p * q)) / p.abs().max(q.abs()).max(1.0);
    let corners = if is_above { [(a.0, b.1), (a.1, b.0)] } else { [(a.0, b.0), (a.1, b.1)] };
    let mut corner = if excess(corners[0]) > excess(corners[1]) { corners[0] } else { corners[1] };
    if first == second && !is_above && (is_integer || x * x - point[column] > TANGENT_SHARE * (a.1 - a.0).powi(2)) {
        corner = touching(x, is_integer);
    }
    if excess(corner) > VIOLATION {
        let mut form = Form::default();
        form.add(column as u32, sign);
        form.add(first as u32, -sign * corner.1);
        form.add(second as u32, -sign * corner.0);
        form.add_constant(sign * corner.0 * corner.1);
        let is_exact = [corner.0, corner.1].iter().all(|&end| end == f64::from(end as i16));
        let row = if is_exact { form.exactly_at_most(0.0, bounds) } else { form.at_most(0.0, bounds) };
        return Some((row.of_origin(Origin::Implicit), vec![(first, a), (second, b)]));
    }
    None
}

/// The column of a variable's square, where the variable is zero while a binary one is `off`.
pub(crate) struct SwitchedSquare {
    pub(crate) column: usize,
    pub(crate) base: usize,
    pub(crate) is_integer: bool,
    pub(crate) switch: usize,
    pub(crate) off: f64,
}

impl SwitchedSquare {
    /// A tangent or secant that cuts the point off, with its constant multiplied by the switch (the perspective cut of Frangioni
    /// and Gentile). It is the plain one while the switch is on, and says that the square is not negative while it is off.
    pub(crate) fn cut(&self, root: &[Interval], point: &[f64]) -> Option<Constraint> {
        let (value, on, (lower, upper)) = (point[self.base], (point[self.switch] - self.off).abs(), root[self.base]);
        let at = (value / on).clamp(lower, upper);
        let (a, b) = touching(at, self.is_integer);
        let depth = (a + b) * value - a * b * on - point[self.column];
        (on > 0.0 && on < 1.0 && depth > TANGENT_SHARE * (upper - lower).powi(2)).then_some(())?;
        let mut form = Form::term(self.column as u32, -1.0);
        form.add(self.base as u32, a + b);
        form.add(self.switch as u32, -a * b * (1.0 - 2.0 * self.off));
        form.add_constant(-a * b * self.off);
        Some(form.at_most(0.0, root)).filter(|row| row.cuts_off(point))
    }
}

/// Each bound of an implied variable moves with the switch, from what it is at one end to what it is at the other.
pub(crate) fn separate_implication(
    implication: &Implication,
    bounds: &[Interval],
    point: &[f64],
    found: &mut dyn FnMut(Constraint, Scope),
) {
    let ((off, on), own) = (bounds[implication.switch], bounds[implication.column]);
    for sign in [1.0, -1.0].into_iter().filter(|_| off < on) {
        let ends = implication.ranges.map(|range| interval::scaled(sign, range).1.min(interval::scaled(sign, own).1));
        let rise = ends[1] - ends[0];
        if sign * point[implication.column] - ends[0] - rise * (point[implication.switch] - off)
            > VIOLATION * rise.abs().max(1.0)
        {
            let mut form = Form::term(implication.column as u32, sign);
            form.add(implication.switch as u32, -rise);
            [rise * off, -ends[0]].into_iter().for_each(|constant| form.add_constant(constant));
            let root = [(implication.switch, (off, on)), (implication.column, own)];
            found(form.at_most(0.0, bounds), root.into());
        }
    }
}
