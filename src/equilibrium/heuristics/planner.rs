//! The questions that are one optimization problem: a feasible profile, and the one of highest welfare.
//!
//! They are the best responses of a planner who decides everything, so the oracles answer them.

use std::sync::Arc;

use crate::equilibrium::core::{Context, Goal, Offer, Problem, rounding};
use crate::game::{PlayerId, Polynomial, Trouble};
use crate::response::Responder;

/// Offers the planner's choice for a goal other than an equilibrium, and returns whether that has reached the goal.
/// If not, the tree must decide: a claim that no profile is feasible is not left to a back end.
pub(crate) fn settles(context: &mut Context<'_>) -> Result<bool, Trouble> {
    let Some(profile) = choice(context.goal, context)? else { return Ok(false) };
    Ok(matches!(context.offer_tidied(&profile)?, Offer::Taken))
}

/// The optimum or any feasible profile, if the oracles find one.
pub(super) fn choice(goal: Goal, context: &mut Context<'_>) -> Result<Option<Vec<f64>>, Trouble> {
    let Problem { centred, settings, .. } = context.problem;
    let game = centred.planned(if goal == Goal::Optimum { centred.social_cost() } else { Polynomial::default() });
    let start =
        context.explored.witness.clone().unwrap_or_else(|| rounding::round(&game, &vec![0.0; game.variables().len()]));
    let mut responder = Responder::new(Arc::new(game), settings, context.halt.clone());
    let response = responder.best(PlayerId::new(0), &start);
    context.explored.counters += responder.take_counters();
    match response {
        Err(Trouble::Numerical(_)) => Ok(None),
        response => Ok(response?.map(|response| response.strategy)),
    }
}
