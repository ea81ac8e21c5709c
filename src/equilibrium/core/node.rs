//! Nodes of the tree, as plain data that can travel and be stored.
//!
//! A node is a list of decisions on the game's own quantities. It names no technique, so any worker can search it with
//! any settings. Leaving a decision out only widens it, which loses nothing.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Goal;
use crate::engine::{Constraint, Literal};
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
enum Region {
    /// Shared, so that a master can list its nodes for a checkpoint without copying them.
    Open(Arc<Path>),
    /// A master never looks inside a path, and passes bytes on far faster than decisions.
    Sealed(Bytes),
}

#[derive(Clone, Debug, PartialEq)]
struct Bytes(Arc<[u8]>);

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'a> Deserialize<'a> for Bytes {
    /// It borrows first, so that a false length takes no memory.
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Bytes, D::Error> {
        <&[u8]>::deserialize(deserializer).map(|bytes| Bytes(bytes.into()))
    }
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
    region: Region,
}

impl Node {
    pub(crate) fn root(goal: Goal) -> Node {
        Node::new((goal as u64 + 1, 0), f64::NEG_INFINITY, goal, Path::default())
    }

    pub(super) fn new((id, depth): (u64, u32), bound: f64, goal: Goal, path: Path) -> Node {
        Node { id, depth, bound, goal, region: Region::Open(Arc::new(path)) }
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
        match &self.region {
            Region::Open(path) => Ok(path),
            Region::Sealed(_) => Err(misfit()),
        }
    }

    pub(crate) fn local_cuts(&self) -> usize {
        self.path().map_or(0, |path| path.cuts.len())
    }

    pub(crate) fn drop_local_cuts(&mut self) {
        if let Region::Open(path) = &mut self.region {
            Arc::make_mut(path).cuts.clear();
        }
    }

    pub(crate) fn seal(&mut self, encode: fn(&Path) -> Vec<u8>) {
        if let Region::Open(path) = &self.region {
            self.region = Region::Sealed(Bytes(encode(path).into()));
        }
    }

    /// A node can be searched only after this.
    pub(crate) fn unseal(&mut self, decode: fn(&[u8]) -> Result<Path, String>) -> Result<(), String> {
        if let Region::Sealed(Bytes(bytes)) = &self.region {
            self.region = Region::Open(Arc::new(decode(bytes)?));
        }
        Ok(())
    }

    /// Roughly the bytes that the node holds.
    pub(crate) fn footprint(&self) -> usize {
        let sum = |decision: &Decision| match decision {
            Decision::Bound(_) => 0,
            Decision::Sum(terms, _) => size_of_val(&**terms),
        };
        let region = match &self.region {
            Region::Open(path) => {
                let Path { decisions, implied, cuts, .. } = &**path;
                let hints = size_of_val(&implied[..]) + size_of_val(&cuts[..]);
                size_of::<Path>() + size_of_val(&decisions[..]) + decisions.iter().map(sum).sum::<usize>() + hints
            }
            Region::Sealed(Bytes(bytes)) => bytes.len(),
        };
        size_of::<Node>() + region
    }
}

pub(super) fn misfit() -> Trouble {
    Trouble::Unavailable("a node does not fit the game".to_owned())
}
