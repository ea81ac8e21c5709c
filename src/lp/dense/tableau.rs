//! The condensed tableau: each basic variable as a linear form in the non-basic ones.
//!
//! Variables are numbered as in `Program::range`. A *line* of the tableau belongs to a basic variable and a *slot* to
//! a non-basic one; there are as many lines as the LP has rows, and as many slots as it has columns.

use crate::game::tolerance::simplex::TABLEAU_NOISE;
/// A line with fewer non-zeros than one in this many is added entry by entry, and otherwise with vector instructions.
const SPARSE_RATIO: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    Line(u32),
    Slot(u32),
}

#[derive(Debug, Default)]
pub(super) struct Tableau {
    width: usize,
    entries: Vec<f64>,
    basic: Vec<u32>,
    nonbasic: Vec<u32>,
    places: Vec<Place>,
    /// The entering variable's new line in the last pivot.
    entering: PivotLine,
    /// The other lines that the last pivot changed, each with its old entry in the pivot's slot.
    touched: Vec<(u32, f64)>,
    /// The work of all pivots.
    ticks: usize,
}

#[derive(Debug, Default)]
struct PivotLine {
    slot: usize,
    entries: Vec<f64>,
    /// The first `count` are the non-zeros, with their slots.
    support: Vec<(u32, f64)>,
    count: usize,
}

impl PivotLine {
    /// Rewrites a form in the old non-basic variables as one in the new ones.
    #[inline(always)]
    fn substitute_into(&self, form: &mut [f64]) {
        let factor = std::mem::take(&mut form[self.slot]);
        if self.count * SPARSE_RATIO < form.len() {
            for &(slot, entry) in &self.support[..self.count] {
                form[slot as usize] += factor * entry;
            }
        } else {
            add_multiple(form, factor, &self.entries);
        }
    }
}

impl Tableau {
    /// Removes all lines, and puts each column in the slot of its own number.
    pub(super) fn reset(&mut self, width: usize) {
        self.width = width;
        self.entries.clear();
        self.basic.clear();
        self.nonbasic.clear();
        self.nonbasic.extend(0..width as u32);
        self.places.clear();
        self.places.extend((0..width as u32).map(Place::Slot));
        self.entering.entries.resize(width, 0.0);
        self.entering.support.resize(width, (0, 0.0));
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub(super) fn ticks(&self) -> usize {
        self.ticks
    }

    pub(super) fn line(&self, line: usize) -> &[f64] {
        &self.entries[line * self.width..][..self.width]
    }

    pub(super) fn entry(&self, line: usize, slot: usize) -> f64 {
        self.entries[line * self.width + slot]
    }

    /// The variable of each line.
    pub(super) fn basic(&self) -> &[u32] {
        &self.basic
    }

    /// The variable in each slot.
    pub(super) fn nonbasic(&self) -> &[u32] {
        &self.nonbasic
    }

    pub(super) fn places(&self) -> &[Place] {
        &self.places
    }

    pub(super) fn touched(&self) -> &[(u32, f64)] {
        &self.touched
    }

    /// Writes a form in the columns as one in the non-basic variables.
    pub(super) fn express(&self, terms: impl Iterator<Item = (u32, f64)>, form: &mut [f64]) {
        form.fill(0.0);
        for (column, value) in terms.filter(|term| term.1 != 0.0) {
            match self.places[column as usize] {
                Place::Slot(slot) => form[slot as usize] += value,
                Place::Line(line) => add_multiple(form, value, self.line(line as usize)),
            }
        }
    }

    /// Adds a basic variable, with the next number.
    pub(super) fn push_line(&mut self, form: &[f64]) {
        self.entries.extend_from_slice(form);
        self.basic.push(self.places.len() as u32);
        self.places.push(Place::Line(self.basic.len() as u32 - 1));
    }

    /// Removes a line by moving the last one into its place. `renumber` must follow.
    pub(super) fn swap_remove_line(&mut self, line: usize) {
        let last = (self.basic.len() - 1) * self.width;
        self.entries.copy_within(last.., line * self.width);
        self.entries.truncate(last);
        self.basic.swap_remove(line);
    }

    pub(super) fn renumber(&mut self, new_numbers: &[u32]) {
        self.places.truncate(self.width + self.basic.len());
        for (line, variable) in self.basic.iter_mut().enumerate() {
            *variable = new_numbers[*variable as usize];
            self.places[*variable as usize] = Place::Line(line as u32);
        }
        for (slot, variable) in self.nonbasic.iter_mut().enumerate() {
            *variable = new_numbers[*variable as usize];
            self.places[*variable as usize] = Place::Slot(slot as u32);
        }
    }

    /// Exchanges the variables of a line and a slot.
    pub(super) fn pivot(&mut self, line: usize, slot: usize) {
        self.invert_line(line, slot);
        // The column is gathered first and without branches, so that its scattered loads overlap.
        self.touched.resize(self.basic.len(), (0, 0.0));
        let mut count = 0;
        for (index, &entry) in self.entries[slot..].iter().step_by(self.width).enumerate() {
            self.touched[count] = (index as u32, entry);
            count += usize::from((entry != 0.0) & (index != line));
        }
        self.touched.truncate(count);
        let line_ticks = 10 + self.entering.count.min(self.width / SPARSE_RATIO);
        self.ticks += 2 * (self.width + self.basic.len()) + count * line_ticks;
        for &(index, entry) in &self.touched {
            let form = &mut self.entries[index as usize * self.width..][..self.width];
            if entry.abs() < TABLEAU_NOISE { form[slot] = 0.0 } else { self.entering.substitute_into(form) }
        }
        std::mem::swap(&mut self.basic[line], &mut self.nonbasic[slot]);
        self.places[self.basic[line] as usize] = Place::Line(line as u32);
        self.places[self.nonbasic[slot] as usize] = Place::Slot(slot as u32);
    }

    /// Carries a form that is kept outside the tableau through the last pivot.
    pub(super) fn follow_pivot(&self, form: &mut [f64]) {
        if form[self.entering.slot] != 0.0 {
            self.entering.substitute_into(form);
        }
    }

    /// Solves a line for the variable in a slot.
    fn invert_line(&mut self, line: usize, slot: usize) {
        let form = &mut self.entries[line * self.width..][..self.width];
        let factor = -1.0 / std::mem::replace(&mut form[slot], -1.0);
        form.iter_mut().for_each(|entry| *entry = if entry.abs() < TABLEAU_NOISE { 0.0 } else { *entry * factor });
        let mut count = 0;
        for (index, entry) in form.iter().enumerate() {
            self.entering.support[count] = (index as u32, *entry);
            count += usize::from(*entry != 0.0);
        }
        self.entering.entries.copy_from_slice(form);
        (self.entering.slot, self.entering.count) = (slot, count);
    }
}

#[inline]
fn add_multiple(sum: &mut [f64], factor: f64, form: &[f64]) {
    sum.iter_mut().zip(form).for_each(|(sum, entry)| *sum += factor * entry);
}

/// `Σ term(a, b)` over two lists of one length, in separate partial sums so that it compiles to vector instructions.
#[inline]
pub(super) fn sum_pairs(first: &[f64], second: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((first, first_rest), (second, second_rest)) = (first.as_chunks::<4>(), second.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in first.iter().zip(second) {
        sums = [
            sums[0] + term(a[0], b[0]),
            sums[1] + term(a[1], b[1]),
            sums[2] + term(a[2], b[2]),
            sums[3] + term(a[3], b[3]),
        ];
    }
    let rest: f64 = first_rest.iter().zip(second_rest).map(|(a, b)| term(*a, *b)).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

#[inline]
pub(super) fn dot(first: &[f64], second: &[f64]) -> f64 {
    sum_pairs(first, second, |a, b| a * b)
}
