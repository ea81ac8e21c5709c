//! Propagation of linear rows and of disjunctions of them, and probing on top of that.

mod activities;
pub(super) mod disjunction;
pub(crate) mod disjunctions;
mod linear;
pub(crate) mod probing;
