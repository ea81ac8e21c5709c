//! Decisions in a worker's own columns, and what a branching rule makes of a node.

use std::sync::Arc;

use super::{Constraint, Literal, WarmStart, mix};

/// A decision, in this worker's columns.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step {
    Bound(Literal),
    /// It has an upper side only.
    Row(Arc<Constraint>),
}

impl Step {
    pub(crate) fn literal(&self) -> Option<Literal> {
        if let Step::Bound(literal) = self { Some(*literal) } else { None }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Child {
    pub(crate) steps: Vec<Step>,
    /// Nothing wanted inside has a lower score.
    pub(crate) bound: f64,
    /// Whether the split leaves the integer variables as they are.
    pub(crate) is_spatial: bool,
}

impl Child {
    pub(crate) fn of(steps: Vec<Step>) -> Child {
        Child { steps, bound: f64::NEG_INFINITY, is_spatial: false }
    }
}

/// What a rule makes of a node.
pub(crate) enum Outcome {
    /// It has narrowed the node or cut its point off, so propagation goes on.
    Again,
    /// Into the part where this bound on an integer column holds, which is searched first, and the rest.
    Halves(Literal),
    /// Into children that cover all that is wanted in it and not yet found, the most promising one first.
    Split(Vec<Child>),
    /// Nothing wanted is left in it.
    Closed,
    /// No valid cut or branch is left, for this reason.
    Stuck(&'static str),
    /// The rule has nothing to branch on, and leaves the node to the next. After the last, all variables are fixed.
    Pass,
}

impl Outcome {
    /// Rounds a fractional variable down and up, first towards the wish.
    pub(crate) fn by_rounding(column: usize, value: f64, wish: f64) -> Outcome {
        let down = Literal::at_most(column, value.floor());
        Outcome::Halves(if wish > value { down.negated() } else { down })
    }

    /// The same outcome for a split on a continuous column that is made while integer variables are still open.
    pub(crate) fn keeping_spatial_depth(mut self) -> Outcome {
        if let Outcome::Split(children) = &mut self {
            children.iter_mut().for_each(|child| child.is_spatial = false);
        }
        self
    }
}

/// Where a node is in the tree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub(crate) id: u64,
    pub(crate) depth: u32,
    /// The splits on its path that left the integer variables as they were.
    pub(crate) spatial_depth: u32,
    /// How often a rule has said `Again` in this visit.
    pub(crate) round: usize,
}

impl Place {
    /// One of `count` children. It is deeper by as many halvings as make so many parts, so that the depth gives
    /// a guess at a node's share of the tree, and the shares add up to one.
    pub(crate) fn child(self, index: usize, count: usize, is_spatial: bool) -> Place {
        let halvings = count.next_power_of_two().ilog2() - u32::from(index < count.next_power_of_two() - count);
        let spatial_depth = self.spatial_depth + u32::from(is_spatial);
        Place { id: mix(self.id, index as u64), depth: self.depth + halvings, spatial_depth, round: 0 }
    }
}

/// An open node, with the decisions that lead to it from the root.
pub(crate) struct Subtree {
    pub(crate) steps: Vec<Step>,
    /// Bounds that follow from the decisions, and took probing or an LP to find.
    pub(crate) implied: Vec<Literal>,
    /// Cuts that hold in it.
    pub(crate) cuts: Vec<Arc<Constraint>>,
    pub(crate) warm_start: Option<Arc<WarmStart>>,
    /// Nothing wanted inside has a lower score.
    pub(crate) bound: f64,
    pub(crate) place: Place,
}
