//! Closes a node whose relaxation has shrunk to one point, which no split could divide any further.
//!
//! An equilibrium in such a node meets the optimality conditions, so it is the exact point that Newton's method finds
//! there. That point is offered, and then nothing else in the node is wanted.

use super::around::Refusal;
use crate::game::Trouble;
use crate::game::tolerance::search::SINGLE_POINT;
use crate::response::{Extent, refine};
use crate::search::core::{Context, Offer, Space, Trail};
use crate::search::propagators::lp::Relaxation;
use crate::search::propagators::lp::responses::Response;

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
    cost.value(&before) - cost.value(&after) > slack + CLEAR_GAIN * SINGLE_POINT * size
}
