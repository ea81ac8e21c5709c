//! Convex underestimators of a quadratic cost.
//!
//! `(x − lower)(x − upper)` is not positive in a box, so adding any positive multiple of it gives a function below
//! the cost. Its multiple, the variable's *shift*, adds to the Hessian's diagonal; a Cholesky factorization shows
//! when that is enough for convexity.

use crate::game::tolerance::FLOAT_NOISE;

/// Shifts exceed the least ones by this share of a row's weight, which keeps the Hessian well conditioned.
const MARGIN: f64 = 1e-3;

const BISECTIONS: usize = 10;

/// Where only integer variables are shifted, they may need this many times their rows' weights.
const LARGEST_FACTOR: f64 = 64.0;

/// A dense symmetric matrix.
#[derive(Clone, Debug, Default)]
pub(super) struct Symmetric {
    pub(super) size: usize,
    pub(super) entries: Vec<f64>,
}

impl Symmetric {
    pub(super) fn zeros(size: usize) -> Symmetric {
        Symmetric { size, entries: vec![0.0; size * size] }
    }

    pub(super) fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.size..][..self.size]
    }

    pub(super) fn diagonal(&self, i: usize) -> f64 {
        self.entries[i * (self.size + 1)]
    }

    /// Adds the second derivatives of `value·x_i·x_j`.
    pub(super) fn add_product(&mut self, i: usize, j: usize, value: f64) {
        self.entries[i * self.size + j] += value;
        self.entries[j * self.size + i] += value;
    }

    /// Whether the matrix is positive definite once `added` is on its diagonal. Rows of zeros are left out.
    pub(super) fn is_definite_with(&self, added: impl Fn(usize) -> f64) -> bool {
        let (size, mut rest) = (self.size, self.entries.clone());
        for k in 0..size {
            let (done, below) = rest.split_at_mut((k + 1) * size);
            let (pivot, row) = (done[k * size + k] + added(k), &done[k * size + k + 1..]);
            if pivot == 0.0 && row.iter().all(|&entry| entry == 0.0) {
                continue;
            }
            if pivot <= 0.0 || pivot.is_nan() {
                return false;
            }
            for (offset, target) in below.chunks_exact_mut(size).enumerate().filter(|&(offset, _)| row[offset] != 0.0) {
                let factor = row[offset] / pivot;
                target[k + 1 + offset..]
                    .iter_mut()
                    .zip(&row[offset..])
                    .for_each(|(entry, above)| *entry -= factor * above);
            }
        }
        true
    }

    /// Whether it is positive semidefinite up to noise in the last digits.
    pub(super) fn is_convex(&self) -> bool {
        self.is_definite_with(|k| FLOAT_NOISE * self.diagonal(k).abs())
    }

    /// The sign-symmetric sweep operator. Sweeping every index of a definite matrix leaves its inverse, negated;
    /// `sign` is 1 to sweep and −1 to undo it.
    pub(super) fn sweep(&mut self, k: usize, sign: f64, column: &mut Vec<f64>) {
        column.clear();
        column.extend_from_slice(self.row(k));
        let inverse = 1.0 / column[k];
        for (row, &entry) in self.entries.chunks_exact_mut(self.size).zip(column.iter()) {
            let factor = entry * inverse;
            if factor != 0.0 {
                row.iter_mut().zip(column.iter()).for_each(|(target, other)| *target -= factor * other);
                row[k] = sign * factor;
            }
        }
        let row = &mut self.entries[k * self.size..][..self.size];
        row.iter_mut().zip(column.iter()).for_each(|(target, entry)| *target = sign * entry * inverse);
        row[k] = -inverse;
    }
}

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
