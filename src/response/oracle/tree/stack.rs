//! The open nodes of a depth-first search, each stored as its difference from the path.

use super::branching::Split;
use crate::response::program::Range;

struct Node {
    variable: usize,
    range: Range,
    bound: f64,
    /// The length of the trail at its parent.
    trail: usize,
    depth: usize,
    rounding: Option<Rounding>,
}

/// How a node has come from its parent's fractional point.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    pub(super) variable: usize,
    pub(super) value: f64,
    pub(super) is_up: bool,
    pub(super) parent_bound: f64,
}

#[derive(Default)]
pub(super) struct Stack {
    /// The box of the last node that was split.
    bounds: Vec<Range>,
    /// The earlier ranges of the variables in `bounds`, the latest last.
    trail: Vec<(usize, Range)>,
    open: Vec<Node>,
    depth: usize,
    rounding: Option<Rounding>,
    /// The bound of the node that was taken last, and the least of those that were passed over for the slack's sake.
    taken_bound: f64,
    passed_bound: f64,
}

impl Stack {
    pub(super) fn start(&mut self, bounds: &[Range]) {
        bounds.clone_into(&mut self.bounds);
        self.trail.clear();
        self.open.clear();
        self.rounding = None;
        (self.depth, self.taken_bound, self.passed_bound) = (0, f64::NEG_INFINITY, f64::INFINITY);
    }

    /// No strategy in a node that is not closed costs less than this.
    pub(super) fn least_bound(&self) -> f64 {
        self.open.iter().map(|node| node.bound).fold(self.taken_bound.min(self.passed_bound), f64::min)
    }

    /// The depth of the node that was taken last.
    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    /// That of the node that was taken last, the first time that it is asked for.
    pub(super) fn take_rounding(&mut self) -> Option<Rounding> {
        self.rounding.take()
    }

    /// Adds the children of the node that was taken last, whose box has shrunk to `bounds`.
    pub(super) fn push(&mut self, bounds: &[Range], split: Split) {
        for (j, (kept, &range)) in self.bounds.iter_mut().zip(bounds).enumerate() {
            if *kept != range {
                self.trail.push((j, std::mem::replace(kept, range)));
            }
        }
        let (Split { variable, parts, bound, rounded }, trail, depth) = (split, self.trail.len(), self.depth + 1);
        for (lower, upper) in parts.into_iter().rev() {
            let range = (lower.max(bounds[variable].0), upper.min(bounds[variable].1));
            if range.0 <= range.1 {
                let rounding =
                    rounded.map(|value| Rounding { variable, value, is_up: lower > value, parent_bound: bound });
                self.open.push(Node { variable, range, bound, trail, depth, rounding });
            }
        }
    }

    /// Writes the box of the next node that is not cut off. Returns false if there is none. A node whose bound is
    /// above `wanted` is passed over, though it may hold a better strategy.
    pub(super) fn pop(&mut self, cutoff: f64, wanted: f64, bounds: &mut [Range]) -> bool {
        while let Some(node) = self.open.pop() {
            if node.bound > cutoff {
                continue;
            } else if node.bound > wanted {
                self.passed_bound = self.passed_bound.min(node.bound);
                continue;
            }
            for (j, range) in self.trail.drain(node.trail..).rev() {
                self.bounds[j] = range;
            }
            bounds.copy_from_slice(&self.bounds);
            (bounds[node.variable], self.depth, self.taken_bound) = (node.range, node.depth, node.bound);
            self.rounding = node.rounding;
            return true;
        }
        self.taken_bound = f64::INFINITY;
        false
    }
}
