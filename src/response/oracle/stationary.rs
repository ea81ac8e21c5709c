//! Lands on a point that meets the optimality conditions, by Newton's method on an active set.
//!
//! With linear rows the conditions are linear, so one step solves them and a second removes its rounding. This gives
//! continuous values to machine precision.

use super::duality::{Descent, Tangent};
use super::optimality::Candidate;
use crate::game::tolerance;
use crate::game::tolerance::FLOAT_NOISE;
use crate::game::tolerance::TOUCHING;
use crate::game::tolerance::oracle::SOLVE_NOISE;
use crate::response::program::{Program, Range, clamp};
use crate::response::system::System;

/// Newton's steps where rows are curved.
const CURVED_STEPS: usize = 10;

/// How often the guess of the active set is corrected.
const CORRECTIONS: usize = 8;

/// Dense elimination of more unknowns than this would hold up a time limit.
const MOST_UNKNOWNS: usize = 600;

#[derive(Default)]
pub(super) struct Stationary {
    /// The variables that may move.
    pub(super) moving: Vec<usize>,
    /// The rows that are held, each with the side at which it is.
    pub(super) held: Vec<(usize, f64)>,
    pub(super) point: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    places: Vec<Option<usize>>,
    system: System,
    tangent: Tangent,
}

impl Stationary {
    /// One step on the point and the held rows' multipliers. Returns whether it moved the point by more than noise.
    pub(super) fn step(&mut self, program: &Program) -> bool {
        let (count, places, system) = (self.moving.len(), &mut self.places, &mut self.system);
        places.clear();
        places.resize(program.size(), None);
        system.clear(count + self.held.len(), 1);
        program.gradient(&self.point, &mut self.tangent.slopes, &mut self.tangent.sizes);
        for (place, &j) in self.moving.iter().enumerate() {
            places[j] = Some(place);
            system.add_pair(place, place, program.squares[j]);
            *system.side(place, 0) = -self.tangent.slopes[j];
        }
        let add_products = |system: &mut System, products: &[(u32, u32, f64)], factor: f64| {
            for &(i, j, value) in products {
                if let (Some(i), Some(j)) = (places[i as usize], places[j as usize]) {
                    system.add_pair(i, j, factor * value);
                }
            }
        };
        add_products(system, &program.products, 1.0);
        for (&(index, side), equation) in self.held.iter().zip(count..) {
            let (row, multiplier) = (&program.rows[index], self.multipliers[index]);
            add_products(system, &row.products, -multiplier);
            *system.side(equation, 0) = row.activity(&self.point).0 - side;
            row.slopes(&self.point, |j, slope| {
                if let Some(place) = places[j] {
                    system.add_pair(place, equation, -slope);
                    *system.side(place, 0) += multiplier * slope;
                }
            });
        }
        system.eliminate();
        let changes = system.solution(0);
        self.held.iter().zip(&changes[count..]).for_each(|(&(row, _), change)| self.multipliers[row] += change);
        self.moving.iter().zip(changes).for_each(|(&j, change)| self.point[j] += change);
        self.moving.iter().zip(changes).any(|(&j, change)| change.abs() > FLOAT_NOISE * self.point[j].abs())
    }

    /// Moves the continuous variables from `start` towards a local optimum within the program's own bounds.
    /// The result need not be feasible.
    pub(super) fn polish(&mut self, program: &Program, start: &[f64], multipliers: &[f64]) {
        start.clone_into(&mut self.point);
        multipliers.clone_into(&mut self.multipliers);
        self.guess_active_set(program);
        for _ in 0..CORRECTIONS {
            if self.moving.len() + self.held.len() > MOST_UNKNOWNS {
                return;
            }
            for _ in 0..if program.has_linear_rows { 2 } else { CURVED_STEPS } {
                if !self.step(program) {
                    break;
                }
            }
            if !self.hold_what_is_broken(program) && !self.release_what_pulls_away(program) {
                return;
            }
        }
    }

    fn guess_active_set(&mut self, program: &Program) {
        self.moving.clear();
        for (j, value) in self.point.iter_mut().enumerate().filter(|&(j, _)| !program.integer[j]) {
            let (lower, upper) = program.bounds[j];
            let near = TOUCHING * value.abs().max((upper - lower).min(1.0));
            match *value {
                inside if inside <= lower + near => *value = lower,
                inside if inside >= upper - near => *value = upper,
                _ => self.moving.push(j),
            }
        }
        self.held.clear();
        for (index, row) in program.rows.iter().enumerate() {
            let ((activity, size), multiplier) = (row.activity(&self.point), self.multipliers[index]);
            let is_lower = activity <= row.lower + TOUCHING * size || (multiplier > 0.0 && row.lower.is_finite());
            let is_upper = activity >= row.upper - TOUCHING * size || (multiplier < 0.0 && row.upper.is_finite());
            if row.continuous && (is_lower || is_upper) {
                self.held.push((index, if is_lower { row.lower } else { row.upper }));
            } else {
                self.multipliers[index] = 0.0;
            }
        }
    }

    fn hold_what_is_broken(&mut self, program: &Program) -> bool {
        let (moving, held, point) = (self.moving.len(), self.held.len(), &mut self.point);
        self.moving.retain(|&j| {
            let value = point[j];
            point[j] = clamp(value, program.bounds[j]);
            point[j] == value
        });
        for (index, row) in program.rows.iter().enumerate().filter(|(_, row)| row.continuous) {
            if !program.holds(row, point, SOLVE_NOISE) && self.held.iter().all(|&(held, _)| held != index) {
                self.held.push((index, if row.activity(point).0 < row.lower { row.lower } else { row.upper }));
            }
        }
        (moving, held) != (self.moving.len(), self.held.len())
    }

    /// Releases one row whose multiplier has the wrong sign, or else the variables whose slopes point inwards.
    fn release_what_pulls_away(&mut self, program: &Program) -> bool {
        let is_wrong = |&(index, side): &(usize, f64)| {
            let (row, multiplier) = (&program.rows[index], self.multipliers[index]);
            (multiplier > 0.0 && side != row.lower) || (multiplier < 0.0 && side != row.upper)
        };
        if let Some(place) = self.held.iter().position(is_wrong) {
            self.multipliers[self.held.remove(place).0] = 0.0;
            return true;
        }
        self.descend(program, &program.bounds);
        let moving = self.moving.len();
        for j in (0..program.size()).filter(|&j| !program.integer[j] && self.places[j].is_none()) {
            let (slope, (lower, upper)) = (self.tangent.slopes[j], program.bounds[j]);
            let has_room = if slope > 0.0 { self.point[j] > lower } else { self.point[j] < upper };
            if has_room && slope.abs() > tolerance::rounding(self.tangent.sizes[j]) {
                self.moving.push(j);
            }
        }
        self.moving.len() > moving
    }

    fn descend(&mut self, program: &Program, bounds: &[Range]) -> Descent {
        program.gradient(&self.point, &mut self.tangent.slopes, &mut self.tangent.sizes);
        let rows = program.rows.iter().zip(self.multipliers.iter().copied());
        self.tangent.descent(rows, &self.point, bounds, &program.integer)
    }

    /// Whether the polished point, which must be feasible, is proved no worse than any strategy in the box.
    pub(super) fn is_optimal_in(&mut self, program: &Program, bounds: &[Range]) -> bool {
        if bounds.len() > MOST_UNKNOWNS || self.descend(program, bounds).plain > program.gap {
            return false;
        }
        let (point, multipliers, slopes) = (&self.point[..], &self.multipliers[..], &self.tangent.slopes[..]);
        Candidate { program, point, multipliers, slopes }.is_optimal_in(bounds)
    }
}
