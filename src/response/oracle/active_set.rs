//! Strictly convex quadratic programs: Goldfarb and Idnani's dual method on a dense tableau.
//!
//! With Hessian `G` and `B` the identity above the rows, the variables and activities are `B·G⁻¹·Bᵀ` times the
//! multipliers less the linear costs. Sweeping an index of that matrix makes its constraint active. Any active set
//! with multipliers of the right sign is a start, so each node begins where the last one ended. Nothing here is
//! trusted: the caller recomputes its bound from the point and the multipliers.

use crate::game::tolerance::oracle::{DEGENERATE, DEPENDENT, SATISFIED};
use crate::model::Symmetric;
use crate::response::program::Range;

/// Rounding builds up in the tableau, so it is restored after this many sweeps.
const SWEEPS_PER_RESTORE: usize = 400;

/// The method takes about one step for each constraint. This many means that it cycles.
const STEPS_PER_CONSTRAINT: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Optimal,
    /// The multipliers are a ray.
    Infeasible,
    Stalled,
}

pub(super) struct ActiveSet {
    original: Symmetric,
    tableau: Symmetric,
    sweeps: usize,
    /// 1 for a constraint that is held at its lower side, −1 at its upper side, and 0 if it is not active.
    sides: Vec<f64>,
    /// For each variable and then each row: the linear cost (zero for a row), the range, the value, the multiplier.
    pub(super) costs: Vec<f64>,
    pub(super) ranges: Vec<Range>,
    pub(super) values: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    scratch: Vec<f64>,
}

impl ActiveSet {
    /// The rows are dense.
    pub(super) fn new(mut hessian: Symmetric, rows: &[Vec<f64>]) -> ActiveSet {
        let (count, size, mut scratch) = (hessian.size, hessian.size + rows.len(), Vec::new());
        (0..count).for_each(|k| hessian.sweep(k, 1.0, &mut scratch));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut original = Symmetric::zeros(size);
        for i in 0..size {
            let moves: Vec<f64> = match i.checked_sub(count) {
                None => hessian.row(i).iter().map(|entry| -entry).collect(),
                Some(row) => (0..count).map(|j| -dot(hessian.row(j), &rows[row])).collect(),
            };
            let entries = moves.iter().copied().chain(rows.iter().map(|row| dot(row, &moves)));
            original.entries[i * size..][..size].iter_mut().zip(entries).for_each(|(target, entry)| *target = entry);
        }
        let zeros = vec![0.0; size];
        ActiveSet {
            tableau: original.clone(),
            original,
            sweeps: 0,
            sides: zeros.clone(),
            costs: zeros.clone(),
            ranges: vec![(0.0, 0.0); size],
            values: zeros.clone(),
            multipliers: zeros,
            scratch,
        }
    }

    pub(super) fn restore(&mut self) {
        self.tableau.entries.copy_from_slice(&self.original.entries);
        self.sides.fill(0.0);
        self.sweeps = 0;
    }

    /// `is_stopped` is asked between steps.
    pub(super) fn solve(&mut self, is_stopped: impl Fn() -> bool) -> Ending {
        if self.sweeps > SWEEPS_PER_RESTORE + 2 * self.sides.len() {
            self.restore();
        }
        self.evaluate();
        self.release_wrong_signs();
        for _ in 0..STEPS_PER_CONSTRAINT * self.sides.len() {
            let Some((entering, side)) = self.most_violated() else {
                return Ending::Optimal;
            };
            if is_stopped() {
                break;
            }
            if !self.activate(entering, side) {
                return Ending::Infeasible;
            }
        }
        Ending::Stalled
    }

    fn side_value(&self, k: usize, side: f64) -> f64 {
        if side > 0.0 { self.ranges[k].0 } else { self.ranges[k].1 }
    }

    /// Computes the values and multipliers of the active set for new costs and ranges.
    fn evaluate(&mut self) {
        for k in 0..self.sides.len() {
            if self.sides[k] != 0.0 && self.side_value(k, self.sides[k]).is_infinite() {
                self.sweep(k, 0.0);
            }
        }
        self.scratch.clear();
        self.scratch.resize(self.sides.len(), 0.0);
        for (k, &side) in self.sides.iter().enumerate() {
            let input = if side == 0.0 { -self.costs[k] } else { self.side_value(k, side) };
            if input != 0.0 {
                self.scratch.iter_mut().zip(self.tableau.row(k)).for_each(|(output, entry)| *output += input * entry);
            }
        }
        for (k, &side) in self.sides.iter().enumerate() {
            (self.values[k], self.multipliers[k]) = if side == 0.0 {
                (self.scratch[k], 0.0)
            } else {
                (self.side_value(k, side), self.costs[k] - self.scratch[k])
            };
        }
    }

    fn release_wrong_signs(&mut self) {
        while let Some(k) = (0..self.sides.len()).find(|&k| self.resistance(k) * self.multipliers[k] < 0.0) {
            self.sweep(k, 0.0);
            self.advance(k, -self.multipliers[k]);
            self.multipliers[k] = 0.0;
        }
    }

    /// The sign that the multiplier must keep; zero for an equality and for a constraint that is not active.
    fn resistance(&self, k: usize) -> f64 {
        if self.ranges[k].0 < self.ranges[k].1 { self.sides[k] } else { 0.0 }
    }

    fn sweep(&mut self, k: usize, side: f64) {
        self.tableau.sweep(k, if side == 0.0 { -1.0 } else { 1.0 }, &mut self.scratch);
        (self.sides[k], self.sweeps) = (side, self.sweeps + 1);
    }

    /// Adds to the multiplier of a constraint that is not active.
    fn advance(&mut self, moving: usize, step: f64) {
        for (k, (&entry, &side)) in self.tableau.row(moving).iter().zip(&self.sides).enumerate() {
            let change = step * entry;
            self.values[k] += if side == 0.0 { change } else { 0.0 };
            self.multipliers[k] -= if side == 0.0 { 0.0 } else { change };
        }
        self.multipliers[moving] += step;
    }

    fn most_violated(&self) -> Option<(usize, f64)> {
        let (mut worst, mut highest) = (None, 0.0);
        for (k, (&value, &(lower, upper))) in self.values.iter().zip(&self.ranges).enumerate() {
            let (violation, side) = if value < lower { (lower - value, 1.0) } else { (value - upper, -1.0) };
            if violation > SATISFIED * (1.0 + value.abs()) && self.sides[k] == 0.0 {
                let score = violation * violation / self.original.diagonal(k);
                if score > highest {
                    (worst, highest) = (Some((k, side)), score);
                }
            }
        }
        worst
    }

    /// Raises the constraint's multiplier until it holds, and releases those whose multipliers reach zero on the
    /// way. Returns false, with a ray in the multipliers, if it never holds.
    fn activate(&mut self, entering: usize, side: f64) -> bool {
        loop {
            let pivot = self.tableau.diagonal(entering);
            let violation = side * (self.side_value(entering, side) - self.values[entering]);
            let is_independent = pivot > DEPENDENT * self.original.diagonal(entering);
            let (mut step, mut leaving) = (if is_independent { violation / pivot } else { f64::INFINITY }, None);
            for (k, &entry) in self.tableau.row(entering).iter().enumerate() {
                let (sign, rate) = (self.resistance(k), self.resistance(k) * side * entry);
                if rate > 0.0 && sign * self.multipliers[k] < step * rate && self.is_felt(entering, k, entry) {
                    (step, leaving) = (sign * self.multipliers[k] / rate, Some(k));
                }
            }
            if !step.is_finite() && violation <= DEGENERATE * (1.0 + self.values[entering].abs()) {
                self.values[entering] = self.side_value(entering, side);
                return true;
            }
            if !step.is_finite() {
                for (k, &entry) in self.tableau.row(entering).iter().enumerate() {
                    self.multipliers[k] = -side * entry * self.sides[k].abs();
                }
                self.multipliers[entering] = side;
                return false;
            }
            self.advance(entering, side * step);
            let Some(leaving) = leaving else {
                self.values[entering] = self.side_value(entering, side);
                self.sweep(entering, side);
                return true;
            };
            self.multipliers[leaving] = 0.0;
            self.sweep(leaving, 0.0);
        }
    }

    /// Whether an entry of the tableau is more than the noise left where a zero should be.
    fn is_felt(&self, entering: usize, k: usize, entry: f64) -> bool {
        entry * entry * self.original.diagonal(k) > DEPENDENT * DEPENDENT * self.original.diagonal(entering)
    }
}
