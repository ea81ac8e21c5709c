//! One strategy on one worker: its tree, and for a challenger the open nodes that it keeps to itself.

use std::sync::Arc;

use super::record::Record;
use crate::certificate::Model;
use crate::equilibrium::core::{Context, GameTree, Node, Order, Outlook, Problem, Space, Subject, Unresolved};
use crate::equilibrium::heuristics::Heuristics;
use crate::equilibrium::{plan, strategy};
use crate::game::{Question, SearchStrategy, Trouble};

/// A challenger takes its node of lowest bound next while it has no more than this many, and then goes depth first.
const MOST_RANKED_NODES: usize = 20_000;
/// The nodes of a challenger's dive: this share of its nodes so far, within these limits.
const DIVE_SHARE: u64 = 64;
const DIVE_NODES: (u64, u64) = (16, 256);
/// A set-up that has run out of work gets this many times as much in its next attempt.
const SET_UP_GROWTH: u64 = 4;
/// After restarts, conflicts refute the same part of a tree about this often before all of it is refuted.
const CONFLICT_OVERLAP: f64 = 16.0;

/// What works between the nodes of any strategy.
#[derive(Default)]
pub(in crate::equilibrium) struct SharedTools {
    /// Made for the first node, whose id seeds them.
    pub(in crate::equilibrium) heuristics: Option<Heuristics>,
    pub(in crate::equilibrium) valuer: Option<Box<dyn Valuer>>,
    /// The best progress of any strategy, from 0 to 1. The nearer the end of a tree is, the less the heuristics get.
    pub(in crate::equilibrium) tree_progress: f64,
    /// If given, every deduction is logged for the certificate.
    pub(in crate::equilibrium) proof: Option<Arc<Model>>,
}

/// What values the choices of a pessimistic leader.
pub(in crate::equilibrium) trait Valuer {
    /// Empties `Context::unvalued`. A choice that it puts off becomes an open node. After an error some may be lost.
    fn value_handed_over(&mut self, context: &mut Context<'_>) -> Result<(), Trouble>;

    /// Values the node's choice if it is one that was put off, and returns whether it was.
    fn settles(&mut self, node: &Node, context: &mut Context<'_>) -> Result<bool, Trouble>;
}

impl SharedTools {
    pub(in crate::equilibrium) fn value_choices(&mut self, context: &mut Context<'_>) -> Result<(), Trouble> {
        self.valuer.as_mut().map_or(Ok(()), |valuer| valuer.value_handed_over(context))
    }
}

pub(in crate::equilibrium) struct Lane {
    pub(in crate::equilibrium) strategy: SearchStrategy,
    /// `None` until it is set up. The first attempt uses the space that was made to find the strategy.
    tree: Option<GameTree>,
    space: Option<Space>,
    /// The work that the next attempt at the set-up may take.
    set_up_work: u64,
    pub(super) record: Record,
    /// Whether its last turn ended because its work was used up.
    pub(super) is_paused: bool,
    /// Whether its last turn finished no node.
    pub(super) is_held_up: bool,
    nodes_searched: u64,
    own: OwnTree,
}

/// What a challenger has made of the root.
#[derive(Default)]
struct OwnTree {
    open: Vec<Node>,
    unresolved: Vec<Unresolved>,
    proof: Vec<u8>,
}

impl OwnTree {
    fn of(root: &Node) -> OwnTree {
        OwnTree { open: vec![root.clone().begun()], ..OwnTree::default() }
    }
}

impl Lane {
    /// For a worker that only follows the master's strategy.
    pub(in crate::equilibrium) fn following(strategy: SearchStrategy) -> Lane {
        let (record, own) = (Record::new(f64::NEG_INFINITY, false), OwnTree::default());
        Lane {
            strategy,
            tree: None,
            space: None,
            set_up_work: 0,
            record,
            is_paused: false,
            is_held_up: false,
            nodes_searched: 0,
            own,
        }
    }

    pub(super) fn entering(strategy: SearchStrategy, root: &Node, problem: &Problem, space: Space) -> Lane {
        Lane {
            set_up_work: strategy::set_up_work(strategy, problem, &space).max(problem.settings.first_turn),
            record: Record::new(root.bound, strategy.has_relaxation()),
            own: OwnTree::of(root),
            space: Some(space),
            ..Lane::following(strategy)
        }
    }

    pub(super) fn is_set_up(&self) -> bool {
        self.tree.is_some()
    }

    /// Whether it has searched for less than this work, its set-up aside.
    pub(super) fn is_starting(&self, work: u64) -> bool {
        self.record.work < self.set_up_work + work
    }

    /// The work by which turns are given out. A set-up counts beforehand, as it cannot be paused.
    pub(super) fn due(&self, weight: f64) -> f64 {
        (self.record.total_work() + if self.is_set_up() { 0.0 } else { self.set_up_work as f64 / 2.0 }) / weight
    }

    /// Turns grow, so that a node which is paused and begun again is finished in the end.
    pub(super) fn turn_length(&self, problem: &Problem) -> u64 {
        if self.is_set_up() { problem.settings.first_turn.max(self.record.work / 2) } else { self.set_up_work }
    }

    pub(super) fn observe(&mut self, outlook: Outlook) {
        let refuted = self.tree.as_ref().map_or(0.0, |it| it.search.refuted_share) * outlook.workers as f64;
        self.record.note(outlook.open_share * (-refuted / CONFLICT_OVERLAP).exp(), outlook.bound);
    }

    /// Searches the node's subtree depth first, until `budget` nodes are done in the lease or `limit` units of work in
    /// this call. Returns the nodes that are still open.
    pub(in crate::equilibrium) fn search(
        &mut self,
        node: &Node,
        (budget, limit): (u64, u64),
        tools: &mut SharedTools,
        context: &mut Context<'_>,
    ) -> Result<Vec<Node>, Trouble> {
        self.is_paused = false;
        if !self.is_set_up() && !self.set_up(limit, tools, context)? {
            return Ok(vec![node.clone().begun()]);
        }
        let Some(tree) = &mut self.tree else { return Ok(Vec::new()) };
        let (nodes, entered) = (context.explored.counters.nodes, tree.search.work());
        tree.search.limit_work(limit);
        tree.enter(node, context)?;
        self.record.work += tree.search.work() - entered;
        if self.strategy == SearchStrategy::Learning {
            context.link.new_clauses().into_iter().for_each(|clause| tree.learn(clause));
        }
        match dive(tree, (budget, self.record.work.saturating_add(limit)), &mut self.record.work, tools, context) {
            Ok(()) => tools.value_choices(context)?,
            Err(Trouble::Paused) => {
                self.is_paused = true;
                tools.value_choices(context)?;
            }
            // The tree counts a choice as done once it is handed over, so a valuation that is cut short undoes the lease.
            Err(Trouble::Halted) if tools.valuer.is_none() => {}
            Err(trouble) => return Err(trouble),
        }
        self.is_held_up = context.explored.counters.nodes == nodes;
        self.nodes_searched += context.explored.counters.nodes - nodes;
        let open = tree.leave(context);

        if let Some(log) = tree.log.as_ref().filter(|_| !context.is_answered()) {
            log.borrow_mut().finish(&mut context.explored.proof);
        }
        Ok(open)
    }

    /// Returns whether the work was enough.
    fn set_up(&mut self, limit: u64, tools: &SharedTools, context: &mut Context<'_>) -> Result<bool, Trouble> {
        let space = self.space.take().unwrap_or_else(|| Space::new(context.problem, Subject::Goal(context.goal)));
        match plan::tree(context.problem, space, (self.strategy, limit), tools.proof.clone(), context.halt) {
            Ok(tree) => {
                self.record.work += self.tree.insert(tree).search.work();
                Ok(true)
            }
            Err(Trouble::Paused) => {
                self.record.work += limit;
                (self.set_up_work, self.is_paused) = (SET_UP_GROWTH * limit, true);
                Ok(false)
            }
            Err(trouble) => Err(trouble),
        }
    }

    /// One dive among its own nodes.
    pub(super) fn search_own(
        &mut self,
        budget: u64,
        limit: u64,
        tools: &mut SharedTools,
        context: &mut Context<'_>,
    ) -> Result<(), Trouble> {
        let open = &mut self.own.open;
        let is_ranked = context.problem.order(context.goal) == Order::BestBound && open.len() <= MOST_RANKED_NODES;
        let lowest =
            (0..open.len()).rev().filter(|_| is_ranked).min_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound));
        let Some(node) = lowest.map(|place| open.remove(place)).or_else(|| open.pop()) else { return Ok(()) };
        let dive = (self.nodes_searched / DIVE_SHARE).clamp(DIVE_NODES.0, DIVE_NODES.1);
        let budget = budget.min(context.explored.counters.nodes + dive);

        // What is proved and what is stuck belongs to this tree alone, until it wins.
        self.swap_results(context);
        let searched = self.search(&node, (budget, limit), tools, context);
        self.swap_results(context);
        match searched {
            Ok(open) => self.own.open.extend(open),
            Err(trouble @ Trouble::Numerical(_)) => {
                self.own.unresolved.push(Unresolved { node, reason: trouble.to_string() });
            }
            Err(trouble) => {
                self.own.open.push(node);
                return Err(trouble);
            }
        }
        // A certificate needs a record for every node, so there the bound alone prunes none.
        let cutoff = if tools.proof.is_some() { f64::INFINITY } else { context.cutoff() };
        self.own.open.retain(|node| node.bound <= cutoff);
        self.own.unresolved.retain(|stuck| stuck.node.bound <= cutoff);
        self.observe(Outlook::of(&self.own.open));
        Ok(())
    }

    /// Searches a node for better equilibria alone. Returns the work, and whether the node was finished.
    pub(in crate::equilibrium) fn search_neighbourhood(
        &mut self,
        node: &Node,
        limit: u64,
        context: &mut Context<'_>,
    ) -> Result<(u64, bool), Trouble> {
        let Some(tree) = &mut self.tree else { return Ok((limit, false)) };
        let (started, unresolved) = (tree.search.work() + context.responder.work(), context.explored.unresolved.len());
        let spent =
            |tree: &GameTree, context: &Context<'_>| 1 + tree.search.work() + context.responder.work() - started;
        tree.search.limit_work(limit);
        let mut searched = tree.enter(node, context);
        while searched.is_ok() && !tree.search.is_done() && spent(tree, context) < limit {
            searched = tree.visit(context);
        }
        context.explored.unresolved.truncate(unresolved);
        match searched {
            Ok(()) | Err(Trouble::Halted | Trouble::Paused) => Ok((spent(tree, context), tree.search.is_done())),
            Err(trouble) => Err(trouble),
        }
    }

    pub(in crate::equilibrium) fn work(&self) -> u64 {
        self.record.work
    }

    fn swap_results(&mut self, context: &mut Context<'_>) {
        std::mem::swap(&mut self.own.proof, &mut context.explored.proof);
        std::mem::swap(&mut self.own.unresolved, &mut context.explored.unresolved);
    }

    /// Nothing wanted has a lower score, unless it has been found.
    pub(super) fn own_bound(&self) -> Option<f64> {
        let nodes = self.own.open.iter().chain(self.own.unresolved.iter().map(|stuck| &stuck.node));
        nodes.map(|node| node.bound).reduce(f64::min)
    }

    /// Whether it has refuted all of its own tree.
    pub(super) fn is_finished(&self) -> bool {
        self.own.open.is_empty() && self.own.unresolved.is_empty()
    }

    /// Whether it is left with nodes that it can neither close nor split.
    pub(super) fn has_given_up(&self) -> bool {
        self.own.open.is_empty() && !self.own.unresolved.is_empty()
    }

    /// All that is left of its tree. The nodes that were stuck get another try. It keeps the root, so that it cannot
    /// pass for finished.
    pub(super) fn take_own_nodes(&mut self, root: &Node) -> Vec<Node> {
        let OwnTree { open, unresolved, .. } = std::mem::replace(&mut self.own, OwnTree::of(root));
        unresolved.into_iter().map(|stuck| stuck.node).chain(open).collect()
    }

    /// Makes its own tree the result of the lease, and returns the open nodes.
    pub(super) fn hand_in(&mut self, context: &mut Context<'_>) -> Vec<Node> {
        let OwnTree { open, unresolved, proof } = std::mem::take(&mut self.own);
        context.explored.unresolved.extend(unresolved);
        context.explored.proof.extend(proof);
        open
    }

    pub(super) fn start_anew(&mut self, root: &Node) {
        self.own = OwnTree::of(root);
        self.record.start_anew();
        self.tree.iter_mut().for_each(|tree| tree.search.refuted_share = 0.0);
    }
}

/// Visits nodes, with the heuristics' share after each, and adds their work to `spent`.
fn dive(
    tree: &mut GameTree,
    (budget, most_work): (u64, u64),
    spent: &mut u64,
    tools: &mut SharedTools,
    context: &mut Context<'_>,
) -> Result<(), Trouble> {
    loop {
        context.incumbent = context.incumbent.min(context.link.incumbent());
        let (before, work) = (context.incumbent, tree.search.work() + context.responder.work());
        let visited = tree.visit(context);
        let work = 1 + tree.search.work() + context.responder.work() - work;
        *spent += work;
        context.explored.counters.nodes += u64::from(visited.is_ok());
        if let Some(heuristics) = tools.heuristics.as_mut().filter(|_| !context.halt.is_raised()) {
            heuristics.after_node(work, tools.tree_progress, context)?;
        }
        visited?;
        tools.value_choices(context)?;
        let has_news = context.incumbent < before && context.problem.settings.question != Question::All;
        if context.link.wants_split() && !has_news {
            context.explored.counters.nodes += u64::from(tree.search.split_for_donation(context)?);
            return Ok(());
        } else if tree.search.is_done()
            || context.explored.counters.nodes >= budget
            || has_news
            || context.link.is_recalled()
        {
            return Ok(());
        } else if *spent >= most_work {
            return Err(Trouble::Paused);
        }
    }
}
