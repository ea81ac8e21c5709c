//! Best responses to a point of the relaxation, from which cuts and disjunctions are made.

use crate::equilibrium::core::{Context, Space};
use crate::game::{PlayerId, Trouble};
use crate::response::{Deviation, Effort};

/// A player and one of its best responses to a point.
pub(crate) type Response = (PlayerId, Vec<f64>);

/// A response of each of the chosen players.
pub(crate) fn to_point(
    space: &Space,
    point: &[f64],
    effort: Effort,
    is_chosen: impl Fn(PlayerId) -> bool,
    context: &mut Context<'_>,
) -> Result<Vec<Response>, Trouble> {
    let (point, mut responses) = (&point[..space.variables], Vec::new());
    for &player in space.players.iter().filter(|&&player| space.seeks_equilibria() && is_chosen(player)) {
        if let Some(response) = context.responder.with_effort(player, point, effort)? {
            responses.push(made_playable(space, (player, response.strategy), point, context)?);
        }
    }
    Ok(responses)
}

/// The responses by which the verifier has refused a profile.
pub(crate) fn of_deviations(
    space: &Space,
    deviations: Vec<Deviation>,
    profile: &[f64],
    context: &mut Context<'_>,
) -> Result<Vec<Response>, Trouble> {
    deviations.into_iter().map(|it| made_playable(space, (it.player, it.strategy), profile, context)).collect()
}

/// Asks again if the response owes its feasibility to the point's own violation of a row. The player's own values are
/// put outside their bounds for that, so that the oracle ignores them.
fn made_playable(
    space: &Space,
    (player, strategy): Response,
    point: &[f64],
    context: &mut Context<'_>,
) -> Result<Response, Trouble> {
    if !space.game.player(player).terms.is_empty() || space.is_playable(player, &strategy) {
        return Ok((player, strategy));
    }
    let mut rivals_only = point.to_vec();
    for variable in &space.game.player(player).variables {
        let (lower, upper) = space.bounds[variable.index()];
        rivals_only[variable.index()] = upper + upper.abs() + (upper - lower) + 1.0;
    }
    Ok((player, context.responder.best(player, &rivals_only)?.map_or(strategy, |response| response.strategy)))
}
