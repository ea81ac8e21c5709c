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

    pub(super) fn get(&self, index: u32) -> f64 {
        self.values[index as usize]
    }

    pub(super) fn clear(&mut self) {
        self.drain_upwards(|_, _, _| {});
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

/// Makes `count` empty lists, and keeps the memory of those that were there.
pub(super) fn reset_lists<T>(lists: &mut Vec<Vec<T>>, count: usize) {
    lists.iter_mut().take(count).for_each(Vec::clear);
    lists.resize_with(lists.len().max(count), Vec::new);
}
