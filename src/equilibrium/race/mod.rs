//! The race of strategies, after CP-SAT's subsolvers and ParaSCIP's racing ramp-up.
//!
//! Every strategy that applies searches the whole tree by itself, and they take turns on counted work. They share the
//! incumbent and the global cuts. One of them, the *active* one, has its open nodes with the master, where all workers help.
//! The others, the *challengers*, keep theirs on the worker that was leased the root. A challenger that has no node left
//! has answered the question, and one that has earned far more work than the active strategy takes the master's tree over.

mod lane;
mod neighbourhood;
mod record;

pub(super) use self::lane::{Lane, SharedTools, Valuer};
pub(super) use self::neighbourhood::NeighbourhoodSearch;
use super::core::{Context, Node, Space, Subject, Takeover};
use super::strategy;
use crate::game::{SearchStrategy, Trouble};

/// A challenger takes over once it has had this many times the active strategy's work, and still earns more than the active strategy.
const TAKEOVER_RATIO: f64 = 4.0;
/// A race that must be decided before the master gets any node lasts this many first turns.
const EARLY_DECISION_TURNS: u64 = 100;
/// The weight that the strategies which make no progress share, beside 1 for one that is about to finish: with no
/// cutoff, and with one, which makes progress easier to tell.
const EXPLORATION: [f64; 2] = [0.16, 0.06];
/// The first strategy has this much more weight for so many first turns, since most games are finished before any estimate can
/// be trusted.
const HEAD_START: (f64, u64) = (0.4, 20);
/// The weight of a strategy whose first relaxation is yet to be solved, since its bound will tell much.
const FIRST_BOUND_WEIGHT: f64 = 0.06;
/// The least that a strategy's weight is multiplied by for a bound that is worse than another's.
const LEAST_GAP_FACTOR: f64 = 0.1;

pub(super) struct Race {
    /// The node that all strategies search.
    root: Node,
    /// In the order of their first turns. Until the first turn is over, only the first strategy is known.
    lanes: Vec<Lane>,
    has_all_lanes: bool,
    first_turn: u64,
    /// The strategy whose takeover the master has yet to confirm.
    taking_over: Option<SearchStrategy>,
}

impl Race {
    pub(super) fn new(root: &Node, context: &Context<'_>) -> Race {
        let space = Space::new(context.problem, Subject::Goal(root.goal));
        let first = strategy::first(context.problem, &space);
        let lanes = vec![Lane::entering(first, root, context.problem, space)];
        Race {
            root: root.clone().begun(),
            lanes,
            has_all_lanes: false,
            first_turn: context.problem.settings.first_turn,
            taking_over: None,
        }
    }

    pub(super) fn first_strategy(&self) -> SearchStrategy {
        self.lanes[0].strategy
    }

    /// The strategy that has earned the most, among those that are set up.
    pub(super) fn favourite(&mut self, cutoff: f64) -> Option<&mut Lane> {
        let place = self.best_started(cutoff)?;
        Some(&mut self.lanes[place])
    }

    fn best_started(&self, cutoff: f64) -> Option<usize> {
        let (weights, started) = (self.weights(cutoff), (0..self.lanes.len()).filter(|&it| self.lanes[it].is_set_up()));
        let merit = |&place: &usize| if self.lanes[place].has_given_up() { 0.0 } else { weights[place] };
        started.rev().max_by(|a, b| merit(a).total_cmp(&merit(b)))
    }

    /// Gives one strategy a turn while the worker holds this node of the active strategy's tree. Returns what is open of the node.
    pub(super) fn turn(
        &mut self,
        (active, node): (SearchStrategy, &Node),
        budget: u64,
        tools: &mut SharedTools,
        context: &mut Context<'_>,
    ) -> Result<Vec<Node>, Trouble> {
        let active = self.lanes.iter().position(|lane| lane.strategy == active).unwrap_or(0);
        let outlook = context.link.outlook();

        if self.taking_over.take_if(|strategy| *strategy == self.lanes[active].strategy).is_none() {
            self.lanes[active].observe(outlook);
        }
        tools.tree_progress = self.lanes.iter().map(|lane| lane.record.tree_progress()).fold(0.0, f64::max);
        // Idle workers get nodes first, unless the active strategy is held up in one node.
        let are_others_idle = context.link.wants_split();
        let is_needed = are_others_idle && self.lanes[active].is_set_up() && !self.lanes[active].is_held_up;
        let chosen = if is_needed || self.taking_over.is_some() { active } else { self.next(context) };
        let (work, limit) = (self.work(), self.lanes[chosen].turn_length(context.problem));
        let open = if chosen == active {
            let open = self.lanes[active].search(node, (budget, limit), tools, context)?;
            context.explored.wants_outlook = self.lanes[active].is_paused;
            open
        } else {
            self.lanes[chosen].search_own(budget, limit, tools, context)?;
            context.explored.dual_bound = self.lanes[chosen].own_bound();
            self.take_over_if_won(chosen, active, context);
            vec![node.clone().begun()]
        };
        if outlook.workers > 1 && !are_others_idle {
            self.count_other_workers(active, outlook.workers as u64 - 1, self.work() - work, context.cutoff());
        }
        Ok(open)
    }

    /// The other workers have searched the active strategy's tree during a turn of this much work.
    fn count_other_workers(&mut self, active: usize, others: u64, work: u64, cutoff: f64) {
        let weights = self.weights(cutoff);
        let record = &mut self.lanes[active].record;
        record.work_elsewhere += others * work;
        record.work_forgone += work as f64 * weights[active] / weights.iter().sum::<f64>();
    }

    fn take_over_if_won(&mut self, challenger: usize, active: usize, context: &mut Context<'_>) {
        let (weights, lane) = (self.weights(context.cutoff()), &self.lanes[challenger]);
        let is_ahead = lane.record.work as f64 > TAKEOVER_RATIO * self.lanes[active].record.work_alone()
            && weights[challenger] > 2.0 * weights[active];
        if !lane.has_given_up() && (lane.is_finished() || is_ahead) {
            let (strategy, nodes) = (lane.strategy, self.lanes[challenger].take_own_nodes(&self.root));
            tracing::debug!(?strategy, open = nodes.len(), "a strategy takes the tree over");
            context.explored.takeover = Some(Takeover { strategy, nodes });
            self.taking_over = Some(strategy);
            self.lanes[active].start_anew(&self.root);
        }
    }

    /// Races for a short time with every strategy on nodes of its own, for a search whose tree cannot be replaced later.
    /// Returns the winner, and what it leaves open of the root.
    pub(super) fn decide_early(
        mut self,
        budget: u64,
        tools: &mut SharedTools,
        context: &mut Context<'_>,
    ) -> Result<(Lane, Vec<Node>), Trouble> {
        let settings = &context.problem.settings;
        let (length, budget) =
            (EARLY_DECISION_TURNS * settings.first_turn, settings.node_limit.map_or(u64::MAX, |_| budget));
        let winner = loop {
            let chosen = self.next(context);
            let limit = self.lanes[chosen].turn_length(context.problem);
            self.lanes[chosen].search_own(budget, limit, tools, context)?;
            let running = self.lanes.iter().filter(|lane| !lane.has_given_up()).count();
            let is_alone = self.has_all_lanes && running <= 1;
            let is_stopped = context.explored.counters.nodes >= budget || context.halt.is_raised();
            if self.lanes[chosen].is_finished() || context.is_answered() {
                break chosen;
            } else if is_alone || is_stopped || self.work() > length {
                break self.best_started(context.cutoff()).unwrap_or(0);
            }
        };
        let mut lane = self.lanes.swap_remove(winner);
        let open = lane.hand_in(context);
        Ok((lane, open))
    }

    /// The strategy that has had the least work for its weight.
    fn next(&mut self, context: &Context<'_>) -> usize {
        let problem = context.problem;
        let is_first_turn_over = self.lanes[0].has_given_up() || self.lanes[0].due(1.0) > self.first_turn as f64;
        if !self.has_all_lanes && is_first_turn_over {
            let space = || Space::new(problem, Subject::Goal(self.root.goal));
            let others: Vec<SearchStrategy> = strategy::applicable(problem, &space()).skip(1).collect();
            self.lanes.extend(others.into_iter().map(|it| Lane::entering(it, &self.root, problem, space())));
            self.has_all_lanes = true;
        }
        let weights = self.weights(context.cutoff());
        let running = (0..self.lanes.len()).filter(|&place| !self.lanes[place].has_given_up());
        running.min_by(|&a, &b| self.lanes[a].due(weights[a]).total_cmp(&self.lanes[b].due(weights[b]))).unwrap_or(0)
    }

    /// The share of the work that each strategy has earned, but for a common factor. It grows with the strategy's recent
    /// progress, and shrinks as far as its gap to the cutoff is wider than the narrowest.
    fn weights(&self, cutoff: f64) -> Vec<f64> {
        let gap = |lane: &Lane| lane.record.bound().map(|bound| cutoff - bound);
        let narrowest = self.lanes.iter().filter_map(gap).fold(f64::INFINITY, f64::min);
        let factor = |gap: f64| if gap > narrowest { (narrowest / gap).max(LEAST_GAP_FACTOR) } else { 1.0 };
        let least = EXPLORATION[usize::from(cutoff.is_finite())] / (self.lanes.len() - 1).max(1) as f64;
        let weight = |(place, lane): (usize, &Lane)| {
            let head_start =
                if place == 0 && lane.is_starting(HEAD_START.1 * self.first_turn) { HEAD_START.0 } else { 0.0 };
            let Some(gap) = gap(lane) else {
                return head_start + if cutoff.is_finite() { least.max(FIRST_BOUND_WEIGHT) } else { least };
            };
            factor(gap) * (least + head_start)
                + lane.record.tree_progress().max(factor(gap) * lane.record.gap_progress(cutoff))
        };
        self.lanes.iter().enumerate().map(weight).collect()
    }

    /// The work of all strategies on this worker.
    pub(super) fn work(&self) -> u64 {
        self.lanes.iter().map(|lane| lane.record.work).sum()
    }
}
