//! Nodes of the tree, as plain data that can travel and be stored.
//!
//! A node is a list of decisions on the game's own quantities. It names no technique, so any worker can search it with
//! any settings, once it is rid of its hints: the cuts and the warm start. Leaving a decision out only widens it, which loses nothing.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Goal;
use super::packed::Packed;
use crate::engine::{Constraint, Literal, WarmStart};
use crate::game::interval::Interval;
use crate::game::{PlayerId, Trouble, VarId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Quantity {
    Variable(VarId),
    Product(VarId, VarId),
    /// A weighted sum of variables and terms.
    Total(Arc<[(VarId, f64)]>),
    /// The `own_cost` of the player's best response.
    BestCost(PlayerId),
    /// The regret that the question allows the player.
    Slack(PlayerId),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Decision {
    /// On a variable.
    Bound(Literal),
    /// The weighted sum is at most the number.
    Sum(Arc<[(Quantity, f64)]>, f64),
}

impl Decision {
    /// The bounds in which a box differs from the one around it.
    pub(super) fn of_box(bounds: &[Interval], around: &[Interval]) -> Vec<Decision> {
        let sides = bounds.iter().zip(around).enumerate().flat_map(|(column, (range, around))| {
            let lower = (range.0 > around.0).then(|| Literal::at_least(column, range.0));
            lower.into_iter().chain((range.1 < around.1).then(|| Literal::at_most(column, range.1)))
        });
        sides.map(Decision::Bound).collect()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Path {
    pub(super) decisions: Vec<Decision>,
    /// Bounds on variables that follow from the decisions, and were dear to find.
    pub(super) implied: Vec<Literal>,
    pub(super) spatial_depth: u32,
    /// A hint, in the columns of this run's relaxation. It does not outlast the run.
    pub(super) cuts: Vec<Arc<Constraint>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Node {
    /// A hash of the path from the root, so the same whichever worker makes the node.
    pub(crate) id: u64,
    /// Zero for a root that no worker has begun, one for any other root, and one more for each halving below that.
    pub(crate) depth: u32,
    /// Nothing wanted inside has a lower score.
    pub(crate) bound: f64,
    pub(crate) goal: Goal,
    pub(crate) region: Packed<Path>,
    /// Its parent's LP, in the columns of its tree's strategy. It travels beside the node, and is not stored with it.
    #[serde(skip)]
    pub(crate) warm_start: Option<Packed<WarmStart>>,
}

impl Node {
    pub(crate) fn root(goal: Goal) -> Node {
        Node::new((goal as u64 + 1, 0), f64::NEG_INFINITY, goal, Path::default())
    }

    pub(super) fn new((id, depth): (u64, u32), bound: f64, goal: Goal, path: Path) -> Node {
        Node { id, depth, bound, goal, region: Packed::Open(Arc::new(path)), warm_start: None }
    }

    /// The profiles of a box, at a place in the tree.
    pub(crate) fn of_box(place: (u64, u32), bound: f64, goal: Goal, bounds: &[Interval], around: &[Interval]) -> Node {
        Node::new(place, bound, goal, Path { decisions: Decision::of_box(bounds, around), ..Path::default() })
    }

    /// The same node, once a worker has begun it.
    pub(crate) fn begun(self) -> Node {
        Node { depth: self.depth.max(1), ..self }
    }

    /// The same node, with at least this bound.
    pub(crate) fn raised_to(self, bound: f64) -> Node {
        Node { bound: self.bound.max(bound), ..self }
    }

    /// A guess at the node's share of the whole tree.
    pub(crate) fn share(&self) -> f64 {
        0.5_f64.powi(self.depth.clamp(1, 1_000) as i32 - 1)
    }

    /// Cuts a box of the variables down to the node's bounds on them.
    pub(crate) fn narrow(&self, bounds: &mut [Interval]) {
        let Ok(Path { decisions, implied, .. }) = self.path() else { return };
        let decided =
            decisions.iter().filter_map(|it| if let Decision::Bound(bound) = it { Some(bound) } else { None });
        for literal in decided.chain(implied) {
            if let Some(range) = bounds.get_mut(literal.column()) {
                *range = literal.applied(*range);
            }
        }
    }

    pub(super) fn path(&self) -> Result<&Path, Trouble> {
        self.region.open().map(|path| &**path).ok_or_else(misfit)
    }

    pub(crate) fn local_cuts(&self) -> usize {
        self.path().map_or(0, |path| path.cuts.len())
    }

    pub(crate) fn drop_local_cuts(&mut self) {
        if let Packed::Open(path) = &mut self.region {
            Arc::make_mut(path).cuts.clear();
        }
    }

    /// Roughly the bytes that the node holds.
    pub(crate) fn footprint(&self) -> usize {
        let sum = |decision: &Decision| match decision {
            Decision::Bound(_) => 0,
            Decision::Sum(terms, _) => size_of_val(&**terms),
        };
        let region = self.region.footprint(|Path { decisions, implied, cuts, .. }| {
            let hints = size_of_val(&implied[..]) + size_of_val(&cuts[..]);
            size_of::<Path>() + size_of_val(&decisions[..]) + decisions.iter().map(sum).sum::<usize>() + hints
        });
        size_of::<Node>() + region + self.warm_start.as_ref().map_or(0, |start| start.footprint(WarmStart::footprint))
    }
}

pub(super) fn misfit() -> Trouble {
    Trouble::Unavailable("a node does not fit the game".to_owned())
}
