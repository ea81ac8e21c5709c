//! The one implementation of `Lp`: it keeps the program, chooses an engine for it, and replaces one that fails.

use super::dense::Dense;
use super::engine::{Engine, Solution, Stop};
use super::first_order::FirstOrder;
use super::program::Program;
use super::sparse::Sparse;
use super::{Basis, Lp, Position, Ray, RowView, Solver, Status, cone, numerical};
use crate::game::{Trouble, fault};

/// After a built-in method fails, the back end gets this many solves: the next LPs are likely to be as hard.
const SOLVES_AFTER_FAILURE: u32 = 16;

/// Work is counted in ticks of about a nanosecond, and reported in units of this many.
const TICKS_PER_UNIT: u64 = 100;

/// The ticks of a call, and those for each column, row or term that is copied or scaled.
const CALL_TICKS: u64 = 10;
const ENTRY_TICKS: u64 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Dense,
    Sparse,
    FirstOrder,
    Backend,
}

pub(super) struct Managed {
    solver: Solver,
    program: Program,
    /// Made at the next solve if it is missing.
    engine: Option<Box<dyn Engine>>,
    /// That of the last engine.
    method: Method,
    /// How many of the program's rows the engine has. A back end takes many at once far faster than one by one.
    rows_told: usize,
    /// The solves left until the built-in methods are tried again.
    suspension: u32,
    may_be_inexact: bool,
    /// Where the next engine starts.
    hint: Option<Basis>,
    solution: Solution,
    /// The work done here and by past engines.
    ticks: u64,
}

impl Managed {
    pub(super) fn new(solver: Solver, bounds: &[(f64, f64)]) -> Managed {
        Managed {
            solver,
            program: Program::new(bounds),
            engine: None,
            method: Method::Dense,
            rows_told: 0,
            suspension: 0,
            may_be_inexact: false,
            hint: None,
            solution: Solution::default(),
            ticks: 0,
        }
    }

    #[cfg(test)]
    pub(super) fn method(&self) -> Method {
        self.method
    }

    fn charge(&mut self, entries: usize) {
        self.ticks += CALL_TICKS + ENTRY_TICKS * entries as u64;
    }

    fn drop_engine(&mut self) {
        self.ticks += self.engine.take().map_or(0, |engine| engine.ticks());
    }

    fn tell_engine(&mut self, change: impl FnOnce(&mut dyn Engine, &Program) -> Result<(), Trouble>) {
        if self.engine.as_deref_mut().is_some_and(|engine| change(engine, &self.program).is_err()) {
            self.drop_engine();
        }
    }

    /// Hands the engine its new rows, or retires it if the program now wants another method.
    fn update_engine(&mut self) {
        let method = self.wanted_method();
        if std::mem::replace(&mut self.method, method) != method && self.engine.is_some() {
            self.hint = self.engine.as_ref().and_then(|engine| engine.basis());
            self.drop_engine();
        }
        self.tell_rows();
    }

    fn tell_rows(&mut self) {
        let first = std::mem::replace(&mut self.rows_told, self.program.height());
        if first < self.rows_told {
            self.tell_engine(|engine, program| engine.add_rows(program, first));
        }
    }

    fn wanted_method(&self) -> Method {
        // An LP whose size hovers around the limit must not change hands at every solve.
        let margin = if self.method == Method::Dense { 1 } else { 2 };
        let entries = self.program.width() * self.program.height();
        match self.solver.is_built_in && self.suspension == 0 {
            _ if self.program.width() == 0 => Method::Dense,
            true if self.may_be_inexact => Method::FirstOrder,
            true if entries * margin < self.solver.largest_tableau => Method::Dense,
            true => Method::Sparse,
            false => Method::Backend,
        }
    }

    fn start_engine(&mut self) -> Result<Box<dyn Engine>, Trouble> {
        let (program, halt) = (&self.program, self.solver.halt.clone());
        let mut engine: Box<dyn Engine> = match self.method {
            Method::Dense => Box::new(Dense::new(program, halt)),
            Method::Sparse => Box::new(Sparse::new(program, halt)),
            Method::FirstOrder => Box::new(FirstOrder::new(program, halt)),
            Method::Backend => self.solver.engine(program.bounds())?,
        };
        engine.set_costs(program)?;
        engine.add_rows(program, 0)?;
        if let Some(basis) = self.hint.take() {
            engine.set_basis(program, &self.fitted(basis))?;
        }
        Ok(engine)
    }

    /// The basis at the program's size. The rows that it does not know are basic.
    fn fitted(&self, mut basis: Basis) -> Basis {
        basis.columns.resize(self.program.width(), Position::AtLower);
        basis.rows.resize(self.program.height(), Position::Basic);
        basis
    }

    fn attempt(&mut self, stop: Stop) -> Result<Status, Trouble> {
        self.update_engine();
        let engine = self.engine.take().map_or_else(|| self.start_engine(), Ok)?;
        let status = self.engine.insert(engine).solve(&self.program, stop, &mut self.solution);
        if matches!(status, Err(Trouble::Numerical(_))) {
            self.drop_engine();
        }
        status
    }

    fn solve_scaled(&mut self, stop: Stop) -> Result<Status, Trouble> {
        if self.program.is_contradictory() {
            for (multiplier, row) in self.solution.multipliers.iter_mut().zip(self.program.rows()) {
                let sign = if row.lower > row.upper.min(0.0) { 1.0 } else { -1.0 };
                *multiplier = if row.is_contradictory() { sign } else { 0.0 };
            }
            return Ok(Status::Infeasible);
        }
        self.suspension = self.suspension.saturating_sub(1);
        match self.attempt(stop) {
            Err(Trouble::Numerical(reason)) => {
                tracing::debug!(reason, method = ?self.method, "solving an LP again from scratch");
                self.suspension = SOLVES_AFTER_FAILURE;
                self.attempt(stop)
            }
            result => result,
        }
    }
}

impl Lp for Managed {
    fn set_costs(&mut self, costs: &[f64]) {
        self.charge(costs.len());
        self.program.set_costs(costs);
        self.tell_engine(|engine, program| engine.set_costs(program));
    }

    fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        self.charge(0);
        if self.program.set_bounds(column, lower, upper) {
            self.tell_engine(|engine, program| engine.set_bounds(program, column));
        }
    }

    fn add_row(&mut self, row: RowView<'_>) {
        self.charge(10 + 2 * row.terms.len());
        self.program.add_row(row);
    }

    fn retain_rows(&mut self, keep: &[bool]) {
        if keep.contains(&false) {
            self.charge(2 * keep.len());
            self.update_engine();
            if let Some(hint) = &mut self.hint {
                hint.retain_rows(keep);
            }
            self.tell_engine(|engine, program| engine.retain_rows(program, keep));
            self.program.retain_rows(keep);
            self.rows_told = self.program.height();
        }
    }

    fn solve_within(&mut self, cutoff: f64, most_iterations: u64) -> Result<Status, Trouble> {
        fault::strike()?;
        self.solver.halt.check()?;
        self.charge(50 + self.program.width() + self.program.height());
        self.solution.values.resize(self.program.width(), 0.0);
        self.solution.multipliers.resize(self.program.height(), 0.0);
        let status =
            self.solve_scaled(Stop { cutoff: cutoff * self.program.cost_factor(), iterations: most_iterations })?;
        match status {
            Status::Optimal | Status::Inexact => self.program.unscale_values(&mut self.solution.values),
            Status::Infeasible | Status::CutOff => self.charge(2 * self.program.width() + self.program.terms() / 4),
            Status::Unfinished => {}
        }
        let weight = if status == Status::Infeasible { 1.0 } else { 1.0 / self.program.cost_factor() };
        self.program.unscale_multipliers(&mut self.solution.multipliers, weight);
        Ok(status)
    }

    fn allow_inexact(&mut self, is_allowed: bool) {
        self.may_be_inexact = is_allowed;
    }

    fn values(&self) -> &[f64] {
        &self.solution.values
    }

    fn multipliers(&self) -> &[f64] {
        &self.solution.multipliers
    }

    fn corner_cone(&mut self) -> Result<Vec<Ray>, Trouble> {
        self.tell_rows();
        let missing = || numerical("an LP has no basis");
        let engine = self.engine.as_mut().ok_or_else(missing)?;
        let mut rays = match engine.corner_cone(&self.program) {
            Some(rays) => rays,
            None => cone::of_basis(&self.program, &engine.basis().ok_or_else(missing)?, &self.solver.halt)?,
        };
        rays.iter_mut().for_each(|ray| self.program.unscale_ray(ray));
        self.charge(rays.iter().map(|ray| 30 + 2 * ray.direction.len()).sum());
        Ok(rays)
    }

    fn basis(&self) -> Basis {
        let basis = self.engine.as_ref().map_or_else(|| self.hint.clone(), |engine| engine.basis());
        self.fitted(basis.unwrap_or_default())
    }

    fn set_basis(&mut self, basis: &Basis) {
        self.charge(self.program.width() + self.program.height());
        self.update_engine();
        let basis = self.fitted(basis.clone());
        self.tell_engine(|engine, program| engine.set_basis(program, &basis));
        self.hint = self.engine.is_none().then_some(basis);
    }

    fn restores_quickly(&self) -> bool {
        self.method != Method::Dense
    }

    fn work(&self) -> u64 {
        (self.ticks + self.engine.as_ref().map_or(0, |engine| engine.ticks())) / TICKS_PER_UNIT
    }
}
