//! The tree search: what a worker does with a leased node.
//!
//! Every question is asked as "minimize a score over the equilibria": zero, welfare, welfare negated, ε or α.

mod branch_and_cut;
mod bulletin;
mod certify;
mod context;
mod curvature;
mod dominance;
mod engines;
mod global_cut;
mod guide;
mod heuristics;
mod items;
mod leeway;
mod node;
mod planner;
mod problem;
mod rounding;
mod searcher;

pub(crate) use bulletin::Bulletin;
pub(crate) use engines::describe;
pub(crate) use global_cut::GlobalCut;
pub(crate) use node::{Goal, Node};
pub(crate) use problem::{Identity, Order, Problem};
pub(crate) use searcher::{Explored, Link, Searcher, Unresolved};

#[cfg(test)]
mod tests;
