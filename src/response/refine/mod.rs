//! Moves the continuous values of a profile from near an exact point onto it.
//!
//! A profile that is only within the tolerances can have properties that no exact one has: a flow of 1e-7 through a
//! closed plant blocks a rival, and one equilibrium has many neighbours that pass for others. `polish` leads to a point
//! that meets the rows, and `stationary_point` to one that meets all players' optimality conditions too. Both leave
//! the integers as they are, and their results are candidates that the verifier must still accept.

mod conditions;
mod correction;
mod derivatives;
mod newton;
mod polish;
#[cfg(test)]
mod tests;

pub(crate) use newton::{
    any_stationary_point, exact_stationary_point, stationary_point, stationary_point_within, twins,
};
pub(super) use polish::polish_strategy;
pub(crate) use polish::{Polished, polish};

use crate::game::{Game, VarId};

/// The size against which a change of the variable is measured: its value, but at least 1 or its range.
pub(crate) fn scale(game: &Game, id: VarId, value: f64) -> f64 {
    let (lower, upper) = game.span(id);
    value.abs().max((upper - lower).min(1.0))
}

/// The largest difference between two profiles in one variable, as a share of its scale in the first.
pub(crate) fn distance(game: &Game, first: &[f64], second: &[f64]) -> f64 {
    let differing = game.variable_ids().zip(first.iter().zip(second)).filter(|(_, (a, b))| a != b);
    differing.map(|(id, (&a, &b))| (a - b).abs() / scale(game, id, a)).fold(0.0, f64::max)
}
