//! The basis, and the rows and columns of its tableau on demand.
//!
//! Only the *kernel* is factored: the non-basic rows in the basic columns. A basic row's activity follows from the
//! columns, so such a row comes and goes without touching the factors. When it leaves the basis it extends them. When a
//! row enters the basis, its unit column enters the factors, where both belong to no variable until the next
//! factorization drops them. Variables are numbered as in `Program::range`.

mod exchange;
mod follow;

use exchange::Exchange;

use super::elimination::Elimination;
use super::factor::{Factor, Solved};
use super::lists::Lists;
use super::vector::{Entry, Vector};
use super::{ENTRY_TICKS, LIST_TICKS, NONE};
use crate::lp::program::Program;

/// Why non-basic variables move. Solves for one cause tend to be alike in how sparse they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    /// One variable moves by 1, and may then enter the basis.
    Entering,
    Bounds,
    Weights,
}

#[derive(Debug, Default)]
pub(super) struct Kernel {
    width: usize,
    /// The entries of each column in the first `listed` rows, in their order and with their numbers as variables.
    columns: Lists,
    listed: usize,
    /// By variable: the pivot of a basic column or a non-basic row, and otherwise `NONE`.
    pivots: Vec<u32>,
    /// By pivot: the variables of its row and of its column, or `NONE`.
    row_at: Vec<u32>,
    column_at: Vec<u32>,
    factor: Factor,
    /// The exchanges since the last factorization or removal of rows.
    journal: Vec<Exchange>,
    elimination: Elimination,
    /// The last solve of `express`, and the last one for each `Cause`.
    across: Solved,
    down: [Solved; 3],
    /// The terms of all basic rows.
    basic_terms: usize,
    /// Scratch space: by variable, by column, and a list of rows. The first two are zero between calls.
    sum: Vector,
    spread: Vec<f64>,
    basic_rows: Vec<u32>,
    ticks: usize,
}

impl Kernel {
    pub(super) fn new(width: usize) -> Kernel {
        let mut kernel = Kernel { width, pivots: vec![NONE; width], spread: vec![0.0; width], ..Kernel::default() };
        kernel.columns.resize(width);
        kernel.sum.resize(width);
        kernel
    }

    pub(super) fn factor(&self) -> &Factor {
        &self.factor
    }

    pub(super) fn ticks(&self) -> usize {
        self.ticks + self.factor.ticks
    }

    pub(super) fn is_basic(&self, variable: usize) -> bool {
        (variable < self.width) == self.pivots.get(variable).is_some_and(|&pivot| pivot != NONE)
    }

    /// Takes in the program's new rows as basic ones. It must be called between any change of the rows and the next use.
    pub(super) fn list_rows(&mut self, program: &Program) {
        if self.listed == 0 {
            self.columns.reset(self.width, program.rows().flat_map(|row| row.terms).map(|term| term.0));
            self.ticks += 2 * self.width;
        }
        for row in self.listed..program.height() {
            let (variable, terms) = ((program.width() + row) as u32, program.row(row).terms);
            terms.iter().for_each(|&(column, value)| self.columns.push(column, (variable, value)));
            self.ticks += LIST_TICKS + ENTRY_TICKS * terms.len();
            self.basic_terms += if self.is_basic(variable as usize) { terms.len() } else { 0 };
        }
        self.listed = program.height();
        self.pivots.resize(program.width() + program.height(), NONE);
        self.sum.resize(self.pivots.len());
    }

    /// Forgets rows, all of them basic, that the program is about to lose.
    pub(super) fn retain_rows(&mut self, program: &Program, keep: &[bool]) {
        let first = keep.iter().take_while(|keep| **keep).count();
        for row in first..self.listed {
            program.row(row).terms.iter().for_each(|term| self.columns.pop(term.0));
            self.basic_terms -= if self.is_basic(self.width + row) { program.row(row).terms.len() } else { 0 };
            self.ticks += LIST_TICKS + program.row(row).terms.len();
        }
        self.listed = self.listed.min(first);
        self.journal.clear();
        let mut kept = program.width() + first;
        for variable in (kept..self.pivots.len()).filter(|variable| keep[variable - program.width()]) {
            self.pivots[kept] = self.pivots[variable];
            if self.pivots[kept] != NONE {
                self.row_at[self.pivots[kept] as usize] = kept as u32;
            }
            kept += 1;
        }
        self.pivots.truncate(kept);
    }

    /// Factors the kernel anew, and returns whether it was regular. If not, the columns without a pivot have left the
    /// basis, and the rows without one have entered it.
    pub(super) fn factorize(&mut self, program: &Program) -> bool {
        let members = (0..self.pivots.len() as u32).filter(|&variable| self.pivots[variable as usize] != NONE);
        let members: Vec<u32> = members.collect();
        let (columns, rows) = members.split_at(members.partition_point(|&member| (member as usize) < program.width()));
        columns.iter().zip(0..).for_each(|(&column, number)| self.pivots[column as usize] = number);
        let (numbers, mut ticks) = (&self.pivots, 2 * self.pivots.len());
        let entries = rows.iter().map(|&variable| {
            let terms = program.row(variable as usize - program.width()).terms;
            ticks += ENTRY_TICKS * terms.len();
            terms.iter().map(|&(column, value)| (numbers[column as usize], value)).filter(|entry| entry.0 != NONE)
        });
        self.elimination.run(entries, columns.len());
        self.factor.load(&self.elimination, ticks);
        members.iter().for_each(|&member| self.pivots[member as usize] = NONE);
        self.journal.clear();
        self.row_at.clear();
        self.column_at.clear();
        for (pivot, number) in self.elimination.pivots().iter().zip(0..) {
            let (row, column) = (rows[pivot.row as usize], columns[pivot.column as usize]);
            (self.pivots[row as usize], self.pivots[column as usize]) = (number, number);
            self.row_at.push(row);
            self.column_at.push(column);
        }
        let tight = self.row_at.iter().map(|&row| program.row(row as usize - self.width).terms.len());
        self.basic_terms = program.terms() - tight.sum::<usize>();
        2 * self.row_at.len() == members.len()
    }

    /// Writes a form in the columns as one in the non-basic variables. Returns how many are rows, which come first.
    pub(super) fn express(&mut self, program: &Program, terms: &[Entry], form: &mut Vec<Entry>) -> usize {
        for &(column, value) in terms {
            match self.pivots[column as usize] {
                NONE => self.sum.add(column, value),
                pivot => self.factor.side.add(pivot, value),
            }
        }
        self.factor.solve_transposed(&mut self.across);
        follow::rename(&self.across.entries, &self.row_at, form);
        for &(variable, value) in form.iter() {
            let terms = program.row(variable as usize - program.width()).terms;
            self.sum.add_multiple(-value, terms);
            self.ticks += LIST_TICKS + ENTRY_TICKS * terms.len();
        }
        let rows = form.len();
        self.drain_sum(form);
        self.ticks += 2 * ENTRY_TICKS * terms.len();
        rows
    }

    /// Appends the entries of `sum` that belong to variables outside the kernel.
    fn drain_sum(&mut self, entries: &mut Vec<Entry>) {
        self.sum.drain_into(|variable| self.pivots[variable] == NONE, entries);
        self.ticks += 30 + 2 * ENTRY_TICKS * entries.len() + self.pivots.len() / 64;
    }
}
