//! The latest lessons that workers have learned in one tree. Older ones are lost.

use std::collections::VecDeque;

use super::protocol::WorkerId;
use crate::equilibrium::Lesson;

/// The most that are kept, and so the most that one task carries.
pub(super) const MOST_LESSONS: usize = 512;

pub(super) struct LessonLog {
    latest: VecDeque<(Option<WorkerId>, Lesson)>,
    /// The number of all that were ever added, and for each worker that number at its last task.
    added: usize,
    offered: Vec<usize>,
}

impl LessonLog {
    pub(super) fn new(workers: usize) -> LessonLog {
        LessonLog { latest: VecDeque::new(), added: 0, offered: vec![0; workers] }
    }

    /// Those from the master above have no maker.
    pub(super) fn add(&mut self, maker: Option<WorkerId>, lessons: Vec<Lesson>) {
        self.added += lessons.len();
        self.latest.extend(lessons.into_iter().map(|lesson| (maker, lesson)));
        self.latest.drain(..self.latest.len().saturating_sub(MOST_LESSONS));
    }

    /// Those of other workers that this one has not been offered.
    pub(super) fn take_for(&mut self, worker: WorkerId) -> Vec<Lesson> {
        let new = self.added - std::mem::replace(&mut self.offered[worker.index()], self.added);
        self.latest.iter().rev().take(new).filter(|it| it.0 != Some(worker)).map(|it| it.1.clone()).collect()
    }
}
