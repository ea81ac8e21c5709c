//! A worker under the virtual clock.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Conditions;
use crate::equilibrium::Problem;
use crate::parallel::protocol::{LeaseId, Reply, Task, WorkerId};
use crate::parallel::worker::{Board, Shift, Worker};

pub(in crate::parallel::runtime) enum Progress {
    Idle,
    /// It wants its next turn at this time.
    Until(f64),
    Done {
        at: f64,
        lease: LeaseId,
        budget: u64,
        reply: Reply,
    },
}

pub(in crate::parallel::runtime) trait Hand {
    fn begin(&mut self, time: f64, task: Task);
    fn work(&mut self, time: f64, conditions: &mut impl Conditions) -> Progress;
    /// A submaster has taken this much of its core.
    fn lose(&mut self, seconds: f64);
    /// Whether what is now on its board calls for a turn before the one that it asked for.
    fn heeds_news(&mut self) -> bool {
        false
    }
    /// Its last reply does not count.
    fn forget(&mut self) {}
}

/// A real worker. It searches in short slices, and each advances its clock by the processor time that it took.
pub(super) struct Searching {
    worker: Worker,
    /// When its last slice ends.
    free: f64,
    lease: Option<Underway>,
}

struct Underway {
    shift: Shift,
    youth: f64,
    spent: f64,
}

impl Searching {
    pub(super) fn new(id: WorkerId, problem: Arc<Problem>, board: Arc<Board>) -> Searching {
        Searching { worker: Worker::new(id, problem, board), free: 0.0, lease: None }
    }
}

impl Hand for Searching {
    fn begin(&mut self, time: f64, task: Task) {
        self.free = self.free.max(time);
        self.lease = Some(Underway { youth: task.youth, shift: self.worker.begin(task), spent: 0.0 });
    }

    fn work(&mut self, time: f64, conditions: &mut impl Conditions) -> Progress {
        let Some(Underway { shift, youth, spent }) = &mut self.lease else { return Progress::Idle };
        if time < self.free {
            return Progress::Until(self.free);
        }
        let young = Duration::from_secs_f64((*youth - *spent).max(0.0));
        let (slice, now) = (conditions.slice(*spent), Instant::now());
        // Slices of no length are for tests, whose runs must not depend on the real clock.
        let young = if slice.is_zero() { slice } else { young };
        shift.young_until = now + young;
        let (reply, seconds) = conditions.time(|| self.worker.advance(shift, Some(now + slice.max(young))));
        (*spent, self.free) = (*spent + seconds, time + seconds);
        let Some(mut reply) = reply else { return Progress::Until(self.free) };
        reply.stamp(*spent);
        let done = Progress::Done { at: self.free, lease: shift.lease, budget: shift.budget, reply };
        self.lease = None;
        done
    }

    fn lose(&mut self, seconds: f64) {
        self.free += if self.lease.is_some() { seconds } else { 0.0 };
    }

    fn forget(&mut self) {
        self.worker.forget();
    }
}
