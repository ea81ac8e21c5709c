//! A worker's side of the search: one leased subtree at a time, depth first.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::context::{Context, Outcome};
use super::engines::{self, Engines};
use super::heuristics::Heuristics;
use super::node::Region;
use super::{Bulletin, GlobalCut, Goal, Node, Problem, planner};
use crate::game::{Counters, Halt, Method, Question, Trouble};
use crate::response::{Equilibrium, Nearest, Responder};

/// A worker's view of the world outside its lease. It is asked once for each node, so it must be cheap.
pub(crate) trait Link {
    /// Whether the master wants the lease back.
    fn is_recalled(&mut self) -> bool;
    /// The best score that the master knows for the current goal; infinite while it has none.
    fn incumbent(&mut self) -> f64;
    /// Where to post what must not wait for the report.
    fn bulletin(&self) -> Option<&Arc<Bulletin>> {
        None
    }
    /// The process's other workers, who have nothing to do until the root is split.
    fn spare_threads(&self) -> usize {
        0
    }
    /// The global cuts that have entered the store since the last call. The worker's own may be among them.
    fn new_cuts(&mut self) -> Vec<Arc<GlobalCut>>;
}

/// A node that could be neither closed nor split.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unresolved {
    pub(crate) node: Node,
    pub(crate) reason: String,
}

/// What became of a lease. `open`, `unresolved` and `found` cover all that was wanted in it.
#[derive(Debug, Default)]
pub(crate) struct Explored {
    /// The depth-first stack: the shallowest node is first, and the one to carry on with is last.
    pub(crate) open: Vec<Node>,
    pub(crate) unresolved: Vec<Unresolved>,
    pub(crate) cuts: Vec<GlobalCut>,
    /// Equilibria with a finite score. Some may have been found before.
    pub(crate) found: Vec<Equilibrium>,
    /// A feasible profile, if one was met; for `Goal::Optimum`, one that beats the incumbent.
    pub(crate) witness: Option<Vec<f64>>,
    /// The unstable profile of least regret, if it is nearer than those of the worker's earlier leases.
    pub(crate) nearest: Option<Nearest>,
    /// Whole records for the certificate, to be appended in any order of leases.
    pub(crate) proof: Vec<u8>,
    pub(crate) counters: Counters,
}

/// One worker's solver environment. It is not `Send`: make it on the thread that uses it.
pub(crate) struct Searcher {
    problem: Arc<Problem>,
    halt: Halt,
    responder: Responder,
    engines: Engines,
    /// Made for the first node, whose id seeds them.
    heuristics: Option<Heuristics>,
}

impl Searcher {
    pub(crate) fn new(problem: Arc<Problem>, halt: Halt) -> Searcher {
        let responder = Responder::new(problem.centred.clone(), &problem.settings, halt.clone());
        Searcher { problem, halt, responder, engines: Engines::default(), heuristics: None }
    }

    /// Searches the subtree until `budget` nodes are done, the best score improves, the lease is recalled or the halt
    /// is raised; a node that a halt interrupts stays open. Unless it is halted, it does at least one node.
    /// The only error is `Trouble::Unavailable`.
    pub(crate) fn explore(&mut self, node: Node, budget: u64, link: &mut dyn Link) -> Result<Explored, Trouble> {
        let Searcher { problem, halt, responder, engines, heuristics } = self;
        if heuristics.is_none() || node.goal != Goal::Equilibrium {
            *heuristics = Heuristics::new(problem, node.goal, node.id, node.depth == 0);
        }
        let mut context = Context::new(problem, node.goal, halt, (responder, link));
        if let Region::Polytope(polytope) = &node.region {
            context.explored.counters.local_cuts_received = polytope.local_cuts() as u64;
        }
        let mut open = vec![node];
        while let Some(node) = open.pop() {
            let before = context.incumbent.min(context.link.incumbent());
            context.incumbent = before;
            if node.bound > context.cutoff() && problem.settings.certificate.is_none() {
                continue;
            }
            match visit(&node, engines, heuristics.as_mut(), &mut context) {
                Ok(Outcome::Closed) => {}
                Ok(Outcome::Split(children)) => open.extend(children.into_iter().rev()),
                Ok(Outcome::Stuck { reason, bound }) => context
                    .explored
                    .unresolved
                    .push(Unresolved { node: Node { bound, ..node }, reason: reason.to_owned() }),
                Err(trouble @ Trouble::Numerical(_)) => {
                    context.explored.unresolved.push(Unresolved { node, reason: trouble.to_string() })
                }
                Err(Trouble::Halted) => {
                    open.push(node);
                    break;
                }
                Err(trouble) => return Err(trouble),
            }
            context.explored.counters.nodes += 1;
            let has_news = context.incumbent < before && problem.settings.question != Question::All;
            if context.explored.counters.nodes >= budget || has_news || context.link.is_recalled() {
                break;
            }
        }
        measure_witness(&mut context);
        Ok(Explored { open, ..context.finish() })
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

/// Processes one node, with the heuristics before it if it is the root, and their share after it.
fn visit(
    node: &Node,
    engines: &mut Engines,
    mut heuristics: Option<&mut Heuristics>,
    context: &mut Context<'_>,
) -> Result<Outcome, Trouble> {
    context.halt.check()?;
    let (is_root, settings) = (node.region == Region::Root, &context.problem.settings);
    let may_plan = settings.method == Method::Auto && settings.certificate.is_none();
    if is_root && may_plan && node.goal != Goal::Equilibrium && planner::settles(context)? {
        return Ok(Outcome::Closed);
    }
    let Some(opening) = heuristics.as_mut().filter(|_| is_root) else {
        return process(node, engines, heuristics, context);
    };
    let outcome = opening.before_root(engines::root_effort(context.problem), context).and_then(|()| {
        if context.is_answered() { Ok(Outcome::Closed) } else { process(node, engines, Some(opening), context) }
    });
    opening.after_root(context);
    outcome
}

fn process(
    node: &Node,
    engines: &mut Engines,
    heuristics: Option<&mut Heuristics>,
    context: &mut Context<'_>,
) -> Result<Outcome, Trouble> {
    let engine = engines.for_node(node, context.problem, context.halt)?;
    let before = context.responder.work();
    let outcome = engine.process(node, context)?;
    let effort = engine.effort() + context.responder.work() - before;
    match heuristics.map_or(Ok(()), |heuristics| heuristics.after_node(effort, context)) {
        Ok(()) | Err(Trouble::Halted) => Ok(outcome),
        Err(trouble) => Err(trouble),
    }
}
