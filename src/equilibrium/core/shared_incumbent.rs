//! What a process's workers have found while their leases are still out.
//!
//! A node can take hours, and a stop may abandon it. So the supervisor reads here what must not wait for a report.

use std::sync::atomic::AtomicBool;

use parking_lot::Mutex;

use crate::response::{Equilibrium, Nearest};

#[derive(Default)]
pub(crate) struct SharedIncumbent {
    /// The best that has not been taken, with its score.
    equilibrium: Mutex<Option<(f64, Equilibrium)>>,
    nearest: Mutex<Option<Nearest>>,
    /// Whether the heuristics are at work before the root.
    pub(crate) is_opening: AtomicBool,
}

impl SharedIncumbent {
    pub(crate) fn post_equilibrium(&self, score: f64, equilibrium: &Equilibrium) {
        let mut posted = self.equilibrium.lock();
        if posted.as_ref().is_none_or(|(best, _)| score < *best) {
            *posted = Some((score, equilibrium.clone()));
        }
    }

    pub(crate) fn post_nearest(&self, nearest: &Nearest) {
        Nearest::keep_nearer(&mut self.nearest.lock(), Some(nearest.clone()));
    }

    pub(crate) fn take_equilibrium(&self) -> Option<Equilibrium> {
        self.equilibrium.lock().take().map(|posted| posted.1)
    }

    pub(crate) fn take_nearest(&self) -> Option<Nearest> {
        self.nearest.lock().take()
    }
}
