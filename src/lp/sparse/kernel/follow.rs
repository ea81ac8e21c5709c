//! How the basic variables follow the moves of non-basic ones.
//!
//! The factors give the changes of the basic columns. Those of the basic rows are then summed column by column if few
//! columns change, and row by row if many do.

use super::{Cause, Kernel};
use crate::game::tolerance::simplex::FACTOR_NOISE;
use crate::lp::program::Program;
use crate::lp::sparse::vector::Entry;
use crate::lp::sparse::{ENTRY_TICKS, LIST_TICKS, NONE};

impl Kernel {
    /// Lists the changes of the basic variables, the columns first.
    pub(in super::super) fn follow(
        &mut self,
        program: &Program,
        moves: &[Entry],
        cause: Cause,
        changes: &mut Vec<Entry>,
    ) {
        self.follow_in_columns(moves, cause, changes);
        let basic_rows = program.height().min(self.basic_terms / 2);
        let by_rows = program.height() + LIST_TICKS / 2 * basic_rows + self.basic_terms;
        if by_rows < self.column_ticks(program, changes.len() + moves.len()) {
            self.add_rows_by_rows(program, moves, changes);
        } else {
            self.add_activities(moves);
            self.add_activities(changes);
            self.drain_sum(changes);
        }
    }

    /// Gives `visit` each entry of `wanted`, which names basic variables, with that variable's change. Only rows move.
    pub(in super::super) fn follow_at(
        &mut self,
        program: &Program,
        moves: &[Entry],
        wanted: &[Entry],
        scratch: &mut Vec<Entry>,
        mut visit: impl FnMut(Entry, f64),
    ) {
        self.follow_in_columns(moves, Cause::Weights, scratch);
        let (columns, rows) = wanted.split_at(wanted.partition_point(|entry| (entry.0 as usize) < self.width));
        let terms = |entry: &Entry| program.row(entry.0 as usize - self.width).terms;
        let by_rows: usize = rows.iter().map(|entry| LIST_TICKS / 2 + terms(entry).len()).sum();
        scratch.iter().for_each(|&(column, change)| self.spread[column as usize] = change);
        columns.iter().for_each(|&entry| visit(entry, self.spread[entry.0 as usize]));
        if by_rows < self.column_ticks(program, scratch.len()) {
            rows.iter().for_each(|entry| visit(*entry, activity(terms(entry), &self.spread)));
            self.ticks += by_rows;
        } else {
            self.add_activities(scratch);
            rows.iter().for_each(|&entry| visit(entry, self.sum.values_mut()[entry.0 as usize]));
            self.sum.drain_upwards(|_, _, _| {});
        }
        scratch.iter().for_each(|&(column, _)| self.spread[column as usize] = 0.0);
    }

    /// Lists the changes of the basic columns alone.
    pub(in super::super) fn follow_in_columns(&mut self, moves: &[Entry], cause: Cause, changes: &mut Vec<Entry>) {
        for &(variable, change) in moves {
            if variable as usize >= self.width {
                self.factor.side.add(self.pivots[variable as usize], change);
                continue;
            }
            for &(row, value) in self.columns.get(variable) {
                if self.pivots[row as usize] != NONE {
                    self.factor.side.add(self.pivots[row as usize], -value * change);
                }
            }
            self.ticks += LIST_TICKS + ENTRY_TICKS * self.columns.get(variable).len();
        }
        let solved = &mut self.down[cause as usize];
        self.factor.solve(solved, cause == Cause::Entering);
        rename(&solved.entries, &self.column_at, changes);
        self.ticks += ENTRY_TICKS * (moves.len() + changes.len());
    }

    /// An estimate of the ticks for `add_activities` on this many columns, and for reading the sums.
    fn column_ticks(&self, program: &Program, columns: usize) -> usize {
        columns * (LIST_TICKS + 2 * ENTRY_TICKS * program.terms() / self.width.max(1))
    }

    /// Adds to `sum` what the changes of columns do to the rows.
    fn add_activities(&mut self, changes: &[Entry]) {
        for &(column, change) in changes.iter().filter(|entry| (entry.0 as usize) < self.width) {
            let entries = self.columns.get(column);
            self.sum.add_multiple(change, entries);
            self.ticks += LIST_TICKS + ENTRY_TICKS * entries.len();
        }
    }

    /// Appends the changes of the basic rows to those of the basic columns.
    fn add_rows_by_rows(&mut self, program: &Program, moves: &[Entry], changes: &mut Vec<Entry>) {
        let (columns, mut count) = (changes.len(), 0);
        self.basic_rows.resize(program.height(), 0);
        for (row, &pivot) in self.pivots[self.width..].iter().enumerate() {
            self.basic_rows[count] = row as u32;
            count += usize::from(pivot == NONE);
        }
        let moved = moves.iter().copied().filter(|entry| (entry.0 as usize) < self.width);
        moved.clone().chain(changes.iter().copied()).for_each(|(column, change)| self.spread[column as usize] = change);
        changes.resize(columns + count, (0, 0.0));
        let mut end = columns;
        for &row in &self.basic_rows[..count] {
            let change = activity(program.row(row as usize).terms, &self.spread);
            changes[end] = (self.width as u32 + row, change);
            end += usize::from(change.abs() > FACTOR_NOISE);
        }
        changes.truncate(end);
        moved.chain(changes[..columns].iter().copied()).for_each(|(column, _)| self.spread[column as usize] = 0.0);
        self.ticks += program.height() + ENTRY_TICKS * columns + LIST_TICKS / 2 * count + self.basic_terms;
    }
}

/// Lists the entries of a solve under the variables of their pivots, without those that belong to none.
pub(super) fn rename(entries: &[Entry], variables: &[u32], renamed: &mut Vec<Entry>) {
    renamed.resize(entries.len(), (0, 0.0));
    let (places, mut count) = (&mut renamed[..], 0);
    for &(pivot, value) in entries {
        let variable = variables[pivot as usize];
        places[count] = (variable, value);
        count += usize::from(variable != NONE);
    }
    renamed.truncate(count);
}

fn activity(terms: &[Entry], values: &[f64]) -> f64 {
    terms.iter().map(|&(column, value)| value * values[column as usize]).sum()
}
