//! A worker's side of the race: its propagators and branching rules for each strategy that it has served.

use std::sync::Arc;

use crate::certificate::Model;
use crate::equilibrium::core::{Context, Entrants, GameTree, Lesson, Node, Space, Subject, Turn};
use crate::equilibrium::heuristics::Heuristics;
use crate::equilibrium::{plan, strategy};
use crate::game::{Question, SearchStrategy, Trouble};

/// A set-up that has run out of work gets this many times as much in its next attempt.
const SET_UP_GROWTH: u64 = 4;
/// A node that is paused may go to another worker, who begins it again. So below the root it gets the work of so many turns.
const TURNS_PER_SHARED_NODE: u64 = 2;

/// What works between the nodes of any strategy.
#[derive(Default)]
pub(in crate::equilibrium) struct SharedTools {
    /// Made for the first node, whose id seeds them.
    pub(in crate::equilibrium) heuristics: Option<Heuristics>,
    pub(in crate::equilibrium) valuer: Option<Box<dyn Valuer>>,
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

/// They are all for one goal.
#[derive(Default)]
pub(in crate::equilibrium) struct Lanes(Vec<Lane>);

struct Lane {
    strategy: SearchStrategy,
    /// `None` until it is set up. The first attempt uses the space by which its work was guessed.
    tree: Option<GameTree>,
    space: Option<Space>,
    /// The work that the next attempt at the set-up may take.
    set_up_work: u64,
    work: u64,
}

impl Lanes {
    /// Searches the node's subtree depth first by the turn's strategy, until `budget` nodes are done in the lease or the
    /// turn's work is. Returns the nodes that are still open.
    pub(in crate::equilibrium) fn search(
        &mut self,
        (turn, node): (Turn, &Node),
        budget: u64,
        tools: &mut SharedTools,
        context: &mut Context<'_>,
    ) -> Result<Vec<Node>, Trouble> {
        let place = self.0.iter().position(|lane| turn.strategy.is_none_or(|strategy| strategy == lane.strategy));
        let place = place.unwrap_or_else(|| {
            self.0.push(Lane::new(turn.strategy, context));
            self.0.len() - 1
        });
        let (before, lane) = (self.0[place].work, &mut self.0[place]);
        // Idle workers can start on the other strategies at once.
        let is_awaited = turn.wants_entrants && context.link.wants_split();
        let open =
            if is_awaited { Ok(vec![node.clone().begun()]) } else { lane.search((turn, node), budget, tools, context) };

        let is_stuck = matches!(open, Err(Trouble::Numerical(_))) || !context.explored.unresolved.is_empty();
        let is_first_turn_over = context.explored.effort.is_paused || lane.work > context.problem.settings.first_turn;
        if turn.wants_entrants && (is_awaited || is_stuck || is_first_turn_over) && !context.halt.is_raised() {
            context.explored.effort.entrants = Some(lane.entrants(context));
        }
        let effort = &mut context.explored.effort;
        (effort.strategy, effort.work) = (Some(lane.strategy), lane.work - before);
        (effort.is_set_up, effort.set_up_work) = (lane.tree.is_some(), lane.set_up_work);
        open
    }

    /// The strategies that are set up.
    pub(in crate::equilibrium) fn ready(&self) -> impl Iterator<Item = SearchStrategy> {
        self.0.iter().filter(|lane| lane.tree.is_some()).map(|lane| lane.strategy)
    }

    /// Searches a node for better equilibria alone. Returns the work, and whether the node was finished.
    pub(in crate::equilibrium) fn search_neighbourhood(
        &mut self,
        (strategy, node): (SearchStrategy, &Node),
        limit: u64,
        context: &mut Context<'_>,
    ) -> Result<(u64, bool), Trouble> {
        let lane = self.0.iter_mut().find(|lane| lane.strategy == strategy);
        let Some(tree) = lane.and_then(|lane| lane.tree.as_mut()) else { return Ok((limit, false)) };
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

    pub(in crate::equilibrium) fn keep_only(&mut self, strategy: Option<SearchStrategy>) {
        self.0.retain(|lane| Some(lane.strategy) == strategy);
    }
}

impl Lane {
    /// Unless a strategy is named, it is the first that applies.
    fn new(strategy: Option<SearchStrategy>, context: &Context<'_>) -> Lane {
        let (problem, space) = (context.problem, Space::new(context.problem, Subject::Goal(context.goal)));
        let strategy = strategy.unwrap_or_else(|| strategy::first(problem, &space));
        let set_up_work = strategy::set_up_work(strategy, problem, &space);
        Lane { strategy, tree: None, space: Some(space), set_up_work, work: 0 }
    }

    /// All strategies that apply, of which this lane has the first.
    fn entrants(&self, context: &Context<'_>) -> Entrants {
        let (problem, space) = (context.problem, Space::new(context.problem, Subject::Goal(context.goal)));
        let strategies =
            strategy::applicable(problem, &space).map(|it| (it, strategy::set_up_work(it, problem, &space)));
        Entrants {
            strategies: strategies.collect(),
            first_work: self.work,
            sweep_work: context.responder.sweep_work(),
            bound: problem.box_bound(context.goal),
        }
    }

    fn search(
        &mut self,
        (turn, node): (Turn, &Node),
        budget: u64,
        tools: &mut SharedTools,
        context: &mut Context<'_>,
    ) -> Result<Vec<Node>, Trouble> {
        if self.tree.is_none() {
            self.set_up(turn.work.max(self.set_up_work), tools, context)?;
        }
        let Some(tree) = &mut self.tree else {
            context.explored.effort.is_paused = true;
            return Ok(vec![node.clone().begun()]);
        };
        let (entered, refuted) = (tree.search.work(), tree.search.refuted_share);
        tree.search.limit_work(turn.work);
        tree.enter(node, context)?;
        self.work += tree.search.work() - entered;
        if self.strategy == SearchStrategy::Learning {
            context.link.new_lessons().into_iter().filter_map(Lesson::into_clause).for_each(|it| tree.learn(it));
        }
        let is_shared = context.link.has_peers() && node.depth > 1;
        let node_work = is_shared.then(|| turn.work.saturating_mul(TURNS_PER_SHARED_NODE));
        let limits = Limits { nodes: budget, work: self.work.saturating_add(turn.work), node_work };
        match dive(tree, (limits, turn.tree_progress), &mut self.work, tools, context) {
            Ok(()) => tools.value_choices(context)?,
            Err(Trouble::Paused) => {
                context.explored.effort.is_paused = true;
                tools.value_choices(context)?;
            }
            // The tree counts a choice as done once it is handed over, so a valuation that is cut short undoes the lease.
            Err(Trouble::Halted) if tools.valuer.is_none() => {}
            Err(trouble) => return Err(trouble),
        }
        context.explored.effort.refuted_share = tree.search.refuted_share - refuted;
        let open = tree.leave(context);

        if let Some(log) = tree.log.as_ref().filter(|_| !context.is_answered()) {
            log.borrow_mut().finish(&mut context.explored.proof);
        }
        Ok(open)
    }

    /// Leaves it without a tree if the work is not enough.
    fn set_up(&mut self, limit: u64, tools: &SharedTools, context: &mut Context<'_>) -> Result<(), Trouble> {
        let space = self.space.take().unwrap_or_else(|| Space::new(context.problem, Subject::Goal(context.goal)));
        match plan::tree(context.problem, space, (self.strategy, limit), tools.proof.clone(), context.halt) {
            Ok(tree) => self.work += self.tree.insert(tree).search.work(),
            Err(Trouble::Paused) => (self.work, self.set_up_work) = (self.work + limit, SET_UP_GROWTH * limit),
            Err(trouble) => return Err(trouble),
        }
        Ok(())
    }
}

/// Where a dive ends.
struct Limits {
    /// Of the lease's nodes, and of the lane's work.
    nodes: u64,
    work: u64,
    /// The work after which one node is paused, if that is not at the end of the turn.
    node_work: Option<u64>,
}

/// Visits nodes, with the heuristics' share after each, and adds their work to `spent`.
fn dive(
    tree: &mut GameTree,
    (limits, tree_progress): (Limits, f64),
    spent: &mut u64,
    tools: &mut SharedTools,
    context: &mut Context<'_>,
) -> Result<(), Trouble> {
    loop {
        context.incumbent = context.incumbent.min(context.link.incumbent());
        let (before, work) = (context.incumbent, tree.search.work() + context.responder.work());
        limits.node_work.into_iter().for_each(|work| tree.search.limit_work(work));
        let visited = tree.visit(context);
        let work = 1 + tree.search.work() + context.responder.work() - work;
        *spent += work;
        context.explored.counters.nodes += u64::from(visited.is_ok());
        if let Some(heuristics) = tools.heuristics.as_mut().filter(|_| !context.halt.is_raised()) {
            heuristics.after_node(work, tree_progress, context)?;
        }
        visited?;
        tools.value_choices(context)?;
        let has_news = context.incumbent < before && context.problem.settings.question != Question::All;
        if context.link.wants_split() && !has_news {
            context.explored.counters.nodes += u64::from(tree.search.split_for_donation(context)?);
            return Ok(());
        } else if tree.search.is_done()
            || context.explored.counters.nodes >= limits.nodes
            || has_news
            || context.link.is_recalled()
        {
            return Ok(());
        } else if *spent >= limits.work {
            return Err(Trouble::Paused);
        }
    }
}
