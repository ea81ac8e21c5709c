//! A worker's side of the search: one leased subtree at a time, depth first.

use std::sync::Arc;

use super::core::{Context, Explored, Goal, Link, Node, Problem, Unresolved};
use super::heuristics::{Heuristics, planner};
use super::prover::Prover;
use super::race::{Lanes, NeighbourhoodSearch, SharedTools, Solo, Valuer};
use super::{market, start};
use crate::game::{Halt, Method, Trouble};
use crate::response::Responder;

/// A race that must be decided before the master gets any node lasts this many first turns.
const EARLY_DECISION_TURNS: u64 = 100;

/// One worker's solver environment. It is not `Send`: make it on the thread that uses it.
pub(crate) struct Searcher {
    problem: Arc<Problem>,
    halt: Halt,
    responder: Responder,
    parts: Parts,
}

/// What a worker keeps between leases.
struct Parts {
    /// That of the last node, which the lanes are for.
    goal: Goal,
    lanes: Lanes,
    tools: SharedTools,
    prover: Option<Prover>,
    neighbourhoods: Option<NeighbourhoodSearch>,
    /// The score of the equilibrium that the heuristics and the neighbourhoods start from.
    followed_score: f64,
}

impl Searcher {
    pub(super) fn valuing_by(problem: Arc<Problem>, halt: Halt, valuer: Option<Box<dyn Valuer>>) -> Searcher {
        let responder = problem.responder(halt.clone());
        let prover = problem.settings.certificate.as_ref().map(|_| Prover::new(&problem));
        let tools = SharedTools { heuristics: None, valuer, proof: prover.as_ref().map(|prover| prover.model.clone()) };
        let parts = Parts {
            goal: Goal::Equilibrium,
            lanes: Lanes::default(),
            tools,
            prover,
            neighbourhoods: None,
            followed_score: f64::INFINITY,
        };
        Searcher { problem, halt, responder, parts }
    }

    /// Searches the subtree until `budget` nodes are done, the best score improves, the lease is recalled or the halt
    /// is raised; a node that a halt interrupts stays open. It also ends with the work of the link's turn.
    /// The only error is `Trouble::Unavailable`.
    pub(crate) fn explore(&mut self, mut node: Node, budget: u64, link: &mut dyn Link) -> Result<Explored, Trouble> {
        let Searcher { problem, halt, responder, parts } = self;
        let is_first = parts.tools.heuristics.is_none() || node.goal != Goal::Equilibrium;
        if is_first {
            parts.tools.heuristics = Heuristics::new(problem, node.goal, node.id, node.depth == 0);
        }
        if node.depth == 0 {
            // The box bounds the score, even if the time ends before the root does.
            node.bound = node.bound.max(problem.box_bound(node.goal));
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
            (parts.lanes, context.explored.lessons) = Default::default();
        }
        let proved = parts.prover.as_mut().map_or(Ok(()), |prover| prover.prove(&mut context));
        if proved.is_err() {
            // The tree has relied on what it found, so nothing of the lease counts.
            parts.lanes = Lanes::default();
            context.explored = Explored { counters: context.explored.counters, ..Explored::default() };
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
        if std::mem::replace(&mut self.goal, node.goal) != node.goal {
            self.lanes = Lanes::default();
        }
        let turn = context.link.turn();
        if turn.strategy.is_none() && !turn.wants_entrants {
            return self.decide_early(node, budget, context);
        }
        self.follow_best(context);
        let open = self.lanes.search((turn, node), budget, &mut self.tools, context)?;
        self.follow_best(context);
        self.improve(context)?;
        Ok(open)
    }

    /// Races for a short time, for a search that can have only one tree: a certificate's records and the choices that a
    /// pessimistic leader has put off belong to one. Returns what the winner leaves open of the node.
    fn decide_early(&mut self, node: &Node, budget: u64, context: &mut Context<'_>) -> Result<Vec<Node>, Trouble> {
        let (problem, mut solo) = (context.problem, Solo::new(node.clone().begun(), context.problem));
        let budget = problem.settings.node_limit.map_or(u64::MAX, |_| budget);
        // The first dive is by the first strategy, whatever lanes an earlier node has left.
        self.lanes = Lanes::default();
        let earlier = (std::mem::take(&mut context.explored.unresolved), std::mem::take(&mut context.explored.proof));
        let mut outcome = Ok(());
        while let Some(dive) = solo.next(problem) {
            let (nodes, mut open) = (context.explored.counters.nodes, Vec::new());
            match self.lanes.search((dive.turn, &dive.node), budget.min(nodes + dive.budget), &mut self.tools, context)
            {
                Ok(left) => open = left,
                Err(trouble @ Trouble::Numerical(_)) => {
                    context.explored.unresolved.push(Unresolved { node: dive.node, reason: trouble.to_string() });
                }
                Err(trouble) => outcome = Err(trouble),
            }
            let cutoff = context.cutoff();
            solo.note((open, context.explored.counters.nodes - nodes), &mut context.explored, (problem, cutoff));
            let is_stopped = context.explored.counters.nodes >= budget || context.halt.is_raised();
            let is_decided = solo.is_decided_after(EARLY_DECISION_TURNS * problem.settings.first_turn);
            if outcome.is_err() || is_stopped || is_decided || context.is_answered() {
                break;
            }
        }
        (context.explored.unresolved, context.explored.proof) = earlier;
        outcome?;
        let (strategy, open) = solo.hand_in(&mut context.explored);
        self.lanes.keep_only(strategy);
        context.explored.effort.strategy = strategy;
        Ok(open)
    }

    /// Passes on the best equilibrium that this lease or another worker has found, if it is news.
    fn follow_best(&mut self, context: &mut Context<'_>) {
        let own = context.explored.found.last().filter(|_| context.incumbent < self.followed_score);
        let own = own.map(|found| (context.problem.score(found), found.profile().into()));
        for (score, profile) in own.into_iter().chain(context.link.new_incumbent()) {
            if score < self.followed_score {
                self.followed_score = score;
                self.tools.heuristics.iter_mut().for_each(|heuristics| heuristics.follow(&profile));
                self.neighbourhoods.iter_mut().for_each(|neighbourhoods| neighbourhoods.follow(profile.clone()));
            }
        }
    }

    /// Searches the neighbourhoods of the best equilibrium that have been earned.
    fn improve(&mut self, context: &mut Context<'_>) -> Result<(), Trouble> {
        self.neighbourhoods.iter_mut().for_each(|it| it.earn(context.explored.effort.work, context));
        while !(context.halt.is_raised() || context.link.is_awaited())
            && let Some(neighbourhoods) = &mut self.neighbourhoods
            && let Some((strategy, node)) = neighbourhoods.next_node(self.lanes.ready(), context)
        {
            let (before, limit) = (context.incumbent, neighbourhoods.search_work(context));
            let searched = self.lanes.search_neighbourhood((strategy, &node), limit, context)?;
            neighbourhoods.note_search(strategy, searched, context.incumbent < before);
            self.follow_best(context);
        }
        Ok(())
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
