//! What a worker hears while it has a lease, and what it brings back.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Effort, GlobalCut, Node, SharedIncumbent, Turn};
use crate::engine::Clause;
use crate::engine::branching::pseudo_costs::Rise;
use crate::engine::relaxation::rounds::Payoff;
use crate::game::Counters;
use crate::response::{Equilibrium, Nearest};

/// A worker's view of the world outside its lease. It is asked once for each node, so it must be cheap.
pub(crate) trait Link {
    /// Whether the master wants the lease back.
    fn is_recalled(&mut self) -> bool {
        false
    }
    /// Whether it does so because others wait.
    fn is_awaited(&mut self) -> bool {
        false
    }
    /// The same, if the lease has room for the node that a split for their sake may take.
    fn wants_split(&mut self) -> bool {
        false
    }
    /// The best score that the master knows for the current goal; infinite while it has none.
    fn incumbent(&mut self) -> f64 {
        f64::INFINITY
    }
    /// Where to post what must not wait for the report.
    fn shared_incumbent(&self) -> Option<&Arc<SharedIncumbent>> {
        None
    }
    /// The process's other workers, who have nothing to do until the root is split.
    fn spare_threads(&self) -> usize {
        0
    }
    /// Whether any other worker could use a lesson.
    fn has_peers(&self) -> bool {
        false
    }
    fn turn(&self) -> Turn {
        Turn::UNRACED
    }
    /// The global cuts in the store, but for so many at its front. The worker's own may be among them.
    fn cuts_after(&mut self, _count: usize) -> Vec<Arc<GlobalCut>> {
        Vec::new()
    }
    /// Some of what other workers have learned in this tree since the last call.
    fn new_lessons(&mut self) -> Vec<Lesson> {
        Vec::new()
    }
    /// The master's best equilibrium with its score, if that has changed since the last call.
    fn new_incumbent(&mut self) -> Option<(f64, Arc<[f64]>)> {
        None
    }
}

/// What one worker has learned in a tree, and others can use. No answer depends on a lesson that arrives.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Lesson {
    /// It holds for the goal once the equilibria that come with it are known.
    Clause(Clause),
    Rise(Rise),
    Round(Payoff),
}

impl Lesson {
    pub(crate) fn into_clause(self) -> Option<Clause> {
        if let Lesson::Clause(clause) = self { Some(clause) } else { None }
    }
}

/// A node that could be neither closed nor split.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unresolved {
    pub(crate) node: Node,
    pub(crate) reason: String,
}

/// What became of a lease. `open`, `unresolved` and `found` cover all that was wanted in it.
#[derive(Debug, Default)]
pub(crate) struct Explored {
    /// The depth-first stack: the shallowest node is first, and the one to carry on with is last.
    pub(crate) open: Vec<Node>,
    pub(crate) unresolved: Vec<Unresolved>,
    pub(crate) effort: Effort,
    pub(crate) cuts: Vec<GlobalCut>,
    pub(crate) lessons: Vec<Lesson>,
    /// Equilibria with a finite score. Some may have been found before.
    pub(crate) found: Vec<Equilibrium>,
    /// A feasible profile, if one was met; for `Goal::Optimum`, one that beats the incumbent.
    pub(crate) witness: Option<Vec<f64>>,
    /// The unstable profile of least regret, if it is nearer than those of the worker's earlier leases.
    pub(crate) nearest: Option<Nearest>,
    /// Whole records for the certificate, to be appended in any order of leases.
    pub(crate) proof: Vec<u8>,
    pub(crate) counters: Counters,
}
