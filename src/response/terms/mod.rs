//! Best responses of a player whose problem has terms that follow its own variables.
//!
//! With the rivals fixed, most terms collapse. What is left is enumerated if the player has few strategies, solved
//! variable by variable if it is separable, searched if it has diminishing returns, and otherwise approximated from
//! outside by problems of degree two.

mod local;
mod oracle;
mod outer;
mod reduced;
mod separable;
mod strategies;
mod submodular;

pub(super) use oracle::{Inner, TermOracle};
