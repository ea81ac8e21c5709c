//! From a point near the end of the path to the solution itself: the bounds and rows that press on it become equations.
//!
//! Newton's steps start from the path's multipliers and move them as little as they can, so dependent rows keep
//! multipliers of the right sign.

use super::system::{Iterate, System};
use crate::game::interval::Interval;
use crate::game::{Halt, Trouble, tolerance};

/// How often the guess of what is held is corrected in all its flaws, and then in one at a time, which does not cycle.
const CORRECTIONS: [usize; 2] = [4, 12];

/// Newton's steps for one guess. Where rows are linear, they share one factorization and remove its error.
const STEPS: usize = 6;

/// Replaces a point from the path by an exact solution, if it finds one.
pub(super) fn from_path(system: &mut System, iterate: Iterate, halt: &Halt) -> Result<Iterate, Trouble> {
    system.evaluate(&iterate.values, &iterate.multipliers);
    let held = (0..system.ranges.len()).map(|k| pressed_bound(system, &iterate, k)).collect();
    Ok(land(system, &iterate, held, halt)?.unwrap_or(iterate))
}

/// The solution next to a point, if the bounds and rows that the point touches are about those that hold it.
pub(super) fn from_point(system: &mut System, point: &[f64], halt: &Halt) -> Result<Option<Iterate>, Trouble> {
    let multipliers = vec![0.0; system.activities.len()];
    system.evaluate(point, &multipliers);
    let values = [point, &system.activities].concat();
    let touched = |((value, &(lower, upper)), unit): ((&f64, &Interval), &f64)| {
        let near = tolerance::TOUCHING * unit;
        if *value <= lower + near { Some(lower) } else { (*value >= upper - near).then_some(upper) }
    };
    let held = values.iter().zip(&system.ranges).zip(&system.units).map(touched).collect();
    land(system, &Iterate { values, pressures: Vec::new(), multipliers }, held, halt)
}

fn land(
    system: &mut System,
    start: &Iterate,
    mut held: Vec<Option<f64>>,
    halt: &Halt,
) -> Result<Option<Iterate>, Trouble> {
    for round in 0..CORRECTIONS[0] + CORRECTIONS[1] {
        let mut trial = start.clone();
        solve_equations(system, &mut trial, &held, halt)?;
        let before = held.clone();
        let is_solved = correct(system, &trial, &mut held);
        let Some(first) = held.iter().zip(&before).position(|(new, old)| new != old) else {
            return Ok(is_solved.then_some(trial));
        };
        if round >= CORRECTIONS[0] {
            held[first + 1..].copy_from_slice(&before[first + 1..]);
        }
    }
    Ok(None)
}

/// The bound whose pressure is larger than the distance to it.
fn pressed_bound(system: &System, iterate: &Iterate, k: usize) -> Option<f64> {
    let ((lower, upper), unit) = (system.ranges[k], system.units[k]);
    let presses = |&(bound, pressure): &(f64, f64)| {
        lower == upper || pressure * unit / system.cost_unit > (iterate.values[k] - bound).abs() / unit
    };
    let [below, above] = iterate.pressures[k];
    Some(if below > above { (lower, below) } else { (upper, above) }).filter(presses).map(|side| side.0)
}

fn solve_equations(system: &mut System, trial: &mut Iterate, held: &[Option<f64>], halt: &Halt) -> Result<(), Trouble> {
    let count = system.variables();
    let stiffness: Vec<f64> = held.iter().map(|bound| if bound.is_some() { f64::INFINITY } else { 0.0 }).collect();
    trial.values.iter_mut().zip(held).for_each(|(value, bound)| *value = bound.unwrap_or(*value));
    trial.multipliers.iter_mut().zip(&held[count..]).for_each(|(value, side)| *value *= f64::from(side.is_some()));
    for step in 0..STEPS {
        system.evaluate(&trial.values, &trial.multipliers);
        if step == 0 || !system.is_linear() {
            system.factor(trial, &stiffness, halt)?;
        }
        let slopes = held[..count].iter().zip(&system.slopes).map(|(bound, slope)| bound.map_or(-slope, |_| 0.0));
        let rows = held[count..]
            .iter()
            .zip(&system.activities)
            .map(|(side, activity)| side.map_or(0.0, |side| side - activity));
        let mut steps: Vec<f64> = slopes.chain(rows).collect();
        system.solve(&mut steps);
        for (k, step) in steps.into_iter().enumerate().filter(|&(k, _)| held[k].is_some() != (k < count)) {
            *if k < count { &mut trial.values[k] } else { &mut trial.multipliers[k - count] } += step;
        }
    }
    system.evaluate(&trial.values, &trial.multipliers);
    Ok(())
}

/// Holds what is out of range and frees what pulls away from its bound. Returns whether the equations were met.
fn correct(system: &System, trial: &Iterate, held: &mut [Option<f64>]) -> bool {
    let (count, mut is_solved) = (system.variables(), true);
    let largest = system.units[..count].iter().copied().fold(0.0, f64::max);
    for (k, held) in held.iter_mut().enumerate() {
        let ((lower, upper), slope, unit) = (system.ranges[k], system.slopes[k], system.units[k]);
        let value = if k < count { trial.values[k] } else { system.activities[k - count] };
        // A value near zero has the error of the large ones beside it.
        let noise = tolerance::rounding(if k < count { unit.max(largest.min(upper - lower)) } else { unit });
        let is_flat = slope.abs() * unit <= tolerance::rounding(system.cost_unit);
        is_solved &= held.map_or(is_flat, |bound| (value - bound).abs() <= noise);
        match *held {
            Some(bound) if !is_flat && bound != if slope > 0.0 { lower } else { upper } => *held = None,
            None if value < lower - noise => *held = Some(lower),
            None if value > upper + noise => *held = Some(upper),
            _ => {}
        }
    }
    is_solved
}
