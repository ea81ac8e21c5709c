//! Sparse `L·D·U` factors with no pivoting, on a symmetric pattern in a minimum-degree order.
//!
//! They exist in every order if the matrix's symmetric part is positive definite, and the pivots are then positive.
//! So one pattern serves all of Newton's steps, whether or not the matrix is symmetric.

use crate::game::{Halt, Trouble};

const NONE: u32 = u32::MAX;

/// A factorization of more multiplications than this takes longer than its callers can gain by it.
const MOST_WORK: f64 = 1e10;

/// The clock is read after this many multiplications.
const WORK_PER_POLL: usize = 1 << 20;

pub(crate) struct Factor {
    /// The place of each index in the order of elimination.
    places: Vec<u32>,
    /// The entries off the diagonal, by the later place of the two: the earlier one, and the entry's number.
    entries: Vec<(u32, u32)>,
    entry_starts: Vec<usize>,
    /// For each entry, whether it is above the diagonal in the order of elimination.
    is_upper: Vec<bool>,
    parents: Vec<u32>,
    /// For each column of `L`, the places below the diagonal, each with its value in `L` and the mirrored one in `U`.
    starts: Vec<usize>,
    below: Vec<u32>,
    values: Vec<[f64; 2]>,
    pivots: Vec<f64>,
    scratch: Vec<f64>,
}

impl Factor {
    /// `pattern` has the row and column of each entry off the diagonal, and may repeat them. `None` if the factors
    /// would be too dense.
    pub(crate) fn new(size: usize, pattern: &[(u32, u32)]) -> Option<Factor> {
        let places = order(size, pattern)?;
        let placed = |&(row, column): &(u32, u32)| (places[row as usize], places[column as usize]);
        let mut sorted: Vec<(u32, u32, u32)> =
            pattern.iter().map(placed).zip(0..).map(|((a, b), entry)| (a.max(b), a.min(b), entry)).collect();
        sorted.sort_unstable();
        let entry_starts: Vec<usize> = (0..=size as u32).map(|k| sorted.partition_point(|entry| entry.0 < k)).collect();
        let (mut parents, mut counts, mut marks) = (vec![NONE; size], vec![0_usize; size], vec![NONE; size]);
        let mut work = 0.0;
        for &(later, mut earlier, _) in &sorted {
            while earlier != later && std::mem::replace(&mut marks[earlier as usize], later) != later {
                let index = earlier as usize;
                (counts[index], parents[index]) = (counts[index] + 1, parents[index].min(later));
                (work, earlier) = (work + counts[index] as f64, parents[index]);
            }
            if work > MOST_WORK {
                return None;
            }
        }
        let mut starts = vec![0];
        counts.iter().for_each(|count| starts.push(starts[starts.len() - 1] + count));
        Some(Factor {
            entries: sorted.iter().map(|entry| (entry.1, entry.2)).collect(),
            entry_starts,
            is_upper: pattern.iter().map(placed).map(|(row, column)| row < column).collect(),
            places,
            parents,
            below: vec![0; starts[size]],
            values: vec![[0.0; 2]; starts[size]],
            starts,
            pivots: vec![0.0; size],
            scratch: vec![0.0; size],
        })
    }

    /// Factors the matrix with these values, and returns whether all pivots are positive. A pivot that cancels to
    /// nothing is replaced by its diagonal entry.
    pub(crate) fn compute(&mut self, diagonal: &[f64], values: &[f64], halt: &Halt) -> Result<bool, Trouble> {
        let size = diagonal.len();
        self.places.iter().zip(diagonal).for_each(|(&place, &value)| self.pivots[place as usize] = value);
        let (mut ends, mut marks) = (self.starts.clone(), vec![NONE; size]);
        let (mut line, mut reach, mut work, mut is_definite) = (vec![[0.0; 2]; size], Vec::new(), 0, true);
        for k in 0..size {
            marks[k] = k as u32;
            for &(earlier, entry) in &self.entries[self.entry_starts[k]..self.entry_starts[k + 1]] {
                line[earlier as usize][usize::from(self.is_upper[entry as usize])] += values[entry as usize];
                let (first, mut next) = (reach.len(), earlier as usize);
                while std::mem::replace(&mut marks[next], k as u32) != k as u32 {
                    reach.push(next);
                    next = self.parents[next] as usize;
                }
                reach[first..].reverse();
            }
            let mut pivot = self.pivots[k];
            while let Some(i) = reach.pop() {
                let ([left, above], column) = (std::mem::take(&mut line[i]), self.starts[i]..ends[i]);
                work += column.len();
                for (&place, [lower, upper]) in self.below[column.clone()].iter().zip(&self.values[column]) {
                    let target = &mut line[place as usize];
                    *target = [target[0] - upper * left, target[1] - lower * above];
                }
                let scaled = [left / self.pivots[i], above / self.pivots[i]];
                (self.below[ends[i]], self.values[ends[i]]) = (k as u32, scaled);
                (pivot, ends[i]) = (pivot - scaled[0] * above, ends[i] + 1);
            }
            is_definite &= pivot > 0.0;
            if pivot.is_normal() {
                self.pivots[k] = pivot;
            }
            if work > WORK_PER_POLL {
                halt.check()?;
                work = 0;
            }
        }
        Ok(is_definite)
    }

    /// For a symmetric matrix: each pivot with its column of `L`, whose first term is the pivot's own index. The
    /// matrix's quadratic form is the sum of the pivots times the squares of these.
    pub(crate) fn squares(&self) -> impl Iterator<Item = (f64, Vec<(u32, f64)>)> {
        let mut indices = vec![0; self.places.len()];
        self.places.iter().zip(0..).for_each(|(&place, index)| indices[place as usize] = index);
        self.pivots.iter().enumerate().map(move |(i, &pivot)| {
            let column = self.starts[i]..self.starts[i + 1];
            let below = column.map(|entry| (indices[self.below[entry] as usize], self.values[entry][0]));
            (pivot, [(indices[i], 1.0)].into_iter().chain(below).collect())
        })
    }

    /// Replaces the right-hand side by the solution.
    pub(super) fn solve(&mut self, side: &mut [f64]) {
        let solution = &mut self.scratch;
        self.places.iter().zip(&*side).for_each(|(&place, &value)| solution[place as usize] = value);
        let column =
            |i: usize| self.below[self.starts[i]..self.starts[i + 1]].iter().zip(&self.values[self.starts[i]..]);
        for i in 0..side.len() {
            let known = solution[i];
            column(i).for_each(|(&place, value)| solution[place as usize] -= value[0] * known);
        }
        for i in (0..side.len()).rev() {
            let known: f64 = column(i).map(|(&place, value)| value[1] * solution[place as usize]).sum();
            solution[i] = solution[i] / self.pivots[i] - known;
        }
        self.places.iter().zip(side).for_each(|(&place, value)| *value = solution[place as usize]);
    }
}

/// The place of each index in an approximate minimum-degree order.
fn order(size: usize, pattern: &[(u32, u32)]) -> Option<Vec<u32>> {
    let upper = pattern.iter().map(|&(a, b)| (a.max(b) as usize, a.min(b) as usize));
    let mut upper: Vec<(usize, usize)> = upper.chain((0..size).map(|index| (index, index))).collect();
    upper.sort_unstable();
    upper.dedup();
    let starts: Vec<usize> = (0..=size).map(|column| upper.partition_point(|entry| entry.0 < column)).collect();
    let rows: Vec<usize> = upper.iter().map(|entry| entry.1).collect();
    let (_, places, _) = amd::order(size, &starts, &rows, &amd::Control::default()).ok()?;
    Some(places.into_iter().map(|place| place as u32).collect())
}
