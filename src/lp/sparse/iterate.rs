//! The iterations of the dual simplex method.

use super::Sparse;
use super::kernel::Cause;
use crate::game::Trouble;
use crate::game::tolerance::simplex::{PIVOT_DISAGREEMENT, Pass, SMALLEST_PIVOT};
use crate::lp::engine::Stop;
use crate::lp::limits::jitter;
use crate::lp::program::Program;
use crate::lp::ratio::{Eligible, Violation};
use crate::lp::{Status, numerical};

/// A pass that takes more iterations than this for each column and row is stalling.
const ITERATIONS_PER_VARIABLE: usize = 20;

const ITERATIONS_BETWEEN_POLLS: usize = 16;

/// The ticks of a pivot however sparse, and those for each entry of its row and its column.
const PIVOT_TICKS: usize = 300;
const VARIABLE_TICKS: usize = 6;

pub(super) enum End {
    /// All basic variables are within their bounds.
    Feasible,
    /// No move of the non-basic variables brings this one, whose row is in `row`, within its bounds.
    Blocked(usize, Violation),
    /// Before the optimum, above the cutoff or out of iterations.
    Stopped(Status),
    /// Even new factors give no pivot that can be trusted.
    Unstable,
}

impl Sparse {
    /// Puts each non-basic variable at the bound that its reduced cost prefers, perturbs that cost, and finds the basic
    /// variables that are outside their bounds.
    pub(super) fn make_dual_feasible(&mut self, program: &Program, pass: &Pass) {
        self.candidates.clear(&mut self.variables);
        self.candidates.leniency = pass.leniency;
        let mut objective = 0.0;
        for (index, variable) in self.variables.iter_mut().enumerate() {
            if self.kernel.is_basic(index) {
                self.candidates.note(index, variable);
                continue;
            }
            let (cost, old) = (variable.reduced_cost, variable.value);
            let (value, direction) = variable.limits.preferred_bound(program, index, cost, old, pass);
            if value != old {
                self.moves.push((index as u32, value - old));
            }
            variable.rest_at(value, direction);
            variable.steering_cost = cost + direction * pass.perturbation * jitter(index);
            objective += cost * value;
        }
        self.objective = objective;
        self.ticks += 3 * self.variables.len();
        self.follow_moves(program);
    }

    pub(super) fn iterate(&mut self, program: &Program, pass: &Pass, stop: &mut Stop) -> Result<End, Trouble> {
        for iteration in 1..=ITERATIONS_PER_VARIABLE * (self.variables.len() + 1) {
            if iteration % ITERATIONS_BETWEEN_POLLS == 0 {
                self.halt.check()?;
            }
            if self.kernel.factor().is_worn() {
                self.refactor_within(program, pass);
            }
            let Some((leaving, violation)) = self.choose_leaving(program) else {
                return Ok(End::Feasible);
            };
            if self.objective > stop.threshold() {
                return Ok(End::Stopped(Status::CutOff));
            }
            let Some(entering) = self.choose_entering(violation, pass) else {
                return Ok(End::Blocked(leaving, violation));
            };
            if !stop.take_iteration() {
                return Ok(End::Stopped(Status::Unfinished));
            }
            self.kernel.follow(program, &[(entering as u32, 1.0)], Cause::Entering, &mut self.column);
            match self.agreed_entry(leaving, entering) {
                Some(entry) => self.step(program, leaving, violation, entering, entry),
                None if self.kernel.factor().is_fresh() => return Ok(End::Unstable),
                None => self.refactor_within(program, pass),
            }
        }
        Err(numerical("the sparse simplex method stalled"))
    }

    /// Factors the basis anew in the middle of a pass, which starts over if the basis had to be repaired.
    fn refactor_within(&mut self, program: &Program, pass: &Pass) {
        if !self.refactor(program) {
            self.make_dual_feasible(program, pass);
        }
    }

    fn choose_entering(&mut self, violation: Violation, pass: &Pass) -> Option<usize> {
        let variables = &self.variables;
        // The entries are gathered first and without branches, since their signs cannot be foreseen.
        self.changes.resize(self.row.len(), (0, 0.0));
        let mut count = 0;
        for &(index, entry) in &self.row {
            let size = violation.sign * entry * f64::from(variables[index as usize].direction);
            self.changes[count] = (index, size);
            count += usize::from(size > SMALLEST_PIVOT);
        }
        let eligible = self.changes[..count].iter().map(|&(index, size)| {
            let variable = &variables[index as usize];
            Eligible { index, size, cost: variable.steering_cost * f64::from(variable.direction) }
        });
        let range = |index: u32| variables[index as usize].limits.range();
        self.ratio_test.choose(eligible, range, violation, pass)
    }

    /// The pivot, unless `row` and `column`, which were computed apart, disagree about it.
    pub(super) fn agreed_entry(&self, leaving: usize, entering: usize) -> Option<f64> {
        let find = |entries: &[(u32, f64)], index| entries.iter().find(|entry| entry.0 as usize == index).copied();
        let (across, down) = (find(&self.row, entering)?.1, find(&self.column, leaving)?.1);
        ((across - down).abs() <= PIVOT_DISAGREEMENT * down.abs()).then_some(down)
    }

    fn step(&mut self, program: &Program, leaving: usize, violation: Violation, entering: usize, entry: f64) {
        for index in self.ratio_test.passed() {
            let variable = &mut self.variables[index as usize];
            let (old, direction) = (variable.value, -f64::from(variable.direction));
            variable.rest_at(variable.limits.bound(direction), direction);
            self.moves.push((index, variable.value - old));
            self.objective += variable.reduced_cost * (variable.value - old);
        }
        self.follow_moves(program);
        // Harris's test may pick a cost that is slightly on the wrong side, and the step must not go backwards.
        let variable = &mut self.variables[entering];
        if variable.steering_cost * f64::from(variable.direction) < 0.0 {
            variable.steering_cost = 0.0;
        }
        self.exchange(program, leaving, violation.sign, entering, entry);
    }

    /// Brings the basic values up to date with `moves`.
    pub(super) fn follow_moves(&mut self, program: &Program) {
        if self.moves.is_empty() {
            return;
        }
        self.kernel.follow(program, &self.moves, Cause::Bounds, &mut self.changes);
        self.moves.clear();
        for &(index, change) in &self.changes {
            let variable = &mut self.variables[index as usize];
            variable.value += change;
            self.candidates.note(index as usize, variable);
        }
        self.ticks += VARIABLE_TICKS * self.changes.len();
    }

    /// Pivots on this entry of `row` and `column`. The leaving variable goes to its lower bound if `direction` is 1, and
    /// to its upper bound if it is −1.
    pub(super) fn exchange(&mut self, program: &Program, leaving: usize, direction: f64, entering: usize, entry: f64) {
        self.update_weights(program, leaving, entering, entry);
        let (old, new) = (self.variables[leaving], self.variables[entering]);
        let target = Some(old.limits.bound(direction)).filter(|bound| bound.is_finite()).unwrap_or(old.value);
        let change = (target - old.value) / entry;
        for &(index, rate) in &self.column {
            let variable = &mut self.variables[index as usize];
            variable.value += rate * change;
            self.candidates.note(index as usize, variable);
        }
        let (reduced_step, steering_step) = (new.reduced_cost / entry, new.steering_cost / entry);
        for &(index, rate) in &self.row {
            let variable = &mut self.variables[index as usize];
            variable.reduced_cost -= reduced_step * rate;
            variable.steering_cost -= steering_step * rate;
        }
        self.objective += new.reduced_cost * change;

        let variable = &mut self.variables[leaving];
        variable.rest_at(target, direction);
        (variable.reduced_cost, variable.steering_cost) = (reduced_step, steering_step);
        self.candidates.dismiss(variable);
        let variable = &mut self.variables[entering];
        (variable.value, variable.reduced_cost, variable.direction) = (new.value + change, 0.0, 0.0);
        self.candidates.note(entering, variable);
        self.kernel.exchange(program, leaving, entering, entry);
        self.ticks += PIVOT_TICKS + VARIABLE_TICKS * (self.row.len() + self.column.len());
    }
}
