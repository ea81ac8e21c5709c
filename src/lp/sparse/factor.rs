//! The triangular factors `L·U` of a square matrix, with Forrest and Tomlin's update.
//!
//! Rows and columns are numbered by their pivots, so both factors are triangular as they stand. An update only ever
//! appends a pivot, with one row of `L` and one column of `U`. A pivot that it replaces is *retired*: its reciprocal
//! becomes zero, which hides its row and its column of `U` from every solve without a search for their entries.

use super::elimination::Elimination;
use super::vector::{Entry, Vector, reset_lists};

/// Rounding errors grow with the updates, however cheap these are.
const MOST_UPDATES: usize = 400;

/// What a solve spends on a pivot that it reaches, in the cost of one entry.
const PIVOT_COST: usize = 6;

/// The entries of a triangular matrix off its diagonal, listed both ways.
#[derive(Debug, Default)]
struct Triangle {
    rows: Vec<Vec<Entry>>,
    columns: Vec<Vec<Entry>>,
}

impl Triangle {
    fn reset(&mut self, size: usize) {
        reset_lists(&mut self.rows, size);
        reset_lists(&mut self.columns, size);
    }

    /// Makes an empty row and column with this number, which follows all that are in use.
    fn open(&mut self, pivot: usize) {
        for lists in [&mut self.rows, &mut self.columns] {
            match lists.get_mut(pivot) {
                Some(list) => list.clear(),
                None => lists.push(Vec::new()),
            }
        }
    }

    fn insert(&mut self, row: u32, column: u32, value: f64) {
        self.rows[row as usize].push((column, value));
        self.columns[column as usize].push((row, value));
    }
}

/// The result of a solve.
#[derive(Debug, Default)]
pub(super) struct Solved {
    pub(super) entries: Vec<Entry>,
    /// The vector after the first of the two factors, from which an update is made.
    halfway: Vec<Entry>,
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
    /// The number of pivots before the first update.
    original: usize,
    /// The work of the last factorization, and the work that solves have since spent on the updates.
    price: usize,
    overhead: usize,
    /// The entries visited so far.
    pub(super) work: usize,
}

impl Factor {
    /// Takes over the factors of a matrix that took this much work to gather.
    pub(super) fn load(&mut self, elimination: &Elimination, gathering: usize) {
        self.reciprocals.clear();
        self.reciprocals.extend(elimination.pivots().iter().map(|pivot| 1.0 / pivot.value));
        self.original = self.reciprocals.len();
        self.lower.reset(self.original);
        self.upper.reset(self.original);
        elimination.lower().for_each(|entry| self.lower.insert(entry.row, entry.column, entry.value));
        elimination.upper().for_each(|entry| self.upper.insert(entry.row, entry.column, entry.value));
        self.side.resize(self.original);
        (self.price, self.overhead) = (gathering + elimination.work(), 0);
        self.work += self.price;
    }

    pub(super) fn is_fresh(&self) -> bool {
        self.reciprocals.len() == self.original
    }

    /// Whether the updates have cost as much as a new factorization will.
    pub(super) fn is_worn(&self) -> bool {
        self.overhead > self.price || self.reciprocals.len() >= self.original + MOST_UPDATES
    }

    /// Solves `L·U·x = side`.
    pub(super) fn solve(&mut self, solved: &mut Solved) {
        let (lower, upper) = (&self.lower.columns[..], &self.upper.columns[..]);
        let (reciprocals, mut tally) = (&self.reciprocals[..], Tally::new(self.original));
        solved.halfway.clear();
        solved.entries.clear();
        self.side.drain_upwards(|side, pivot, value| {
            side.add_multiple(-value, tally.visit(lower, pivot));
            if reciprocals[pivot as usize] != 0.0 {
                solved.halfway.push((pivot, value));
            }
        });
        self.side.add_multiple(1.0, &solved.halfway);
        self.side.drain_downwards(|side, pivot, value| {
            let value = value * reciprocals[pivot as usize];
            if value != 0.0 {
                side.add_multiple(-value, tally.visit(upper, pivot));
                solved.entries.push((pivot, value));
            }
        });
        self.charge(tally);
    }

    /// Solves `y·L·U = side`.
    pub(super) fn solve_transposed(&mut self, solved: &mut Solved) {
        let (lower, upper) = (&self.lower.rows[..], &self.upper.rows[..]);
        let (reciprocals, mut tally) = (&self.reciprocals[..], Tally::new(self.original));
        solved.halfway.clear();
        solved.entries.clear();
        self.side.drain_upwards(|side, pivot, value| {
            let value = value * reciprocals[pivot as usize];
            if value != 0.0 {
                side.add_multiple(-value, tally.visit(upper, pivot));
                solved.halfway.push((pivot, value));
            }
        });
        self.side.add_multiple(1.0, &solved.halfway);
        self.side.drain_downwards(|side, pivot, value| {
            side.add_multiple(-value, tally.visit(lower, pivot));
            solved.entries.push((pivot, value));
        });
        self.charge(tally);
    }

    fn charge(&mut self, tally: Tally) {
        self.work += tally.all + self.reciprocals.len() / 32;
        self.overhead += tally.updates;
    }

    /// Replaces the column of the pivot `old`, and returns the number of the new column. `row` is the transposed solve
    /// of that pivot's unit vector, `column` the solve of *minus* the new column, and `entry` its value at `old`.
    pub(super) fn replace(&mut self, old: u32, row: &Solved, column: &Solved, entry: f64) -> u32 {
        let scale = -1.0 / std::mem::take(&mut self.reciprocals[old as usize]);
        self.append(scale, row, column, entry * scale)
    }

    /// Adds a row and a column, and returns their number. `row` is the transposed solve of the new row, `column` the
    /// solve of *minus* the new column, and `entry` the Schur complement of the old matrix in the new one.
    pub(super) fn extend(&mut self, row: &Solved, column: &Solved, entry: f64) -> u32 {
        self.append(1.0, row, column, entry)
    }

    fn append(&mut self, scale: f64, row: &Solved, column: &Solved, diagonal: f64) -> u32 {
        let new = self.reciprocals.len();
        self.lower.open(new);
        self.upper.open(new);
        row.halfway.iter().for_each(|&(pivot, value)| self.lower.insert(new as u32, pivot, scale * value));
        for &(pivot, value) in column.halfway.iter().filter(|entry| self.reciprocals[entry.0 as usize] != 0.0) {
            self.upper.insert(pivot, new as u32, -value);
        }
        self.reciprocals.push(1.0 / diagonal);
        self.side.resize(new + 1);
        self.work += 4 * (row.halfway.len() + column.halfway.len());
        new as u32
    }
}

/// Counts the work of one solve, and the part of it that falls on the pivots of updates.
struct Tally {
    original: usize,
    all: usize,
    updates: usize,
}

impl Tally {
    fn new(original: usize) -> Tally {
        Tally { original, all: 0, updates: 0 }
    }

    #[inline(always)]
    fn visit<'a>(&mut self, lists: &'a [Vec<Entry>], pivot: u32) -> &'a [Entry] {
        let list = &lists[pivot as usize];
        self.all += PIVOT_COST + list.len();
        self.updates += if pivot as usize >= self.original { PIVOT_COST + list.len() } else { 0 };
        list
    }
}
