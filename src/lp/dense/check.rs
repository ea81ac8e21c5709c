//! Reads results off the tableau, and checks them against the rows themselves.

use super::iterate::Leaving;
use super::tableau::{Place, dot};
use super::{Dense, Pass};
use crate::game::tolerance::simplex::{EDGE_ERROR, PRECISION, TABLEAU_NOISE};
use crate::lp::engine::Solution;
use crate::lp::program::Program;
use crate::lp::{Position, Ray, cone};

impl Dense {
    pub(super) fn write_values(&self, solution: &mut Solution) {
        solution.values.iter_mut().enumerate().for_each(|(column, value)| *value = self.value(column));
    }

    pub(super) fn write_duals(&self, solution: &mut Solution) {
        self.write_multipliers(&self.slots.reduced_costs, 1.0, solution);
    }

    /// The leaving line says that a certain sum of columns and activities is zero, which their bounds do not allow.
    pub(super) fn write_ray(&self, leaving: Leaving, solution: &mut Solution) {
        self.write_multipliers(self.tableau.line(leaving.line), -leaving.violation.sign, solution);
        if let Some(row) = (self.tableau.basic()[leaving.line] as usize).checked_sub(self.tableau.width()) {
            solution.multipliers[row] = leaving.violation.sign;
        }
    }

    fn write_multipliers(&self, form: &[f64], sign: f64, solution: &mut Solution) {
        for (multiplier, place) in solution.multipliers.iter_mut().zip(&self.tableau.places()[self.tableau.width()..]) {
            *multiplier = match *place {
                Place::Slot(slot) if form[slot as usize].abs() >= TABLEAU_NOISE => sign * form[slot as usize],
                _ => 0.0,
            };
        }
    }

    /// Whether the rows bear out the tableau's activities and reduced costs. A NaN fails.
    pub(super) fn is_accurate(&mut self, program: &Program, pass: &Pass, solution: &Solution) -> bool {
        solution.values.iter().all(|value| value.is_finite())
            && self.has_accurate_activities(program, pass, &solution.values)
            && self.has_accurate_costs(program, pass, &solution.multipliers)
    }

    fn has_accurate_activities(&self, program: &Program, pass: &Pass, values: &[f64]) -> bool {
        program
            .rows()
            .zip(program.width()..)
            .all(|(row, variable)| self.limits[variable].bears_out(self.value(variable), row.terms, values, pass))
    }

    fn has_accurate_costs(&mut self, program: &Program, pass: &Pass, multipliers: &[f64]) -> bool {
        let size = program.reduce_costs(multipliers, &mut self.form);
        let tolerance = pass.optimality + PRECISION * pass.leniency * size;
        self.form.iter().zip(self.tableau.places()).all(|(cost, place)| match *place {
            Place::Line(_) => cost.abs() <= tolerance,
            Place::Slot(slot) => (cost - self.slots.reduced_costs[slot as usize]).abs() <= tolerance,
        })
    }

    /// Tests one combination of all edges, with unrelated weights, against the non-basic rows.
    pub(super) fn has_accurate_edges(&mut self, program: &Program) -> bool {
        let (weights, places) = (&self.slots.jitter, self.tableau.places());
        for (change, place) in self.form.iter_mut().zip(places) {
            *change = match *place {
                Place::Line(line) => dot(self.tableau.line(line as usize), weights),
                Place::Slot(slot) => weights[slot as usize],
            };
        }
        program.rows().zip(&places[program.width()..]).all(|(row, place)| {
            let Place::Slot(slot) = *place else { return true };
            let terms = row.terms.iter().map(|&(column, value)| value * self.form[column as usize]);
            (terms.clone().sum::<f64>() - weights[slot as usize]).abs() <= EDGE_ERROR * terms.map(f64::abs).sum::<f64>()
        })
    }

    pub(super) fn rays(&self, program: &Program) -> Vec<Ray> {
        let basic = self.tableau.basic().iter().copied().enumerate();
        let columns: Vec<(usize, u32)> = basic.filter(|&(_, variable)| (variable as usize) < program.width()).collect();
        let ray_of = |(variable, place): (usize, &Place)| {
            let Place::Slot(slot) = *place else { return None };
            let mut ray = cone::start_ray(program, variable, self.position(variable) == Position::AtUpper)?;
            let sign = if ray.from_upper { -1.0 } else { 1.0 };
            let moves = columns.iter().map(|&(line, column)| (column, sign * self.tableau.entry(line, slot as usize)));
            ray.direction.extend(moves.filter(|(_, change)| change.abs() >= TABLEAU_NOISE));
            Some(ray)
        };
        self.tableau.places().iter().enumerate().filter_map(ray_of).collect()
    }
}
