//! The time and memory that a long list of equilibria still needs once the search has stopped.
//!
//! Sorting, converting and writing a list can take as long as finding it, and as much memory again. So the limits count
//! that work in advance. Its cost is measured in the run, by rehearsing it on a few equilibria as the list grows.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use crate::game::Settings;
use crate::response::Equilibrium;

/// A shorter list is not worth a rehearsal.
const SHORTEST_LIST: usize = 16;
/// A rehearsal takes one equilibrium for so many on the list, and no more than so many in all.
const SAMPLE: usize = 64;
/// The next rehearsal is due when the list has grown by one part in this many.
const GROWTH: usize = 4;
/// The median of this many rehearsals counts, so that one pause of the process does not end the search.
const REHEARSALS: usize = 5;
/// A sample stays in the processor's caches and needs no sorting, so the whole list is taken to be this much slower.
const SLOWDOWN: f64 = 2.0;
/// A rehearsal writes to no disk, so a disk is taken to be this fast.
const DISK_BYTES_PER_SECOND: f64 = 200e6;
/// The search gets this share of its time whatever the list needs afterwards, so that a resumed run makes progress.
const LEAST_SEARCH: f64 = 0.1;
/// What the allocator adds to a block, on average.
const BLOCK_OVERHEAD: usize = 16;

/// The room that some equilibria take after the search, beyond what the master holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Footprint {
    pub(crate) memory_bytes: usize,
    pub(crate) written_bytes: usize,
}

impl Footprint {
    /// The memory that a `Vec` of so many numbers takes beside its own fields.
    pub(crate) fn of_numbers(count: usize) -> usize {
        if count == 0 { 0 } else { count * size_of::<f64>() + BLOCK_OVERHEAD }
    }
}

/// Does to a sample what the caller will do to the whole list, and throws the outcome away.
pub(crate) type Rehearsal = Arc<dyn Fn(&[Equilibrium]) -> Footprint + Send + Sync>;

pub(super) struct Reserve {
    /// `None` if there is no limit, or nothing to leave room for.
    rehearsal: Option<Rehearsal>,
    time_limit: Option<f64>,
    memory_limit: Option<u64>,
    has_checkpoint: bool,
    /// The seconds that had passed when the search began, after the game and the checkpoint were read.
    opened: f64,
    /// The length of the list at which the next rehearsal is due.
    next: usize,
    /// For one equilibrium: the seconds by each of the last rehearsals, their median, and the memory.
    timings: VecDeque<f64>,
    seconds: f64,
    bytes: usize,
}

impl Reserve {
    pub(super) fn new(rehearsal: Option<Rehearsal>, settings: &Settings, opened: f64) -> Reserve {
        let Settings { time_limit, memory_limit, .. } = *settings;
        Reserve {
            rehearsal: rehearsal.filter(|_| time_limit.is_some() || memory_limit.is_some()),
            time_limit,
            memory_limit,
            has_checkpoint: settings.checkpoint.is_some(),
            opened,
            next: SHORTEST_LIST,
            timings: VecDeque::new(),
            seconds: 0.0,
            bytes: 0,
        }
    }

    /// Rehearses on the end of the list, if that is due.
    pub(super) fn observe(&mut self, list: &[Arc<Equilibrium>]) {
        let Some(rehearsal) = self.rehearsal.as_ref().filter(|_| list.len() >= self.next) else { return };
        let sample = &list[list.len() - (list.len() / SAMPLE).clamp(1, SAMPLE)..];
        let sample: Vec<Equilibrium> = sample.iter().map(|shared| Equilibrium::clone(shared)).collect();
        let (started, footprint) = (Instant::now(), rehearsal(&sample));
        let rehearsed = started.elapsed().as_secs_f64();
        // The master sorts the list by its integers, and a checkpoint copies each profile once and writes the copy.
        let profile = size_of::<Vec<f64>>() + Footprint::of_numbers(sample[0].profile().len());
        let copy = if self.has_checkpoint { profile } else { 0 };
        self.bytes = footprint.memory_bytes / sample.len() + size_of::<Equilibrium>() + copy;
        let written = footprint.written_bytes / sample.len() + 2 * copy;
        self.timings.truncate(REHEARSALS - 1);
        self.timings.push_front(SLOWDOWN * rehearsed / sample.len() as f64 + written as f64 / DISK_BYTES_PER_SECOND);
        let mut timings = Vec::from(self.timings.clone());
        timings.sort_by(f64::total_cmp);
        self.seconds = timings[(timings.len() - 1) / 2];
        // The first rehearsals follow one another at once, since a resumed list is long from the start.
        self.next = if timings.len() < REHEARSALS { list.len() + 1 } else { list.len() + list.len() / GROWTH };
    }

    /// The seconds since the run began at which the search must stop, with a list of this length.
    pub(super) fn time_limit(&self, length: usize) -> Option<f64> {
        let most = |limit: f64| (1.0 - LEAST_SEARCH) * (limit - self.opened).max(0.0);
        self.time_limit.map(|limit| limit - (self.seconds * length as f64).min(most(limit)))
    }

    /// The same for the MiB that the process holds.
    pub(super) fn memory_limit(&self, length: usize) -> Option<u64> {
        self.memory_limit.map(|limit| limit.saturating_sub((self.bytes as u64).saturating_mul(length as u64) >> 20))
    }
}
