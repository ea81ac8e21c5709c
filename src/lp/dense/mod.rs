//! A bounded dual simplex method on a dense tableau, for the small LPs that a tree solves by the million.
//!
//! Every column has two finite bounds, and every row's activity has two that follow from them. So any basis becomes
//! dual feasible once each non-basic variable sits at the bound that its reduced cost prefers, and the dual method
//! can start from wherever the last solve and the edits since have left it.
//!
//! Errors build up in a tableau, so no result is taken from it unchecked: see `check`.

mod check;
mod edit;
mod iterate;
mod ratio;
mod tableau;

use iterate::End;
use ratio::RatioTest;
use tableau::{Place, Tableau};

use super::engine::{Engine, Solution};
use super::program::Program;
use super::{Basis, Position, Ray, Status, numerical};
use crate::game::tolerance::simplex::{FEASIBILITY, PASSES, PRECISION, Pass, SCALED_FEASIBILITY};
use crate::game::{Halt, Trouble};

/// On node LPs of this size the method is still about twice as fast as HiGHS, but its tableau takes 32 MB.
const LARGEST_TABLEAU: usize = 4_000_000;

/// The tableau is rebuilt after this many pivots for each one that rebuilding may take, and some for its fixed costs.
/// Rounding errors soon fill the zeros of an old tableau, and make its pivots several times as slow.
const PIVOTS_PER_REBUILD: usize = 3;
const REBUILD_OVERHEAD: usize = 100;

/// Whether an LP of this size is better solved here than by HiGHS.
pub(super) fn suits(width: usize, height: usize) -> bool {
    width * height <= LARGEST_TABLEAU
}

/// Whether a tableau of this many entries loses to sparse algebra on this many terms, where a solve takes many pivots.
pub(super) fn is_wasteful(entries: usize, terms: usize) -> bool {
    entries > 120_000.max(20 * terms)
}

#[derive(Clone, Copy, Debug)]
struct Limits {
    lower: f64,
    upper: f64,
    tolerance: f64,
}

impl Limits {
    fn of(program: &Program, variable: usize) -> Limits {
        let (lower, upper) = program.range(variable);
        let size = |bound: f64| if bound.is_finite() { bound.abs() } else { 0.0 };
        let tolerance = (FEASIBILITY * program.factor(variable)).clamp(SCALED_FEASIBILITY.0, SCALED_FEASIBILITY.1);
        Limits { lower, upper, tolerance: tolerance + PRECISION * size(lower).max(size(upper)) }
    }

    fn is_nearer_upper(&self, value: f64) -> bool {
        value - self.lower > self.upper - value
    }
}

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
    /// Scratch space for `retain_rows`.
    numbers: Vec<u32>,
}

impl Dense {
    /// An engine for the program's columns, with zero costs and no rows.
    pub(super) fn new(program: &Program, halt: Halt) -> Dense {
        const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
        let width = program.width();
        let mut tableau = Tableau::default();
        tableau.reset(width);
        let slots = Slots {
            values: program.bounds().iter().map(|bounds| bounds.0).collect(),
            directions: vec![1.0; width],
            reduced_costs: vec![0.0; width],
            steering_costs: vec![0.0; width],
            jitter: (0..width).map(|slot| 1.0 + (slot as f64 * GOLDEN_RATIO).fract()).collect(),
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
            Place::Slot(_) if self.limits[variable].is_nearer_upper(self.value(variable)) => Position::AtUpper,
            Place::Slot(_) => Position::AtLower,
        }
    }

    fn positions(&self) -> Basis {
        let width = self.tableau.width();
        Basis {
            columns: (0..width).map(|column| self.position(column)).collect(),
            rows: (width..self.limits.len()).map(|variable| self.position(variable)).collect(),
        }
    }
}

impl Engine for Dense {
    fn set_costs(&mut self, program: &Program) -> Result<(), Trouble> {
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

    fn retain_rows(&mut self, keep: &[bool]) -> Result<(), Trouble> {
        self.remove_rows(keep)
    }

    fn solve(&mut self, program: &Program, mut cutoff: f64, solution: &mut Solution) -> Result<Status, Trouble> {
        if self.age > REBUILD_OVERHEAD + PIVOTS_PER_REBUILD * program.width().min(program.height()) {
            self.rebuild(program, &self.positions())?;
        }
        for pass in &PASSES {
            self.make_dual_feasible(program, pass);
            match self.iterate(pass, cutoff)? {
                End::Feasible => {
                    self.write_values(solution);
                    self.write_duals(solution);
                    if !self.is_accurate(program, pass, solution) {
                        self.rebuild(program, &self.positions())?;
                    } else if self.is_dual_feasible(pass) {
                        return Ok(Status::Optimal);
                    }
                }
                End::Blocked(leaving) => {
                    self.write_ray(leaving, solution);
                    if solution.proves_infeasible(program) {
                        return Ok(Status::Infeasible);
                    }
                    self.rebuild(program, &self.positions())?;
                }
                End::AboveCutoff => {
                    self.write_duals(solution);
                    if solution.proves_above(program, cutoff) {
                        return Ok(Status::CutOff);
                    }
                    cutoff = f64::INFINITY;
                }
            }
        }
        Err(numerical("the dense simplex method lost its accuracy"))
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
}
