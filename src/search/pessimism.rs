//! Values the choices of a pessimistic leader.
//!
//! A choice is worth its worst equilibrium, which is no better than its best. So the tree of the optimistic question
//! bounds this one too. It hands over each choice at which it meets an equilibrium that may beat the incumbent, and the
//! worst equilibrium there is found by a search of the players' game.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::core::{Context, Goal, Identity, Problem};
use super::reaction::Reaction;
use super::searcher::Searcher;
use crate::game::{Halt, Trouble};
use crate::response::Verdict;

impl Searcher {
    /// A searcher for any question. It values each choice of a pessimistic leader once.
    pub(crate) fn new(problem: Arc<Problem>, halt: Halt) -> Searcher {
        let mut valued = FxHashSet::default();
        Searcher::valuing_by(problem, halt, Box::new(move |context| value_choices(&mut valued, context)))
    }
}

/// Values the choices that have been handed over, the most promising first. After an error some are left.
fn value_choices(valued: &mut FxHashSet<Identity>, context: &mut Context<'_>) -> Result<(), Trouble> {
    let problem = context.problem;
    context.unvalued.sort_by_cached_key(|profile| std::cmp::Reverse(problem.exact_score(Goal::Equilibrium, profile)));
    while let Some(profile) = context.unvalued.last().cloned() {
        let choice = Identity(problem.game.leader_variables().iter().map(|id| profile[id.index()] as i64).collect());
        if !valued.contains(&choice) {
            value(&profile, context)?;
            valued.insert(choice);
        }
        context.unvalued.pop();
    }
    Ok(())
}

/// Keeps the worst equilibrium at the profile's choice, if that beats the incumbent and the choice counts.
fn value(profile: &[f64], context: &mut Context<'_>) -> Result<(), Trouble> {
    let (problem, cutoff) = (context.problem, context.cutoff());
    let loses = |stated: &[f64]| problem.exact_score(Goal::Equilibrium, &problem.own_profile(stated)).float() > cutoff;
    let mut worst = problem.stated_profile(profile);
    if loses(&worst) {
        return Ok(());
    }
    let reaction = Reaction::to(problem, &worst, context.halt);
    reaction.worsen(&mut worst, loses)?;
    if loses(&worst) || !reaction.always_meets_rows()? {
        return Ok(());
    }
    match context.responder.judge(&problem.own_profile(&worst), problem.allowance())? {
        Verdict::Stable(equilibrium) => {
            context.keep(equilibrium);
            Ok(())
        }
        _ => Err(Trouble::Numerical(
            "the worst equilibrium at a choice of the leader does not pass the verifier".to_owned(),
        )),
    }
}
