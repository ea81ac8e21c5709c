//! Branch-and-bound over one player's strategies, depth first: the oracle for whatever no other one settles.
//!
//! A node is closed when it is proved infeasible, when a safe bound shows that it holds nothing better, or when its
//! optimum has been offered. A point that merely looks integral closes nothing, so no integrality tolerance exists
//! for a big-M row to exploit. A node that can be neither closed nor split makes the call fail.

mod branching;
mod curved;
mod patience;
mod relaxations;
mod stack;

use super::duality::{Estimate, Relaxed};
use super::lifted::{Outer, Request};
use super::local::Local;
use super::propagate::Region;
use super::separable::Separable;
use super::stationary::Stationary;
use super::structure::Structure;
use super::{Effort, Ending, Tools, faces, sparse};
use crate::engine::branching::pseudo_costs::{PseudoCosts, Rise};
use crate::game::{Trouble, tolerance};
use crate::response::incumbent::Incumbent;
use crate::response::program::{Program, is_open};
use branching::Split;
use patience::Patience;
use relaxations::Relaxations;
use stack::{Rounding, Stack};

/// How often the clock is read; in a large program, at every node.
const NODES_PER_POLL: u64 = 8;
const LARGE_PROGRAM: usize = 64;

/// The nodes of a quick search.
const QUICK_NODES: u64 = 24;

/// Local search starts at this node, so that small trees do not pay for it, and repeats at every power of two.
const LOCAL_SEARCH_NODE: u64 = 8;

/// At this node the relaxation is tuned, and local search wanders.
const LONG_SEARCH_NODE: u64 = 128;

/// With a convex relaxation of the whole cost, the tree holds out this many times as long.
const CONVEX_PATIENCE: u64 = 200;

/// A better response spares the back end if it gains this share of what a best one might. A smaller gain could give no cut.
const CLEAR_GAIN: f64 = 0.01;

/// An integral point of the LP is completed and the LP solved again, up to this many times in a node.
const COMPLETIONS: usize = 3;

/// Splits of continuous variables need not end, so there is a limit to them.
const MOST_SPATIAL_SPLITS: u64 = 1_000_000;

/// A split that only a solver's failure calls for seldom helps, and counts as this many.
const FRUITLESS_SPLIT: u64 = 500;

/// So few faces are quicker to enumerate than a relaxation is to solve.
const FEW_FACES: f64 = 32.0;

/// So many faces are enumerated when the relaxation leaves a gap.
const MOST_FACES: f64 = 10_000.0;
const WORK_PER_FACE: f64 = 4.0;

pub(super) struct Tree {
    structure: Structure,
    stack: Stack,
    separable: Separable,
    relaxations: Relaxations,
    estimate: Estimate,
    newton: Stationary,
    /// Built when a search first proves slow.
    local: Option<Local>,
    /// Likewise, if the program suits it.
    outer: Option<Option<Outer>>,
    patience: Patience,
    /// They are kept from call to call, since the calls differ little.
    pseudo_costs: PseudoCosts,
    /// Whether the last search outlasted a quick one.
    is_deep: bool,
    /// The optimum of this call's first relaxation; empty if its root had none.
    root_point: Vec<f64>,
    point: Vec<f64>,
}

/// One call's inputs and its progress.
struct Call<'a, 'b> {
    program: &'a Program,
    incumbent: &'a mut Incumbent<'b>,
    tools: &'a Tools,
    /// The cost of the player's own strategy; infinite if that is not feasible.
    held_cost: f64,
    nodes: u64,
    spatial_splits: u64,
    /// The worker's work when the call began, and how much more it takes until the back end is asked.
    started: u64,
    patience: u64,
}

impl Tree {
    pub(super) fn new(program: &Program) -> Tree {
        let zeros = vec![0.0; program.size()];
        let multipliers = vec![0.0; program.rows.len()];
        Tree {
            structure: Structure::of(program),
            stack: Stack::default(),
            separable: Separable::new(program),
            relaxations: Relaxations::default(),
            estimate: Estimate { point: zeros.clone(), errors: zeros.clone(), multipliers, ..Estimate::default() },
            newton: Stationary::default(),
            local: None,
            outer: None,
            patience: Patience::default(),
            pseudo_costs: PseudoCosts::new(program.size()),
            is_deep: false,
            root_point: Vec::new(),
            point: zeros,
        }
    }

    pub(super) fn has_closed_form(&self) -> bool {
        self.structure.closed_form
    }

    pub(super) fn has_network(&self) -> bool {
        self.structure.network.is_some()
    }

    pub(super) fn search(
        &mut self,
        program: &Program,
        region: &mut Region,
        incumbent: &mut Incumbent<'_>,
        tools: &Tools,
        effort: Effort,
    ) -> Result<Ending, Trouble> {
        let (before, mut ending) = (incumbent.cost(), Ending::Bounded(f64::NEG_INFINITY));
        if let Some(local) = &mut self.local {
            local.recall(program, incumbent);
        }
        // Where the first nodes of a tree have not sufficed before, they are no better than wandering.
        let wanderer = self.local.as_mut().filter(|_| effort == Effort::Quick && self.is_deep && incumbent.exists());
        if let Some(local) = wanderer {
            local.wander(program, incumbent, tools);
        } else if effort != Effort::Quick || incumbent.cost() >= before {
            // A tree that cannot prove an optimum often finds a gain.
            let least = if effort.takes_clear_gain() { tools.patience } else { 0 };
            let (patience, started) = (self.patience.work(tools.patience).max(least), tools.work());
            let call =
                Call { program, incumbent, tools, held_cost: before, nodes: 0, spatial_splits: 0, started, patience };
            ending = self.explore(call, region, effort)?;
        }
        if let Some(local) = self.local.as_mut().filter(|_| incumbent.cost() < before) {
            local.remember(program, incumbent.strategy());
        }
        Ok(ending)
    }

    fn explore(&mut self, mut call: Call<'_, '_>, region: &mut Region, effort: Effort) -> Result<Ending, Trouble> {
        let program = call.program;
        self.stack.start(&region.bounds);
        self.relaxations.start();
        let ending = loop {
            call.nodes += 1;
            call.tools.spend(program.size() + program.rows.len());
            if let Some(split) = self.process(&mut call, region)? {
                self.stack.push(&region.bounds, split);
                if call.nodes == 1 {
                    self.root_point.clear();
                    self.root_point.extend(self.estimate.point.iter().filter(|_| self.relaxations.were_used()));
                }
            }
            // A small tree is searched to its end, so that its regret is exact.
            let settles_for_less = call.nodes >= LONG_SEARCH_NODE && call.incumbent.is_within_slack();
            let cutoff = if settles_for_less { call.incumbent.slack_cutoff() } else { call.incumbent.cutoff() };
            if !self.stack.pop(call.incumbent.cutoff(), cutoff, &mut region.bounds) {
                self.patience.note_tree_settled();
                let passed_over = self.stack.least_bound();
                if passed_over > call.incumbent.cutoff() {
                    break Ending::Proved;
                }
                break Ending::Bounded(passed_over);
            }
            if let Some(ending) = self.ends_early(&mut call, effort)? {
                break ending;
            }
        };
        self.is_deep = call.nodes >= QUICK_NODES;
        let is_rough =
            self.relaxations.were_used() && !(self.relaxations.is_lifted() && self.relaxations.has_convex_leaves());
        if is_rough
            && program.has_continuous
            && call.incumbent.exists()
            && !program.is_linear()
            && program.functions.is_empty()
            && program.size() <= LARGE_PROGRAM
        {
            self.estimate.multipliers.fill(0.0);
            self.newton.polish(program, call.incumbent.strategy(), &self.estimate.multipliers);
            call.incumbent.offer_stationary(&self.newton.point);
        }
        Ok(ending)
    }

    /// What is done between nodes.
    fn ends_early(&mut self, call: &mut Call<'_, '_>, effort: Effort) -> Result<Option<Ending>, Trouble> {
        let program = call.program;
        if call.nodes.is_multiple_of(NODES_PER_POLL) || program.size() > LARGE_PROGRAM {
            call.tools.halt.check()?;
        }
        if call.nodes == LOCAL_SEARCH_NODE
            && self.local.is_none()
            && self.relaxations.were_used()
            && Local::suits(program)
        {
            self.local.insert(Local::new(program)).recall(program, call.incumbent);
        }
        if let Some(local) =
            self.local.as_mut().filter(|_| call.nodes >= LOCAL_SEARCH_NODE && call.nodes.is_power_of_two())
        {
            local.descend(program, &self.estimate.point, call.incumbent);
        }
        if call.nodes == LONG_SEARCH_NODE {
            self.relaxations.tune(program, call.incumbent.cutoff(), &mut self.estimate, call.tools)?;
            self.local.iter_mut().for_each(|local| local.wander(program, call.incumbent, call.tools));
        }
        if effort == Effort::Quick && call.nodes >= QUICK_NODES && call.incumbent.exists() {
            // Without local search, a player of some size needs a whole dive to find anything.
            if self.local.is_some() || call.nodes >= QUICK_NODES + 2 * program.size() as u64 {
                return Ok(Some(Ending::Bounded(self.stack.least_bound())));
            }
        }
        let spent = (call.tools.work() - call.started) / if self.relaxations.is_lifted() { 1 } else { CONVEX_PATIENCE };
        let may_settle = effort.takes_clear_gain() && spent >= call.tools.patience;
        if !(may_settle || spent >= call.patience) || !program.integer.contains(&true) {
            return Ok(None);
        }
        let (gain, bound) = (call.held_cost - call.incumbent.cost(), self.stack.least_bound());
        if may_settle && gain > 0.0 && gain >= CLEAR_GAIN * (call.held_cost - bound) {
            return Ok(Some(Ending::Bounded(bound)));
        } else if spent < call.patience {
            return Ok(None);
        }
        // With a better incumbent its numbers may be tame enough next time.
        call.patience *= patience::FACTOR;
        let (before, ending) = (call.tools.work(), self.hand_over(call, effort)?);
        self.patience.note_back_end(call.tools.work() - before, ending.is_some());
        Ok(ending.map(|ending| match ending {
            Ending::Bounded(bound) => Ending::Bounded(bound.max(self.stack.least_bound())),
            Ending::Proved => Ending::Proved,
        }))
    }

    /// `None` if the back end cannot settle the program.
    fn hand_over(&mut self, call: &mut Call<'_, '_>, effort: Effort) -> Result<Option<Ending>, Trouble> {
        let (program, tools) = (call.program, call.tools);
        let mut outer = self.outer.take().map_or_else(|| Outer::new(program, tools), Ok)?;
        let (completion, root_point) = (call.incumbent.completion(), self.root_point.clone());
        let complete = &mut |point: &[f64]| match completion {
            Some(complete) => complete(point).map(Some),
            None => self.completed(program, point, tools),
        };
        let request = Request { program, tools, effort, root_point: &root_point, complete };
        let ending = outer.as_mut().map_or(Ok(None), |outer| outer.solve(request, call.incumbent));
        self.outer = Some(outer);
        ending
    }

    /// The point with the best continuous values for its integers, or at least with locally best ones.
    fn completed(&mut self, program: &Program, point: &[f64], tools: &Tools) -> Result<Option<Vec<f64>>, Trouble> {
        if !(self.relaxations.has_convex_leaves() || (program.is_linear() && program.size() > LARGE_PROGRAM)) {
            self.newton.polish(program, point, &vec![0.0; program.rows.len()]);
            return Ok(Some(self.newton.point.clone()));
        }
        let fixed = |(j, &range): (usize, &_)| if program.integer[j] { (point[j], point[j]) } else { range };
        let mut region = Region { bounds: program.bounds.iter().enumerate().map(fixed).collect(), active: Vec::new() };
        let mut estimate = Estimate { multipliers: vec![0.0; program.rows.len()], ..Estimate::default() };
        let is_solved = region.propagate(program)
            && sparse::relax(program, &region, Some(point), &mut estimate, tools)? == Relaxed::Estimated;
        Ok(is_solved.then_some(estimate.point))
    }

    fn relax(&mut self, call: &Call<'_, '_>, region: &Region) -> Result<Relaxed, Trouble> {
        let known = (call.incumbent.cutoff(), call.incumbent.exists().then(|| call.incumbent.strategy()));
        let relaxed = self.relaxations.relax(call.program, region, known, &mut self.estimate, call.tools)?;
        if let Some(Rounding { variable, value, is_up, parent_bound }) = self.stack.take_rounding()
            && relaxed != Relaxed::Failed
        {
            let rise = (relaxed == Relaxed::Estimated).then_some(self.estimate.bound - parent_bound);
            self.pseudo_costs.count(Rise::of((variable, value), is_up, rise.filter(|rise| rise.is_finite())));
        }
        Ok(relaxed)
    }

    /// Closes the node, or says how to split it.
    fn process(&mut self, call: &mut Call<'_, '_>, region: &mut Region) -> Result<Option<Split>, Trouble> {
        let program = call.program;
        if let Some(&switch) = self.structure.switches.iter().find(|&&j| is_open(region.bounds[j])) {
            return Ok(Some(Split::halves(switch, region.bounds[switch], call.incumbent.strategy()[switch])));
        }
        if !region.propagate(program) {
            return Ok(None);
        }
        self.separable.fix(program, region, call.incumbent.strategy());
        if !program.functions.is_empty() {
            return self.process_curved(call, region);
        }
        if region.open().next().is_none() {
            self.point.iter_mut().zip(&region.bounds).for_each(|(value, range)| *value = range.0);
            let is_feasible = call.incumbent.offer_stationary(&self.point);
            return if is_feasible || !region.active.is_empty() { Ok(None) } else { Err(unsettled()) };
        }
        if let Some(network) = self.structure.network.as_mut().filter(|_| !program.coarse)
            && network.covers(program, &region.bounds, &region.active)
            && let Some(has_flow) = network.solve(program, &region.bounds, &mut self.point, call.tools)?
            && (!has_flow || call.incumbent.offer(&self.point))
        {
            return Ok(None);
        }
        if region.open().any(|j| program.integer[j]) {
            self.process_integer(call, region)
        } else {
            self.process_continuous(call, region)
        }
    }

    fn process_integer(&mut self, call: &mut Call<'_, '_>, region: &mut Region) -> Result<Option<Split>, Trouble> {
        let program = call.program;
        for _ in 0..=COMPLETIONS {
            match self.relax(call, region)? {
                Relaxed::Infeasible => return Ok(None),
                Relaxed::Failed => return branching::widest(program, region).map(Some).ok_or_else(unsettled),
                Relaxed::Estimated => {}
            }
            if self.estimate.bound > call.incumbent.cutoff() + program.gap
                || !self.round_if_integral(program)
                || !self.offer_integral(call)?
            {
                break;
            }
        }
        let room = call.incumbent.cutoff() - self.estimate.bound;
        if room < 0.0 {
            return Ok(None);
        }
        let split = self.split_integer(program, region);
        let split = split.ok_or_else(unsettled)?;
        branching::fix_by_slopes(program, region, &self.estimate.slopes, room);
        Ok(Some(split))
    }

    fn split_integer(&self, program: &Program, region: &Region) -> Option<Split> {
        let variable = branching::choose_integer(program, region, &self.estimate, &self.pseudo_costs)?;
        Some(branching::integer(
            program,
            region,
            &self.estimate,
            &self.separable.in_row,
            (variable, self.stack.depth()),
        ))
    }

    /// Offers the relaxation's point, which is integral. Returns whether the relaxation has learned from that.
    fn offer_integral(&mut self, call: &mut Call<'_, '_>) -> Result<bool, Trouble> {
        let (program, is_feasible) = (call.program, call.incumbent.offer(&self.point));
        let is_approximate = self.relaxations.is_lifted() && !program.is_linear();
        if !program.has_continuous || (is_feasible && !is_approximate) {
            return Ok(false);
        }
        let Some(completed) = self.completed(program, &self.point.clone(), call.tools)? else { return Ok(false) };
        Ok(call.incumbent.offer_stationary(&completed)
            && self.estimate.bound <= call.incumbent.cutoff()
            && self.relaxations.touch(program, &completed))
    }

    fn round_if_integral(&mut self, program: &Program) -> bool {
        self.point.copy_from_slice(&self.estimate.point);
        self.point.iter_mut().zip(&program.integer).filter(|(_, integer)| **integer).all(|(value, _)| {
            let exact = std::mem::replace(value, value.round());
            (exact - *value).abs() <= tolerance::INTEGRALITY
        })
    }

    /// A node whose integer variables are all fixed.
    fn process_continuous(&mut self, call: &mut Call<'_, '_>, region: &Region) -> Result<Option<Split>, Trouble> {
        let (program, faces) = (call.program, faces::count(call.program, region));
        let mut relaxed = Relaxed::Failed;
        if faces > FEW_FACES {
            relaxed = self.relax(call, region)?;
            if relaxed == Relaxed::Infeasible || (relaxed == Relaxed::Estimated && self.settles(call, region)) {
                return Ok(None);
            }
        }
        if faces <= MOST_FACES {
            call.tools.spend((faces * WORK_PER_FACE) as usize);
            faces::enumerate(program, region, &mut self.newton, call.incumbent);
            return Ok(None);
        }
        call.spatial_splits += if relaxed == Relaxed::Failed || program.is_linear() { FRUITLESS_SPLIT } else { 1 };
        let guided = || branching::continuous(program, region, &self.estimate, &self.separable.in_row);
        let split = if relaxed == Relaxed::Estimated { guided() } else { branching::widest(program, region) };
        split.filter(|_| call.spatial_splits <= MOST_SPATIAL_SPLITS).map(Some).ok_or_else(unsettled)
    }

    /// Offers the relaxation's point and a local optimum near it, and returns whether that closes the node.
    fn settles(&mut self, call: &mut Call<'_, '_>, region: &Region) -> bool {
        let (program, estimate) = (call.program, &self.estimate);
        if estimate.bound > call.incumbent.cutoff() + program.gap {
            return true;
        }
        let is_closed = |incumbent: &Incumbent<'_>| {
            estimate.bound > incumbent.cutoff() || incumbent.matches(&estimate.point, estimate.shortfall)
        };
        let is_feasible = call.incumbent.offer(&estimate.point)
            || (program.size() > LARGE_PROGRAM && call.incumbent.offer_stationary(&estimate.point));
        if is_closed(call.incumbent) || (is_feasible && estimate.shortfall <= program.gap) {
            return true;
        }
        self.newton.polish(program, &estimate.point, &estimate.multipliers);
        call.incumbent.offer_stationary(&self.newton.point)
            && (is_closed(call.incumbent) || self.newton.is_optimal_in(program, &region.bounds))
    }
}

fn unsettled() -> Trouble {
    Trouble::Numerical("a best response could not be proved optimal".to_owned())
}
