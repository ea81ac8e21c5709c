//! What a worker hears while it has a lease, and what it brings back.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{GlobalCut, Node, SharedIncumbent};
use crate::engine::Clause;
use crate::game::{Counters, SearchStrategy};
use crate::response::{Equilibrium, Nearest};

/// A worker's view of the world outside its lease. It is asked once for each node, so it must be cheap.
pub(crate) trait Link {
    /// Whether the master wants the lease back.
    fn is_recalled(&mut self) -> bool {
        false
    }
    /// Whether it does so to share out the lease's last node.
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
    /// Whether any other worker could use a clause.
    fn has_peers(&self) -> bool {
        false
    }
    /// The strategy that searches the master's tree, once a worker has named one.
    fn strategy(&self) -> Option<SearchStrategy> {
        None
    }

    /// How far the master's tree has come.
    fn outlook(&self) -> Outlook {
        Outlook::UNTOUCHED
    }

    /// The global cuts in the store, but for so many at its front. The worker's own may be among them.
    fn cuts_after(&mut self, _count: usize) -> Vec<Arc<GlobalCut>> {
        Vec::new()
    }
    /// Some of the clauses that other workers have learned for the current goal since the last call.
    fn new_clauses(&mut self) -> Vec<Clause> {
        Vec::new()
    }
}

/// What is left of a tree.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outlook {
    /// The sum of the open nodes' estimated shares of the tree.
    pub(crate) open_share: f64,
    /// The lowest bound of an open node.
    pub(crate) bound: f64,
    /// The workers that search the tree.
    pub(crate) workers: usize,
}

impl Outlook {
    pub(crate) const UNTOUCHED: Outlook = Outlook { open_share: 1.0, bound: f64::NEG_INFINITY, workers: 1 };

    /// For one worker with these open nodes.
    pub(crate) fn of(nodes: &[Node]) -> Outlook {
        let bound = nodes.iter().map(|node| node.bound).fold(f64::INFINITY, f64::min);
        Outlook { open_share: nodes.iter().map(Node::share).sum(), bound, workers: 1 }
    }
}

/// The tree of a strategy that has won the race. Its nodes cover all that is still wanted for the goal, so they replace
/// every other open node. With no nodes, the goal's search is over.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Takeover {
    pub(crate) strategy: SearchStrategy,
    pub(crate) nodes: Vec<Node>,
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
    /// The strategy that the open nodes are meant for.
    pub(crate) strategy: Option<SearchStrategy>,
    pub(crate) takeover: Option<Takeover>,
    /// A challenger's bound on all that is still wanted, in the lease or not.
    pub(crate) dual_bound: Option<f64>,
    /// Whether the race waits for a new outlook, which only a report brings.
    pub(crate) wants_outlook: bool,
    pub(crate) cuts: Vec<GlobalCut>,
    /// They hold for the goal once `found` is known.
    pub(crate) clauses: Vec<Clause>,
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
