//! A worker's side of the search: one leased subtree at a time, depth first.

use std::sync::Arc;

use super::core::{Context, Explored, Goal, Link, Node, Problem, Subject, Tree, Unresolved};
use super::heuristics::{Heuristics, planner};
use super::prover::Prover;
use super::{market, plan, start};
use crate::game::{Halt, Method, Question, Trouble, interval};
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
    /// That of the last node's goal.
    tree: Option<(Goal, Tree)>,
    /// Made for the first node, whose id seeds them.
    heuristics: Option<Heuristics>,
    prover: Option<Prover>,
    valuer: Option<Box<dyn Valuer>>,
}

/// What values the choices of a pessimistic leader.
pub(super) trait Valuer {
    /// Empties `Context::unvalued`. A choice that it puts off becomes an open node. After an error some may be lost.
    fn value_handed_over(&mut self, context: &mut Context<'_>) -> Result<(), Trouble>;

    /// Values the node's choice if it is one that was put off, and returns whether it was.
    fn settles(&mut self, node: &Node, context: &mut Context<'_>) -> Result<bool, Trouble>;
}

impl Searcher {
    pub(super) fn valuing_by(problem: Arc<Problem>, halt: Halt, valuer: Option<Box<dyn Valuer>>) -> Searcher {
        let responder = problem.responder(halt.clone());
        let prover = problem.settings.certificate.as_ref().map(|_| Prover::new(&problem));
        Searcher { problem, halt, responder, parts: Parts { tree: None, heuristics: None, prover, valuer } }
    }

    /// Searches the subtree until `budget` nodes are done, the best score improves, the lease is recalled or the halt
    /// is raised; a node that a halt interrupts stays open. Unless it is halted, it does at least one node.
    /// The only error is `Trouble::Unavailable`.
    pub(crate) fn explore(&mut self, mut node: Node, budget: u64, link: &mut dyn Link) -> Result<Explored, Trouble> {
        let Searcher { problem, halt, responder, parts } = self;
        if parts.heuristics.is_none() || node.goal != Goal::Equilibrium {
            parts.heuristics = Heuristics::new(problem, node.goal, node.id, node.depth == 0);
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
        context.explored.counters.local_cuts_received = node.local_cuts() as u64;
        if node.bound > context.cutoff() && parts.prover.is_none() {
            return Ok(context.finish());
        }
        let searched = parts.search(&mut node, budget, &mut context);
        parts.heuristics.iter_mut().for_each(|heuristics| heuristics.after_root(&mut context));
        if searched.is_err() && parts.valuer.is_some() {
            (parts.tree, context.explored.clauses) = (None, Vec::new());
        }
        let proved = parts.prover.as_mut().map_or(Ok(()), |prover| prover.prove(&mut context));
        if proved.is_err() {
            // The tree has relied on what it found, so nothing of the lease counts.
            (parts.tree, context.explored) =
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
        let is_settled = match &mut self.valuer {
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
        value_choices(&mut self.valuer, context)?;
        let (_, tree) = match self.tree.take().filter(|kept| kept.0 == node.goal) {
            Some(kept) => self.tree.insert(kept),
            None => {
                let model = self.prover.as_ref().map(|prover| prover.model.clone());
                self.tree
                    .insert((node.goal, plan::tree(context.problem, Subject::Goal(node.goal), model, context.halt)?))
            }
        };
        tree.enter(node, context)?;
        context.link.new_clauses().into_iter().for_each(|clause| tree.learn(clause));
        match dive(tree, self.heuristics.as_mut(), &mut self.valuer, budget, context) {
            Ok(()) => value_choices(&mut self.valuer, context)?,
            // The tree counts a choice as done once it is handed over, so a valuation that is cut short undoes the lease.
            Err(Trouble::Halted) if self.valuer.is_none() => {}
            Err(trouble) => return Err(trouble),
        }
        let open = tree.leave(context);
        if let Some(log) = tree.log().filter(|_| !context.is_answered()) {
            log.finish(&mut context.explored.proof);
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
        self.heuristics.iter_mut().try_for_each(|heuristics| heuristics.before_root(context))?;
        Ok(context.is_answered())
    }
}

fn value_choices(valuer: &mut Option<Box<dyn Valuer>>, context: &mut Context<'_>) -> Result<(), Trouble> {
    valuer.as_mut().map_or(Ok(()), |valuer| valuer.value_handed_over(context))
}

/// Visits nodes, with the heuristics' share after each.
fn dive(
    tree: &mut Tree,
    mut heuristics: Option<&mut Heuristics>,
    valuer: &mut Option<Box<dyn Valuer>>,
    budget: u64,
    context: &mut Context<'_>,
) -> Result<(), Trouble> {
    loop {
        context.incumbent = context.incumbent.min(context.link.incumbent());
        let (before, work) = (context.incumbent, tree.work() + context.responder.work());
        tree.visit(context)?;
        context.explored.counters.nodes += 1;
        if let Some(heuristics) = &mut heuristics {
            heuristics.after_node(1 + tree.work() + context.responder.work() - work, context)?;
        }
        value_choices(valuer, context)?;
        let has_news = context.incumbent < before && context.problem.settings.question != Question::All;
        if context.link.wants_split() && !has_news {
            return tree.share(context);
        } else if tree.is_done() || context.explored.counters.nodes >= budget || has_news || context.link.is_recalled()
        {
            return Ok(());
        }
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
