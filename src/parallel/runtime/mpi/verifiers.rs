//! The threads on which rank 0 verifies what other ranks have found.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, unbounded};

use crate::equilibrium::Problem;
use crate::game::STACK_BYTES;
use crate::parallel::RunError;
use crate::parallel::admission::Admission;
use crate::parallel::runtime::dispatcher::{Check, Checked};

/// A panic is passed on to the thread that waits for the check.
type Outcome = thread::Result<Checked>;

/// Its threads start when they are needed, and end when it is dropped.
pub(super) struct Verifiers {
    problem: Arc<Problem>,
    most: usize,
    started: usize,
    pending: usize,
    checks: (Sender<Check>, Receiver<Check>),
    outcomes: (Sender<Outcome>, Receiver<Outcome>),
}

impl Verifiers {
    pub(super) fn new(problem: Arc<Problem>, most: usize) -> Verifiers {
        Verifiers { problem, most, started: 0, pending: 0, checks: unbounded(), outcomes: unbounded() }
    }

    pub(super) fn submit(&mut self, check: Check) -> Result<(), RunError> {
        self.pending += 1;
        if self.started < self.pending.min(self.most) {
            let (problem, checks, outcomes) = (self.problem.clone(), self.checks.1.clone(), self.outcomes.0.clone());
            let thread = thread::Builder::new().name("verifier".to_owned()).stack_size(STACK_BYTES).spawn(move || {
                let mut admission = Admission::new(problem);
                let mut run = |check: Check| catch_unwind(AssertUnwindSafe(|| check.run(&mut admission)));
                while checks.recv().is_ok_and(|check| outcomes.send(run(check)).is_ok()) {}
            });
            thread.map_err(|error| RunError::Failed(format!("cannot start a thread to verify equilibria: {error}")))?;
            self.started += 1;
        }
        self.checks.0.send(check).map_err(|error| RunError::Failed(error.to_string()))
    }

    /// Sleeps for this long, unless a check is done before.
    pub(super) fn wait(&mut self, longest: Duration) -> Option<Checked> {
        let outcomes = &self.outcomes.1;
        let outcome = if longest.is_zero() { outcomes.try_recv().ok() } else { outcomes.recv_timeout(longest).ok() };
        self.pending -= usize::from(outcome.is_some());
        outcome.map(|outcome| outcome.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    /// Waits for the next check that is done; `None` if there is none under way.
    pub(super) fn next(&mut self) -> Option<Checked> {
        if self.pending == 0 { None } else { self.wait(Duration::MAX) }
    }
}
