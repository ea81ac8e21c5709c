//! The master: a state machine with no thread, clock or I/O.
//!
//! The pool, the leases and the unresolved nodes together cover all of the current goal's tree that has not been
//! refuted. A report replaces its lease in one step, so this holds between any two events, and a goal's tree counts as
//! empty only when all three are.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::checkpoint::{Restored, State};
use super::clause_log::ClauseLog;
use super::crew::{Crew, Lease};
use super::cut_store::CutLog;
use super::findings::Findings;
use super::pacing::Pacing;
use super::pool::Pool;
use super::protocol::{Action, Event, Reply, Report, SharedCut, Task, WorkerId};
use super::{Activity, Conclusion, RunError, Snapshot, Stop, Traffic};
use crate::game::Counters;
use crate::response::{Equilibrium, Nearest};
use crate::search::{Goal, Node, Problem, Unresolved};

pub(super) struct Master {
    problem: Arc<Problem>,
    goal: Goal,
    pool: Pool,
    crew: Crew,
    unresolved: Vec<Unresolved>,
    /// The nodes of failed leases. Each is leased alone, so that a second failure is its own.
    suspects: FxHashSet<u64>,
    cuts: CutLog,
    clauses: ClauseLog,
    findings: Findings,
    nearest: Option<Nearest>,
    pacing: Pacing,
    /// Set once no more leases are granted.
    ending: Option<Ending>,
    counters: Counters,
    now: f64,
    messages: u64,
    busy_seconds: f64,
    ramped_up: Option<f64>,
    actions: Vec<Action>,
}

enum Ending {
    Settled,
    Stopped(Stop),
    Broken(String),
}

impl Master {
    pub(super) fn new(problem: Arc<Problem>, workers: usize, start: Restored) -> Master {
        let pacing = Pacing::new(workers, &problem.settings);
        let mut master = Master {
            goal: start.goal,
            pool: Pool::new(pacing.priority(problem.order(start.goal))),
            crew: Crew::new(workers),
            unresolved: Vec::new(),
            suspects: FxHashSet::default(),
            cuts: CutLog::default(),
            clauses: ClauseLog::new(workers),
            findings: Findings::new(problem.clone()),
            nearest: None,
            ending: None,
            counters: Counters::default(),
            now: 0.0,
            messages: 0,
            busy_seconds: 0.0,
            ramped_up: None,
            actions: Vec::new(),
            pacing,
            problem,
        };
        start.cuts.into_iter().for_each(|cut| master.cuts.add(None, cut));
        start.witness.into_iter().for_each(|profile| master.findings.add_witness(profile));
        start.equilibria.into_iter().for_each(|equilibrium| master.findings.add(equilibrium));
        master.shelve(start.nodes);
        master
    }

    /// `now` is in seconds since the run began, and never falls.
    pub(super) fn step(&mut self, now: f64, event: Event) -> Vec<Action> {
        self.now = now;
        match event {
            Event::Ready(worker) => self.crew.rest(worker),
            Event::Reply(worker, lease, reply) => {
                self.messages += 1;
                if let Some(lease) = self.crew.end(worker, lease) {
                    self.settle(worker, lease, reply);
                }
            }
            Event::Found(equilibrium, nearest) => self.note(None, equilibrium.into_iter().collect(), nearest),
            Event::Lost(worker) => self.dismiss(worker),
            Event::Tick if self.ending.is_none() => self.recall_older(self.pacing.overdue_before(now)),
            Event::Tick => {}
            Event::Stop(stop) => self.end(Ending::Stopped(stop)),
        }
        self.advance_goal();
        if self.findings.equilibria().len() >= self.findings.limit() {
            self.end(Ending::Stopped(Stop::EquilibriumLimit));
        }
        if self.problem.settings.node_limit.is_some_and(|limit| self.counters.nodes >= limit) {
            self.end(Ending::Stopped(Stop::NodeLimit));
        }
        self.feed_idle_workers();
        std::mem::take(&mut self.actions)
    }

    fn settle(&mut self, worker: WorkerId, lease: Lease, reply: Reply) {
        match reply {
            Reply::Report(report) => return self.accept(worker, lease, *report),
            Reply::Failed(reason) => self.retry(lease.nodes, &reason),
            Reply::Unavailable(reason) => {
                self.shelve(lease.nodes);
                self.end(Ending::Broken(reason));
            }
        }
        self.crew.rest(worker);
    }

    /// Replaces the lease by what has become of it.
    fn accept(&mut self, worker: WorkerId, lease: Lease, report: Report) {
        let mut stack = lease.nodes;
        for searched in stack.drain(report.untouched..) {
            self.suspects.remove(&searched.id);
        }
        stack.extend(report.open);
        self.pacing.observe(report.counters.nodes, report.seconds, lease.budget, stack.is_empty());
        tracing::trace!(
            now = self.now,
            worker = worker.index(),
            nodes = report.counters.nodes,
            seconds = report.seconds,
            stack = stack.len(),
            pool = self.pool.len(),
            busy = self.crew.busy(),
            "report"
        );
        self.counters += report.counters;
        self.busy_seconds += report.seconds;
        self.unresolved.extend(report.unresolved);
        report.cuts.into_iter().for_each(|cut| self.cuts.add(Some(worker), cut));
        self.clauses.add(worker, report.clauses);
        if !report.proof.is_empty() {
            self.actions.push(Action::Proof(report.proof));
        }
        self.note(report.witness, report.found, report.nearest);
        self.lease_back(worker, stack);
    }

    fn note(&mut self, witness: Option<Vec<f64>>, found: Vec<Equilibrium>, nearest: Option<Nearest>) {
        Nearest::keep_nearer(&mut self.nearest, nearest);
        let before = self.findings.bound(self.goal);
        witness.into_iter().for_each(|profile| self.findings.add_witness(profile));
        found.into_iter().for_each(|equilibrium| self.findings.add(equilibrium));
        if self.findings.bound(self.goal) != before {
            self.pool.prune(|node| self.findings.wants(node), true);
            self.actions.push(Action::Bound(self.findings.bound(self.goal)));
        }
    }

    /// Lets the worker carry on with the deep end of its stack, unless the pool has a better use for it.
    fn lease_back(&mut self, worker: WorkerId, mut stack: Vec<Node>) {
        let surrendered = if self.may_lease() {
            self.pacing.surrendered(self.problem.order(self.goal), stack.len(), self.lacking(), self.pool.bytes())
        } else {
            stack.len()
        };
        self.shelve(stack.drain(..surrendered));
        if stack.is_empty() { self.crew.rest(worker) } else { self.grant(worker, stack.len(), stack) }
    }

    fn retry(&mut self, nodes: Vec<Node>, reason: &str) {
        for node in nodes {
            if self.suspects.insert(node.id) {
                self.shelve([node]);
            } else {
                self.unresolved.push(Unresolved { node, reason: format!("a node failed twice: {reason}") });
            }
        }
    }

    fn dismiss(&mut self, worker: WorkerId) {
        if let Some(lease) = self.crew.dismiss(worker) {
            self.shelve(lease.nodes);
        }
    }

    fn shelve(&mut self, nodes: impl IntoIterator<Item = Node>) {
        nodes.into_iter().filter(|node| self.findings.wants(node)).for_each(|node| self.pool.push(node));
    }

    /// Moves on to the next tree, or ends the run, once nothing more can come from this one.
    fn advance_goal(&mut self) {
        if self.findings.has_reached(self.goal) && self.next_goal().is_none() {
            return self.end(Ending::Settled);
        }
        if self.findings.has_reached(self.goal) {
            self.recall_older(f64::INFINITY);
        }
        if !self.pool.is_empty() || self.crew.busy() > 0 {
            return;
        }
        let findings = &self.findings;
        self.unresolved.retain(|stuck| findings.wants(&stuck.node) && !findings.has_listed(&stuck.node));
        match (self.unresolved.first(), self.next_goal()) {
            (Some(stuck), _) => {
                let prefix = match self.goal {
                    Goal::Equilibrium => "",
                    Goal::Feasibility => "no equilibrium exists, but feasibility is undecided: ",
                    Goal::Optimum => "the highest welfare is undecided: ",
                };
                self.end(Ending::Stopped(Stop::Unresolved(format!("{prefix}{}", stuck.reason))));
            }
            (None, Some(goal)) => {
                (self.goal, self.clauses) = (goal, ClauseLog::new(self.crew.size()));
                self.pool = Pool::new(self.pacing.priority(self.problem.order(goal)));
                self.pool.push(Node::root(goal));
            }
            (None, None) => self.end(Ending::Settled),
        }
    }

    fn next_goal(&self) -> Option<Goal> {
        match (self.goal, self.findings.witness()) {
            (Goal::Equilibrium, None) => Some(Goal::Feasibility),
            (Goal::Equilibrium | Goal::Feasibility, Some(_)) if self.problem.settings.optimum => Some(Goal::Optimum),
            _ => None,
        }
    }

    /// The first reason stands, unless the reports that are still collected settle the question after all.
    fn end(&mut self, ending: Ending) {
        if self.ending.is_none() {
            self.actions.push(Action::Halt);
        }
        if self.ending.is_none() || matches!(ending, Ending::Settled) {
            self.ending = Some(ending);
        }
    }

    fn feed_idle_workers(&mut self) {
        while !self.pool.is_empty()
            && self.may_lease()
            && let Some(worker) = self.crew.wake()
        {
            let nodes = self.take_bundle();
            self.grant(worker, 0, nodes);
        }
        while self.may_lease()
            && self.crew.recalled() < self.lacking()
            && let Some((worker, lease)) = self.crew.recall_shallowest()
        {
            self.messages += 1;
            self.actions.push(Action::Split(worker, lease));
        }
    }

    /// The pool's first nodes, as a stack that has the very first on top.
    fn take_bundle(&mut self) -> Vec<Node> {
        let size = self.pacing.bundle(self.pool.len());
        let is_suspect = |node: &Node| self.suspects.contains(&node.id);
        let mut nodes: Vec<Node> = Vec::new();
        while let Some(next) = self.pool.peek()
            && nodes.first().is_none_or(|first| nodes.len() < size && !is_suspect(first) && !is_suspect(next))
        {
            nodes.extend(self.pool.pop());
            self.pool.prune(|node| self.findings.wants(node), false);
        }
        nodes.reverse();
        nodes
    }

    /// The worker has the first `kept` nodes already.
    fn grant(&mut self, worker: WorkerId, kept: usize, nodes: Vec<Node>) {
        let budget = if self.suspects.contains(&nodes[0].id) {
            1
        } else {
            let share = self.unpromised_nodes().div_ceil(self.crew.size() as u64);
            self.pacing.budget(self.problem.order(self.goal), self.now, &self.counters).min(share)
        };
        let sent = nodes[kept..].to_vec();
        let lease = self.crew.grant(worker, nodes, budget, self.now);
        let bound = self.findings.bound(self.goal);
        let clauses = (self.crew.size() > 1).then(|| self.clauses.take_for(worker));
        self.messages += 1;
        self.actions.push(Action::Task(worker, Task { lease, kept, nodes: sent, budget, bound, clauses }));
        if self.crew.busy() == self.crew.size() {
            self.ramped_up.get_or_insert(self.now);
        }
    }

    fn recall_older(&mut self, time: f64) {
        for (worker, lease) in self.crew.recall_older(time) {
            self.messages += 1;
            self.actions.push(Action::Split(worker, lease));
        }
    }

    /// How many nodes the pool is short of.
    fn lacking(&self) -> usize {
        (self.crew.idle() + self.pacing.reserve()).saturating_sub(self.pool.len())
    }

    fn may_lease(&self) -> bool {
        self.ending.is_none() && self.unpromised_nodes() > 0 && !self.findings.has_reached(self.goal)
    }

    /// What is left of the node limit if every lease uses its whole budget.
    fn unpromised_nodes(&self) -> u64 {
        let promised = self.counters.nodes + self.crew.promised();
        self.problem.settings.node_limit.unwrap_or(u64::MAX).saturating_sub(promised)
    }

    pub(super) fn is_ending(&self) -> bool {
        self.ending.is_some()
    }

    /// Whether the run has ended and every lease is back.
    pub(super) fn is_finished(&self) -> bool {
        self.ending.is_some() && self.crew.busy() == 0
    }

    pub(super) fn has_no_workers(&self) -> bool {
        self.crew.is_gone()
    }

    pub(super) fn findings(&self) -> &Findings {
        &self.findings
    }

    pub(super) fn cuts(&self) -> &[SharedCut] {
        self.cuts.cuts()
    }

    /// The open nodes that are not in the pool.
    fn nodes_elsewhere(&self) -> impl Iterator<Item = &Node> {
        self.unresolved.iter().map(|stuck| &stuck.node).chain(self.crew.nodes())
    }

    fn lowest_open_bound(&self) -> f64 {
        self.nodes_elsewhere().map(|node| node.bound).fold(self.pool.lowest_bound(), f64::min)
    }

    /// All that another master needs to carry on. It tries the unresolved nodes again.
    pub(super) fn state(&self) -> State<'_> {
        let unresolved = self.unresolved.iter().map(|stuck| &stuck.node);
        State {
            goal: self.goal,
            nodes: unresolved.chain(self.pool.oldest_first()).chain(self.crew.nodes()).collect(),
            cuts: self.cuts().iter().map(|shared| &*shared.cut).collect(),
            equilibria: self.findings.equilibria().iter().map(|equilibrium| equilibrium.profile()).collect(),
            witness: self.findings.witness(),
            certified: None,
        }
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        let incumbent = self.findings.bound(Goal::Equilibrium).score;
        Snapshot {
            seconds: self.now,
            counters: self.counters,
            open_nodes: self.pool.len() + self.nodes_elsewhere().count(),
            equilibria: self.findings.equilibria().len(),
            incumbent,
            bound: if self.goal == Goal::Equilibrium { self.lowest_open_bound().min(incumbent) } else { incumbent },
            busy_workers: self.crew.busy(),
            least_regret: self.nearest.as_ref().filter(|_| incumbent.is_infinite()).map(Nearest::regret),
            activity: self.activity(),
        }
    }

    fn activity(&self) -> Activity {
        match self.goal {
            Goal::Equilibrium => Activity::Tree,
            Goal::Feasibility => Activity::Feasibility,
            Goal::Optimum => Activity::Optimum,
        }
    }

    pub(super) fn conclude(mut self) -> Result<Conclusion, RunError> {
        let stop = match self.ending.take() {
            Some(Ending::Settled) => {
                (self.findings.equilibria().len() > self.findings.limit()).then_some(Stop::EquilibriumLimit)
            }
            Some(Ending::Stopped(stop)) => Some(stop),
            Some(Ending::Broken(reason)) => return Err(RunError::Failed(reason)),
            None => return Err(RunError::Failed("no worker is left".to_owned())),
        };
        let lowest_open = if self.goal == Goal::Equilibrium { self.lowest_open_bound() } else { f64::INFINITY };
        let witness = self.findings.witness();
        let worker_seconds = (self.now * self.crew.size() as f64).max(f64::MIN_POSITIVE);
        Ok(Conclusion {
            feasible: (witness.is_some() || stop.is_none()).then_some(witness.is_some()),
            optimum: witness.filter(|_| self.goal == Goal::Optimum && stop.is_none()).map(<[f64]>::to_vec),
            activity: self.activity(),
            score_bound: self.findings.score_bound(lowest_open),
            counters: self.counters,
            traffic: Traffic {
                workers: self.crew.size(),
                leases: self.crew.granted(),
                messages: self.messages,
                idle_share: (1.0 - self.busy_seconds / worker_seconds).clamp(0.0, 1.0),
                ramp_up_seconds: self.ramped_up.unwrap_or(self.now),
                ..Traffic::default()
            },
            nearest: self.nearest.filter(|_| self.findings.equilibria().is_empty()),
            equilibria: self.findings.into_equilibria(),
            mishaps: Vec::new(),
            stop,
        })
    }
}
