//! What is to happen, by time, and in the order of its planning at equal times.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Happening {
    /// For the masters of this rank.
    Tick(usize),
    Letter(usize, Vec<u8>),
    /// Rank 0's verifier is done with its oldest check.
    Checked,
    Turn {
        rank: usize,
        thread: usize,
        number: u64,
    },
}

#[derive(Default)]
pub(super) struct Agenda {
    /// The bits of floats that are not negative sort as the floats do.
    heap: BinaryHeap<Reverse<(u64, u64, Happening)>>,
    planned: u64,
}

impl Agenda {
    pub(super) fn plan(&mut self, time: f64, happening: Happening) {
        self.planned += 1;
        self.heap.push(Reverse((time.to_bits(), self.planned, happening)));
    }

    pub(super) fn next(&mut self) -> Option<(f64, Happening)> {
        self.heap.pop().map(|Reverse((bits, _, happening))| (f64::from_bits(bits), happening))
    }
}
