//! Propagators for knapsack rows. Binary variables that interact form *items*, and a node holds the joint states that
//! each item may still have. Flips prune states by the players' deviations, and prices by the score.

mod domain;
mod flip_table;
mod flips;
mod knapsack;
mod prices;
mod simplex;
mod states;
mod structure;

pub(crate) use domain::Domain;
pub(crate) use flips::Flips;
pub(crate) use prices::Prices;
pub(crate) use states::States;
pub(crate) use structure::{Items, MOST_WORDS};
