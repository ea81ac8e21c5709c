//! Intersection cuts (Balas; for games, the appendix of Duguet et al.).
//!
//! The caller knows a convex set that holds nothing wanted, and has the LP's vertex inside. That set is
//! where some affine *faces* are all positive. Every point of the node is the LP's vertex plus a distance along each
//! ray of the corner cone, and to bring one face down to zero the distances must add up to enough.
//!
//! The rays are not trusted. Each face is written as its slopes times the distances plus a remainder, and the cut
//! uses the remainder's least value in the node's box. So inexact rays weaken the cut, but it stays valid in the node.

use crate::engine::{Constraint, Form, activity, span};
use crate::game::interval::Interval;
use crate::game::tolerance::search::LEAST_DEPTH;
use crate::lp::Ray;

/// A cut whose coefficients span more than this is dropped as unsafe for the LP.
const WIDEST_RANGE: f64 = 1e9;

pub(crate) fn cut(
    faces: &[Form],
    rays: &[Ray],
    rows: &[&Constraint],
    bounds: &[Interval],
    point: &[f64],
) -> Option<Constraint> {
    let distances: Vec<Form> = rays.iter().map(|ray| distance(ray, rows, bounds)).collect::<Option<_>>()?;
    let mut weights = vec![0.0_f64; rays.len()];
    for face in faces {
        let mut dense = vec![0.0; bounds.len()];
        face.terms.iter().for_each(|&(column, value)| dense[column as usize] += value);
        let slopes: Vec<f64> = rays.iter().map(|ray| activity(&ray.direction, &dense)).collect();
        let mut remainder = face.clone();
        for (distance, &slope) in distances.iter().zip(&slopes) {
            remainder.add_scaled(distance, -slope);
        }
        let error = remainder.merge(bounds);
        let height = remainder.constant + span(&remainder.terms, bounds).0.0 - 2.0 * error;
        if height <= 0.0 {
            return None;
        }
        weights.iter_mut().zip(slopes).for_each(|(weight, slope)| *weight = weight.max(-slope / height));
    }
    let mut shortfall = Form::default();
    shortfall.add_constant(1.0);
    for ((distance, weight), ray) in distances.iter().zip(weights).zip(rays) {
        let is_equality = ray.leaving.checked_sub(bounds.len()).is_some_and(|row| rows[row].lower == rows[row].upper);
        if !is_equality {
            shortfall.add_scaled(distance, -weight);
        }
    }
    let cut = shortfall.at_most(0.0, bounds);
    let is_safe = cut.terms.iter().all(|term| term.1.abs() * WIDEST_RANGE >= 1.0);
    (is_safe && cut.violation(point) > LEAST_DEPTH).then_some(cut)
}

/// How far the ray's column or row is from the bound that it leaves, which is never negative in the node.
fn distance(ray: &Ray, rows: &[&Constraint], bounds: &[Interval]) -> Option<Form> {
    let sign = if ray.from_upper { -1.0 } else { 1.0 };
    let mut form = Form::default();
    let (lower, upper) = match ray.leaving.checked_sub(bounds.len()) {
        Some(row) => {
            rows[row].terms.iter().for_each(|&(column, value)| form.add(column, sign * value));
            (rows[row].lower, rows[row].upper)
        }
        None => {
            form.add(ray.leaving as u32, sign);
            bounds[ray.leaving]
        }
    };
    let side = if ray.from_upper { upper } else { lower };
    form.add_constant(-sign * side);
    side.is_finite().then_some(form)
}
