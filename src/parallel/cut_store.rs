//! The global cuts: an append-only log at each master, and one copy in each process that has workers.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::RwLock;
use rustc_hash::FxHashSet;

use super::protocol::{SharedCut, WorkerId};
use crate::equilibrium::GlobalCut;

/// The log takes no more than this. A cut that is not shared still serves its maker, and no answer depends on it.
const MOST_CUTS: usize = 100_000;

/// A master's log, without duplicates.
#[derive(Default)]
pub(super) struct CutLog {
    cuts: Vec<SharedCut>,
    ids: FxHashSet<u64>,
}

impl CutLog {
    pub(super) fn add(&mut self, maker: Option<WorkerId>, cut: Arc<GlobalCut>) {
        if self.cuts.len() < MOST_CUTS && self.ids.insert(cut.id()) {
            self.cuts.push(SharedCut { maker, cut });
        }
    }

    pub(super) fn cuts(&self) -> &[SharedCut] {
        &self.cuts
    }
}

/// A process's copy, shared by its threads.
#[derive(Default)]
pub(super) struct CutStore {
    cuts: RwLock<Vec<SharedCut>>,
    /// Lets a worker see at each node, without the lock, that nothing is new.
    len: AtomicUsize,
}

impl CutStore {
    pub(super) fn len(&self) -> usize {
        self.len.load(Ordering::Relaxed)
    }

    pub(super) fn append(&self, new: &[SharedCut]) {
        if !new.is_empty() {
            let mut cuts = self.cuts.write();
            cuts.extend_from_slice(new);
            self.len.store(cuts.len(), Ordering::Relaxed);
        }
    }

    pub(super) fn since(&self, seen: usize) -> Vec<SharedCut> {
        if seen == self.len() { Vec::new() } else { self.cuts.read()[seen..].to_vec() }
    }
}
