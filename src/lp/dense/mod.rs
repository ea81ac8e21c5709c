//! A bounded dual simplex method on a dense tableau, for the tiny LPs that a tree solves by the million.
//!
//! It starts from wherever the last solve and the edits since have left it, as `limits` explains.
//! Errors build up in a tableau, so no result is taken from it unchecked: see `check`.

mod check;
mod edit;
mod iterate;
mod tableau;

use iterate::End;
use tableau::{Place, Tableau};

use super::engine::{Engine, Solution, Stop, solve_in_passes};
use super::limits::{Limits, jitter};
use super::program::Program;
use super::ratio::RatioTest;
use super::{Basis, Position, Ray, Status};
use crate::game::tolerance::simplex::Pass;
use crate::game::{Halt, Trouble};

/// On node LPs with more entries than this in their tableau, the sparse method is the faster one.
pub(super) const LARGEST_TABLEAU: usize = 40_000;

/// The tableau is rebuilt after this many pivots for each one that rebuilding may take, and some for its fixed costs.
/// Rounding errors soon fill the zeros of an old tableau, and make its pivots several times as slow.
const PIVOTS_PER_REBUILD: usize = 3;
const REBUILD_OVERHEAD: usize = 100;

/// What is known of the non-basic variables, slot by slot.
#[derive(Debug)]
struct Slots {
    values: Vec<f64>,
    /// The way in which the variable can move: 1 from its lower bound, −1 from its upper bound, 0 if it is fixed.
    directions: Vec<f64>,
    reduced_costs: Vec<f64>,
    /// The reduced costs with their perturbation, which steer the pivots.
    steering_costs: Vec<f64>,
    /// Fixed numbers between 1 and 2, no two alike, that make the perturbations differ.
    jitter: Vec<f64>,
}

/// What is known of a basic variable.
#[derive(Clone, Copy, Debug)]
struct Line {
    value: f64,
    /// The squared length of its dual edge, or zero if that is still to be computed.
    weight: f64,
}

#[derive(Debug)]
pub(super) struct Dense {
    tableau: Tableau,
    /// By variable.
    limits: Vec<Limits>,
    slots: Slots,
    lines: Vec<Line>,
    ratio_test: RatioTest,
    /// Pivots since the tableau was built from the rows.
    age: usize,
    halt: Halt,
    /// Changes of non-basic values, by slot, that the basic values have yet to follow.
    moves: Vec<(u32, f64)>,
    /// Scratch space with one entry for each column.
    form: Vec<f64>,
    /// Scratch space for `retain_rows` and the ratio test.
    numbers: Vec<u32>,
    /// The work so far, without that of the tableau's pivots and the ratio test.
    ticks: usize,
}

impl Dense {
    /// An engine for the program's columns, with zero costs and no rows.
    pub(super) fn new(program: &Program, halt: Halt) -> Dense {
        let width = program.width();
        let mut tableau = Tableau::default();
        tableau.reset(width);
        let slots = Slots {
            values: program.bounds().iter().map(|bounds| bounds.0).collect(),
            directions: vec![1.0; width],
            reduced_costs: vec![0.0; width],
            steering_costs: vec![0.0; width],
            jitter: (0..width).map(jitter).collect(),
        };
        Dense {
            tableau,
            limits: (0..width).map(|column| Limits::of(program, column)).collect(),
            slots,
            lines: Vec::new(),
            ratio_test: RatioTest::default(),
            age: 0,
            halt,
            moves: Vec::new(),
            form: vec![0.0; width],
            numbers: Vec::new(),
            ticks: 500 + 30 * width,
        }
    }

    fn value(&self, variable: usize) -> f64 {
        match self.tableau.places()[variable] {
            Place::Line(line) => self.lines[line as usize].value,
            Place::Slot(slot) => self.slots.values[slot as usize],
        }
    }

    fn position(&self, variable: usize) -> Position {
        match self.tableau.places()[variable] {
            Place::Line(_) => Position::Basic,
            Place::Slot(_) => self.limits[variable].position(self.value(variable)),
        }
    }

    fn positions(&self) -> Basis {
        let width = self.tableau.width();
        Basis {
            columns: (0..width).map(|column| self.position(column)).collect(),
            rows: (width..self.limits.len()).map(|variable| self.position(variable)).collect(),
            ..Basis::default()
        }
    }
}

impl Engine for Dense {
    fn set_costs(&mut self, program: &Program) -> Result<(), Trouble> {
        self.ticks += program.width() * (4 + program.height().min(program.width()) / 8);
        self.tableau.express((0..).zip(program.costs().iter().copied()), &mut self.slots.reduced_costs);
        Ok(())
    }

    fn set_bounds(&mut self, program: &Program, column: usize) -> Result<(), Trouble> {
        self.limits[column] = Limits::of(program, column);
        Ok(())
    }

    fn add_rows(&mut self, program: &Program, first: usize) -> Result<(), Trouble> {
        (first..program.height()).for_each(|row| self.add_row(program, row));
        Ok(())
    }

    fn retain_rows(&mut self, _program: &Program, keep: &[bool]) -> Result<(), Trouble> {
        self.remove_rows(keep)
    }

    fn solve(&mut self, program: &Program, stop: Stop, solution: &mut Solution) -> Result<Status, Trouble> {
        if self.age > REBUILD_OVERHEAD + PIVOTS_PER_REBUILD * program.width().min(program.height()) {
            self.rebuild(program, &self.positions())?;
        }
        solve_in_passes((program, stop), solution, |pass, stop, solution| {
            self.ticks += 6 * self.limits.len() + program.terms();
            self.make_dual_feasible(program, pass);
            match self.iterate(pass, stop)? {
                End::Feasible => {
                    self.write_values(solution);
                    self.write_duals(solution);
                    if self.is_accurate(program, pass, solution) {
                        return Ok(self.is_dual_feasible(pass).then_some(Status::Optimal));
                    }
                }
                End::Blocked(leaving) => {
                    self.write_ray(leaving, solution);
                    if solution.proves_infeasible(program) {
                        return Ok(Some(Status::Infeasible));
                    }
                }
                End::Stopped(status) => {
                    self.write_duals(solution);
                    return Ok(Some(status));
                }
            }
            self.rebuild(program, &self.positions()).map(|()| None)
        })
    }

    fn basis(&self) -> Option<Basis> {
        Some(self.positions())
    }

    fn set_basis(&mut self, program: &Program, basis: &Basis) -> Result<(), Trouble> {
        self.rebuild(program, basis)
    }

    fn corner_cone(&mut self, program: &Program) -> Option<Vec<Ray>> {
        self.has_accurate_edges(program).then(|| self.rays(program))
    }

    fn ticks(&self) -> u64 {
        (self.ticks + self.tableau.ticks() + self.ratio_test.ticks()) as u64
    }
}
