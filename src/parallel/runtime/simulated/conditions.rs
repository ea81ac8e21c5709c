//! What decides how long things take in a simulation, and what goes wrong.

use std::time::Duration;

use cpu_time::ThreadTime;

use crate::parallel::master::Master;
use crate::parallel::runtime::POLL;

const BYTES_PER_SECOND: f64 = 5e9;
/// All workers share this thread's caches, which real ones would not. Slices grow with the lease to this length, so
/// that reloading the caches is not charged as search. A recall waits for the slice's end.
const LONGEST_SLICE: f64 = 1e-3;
const SLICES_PER_LEASE: f64 = 8.0;
/// While a tree has a node in stock for every worker, few are recalled. News that does come waits for the end of such a slice.
const CALM_SLICE: Duration = Duration::from_millis(10);

pub(in crate::parallel) trait Conditions {
    /// Does the work, and says how many seconds that counts as.
    fn time<T>(&mut self, work: impl FnOnce() -> T) -> (T, f64);
    fn delay(&mut self, bytes: usize) -> f64;
    /// How long a worker searches before it looks at its messages, after this many seconds on its lease.
    fn slice(&mut self, spent: f64) -> Duration;
    /// What the worker with this number says in place of its reply to a lease with this budget.
    fn fault(&mut self, _worker: usize, _budget: u64) -> Option<Fault> {
        None
    }
    /// Called after each of the top master's events.
    fn observe(&mut self, _master: &Master) {}
}

#[cfg_attr(not(test), expect(dead_code, reason = "only tests make workers fail"))]
pub(in crate::parallel) enum Fault {
    Failed,
    Lost,
}

/// Measured processor times, and a network that loses nothing.
pub(in crate::parallel::runtime) struct Measured {
    latency: f64,
    is_calm: bool,
}

impl Measured {
    pub(in crate::parallel::runtime) fn new(latency: f64) -> Measured {
        Measured { latency, is_calm: false }
    }
}

impl Conditions for Measured {
    fn time<T>(&mut self, work: impl FnOnce() -> T) -> (T, f64) {
        let started = ThreadTime::now();
        (work(), started.elapsed().as_secs_f64())
    }

    fn delay(&mut self, bytes: usize) -> f64 {
        self.latency + bytes as f64 / BYTES_PER_SECOND
    }

    fn slice(&mut self, spent: f64) -> Duration {
        let growing = Duration::from_secs_f64((spent / SLICES_PER_LEASE).min(LONGEST_SLICE)).max(POLL);
        if self.is_calm { CALM_SLICE } else { growing }
    }

    fn observe(&mut self, master: &Master) {
        self.is_calm = master.is_stocked();
    }
}
