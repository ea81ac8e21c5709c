//! The search for equilibria: what a worker does with a leased node. It supplies the engine with the propagators, cuts and
//! branching rules that know about players.
//!
//! Every question is asked as "minimize a score over the equilibria": zero, welfare, welfare negated, ε or α.

mod alone;
mod branching;
mod core;
mod heuristics;
mod market;
mod paper;
pub(crate) mod parametric;
mod pessimism;
mod plan;
mod propagators;
mod prover;
mod race;
mod reaction;
mod searcher;
mod start;
mod strategy;

pub(crate) use self::core::{
    Effort, GlobalCut, Goal, Identity, Lesson, Link, Node, Order, Outlook, Problem, SharedIncumbent, Turn, Unresolved,
};
#[cfg(test)]
pub(crate) use self::core::{Entrants, Packed};
#[cfg(feature = "mpi")]
pub(crate) use alone::Alone;
pub(crate) use plan::describe;
pub(crate) use race::Race;
pub(crate) use reaction::Reaction;
pub(crate) use searcher::Searcher;

#[cfg(test)]
mod tests;
