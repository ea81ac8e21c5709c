//! Values the choices of a pessimistic leader.
//!
//! A choice is worth its worst equilibrium, which is no better than its best. So the tree of the optimistic question
//! bounds this one too, and hands over each choice at which it meets an equilibrium that may beat the incumbent.
//!
//! Any equilibrium at a choice bounds its worth, and most choices fall to one that a few best responses find. Proving
//! the worst equilibrium is dear, so a choice that stands is put off as a node of its own with that bound. It is proved
//! only if no better choice has pruned it by then.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::core::{Context, Goal, Node, Problem};
use super::heuristics::Spoiler;
use super::race::Valuer;
use super::reaction::Reaction;
use super::searcher::Searcher;
use crate::engine::mix;
use crate::game::{Halt, Trouble, interval};
use crate::response::Verdict;

/// The most promising choice so far is searched for this many nodes before it is put off.
const TRIAL_NODES: u64 = 200;
/// A choice that is screened pays for this many nodes of a proof that is not yet due. Such proofs give the tree a cutoff.
const NODES_PER_CHOICE: f64 = 20.0;

/// What one worker knows of the leader's choices.
struct Pessimism {
    /// The choices that are valued or put off.
    seen: FxHashSet<Vec<i64>>,
    spoiler: Spoiler,
    /// The best bound of a choice that has been put off.
    best_bound: f64,
    /// The nodes that early proofs may still take.
    credit: f64,
}

impl Searcher {
    /// A searcher for any question.
    pub(crate) fn new(problem: Arc<Problem>, halt: Halt) -> Searcher {
        let valuer = problem.settings.pessimistic.then(|| {
            let (seen, spoiler) = (FxHashSet::default(), Spoiler::new(problem.settings.seed));
            Box::new(Pessimism { seen, spoiler, best_bound: f64::INFINITY, credit: 0.0 }) as Box<dyn Valuer>
        });
        Searcher::valuing_by(problem, halt, valuer)
    }
}

impl Valuer for Pessimism {
    fn value_handed_over(&mut self, context: &mut Context<'_>) -> Result<(), Trouble> {
        let mut standing = Vec::new();
        while let Some(profile) = context.unvalued.pop() {
            if self.seen.insert(choice_of(context.problem, &profile)) {
                self.credit += NODES_PER_CHOICE;
                standing.push(if context.problem.settings.heuristics {
                    self.spoiler.worsen(profile, context)?
                } else {
                    profile
                });
            }
        }
        standing.sort_by(|a, b| score(context.problem, a).total_cmp(&score(context.problem, b)));
        standing.into_iter().try_for_each(|profile| self.value(&profile, context))
    }

    fn settles(&mut self, node: &Node, context: &mut Context<'_>) -> Result<bool, Trouble> {
        let problem = context.problem;
        let mut bounds = interval::game_box(&problem.game);
        node.narrow(&mut bounds);
        let profile: Vec<f64> = bounds[..problem.game.variables().len()].iter().map(|range| range.0).collect();
        if node.id != node_id(&choice_of(problem, &profile)) {
            return Ok(false);
        }
        let reaction = Reaction::to_choice(problem, problem.stated_profile(&profile), context.halt);
        self.search(reaction, u64::MAX, context).map(|_| true)
    }
}

impl Pessimism {
    /// Settles the choice of this equilibrium, or puts it off.
    fn value(&mut self, profile: &[f64], context: &mut Context<'_>) -> Result<(), Trouble> {
        let (problem, mut bound) = (context.problem, score(context.problem, profile));
        if bound <= context.cutoff() && bound < self.best_bound {
            let reaction = Reaction::from_equilibrium(problem, problem.stated_profile(profile), context.halt);
            let Some(worst) = self.search(reaction, TRIAL_NODES, context)? else { return Ok(()) };
            bound = score(problem, &problem.own_profile(&worst));
            if bound < self.best_bound && self.credit >= 0.0 {
                return self
                    .search(Reaction::from_equilibrium(problem, worst, context.halt), u64::MAX, context)
                    .map(drop);
            }
        }
        if bound <= context.cutoff() {
            self.best_bound = self.best_bound.min(bound);
            context.explored.open.push(node_of(problem, profile, bound));
        }
        Ok(())
    }

    /// Searches the players' game in up to so many nodes, and keeps its worst equilibrium if that is proved, beats the
    /// incumbent and counts. Returns the worst so far if the choice is still undecided.
    fn search(
        &mut self,
        mut reaction: Reaction<'_>,
        most_nodes: u64,
        context: &mut Context<'_>,
    ) -> Result<Option<Vec<f64>>, Trouble> {
        let (problem, cutoff) = (context.problem, context.cutoff());
        let loses = |stated: &[f64]| score(problem, &problem.own_profile(stated)) > cutoff;
        let is_proved = reaction.worsen(most_nodes, loses)?;
        tracing::debug!(
            is_proved,
            nodes = reaction.counters.nodes,
            worst = reaction.worst.as_ref().map(|it| problem.stated.rank(it).float()),
            "the players' game at a choice"
        );
        let standing = reaction.worst.clone().filter(|worst| !loses(worst));
        let counts = standing.is_some() && is_proved && reaction.always_meets_rows()?;
        self.credit -= if most_nodes > TRIAL_NODES { reaction.counters.nodes as f64 } else { 0.0 };
        context.explored.counters += reaction.counters;
        let Some(worst) = reaction.worst.map(|worst| problem.own_profile(&worst)) else { return Ok(None) };
        if counts {
            let Verdict::Stable(equilibrium) = context.responder.judge(&worst, problem.allowance())? else {
                return Err(Trouble::Numerical(
                    "the verifier refuses the worst equilibrium at a leader's choice".to_owned(),
                ));
            };
            context.keep(equilibrium);
        }
        self.spoiler.remember(worst);
        Ok(standing.filter(|_| !is_proved))
    }
}

/// Lower is better for the leader.
fn score(problem: &Problem, profile: &[f64]) -> f64 {
    problem.exact_score(Goal::Equilibrium, profile).float()
}

fn choice_of(problem: &Problem, profile: &[f64]) -> Vec<i64> {
    problem.game.leader_variables().iter().map(|id| profile[id.index()] as i64).collect()
}

/// The id that marks the node of a choice that was put off.
fn node_id(choice: &[i64]) -> u64 {
    choice.iter().fold(u64::MAX, |hash, &value| mix(hash, value as u64))
}

fn node_of(problem: &Problem, profile: &[f64], bound: f64) -> Node {
    let around = interval::game_box(&problem.game);
    let mut bounds = around.clone();
    problem
        .game
        .leader_variables()
        .iter()
        .for_each(|id| bounds[id.index()] = (profile[id.index()], profile[id.index()]));
    Node::of_box((node_id(&choice_of(problem, profile)), 1), bound, Goal::Equilibrium, &bounds, &around)
}
