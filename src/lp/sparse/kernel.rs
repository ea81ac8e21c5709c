//! The basis, and the rows and columns of its tableau on demand.
//!
//! Only the *kernel* is factored: the non-basic rows in the basic columns. A basic row's activity follows from the
//! columns, so such a row comes and goes without touching the factors. When it leaves the basis it extends them. When a
//! row enters the basis, its unit column enters the factors, where both belong to no variable until the next
//! factorization drops them. Variables are numbered as in `Program::range`.

use super::NONE;
use super::elimination::Elimination;
use super::factor::{Factor, Solved};
use super::vector::{Entry, Vector};
use crate::lp::program::Program;

/// What it costs to take an entry out of a sum and to use it, in the cost of adding to one.
const RESULT_COST: usize = 4;

#[derive(Debug, Default)]
pub(super) struct Kernel {
    /// The entries of each column in the first `listed` rows, in their order and with their numbers as variables.
    columns: Vec<Vec<Entry>>,
    listed: usize,
    /// By variable: the pivot of a basic column or a non-basic row, and otherwise `NONE`.
    pivots: Vec<u32>,
    /// By pivot: the variables of its row and of its column, or `NONE`.
    row_at: Vec<u32>,
    column_at: Vec<u32>,
    factor: Factor,
    elimination: Elimination,
    /// The solves behind the last `express` and the last `follow`, and one for other uses.
    across: Solved,
    down: Solved,
    spare: Solved,
    /// Scratch space by variable.
    sum: Vector,
    work: usize,
}

impl Kernel {
    pub(super) fn new(width: usize) -> Kernel {
        let mut kernel = Kernel { columns: vec![Vec::new(); width], pivots: vec![NONE; width], ..Kernel::default() };
        kernel.sum.resize(width);
        kernel
    }

    pub(super) fn factor(&self) -> &Factor {
        &self.factor
    }

    /// The entries visited so far.
    pub(super) fn work(&self) -> usize {
        self.work + self.factor.work
    }

    pub(super) fn is_basic(&self, variable: usize) -> bool {
        (variable < self.columns.len()) == self.pivots.get(variable).is_some_and(|&pivot| pivot != NONE)
    }

    /// Takes in the program's new rows as basic ones. It must be called between any change of the rows and the next use.
    pub(super) fn list_rows(&mut self, program: &Program) {
        for row in self.listed..program.height() {
            let (variable, terms) = ((program.width() + row) as u32, program.row(row).terms);
            terms.iter().for_each(|&(column, value)| self.columns[column as usize].push((variable, value)));
            self.work += 2 * terms.len() + 2;
        }
        self.listed = program.height();
        self.pivots.resize(program.width() + program.height(), NONE);
        self.sum.resize(self.pivots.len());
    }

    /// Forgets rows, all of them basic, that the program is about to lose.
    pub(super) fn retain_rows(&mut self, program: &Program, keep: &[bool]) {
        let first = keep.iter().take_while(|keep| **keep).count();
        for row in first..self.listed {
            program.row(row).terms.iter().for_each(|term| _ = self.columns[term.0 as usize].pop());
            self.work += program.row(row).terms.len() + 2;
        }
        self.listed = self.listed.min(first);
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

    /// Chooses the basic variables, however many. `factorize` must follow.
    pub(super) fn choose(&mut self, is_basic: impl Iterator<Item = bool>) {
        for ((variable, pivot), is_basic) in self.pivots.iter_mut().enumerate().zip(is_basic) {
            *pivot = if (variable < self.columns.len()) == is_basic { 0 } else { NONE };
        }
    }

    /// Factors the kernel anew, and returns whether it was regular. If not, the columns without a pivot have left the
    /// basis, and the rows without one have entered it.
    pub(super) fn factorize(&mut self, program: &Program) -> bool {
        let members = (0..self.pivots.len() as u32).filter(|&variable| self.pivots[variable as usize] != NONE);
        let members: Vec<u32> = members.collect();
        let (columns, rows) = members.split_at(members.partition_point(|&member| (member as usize) < program.width()));
        columns.iter().zip(0..).for_each(|(&column, number)| self.pivots[column as usize] = number);
        let (numbers, mut work) = (&self.pivots, self.pivots.len());
        let entries = rows.iter().map(|&variable| {
            let terms = program.row(variable as usize - program.width()).terms;
            work += terms.len();
            terms.iter().map(|&(column, value)| (numbers[column as usize], value)).filter(|entry| entry.0 != NONE)
        });
        self.elimination.run(entries, columns.len());
        self.factor.load(&self.elimination, work);
        members.iter().for_each(|&member| self.pivots[member as usize] = NONE);
        self.row_at.clear();
        self.column_at.clear();
        for (pivot, number) in self.elimination.pivots().iter().zip(0..) {
            let (row, column) = (rows[pivot.row as usize], columns[pivot.column as usize]);
            (self.pivots[row as usize], self.pivots[column as usize]) = (number, number);
            self.row_at.push(row);
            self.column_at.push(column);
        }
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
        form.clear();
        let rows = self.across.entries.iter().map(|&(pivot, value)| (self.row_at[pivot as usize], value));
        form.extend(rows.filter(|entry| entry.0 != NONE));
        for &(variable, value) in form.iter() {
            let terms = program.row(variable as usize - program.width()).terms;
            self.sum.add_multiple(-value, terms);
            self.work += terms.len();
        }
        let rows = form.len();
        self.drain_sum(form);
        self.work += 2 * terms.len();
        rows
    }

    /// How the basic variables change when non-basic ones make these moves.
    pub(super) fn follow(&mut self, moves: &[Entry], changes: &mut Vec<Entry>) {
        self.follow_aside(moves, changes);
        std::mem::swap(&mut self.down, &mut self.spare);
    }

    /// The same, but leaves the last `follow` fit for `exchange`.
    pub(super) fn follow_aside(&mut self, moves: &[Entry], changes: &mut Vec<Entry>) {
        self.follow_in_columns(moves, changes);
        self.add_activities(changes);
        self.drain_sum(changes);
    }

    /// The same, but shows the changes to `read` by variable. `scratch` is overwritten.
    pub(super) fn peek(&mut self, moves: &[Entry], scratch: &mut Vec<Entry>, read: impl FnOnce(&Vector)) {
        self.follow_in_columns(moves, scratch);
        self.add_activities(scratch);
        self.sum.add_multiple(1.0, scratch);
        read(&self.sum);
        self.sum.clear();
    }

    /// How the basic columns change when one non-basic variable moves.
    pub(super) fn edge(&mut self, step: Entry, changes: &mut Vec<Entry>) {
        self.follow_in_columns(&[step], changes);
        self.sum.clear();
    }

    /// Lists the changes of the basic columns, and leaves in `sum` what the moves themselves add to the basic rows.
    fn follow_in_columns(&mut self, moves: &[Entry], changes: &mut Vec<Entry>) {
        self.load_moves(moves);
        self.factor.solve(&mut self.spare);
        changes.clear();
        let columns = self.spare.entries.iter().map(|&(pivot, value)| (self.column_at[pivot as usize], value));
        changes.extend(columns.filter(|entry| entry.0 != NONE));
    }

    fn add_activities(&mut self, changes: &[Entry]) {
        for &(column, change) in changes {
            self.sum.add_multiple(change, &self.columns[column as usize]);
            self.work += RESULT_COST + self.columns[column as usize].len();
        }
    }

    fn load_moves(&mut self, moves: &[Entry]) {
        for &(variable, change) in moves {
            let Some(entries) = self.columns.get(variable as usize) else {
                self.factor.side.add(self.pivots[variable as usize], change);
                continue;
            };
            for &(row, value) in entries {
                match self.pivots[row as usize] {
                    NONE => self.sum.add(row, value * change),
                    pivot => self.factor.side.add(pivot, -value * change),
                }
            }
            self.work += 2 * entries.len();
        }
        self.work += moves.len();
    }

    /// Appends the entries of `sum` that belong to variables outside the kernel.
    fn drain_sum(&mut self, entries: &mut Vec<Entry>) {
        self.sum.drain_upwards(|_, variable, value| {
            if self.pivots[variable as usize] == NONE {
                entries.push((variable, value));
            }
        });
        self.work += RESULT_COST * entries.len() + self.pivots.len() / 64;
    }

    /// Changes the basis. The last `express` was of the leaving variable, the last `follow` was of a unit move of the
    /// entering one, and `entry` is where these two meet in the tableau.
    pub(super) fn exchange(&mut self, leaving: usize, entering: usize, entry: f64) {
        let new = if leaving < self.columns.len() {
            let old = std::mem::replace(&mut self.pivots[leaving], NONE);
            self.column_at[old as usize] = NONE;
            self.row_at.push(NONE);
            self.factor.replace(old, &self.across, &self.down, entry)
        } else {
            self.pivots[leaving] = self.factor.extend(&self.across, &self.down, entry);
            self.row_at.push(leaving as u32);
            self.pivots[leaving]
        };
        if entering < self.columns.len() {
            self.pivots[entering] = new;
            self.column_at.push(entering as u32);
        } else {
            self.row_at[std::mem::replace(&mut self.pivots[entering], NONE) as usize] = NONE;
            self.column_at.push(NONE);
        }
    }
}
