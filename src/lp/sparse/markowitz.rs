//! Eliminates the part of a matrix that has no singletons, by Markowitz's rule.
//!
//! A pivot fills at most as many zeros as the other entries of its row times those of its column. The search for the
//! least product looks at a few of the shortest rows and columns, and takes no entry that is small within its row.

use super::NONE;
use super::elimination::{Element, Steps};
use super::vector::Entry;
use crate::game::tolerance::simplex::{FACTOR_NOISE, PIVOT_THRESHOLD, SMALLEST_BASIS_PIVOT};

/// The search ends after this many rows and columns, if it has a pivot by then.
const LINES_SEARCHED: usize = 3;

/// The ticks for choosing a pivot and filing its neighbours anew.
const PIVOT_TICKS: usize = 200;

/// Rows or columns by their number of entries, in doubly linked lists. Empty ones are in no list.
#[derive(Debug, Default)]
struct Buckets {
    first: Vec<u32>,
    links: Vec<Link>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Link {
    count: u32,
    previous: u32,
    next: u32,
}

impl Buckets {
    fn reset(&mut self, lines: usize, longest: usize) {
        self.first.clear();
        self.first.resize(longest + 1, NONE);
        self.links.clear();
        self.links.resize(lines, Link::default());
    }

    fn file(&mut self, line: u32, count: usize) {
        let old = self.links[line as usize];
        if old.count > 0 {
            match old.previous {
                NONE => self.first[old.count as usize] = old.next,
                previous => self.links[previous as usize].next = old.next,
            }
            if old.next != NONE {
                self.links[old.next as usize].previous = old.previous;
            }
        }
        let next = if count > 0 { std::mem::replace(&mut self.first[count], line) } else { NONE };
        self.links[line as usize] = Link { count: count as u32, previous: NONE, next };
        if next != NONE {
            self.links[next as usize].previous = line;
        }
    }

    fn with_count(&self, count: usize) -> impl Iterator<Item = u32> {
        let some = |line: u32| (line != NONE).then_some(line);
        std::iter::successors(some(self.first[count]), move |&line| some(self.links[line as usize].next))
    }
}

#[derive(Debug, Default)]
pub(super) struct Nucleus {
    rows: Vec<Vec<Entry>>,
    /// The rows in which each column has an entry.
    columns: Vec<Vec<u32>>,
    row_buckets: Buckets,
    column_buckets: Buckets,
    /// How many rows have entries.
    open: usize,
    /// The pivot's row in full, and zeros between steps.
    spread: Vec<f64>,
    ticks: usize,
}

/// The best pivot that a search has seen.
struct Choice {
    pivot: Option<Element>,
    fill: usize,
}

impl Nucleus {
    pub(super) fn reset(&mut self, height: usize, width: usize) {
        reset_lists(&mut self.rows, height);
        reset_lists(&mut self.columns, width);
        self.row_buckets.reset(height, height.max(width));
        self.column_buckets.reset(width, height.max(width));
        self.spread.resize(width, 0.0);
        (self.open, self.ticks) = (0, 0);
    }

    pub(super) fn add_row(&mut self, row: u32, entries: impl Iterator<Item = Entry>) {
        let list = &mut self.rows[row as usize];
        list.extend(entries);
        list.iter().for_each(|entry| self.columns[entry.0 as usize].push(row));
        self.row_buckets.file(row, list.len());
        self.open += 1;
    }

    /// Pivots until no entry is large enough, and returns the ticks.
    pub(super) fn eliminate(&mut self, steps: &mut Steps) -> usize {
        (0..self.spread.len()).for_each(|column| self.column_buckets.file(column as u32, self.columns[column].len()));
        while let Some(pivot) = (self.open > 0).then(|| self.choose()).flatten() {
            self.pivot(pivot, steps);
        }
        self.ticks
    }

    fn choose(&self) -> Option<Element> {
        let (mut choice, mut searched) = (Choice { pivot: None, fill: usize::MAX }, 0);
        for count in 1..self.row_buckets.first.len() {
            let mut is_enough = |choice: &Choice| {
                searched += 1;
                choice.pivot.is_some() && (searched >= LINES_SEARCHED || choice.fill <= (count - 1) * (count - 1))
            };
            for column in self.column_buckets.with_count(count) {
                for &row in &self.columns[column as usize] {
                    if (self.rows[row as usize].len() - 1) * (count - 1) < choice.fill {
                        self.consider(row, |other| other == column, &mut choice);
                    }
                }
                if is_enough(&choice) {
                    return choice.pivot;
                }
            }
            for row in self.row_buckets.with_count(count) {
                self.consider(row, |_| true, &mut choice);
                if is_enough(&choice) {
                    return choice.pivot;
                }
            }
        }
        choice.pivot
    }

    fn consider(&self, row: u32, is_wanted: impl Fn(u32) -> bool, choice: &mut Choice) {
        let entries = &self.rows[row as usize];
        let largest =
            entries.iter().fold(0.0, |largest, entry| if entry.1.abs() > largest { entry.1.abs() } else { largest });
        let least = SMALLEST_BASIS_PIVOT.max(PIVOT_THRESHOLD * largest);
        for &(column, value) in entries.iter().filter(|entry| is_wanted(entry.0) && entry.1.abs() >= least) {
            let fill = (entries.len() - 1) * (self.columns[column as usize].len() - 1);
            let is_steadier = || choice.pivot.is_some_and(|pivot| value.abs() > pivot.value.abs());
            if fill < choice.fill || (fill == choice.fill && is_steadier()) {
                *choice = Choice { pivot: Some(Element { row, column, value }), fill };
            }
        }
    }

    fn pivot(&mut self, pivot: Element, steps: &mut Steps) {
        let mut entries = std::mem::take(&mut self.rows[pivot.row as usize]);
        let others = std::mem::take(&mut self.columns[pivot.column as usize]);
        entries.retain(|entry| entry.0 != pivot.column);
        steps.pivots.push(pivot);
        for &(column, value) in &entries {
            steps.upper.push(Element { row: pivot.row, column, value });
            remove(&mut self.columns[column as usize], pivot.row);
        }
        for &row in others.iter().filter(|&&row| row != pivot.row) {
            let value = self.clear_entry(row, pivot, &entries);
            steps.lower.push(Element { row, column: pivot.column, value });
        }
        entries.iter().for_each(|entry| self.column_buckets.file(entry.0, self.columns[entry.0 as usize].len()));
        self.row_buckets.file(pivot.row, 0);
        self.column_buckets.file(pivot.column, 0);
        (self.open, self.ticks) = (self.open - 1, self.ticks + PIVOT_TICKS);
        // The lists go back for the sake of their memory. Nothing refers to them any more.
        (self.rows[pivot.row as usize], self.columns[pivot.column as usize]) = (entries, others);
    }

    /// Subtracts from a row the multiple of the pivot's row that clears the pivot's column, and returns that multiple.
    fn clear_entry(&mut self, row: u32, pivot: Element, pivot_row: &[Entry]) -> f64 {
        let (entries, spread) = (&mut self.rows[row as usize], &mut self.spread[..]);
        let place = entries.iter().position(|entry| entry.0 == pivot.column).expect("the column lists this row");
        let multiple = entries.swap_remove(place).1 / pivot.value;
        pivot_row.iter().for_each(|&(column, value)| spread[column as usize] = multiple * value);
        let mut has_cancelled = false;
        for (column, value) in entries.iter_mut() {
            *value -= std::mem::take(&mut spread[*column as usize]);
            has_cancelled |= value.abs() <= FACTOR_NOISE;
        }
        if has_cancelled {
            let cancelled = entries.extract_if(.., |entry| entry.1.abs() <= FACTOR_NOISE);
            for (column, _) in cancelled {
                remove(&mut self.columns[column as usize], row);
                self.column_buckets.file(column, self.columns[column as usize].len());
            }
        }
        for &(column, _) in pivot_row {
            let fill = std::mem::take(&mut spread[column as usize]);
            if fill.abs() > FACTOR_NOISE {
                entries.push((column, -fill));
                self.columns[column as usize].push(row);
            }
        }
        self.row_buckets.file(row, entries.len());
        self.open -= usize::from(entries.is_empty());
        self.ticks += 20 + 2 * entries.len() + 3 * pivot_row.len();
        multiple
    }
}

/// Makes `count` empty lists, and keeps the memory of those that were there.
fn reset_lists<T>(lists: &mut Vec<Vec<T>>, count: usize) {
    lists.iter_mut().take(count).for_each(Vec::clear);
    lists.resize_with(lists.len().max(count), Vec::new);
}

fn remove(rows: &mut Vec<u32>, row: u32) {
    if let Some(place) = rows.iter().position(|&other| other == row) {
        rows.swap_remove(place);
    }
}
