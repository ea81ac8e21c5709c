//! What a master holds of one strategy's tree, but for the nodes that are leased.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::lesson_log::LessonLog;
use super::pacing::Pacing;
use super::pool::Pool;
use crate::equilibrium::{Node, Order, Turn, Unresolved};

pub(super) struct OpenTree {
    pub(super) turn: Turn,
    pub(super) order: Order,
    pub(super) pool: Pool,
    pub(super) unresolved: Vec<Unresolved>,
    /// The nodes of failed leases. Each is leased alone, so that a second failure is its own.
    pub(super) suspects: FxHashSet<u64>,
    pub(super) lessons: LessonLog,
    pub(super) pacing: Pacing,
    /// The nodes that are done, and the time of the last report that added to them.
    pub(super) nodes_done: u64,
    pub(super) advanced: f64,
}

/// Tells the nodes that may hold something wanted.
#[derive(Clone, Copy)]
pub(super) struct Filter {
    pub(super) cutoff: f64,
    /// A certificate needs a record for every node, so there the bound alone prunes none.
    pub(super) is_certified: bool,
}

impl Filter {
    pub(super) fn wants(self, node: &Node) -> bool {
        let is_beaten = node.bound > self.cutoff && !self.is_certified;
        self.cutoff != f64::NEG_INFINITY && !is_beaten
    }
}

impl OpenTree {
    pub(super) fn new(order: Order, pacing: Pacing, members: usize) -> OpenTree {
        OpenTree {
            turn: Turn::UNRACED,
            order,
            pool: Pool::new(pacing.priority(order)),
            unresolved: Vec::new(),
            suspects: FxHashSet::default(),
            lessons: LessonLog::new(members),
            pacing,
            nodes_done: 0,
            advanced: 0.0,
        }
    }

    pub(super) fn reorder(&mut self, order: Order) {
        if std::mem::replace(&mut self.order, order) != order {
            let nodes = std::mem::replace(&mut self.pool, Pool::new(self.pacing.priority(order))).oldest_first();
            nodes.into_iter().for_each(|node| self.pool.push(Arc::unwrap_or_clone(node)));
        }
    }

    pub(super) fn shelve(&mut self, nodes: impl IntoIterator<Item = Node>, filter: Filter) {
        for mut node in nodes.into_iter().filter(|node| filter.wants(node)) {
            node.warm_start.take_if(|_| !self.pacing.keeps_warm_starts(self.pool.bytes()));
            self.pool.push(node);
        }
    }

    /// Gives each node of a failed lease one more try.
    pub(super) fn retry(&mut self, nodes: Vec<Node>, reason: &str, filter: Filter) {
        for node in nodes {
            if self.suspects.insert(node.id) {
                self.shelve([node], filter);
            } else {
                self.unresolved.push(Unresolved { node, reason: format!("a node failed twice: {reason}") });
            }
        }
    }

    /// Up to this many of the pool's first nodes.
    pub(super) fn take(&mut self, count: usize, filter: Filter) -> Vec<Node> {
        std::iter::from_fn(|| self.pop(filter)).take(count).collect()
    }

    fn pop(&mut self, filter: Filter) -> Option<Node> {
        let node = self.pool.pop();
        self.pool.prune(|node| filter.wants(node), false);
        node
    }

    /// The pool's first nodes, as a stack that has the very first on top.
    pub(super) fn take_bundle(&mut self, filter: Filter) -> Vec<Node> {
        let size = self.pacing.bundle(self.pool.len());
        let mut nodes: Vec<Node> = Vec::new();
        while let Some(next) = self.pool.peek()
            && nodes.first().is_none_or(|first| nodes.len() < size && !self.is_suspect(first) && !self.is_suspect(next))
        {
            nodes.extend(self.pop(filter));
        }
        nodes.reverse();
        nodes
    }

    pub(super) fn is_suspect(&self, node: &Node) -> bool {
        self.suspects.contains(&node.id)
    }
}
