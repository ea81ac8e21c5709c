//! The linear relaxation of a node, with envelopes of products and the cuts that need no knowledge of the problem.

pub(crate) mod cuts;
pub(crate) mod envelopes;
mod node_lp;
pub(crate) mod rounds;
pub(crate) mod slow_solves;
pub(crate) mod tangents;

pub(crate) use super::warm_start::Scope;
pub(crate) use node_lp::{Layout, LazyRows, NodeLp, Point};
