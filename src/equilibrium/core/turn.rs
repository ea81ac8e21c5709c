//! What the race of strategies and a worker tell each other.

use serde::{Deserialize, Serialize};

use super::Node;
use crate::game::SearchStrategy;

/// How a lease is to be searched.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Turn {
    /// That of the lease's tree; `None` until a worker has named one.
    pub(crate) strategy: Option<SearchStrategy>,
    /// After this much work the lease ends, also inside a node.
    pub(crate) work: u64,
    /// Whether the race waits to hear which strategies apply.
    pub(crate) wants_entrants: bool,
    /// The best progress of any strategy, from 0 to 1. The nearer the end of a tree is, the less the heuristics get.
    pub(crate) tree_progress: f64,
    /// What a response from each player has cost the first worker.
    pub(crate) sweep_work: u64,
}

impl Turn {
    /// For a search that has only one tree. A worker that hears of no strategy picks one by a short race of its own.
    pub(crate) const UNRACED: Turn =
        Turn { strategy: None, work: u64::MAX, wants_entrants: false, tree_progress: 0.0, sweep_work: 0 };
}

/// What a lease has cost its strategy.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Effort {
    /// The strategy that the open nodes are meant for.
    pub(crate) strategy: Option<SearchStrategy>,
    pub(crate) work: u64,
    /// The sum of the shares of the tree that learned conflicts have refuted.
    pub(crate) refuted_share: f64,
    /// Whether the strategy is set up, and if not, the work that the next attempt may take.
    pub(crate) is_set_up: bool,
    pub(crate) set_up_work: u64,
    /// Whether the turn's work ran out.
    pub(crate) is_paused: bool,
    /// The part of the work in which the simplex method took far longer than the first-order method would.
    pub(crate) slow_lp_work: u64,
    pub(crate) entrants: Option<Entrants>,
}

impl Effort {
    /// Adds that of another search in the same tree.
    pub(crate) fn add(&mut self, other: Effort) {
        self.strategy = self.strategy.or(other.strategy);
        self.work += other.work;
        self.refuted_share += other.refuted_share;
        self.is_set_up |= other.is_set_up;
        self.set_up_work = self.set_up_work.max(other.set_up_work);
        self.is_paused |= other.is_paused;
        self.slow_lp_work += other.slow_lp_work;
        self.entrants = self.entrants.take().or(other.entrants);
    }
}

/// The strategies that apply to a goal.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Entrants {
    /// In the order of their first turns, each with a guess at the work of its set-up.
    pub(crate) strategies: Vec<(SearchStrategy, u64)>,
    /// The work that the first has had so far.
    pub(crate) first_work: u64,
    /// What a response from each player costs, as far as it has seen.
    pub(crate) sweep_work: u64,
    /// That of the root, before any strategy has worked on it.
    pub(crate) bound: f64,
}

/// What is left of a tree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Outlook {
    /// The sum of the open nodes' estimated shares of the tree.
    pub(crate) open_share: f64,
    pub(crate) open_nodes: usize,
    /// The lowest bound of an open node.
    pub(crate) bound: f64,
}

impl Outlook {
    pub(crate) fn of(nodes: &[Node]) -> Outlook {
        let bound = nodes.iter().map(|node| node.bound).fold(f64::INFINITY, f64::min);
        Outlook { open_share: nodes.iter().map(Node::share).sum(), open_nodes: nodes.len(), bound }
    }
}
