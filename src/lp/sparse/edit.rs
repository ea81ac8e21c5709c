//! Changes of the rows and of the basis. They keep the values and the reduced costs consistent; the next solve restores
//! dual feasibility.

use super::kernel::Cause;
use super::{Sparse, Variable};
use crate::game::Trouble;
use crate::game::tolerance::simplex::SMALLEST_BASIS_PIVOT;
use crate::lp::limits::{Limits, Moving, first_to_block};
use crate::lp::program::Program;
use crate::lp::{Basis, Position, numerical};

impl Sparse {
    pub(super) fn append_rows(&mut self, program: &Program, first: usize) {
        for row in first..program.height() {
            let terms = program.row(row).terms;
            let activity = terms.iter().map(|&(column, value)| value * self.variables[column as usize].value).sum();
            self.variables.push(Variable::new(Limits::of(program, program.width() + row), activity));
            self.ticks += 10 + terms.len();
        }
    }

    pub(super) fn remove_rows(&mut self, program: &Program, keep: &[bool]) -> Result<(), Trouble> {
        let width = program.width();
        let stays = |index: usize| index < width || keep[index - width];
        self.kernel.list_rows(program);
        for index in (width..self.variables.len()).filter(|&index| !stays(index)) {
            if !self.kernel.is_basic(index) {
                self.release(program, index, stays)?;
            }
        }
        self.candidates.clear(&mut self.variables);
        self.kernel.retain_rows(program, keep);
        let mut flags = keep.iter();
        self.variables.extract_if(width.., |_| flags.next() == Some(&false)).for_each(drop);
        self.ticks += 3 * keep.len();
        Ok(())
    }

    /// Makes a row that is about to go basic, by a step of the primal method: its activity moves the way that lowers
    /// the costs, until a variable that stays meets a bound.
    fn release(
        &mut self,
        program: &Program,
        entering: usize,
        stays: impl Fn(usize) -> bool + Copy,
    ) -> Result<(), Trouble> {
        if self.kernel.factor().is_worn() {
            self.halt.check()?;
            self.refactor(program);
        }
        while !self.kernel.is_basic(entering) {
            let sign = if self.variables[entering].reduced_cost > 0.0 { -1.0 } else { 1.0 };
            self.kernel.follow(program, &[(entering as u32, 1.0)], Cause::Entering, &mut self.column);
            let rates = self.column.iter().filter(|entry| stays(entry.0 as usize)).map(|&(index, rate)| {
                let variable = &self.variables[index as usize];
                Moving { index: index as usize, limits: &variable.limits, value: variable.value, rate: sign * rate }
            });
            let first = first_to_block(rates).map(|first| (first.index, -first.rate.signum()));
            if !first.is_some_and(|(leaving, direction)| self.try_exchange(program, leaving, direction, entering)) {
                if self.kernel.factor().is_fresh() {
                    return Err(numerical("a row could not be taken out of the basis"));
                }
                self.refactor(program);
            }
        }
        Ok(())
    }

    /// Pivots, with the entering variable's column in `column`, and returns whether the pivot could be trusted.
    fn try_exchange(&mut self, program: &Program, leaving: usize, direction: f64, entering: usize) -> bool {
        self.compute_row(program, leaving);
        let entry = self.agreed_entry(leaving, entering).filter(|entry| entry.abs() > SMALLEST_BASIS_PIVOT);
        entry.inspect(|&entry| self.exchange(program, leaving, direction, entering, entry)).is_some()
    }

    /// Factors the basis anew and corrects the values. Returns whether the basis was regular, and so is still the same.
    pub(super) fn refactor(&mut self, program: &Program) -> bool {
        let is_regular = self.kernel.factorize(program);
        if is_regular {
            self.correct_values(program);
            self.has_stale_costs = true;
        } else {
            self.adopt_kernel(program);
        }
        is_regular
    }

    /// Computes the values and the reduced costs after the kernel has changed by other means than pivots.
    fn adopt_kernel(&mut self, program: &Program) {
        self.candidates.clear(&mut self.variables);
        for (index, variable) in self.variables.iter_mut().enumerate() {
            if self.kernel.is_basic(index) {
                (variable.reduced_cost, variable.direction) = (0.0, 0.0);
            }
        }
        self.correct_values(program);
        self.correct_costs(program);
    }

    /// Takes over a basis as far as it is regular, with its weights if it has any.
    pub(super) fn restore(&mut self, program: &Program, basis: &Basis) {
        self.kernel.list_rows(program);
        let mut weights = basis.weights.iter();
        for (variable, position) in self.variables.iter_mut().zip(basis.positions()) {
            if position == Position::Basic {
                variable.weight = weights.next().map_or(1.0, |&weight| weight.into());
            } else {
                let bound = variable.limits.bound(if position == Position::AtUpper { -1.0 } else { 1.0 });
                variable.value = if bound.is_finite() { bound } else { variable.value };
            }
        }
        let position = |index: usize| basis.columns.get(index).unwrap_or_else(|| &basis.rows[index - program.width()]);
        if self.kernel.move_to(program, |index| *position(index) == Position::Basic) {
            self.adopt_kernel(program);
        } else {
            self.correct_values(program);
        }
        self.ticks += 4 * self.variables.len();
    }
}
