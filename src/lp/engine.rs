//! What an LP method must do to stand behind `Lp`.

use super::program::Program;
use super::{Basis, Ray, SafeBound, Status};
use crate::game::Trouble;
use crate::game::tolerance::simplex::{CUTOFF_MARGIN, PASSES, Pass};

/// An LP method that follows the changes of a scaled `Program`. After an error it is thrown away.
pub(super) trait Engine {
    fn set_costs(&mut self, program: &Program) -> Result<(), Trouble>;
    fn set_bounds(&mut self, program: &Program, column: usize) -> Result<(), Trouble>;
    /// Takes over the program's rows from `first` on.
    fn add_rows(&mut self, program: &Program, first: usize) -> Result<(), Trouble>;
    /// The program still has the rows that are to go.
    fn retain_rows(&mut self, program: &Program, keep: &[bool]) -> Result<(), Trouble>;
    /// The program is not contradictory. `Infeasible` and `CutOff` must have passed `Solution`'s checks.
    fn solve(&mut self, program: &Program, stop: Stop, solution: &mut Solution) -> Result<Status, Trouble>;
    fn basis(&self) -> Option<Basis>;
    /// A basis of the program's size. It may be singular, and may have too many or too few basic variables.
    fn set_basis(&mut self, _program: &Program, _basis: &Basis) -> Result<(), Trouble> {
        Ok(())
    }
    /// The corner cone, if the engine has it at hand.
    fn corner_cone(&mut self, _program: &Program) -> Option<Vec<Ray>> {
        None
    }
    /// The work so far, counted in ticks of about a nanosecond.
    fn ticks(&self) -> u64;
}

/// Runs a simplex code with ever stricter tolerances, until a pass ends with a status that stands. A pass has checked an
/// `Optimal` or `Infeasible` itself, and has written the multipliers for any other status.
pub(super) fn solve_in_passes(
    (program, mut stop): (&Program, Stop),
    solution: &mut Solution,
    mut run: impl FnMut(&Pass, &mut Stop, &mut Solution) -> Result<Option<Status>, Trouble>,
) -> Result<Status, Trouble> {
    for pass in &PASSES {
        match run(pass, &mut stop, solution)? {
            Some(Status::CutOff) if !solution.proves_above(program, stop.cutoff) => stop.cutoff = f64::INFINITY,
            Some(status) => return Ok(status),
            None => {}
        }
    }
    Err(super::numerical("the simplex method lost its accuracy"))
}

/// An estimate of the ticks that a back end takes for a solve with this many pivots, the edits before it included.
pub(super) fn backend_ticks(program: &Program, pivots: u64) -> u64 {
    let (variables, terms) = ((program.width() + program.height()) as u64, program.terms() as u64);
    120_000 + 150 * variables + 50 * terms + pivots * (5_000 + 8 * variables + 2 * terms)
}

/// When a solve may end before the optimum.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stop {
    pub(super) cutoff: f64,
    /// The pivots that are left.
    pub(super) iterations: u64,
}

impl Stop {
    /// The objective above which a proof of `CutOff` is worth trying.
    pub(super) fn threshold(&self) -> f64 {
        self.cutoff + CUTOFF_MARGIN * (1.0 + self.cutoff.abs())
    }

    /// Counts a pivot, if one is left.
    pub(super) fn take_iteration(&mut self) -> bool {
        self.iterations.checked_sub(1).map(|left| self.iterations = left).is_some()
    }
}

/// Where an engine leaves its result. Both lists have the program's size before a solve.
#[derive(Debug, Default)]
pub(super) struct Solution {
    pub(super) values: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    safe: SafeBound,
}

impl Solution {
    pub(super) fn proves_infeasible(&mut self, program: &Program) -> bool {
        self.safe.compute(&[], program.bounds(), program.rows(), &self.multipliers) > 0.0
    }

    pub(super) fn proves_above(&mut self, program: &Program, cutoff: f64) -> bool {
        self.safe.compute(program.costs(), program.bounds(), program.rows(), &self.multipliers) > cutoff
    }

    /// `Infeasible` if the multipliers prove it.
    pub(super) fn confirm_infeasible(&mut self, program: &Program) -> Result<Status, Trouble> {
        let proved = self.proves_infeasible(program);
        proved.then_some(Status::Infeasible).ok_or_else(|| super::numerical("an LP seems infeasible, without proof"))
    }
}
