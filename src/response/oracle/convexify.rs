//! Convex underestimators of a quadratic cost.
//!
//! `(x − lower)(x − upper)` is not positive in a box, so adding any positive multiple of it gives a function below
//! the cost. Its multiple, the variable's *shift*, adds to the Hessian's diagonal; a Cholesky factorization shows
//! when that is enough for convexity.

use crate::game::tolerance::FLOAT_NOISE;
use crate::model::Symmetric;

/// Shifts exceed the least ones by this share of a row's weight, which keeps the Hessian well conditioned.
const MARGIN: f64 = 1e-3;

const BISECTIONS: usize = 10;

/// Where only integer variables are shifted, they may need this many times their rows' weights.
const LARGEST_FACTOR: f64 = 64.0;

/// What is added to a Hessian's diagonal to make it definite.
pub(super) struct Convexification {
    /// The part that stands for `½·shift·(x − lower)(x − upper)`.
    pub(super) shifts: Vec<f64>,
    /// The part that stands for a pull towards the last point, where the cost is convex but flat.
    pub(super) pulls: Vec<f64>,
}

impl Convexification {
    /// Leaves continuous variables unshifted if it can, since only branching undoes a shift.
    pub(super) fn of(hessian: &Symmetric, widths: &[f64], integer: &[bool]) -> Convexification {
        let count = hessian.size;
        let weight = |i: usize| hessian.row(i).iter().zip(widths).map(|(h, w)| h.abs() * w).sum::<f64>() / widths[i];
        let mut weights: Vec<f64> = (0..count).map(weight).collect();
        let largest = weights.iter().zip(widths).fold(0.0, |largest: f64, (weight, w)| largest.max(weight * w * w));
        let flat = |i: usize| if largest > 0.0 { MARGIN * largest } else { 1.0 } / (widths[i] * widths[i]);
        let is_flat: Vec<bool> = weights.iter().map(|&weight| weight == 0.0).collect();
        (0..count).filter(|&i| is_flat[i]).for_each(|i| weights[i] = flat(i));
        let noise = |i: usize| FLOAT_NOISE * hessian.diagonal(i).abs();
        let mut shifts = vec![0.0; count];
        let is_firm = hessian.is_definite_with(|i| -MARGIN * MARGIN * hessian.diagonal(i).abs());
        if !is_firm && (integer.iter().all(|&integer| integer) || !hessian.is_convex()) {
            for (shifts_all, most) in [(false, LARGEST_FACTOR), (true, 1.0 + MARGIN)] {
                let unit = |i: usize| if !is_flat[i] && (shifts_all || integer[i]) { weights[i] } else { 0.0 };
                let suffices = |factor: f64| hessian.is_definite_with(|i| factor * unit(i) + noise(i));
                if shifts_all || suffices(most) {
                    let factor = least_factor(if suffices(1.0 + MARGIN) { 1.0 + MARGIN } else { most }, suffices);
                    shifts = (0..count).map(|i| (factor + MARGIN) * unit(i)).collect();
                    break;
                }
            }
        }
        let is_firm = is_firm || hessian.is_definite_with(|i| shifts[i] - MARGIN * MARGIN * weights[i]);
        let pull = |i: usize| if is_flat[i] || !is_firm { MARGIN * weights[i] } else { 0.0 };
        Convexification { shifts, pulls: (0..count).map(pull).collect() }
    }
}

fn least_factor(mut enough: f64, suffices: impl Fn(f64) -> bool) -> f64 {
    let mut too_little = 0.0;
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(too_little, enough);
        *(if suffices(middle) { &mut enough } else { &mut too_little }) = middle;
    }
    enough
}
