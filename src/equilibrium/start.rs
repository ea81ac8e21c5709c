//! The user's start. The verifier judges it like any other profile, so it can change the work but not the answer.

use super::core::{Context, rounding};
use crate::game::Trouble;

/// Offers the profile next to the start, and leaves it for the heuristics to carry on from.
pub(super) fn offer(context: &mut Context<'_>) -> Result<(), Trouble> {
    let problem = context.problem;
    let Some(start) = &problem.start else { return Ok(()) };
    let profile = rounding::round(&problem.game, &problem.own_profile(start));
    context.suggest(&profile);
    match context.offer_tidied(&profile) {
        Ok(_) | Err(Trouble::Numerical(_)) => Ok(()),
        Err(trouble) => Err(trouble),
    }
}
