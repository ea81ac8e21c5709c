//! The triangular factors `L·U` of a square matrix, with Forrest and Tomlin's update.
//!
//! Rows and columns are numbered by their pivots, so both factors are triangular as they stand. An update only ever
//! appends a pivot, with one row of `L` and one column of `U`. A pivot that it replaces is *retired*: its reciprocal
//! becomes zero, which hides its row and its column of `U` from every solve without a search for their entries.
//!
//! A solve that is likely to reach few pivots visits just those. Any other *streams* through all entries in one loop,
//! which is several times as fast for each pivot, because it has no branch to mispredict.

use super::elimination::{Element, Elimination};
use super::triangle::Triangle;
use super::vector::{Entry, Vector};
use super::{ENTRY_TICKS, LIST_TICKS};

/// Rounding errors grow with the updates, however cheap these are.
const MOST_UPDATES: usize = 400;

/// The weight of the last solve in the forecast of how many pivots the next one of its kind reaches.
const FORECAST_WEIGHT: f64 = 0.15;

/// What it takes to undo an update.
#[derive(Clone, Copy, Debug)]
struct Update {
    /// The lengths of the two factors, and the overhead, before it.
    lower: usize,
    upper: usize,
    overhead: usize,
    /// The pivot that it retired, with its reciprocal.
    retired: Option<Entry>,
}

/// The result of the last solve of one kind.
#[derive(Debug, Default)]
pub(super) struct Solved {
    pub(super) entries: Vec<Entry>,
    /// The vector after the first of the two factors, from which an update is made.
    halfway: Vec<Entry>,
    /// The usual share of the pivots that such a solve reaches.
    density: f64,
}

#[derive(Debug, Default)]
pub(super) struct Factor {
    /// Its diagonal is all ones.
    lower: Triangle,
    upper: Triangle,
    /// Those of the diagonal of `upper`.
    reciprocals: Vec<f64>,
    /// The right-hand side of the next solve, which leaves it zero.
    pub(super) side: Vector,
    updates: Vec<Update>,
    /// The ticks of a streaming solve before the first update.
    original_ticks: usize,
    /// The ticks of the last factorization, and those that solves have since spent on the updates.
    price: usize,
    overhead: usize,
    pub(super) ticks: usize,
}

impl Factor {
    /// Takes over new factors. `other_ticks` is what a factorization costs beside the elimination.
    pub(super) fn load(&mut self, elimination: &Elimination, other_ticks: usize) {
        self.reciprocals.clear();
        self.reciprocals.extend(elimination.pivots().iter().map(|pivot| 1.0 / pivot.value));
        self.lower.load(elimination.lower());
        self.upper.load(elimination.upper());
        self.side.resize(self.reciprocals.len());
        self.updates.clear();
        self.original_ticks = self.streaming_ticks();
        (self.price, self.overhead) = (other_ticks + elimination.ticks(), 0);
        self.ticks += self.price;
    }

    pub(super) fn is_fresh(&self) -> bool {
        self.updates.is_empty()
    }

    /// Whether the updates have cost as much as a new factorization will.
    pub(super) fn is_worn(&self) -> bool {
        self.overhead > self.price || self.updates.len() >= MOST_UPDATES
    }

    fn streaming_ticks(&self) -> usize {
        3 * self.reciprocals.len() + 3 * (self.lower.elements.len() + self.upper.elements.len()) / 2
    }

    /// The ticks of a solve that visits every pivot in both factors.
    fn visiting_ticks(&self) -> usize {
        2 * LIST_TICKS * self.reciprocals.len() + ENTRY_TICKS * (self.lower.elements.len() + self.upper.elements.len())
    }

    fn should_stream(&self, solved: &Solved) -> bool {
        solved.density * self.visiting_ticks() as f64 > self.streaming_ticks() as f64
    }

    /// Solves `L·U·x = side`. Only a solve that `is_for_update` can go into `replace` or `extend`.
    pub(super) fn solve(&mut self, solved: &mut Solved, is_for_update: bool) {
        let (streams, size, reciprocals) = (self.should_stream(solved), self.reciprocals.len(), &self.reciprocals[..]);
        if streams {
            let values = self.side.values_mut();
            for &Element { row, column, value } in &self.lower.elements {
                values[row as usize] -= value * values[column as usize];
            }
            if is_for_update {
                self.side
                    .gather(|pivot, value| if reciprocals[pivot] == 0.0 { 0.0 } else { value }, &mut solved.halfway);
            }
            let values = self.side.values_mut();
            for &Element { row, column, value } in self.upper.elements.iter().rev() {
                values[row as usize] -= value * reciprocals[column as usize] * values[column as usize];
            }
            self.side.gather(|pivot, value| value * reciprocals[pivot], &mut solved.entries);
            self.side.wipe();
        } else {
            let (lower, upper) = (self.lower.by_columns(size), self.upper.by_columns(size));
            solved.halfway.clear();
            solved.entries.clear();
            self.side.drain_upwards(|side, pivot, value| {
                side.add_multiple(-value, lower.get(pivot));
                if reciprocals[pivot as usize] != 0.0 {
                    solved.halfway.push((pivot, value));
                }
            });
            self.side.add_multiple(1.0, &solved.halfway);
            self.side.drain_downwards(|side, pivot, value| {
                let value = value * reciprocals[pivot as usize];
                if value != 0.0 {
                    side.add_multiple(-value, upper.get(pivot));
                    solved.entries.push((pivot, value));
                }
            });
        }
        self.charge(solved, streams);
    }

    /// Solves `y·L·U = side`.
    pub(super) fn solve_transposed(&mut self, solved: &mut Solved) {
        let (streams, size, reciprocals) = (self.should_stream(solved), self.reciprocals.len(), &self.reciprocals[..]);
        if streams {
            let values = self.side.values_mut();
            for &Element { row, column, value } in &self.upper.elements {
                values[column as usize] -= value * reciprocals[row as usize] * values[row as usize];
            }
            values.iter_mut().zip(reciprocals).for_each(|(value, reciprocal)| *value *= reciprocal);
            self.side.gather(|_, value| value, &mut solved.halfway);
            let values = self.side.values_mut();
            for &Element { row, column, value } in self.lower.elements.iter().rev() {
                values[column as usize] -= value * values[row as usize];
            }
            self.side.gather(|_, value| value, &mut solved.entries);
            self.side.wipe();
        } else {
            let (lower, upper) = (self.lower.by_rows(size), self.upper.by_rows(size));
            solved.halfway.clear();
            solved.entries.clear();
            self.side.drain_upwards(|side, pivot, value| {
                let value = value * reciprocals[pivot as usize];
                if value != 0.0 {
                    side.add_multiple(-value, upper.get(pivot));
                    solved.halfway.push((pivot, value));
                }
            });
            self.side.add_multiple(1.0, &solved.halfway);
            self.side.drain_downwards(|side, pivot, value| {
                side.add_multiple(-value, lower.get(pivot));
                solved.entries.push((pivot, value));
            });
        }
        self.charge(solved, streams);
    }

    fn charge(&mut self, solved: &mut Solved, has_streamed: bool) {
        let (density, full) =
            (solved.entries.len() as f64 / self.reciprocals.len().max(1) as f64, self.streaming_ticks());
        solved.density += FORECAST_WEIGHT * (density - solved.density);
        let ticks = if has_streamed { full } else { (density * self.visiting_ticks() as f64) as usize };
        self.ticks += 30 + ticks + self.reciprocals.len() / 64;
        self.overhead += ticks * (full - self.original_ticks) / full.max(1);
    }

    /// Replaces the column of the pivot `old`, and returns the number of the new column. `row` is the transposed solve
    /// of that pivot's unit vector, `column` the solve of *minus* the new column, and `entry` its value at `old`.
    pub(super) fn replace(&mut self, old: u32, row: &Solved, column: &Solved, entry: f64) -> u32 {
        let reciprocal = std::mem::take(&mut self.reciprocals[old as usize]);
        self.append(Some((old, reciprocal)), row, column, entry)
    }

    /// Adds a row and a column, and returns their number. `row` is the transposed solve of the new row, `column` the
    /// solve of *minus* the new column, and `entry` the Schur complement of the old matrix in the new one.
    pub(super) fn extend(&mut self, row: &Solved, column: &Solved, entry: f64) -> u32 {
        self.append(None, row, column, entry)
    }

    /// Takes back the last update, and returns the pivot that it had retired.
    pub(super) fn undo(&mut self) -> Option<u32> {
        let update = self.updates.pop()?;
        self.lower.truncate(update.lower);
        self.upper.truncate(update.upper);
        self.reciprocals.pop();
        self.side.resize(self.reciprocals.len());
        self.overhead = update.overhead;
        let (pivot, reciprocal) = update.retired?;
        self.reciprocals[pivot as usize] = reciprocal;
        Some(pivot)
    }

    fn append(&mut self, retired: Option<Entry>, row: &Solved, column: &Solved, entry: f64) -> u32 {
        let (lower, upper) = (self.lower.elements.len(), self.upper.elements.len());
        self.updates.push(Update { lower, upper, overhead: self.overhead, retired });
        // The new row takes the retired one with the factor 1.
        let scale = retired.map_or(1.0, |(_, reciprocal)| -1.0 / reciprocal);
        let new = self.reciprocals.len() as u32;
        let in_row = |&(column, value): &Entry| Element { row: new, column, value: scale * value };
        let in_column = |&(row, value): &Entry| Element { row, column: new, value: -value };
        self.lower.elements.extend(row.halfway.iter().map(in_row));
        self.upper.elements.extend(column.halfway.iter().map(in_column));
        self.reciprocals.push(1.0 / (scale * entry));
        self.side.resize(self.reciprocals.len());
        self.ticks += 2 * ENTRY_TICKS * (row.halfway.len() + column.halfway.len());
        new
    }
}
