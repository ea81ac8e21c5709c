//! A worker under the virtual clock.

use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, Yielder};

use super::Conditions;
use crate::equilibrium::Problem;
use crate::game::STACK_BYTES;
use crate::parallel::RunError;
use crate::parallel::protocol::{LeaseId, Reply, Task, WorkerId};
use crate::parallel::worker::{Board, Clock, Worker};

pub(in crate::parallel::runtime) enum Progress {
    Idle,
    /// It wants its next turn at this time.
    Until(f64),
    Done {
        lease: LeaseId,
        budget: u64,
        reply: Reply,
    },
}

pub(in crate::parallel::runtime) trait Hand {
    fn begin(&mut self, time: f64, task: Task) -> Result<(), RunError>;
    fn work(&mut self, time: f64, conditions: &mut impl Conditions) -> Progress;
    /// A submaster has taken this much of its core.
    fn lose(&mut self, seconds: f64);
    /// Whether what is now on its board calls for a turn before the one that it asked for.
    fn heeds_news(&mut self) -> bool {
        false
    }
    /// Gives up the work that it has done after this time, and returns whether there was any.
    fn cut_short(&mut self, _time: f64) -> bool {
        false
    }
    /// Its last reply does not count.
    fn forget(&mut self) {}
}

/// A real worker, in a coroutine. It searches in short slices, and each advances its clock by the processor time that it took.
/// A slice ends where the worker looks at its board, so the search does not notice it.
pub(super) struct Searching {
    /// When its last slice ends.
    free: f64,
    state: Option<State>,
}

enum State {
    Idle(Box<Worker>, Option<DefaultStack>),
    Busy(Box<Underway>),
}

struct Underway {
    search: Coroutine<Slice, (), (Box<Worker>, Reply)>,
    lease: LeaseId,
    budget: u64,
    spent: f64,
    /// What the search has returned in its last slice, until that ends.
    outcome: Option<(Box<Worker>, Reply)>,
}

#[derive(Clone, Copy)]
struct Slice {
    /// The simulated seconds of the lease before it.
    spent: f64,
    started: Instant,
    length: Duration,
}

/// The clock inside the coroutine.
struct SlicedClock<'a> {
    yielder: &'a Yielder<Slice, ()>,
    slice: Cell<Slice>,
}

impl Clock for SlicedClock<'_> {
    /// Slices of no length are for tests, whose runs must not depend on the real time.
    fn seconds(&self) -> f64 {
        let Slice { spent, started, length } = self.slice.get();
        spent + if length.is_zero() { 0.0 } else { started.seconds() }
    }

    fn catch_up(&self) {
        let Slice { started, length, .. } = self.slice.get();
        if started.elapsed() >= length {
            self.slice.set(self.yielder.suspend(()));
        }
    }
}

impl Searching {
    pub(super) fn new(id: WorkerId, problem: Arc<Problem>, board: Arc<Board>) -> Searching {
        Searching { free: 0.0, state: Some(State::Idle(Box::new(Worker::new(id, problem, board)), None)) }
    }
}

impl Hand for Searching {
    fn begin(&mut self, time: f64, task: Task) -> Result<(), RunError> {
        let Some(State::Idle(mut worker, stack)) = self.state.take() else {
            unreachable!("a worker has one lease at a time")
        };
        let stack = stack.map_or_else(|| DefaultStack::new(STACK_BYTES), Ok).map_err(|error| {
            RunError::Failed(format!("there is no room for the stacks of so many simulated workers: {error}"))
        })?;
        let (lease, budget) = (task.lease, task.budget);
        let search = Coroutine::with_stack(stack, move |yielder, slice| {
            let reply = worker.work_by(task, &SlicedClock { yielder, slice: Cell::new(slice) });
            (worker, reply)
        });
        (self.free, self.state) = (
            self.free.max(time),
            Some(State::Busy(Box::new(Underway { search, lease, budget, spent: 0.0, outcome: None }))),
        );
        Ok(())
    }

    fn work(&mut self, time: f64, conditions: &mut impl Conditions) -> Progress {
        let Some(State::Busy(underway)) = &mut self.state else { return Progress::Idle };
        if time < self.free {
            return Progress::Until(self.free);
        }
        let Some((worker, mut reply)) = underway.outcome.take() else {
            let slice =
                Slice { spent: underway.spent, started: Instant::now(), length: conditions.slice(underway.spent) };
            let (result, seconds) = conditions.time(|| underway.search.resume(slice));
            (underway.outcome, underway.spent, self.free) =
                (result.as_return(), underway.spent + seconds, time + seconds);
            return Progress::Until(self.free);
        };
        let Some(State::Busy(underway)) = self.state.take() else { return Progress::Idle };
        let Underway { search, lease, budget, spent, .. } = *underway;
        reply.stamp(spent);
        self.state = Some(State::Idle(worker, Some(search.into_stack())));
        Progress::Done { lease, budget, reply }
    }

    fn cut_short(&mut self, time: f64) -> bool {
        let (Some(State::Busy(underway)), true) = (&mut self.state, time < self.free) else { return false };
        (underway.spent, self.free) = ((underway.spent - (self.free - time)).max(0.0), time);
        true
    }

    fn lose(&mut self, seconds: f64) {
        self.free += if matches!(self.state, Some(State::Busy(_))) { seconds } else { 0.0 };
    }

    fn forget(&mut self) {
        if let Some(State::Idle(worker, _)) = &mut self.state {
            worker.forget();
        }
    }
}
