//! The iterations of the dual simplex method.

use super::tableau::{dot, sum_pairs};
use super::{Dense, Pass};
use crate::game::Trouble;
use crate::game::tolerance::simplex::SMALLEST_PIVOT;
use crate::lp::engine::Stop;
use crate::lp::program::Program;
use crate::lp::ratio::{Eligible, Violation};
use crate::lp::{Status, numerical};

/// A pass that takes more iterations than this for each column and row is stalling.
const ITERATIONS_PER_VARIABLE: usize = 20;

const ITERATIONS_BETWEEN_POLLS: usize = 32;

/// When more than one in this many non-basic values move, the basic ones are computed anew.
const RECOMPUTE_RATIO: usize = 4;

pub(super) enum End {
    /// All basic variables are within their bounds.
    Feasible,
    /// No move of the non-basic variables brings this one within its bounds.
    Blocked(Leaving),
    /// Before the optimum, above the cutoff or out of iterations.
    Stopped(Status),
}

/// A basic variable that is outside its bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leaving {
    pub(super) line: usize,
    pub(super) violation: Violation,
}

impl Dense {
    /// Puts each non-basic variable at the bound that its reduced cost prefers, and perturbs that cost.
    pub(super) fn make_dual_feasible(&mut self, program: &Program, pass: &Pass) {
        let slots = &mut self.slots;
        for (slot, &variable) in self.tableau.nonbasic().iter().enumerate() {
            let (limits, cost, old) = (&self.limits[variable as usize], slots.reduced_costs[slot], slots.values[slot]);
            let (value, direction) = limits.preferred_bound(program, variable as usize, cost, old, pass);
            if value != old {
                slots.values[slot] = value;
                self.moves.push((slot as u32, value - old));
            }
            slots.directions[slot] = if limits.lower == limits.upper { 0.0 } else { direction };
            slots.steering_costs[slot] = cost + direction * pass.perturbation * slots.jitter[slot];
        }
        self.follow_moves();
    }

    pub(super) fn is_dual_feasible(&self, pass: &Pass) -> bool {
        let mut costs = self.slots.reduced_costs.iter().zip(&self.slots.directions);
        costs.all(|(cost, direction)| cost * direction >= -pass.optimality)
    }

    pub(super) fn iterate(&mut self, pass: &Pass, stop: &mut Stop) -> Result<End, Trouble> {
        let threshold = stop.threshold();
        for iteration in 1..=ITERATIONS_PER_VARIABLE * (self.limits.len() + 1) {
            if iteration % ITERATIONS_BETWEEN_POLLS == 0 {
                self.halt.check()?;
            }
            let Some(leaving) = self.choose_leaving(pass) else {
                return Ok(End::Feasible);
            };
            if threshold < f64::INFINITY && dot(&self.slots.reduced_costs, &self.slots.values) > threshold {
                return Ok(End::Stopped(Status::CutOff));
            }
            let Some(slot) = self.choose_entering(leaving, pass) else {
                return Ok(End::Blocked(leaving));
            };
            if !stop.take_iteration() {
                return Ok(End::Stopped(Status::Unfinished));
            }
            self.flip_passed();
            self.step(leaving, slot);
        }
        Err(numerical("the dense simplex method stalled"))
    }

    /// Steepest-edge pricing. The tableau holds the edges, so their lengths need no recurrence; they are computed only
    /// for variables that compete, and without the fixed variables, which cannot help.
    fn choose_leaving(&mut self, pass: &Pass) -> Option<Leaving> {
        let (mut best, mut best_score) = (None, 0.0);
        for (index, (line, &variable)) in self.lines.iter_mut().zip(self.tableau.basic()).enumerate() {
            let limits = &self.limits[variable as usize];
            let violation = limits.excess(line.value);
            // A weight is at least 1, so the second test spares computing one that cannot win.
            if violation > limits.tolerance * pass.leniency && violation * violation > best_score {
                if line.weight == 0.0 {
                    self.ticks += 10 + self.tableau.width() / 2;
                    let square = |entry: f64, direction: f64| (entry * direction) * (entry * direction);
                    line.weight = 1.0 + sum_pairs(self.tableau.line(index), &self.slots.directions, square);
                }
                if violation * violation > best_score * line.weight {
                    best_score = violation * violation / line.weight;
                    best = Some(Leaving { line: index, violation: Violation::of(limits, line.value, pass.leniency) });
                }
            }
        }
        best
    }

    /// The slot of the entering variable; `None` if all of them together cannot mend the violation.
    fn choose_entering(&mut self, leaving: Leaving, pass: &Pass) -> Option<usize> {
        let (form, slots) = (self.tableau.line(leaving.line), &self.slots);
        // The slots are gathered first and without branches, since their signs cannot be foreseen.
        self.numbers.resize(form.len(), 0);
        let mut count = 0;
        for (slot, (entry, direction)) in form.iter().zip(&slots.directions).enumerate() {
            self.numbers[count] = slot as u32;
            count += usize::from(leaving.violation.sign * entry * direction > SMALLEST_PIVOT);
        }
        let eligible = self.numbers[..count].iter().map(|&index| {
            let slot = index as usize;
            Eligible { index, size: form[slot].abs(), cost: slots.steering_costs[slot] * slots.directions[slot] }
        });
        let range = |slot: u32| self.limits[self.tableau.nonbasic()[slot as usize] as usize].range();
        self.ratio_test.choose(eligible, range, leaving.violation, pass)
    }

    /// Flips the variables whose breakpoints the step passes.
    fn flip_passed(&mut self) {
        for slot in self.ratio_test.passed() {
            let (index, slots) = (slot as usize, &mut self.slots);
            slots.directions[index] *= -1.0;
            let value = self.limits[self.tableau.nonbasic()[index] as usize].bound(slots.directions[index]);
            self.moves.push((slot, value - std::mem::replace(&mut slots.values[index], value)));
        }
        self.follow_moves();
    }

    /// Brings the basic values up to date with `moves`.
    pub(super) fn follow_moves(&mut self) {
        if self.moves.len() * RECOMPUTE_RATIO > self.tableau.width() {
            self.recompute_values();
        } else if !self.moves.is_empty() {
            for (index, line) in self.lines.iter_mut().enumerate() {
                let form = self.tableau.line(index);
                line.value += self.moves.iter().map(|&(slot, change)| form[slot as usize] * change).sum::<f64>();
            }
        }
        self.ticks += self.moves.len().min(self.tableau.width() / RECOMPUTE_RATIO) * self.lines.len();
        self.moves.clear();
    }

    pub(super) fn recompute_values(&mut self) {
        for (index, line) in self.lines.iter_mut().enumerate() {
            line.value = dot(self.tableau.line(index), &self.slots.values);
        }
    }

    fn step(&mut self, leaving: Leaving, slot: usize) {
        let limits = self.limits[self.tableau.basic()[leaving.line] as usize];
        // Harris's test may pick a cost that is slightly on the wrong side, and the step must not go backwards.
        if self.slots.steering_costs[slot] * self.slots.directions[slot] < 0.0 {
            self.slots.steering_costs[slot] = 0.0;
        }
        self.exchange(leaving.line, slot, limits.bound(leaving.violation.sign));
        self.tableau.follow_pivot(&mut self.slots.steering_costs);
        self.slots.directions[slot] = if limits.lower == limits.upper { 0.0 } else { leaving.violation.sign };
    }

    /// Pivots, with the variable that leaves the basis going to `target`.
    pub(super) fn exchange(&mut self, line: usize, slot: usize, target: f64) {
        let change = (target - self.lines[line].value) / self.tableau.entry(line, slot);
        self.tableau.pivot(line, slot);
        self.tableau.follow_pivot(&mut self.slots.reduced_costs);
        for &(index, entry) in self.tableau.touched() {
            let other = &mut self.lines[index as usize];
            (other.value, other.weight) = (other.value + entry * change, 0.0);
        }
        self.lines[line].value = std::mem::replace(&mut self.slots.values[slot], target) + change;
        self.lines[line].weight = 0.0;
        self.age += 1;
        self.ticks += 100 + 3 * self.limits.len();
    }
}
