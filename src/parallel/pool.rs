//! The open nodes that no worker holds.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use crate::equilibrium::Node;

/// Which node leaves the pool first. Among equals it is the newest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Priority {
    /// Depth first.
    Newest,
    /// The largest subtree, as far as can be told: the best to give to a worker that has run dry.
    Shallowest,
    LowestBound,
}

pub(super) struct Pool {
    priority: Priority,
    heap: BinaryHeap<Entry>,
    arrivals: u64,
    /// The arrivals at the last pass over all nodes.
    swept: u64,
    bytes: usize,
    /// By depth, the number of nodes.
    depths: Vec<usize>,
}

struct Entry {
    key: f64,
    arrival: u64,
    bytes: usize,
    /// Shared with a checkpoint that is being written.
    node: Arc<Node>,
}

impl Pool {
    pub(super) fn new(priority: Priority) -> Pool {
        Pool { priority, heap: BinaryHeap::new(), arrivals: 0, swept: 0, bytes: 0, depths: Vec::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.heap.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.heap.is_empty()
    }

    /// Roughly the memory that the nodes hold.
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn push(&mut self, node: Node) {
        let key = match self.priority {
            Priority::Newest => 0.0,
            Priority::Shallowest => f64::from(node.depth),
            Priority::LowestBound => node.bound + 0.0,
        };
        let bytes = node.footprint() + size_of::<Entry>();
        self.arrivals += 1;
        self.bytes += bytes;
        self.depths.resize(self.depths.len().max(counted_depth(&node) + 1), 0);
        self.depths[counted_depth(&node)] += 1;
        self.heap.push(Entry { key, arrival: self.arrivals, bytes, node: Arc::new(node) });
    }

    pub(super) fn peek(&self) -> Option<&Node> {
        self.heap.peek().map(|entry| &*entry.node)
    }

    pub(super) fn pop(&mut self) -> Option<Node> {
        let entry = self.heap.pop()?;
        self.bytes -= entry.bytes;
        self.depths[counted_depth(&entry.node)] -= 1;
        Some(Arc::unwrap_or_clone(entry.node))
    }

    /// Drops nodes that the bound has beaten, so that the first is wanted. A pass over all waits until enough have
    /// arrived to pay for it.
    pub(super) fn prune(&mut self, is_wanted: impl Fn(&Node) -> bool, has_new_bound: bool) {
        if has_new_bound && 2 * (self.arrivals - self.swept) >= self.len() as u64 {
            self.heap.retain(|entry| is_wanted(&entry.node));
            self.depths.fill(0);
            self.heap.iter().for_each(|entry| self.depths[counted_depth(&entry.node)] += 1);
            (self.swept, self.bytes) = (self.arrivals, self.heap.iter().map(|entry| entry.bytes).sum());
        }
        while self.peek().is_some_and(|first| !is_wanted(first)) {
            if self.priority == Priority::LowestBound {
                *self = Pool::new(self.priority);
            }
            self.pop();
        }
    }

    /// The sum of the nodes' estimated shares of the tree.
    pub(super) fn share(&self) -> f64 {
        self.depths.iter().rev().fold(0.0, |deeper, &count| count as f64 + deeper / 2.0)
    }

    /// Infinite for an empty pool.
    pub(super) fn lowest_bound(&self) -> f64 {
        let candidates = if self.priority == Priority::LowestBound { 1 } else { self.len() };
        let nodes = self.peek().into_iter().chain(self.heap.iter().take(candidates).map(|entry| &*entry.node));
        nodes.map(|node| node.bound).fold(f64::INFINITY, f64::min)
    }

    /// Pushing the nodes in this order rebuilds the pool.
    pub(super) fn oldest_first(&self) -> Vec<Arc<Node>> {
        let mut nodes: Vec<_> = self.heap.iter().map(|entry| (entry.arrival, entry.node.clone())).collect();
        nodes.sort_unstable_by_key(|(arrival, _)| *arrival);
        nodes.into_iter().map(|(_, node)| node).collect()
    }
}

/// Deeper nodes have shares that no float can hold.
fn counted_depth(node: &Node) -> usize {
    node.depth.clamp(1, 1_000) as usize - 1
}

impl Ord for Entry {
    fn cmp(&self, other: &Entry) -> Ordering {
        other.key.total_cmp(&self.key).then(self.arrival.cmp(&other.arrival))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Entry) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Entry) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Entry {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::equilibrium::Goal;

    fn filled(priority: Priority) -> Pool {
        let mut pool = Pool::new(priority);
        for (id, depth, bound) in [(1, 2, 5.0), (2, 1, 7.0), (3, 3, 5.0), (4, 2, 6.0)] {
            let mut node = Node::root(Goal::Equilibrium);
            (node.id, node.depth, node.bound) = (id, depth, bound);
            pool.push(node);
        }
        pool
    }

    #[test]
    fn nodes_leave_by_priority_and_then_newest_first() {
        let orders = [
            (Priority::Newest, [4, 3, 2, 1]),
            (Priority::Shallowest, [2, 4, 1, 3]),
            (Priority::LowestBound, [3, 1, 4, 2]),
        ];
        for (priority, expected) in orders {
            let mut pool = filled(priority);
            assert_eq!(pool.lowest_bound(), 5.0);
            assert_eq!(std::iter::from_fn(|| pool.pop()).map(|node| node.id).collect::<Vec<_>>(), expected);
            assert_eq!(pool.bytes(), 0);
        }
    }

    #[test]
    fn pruning_frees_the_memory_of_the_pruned() {
        let mut pool = filled(Priority::LowestBound);
        let before = pool.bytes();
        pool.prune(|node| node.bound < 5.5, true);
        assert_eq!((pool.len(), pool.bytes()), (2, before / 2));
    }
}
