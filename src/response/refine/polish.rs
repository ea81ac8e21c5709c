//! Moves a profile onto the rows that it breaks by a little, until it meets them as well as floats allow.

use rustc_hash::FxHashMap;

use super::correction::{Condition, Correction, Unknown, changed};
use super::derivatives::Derivatives;
use crate::game::tolerance::{self, FLOAT_NOISE};
use crate::game::{Game, PlayerId, Row, RowId, Trouble, VarId};
use crate::lp::Solver;

/// Linear rows take one round, and curved ones a few. A row that only touches its feasible set takes many.
const MOST_ROUNDS: usize = 40;

#[derive(Debug, PartialEq)]
pub(crate) enum Polished {
    /// The profile meets its rows as it is.
    Unchanged,
    Moved(Vec<f64>),
    /// No small change of the continuous values meets this row together with the others.
    Impossible(RowId),
}

/// The profile must be within the bounds. Discrete rows are not looked at.
pub(crate) fn polish(game: &Game, profile: &[f64], solver: &Solver) -> Result<Polished, Trouble> {
    polish_rows(game, profile, (0..game.rows().len()).map(RowId::new), None, solver)
}

/// As `polish`, for the rows of one player, and with only its variables moved.
pub(in crate::response) fn polish_strategy(
    game: &Game,
    profile: &[f64],
    player: PlayerId,
    solver: &Solver,
) -> Result<Polished, Trouble> {
    polish_rows(game, profile, game.player(player).rows.iter().copied(), Some(player), solver)
}

fn polish_rows(
    game: &Game,
    profile: &[f64],
    rows: impl Iterator<Item = RowId>,
    player: Option<PlayerId>,
    solver: &Solver,
) -> Result<Polished, Trouble> {
    let rows: Vec<RowId> = rows.filter(|&id| !game.row(id).is_discrete).collect();
    let values = if rows.is_empty() { profile.into() } else { game.extended(profile) };
    if rows.iter().all(|&id| is_plainly_met(game.row(id), &values)) {
        return Ok(Polished::Unchanged);
    }
    let mut point = profile[..game.variables().len()].to_vec();
    for _ in 0..MOST_ROUNDS {
        let derivatives = Derivatives::at(game, &point);
        let (mut correction, mut places) = (Correction::default(), FxHashMap::default());
        for &id in &rows {
            let condition = linearized(&derivatives, game.row(id), player, |variable| {
                let add = || correction.add(Unknown::of_variable(game, variable, point[variable.index()]));
                *places.entry(variable).or_insert_with(add)
            });
            correction.conditions.push(condition);
        }
        let Some(broken) = correction.conditions.iter().position(Condition::is_broken) else { break };
        let Some(changes) = correction.solve(solver)? else { return Ok(Polished::Impossible(rows[broken])) };
        let before = point.clone();
        for (id, place) in places {
            point[id.index()] = changed(game, id, point[id.index()], changes[place]);
        }
        if point == before {
            break;
        }
    }
    Ok(if point == profile[..point.len()] { Polished::Unchanged } else { Polished::Moved(point) })
}

/// A quick test that needs no derivatives.
fn is_plainly_met(row: &Row, values: &[f64]) -> bool {
    let (activity, size) = (row.form.value(values), row.form.magnitude(|id| values[id.index()].abs()));
    let violation = (row.lower - activity).max(activity - row.upper);
    violation <= FLOAT_NOISE * size && violation + FLOAT_NOISE * size <= row.tolerance
}

/// What the row asks of small changes of the player's variables, or of all. `place_of` numbers them.
pub(super) fn linearized(
    derivatives: &Derivatives<'_>,
    row: &Row,
    player: Option<PlayerId>,
    mut place_of: impl FnMut(VarId) -> usize,
) -> Condition {
    let (game, values) = (derivatives.game, &derivatives.values);
    let (activity, mut size) = (row.form.value(values), row.form.magnitude(|id| values[id.index()].abs()));
    let (mut terms, mut reach) = (Vec::new(), 0.0);
    for (id, slope) in derivatives.gradient(&row.form, None).variables.into_iter().filter(|it| it.1.size.is_finite()) {
        size += slope.size * values[id.index()].abs();
        reach += slope.size * super::scale(game, id, values[id.index()]);
        if player.is_none_or(|player| game.owner(id) == player) {
            terms.push((place_of(id), slope.value));
        }
    }
    // Where all the monomials vanish on the row, Newton's method only approaches it, so the scales count a little too.
    let noise = tolerance::rounding(size) + f64::EPSILON * reach;
    let (lower, upper) = (row.lower - activity, row.upper - activity);
    if noise <= row.tolerance {
        return Condition { terms, sides: (lower, upper), noise };
    }
    // With coefficients in the billions, the float nearest to a point on the row can be outside its tolerance.
    let inwards = if row.lower < row.upper && !game.holds(row, values) { FLOAT_NOISE * size } else { 0.0 };
    let noise = if game.holds(row, values) { noise } else { 0.0 };
    Condition { terms, sides: (lower + inwards, upper - inwards), noise }
}
