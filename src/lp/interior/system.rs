//! Newton's equations for the optimality conditions.
//!
//! The *unknowns* are the variables and then the rows' activities. With the Lagrangian's curvature `H`, the rows'
//! gradients `J`, those that bind `A`, and a stiffness `D` for each unknown, the matrix is `[H + D, −Aᵀ; J, 1/D]`.
//! An infinite stiffness holds a row at its side, and one of zero frees it.

use super::Conditions;
use super::factor::Factor;
use crate::game::interval::Interval;
use crate::game::tolerance::interior::REGULARIZATION;
use crate::game::{Halt, Trouble};

/// Stands for an infinite entry on the diagonal.
const RIGID: f64 = 1e100;

/// A point with its multipliers.
#[derive(Clone)]
pub(super) struct Iterate {
    /// One for each unknown.
    pub(super) values: Vec<f64>,
    /// For each unknown, the multipliers of its lower and its upper bound.
    pub(super) pressures: Vec<[f64; 2]>,
    /// One for each row.
    pub(super) multipliers: Vec<f64>,
}

pub(super) struct System {
    pub(super) conditions: Conditions,
    /// One for each unknown.
    pub(super) ranges: Vec<Interval>,
    /// After `evaluate`: the Lagrangian's slope in each unknown, the bounds aside, and each row's true activity.
    pub(super) slopes: Vec<f64>,
    pub(super) activities: Vec<f64>,
    /// After `evaluate`: a typical size of each unknown, and of a slope times that.
    pub(super) units: Vec<f64>,
    pub(super) cost_unit: f64,
    factor: Factor,
    diagonal: Vec<f64>,
    entries: Vec<f64>,
}

impl System {
    pub(super) fn new(conditions: Conditions) -> Option<System> {
        let ranges: Vec<Interval> =
            conditions.bounds.iter().copied().chain(conditions.rows.iter().map(|row| row.sides)).collect();
        let (zeros, mut pattern) = (vec![0.0; ranges.len()], Vec::new());
        entries(&conditions, &zeros, &zeros, |i, j, _| pattern.extend((i != j).then_some((i, j))));
        Some(System {
            factor: Factor::new(ranges.len(), &pattern)?,
            activities: vec![0.0; conditions.rows.len()],
            slopes: zeros.clone(),
            units: zeros.clone(),
            diagonal: zeros,
            cost_unit: 1.0,
            entries: Vec::new(),
            conditions,
            ranges,
        })
    }

    pub(super) fn variables(&self) -> usize {
        self.conditions.bounds.len()
    }

    pub(super) fn is_linear(&self) -> bool {
        self.conditions.rows.iter().all(|row| row.products.is_empty())
    }

    pub(super) fn evaluate(&mut self, values: &[f64], multipliers: &[f64]) {
        let (conditions, count) = (&self.conditions, self.conditions.bounds.len());
        self.slopes[..count].copy_from_slice(&conditions.slopes);
        self.slopes[count..].copy_from_slice(multipliers);
        let mut largest: f64 = 0.0;
        for (j, (lower, upper)) in conditions.bounds.iter().enumerate() {
            self.units[j] = values[j].abs().max((upper - lower).min(1.0));
            largest = largest.max(conditions.slopes[j].abs() * self.units[j]);
        }
        for &(i, j, value) in &conditions.curvature {
            self.slopes[i as usize] += value * values[j as usize];
            largest = largest.max(value.abs() * self.units[i as usize] * self.units[j as usize]);
        }
        self.cost_unit = if largest > 0.0 { largest } else { 1.0 };
        for (index, row) in conditions.rows.iter().enumerate() {
            let mut unit = f64::MIN_POSITIVE.sqrt();
            row.gradient(values, |j, slope| {
                self.slopes[j as usize] -= f64::from(conditions.binds(row, j)) * multipliers[index] * slope
            });
            row.gradient(&self.units, |j, slope| unit = unit.max(slope.abs() * self.units[j as usize]));
            (self.activities[index], self.units[count + index]) = (row.activity(values), unit);
        }
    }

    /// The point must have been evaluated. A small pull towards it keeps the matrix regular.
    pub(super) fn factor(&mut self, iterate: &Iterate, stiffness: &[f64], halt: &Halt) -> Result<(), Trouble> {
        let count = self.variables();
        for (k, (entry, unit)) in self.diagonal.iter_mut().zip(&self.units).enumerate() {
            let natural = self.cost_unit / (unit * unit);
            *entry = if k < count {
                stiffness[k] + REGULARIZATION * natural
            } else {
                1.0 / stiffness[k] + REGULARIZATION / natural
            }
            .min(RIGID);
        }
        self.entries.clear();
        entries(&self.conditions, &iterate.values, &iterate.multipliers, |i, j, value| {
            if i == j { self.diagonal[i as usize] += value } else { self.entries.push(value) }
        });
        self.factor.compute(&self.diagonal, &self.entries, halt).map(drop)
    }

    /// Replaces the right-hand side by the steps of the variables and of the rows' multipliers.
    pub(super) fn solve(&mut self, side: &mut [f64]) {
        self.factor.solve(side);
    }
}

/// Visits the entries of `[H, −Aᵀ; J, 0]`, always in the same order.
fn entries(conditions: &Conditions, values: &[f64], multipliers: &[f64], mut visit: impl FnMut(u32, u32, f64)) {
    conditions.curvature.iter().for_each(|&(i, j, value)| visit(i, j, value));
    for ((row, multiplier), index) in conditions.rows.iter().zip(multipliers).zip(conditions.bounds.len() as u32..) {
        row.gradient(values, |j, slope| {
            visit(index, j, slope);
            if conditions.binds(row, j) {
                visit(j, index, -slope);
            }
        });
        for (i, j, value) in row.products.iter().flat_map(|&(i, j, value)| [(i, j, value), (j, i, value)]) {
            if conditions.binds(row, i) {
                visit(i, j, -multiplier * value);
            }
        }
    }
}
