//! What a master and its members say to each other, as plain data. A member is a worker, or a submaster with its group.
//!
//! They take turns: each task is answered by one reply, so no order of arrival matters.
//!
//! A worker's lease is a stack of nodes whose last is searched first. Both sides hold a copy, so a message carries only
//! what has changed: the shallow end of a deep stack stays where it is for thousands of reports.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Stop;
use crate::equilibrium::{Effort, GlobalCut, Goal, Lesson, Node, Turn, Unresolved};
use crate::game::Counters;
use crate::response::{Equilibrium, Extent, Nearest};

/// A member's place among those of its master.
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

/// Counts from 1, and is never used twice by one master.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct LeaseId(pub(super) u64);

/// The best score known for a goal, which is the primal bound.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Bound {
    pub(super) goal: Goal,
    pub(super) score: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SharedCut {
    /// `None` for a cut from a checkpoint or from the master above.
    pub(super) maker: Option<WorkerId>,
    pub(super) cut: Arc<GlobalCut>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Task {
    pub(super) lease: LeaseId,
    /// A worker's lease starts with this many nodes from the deep end of the stack that it last reported. A group keeps
    /// all that it has not given up.
    pub(super) kept: usize,
    #[serde(with = "super::travel")]
    pub(super) nodes: Vec<Node>,
    /// The most nodes that a worker searches before it reports. For a group, what is added to its part of a node limit.
    pub(super) budget: u64,
    /// A worker heeds no recall for this many seconds, so that a subtree which is soon done is not split.
    pub(super) youth: f64,
    /// Whether a group is to list its open nodes.
    pub(super) wants_cover: bool,
    /// Whether a group is to give up all its nodes, so that it can turn to another tree.
    pub(super) drains: bool,
    pub(super) bound: Bound,
    /// The best equilibrium with its score, if the member has not had it and is not alone.
    pub(super) incumbent: Option<(f64, Arc<[f64]>)>,
    pub(super) turn: Turn,
    /// What other workers have learned in the tree; `None` if there are no others.
    pub(super) lessons: Option<Vec<Lesson>>,
}

impl Task {
    /// What other tasks are made from: one node is searched, with no race and no other worker.
    pub(super) fn plain(goal: Goal, nodes: Vec<Node>) -> Task {
        let bound = Bound { goal, score: f64::INFINITY };
        Task {
            lease: LeaseId(u64::MAX),
            kept: 0,
            nodes,
            budget: 1,
            youth: 0.0,
            wants_cover: false,
            drains: false,
            bound,
            incumbent: None,
            turn: Turn::UNRACED,
            lessons: None,
        }
    }
}

/// How a group stands.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Standing {
    pub(super) open_nodes: usize,
    /// The sum of those nodes' estimated shares of the tree.
    pub(super) share: f64,
    /// The least depth and the lowest bound of those nodes.
    pub(super) depth: u32,
    pub(super) bound: f64,
    pub(super) busy_workers: usize,
    /// How many nodes it asks for.
    pub(super) hunger: usize,
    /// What is left of its part of a node limit.
    pub(super) allowance: u64,
}

impl Standing {
    pub(super) const EMPTY: Standing = Standing {
        open_nodes: 0,
        share: 0.0,
        depth: u32::MAX,
        bound: f64::INFINITY,
        busy_workers: 0,
        hunger: 0,
        allowance: 0,
    };

    /// With these nodes too.
    pub(super) fn with<'a>(self, nodes: impl IntoIterator<Item = &'a Node>) -> Standing {
        nodes.into_iter().fold(self, |it, node| Standing {
            open_nodes: it.open_nodes + 1,
            share: it.share + node.share(),
            depth: it.depth.min(node.depth),
            bound: it.bound.min(node.bound),
            ..it
        })
    }

    /// With the nodes and the workers of another part of the tree.
    pub(super) fn joined(self, other: Standing) -> Standing {
        Standing {
            open_nodes: self.open_nodes + other.open_nodes,
            share: self.share + other.share,
            depth: self.depth.min(other.depth),
            bound: self.bound.min(other.bound),
            busy_workers: self.busy_workers + other.busy_workers,
            ..self
        }
    }
}

/// A group's word that it searches on while its report travels.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Interim {
    pub(super) standing: Standing,
    /// Exactly the nodes that it keeps. Without them, those of the lease stand in, which hold all of them and more.
    pub(super) cover: Option<Vec<Node>>,
}

/// What a report has found. Between processes, `Found` is a claim that has yet to be verified.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Finds<Found = Equilibrium> {
    pub(super) equilibria: Vec<Found>,
    pub(super) witness: Option<Vec<f64>>,
    pub(super) nearest: Option<Nearest>,
}

impl<Found> Default for Finds<Found> {
    fn default() -> Self {
        Finds { equilibria: Vec::new(), witness: None, nearest: None }
    }
}

/// An equilibrium that another process or a file vouches for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Claim {
    pub(super) profile: Vec<f64>,
    pub(super) extent: Extent,
}

pub(super) type Claims = Finds<Claim>;

impl Claim {
    pub(super) fn of(equilibrium: &Equilibrium) -> Claim {
        Claim { profile: equilibrium.profile().to_vec(), extent: equilibrium.extent }
    }

    pub(super) fn unexamined(profile: Vec<f64>) -> Claim {
        Claim { profile, extent: Extent::Unexamined }
    }
}

impl Finds {
    pub(super) fn into_claims(self) -> Claims {
        let equilibria = self.equilibria.iter().map(Claim::of).collect();
        Claims { equilibria, witness: self.witness, nearest: self.nearest }
    }
}

impl<Found> Finds<Found> {
    pub(super) fn is_empty(&self) -> bool {
        self.equilibria.is_empty() && self.witness.is_none() && self.nearest.is_none()
    }
}

/// What became of a lease. It holds only together with the `Finds` that come with it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Report {
    /// This many nodes at the shallow end of a worker's lease are as they were; `open` replaces the others.
    pub(super) untouched: usize,
    /// From a group, the nodes that it gives up.
    #[serde(with = "super::travel")]
    pub(super) open: Vec<Node>,
    pub(super) interim: Option<Interim>,
    pub(super) unresolved: Vec<Unresolved>,
    pub(super) effort: Effort,
    pub(super) cuts: Vec<GlobalCut>,
    pub(super) lessons: Vec<Lesson>,
    /// The best score among the equilibria that come with it.
    pub(super) score: Option<f64>,
    pub(super) proof: Vec<u8>,
    pub(super) counters: Counters,
    /// The time that workers spent on the lease.
    pub(super) seconds: f64,
    /// Whether each worker of a group has had a lease by now.
    pub(super) is_ramped_up: bool,
}

/// How a member ends a lease.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Reply<Found = Equilibrium> {
    Report(Box<Report>, Finds<Found>),
    /// Nothing of the lease counts. The worker carries on with a new solver environment.
    Failed(String),
    /// No worker can search, as without a licence for the back end.
    Unavailable(String),
}

impl<Found> Reply<Found> {
    /// Records how long the lease took.
    pub(super) fn stamp(&mut self, seconds: f64) {
        if let Reply::Report(report, _) = self {
            report.seconds = seconds;
        }
    }

    /// The same reply, with what `change` makes of its finds.
    pub(super) fn convert<Other, Error>(
        self,
        change: impl FnOnce(Finds<Found>) -> Result<Finds<Other>, Error>,
    ) -> Result<Reply<Other>, Error> {
        Ok(match self {
            Reply::Report(report, finds) => Reply::Report(report, change(finds)?),
            Reply::Failed(reason) => Reply::Failed(reason),
            Reply::Unavailable(reason) => Reply::Unavailable(reason),
        })
    }
}

/// What the top master learns.
#[derive(Clone, Debug)]
pub(super) enum Event {
    /// A member can take its first lease.
    Ready(WorkerId),
    Reply(WorkerId, LeaseId, Reply),
    /// News that comes with no report.
    Found(Finds),
    /// The member is gone for good, through no fault of its nodes.
    Lost(WorkerId),
    /// Whether a checkpoint waits for the groups to list their open nodes.
    Audit(bool),
    /// Time has passed.
    Tick,
    Stop(Stop),
}

/// What a master wants done.
#[derive(Clone, Debug)]
pub(super) enum Action {
    Task(WorkerId, Task),
    /// Others wait, so a worker is to report as soon as it can. A group is to report once it can give up some of this many
    /// nodes, and at once if that is none.
    Recall(WorkerId, LeaseId, usize),
    /// A worker's lease has lasted too long, and it is to report after its current node. Nobody waits for that.
    Overdue(WorkerId, LeaseId),
    /// For all members.
    Bound(Bound),
    /// Records for the certificate, from a report that was accepted.
    Proof(Vec<u8>),
    /// All workers are to report at once, also from inside a node. No worker gets another task.
    Halt,
}
