//! From a relaxation's point to a profile that can be verified and quoted.

use crate::game::tolerance::search::{NEARNESS, REPAIRABLE};
use crate::game::{Game, Variable, tolerance};

/// Short decimals are whole multiples of one over this.
const DECIMALS: f64 = 1e5;

/// The nearest profile within the variables' bounds and types. The point may have more columns.
pub(crate) fn round(game: &Game, point: &[f64]) -> Vec<f64> {
    let rounded = game.variables().iter().zip(point).map(|(variable, &value)| {
        let value = if variable.integer { value.round() } else { value };
        value.clamp(variable.lower.float(), variable.upper.float()) + 0.0
    });
    rounded.collect()
}

/// The profile without the noise in its last digits, up to this share of each value, if it has any.
pub(crate) fn tidy(game: &Game, profile: &[f64], nearness: f64) -> Option<Vec<f64>> {
    let tidied = game.variables().iter().zip(profile).map(|(variable, &value)| {
        let short = (value * DECIMALS).round() / DECIMALS + 0.0;
        if is_near(variable, value, short, nearness) { short } else { value }
    });
    Some(tidied.collect()).filter(|tidied| tidied != profile)
}

/// Whether the profiles differ only by noise.
pub(crate) fn are_alike(game: &Game, first: &[f64], second: &[f64]) -> bool {
    game.variables().iter().zip(first.iter().zip(second)).all(|(variable, (&a, &b))| is_near(variable, a, b, NEARNESS))
}

fn is_near(variable: &Variable, value: f64, other: f64, nearness: f64) -> bool {
    value == other
        || (!variable.integer && (other - value).abs() <= nearness * value.abs().max(variable.reach().min(1.0)))
}

/// Whether the profile breaks no row by more than a solver's noise, so that it is worth polishing. Discrete rows are
/// left to the verifier.
pub(super) fn is_nearly_feasible(game: &Game, profile: &[f64]) -> bool {
    let mut rows = game.rows().iter().filter(|row| !row.is_discrete).peekable();
    let values = if rows.peek().is_some() { game.extended(profile) } else { profile.into() };
    rows.all(|row| {
        let (activity, size) = (row.form.value(&values), row.form.magnitude(|id| values[id.index()].abs().max(1.0)));
        (row.lower - activity).max(activity - row.upper) <= row.tolerance.max(REPAIRABLE * size)
    })
}

/// Whether the value is too far from an integer for an LP's error.
pub(crate) fn is_fractional(value: f64) -> bool {
    distance_to_integer(value) > tolerance::INTEGRALITY
}

pub(crate) fn distance_to_integer(value: f64) -> f64 {
    (value - value.round()).abs()
}
