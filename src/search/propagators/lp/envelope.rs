//! Rows that hold a product's column near the product (McCormick), tangents and secants for a square, and lines
//! on either side of a term.
//!
//! Each follows from `(x − a)(y − b) ≥ 0` or `≤ 0` at a corner `(a, b)` of the factors' box, so it holds in every box
//! inside that one, and it is exact where a factor is at that corner.

use super::formulation::Formulation;
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::{TANGENT_SHARE, VIOLATION};
use crate::game::{Line, PlayerId};
use crate::search::core::{Constraint, Form, Origin};
use crate::search::propagators::root_box::Link;

/// The factors' bounds within which a row holds.
pub(super) type Scope = Vec<(usize, Interval)>;

/// Calls `found` with the most violated envelope row of each product that has one.
pub(super) fn separate(
    formulation: &Formulation,
    (bounds, suspects): (&[Interval], &[PlayerId]),
    point: &[f64],
    mut found: impl FnMut(Constraint, Scope),
) {
    separate_terms(formulation, bounds, point, &mut found);
    formulation.links.iter().for_each(|link| separate_link(link, bounds, point, &mut found));
    let is_suspect = |variable| suspects.contains(&formulation.space.game.owner(variable));
    for product in &formulation.products {
        let (first, second, column) = (product.factors.0.index(), product.factors.1.index(), product.column);
        let (x, y, (a, b)) = (point[first], point[second], (bounds[first], bounds[second]));
        if product.is_deferred && !is_suspect(product.factors.0) && !is_suspect(product.factors.1) {
            continue;
        }
        let is_above = point[column] > x * y;
        if !product.tempted.get()[usize::from(is_above)] || point[column] == x * y {
            continue;
        }
        let sign = if is_above { 1.0 } else { -1.0 };
        let excess =
            |(p, q): (f64, f64)| sign * (point[column] - (q * x + p * y - p * q)) / p.abs().max(q.abs()).max(1.0);
        let corners = if is_above { [(a.0, b.1), (a.1, b.0)] } else { [(a.0, b.0), (a.1, b.1)] };
        let mut corner = if excess(corners[0]) > excess(corners[1]) { corners[0] } else { corners[1] };
        if first == second && !is_above {
            if formulation.space.integer[first] {
                corner = (x.floor(), x.floor() + 1.0);
            } else if x * x - point[column] > TANGENT_SHARE * (a.1 - a.0).powi(2) {
                corner = (x, x);
            }
        }
        if excess(corner) > VIOLATION {
            let mut form = Form::default();
            form.add(column as u32, sign);
            form.add(first as u32, -sign * corner.1);
            form.add(second as u32, -sign * corner.0);
            form.add_constant(sign * corner.0 * corner.1);
            let is_exact = [corner.0, corner.1].iter().all(|&end| end == f64::from(end as i16));
            let row = if is_exact { form.exactly_at_most(0.0, bounds) } else { form.at_most(0.0, bounds) };
            found(row.of_origin(Origin::Implicit), vec![(first, a), (second, b)]);
        }
    }
}

/// Each bound of a linked variable moves with the switch, from what it is at one end to what it is at the other.
fn separate_link(link: &Link, bounds: &[Interval], point: &[f64], found: &mut impl FnMut(Constraint, Scope)) {
    let ((off, on), own) = (bounds[link.switch], bounds[link.column]);
    for sign in [1.0, -1.0].into_iter().filter(|_| off < on) {
        let ends = link.ranges.map(|range| interval::scaled(sign, range).1.min(interval::scaled(sign, own).1));
        let rise = ends[1] - ends[0];
        if sign * point[link.column] - ends[0] - rise * (point[link.switch] - off) > VIOLATION * rise.abs().max(1.0) {
            let mut form = Form::term(link.column as u32, sign);
            form.add(link.switch as u32, -rise);
            [rise * off, -ends[0]].into_iter().for_each(|constant| form.add_constant(constant));
            let root = [(link.switch, (off, on)), (link.column, own)];
            found(form.at_most(0.0, bounds), root.into());
        }
    }
}

fn separate_terms(
    formulation: &Formulation,
    bounds: &[Interval],
    point: &[f64],
    found: &mut impl FnMut(Constraint, Scope),
) {
    for (id, argument, term) in
        formulation.terms.iter().filter_map(|(id, it)| Some((id, it, formulation.space.game.term(*id)?)))
    {
        let (at, range) = (argument.value(point), term.arguments(bounds));
        let (error, values) = (term.value_at(at) - point[id.index()], term.function.range(range));
        let Line { slope, offset } = term.function.underestimator(error.signum(), range, at, term.is_integral);
        let mut form = argument.scaled(slope);
        form.add(id.index() as u32, -error.signum());
        let row = form.at_most(-offset, bounds);
        // Tangents converge only in the limit.
        if slope.is_finite()
            && row.cuts_off(point)
            && (slope * at + offset - error.signum() * point[id.index()]) > TANGENT_SHARE * (values.1 - values.0)
        {
            found(row, term.form.variables().map(|under| (under.index(), bounds[under.index()])).collect());
        }
    }
}
