//! Closes a node whose relaxation has shrunk to one point, which no split could divide any further.
//!
//! An equilibrium in such a node meets the optimality conditions, so it is the exact point that Newton's method finds
//! there. That point is offered, and then nothing else in the node is wanted.

use super::around::Refusal;
use crate::engine::Trail;
use crate::equilibrium::core::{Context, Offer, Space};
use crate::equilibrium::propagators::lp::Relaxation;
use crate::equilibrium::propagators::lp::responses::Response;
use crate::game::tolerance::search::SINGLE_POINT;
use crate::game::{Game, PlayerId, Row, Trouble, VarId};
use crate::response::{Extent, refine};

/// A gain is out of reach of the last digits if it is this many times what they change in the cost's monomials.
const CLEAR_GAIN: f64 = 10.0;

/// Whether the node, whose integers must be fixed, is done.
pub(super) fn settles(
    relaxation: &mut Relaxation,
    trail: &Trail,
    Refusal { profile, responses, .. }: Refusal<'_>,
    context: &mut Context<'_>,
) -> Result<bool, Trouble> {
    if relaxation.find_far(trail, profile, SINGLE_POINT, context, |_, _| Ok(Some(())))?.is_some() {
        return Ok(false);
    }
    let (space, game) = (&relaxation.formulation.space, &context.problem.centred);
    let exact = refine::stationary_point(game, profile, context.responder.solver())?;
    if let Some(exact) = exact.filter(|exact| refine::distance(game, exact, profile) <= CLEAR_GAIN * SINGLE_POINT) {
        let extent = if context.problem.lists_points() { Extent::Point } else { Extent::Unexamined };
        if matches!(context.offer_as(&exact, extent)?, Offer::Taken) {
            return Ok(true);
        }
    }
    Ok(responses.iter().any(|response| clearly_gains(space, trail, profile, response)))
}

fn clearly_gains(space: &Space, trail: &Trail, profile: &[f64], (player, strategy): &Response) -> bool {
    let (game, mut after) = (&*space.game, profile.to_vec());
    game.play(*player, strategy, &mut after);
    let (cost, before, after) = (&game.player(*player).own_cost, game.extended(profile), game.extended(&after));
    let size = cost.magnitude(|id| before[id.index()].abs().max(after[id.index()].abs()).max(1.0));
    let slack = space.slack.most(game, *player, trail.bounds());
    // The room that the last digits leave in a curved row is worth their root, and other points of the node lack it.
    let halfway: Vec<f64> = (game.variable_ids().zip(before.iter().zip(after.iter())))
        .map(|(id, (&from, &to))| if game.variable(id).integer { to } else { (from + to) / 2.0 })
        .collect();
    let halfway = game.extended(&halfway);
    let mut rows = game.player(*player).rows.iter().map(|&row| game.row(row));
    cost.value(&before) - cost.value(&after) > slack + CLEAR_GAIN * SINGLE_POINT * size
        && rows.all(|row| !is_curved_by_rivals(game, *player, row) || has_room(row, &after) || has_room(row, &halfway))
}

/// Whether the row curves in the player's continuous variables, and a rival's continuous variables move it.
fn is_curved_by_rivals(game: &Game, player: PlayerId, row: &Row) -> bool {
    let is_open = |id: VarId| !game.scales().is_discrete(id);
    let is_own = |id: VarId| is_open(id) && game.follows(id, player);
    let curves = row.form.products.iter().any(|&(a, b, _)| is_own(a) && is_own(b))
        || row.form.variables().any(|id| game.term(id).is_some() && is_own(id));
    let mut under = game.closure(row.form.variables()).into_iter().filter(|&id| game.term(id).is_none());
    curves && under.any(|id| is_open(id) && game.owner(id) != player)
}

/// Whether the row holds at these values of all quantities, whatever their last digits are.
fn has_room(row: &Row, values: &[f64]) -> bool {
    let margin = CLEAR_GAIN * SINGLE_POINT * row.form.magnitude(|id| values[id.index()].abs().max(1.0));
    (row.lower + margin..=row.upper - margin).contains(&row.form.value(values))
}
