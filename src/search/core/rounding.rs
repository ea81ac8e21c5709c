//! From a relaxation's point to a profile that can be verified and quoted.

use crate::game::tolerance::search::{NEARNESS, REPAIRABLE};
use crate::game::{Game, Row, VarId, Variable};

/// A repair takes at most this many rounds.
const REPAIR_ROUNDS: u32 = 12;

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

/// The profile moved inside the rows that it breaks by no more than a solver's noise, if it breaks any.
///
/// With coefficients in the billions, the float nearest to a point on a row can be outside its tolerance.
pub(crate) fn repair(game: &Game, profile: &[f64]) -> Option<Vec<f64>> {
    let mut repaired = (!game.has_terms()).then(|| profile.to_vec())?;
    for round in 0..REPAIR_ROUNDS {
        let (printed, mut is_feasible) = (game.as_printed(&repaired), true);
        for row in game.rows().iter().filter(|row| !row.holds(&printed)) {
            is_feasible = false;
            // Each round aims further inside, since a step below the last digit moves nothing.
            let overshoot = if row.lower == row.upper { 1.0 } else { f64::from(1 << round) };
            step_inside(game, row, overshoot * row.exact_violation(&printed), &mut repaired)?;
        }
        if is_feasible {
            return Some(repaired).filter(|_| round > 0);
        }
    }
    None
}

/// Changes the row's activity by this much towards its sides, along its gradient in the continuous variables.
fn step_inside(game: &Game, row: &Row, distance: f64, profile: &mut [f64]) -> Option<()> {
    let above = (&row.body.value_at(&game.as_printed(profile)) - &row.rhs).float();
    let products = row
        .form
        .products
        .iter()
        .flat_map(|&(a, b, value)| [(a, value * profile[b.index()]), (b, value * profile[a.index()])]);
    let can_move = |&(id, slope): &(VarId, f64)| {
        let variable = game.variable(id);
        let bound = if slope * above > 0.0 { &variable.lower } else { &variable.upper };
        !variable.integer && slope != 0.0 && profile[id.index()] != bound.float()
    };
    let gradient: Vec<(VarId, f64)> = row.form.linear.iter().copied().chain(products).filter(can_move).collect();
    let size: f64 = gradient.iter().map(|&(id, slope)| slope.abs() * profile[id.index()].abs().max(1.0)).sum();
    let length = distance.copysign(above) / gradient.iter().map(|entry| entry.1 * entry.1).sum::<f64>();
    (distance <= REPAIRABLE * size).then(|| {
        for (id, slope) in gradient {
            let variable = game.variable(id);
            profile[id.index()] =
                (profile[id.index()] - length * slope).clamp(variable.lower.float(), variable.upper.float());
        }
    })
}
