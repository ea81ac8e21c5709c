//! A worker's side of the search: one leased subtree at a time, depth first.

use std::sync::Arc;

use super::core::{Context, Explored, Goal, Link, Node, Problem, Unresolved};
use super::heuristics::{Heuristics, planner};
use super::prover::Prover;
use super::race::{Lane, NeighbourhoodSearch, Race, SharedTools, Valuer};
use super::{market, start};
use crate::game::{Halt, Method, Trouble, interval};
use crate::response::Responder;

/// One worker's solver environment. It is not `Send`: make it on the thread that uses it.
pub(crate) struct Searcher {
    problem: Arc<Problem>,
    halt: Halt,
    responder: Responder,
    parts: Parts,
}

/// What a worker keeps between leases.
struct Parts {
    /// The goal of the last node, and the worker's part in the search for it.
    role: Option<(Goal, Role)>,
    tools: SharedTools,
    prover: Option<Prover>,
    neighbourhoods: Option<NeighbourhoodSearch>,
}

enum Role {
    /// It was leased the root, and runs the race.
    Racing(Race),
    /// It searches by the master's strategy alone.
    Following(Box<Lane>),
}

impl Searcher {
    pub(super) fn valuing_by(problem: Arc<Problem>, halt: Halt, valuer: Option<Box<dyn Valuer>>) -> Searcher {
        let responder = problem.responder(halt.clone());
        let prover = problem.settings.certificate.as_ref().map(|_| Prover::new(&problem));
        let tools = SharedTools {
            heuristics: None,
            valuer,
            tree_progress: 0.0,
            proof: prover.as_ref().map(|prover| prover.model.clone()),
        };
        Searcher { problem, halt, responder, parts: Parts { role: None, tools, prover, neighbourhoods: None } }
    }

    /// Searches the subtree until `budget` nodes are done, the best score improves, the lease is recalled or the halt
    /// is raised; a node that a halt interrupts stays open. In a race it may end sooner, or give the turn to another strategy.
    /// The only error is `Trouble::Unavailable`.
    pub(crate) fn explore(&mut self, mut node: Node, budget: u64, link: &mut dyn Link) -> Result<Explored, Trouble> {
        let Searcher { problem, halt, responder, parts } = self;
        let is_first = parts.tools.heuristics.is_none() || node.goal != Goal::Equilibrium;
        if is_first {
            parts.tools.heuristics = Heuristics::new(problem, node.goal, node.id, node.depth == 0);
        }
        if node.depth == 0
            && node.goal == Goal::Equilibrium
            && parts.prover.is_none()
            && let Some(score) = problem.score_of(node.goal)
        {
            // The box bounds the score, even if the time ends before the root does.
            node.bound = node.bound.max(interval::range(&score, &interval::game_box(&problem.game)).0);
        }
        let mut context = Context::new(problem, node.goal, halt, (responder, link));
        if is_first {
            parts.neighbourhoods =
                NeighbourhoodSearch::new(&context, node.id).filter(|_| node.goal == Goal::Equilibrium);
        }
        context.explored.counters.local_cuts_received = node.local_cuts() as u64;
        if node.bound > context.cutoff() && parts.prover.is_none() {
            return Ok(context.finish());
        }
        let searched = parts.search(&mut node, budget, &mut context);
        parts.tools.heuristics.iter_mut().for_each(|heuristics| heuristics.after_root(&mut context));
        if searched.is_err() && parts.tools.valuer.is_some() {
            (parts.role, context.explored.clauses) = (None, Vec::new());
        }
        let proved = parts.prover.as_mut().map_or(Ok(()), |prover| prover.prove(&mut context));
        if proved.is_err() {
            // The tree has relied on what it found, so nothing of the lease counts.
            (parts.role, context.explored) =
                (None, Explored { counters: context.explored.counters, ..Explored::default() });
        }
        match proved.and(searched) {
            Ok(open) => context.explored.open.extend(open),
            Err(Trouble::Halted) => context.explored.open.push(node),
            Err(trouble @ Trouble::Numerical(_)) => {
                context.explored.unresolved.push(Unresolved { node, reason: trouble.to_string() });
            }
            Err(trouble) => return Err(trouble),
        }
        measure_witness(&mut context);
        Ok(context.finish())
    }
}

impl Parts {
    /// Returns the nodes that are still open. After an error, the node is as it was, but for a higher bound.
    fn search(&mut self, node: &mut Node, budget: u64, context: &mut Context<'_>) -> Result<Vec<Node>, Trouble> {
        context.halt.check()?;
        let is_settled = match &mut self.tools.valuer {
            _ if node.depth == 0 => {
                (node.goal == Goal::Equilibrium && market::settles(node, context)?) || self.settles_root(context)?
            }
            Some(valuer) if node.goal == Goal::Equilibrium => valuer.settles(node, context)?,
            _ => false,
        };
        if is_settled {
            context.explored.counters.nodes += 1;
            return Ok(Vec::new());
        }
        self.tools.value_choices(context)?;
        self.role.take_if(|role| role.0 != node.goal);
        let settings = &context.problem.settings;
        let strategy = match context.link.strategy() {
            Some(strategy) => strategy,
            // A certificate's records and the choices that a pessimistic leader has put off belong to one tree.
            None if node.depth == 0 && self.prover.is_none() && !settings.pessimistic => {
                let race = Race::new(node, context);
                let strategy = race.first_strategy();
                self.role = Some((node.goal, Role::Racing(race)));
                strategy
            }
            None => {
                let (winner, open) = Race::new(node, context).decide_early(budget, &mut self.tools, context)?;
                context.explored.strategy = Some(winner.strategy);
                self.role = Some((node.goal, Role::Following(Box::new(winner))));
                return Ok(open);
            }
        };
        context.explored.strategy = Some(strategy);
        self.role.take_if(|role| matches!(&role.1, Role::Following(lane) if lane.strategy != strategy));
        let (_, role) =
            self.role.get_or_insert_with(|| (node.goal, Role::Following(Box::new(Lane::following(strategy)))));
        let work = role.work();
        let open = match role {
            Role::Racing(race) => race.turn((strategy, node), budget, &mut self.tools, context)?,
            Role::Following(lane) => lane.search(node, (budget, u64::MAX), &mut self.tools, context)?,
        };
        if let Some(neighbourhoods) = &mut self.neighbourhoods {
            neighbourhoods.follow(role.work() - work, context);
            role.improve(neighbourhoods, context)?;
        }
        Ok(open)
    }

    /// Whether the oracles or the heuristics reach the goal with no tree.
    fn settles_root(&mut self, context: &mut Context<'_>) -> Result<bool, Trouble> {
        if context.goal != Goal::Equilibrium && context.problem.settings.method == Method::Auto {
            return planner::settles(context);
        }
        if context.goal == Goal::Equilibrium {
            start::offer(context)?;
        }
        self.tools.heuristics.iter_mut().try_for_each(|heuristics| heuristics.before_root(context))?;
        Ok(context.is_answered())
    }
}

impl Role {
    fn work(&self) -> u64 {
        match self {
            Role::Racing(race) => race.work(),
            Role::Following(lane) => lane.work(),
        }
    }

    /// Searches the neighbourhoods of the best equilibrium that have been earned, by the most promising strategy.
    fn improve(&mut self, neighbourhoods: &mut NeighbourhoodSearch, context: &mut Context<'_>) -> Result<(), Trouble> {
        while !(context.halt.is_raised() || context.link.is_recalled() || context.explored.takeover.is_some())
            && let Some(node) = neighbourhoods.next_node(context)
            && let Some(lane) = match self {
                Role::Racing(race) => race.favourite(context.cutoff()),
                Role::Following(lane) => Some(&mut **lane),
            }
        {
            let before = context.incumbent;
            let (work, is_finished) = lane.search_neighbourhood(&node, neighbourhoods.search_work(context), context)?;
            neighbourhoods.note_search(work, is_finished, context.incumbent < before);
            neighbourhoods.follow(0, context);
        }
        Ok(())
    }
}

/// Judges the feasible profile that shows a game without an equilibrium to be feasible, so that there is a nearest one.
fn measure_witness(context: &mut Context<'_>) {
    if let Some(witness) = context.explored.witness.as_ref().filter(|_| {
        context.goal != Goal::Optimum && !context.responder.has_nearest() && context.explored.found.is_empty()
    }) {
        // The answer does not depend on it.
        let _ = context.responder.judge(witness, context.problem.allowance());
        context.note_nearest();
    }
}
