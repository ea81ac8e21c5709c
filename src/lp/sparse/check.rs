//! Reads off the results, checks them against the rows themselves, and corrects the values that have drifted.

use super::kernel::Cause;
use super::vector::Entry;
use super::{Sparse, Variable};
use crate::game::tolerance::simplex::{EDGE_ERROR, PRECISION, Pass, TABLEAU_NOISE};
use crate::lp::engine::Solution;
use crate::lp::limits::jitter;
use crate::lp::program::Program;
use crate::lp::{Position, Ray, cone};

const EDGES_BETWEEN_POLLS: usize = 64;

fn without_noise(multiplier: f64) -> f64 {
    if multiplier.abs() < TABLEAU_NOISE { 0.0 } else { multiplier }
}

impl Sparse {
    pub(super) fn write_duals(&mut self, solution: &mut Solution) {
        let rows = &self.variables[solution.values.len()..];
        solution.multipliers.iter_mut().zip(rows).for_each(|(dual, row)| *dual = without_noise(row.reduced_cost));
        self.ticks += rows.len();
    }

    /// The leaving variable's row says that a certain sum of columns and activities is zero, which their bounds do not
    /// allow. `sign` is 1 if it had to rise, and −1 if it had to fall.
    pub(super) fn write_ray(&self, leaving: usize, sign: f64, solution: &mut Solution) {
        let width = solution.values.len();
        solution.multipliers.fill(0.0);
        for &(index, value) in &self.row[..self.inverse_entries] {
            solution.multipliers[index as usize - width] = without_noise(-sign * value);
        }
        if let Some(row) = leaving.checked_sub(width) {
            solution.multipliers[row] = sign;
        }
    }

    /// Writes the columns' values, and returns whether the rows bear out their activities. A NaN fails.
    pub(super) fn write_values(&mut self, program: &Program, pass: &Pass, solution: &mut Solution) -> bool {
        let (columns, rows) = self.variables.split_at(program.width());
        solution.values.iter_mut().zip(columns).for_each(|(value, column)| *value = column.value);
        self.ticks += self.variables.len() + program.height() + program.terms();
        let values = &solution.values[..];
        values.iter().all(|value| value.is_finite())
            && program.rows().zip(rows).all(|(row, kept)| kept.limits.bears_out(kept.value, row.terms, values, pass))
    }

    /// Whether the rows bear out the reduced costs under these multipliers. A NaN fails.
    pub(super) fn has_accurate_costs(&mut self, program: &Program, pass: &Pass, multipliers: &[f64]) -> bool {
        let size = program.reduce_costs(multipliers, &mut self.form);
        let tolerance = pass.optimality + PRECISION * pass.leniency * size;
        self.ticks += 2 * program.width() + program.terms() / 2;
        self.form.iter().zip(&self.variables).all(|(cost, column)| (cost - column.reduced_cost).abs() <= tolerance)
    }

    /// Whether all variables are within their bounds, and no move of one lowers the costs without their perturbation.
    pub(super) fn is_optimal(&self, pass: &Pass) -> bool {
        self.variables.iter().all(|Variable { limits, value, reduced_cost, direction, .. }| {
            limits.excess(*value) <= limits.tolerance * pass.leniency
                && reduced_cost * f64::from(*direction) >= -pass.optimality
        })
    }

    /// Computes the activities from the columns, and moves the basic variables by what the non-basic rows are off.
    pub(super) fn correct_values(&mut self, program: &Program) {
        self.form.iter_mut().zip(&self.variables).for_each(|(value, column)| *value = column.value);
        for (row, index) in program.rows().zip(program.width()..) {
            let activity: f64 = row.terms.iter().map(|&(column, value)| value * self.form[column as usize]).sum();
            let variable = &mut self.variables[index];
            if self.kernel.is_basic(index) {
                variable.value = activity;
                self.candidates.note(index, variable);
            } else if variable.value != activity {
                self.moves.push((index as u32, variable.value - activity));
            }
        }
        self.ticks += self.variables.len() + 3 * program.height() + program.terms();
        self.follow_moves(program);
    }

    /// Computes the reduced costs from the rows' duals, and changes both by what the basic columns' costs are off.
    pub(super) fn correct_costs(&mut self, program: &Program) {
        let (columns, rows) = self.variables.split_at_mut(program.width());
        let duals: Vec<f64> = rows.iter().map(|row| row.reduced_cost).collect();
        program.reduce_costs(&duals, &mut self.form);
        columns.iter_mut().for_each(|column| column.reduced_cost = 0.0);
        self.changes.clear();
        self.changes.extend((0..).zip(self.form.iter().copied()).filter(|term| term.1 != 0.0));
        self.kernel.express(program, &self.changes, &mut self.row);
        self.row.iter().for_each(|&(index, cost)| self.variables[index as usize].reduced_cost += cost);
        self.ticks += 3 * self.variables.len() + program.terms() / 2;
        self.has_stale_costs = false;
    }

    /// The corner cone, if one combination of all its edges, with unrelated weights, agrees with the non-basic rows.
    pub(super) fn rays(&mut self, program: &Program) -> Option<Vec<Ray>> {
        let mut rays = Vec::new();
        self.form.fill(0.0);
        for index in 0..self.variables.len() {
            if index % EDGES_BETWEEN_POLLS == 0 && self.halt.is_raised() {
                return None;
            }
            let position = self.position(index);
            let ray =
                (position != Position::Basic).then(|| cone::start_ray(program, index, position == Position::AtUpper));
            let Some(mut ray) = ray.flatten() else { continue };
            let sign = if ray.from_upper { -1.0 } else { 1.0 };
            self.kernel.follow_in_columns(&[(index as u32, sign)], Cause::Entering, &mut self.changes);
            ray.direction.extend(self.changes.iter().filter(|change| change.1.abs() >= TABLEAU_NOISE));
            let weight = sign * jitter(index);
            ray.direction.iter().for_each(|&(column, change)| self.form[column as usize] += weight * change);
            self.ticks += 40 + 3 * ray.direction.len();
            rays.push(ray);
        }
        let agrees = |terms: &[Entry], index: usize| {
            let terms = terms.iter().map(|&(column, value)| value * self.form[column as usize]);
            (terms.clone().sum::<f64>() - jitter(index)).abs() <= EDGE_ERROR * terms.map(f64::abs).sum::<f64>()
        };
        let mut rows = program.rows().zip(program.width()..);
        rows.all(|(row, index)| self.kernel.is_basic(index) || agrees(row.terms, index)).then_some(rays)
    }
}
