//! Gaussian elimination of a sparse matrix, which may be singular and need not be square.
//!
//! A column or a row with a single entry is a pivot that changes no other entry, and most of a basis goes that way.
//! What is left is the *nucleus*, for Markowitz's rule. Rows and columns that get no pivot are left out of the factors.

use super::NONE;
use super::markowitz::Nucleus;
use super::vector::Entry;
use crate::game::tolerance::simplex::SMALLEST_BASIS_PIVOT;

/// The ticks of a factorization: at least, for each row, and for each entry of the matrix or its factors.
const FIXED_TICKS: usize = 500;
const ROW_TICKS: usize = 50;
const ENTRY_TICKS: usize = 12;

#[derive(Clone, Copy, Debug)]
pub(super) struct Element {
    pub(super) row: u32,
    pub(super) column: u32,
    pub(super) value: f64,
}

/// The steps taken so far, in the matrix's own numbers.
#[derive(Debug, Default)]
pub(super) struct Steps {
    pub(super) pivots: Vec<Element>,
    /// The multiples of the pivots' rows that were subtracted, each in the column that it cleared.
    pub(super) lower: Vec<Element>,
    /// The other entries of the pivots' rows.
    pub(super) upper: Vec<Element>,
}

/// The rows of a matrix, or its columns.
#[derive(Debug, Default)]
struct Lines {
    starts: Vec<u32>,
    entries: Vec<Entry>,
    /// How many entries of each line have not been eliminated. It is zero once the line has a pivot.
    counts: Vec<u32>,
    /// The number of each line's pivot, or `NONE`.
    numbers: Vec<u32>,
    singletons: Vec<u32>,
}

impl Lines {
    fn line(&self, line: u32) -> &[Entry] {
        &self.entries[self.starts[line as usize] as usize..self.starts[line as usize + 1] as usize]
    }

    fn is_open(&self, line: u32) -> bool {
        self.counts[line as usize] > 0
    }

    fn transpose(&mut self, other: &Lines, count: usize) {
        self.starts.clear();
        self.starts.resize(count + 2, 0);
        other.entries.iter().for_each(|entry| self.starts[entry.0 as usize + 2] += 1);
        (2..count + 2).for_each(|line| self.starts[line] += self.starts[line - 1]);
        self.entries.resize(other.entries.len(), (0, 0.0));
        for line in 0..other.starts.len() as u32 - 1 {
            for &(index, value) in other.line(line) {
                let next = &mut self.starts[index as usize + 1];
                self.entries[*next as usize] = (line, value);
                *next += 1;
            }
        }
        self.starts.pop();
    }

    fn count(&mut self) {
        self.counts.clear();
        self.counts.extend(self.starts.windows(2).map(|ends| ends[1] - ends[0]));
        self.singletons.clear();
        self.singletons.extend((0..self.counts.len() as u32).filter(|&line| self.counts[line as usize] == 1));
    }

    /// Finds a line whose only entry is large enough, and closes it and the line across. Returns both and the entry.
    fn take_singleton(&mut self, across: &mut Lines) -> Option<(u32, Entry)> {
        while let Some(line) = self.singletons.pop() {
            let entry = self.line(line).iter().find(|entry| across.is_open(entry.0));
            if let Some(&entry) = entry.filter(|entry| self.is_open(line) && entry.1.abs() >= SMALLEST_BASIS_PIVOT) {
                (self.counts[line as usize], across.counts[entry.0 as usize]) = (0, 0);
                return Some((line, entry));
            }
        }
        None
    }

    /// Takes one entry from the count of a line, and returns whether the line was open.
    fn shorten(&mut self, line: u32) -> bool {
        let count = self.counts[line as usize];
        self.counts[line as usize] = count.saturating_sub(1);
        if count == 2 {
            self.singletons.push(line);
        }
        count > 0
    }

    fn number(&mut self, order: impl Iterator<Item = u32>) {
        self.numbers.clear();
        self.numbers.resize(self.counts.len(), NONE);
        order.zip(0..).for_each(|(line, number)| self.numbers[line as usize] = number);
    }
}

#[derive(Debug, Default)]
pub(super) struct Elimination {
    rows: Lines,
    columns: Lines,
    nucleus: Nucleus,
    steps: Steps,
    ticks: usize,
}

impl Elimination {
    /// Eliminates the matrix with these rows and this many columns.
    pub(super) fn run(&mut self, rows: impl Iterator<Item = impl Iterator<Item = Entry>>, width: usize) {
        self.rows.entries.clear();
        self.rows.starts.clear();
        self.rows.starts.push(0);
        for row in rows {
            self.rows.entries.extend(row);
            self.rows.starts.push(self.rows.entries.len() as u32);
        }
        self.columns.transpose(&self.rows, width);
        self.rows.count();
        self.columns.count();
        let Steps { pivots, lower, upper } = &mut self.steps;
        [pivots, lower, upper].into_iter().for_each(Vec::clear);
        self.take_singletons();

        let (rows, columns, height) = (&self.rows, &self.columns, self.rows.counts.len());
        self.nucleus.reset(height, width);
        for row in (0..height as u32).filter(|&row| rows.is_open(row)) {
            self.nucleus.add_row(row, rows.line(row).iter().copied().filter(|entry| columns.is_open(entry.0)));
        }
        let nucleus_ticks = self.nucleus.eliminate(&mut self.steps);
        self.rows.number(self.steps.pivots.iter().map(|pivot| pivot.row));
        self.columns.number(self.steps.pivots.iter().map(|pivot| pivot.column));
        let entries = self.rows.entries.len() + self.steps.lower.len() + self.steps.upper.len();
        self.ticks = FIXED_TICKS + ROW_TICKS * height + ENTRY_TICKS * entries + nucleus_ticks;
    }

    /// Neither kind of singleton makes one of the other kind, so each has one pass.
    fn take_singletons(&mut self) {
        let Elimination { rows, columns, steps, .. } = self;
        while let Some((column, (row, value))) = columns.take_singleton(rows) {
            steps.pivots.push(Element { row, column, value });
            let others = rows.line(row).iter().filter(|entry| columns.shorten(entry.0));
            steps.upper.extend(others.map(|&(column, value)| Element { row, column, value }));
        }
        while let Some((row, (column, pivot))) = rows.take_singleton(columns) {
            steps.pivots.push(Element { row, column, value: pivot });
            let others = columns.line(column).iter().filter(|entry| rows.shorten(entry.0));
            steps.lower.extend(others.map(|&(row, value)| Element { row, column, value: value / pivot }));
        }
    }

    /// The pivots in their order, with the matrix's own row and column numbers.
    pub(super) fn pivots(&self) -> &[Element] {
        &self.steps.pivots
    }

    /// The entries of `L` below its diagonal, with rows and columns numbered by their pivots.
    pub(super) fn lower(&self) -> impl Iterator<Item = Element> {
        self.renumber(&self.steps.lower)
    }

    /// The entries of `U` above its diagonal, numbered likewise.
    pub(super) fn upper(&self) -> impl Iterator<Item = Element> {
        self.renumber(&self.steps.upper)
    }

    fn renumber(&self, elements: &[Element]) -> impl Iterator<Item = Element> {
        let numbered = elements.iter().map(|element| Element {
            row: self.rows.numbers[element.row as usize],
            column: self.columns.numbers[element.column as usize],
            value: element.value,
        });
        numbered.filter(|element| element.row != NONE && element.column != NONE)
    }

    /// The ticks of the last run, that of loading its factors included.
    pub(super) fn ticks(&self) -> usize {
        self.ticks
    }
}
