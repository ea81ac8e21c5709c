//! The latest clauses that workers have learned. It is lossy: no answer depends on a clause that arrives.

use std::collections::VecDeque;

use super::protocol::WorkerId;
use crate::equilibrium::Clause;

/// The most that are kept, and so the most that one task carries.
pub(super) const MOST_CLAUSES: usize = 512;

pub(super) struct ClauseLog {
    latest: VecDeque<(Option<WorkerId>, Clause)>,
    /// The number of all that were ever added, and for each worker that number at its last task.
    added: usize,
    offered: Vec<usize>,
}

impl ClauseLog {
    pub(super) fn new(workers: usize) -> ClauseLog {
        ClauseLog { latest: VecDeque::new(), added: 0, offered: vec![0; workers] }
    }

    /// Those from the master above have no maker.
    pub(super) fn add(&mut self, maker: Option<WorkerId>, clauses: Vec<Clause>) {
        self.added += clauses.len();
        self.latest.extend(clauses.into_iter().map(|clause| (maker, clause)));
        self.latest.drain(..self.latest.len().saturating_sub(MOST_CLAUSES));
    }

    /// Those of other workers that this one has not been offered.
    pub(super) fn take_for(&mut self, worker: WorkerId) -> Vec<Clause> {
        let new = self.added - std::mem::replace(&mut self.offered[worker.index()], self.added);
        self.latest.iter().rev().take(new).filter(|it| it.0 != Some(worker)).map(|it| it.1.clone()).collect()
    }
}
