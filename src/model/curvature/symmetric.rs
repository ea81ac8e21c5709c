//! Dense symmetric matrices, and tests of their definiteness.

use crate::game::tolerance::FLOAT_NOISE;

#[derive(Clone, Debug, Default)]
pub(crate) struct Symmetric {
    pub(crate) size: usize,
    pub(crate) entries: Vec<f64>,
}

impl Symmetric {
    pub(crate) fn zeros(size: usize) -> Symmetric {
        Symmetric { size, entries: vec![0.0; size * size] }
    }

    pub(crate) fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.size..][..self.size]
    }

    pub(crate) fn diagonal(&self, i: usize) -> f64 {
        self.entries[i * (self.size + 1)]
    }

    /// Adds the second derivatives of `value·x_i·x_j`.
    pub(crate) fn add_product(&mut self, i: usize, j: usize, value: f64) {
        self.entries[i * self.size + j] += value;
        self.entries[j * self.size + i] += value;
    }

    /// Whether the matrix is positive definite once `added` is on its diagonal. Rows of zeros are left out.
    pub(crate) fn is_definite_with(&self, added: impl Fn(usize) -> f64) -> bool {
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
    pub(crate) fn is_convex(&self) -> bool {
        self.is_definite_with(|k| FLOAT_NOISE * self.diagonal(k).abs())
    }

    /// The sign-symmetric sweep operator. Sweeping every index of a definite matrix leaves its inverse, negated;
    /// `sign` is 1 to sweep and −1 to undo it.
    pub(crate) fn sweep(&mut self, k: usize, sign: f64, column: &mut Vec<f64>) {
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
