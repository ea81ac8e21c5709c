//! Changes of the rows and of the basis. They keep the tableau and the values consistent; the next solve restores
//! dual feasibility.

use super::tableau::{Place, dot};
use super::{Dense, Line};
use crate::game::Trouble;
use crate::game::tolerance::simplex::SMALLEST_BASIS_PIVOT;
use crate::lp::engine::Engine;
use crate::lp::limits::{Limits, Moving, first_to_block};
use crate::lp::program::Program;
use crate::lp::{Basis, Position, numerical};

impl Dense {
    pub(super) fn add_row(&mut self, program: &Program, row: usize) {
        self.tableau.express(program.row(row).terms.iter().copied(), &mut self.form);
        self.tableau.push_line(&self.form);
        self.ticks += 40 + program.width() * (8 + program.row(row).terms.len().min(program.height())) / 8;
        self.lines.push(Line { value: dot(&self.form, &self.slots.values), weight: 0.0 });
        self.limits.push(Limits::of(program, program.width() + row));
    }

    pub(super) fn remove_rows(&mut self, keep: &[bool]) -> Result<(), Trouble> {
        let width = self.tableau.width();
        let stays = |variable: usize| variable < width || keep[variable - width];
        for variable in (width..self.limits.len()).filter(|&variable| !stays(variable)) {
            if let Place::Slot(slot) = self.tableau.places()[variable] {
                self.release(slot as usize, stays)?;
            }
        }
        for line in (0..self.lines.len()).rev() {
            if !stays(self.tableau.basic()[line] as usize) {
                self.tableau.swap_remove_line(line);
                self.lines.swap_remove(line);
            }
        }
        self.numbers.clear();
        let mut kept = 0;
        for variable in 0..self.limits.len() {
            self.numbers.push(kept as u32);
            self.limits[kept] = self.limits[variable];
            kept += usize::from(stays(variable));
        }
        self.limits.truncate(kept);
        self.ticks += 5 * self.numbers.len();
        self.tableau.renumber(&self.numbers);
        Ok(())
    }

    /// Makes a row that is about to go basic, by a step of the primal method: its activity moves the way that lowers
    /// the costs, until a variable that stays meets a bound.
    fn release(&mut self, slot: usize, stays: impl Fn(usize) -> bool) -> Result<(), Trouble> {
        let sign = if self.slots.reduced_costs[slot] > 0.0 { -1.0 } else { 1.0 };
        let basic = self.tableau.basic().iter().enumerate().filter(|(_, variable)| stays(**variable as usize));
        let moving = basic.map(|(index, &variable)| Moving {
            index,
            limits: &self.limits[variable as usize],
            value: self.lines[index].value,
            rate: sign * self.tableau.entry(index, slot),
        });
        let first = first_to_block(moving).ok_or_else(|| numerical("a row could not be taken out of the basis"))?;
        self.exchange(first.index, slot, first.limits.bound(-first.rate));
        Ok(())
    }

    /// Computes the tableau of a basis from the rows, as far as the basis is regular. The non-basic rows come in one
    /// by one, the shortest first, so that most pivots change few lines.
    pub(super) fn rebuild(&mut self, program: &Program, basis: &Basis) -> Result<(), Trouble> {
        let width = program.width();
        let mut order: Vec<usize> = (0..program.height()).collect();
        order.sort_by_key(|&row| (basis.rows[row] == Position::Basic, program.row(row).terms.len()));
        self.tableau.reset(width);
        self.lines.clear();
        self.limits.truncate(width);
        for (line, &row) in order.iter().enumerate() {
            self.add_row(program, row);
            if basis.rows[row] != Position::Basic {
                self.pivot_on_basic_column(line, basis);
            }
        }
        self.numbers.clear();
        self.numbers.extend((0..width).chain(order.iter().map(|row| width + row)).map(|number| number as u32));
        self.tableau.renumber(&self.numbers);
        (width..self.limits.len()).for_each(|variable| self.limits[variable] = Limits::of(program, variable));
        for (value, &variable) in self.slots.values.iter_mut().zip(self.tableau.nonbasic()) {
            let (limits, variable) = (&self.limits[variable as usize], variable as usize);
            let position = variable.checked_sub(width).map_or_else(|| basis.columns[variable], |row| basis.rows[row]);
            let bound = if position == Position::AtUpper { limits.upper } else { limits.lower };
            *value = if bound.is_finite() { bound } else { 0.0 };
        }
        self.recompute_values();
        self.age = 0;
        self.set_costs(program)
    }

    fn pivot_on_basic_column(&mut self, line: usize, basis: &Basis) {
        let (mut best, mut largest) = (None, SMALLEST_BASIS_PIVOT);
        for (slot, (entry, &variable)) in self.tableau.line(line).iter().zip(self.tableau.nonbasic()).enumerate() {
            if entry.abs() >= largest && basis.columns.get(variable as usize) == Some(&Position::Basic) {
                (best, largest) = (Some(slot), entry.abs());
            }
        }
        best.into_iter().for_each(|slot| self.tableau.pivot(line, slot));
    }
}
