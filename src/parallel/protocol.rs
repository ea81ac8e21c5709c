//! What the master and its workers say to each other, as plain data.
//!
//! A lease is a stack of nodes whose last is searched first. Both sides hold a copy, so a message carries only what
//! has changed: the shallow end of a deep stack stays where it is for thousands of reports.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Stop;
use crate::game::Counters;
use crate::response::{Equilibrium, Nearest};
use crate::search::{Clause, GlobalCut, Goal, Node, Unresolved};

/// A worker's place among all workers of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct WorkerId(u32);

impl WorkerId {
    pub(super) fn new(index: usize) -> WorkerId {
        WorkerId(index as u32)
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Counts from 1, and is never used twice in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct LeaseId(pub(super) u64);

/// The best score known for a goal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Bound {
    pub(super) goal: Goal,
    pub(super) score: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SharedCut {
    /// `None` for a cut from a checkpoint.
    pub(super) maker: Option<WorkerId>,
    pub(super) cut: Arc<GlobalCut>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Task {
    pub(super) lease: LeaseId,
    /// The lease starts with this many nodes from the deep end of the stack that the worker last reported.
    pub(super) kept: usize,
    pub(super) nodes: Vec<Node>,
    /// The most nodes to search before reporting.
    pub(super) budget: u64,
    pub(super) bound: Bound,
    /// What other workers have learned for the goal; `None` if there are no others.
    pub(super) clauses: Option<Vec<Clause>>,
}

/// What became of a lease. Between processes, `Found` is a bare profile that has yet to be verified.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Report<Found = Equilibrium> {
    /// This many nodes at the shallow end of the lease are as they were; `open` replaces the others.
    pub(super) untouched: usize,
    pub(super) open: Vec<Node>,
    pub(super) unresolved: Vec<Unresolved>,
    pub(super) cuts: Vec<GlobalCut>,
    pub(super) clauses: Vec<Clause>,
    pub(super) found: Vec<Found>,
    pub(super) witness: Option<Vec<f64>>,
    pub(super) nearest: Option<Nearest>,
    pub(super) proof: Vec<u8>,
    pub(super) counters: Counters,
    /// The time that the worker spent on the lease.
    pub(super) seconds: f64,
}

impl<Found> Report<Found> {
    pub(super) fn empty(untouched: usize) -> Report<Found> {
        Report {
            untouched,
            open: Vec::new(),
            unresolved: Vec::new(),
            cuts: Vec::new(),
            clauses: Vec::new(),
            found: Vec::new(),
            witness: None,
            nearest: None,
            proof: Vec::new(),
            counters: Counters::default(),
            seconds: 0.0,
        }
    }
}

/// How a worker ends a lease.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Reply<Found = Equilibrium> {
    Report(Box<Report<Found>>),
    /// Nothing of the lease counts. The worker carries on with a new solver environment.
    Failed(String),
    /// No worker can search, as without a licence for the back end.
    Unavailable(String),
}

impl<Found> Reply<Found> {
    /// Records how long the lease took.
    pub(super) fn stamp(&mut self, seconds: f64) {
        if let Reply::Report(report) = self {
            report.seconds = seconds;
        }
    }

    /// The same reply, with the findings that `find` makes of a report.
    pub(super) fn convert<Other>(
        self,
        find: impl FnOnce(&Report<Found>) -> Result<Vec<Other>, String>,
    ) -> Result<Reply<Other>, String> {
        Ok(match self {
            Reply::Report(report) => {
                let found = find(&report)?;
                let Report {
                    untouched,
                    open,
                    unresolved,
                    cuts,
                    clauses,
                    found: _,
                    witness,
                    nearest,
                    proof,
                    counters,
                    seconds,
                } = *report;
                Reply::Report(Box::new(Report {
                    untouched,
                    open,
                    unresolved,
                    cuts,
                    clauses,
                    found,
                    witness,
                    nearest,
                    proof,
                    counters,
                    seconds,
                }))
            }
            Reply::Failed(reason) => Reply::Failed(reason),
            Reply::Unavailable(reason) => Reply::Unavailable(reason),
        })
    }
}

/// What the master learns.
#[derive(Clone, Debug)]
pub(super) enum Event {
    /// A worker can take its first lease.
    Ready(WorkerId),
    Reply(WorkerId, LeaseId, Reply),
    /// News from leases that are still out. Their reports will hold it again.
    Found(Option<Equilibrium>, Option<Nearest>),
    /// The worker is gone for good, through no fault of its nodes.
    Lost(WorkerId),
    /// Time has passed.
    Tick,
    Stop(Stop),
}

/// What the master wants done.
#[derive(Clone, Debug)]
pub(super) enum Action {
    Task(WorkerId, Task),
    /// The worker is to report after its current node.
    Split(WorkerId, LeaseId),
    /// For all workers.
    Bound(Bound),
    /// Records for the certificate, from a report that was accepted.
    Proof(Vec<u8>),
    /// All workers are to report at once, also from inside a node. No task follows.
    Halt,
}
