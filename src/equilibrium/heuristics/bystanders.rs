//! Completes a profile that a heuristic has made for some of the players, with responses of the others.

use crate::equilibrium::core::Context;
use crate::game::{Game, PlayerId, Trouble};

/// The players who are not served, given a flag for each.
pub(super) fn of(game: &Game, is_served: &[bool]) -> Vec<PlayerId> {
    game.player_ids().filter(|id| !is_served[id.index()]).collect()
}

/// Lets each of them respond once, in turn. One who has no feasible strategy keeps its values.
pub(super) fn respond(bystanders: &[PlayerId], profile: &mut [f64], context: &mut Context<'_>) -> Result<(), Trouble> {
    for &id in bystanders {
        context.halt.check()?;
        if let Some(response) = context.responder.improve(id, profile)? {
            context.problem.game.play(id, &response.strategy, profile);
        }
    }
    Ok(())
}
