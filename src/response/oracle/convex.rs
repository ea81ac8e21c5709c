//! The convex quadratic relaxation of a node, for a quadratic cost and linear rows.
//!
//! It drops integrality and minimizes a convex underestimator of the cost, which is the cost itself where that is
//! convex, and meets it at the corners of the box otherwise. Flat directions are handled by proximal steps.

use super::active_set::{ActiveSet, Ending};
use super::convexify::Convexification;
use super::duality::{Estimate, Relaxed, Tangent};
use super::semidefinite;
use crate::game::tolerance;
use crate::game::{Halt, Trouble};
use crate::model::Symmetric;
use crate::response::program::{Program, Range, clamp};

/// A rough bound serves a node with open integers. Without them, only convergence closes the node.
const PROXIMAL_STEPS: usize = 24;
const CLOSING_STEPS: usize = 2000;

/// A step of the active-set method on a tableau of this size takes long enough to look at the clock.
const POLLED_SIZE: usize = 128;

pub(super) struct Convex {
    /// The variables of the relaxation. All others are fixed wherever it is used.
    variables: Vec<usize>,
    places: Vec<Option<usize>>,
    /// The Hessian, made definite.
    hessian: Symmetric,
    added: Convexification,
    rows: Vec<Vec<f64>>,
    /// What each row is multiplied by in the method, so that its largest coefficient is 1.
    row_scales: Vec<f64>,
    method: ActiveSet,
    tangent: Tangent,
    centre: Centre,
}

/// What the proximal steps pull towards: the last point, with Nesterov's momentum for as long as that helps.
#[derive(Default)]
struct Centre {
    point: Vec<f64>,
    last: Vec<f64>,
    run: f64,
}

impl Centre {
    fn start(&mut self, point: &[f64]) {
        point.clone_into(&mut self.point);
        point.clone_into(&mut self.last);
        self.run = 0.0;
    }

    fn follow(&mut self, next: &[f64]) {
        let moves = next.iter().zip(&self.point).zip(&self.last);
        let agreement: f64 = moves.map(|((next, centre), last)| (next - centre) * (next - last)).sum();
        self.run = if agreement > 0.0 { self.run + 1.0 } else { 0.0 };
        for ((centre, last), &next) in self.point.iter_mut().zip(&mut self.last).zip(next) {
            (*centre, *last) = (next + (next - *last) * self.run / (self.run + 3.0), next);
        }
    }
}

impl Convex {
    /// With `is_tuned` it takes more time over the shifts, and fits them to the present costs.
    pub(super) fn new(program: &Program, variables: Vec<usize>, is_tuned: bool) -> Convex {
        let mut places = vec![None; program.size()];
        let mut hessian = Symmetric::zeros(variables.len());
        for (place, &j) in variables.iter().enumerate() {
            places[j] = Some(place);
            hessian.add_product(place, place, program.squares[j]);
        }
        for &(i, j, value) in &program.products {
            if let (Some(i), Some(j)) = (places[i as usize], places[j as usize]) {
                hessian.add_product(i, j, value);
            }
        }
        let width = |&j: &usize| Some(program.bounds[j].1 - program.bounds[j].0).filter(|&width| width > 0.0);
        let widths: Vec<f64> = variables.iter().map(|j| width(j).unwrap_or(1.0)).collect();
        let integer: Vec<bool> = variables.iter().map(|&j| program.integer[j]).collect();
        let tuned = is_tuned.then(|| semidefinite::convexification(program, &hessian)).flatten();
        let added = tuned.unwrap_or_else(|| Convexification::of(&hessian, &widths, &integer));
        for place in 0..variables.len() {
            hessian.add_product(place, place, (added.shifts[place] + added.pulls[place]) / 2.0);
        }
        let (rows, row_scales) = dense_rows(program, &places, variables.len());
        let method = ActiveSet::new(hessian.clone(), &rows);
        Convex {
            variables,
            places,
            hessian,
            added,
            rows,
            row_scales,
            method,
            tangent: Tangent::default(),
            centre: Centre::default(),
        }
    }

    /// Takes over a call's coefficients, where rivals have changed them.
    pub(super) fn load(&mut self, program: &Program) {
        if program.rows.iter().any(|row| row.varies) {
            let (rows, row_scales) = dense_rows(program, &self.places, self.variables.len());
            if rows != self.rows {
                self.method = ActiveSet::new(self.hessian.clone(), &rows);
            }
            (self.rows, self.row_scales) = (rows, row_scales);
        }
    }

    pub(super) fn relax(
        &mut self,
        program: &Program,
        bounds: &[Range],
        cutoff: f64,
        estimate: &mut Estimate,
        halt: &Halt,
    ) -> Result<Relaxed, Trouble> {
        let mut relaxed = self.attempt(program, bounds, cutoff, estimate, halt);
        if relaxed == Relaxed::Failed {
            halt.check()?;
            self.method.restore();
            relaxed = self.attempt(program, bounds, cutoff, estimate, halt);
        }
        Ok(relaxed)
    }

    fn attempt(
        &mut self,
        program: &Program,
        bounds: &[Range],
        cutoff: f64,
        estimate: &mut Estimate,
        halt: &Halt,
    ) -> Relaxed {
        let count = self.variables.len();
        estimate.point.iter_mut().zip(bounds).for_each(|(value, &range)| *value = clamp(*value, range));
        self.set_ranges(program, bounds);
        let is_pulled = self.added.pulls.iter().any(|&pull| pull > 0.0);
        let is_exact =
            self.variables.iter().all(|&j| !program.integer[j]) && self.added.shifts.iter().all(|&shift| shift == 0.0);
        let steps = if is_exact { CLOSING_STEPS } else { PROXIMAL_STEPS };
        self.centre.start(&estimate.point);
        for _ in 0..if is_pulled { steps } else { 1 } {
            self.set_costs(program, bounds);
            let ending = self.method.solve(|| count + program.rows.len() > POLLED_SIZE && halt.is_raised());
            for (row, multiplier) in estimate.multipliers.iter_mut().enumerate() {
                *multiplier = self.method.multipliers[count + row] * self.row_scales[row];
            }
            if ending != Ending::Optimal {
                let rows = program.rows.iter().zip(estimate.multipliers.iter().copied());
                let is_proved = self.tangent.refutes(rows, &estimate.point, bounds, &program.integer);
                return if is_proved { Relaxed::Infeasible } else { Relaxed::Failed };
            }
            for (place, &j) in self.variables.iter().enumerate() {
                estimate.point[j] = clamp(self.method.values[place], bounds[j]);
            }
            if self.measure(program, bounds, estimate) <= program.gap / 4.0 || estimate.bound > cutoff {
                break;
            }
            if is_pulled && halt.is_raised() {
                break;
            }
            self.centre.follow(&estimate.point);
        }
        Relaxed::Estimated
    }

    fn set_ranges(&mut self, program: &Program, bounds: &[Range]) {
        let count = self.variables.len();
        for (place, &j) in self.variables.iter().enumerate() {
            self.method.ranges[place] = bounds[j];
        }
        for (index, (row, scale)) in program.rows.iter().zip(&self.row_scales).enumerate() {
            let outside = row.terms.iter().filter(|&&(j, _)| self.places[j as usize].is_none());
            let fixed: f64 =
                if count < bounds.len() { outside.map(|&(j, value)| value * bounds[j as usize].0).sum() } else { 0.0 };
            self.method.ranges[count + index] = ((row.lower - fixed) * scale, (row.upper - fixed) * scale);
        }
    }

    fn set_costs(&mut self, program: &Program, bounds: &[Range]) {
        for (place, &j) in self.variables.iter().enumerate() {
            let shifted = self.added.shifts[place] * (bounds[j].0 + bounds[j].1) / 2.0;
            self.method.costs[place] = program.costs[j] - shifted - self.added.pulls[place] * self.centre.point[j];
        }
        if self.variables.len() < bounds.len() {
            for &(i, j, value) in &program.products {
                match (self.places[i as usize], self.places[j as usize]) {
                    (Some(place), None) => self.method.costs[place] += value * bounds[j as usize].0,
                    (None, Some(place)) => self.method.costs[place] += value * bounds[i as usize].0,
                    _ => {}
                }
            }
        }
    }

    /// Completes the estimate from its point and multipliers, and returns how far these are from optimal.
    fn measure(&mut self, program: &Program, bounds: &[Range], estimate: &mut Estimate) -> f64 {
        let (point, tangent) = (&estimate.point, &mut self.tangent);
        program.gradient(point, &mut tangent.slopes, &mut tangent.sizes);
        let (mut cost, mut size, mut under) = (0.0, 0.0, 0.0);
        for (j, &value) in point.iter().enumerate() {
            cost += (program.costs[j] + tangent.slopes[j]) * value / 2.0;
            size += tangent.sizes[j] * value.abs();
        }
        estimate.errors.fill(0.0);
        for (place, &j) in self.variables.iter().enumerate() {
            let (half, below, above) = (self.added.shifts[place] / 2.0, point[j] - bounds[j].0, bounds[j].1 - point[j]);
            tangent.slopes[j] += half * (below - above);
            tangent.sizes[j] += half.abs() * (below + above);
            under += half * below * above;
            let fraction = if program.integer[j] { below - below as i64 as f64 } else { 0.0 };
            estimate.errors[j] = half * below * above + self.hessian.diagonal(place) * fraction * (1.0 - fraction);
        }
        let rows = program.rows.iter().zip(estimate.multipliers.iter().copied());
        let descent = tangent.descent(rows, point, bounds, &program.integer);
        estimate.bound = cost - under - descent.safe - tolerance::rounding(size + under.abs());
        estimate.shortfall = under + descent.plain;
        tangent.safe_slopes(point.len(), &mut estimate.slopes);
        descent.plain
    }
}

/// The rows over the relaxation's variables, scaled, and their scales.
fn dense_rows(program: &Program, places: &[Option<usize>], count: usize) -> (Vec<Vec<f64>>, Vec<f64>) {
    let scaled = program.rows.iter().map(|row| {
        let mut dense = vec![0.0; count];
        for &(j, value) in &row.terms {
            if let Some(place) = places[j as usize] {
                dense[place] = value;
            }
        }
        let largest = dense.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let scale = if largest.is_normal() { 1.0 / largest } else { 1.0 };
        dense.iter_mut().for_each(|value| *value *= scale);
        (dense, scale)
    });
    scaled.unzip()
}
