//! Mehrotra's predictor-corrector method, from a start that need not meet the rows.

use super::system::{Iterate, System};
use crate::game::tolerance::interior::{CONVERGED, USABLE};
use crate::game::{Halt, Trouble};

const MOST_STEPS: usize = 120;

/// The method gives up after this many steps that have not brought it nearer.
const PATIENCE: usize = 10;

/// A step goes this share of the way to the nearest bound.
const STEP_SHARE: f64 = 0.995;

/// Curved rows make long steps unreliable, so there the products fall to no less than this share in one.
const LEAST_CENTRING: f64 = 0.2;

/// A given start is moved this share of its size away from its bounds.
const START_MARGIN: f64 = 0.1;

/// The sign with which each of the two bounds' distances grows with the value.
const SIGNS: [f64; 2] = [1.0, -1.0];

/// The best point on the path, if it is near a solution.
pub(super) fn follow(system: &mut System, start: Option<&[f64]>, halt: &Halt) -> Result<Option<Iterate>, Trouble> {
    let mut path = Path::start(system, start);
    let least_centring = if system.is_linear() { 0.0 } else { LEAST_CENTRING };
    let (mut best, mut least) = ((f64::INFINITY, path.iterate.clone()), (f64::INFINITY, 0));
    for step in 0..MOST_STEPS {
        halt.check()?;
        system.evaluate(&path.iterate.values, &path.iterate.multipliers);
        let (error, mean) = (path.error(system), path.mean_product(None));
        if error < best.0 {
            (best, least.1) = ((error, path.iterate.clone()), step);
        }
        if mean < 0.9 * least.0 {
            least = (mean, step);
        }
        if error <= CONVERGED || error.is_nan() || step > least.1 + PATIENCE {
            break;
        }
        system.factor(&path.iterate, &path.stiffness, halt)?;
        let predictor = path.direction(system, 0.0, None);
        let predicted = path.mean_product(Some((&predictor, path.longest_step(&predictor).min(1.0))));
        let target = mean * (predicted / mean).powi(3).clamp(least_centring, 1.0);
        let corrector = path.direction(system, target, Some(&predictor).filter(|_| least_centring == 0.0));
        path.advance(system, &corrector, (STEP_SHARE * path.longest_step(&corrector)).min(1.0));
    }
    Ok((best.0 <= USABLE).then_some(best.1))
}

struct Path {
    iterate: Iterate,
    /// Each unknown's distances from its bounds; infinite where it has none, and for an equality. They are kept apart
    /// from the values, in which they would drown.
    distances: Vec<[f64; 2]>,
    stiffness: Vec<f64>,
}

impl Path {
    fn start(system: &mut System, start: Option<&[f64]>) -> Path {
        let (count, size) = (system.variables(), system.ranges.len());
        let (mut values, mut margins) = (vec![0.0; size], vec![0.0; size]);
        for (j, &(lower, upper)) in system.conditions.bounds.iter().enumerate() {
            let near = |start: &[f64]| (start[j], START_MARGIN * start[j].abs().max(1.0).min(upper - lower));
            let (value, margin) = start.map_or((lower, (upper - lower) / 2.0), near);
            (values[j], margins[j]) = (value.max(lower + margin).min(upper - margin), margin);
        }
        system.evaluate(&values, &vec![0.0; size - count]);
        for (k, row) in (count..).zip(&system.conditions.rows) {
            let ((lower, upper), activity) = (row.sides, system.activities[k - count]);
            let mut margin = (lower - activity).max(activity - upper).max(0.0) + START_MARGIN * system.units[k];
            row.gradient(&values, |j, slope| margin = margin.max(slope.abs() * margins[j as usize]));
            let margin = margin.min((upper - lower) / 2.0);
            values[k] = activity.max(lower + margin).min(upper - margin);
        }
        let pull = (0..count).map(|j| system.slopes[j].abs() * margins[j]).fold(0.0, f64::max);
        let product = pull.max(START_MARGIN * START_MARGIN * system.cost_unit);
        let distance = |(&(lower, upper), value): (&(f64, f64), &f64)| {
            if lower < upper { [value - lower, upper - value] } else { [f64::INFINITY; 2] }
        };
        let distances: Vec<[f64; 2]> = system.ranges.iter().zip(&values).map(distance).collect();
        let pressures: Vec<[f64; 2]> = distances.iter().map(|pair| pair.map(|distance| product / distance)).collect();
        let multipliers = pressures[count..].iter().map(|[lower, upper]| lower - upper).collect();
        let mut path =
            Path { iterate: Iterate { values, pressures, multipliers }, distances, stiffness: vec![0.0; size] };
        path.stiffen(system);
        path
    }

    fn stiffen(&mut self, system: &System) {
        for (k, (pressure, distance)) in self.iterate.pressures.iter().zip(&self.distances).enumerate() {
            let is_equality = system.ranges[k].0 >= system.ranges[k].1;
            self.stiffness[k] =
                if is_equality { f64::INFINITY } else { pressure[0] / distance[0] + pressure[1] / distance[1] };
        }
    }

    /// Each unknown with each of its finite bounds.
    fn sides(&self) -> impl Iterator<Item = (usize, usize)> {
        let all = (0..self.distances.len()).flat_map(|k| [(k, 0), (k, 1)]);
        all.filter(|&(k, side)| self.distances[k][side].is_finite())
    }

    /// The mean product of a distance and its pressure, here or after a step.
    fn mean_product(&self, step: Option<(&Iterate, f64)>) -> f64 {
        let products = self.sides().map(|(k, side)| {
            let (distance, pressure) = (self.distances[k][side], self.iterate.pressures[k][side]);
            step.map_or(distance * pressure, |(direction, length)| {
                (distance + length * SIGNS[side] * direction.values[k])
                    * (pressure + length * direction.pressures[k][side])
            })
        });
        let (sum, count) = products.fold((0.0, 0.0), |(sum, count), product| (sum + product, count + 1.0));
        sum / count
    }

    /// How far the conditions are from holding, in the system's units.
    fn error(&self, system: &System) -> f64 {
        let (Iterate { values, pressures, .. }, count) = (&self.iterate, system.variables());
        let slopes = (0..count)
            .map(|j| (system.slopes[j] - pressures[j][0] + pressures[j][1]) * system.units[j] / system.cost_unit);
        let rows = (count..).zip(&system.activities).map(|(k, activity)| (activity - values[k]) / system.units[k]);
        let errors = slopes.chain(rows).chain([self.mean_product(None) / system.cost_unit]);
        errors.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
    }

    /// Newton's step towards products of `target`, corrected for the second-order terms of the predictor.
    fn direction(&self, system: &mut System, target: f64, predictor: Option<&Iterate>) -> Iterate {
        let (count, size) = (system.variables(), self.distances.len());
        let mut aims = vec![[0.0; 2]; size];
        for (k, side) in self.sides() {
            let second_order = predictor.map_or(0.0, |step| SIGNS[side] * step.values[k] * step.pressures[k][side]);
            aims[k][side] = (target - second_order) / self.distances[k][side];
        }
        let force = |system: &System, k: usize| aims[k][0] - aims[k][1] - system.slopes[k];
        let side = |k: usize| match k.checked_sub(count) {
            None => force(system, k),
            Some(row) => self.iterate.values[k] - system.activities[row] + force(system, k) / self.stiffness[k],
        };
        let mut values: Vec<f64> = (0..size).map(side).collect();
        system.solve(&mut values);
        let multipliers = values[count..].to_vec();
        (count..size).for_each(|k| values[k] = (force(system, k) - values[k]) / self.stiffness[k]);
        for (k, side) in self.sides() {
            let pressure = self.iterate.pressures[k][side];
            aims[k][side] -= pressure + pressure / self.distances[k][side] * SIGNS[side] * values[k];
        }
        Iterate { values, pressures: aims, multipliers }
    }

    fn longest_step(&self, direction: &Iterate) -> f64 {
        let rates = self.sides().map(|(k, side)| {
            let primal = -SIGNS[side] * direction.values[k] / self.distances[k][side];
            primal.max(-direction.pressures[k][side] / self.iterate.pressures[k][side])
        });
        1.0 / rates.fold(f64::MIN_POSITIVE, f64::max)
    }

    fn advance(&mut self, system: &System, direction: &Iterate, length: f64) {
        for (k, value) in self.iterate.values.iter_mut().enumerate() {
            *value += length * direction.values[k];
            for (side, sign) in SIGNS.iter().enumerate() {
                self.distances[k][side] += length * sign * direction.values[k];
                self.iterate.pressures[k][side] += length * direction.pressures[k][side];
            }
        }
        self.iterate
            .multipliers
            .iter_mut()
            .zip(&direction.multipliers)
            .for_each(|(value, step)| *value += length * step);
        self.stiffen(system);
    }
}
