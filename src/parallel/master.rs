//! The top master: a `Scheduler` with the whole tree of each strategy, with what has been found and the decision to end. Like the
//! scheduler it has no thread, clock or I/O.
//!
//! A goal's search is over once any of its trees is refuted: when that has no node in the pool, in a lease or unresolved.

use std::sync::Arc;

use super::checkpoint::{Restored, State};
use super::findings::Findings;
use super::lease_table::Lease;
use super::protocol::{Action, Event, Finds, Reply, SharedCut, WorkerId};
use super::ramp_up::RampUp;
use super::roster::Roster;
use super::scheduler::Scheduler;
use super::{Activity, Conclusion, RunError, Snapshot, Stop, Traffic};
use crate::equilibrium::{Goal, Node, Problem};
use crate::response::Nearest;

pub(super) struct Master {
    problem: Arc<Problem>,
    scheduler: Scheduler,
    roster: Roster,
    findings: Findings,
    nearest: Option<Nearest>,
    /// Set once no more leases are granted to workers.
    ending: Option<Ending>,
    messages: u64,
    ramp_up: RampUp,
}

enum Ending {
    Settled,
    Stopped(Stop),
    Broken(String),
}

impl Master {
    /// `widths` has the number of workers that each member stands for.
    pub(super) fn new(problem: Arc<Problem>, widths: &[usize], start: Restored) -> Master {
        let mut scheduler = Scheduler::new(problem.clone(), widths, widths.iter().sum(), start.goal);
        scheduler.learn(start.cuts.into_iter().map(Arc::new));
        scheduler.assign(0, start.strategy);
        scheduler.shelve(0, start.nodes);
        let mut master = Master {
            roster: Roster::open(&mut scheduler, &problem.settings),
            scheduler,
            findings: Findings::new(problem.clone()),
            nearest: None,
            ending: None,
            messages: 0,
            ramp_up: RampUp::default(),
            problem,
        };
        master.note(Finds { equilibria: start.equilibria, witness: start.witness, nearest: None });
        master
    }

    /// `now` is in seconds since the run began, and never falls.
    pub(super) fn step(&mut self, now: f64, event: Event) -> Vec<Action> {
        self.scheduler.now = now;
        let mut proof = Vec::new();
        match event {
            Event::Ready(member) => self.scheduler.welcome(member),
            Event::Reply(member, lease, reply) => {
                self.messages += 1;
                if let Some(lease) = self.scheduler.end(member, lease) {
                    proof = self.settle(member, lease, reply);
                }
            }
            Event::Found(finds) => self.note(finds),
            Event::Lost(member) => {
                self.scheduler.dismiss(member);
                self.roster.dismiss(member, self.scheduler.table().width(member));
            }
            Event::Audit(is_on) => self.scheduler.audit(is_on),
            Event::Tick => self.scheduler.keep_time(),
            Event::Stop(stop) => self.end(Ending::Stopped(stop)),
        }
        self.advance_goal();
        if self.findings.count() >= self.findings.limit() {
            self.end(Ending::Stopped(Stop::EquilibriumLimit));
        }
        if self.problem.settings.node_limit.is_some_and(|limit| self.scheduler.counters.nodes >= limit) {
            self.end(Ending::Stopped(Stop::NodeLimit));
        }
        self.roster.place_idle(&mut self.scheduler);
        let mut actions = self.scheduler.balance();
        let is_for_one =
            |action: &&Action| matches!(action, Action::Task(..) | Action::Recall(..) | Action::Overdue(..));
        self.messages += actions.iter().filter(is_for_one).count() as u64;
        self.ramp_up.observe(now, self.scheduler.table());
        actions.extend((!proof.is_empty()).then_some(Action::Proof(proof)));
        actions
    }

    /// Returns the records for the certificate.
    fn settle(&mut self, member: WorkerId, lease: Lease, reply: Reply) -> Vec<u8> {
        let mut proof = Vec::new();
        match reply {
            Reply::Report(mut report, finds) => {
                proof = std::mem::take(&mut report.proof);
                self.note(finds);
                let effort = lease.charged(&report);
                let held = self.scheduler.accept(member, lease, *report);
                let standing = held.standing();
                self.roster.note(&mut self.scheduler, member, effort, standing);
                let next = self.roster.choose(&self.scheduler, member, standing.open_nodes > 0);
                self.scheduler.renew(member, held, next);
            }
            Reply::Failed(reason) => self.scheduler.retry(member, lease, &reason),
            Reply::Unavailable(reason) => {
                self.scheduler.take_back(member, lease);
                self.end(Ending::Broken(reason));
            }
        }
        proof
    }

    fn note(&mut self, finds: Finds) {
        Nearest::keep_nearer(&mut self.nearest, finds.nearest);
        finds.witness.into_iter().for_each(|profile| self.findings.add_witness(profile));
        finds.equilibria.into_iter().for_each(|equilibrium| self.findings.add(equilibrium));
        let bound = self.findings.bound(self.scheduler.goal());
        if self.scheduler.improve(bound)
            && let Some(best) = self.findings.best().filter(|_| bound.goal == Goal::Equilibrium)
        {
            self.scheduler.spread((bound.score, best.profile().into()));
        }
    }

    /// Moves on to the next goal, or ends the run, once nothing more can come from this one.
    fn advance_goal(&mut self) {
        let scheduler = &mut self.scheduler;
        for tree in 0..scheduler.trees.len() {
            if !scheduler.has_nodes(tree) && !scheduler.has_reached() {
                scheduler.drop_moot_unresolved(tree, |node| self.findings.has_listed(node));
                if scheduler.trees[tree].unresolved.is_empty() {
                    scheduler.end_goal();
                }
            }
        }
        if self.scheduler.has_reached() && self.next_goal().is_none() {
            return self.end(Ending::Settled);
        }
        if self.scheduler.has_reached() {
            self.scheduler.keep_time();
        }
        if !self.scheduler.is_dry() {
            return;
        }
        let stuck = self.scheduler.trees[0].unresolved.first().filter(|_| !self.scheduler.has_reached());
        match (stuck, self.next_goal()) {
            (Some(stuck), _) => {
                let prefix = match self.scheduler.goal() {
                    Goal::Equilibrium => "",
                    Goal::Feasibility => "no equilibrium exists, but feasibility is undecided: ",
                    Goal::Optimum => "the highest welfare is undecided: ",
                };
                self.end(Ending::Stopped(Stop::Unresolved(format!("{prefix}{}", stuck.reason))));
            }
            (None, Some(goal)) => {
                self.scheduler.improve(self.findings.bound(goal));
                self.scheduler.begin(goal);
                self.scheduler.shelve(0, [Node::root(goal)]);
                self.roster = Roster::open(&mut self.scheduler, &self.problem.settings);
            }
            (None, None) => self.end(Ending::Settled),
        }
    }

    fn next_goal(&self) -> Option<Goal> {
        match (self.scheduler.goal(), self.findings.witness()) {
            (Goal::Equilibrium, None) => Some(Goal::Feasibility),
            (Goal::Equilibrium | Goal::Feasibility, Some(_)) if self.problem.settings.optimum => Some(Goal::Optimum),
            _ => None,
        }
    }

    /// The first reason stands, unless the reports that are still collected settle the question after all.
    fn end(&mut self, ending: Ending) {
        self.scheduler.halt();
        if self.ending.is_none() || matches!(ending, Ending::Settled) {
            self.ending = Some(ending);
        }
    }

    pub(super) fn is_ending(&self) -> bool {
        self.ending.is_some()
    }

    pub(super) fn is_settled(&self) -> bool {
        matches!(self.ending, Some(Ending::Settled))
    }

    /// Whether the run has ended and every lease is back.
    pub(super) fn is_finished(&self) -> bool {
        self.ending.is_some() && self.scheduler.table().busy() == 0
    }

    /// Whether a checkpoint would repeat no more than one lease of each worker.
    pub(super) fn is_exact(&self) -> bool {
        self.scheduler.is_exact()
    }

    /// Whether the pool of a tree has a node for every worker.
    pub(super) fn is_stocked(&self) -> bool {
        self.scheduler.trees.iter().any(|tree| tree.pool.len() >= self.scheduler.table().workers())
    }

    pub(super) fn has_no_workers(&self) -> bool {
        self.scheduler.table().is_gone()
    }

    pub(super) fn findings(&self) -> &Findings {
        &self.findings
    }

    pub(super) fn nearest(&self) -> Option<&Nearest> {
        self.nearest.as_ref()
    }

    pub(super) fn cuts(&self) -> &[SharedCut] {
        self.scheduler.cuts()
    }

    /// All that another master needs to carry on. It has the leading tree, and tries the unresolved nodes again. A goal
    /// that is reached has no open node, even if a worker has not yet handed its lease back.
    pub(super) fn state(&self) -> State {
        let leader = self.roster.leader(&self.scheduler);
        State {
            goal: self.scheduler.goal(),
            nodes: if self.scheduler.has_reached() { Vec::new() } else { self.scheduler.cover(leader) },
            cuts: self.cuts().iter().map(|shared| shared.cut.clone()).collect(),
            equilibria: self.findings.equilibria().cloned().collect(),
            witness: self.findings.witness().map(<[f64]>::to_vec),
            certified: None,
            strategy: self.scheduler.trees[leader].turn.strategy,
        }
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        let incumbent = self.findings.bound(Goal::Equilibrium).score;
        Snapshot {
            seconds: self.scheduler.now,
            counters: self.scheduler.counters,
            open_nodes: self.scheduler.standing(self.roster.leader(&self.scheduler)).open_nodes,
            equilibria: self.findings.count(),
            incumbent,
            bound: self.lowest_open().min(incumbent),
            busy_workers: self.scheduler.table().busy_workers(),
            least_regret: self.nearest.as_ref().filter(|_| incumbent.is_infinite()).map(Nearest::regret),
            activity: self.activity(),
        }
    }

    /// No equilibrium that is still wanted has a lower score. Each tree covers them all, so the best tree's bound holds.
    fn lowest_open(&self) -> f64 {
        let bounds = (0..self.scheduler.trees.len()).map(|tree| self.scheduler.standing(tree).bound);
        if self.scheduler.goal() == Goal::Equilibrium {
            bounds.fold(f64::NEG_INFINITY, f64::max)
        } else {
            f64::INFINITY
        }
    }

    fn activity(&self) -> Activity {
        match self.scheduler.goal() {
            Goal::Equilibrium => Activity::Tree,
            Goal::Feasibility => Activity::Feasibility,
            Goal::Optimum => Activity::Optimum,
        }
    }

    pub(super) fn conclude(mut self) -> Result<Conclusion, RunError> {
        let stop = match self.ending.take() {
            Some(Ending::Settled) => (self.findings.count() > self.findings.limit()).then_some(Stop::EquilibriumLimit),
            Some(Ending::Stopped(stop)) => Some(stop),
            Some(Ending::Broken(reason)) => return Err(RunError::Failed(reason)),
            None => return Err(RunError::Failed("no worker is left".to_owned())),
        };
        let (scheduler, witness) = (&self.scheduler, self.findings.witness());
        let (goal, workers) = (scheduler.goal(), scheduler.table().workers());
        let worker_seconds = (scheduler.now * workers as f64).max(f64::MIN_POSITIVE);
        Ok(Conclusion {
            feasible: (witness.is_some() || stop.is_none()).then_some(witness.is_some()),
            optimum: witness.filter(|_| goal == Goal::Optimum && stop.is_none()).map(<[f64]>::to_vec),
            activity: self.activity(),
            score_bound: self.findings.score_bound(self.lowest_open()),
            counters: scheduler.counters,
            traffic: Traffic {
                workers,
                master_levels: 1,
                leases: scheduler.table().granted(),
                messages: self.messages,
                idle_share: (1.0 - scheduler.busy_seconds / worker_seconds).clamp(0.0, 1.0),
                ramp_up_seconds: self.ramp_up.seconds,
                busy_seconds: scheduler.busy_seconds,
                ramp_up_idle_seconds: self.ramp_up.idle_seconds,
                ..Traffic::default()
            },
            nearest: self.nearest.filter(|_| self.findings.count() == 0),
            equilibria: self.findings.into_equilibria(),
            mishaps: Vec::new(),
            stop,
        })
    }
}
