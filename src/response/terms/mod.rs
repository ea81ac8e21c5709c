//! Best responses of a player whose problem has terms that follow its own variables.
//!
//! With the rivals fixed, most terms collapse. What is left is enumerated if the player has few strategies, solved
//! variable by variable if it is separable, searched if it has diminishing returns, and otherwise restated as a
//! program for the general oracles.

mod local;
mod oracle;

mod reduced;
mod restated;
mod separable;
mod strategies;
mod submodular;

pub(super) use oracle::TermOracle;
pub(crate) use strategies::{MOST_STRATEGIES, feasible_strategies, listed_strategies};
