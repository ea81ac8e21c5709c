//! Small dense linear systems, by Gaussian elimination.

use crate::game::tolerance::FLOAT_NOISE;

/// A square matrix, with right-hand sides as further columns.
#[derive(Default)]
pub(super) struct System {
    size: usize,
    width: usize,
    entries: Vec<f64>,
    /// The column of each row's pivot.
    pivots: Vec<usize>,
    solution: Vec<f64>,
}

impl System {
    pub(super) fn clear(&mut self, size: usize, sides: usize) {
        (self.size, self.width) = (size, size + sides);
        self.entries.clear();
        self.entries.resize(size * self.width, 0.0);
    }

    pub(super) fn add_pair(&mut self, i: usize, j: usize, value: f64) {
        self.entries[i * self.width + j] += value;
        self.entries[j * self.width + i] += value;
    }

    pub(super) fn entry(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.entries[row * self.width + column]
    }

    pub(super) fn side(&mut self, i: usize, side: usize) -> &mut f64 {
        &mut self.entries[i * self.width + self.size + side]
    }

    /// Returns whether the matrix is regular. An entry that cancels to noise is zero, whatever the scale.
    pub(super) fn eliminate(&mut self) -> bool {
        let (size, width) = (self.size, self.width);
        self.pivots.clear();
        for column in 0..size {
            let rest = &mut self.entries[self.pivots.len() * width..];
            let heights = rest.chunks_exact(width).map(|row| row[column].abs()).enumerate();
            let (best, height) = heights.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
            if height == 0.0 {
                continue;
            }
            (column..width).for_each(|k| rest.swap(k, best * width + k));
            let (pivot, below) = rest.split_at_mut(width);
            for row in below.chunks_exact_mut(width).filter(|row| row[column] != 0.0) {
                let factor = row[column] / pivot[column];
                for (entry, above) in row[column..size].iter_mut().zip(&pivot[column..]) {
                    let left = *entry - factor * above;
                    *entry = if left.abs() <= FLOAT_NOISE * entry.abs() { 0.0 } else { left };
                }
                row[size..].iter_mut().zip(&pivot[size..]).for_each(|(entry, above)| *entry -= factor * above);
            }
            self.pivots.push(column);
        }
        self.pivots.len() == size
    }

    /// After `eliminate`. An unknown with no pivot is zero, and an equation with none is ignored.
    pub(super) fn solution(&mut self, side: usize) -> &[f64] {
        self.solution.clear();
        self.solution.resize(self.size, 0.0);
        for (row, &column) in self.entries.chunks_exact(self.width).zip(&self.pivots).rev() {
            let known: f64 = row[column + 1..].iter().zip(&self.solution[column + 1..]).map(|(a, b)| a * b).sum();
            self.solution[column] = (row[self.size + side] - known) / row[column];
        }
        &self.solution
    }
}
