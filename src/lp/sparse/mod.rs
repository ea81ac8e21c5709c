//! A bounded dual simplex method with sparse factors, for LPs whose bounds and rows change between short solves.
//!
//! It starts from wherever the last solve and the edits since have left it, as `limits` explains. Nothing is computed
//! from scratch for a solve: the factors, the values, the reduced costs and the pricing weights all follow the edits.
//! Errors build up that way, so no result is taken unchecked: see `check`.

mod check;
mod edit;
mod elimination;
mod factor;
mod iterate;
mod kernel;
mod lists;
mod markowitz;
mod pricing;
mod triangle;
mod vector;

use iterate::End;
use kernel::Kernel;
use pricing::Candidates;
use vector::Entry;

use super::engine::{Engine, Solution, Stop, solve_in_passes};
use super::limits::Limits;
use super::program::Program;
use super::ratio::RatioTest;
use super::{Basis, Position, Ray, Status};
use crate::game::{Halt, Trouble};

/// Stands for a missing index.
const NONE: u32 = u32::MAX;

/// The ticks for adding an entry of a sparse list to a vector, and for starting on a list, which mispredicts a branch.
const ENTRY_TICKS: usize = 2;
const LIST_TICKS: usize = 12;

/// A column or a row's activity.
#[derive(Clone, Copy, Debug)]
struct Variable {
    limits: Limits,
    value: f64,
    /// Zero for a basic variable. That of a row is its dual.
    reduced_cost: f64,
    /// The reduced cost with its perturbation, which steers the pivots.
    steering_cost: f64,
    /// The squared length of a basic variable's row of the basis's inverse.
    weight: f64,
    /// The way in which it can move: 1 from its lower bound, −1 from its upper bound, 0 if it is fixed or basic.
    direction: f32,
    /// Its place among the candidates to leave the basis, or `NONE`.
    candidate: u32,
}

impl Variable {
    fn new(limits: Limits, value: f64) -> Variable {
        Variable { limits, value, reduced_cost: 0.0, steering_cost: 0.0, weight: 1.0, direction: 0.0, candidate: NONE }
    }

    /// Puts a non-basic variable at a bound, from which it can move in this direction unless it is fixed.
    fn rest_at(&mut self, bound: f64, direction: f64) {
        self.value = bound;
        self.direction = if self.limits.lower == self.limits.upper { 0.0 } else { direction as f32 };
    }
}

#[derive(Debug)]
pub(super) struct Sparse {
    kernel: Kernel,
    /// Numbered as in `Program::range`.
    variables: Vec<Variable>,
    candidates: Candidates,
    ratio_test: RatioTest,
    /// The cost of the current values, during a pass.
    objective: f64,
    /// Whether the reduced costs are to be computed anew before the next pass.
    has_stale_costs: bool,
    /// The leaving variable's row of the tableau, whose first `inverse_entries` belong to rows.
    row: Vec<Entry>,
    inverse_entries: usize,
    /// The entering variable's column of the tableau.
    column: Vec<Entry>,
    /// Changes of non-basic values that the basic values have yet to follow.
    moves: Vec<Entry>,
    /// Scratch space: a sparse list, and one entry for each column.
    changes: Vec<Entry>,
    form: Vec<f64>,
    halt: Halt,
    /// The work so far, without that of the kernel and the ratio test.
    ticks: usize,
}

impl Sparse {
    /// An engine for the program's columns, with zero costs and no rows.
    pub(super) fn new(program: &Program, halt: Halt) -> Sparse {
        let column = |index: usize| Variable::new(Limits::of(program, index), program.bounds()[index].0);
        Sparse {
            kernel: Kernel::new(program.width()),
            variables: (0..program.width()).map(column).collect(),
            candidates: Candidates::default(),
            ratio_test: RatioTest::default(),
            objective: 0.0,
            has_stale_costs: false,
            row: Vec::new(),
            inverse_entries: 0,
            column: Vec::new(),
            moves: Vec::new(),
            changes: Vec::new(),
            form: vec![0.0; program.width()],
            halt,
            ticks: 30 * program.width(),
        }
    }

    fn position(&self, index: usize) -> Position {
        let variable = &self.variables[index];
        if self.kernel.is_basic(index) { Position::Basic } else { variable.limits.position(variable.value) }
    }
}

impl Engine for Sparse {
    fn set_costs(&mut self, program: &Program) -> Result<(), Trouble> {
        self.variables[program.width()..].iter_mut().for_each(|row| row.reduced_cost = 0.0);
        self.has_stale_costs = true;
        self.ticks += program.height();
        Ok(())
    }

    fn set_bounds(&mut self, program: &Program, column: usize) -> Result<(), Trouble> {
        self.variables[column].limits = Limits::of(program, column);
        Ok(())
    }

    fn add_rows(&mut self, program: &Program, first: usize) -> Result<(), Trouble> {
        self.append_rows(program, first);
        Ok(())
    }

    fn retain_rows(&mut self, program: &Program, keep: &[bool]) -> Result<(), Trouble> {
        self.remove_rows(program, keep)
    }

    fn solve(&mut self, program: &Program, stop: Stop, solution: &mut Solution) -> Result<Status, Trouble> {
        self.kernel.list_rows(program);
        solve_in_passes((program, stop), solution, |pass, stop, solution| {
            if self.has_stale_costs {
                self.correct_costs(program);
            }
            self.make_dual_feasible(program, pass);
            match self.iterate(program, pass, stop)? {
                End::Feasible => {
                    self.write_duals(solution);
                    if self.write_values(program, pass, solution)
                        && self.has_accurate_costs(program, pass, &solution.multipliers)
                    {
                        return Ok(self.is_optimal(pass).then_some(Status::Optimal));
                    }
                    self.refactor(program);
                }
                End::Blocked(leaving, violation) => {
                    self.write_ray(leaving, violation.sign, solution);
                    if solution.proves_infeasible(program) {
                        return Ok(Some(Status::Infeasible));
                    }
                    self.refactor(program);
                }
                End::Stopped(status) => {
                    self.write_duals(solution);
                    return Ok(Some(status));
                }
                End::Unstable => self.has_stale_costs = true,
            }
            Ok(None)
        })
    }

    fn basis(&self) -> Option<Basis> {
        let (width, count) = (self.form.len(), self.variables.len());
        let basic = (0..count).filter(|&index| self.kernel.is_basic(index));
        Some(Basis {
            columns: (0..width).map(|index| self.position(index)).collect(),
            rows: (width..count).map(|index| self.position(index)).collect(),
            weights: basic.map(|index| self.variables[index].weight as f32).collect(),
            ..Basis::default()
        })
    }

    fn set_basis(&mut self, program: &Program, basis: &Basis) -> Result<(), Trouble> {
        self.restore(program, basis);
        Ok(())
    }

    fn corner_cone(&mut self, program: &Program) -> Option<Vec<Ray>> {
        self.kernel.list_rows(program);
        self.rays(program)
    }

    fn ticks(&self) -> u64 {
        (self.ticks + self.kernel.ticks() + self.ratio_test.ticks()) as u64
    }
}
