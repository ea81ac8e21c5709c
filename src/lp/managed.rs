//! The one implementation of `Lp`: it keeps the program, chooses an engine for it, and replaces one that fails.

use super::dense::{self, Dense};
use super::engine::{Engine, Solution};
use super::program::Program;
use super::{Basis, Lp, Position, Ray, RowView, Solver, Status, cone, numerical};
use crate::game::{Trouble, fault};

/// After the dense method fails, the back end gets this many solves: the next LPs are likely to be as hard.
const SOLVES_AFTER_FAILURE: u32 = 16;

pub(super) struct Managed {
    solver: Solver,
    program: Program,
    /// Made at the next solve if it is missing.
    engine: Option<Box<dyn Engine>>,
    /// How many of the program's rows the engine has. A back end takes many at once far faster than one by one.
    rows_told: usize,
    is_dense: bool,
    /// The solves left until the dense method is tried again.
    suspension: u32,
    /// Where the next engine starts.
    hint: Option<Basis>,
    solution: Solution,
}

impl Managed {
    pub(super) fn new(solver: Solver, bounds: &[(f64, f64)]) -> Managed {
        let (program, solution) = (Program::new(bounds), Solution::default());
        Managed { solver, program, engine: None, rows_told: 0, is_dense: false, suspension: 0, hint: None, solution }
    }

    #[cfg(test)]
    pub(super) fn is_dense(&self) -> bool {
        self.is_dense
    }

    fn tell_engine(&mut self, change: impl FnOnce(&mut dyn Engine, &Program) -> Result<(), Trouble>) {
        if self.engine.as_deref_mut().is_some_and(|engine| change(engine, &self.program).is_err()) {
            self.engine = None;
        }
    }

    fn tell_rows(&mut self) {
        let first = std::mem::replace(&mut self.rows_told, self.program.height());
        if first < self.rows_told {
            self.tell_engine(|engine, program| engine.add_rows(program, first));
        }
    }

    fn wants_dense(&self) -> bool {
        // An LP whose size hovers around the limit must not change hands at every solve.
        let margin = if self.is_dense || self.engine.is_none() { 1 } else { 2 };
        let fits = dense::suits(self.program.width(), self.program.height() * margin)
            && !(self.solver.is_full
                && dense::is_wasteful(self.program.width() * self.program.height() * margin, self.program.terms()));
        self.program.width() == 0 || (self.solver.dense && self.suspension == 0 && fits)
    }

    fn retire_engine(&mut self) {
        if let Some(engine) = self.engine.take() {
            self.hint = engine.basis();
        }
    }

    fn start_engine(&mut self) -> Result<Box<dyn Engine>, Trouble> {
        let program = &self.program;
        let mut engine: Box<dyn Engine> = match self.is_dense {
            true => Box::new(Dense::new(program, self.solver.halt.clone())),
            false => self.solver.engine(program.bounds())?,
        };
        engine.set_costs(program)?;
        engine.add_rows(program, 0)?;
        if let Some(mut basis) = self.hint.take() {
            basis.rows.resize(program.height(), Position::Basic);
            engine.set_basis(program, &basis)?;
        }
        Ok(engine)
    }

    fn attempt(&mut self, cutoff: f64) -> Result<Status, Trouble> {
        let dense = self.wants_dense();
        if dense != self.is_dense {
            self.retire_engine();
            self.is_dense = dense;
        }
        self.tell_rows();
        let mut engine = self.engine.take().map_or_else(|| self.start_engine(), Ok)?;
        let status = engine.solve(&self.program, cutoff, &mut self.solution);
        if !matches!(status, Err(Trouble::Numerical(_))) {
            self.engine = Some(engine);
        }
        status
    }

    fn solve_scaled(&mut self, cutoff: f64) -> Result<Status, Trouble> {
        if self.program.is_contradictory() {
            for (multiplier, row) in self.solution.multipliers.iter_mut().zip(self.program.rows()) {
                let sign = if row.lower > row.upper.min(0.0) { 1.0 } else { -1.0 };
                *multiplier = if row.is_contradictory() { sign } else { 0.0 };
            }
            return Ok(Status::Infeasible);
        }
        self.suspension = self.suspension.saturating_sub(1);
        match self.attempt(cutoff) {
            Err(Trouble::Numerical(reason)) => {
                tracing::debug!(reason, dense = self.is_dense, "solving an LP again from scratch");
                self.suspension = SOLVES_AFTER_FAILURE;
                self.attempt(cutoff)
            }
            result => result,
        }
    }
}

impl Lp for Managed {
    fn set_costs(&mut self, costs: &[f64]) {
        self.program.set_costs(costs);
        self.tell_engine(|engine, program| engine.set_costs(program));
    }

    fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        if self.program.set_bounds(column, lower, upper) {
            self.tell_engine(|engine, program| engine.set_bounds(program, column));
        }
    }

    fn add_row(&mut self, row: RowView<'_>) {
        if self.is_dense && !dense::suits(self.program.width(), self.program.height() + 1) {
            self.retire_engine();
        }
        self.program.add_row(row);
        if self.is_dense {
            self.tell_rows();
        }
    }

    fn retain_rows(&mut self, keep: &[bool]) {
        if keep.contains(&false) {
            self.hint = None;
            self.tell_rows();
            self.program.retain_rows(keep);
            self.rows_told = self.program.height();
            self.tell_engine(|engine, _| engine.retain_rows(keep));
        }
    }

    fn solve(&mut self, cutoff: f64) -> Result<Status, Trouble> {
        fault::strike()?;
        self.solver.halt.check()?;
        self.solution.values.resize(self.program.width(), 0.0);
        self.solution.multipliers.resize(self.program.height(), 0.0);
        let status = self.solve_scaled(cutoff * self.program.cost_factor())?;
        if status == Status::Optimal {
            self.program.unscale_values(&mut self.solution.values);
        }
        let weight = if status == Status::Infeasible { 1.0 } else { 1.0 / self.program.cost_factor() };
        self.program.unscale_multipliers(&mut self.solution.multipliers, weight);
        Ok(status)
    }

    fn values(&self) -> &[f64] {
        &self.solution.values
    }

    fn multipliers(&self) -> &[f64] {
        &self.solution.multipliers
    }

    fn corner_cone(&mut self) -> Result<Vec<Ray>, Trouble> {
        let missing = || numerical("an LP has no basis");
        let engine = self.engine.as_mut().ok_or_else(missing)?;
        let mut rays = match engine.corner_cone(&self.program) {
            Some(rays) => rays,
            None => cone::of_basis(&self.program, &engine.basis().ok_or_else(missing)?, &self.solver.halt)?,
        };
        rays.iter_mut().for_each(|ray| self.program.unscale_ray(ray));
        Ok(rays)
    }
}
