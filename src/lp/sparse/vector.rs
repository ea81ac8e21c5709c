//! A sparse vector under construction: its values in full, and one bit for each entry that may not be zero.
//!
//! Adding to it takes no branch, and its entries come out in order, at 64 empty places to a step. So a triangular
//! solve visits only the pivots that it reaches, without a search of the factor's graph.

use crate::game::tolerance::simplex::FACTOR_NOISE;

/// An index and the value there.
pub(super) type Entry = (u32, f64);

const WORD: usize = u64::BITS as usize;

#[derive(Debug, Default)]
pub(super) struct Vector {
    values: Vec<f64>,
    marks: Vec<u64>,
}

impl Vector {
    /// Changes the length of a vector that is all zeros.
    pub(super) fn resize(&mut self, length: usize) {
        self.values.resize(length, 0.0);
        self.marks.resize(length.div_ceil(WORD), 0);
    }

    #[inline(always)]
    pub(super) fn add(&mut self, index: u32, value: f64) {
        self.add_multiple(1.0, &[(index, value)]);
    }

    #[inline(always)]
    pub(super) fn add_multiple(&mut self, factor: f64, entries: &[Entry]) {
        let (values, marks) = (&mut self.values[..], &mut self.marks[..]);
        for &(index, value) in entries {
            values[index as usize] += factor * value;
            marks[index as usize / WORD] |= 1 << (index as usize % WORD);
        }
    }

    /// All values. Writing to them sets no bits, so `wipe` must follow.
    pub(super) fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub(super) fn wipe(&mut self) {
        self.values.fill(0.0);
        self.marks.fill(0);
    }

    /// Lists what `map` makes of each index and value, but for noise, in one pass without branches.
    #[inline(always)]
    pub(super) fn gather(&self, map: impl Fn(usize, f64) -> f64, entries: &mut Vec<Entry>) {
        entries.resize(self.values.len(), (0, 0.0));
        let (places, mut count) = (&mut entries[..], 0);
        for (index, &value) in self.values.iter().enumerate() {
            let value = map(index, value);
            places[count] = (index as u32, value);
            count += usize::from(value.abs() > FACTOR_NOISE);
        }
        entries.truncate(count);
    }

    /// Moves the entries that are wanted, and are not noise, to the end of a list, and drops the others.
    #[inline(always)]
    pub(super) fn drain_into(&mut self, is_wanted: impl Fn(usize) -> bool, entries: &mut Vec<Entry>) {
        let mut batch = [(0, 0.0); WORD];
        for (word, marks) in self.marks.iter_mut().enumerate().filter(|(_, marks)| **marks != 0) {
            let (mut marks, mut count) = (std::mem::take(marks), 0);
            while marks != 0 {
                let index = word * WORD + marks.trailing_zeros() as usize;
                let value = std::mem::take(&mut self.values[index]);
                batch[count % WORD] = (index as u32, value);
                count += usize::from((value.abs() > FACTOR_NOISE) & is_wanted(index));
                marks &= marks - 1;
            }
            entries.extend_from_slice(&batch[..count]);
        }
    }

    /// Takes out the entries from the first to the last, and passes over noise. `visit` may add later entries.
    #[inline(always)]
    pub(super) fn drain_upwards(&mut self, mut visit: impl FnMut(&mut Vector, u32, f64)) {
        let mut word = 0;
        while let Some(skipped) = self.marks[word..].iter().position(|&marks| marks != 0) {
            word += skipped;
            while self.marks[word] != 0 {
                self.take(word, self.marks[word].trailing_zeros(), &mut visit);
            }
        }
    }

    /// The same from the last entry to the first. `visit` may add earlier entries.
    #[inline(always)]
    pub(super) fn drain_downwards(&mut self, mut visit: impl FnMut(&mut Vector, u32, f64)) {
        let mut end = self.marks.len();
        while let Some(word) = self.marks[..end].iter().rposition(|&marks| marks != 0) {
            while self.marks[word] != 0 {
                self.take(word, self.marks[word].ilog2(), &mut visit);
            }
            end = word;
        }
    }

    #[inline(always)]
    fn take(&mut self, word: usize, bit: u32, visit: &mut impl FnMut(&mut Vector, u32, f64)) {
        self.marks[word] ^= 1 << bit;
        let index = word * WORD + bit as usize;
        let value = std::mem::take(&mut self.values[index]);
        if value.abs() > FACTOR_NOISE {
            visit(self, index as u32, value);
        }
    }
}
