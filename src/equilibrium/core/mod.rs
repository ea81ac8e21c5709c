//! What every part of the search shares: the problem, its columns, nodes, the lemma on deviations and the proof log. It
//! knows no technique.

mod affine;
mod context;
mod deviation;
mod gap;
mod global_cut;
mod goal;
mod leaf;
mod lease;
mod node;
mod packed;
mod problem;
mod proof;
pub(super) mod rounding;
mod shared_incumbent;
pub(super) mod slack;
mod space;
mod tree;
mod turn;

pub(super) use affine::{AffineDeviation, AffinePlayer, Approach};
pub(super) use context::{Context, GameSearch, Offer};
pub(super) use deviation::blocking_forms;
pub(crate) use global_cut::GlobalCut;
pub(crate) use goal::Goal;
pub(super) use goal::Subject;
pub(super) use leaf::{DISAGREEMENT, Leaf};
pub(crate) use lease::{Explored, Lesson, Link, Unresolved};
pub(crate) use node::Node;
#[cfg(test)]
pub(crate) use packed::Packed;
pub(crate) use problem::{Identity, Order, Problem};
pub(super) use proof::Log;
pub(crate) use shared_incumbent::SharedIncumbent;
pub(super) use space::Space;
pub(super) use tree::GameTree;
pub(crate) use turn::{Effort, Entrants, Outlook, Turn};
