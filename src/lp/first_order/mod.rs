//! A first-order method, for LPs on which the simplex method takes thousands of pivots in each node.
//!
//! A solve takes a few dozen steps from where the last one ended, each of which costs two products with the matrix. Its point
//! is only near an optimum, but any multipliers give a safe bound. So a tree on these solves proves as much as one on exact
//! solves does, with more nodes that are far cheaper.

mod matrix;
mod pdhg;
mod scaled;

use pdhg::{Measures, Pdhg};
use scaled::Scaled;

use super::engine::{Engine, Solution, Stop};
use super::program::Program;
use super::{Basis, Position, Status};
use crate::game::{Halt, Trouble};

/// A solve ends once its error is this share of the gap from its bound to the cutoff. The next round of cuts, or the next node,
/// goes on from there.
const TOLERATED_SHARE: f64 = 0.1;

/// From this run of steps on, it is content with the second share.
const USUAL_RUNS: u32 = 6;
const LATE_TOLERATED_SHARE: f64 = 1.5;
const MOST_RUNS: u32 = 25;

/// With no cutoff, those are shares of this part of the bound.
const PART_OF_BOUND: f64 = 0.02;

pub(super) struct FirstOrder {
    /// Where the last solve ended.
    values: Vec<f32>,
    multipliers: Vec<f32>,
    halt: Halt,
    ticks: u64,
}

impl FirstOrder {
    /// An engine for the program's columns, with no rows.
    pub(super) fn new(program: &Program, halt: Halt) -> FirstOrder {
        FirstOrder { values: vec![0.0; program.width()], multipliers: Vec::new(), halt, ticks: 0 }
    }

    fn take_over(&mut self, pdhg: &Pdhg<'_>, solution: &mut Solution) {
        pdhg.write(&mut self.values, &mut self.multipliers);
        solution.values.iter_mut().zip(&self.values).for_each(|(to, &from)| *to = from.into());
        solution.multipliers.iter_mut().zip(&self.multipliers).for_each(|(to, &from)| *to = from.into());
    }
}

impl Engine for FirstOrder {
    fn set_costs(&mut self, _: &Program) -> Result<(), Trouble> {
        Ok(())
    }

    fn set_bounds(&mut self, _: &Program, _: usize) -> Result<(), Trouble> {
        Ok(())
    }

    fn add_rows(&mut self, program: &Program, _: usize) -> Result<(), Trouble> {
        self.multipliers.resize(program.height(), 0.0);
        Ok(())
    }

    fn retain_rows(&mut self, _: &Program, keep: &[bool]) -> Result<(), Trouble> {
        let mut keep = keep.iter();
        self.multipliers.retain(|_| keep.next() == Some(&true));
        Ok(())
    }

    fn solve(&mut self, program: &Program, stop: Stop, solution: &mut Solution) -> Result<Status, Trouble> {
        let scaled = Scaled::new(program);
        let mut pdhg = Pdhg::new(&scaled, &self.values, &self.multipliers);
        self.ticks += scaled.set_up_ticks();
        for run in 1..=MOST_RUNS {
            self.halt.check()?;
            let Measures { bound, error } = pdhg.run();
            self.ticks += pdhg.ticks_per_run();
            if !(bound.is_finite() && error.is_finite()) {
                return Err(super::numerical("the first-order method has overflowed"));
            } else if bound > stop.threshold() {
                self.take_over(&pdhg, solution);
                if solution.proves_above(program, stop.cutoff) {
                    return Ok(Status::CutOff);
                }
            }
            let gap = if stop.cutoff.is_finite() { stop.cutoff - bound } else { PART_OF_BOUND * bound.abs() };
            if error <= gap * if run < USUAL_RUNS { TOLERATED_SHARE } else { LATE_TOLERATED_SHARE } {
                break;
            }
        }
        self.take_over(&pdhg, solution);
        // Where no point exists, the multipliers grow along a ray. A cutoff would have been passed on the way.
        let is_infeasible = stop.cutoff.is_infinite() && solution.proves_infeasible(program);
        Ok(if is_infeasible { Status::Infeasible } else { Status::Inexact })
    }

    fn basis(&self) -> Option<Basis> {
        let position = |&multiplier: &f32| if multiplier == 0.0 { Position::Basic } else { Position::AtLower };
        let rows = self.multipliers.iter().map(position).collect();
        Some(Basis { rows, values: self.values.clone(), multipliers: self.multipliers.clone(), ..Basis::default() })
    }

    fn set_basis(&mut self, program: &Program, basis: &Basis) -> Result<(), Trouble> {
        if basis.values.len() == program.width() {
            self.values.clone_from(&basis.values);
            self.multipliers.clone_from(&basis.multipliers);
            self.multipliers.resize(program.height(), 0.0);
        }
        Ok(())
    }

    fn ticks(&self) -> u64 {
        self.ticks
    }
}
