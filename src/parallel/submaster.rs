//! The master of a group: a `Scheduler` whose part of the tree is a lease from the master above. Like the scheduler it
//! has no thread, clock or I/O.
//!
//! Its workers search on while it reports. That is sound because the master above takes nothing that is not given up, and
//! because a report carries all that was found before it: no node, cut or clause leaves the group without the profiles
//! that it rests on. The group prunes by those profiles at once, and the top master verifies them before it accepts
//! anything else of the report.

use std::collections::VecDeque;
use std::mem::take;
use std::sync::Arc;

use super::lease_table::appetite;
use super::lesson_log::MOST_LESSONS;
use super::protocol::{
    Action, Bound, Claim, Claims, Interim, LeaseId, Reply, Report, SharedCut, Standing, Task, WorkerId,
};
use super::scheduler::Scheduler;
use crate::equilibrium::{Effort, GlobalCut, Goal, Node, Problem, Turn};
use crate::response::Nearest;

/// The place of a submaster's only tree.
const TREE: usize = 0;
/// A group waits this long before it asks for nodes, and before it gives up fewer than it was asked for.
const PATIENCE_SECONDS: f64 = 500e-6;
/// It asks once the nodes that it lacks are one for this many of its members.
const MEMBERS_PER_LACK: usize = 8;
/// After a halt it reports this often, in case a worker never does.
const HALTED_SECONDS: f64 = 0.01;
/// With this many equilibria or bytes of proof unsent it lets its members wait, since the masters above
/// cannot keep up.
const BACKLOG: (usize, usize) = (1_024, 16 << 20);

/// What a submaster learns.
#[derive(Clone, Debug)]
pub(super) enum Input {
    Task(Task, Vec<SharedCut>),
    Recall(LeaseId, usize),
    Bound(Bound),
    Halt,
    /// These two are from its members.
    Reply(WorkerId, LeaseId, Reply<Claim>),
    Lost(WorkerId),
    Tick,
}

/// What it tells the master above.
#[derive(Debug)]
pub(super) enum Upward {
    Reply(LeaseId, Reply<Claim>),
    /// It has no worker left.
    Lost,
}

pub(super) struct Submaster {
    problem: Arc<Problem>,
    scheduler: Scheduler,
    share_of_workers: f64,
    /// The lease that it has yet to answer, and whether that wants its nodes listed.
    lease: Option<(LeaseId, bool)>,
    /// The latest lease that is wanted back at once; and the latest that is for nodes, with their number and the time.
    /// A recall may arrive before its task.
    summons: LeaseId,
    request: (LeaseId, usize, f64),
    /// The replies that wait for the backlog to go.
    waiting: VecDeque<(WorkerId, LeaseId, Reply<Claim>)>,
    /// What has come from below since the last report.
    report: Report,
    claims: Claims,
    has_changed: bool,
    has_better_score: bool,
    broken: Option<String>,
    is_lost: bool,
    /// What the master above has been told.
    told: Told,
    /// Since when it has lacked nodes.
    short_since: Option<f64>,
}

#[derive(Default)]
struct Told {
    at: f64,
    is_hungry: bool,
    is_stale: bool,
    is_ramped_up: bool,
}

impl Submaster {
    /// `widths` has the workers of each member, and the whole run has `all_workers`.
    pub(super) fn new(problem: Arc<Problem>, widths: &[usize], all_workers: usize) -> Submaster {
        let mut scheduler = Scheduler::new(problem.clone(), widths, all_workers, Goal::Equilibrium);
        (scheduler.has_master, scheduler.node_limit) = (true, scheduler.node_limit.map(|_| 0));
        (0..widths.len()).rev().for_each(|index| scheduler.welcome(WorkerId::new(index)));
        Submaster {
            problem,
            share_of_workers: scheduler.table().workers() as f64 / all_workers as f64,
            scheduler,
            lease: None,
            summons: LeaseId(0),
            request: (LeaseId(0), 0, 0.0),
            waiting: VecDeque::new(),
            report: Report::default(),
            claims: Claims::default(),
            has_changed: false,
            has_better_score: false,
            broken: None,
            is_lost: false,
            told: Told::default(),
            short_since: None,
        }
    }

    pub(super) fn cuts(&self) -> &[SharedCut] {
        self.scheduler.cuts()
    }

    /// `now` is in seconds on a clock of its own, and never falls.
    pub(super) fn step(&mut self, now: f64, input: Input) -> (Vec<Action>, Option<Upward>) {
        self.scheduler.now = now;
        match input {
            Input::Task(task, cuts) => self.receive(task, cuts),
            Input::Recall(lease, 0) => self.summons = self.summons.max(lease),
            Input::Recall(lease, nodes) if lease > self.request.0 => self.request = (lease, nodes, now),
            Input::Recall(..) => {}
            Input::Bound(bound) => _ = self.scheduler.improve(bound),
            Input::Halt => {
                self.scheduler.halt();
                (self.told.at, self.has_changed) = (now, true);
            }
            Input::Reply(member, lease, reply) => self.waiting.push_back((member, lease, reply)),
            Input::Lost(member) => {
                self.scheduler.dismiss(member);
                if self.scheduler.table().is_gone() && !std::mem::replace(&mut self.is_lost, true) {
                    return (Vec::new(), Some(Upward::Lost));
                }
            }
            Input::Tick => self.scheduler.keep_time(),
        }
        self.scheduler.owed = self.lease.filter(|held| held.0 == self.request.0).map_or(0, |_| self.request.1);
        let mut actions = self.catch_up();
        let is_short = self.lack() * MEMBERS_PER_LACK >= self.scheduler.table().size();
        self.short_since = is_short.then(|| self.short_since.unwrap_or(now));
        let Some((lease, _)) = self.lease.filter(|_| !self.is_lost && self.must_report()) else {
            return (actions, None);
        };
        let reply = self.reply();
        actions.append(&mut self.catch_up());
        (actions, Some(Upward::Reply(lease, reply)))
    }

    fn catch_up(&mut self) -> Vec<Action> {
        while !self.has_backlog()
            && let Some((member, lease, reply)) = self.waiting.pop_front()
        {
            self.settle(member, lease, reply);
        }
        self.scheduler.balance()
    }

    fn has_backlog(&self) -> bool {
        self.claims.equilibria.len() >= BACKLOG.0 || self.report.proof.len() >= BACKLOG.1
    }

    fn receive(&mut self, task: Task, cuts: Vec<SharedCut>) {
        let scheduler = &mut self.scheduler;
        scheduler.improve(task.bound);
        if task.bound.goal != scheduler.goal() {
            scheduler.begin(task.bound.goal);
        }
        let (held, strategy) = (scheduler.trees[TREE].turn.strategy, task.turn.strategy);
        if held.zip(strategy).is_some_and(|(held, strategy)| held != strategy) {
            scheduler.replace_trees();
        }
        scheduler.assign(TREE, strategy);
        scheduler.trees[TREE].turn = Turn { strategy: strategy.or(held), ..task.turn };
        scheduler.trees[TREE].lessons.add(None, task.lessons.unwrap_or_default());
        scheduler.learn(cuts.into_iter().map(|shared| shared.cut));
        task.incumbent.into_iter().for_each(|incumbent| scheduler.spread(incumbent));
        scheduler.salt = task.lease.0;
        scheduler.drain(task.drains);
        scheduler.node_limit = scheduler.node_limit.map(|limit| limit + task.budget);
        scheduler.audit(task.wants_cover);
        if !task.nodes.is_empty() {
            (self.told.is_hungry, self.short_since) = (false, None);
        }
        scheduler.shelve(TREE, task.nodes);
        self.lease = Some((task.lease, task.wants_cover));
    }

    fn settle(&mut self, member: WorkerId, lease: LeaseId, reply: Reply<Claim>) {
        let Some(lease) = self.scheduler.end(member, lease) else { return };
        self.has_changed = true;
        match reply {
            Reply::Report(mut report, claims) => {
                self.note(report.score, claims);
                self.report.proof.append(&mut report.proof);
                let effort = lease.charged(&report);
                self.report.effort.add(Effort { work: (effort.work as f64 * self.surcharge()) as u64, ..effort });
                self.report.counters += report.counters;
                self.report.seconds += lease.busy_seconds(&report);
                self.report.lessons.extend(report.lessons.iter().cloned());
                self.report.lessons.drain(..self.report.lessons.len().saturating_sub(MOST_LESSONS));
                let known = self.cuts().len();
                let held = self.scheduler.accept(member, lease, *report);
                self.scheduler.renew(member, held, TREE);
                self.report.cuts.extend(self.scheduler.cuts()[known..].iter().map(|it| GlobalCut::clone(&it.cut)));
            }
            Reply::Failed(reason) => self.scheduler.retry(member, lease, &reason),
            Reply::Unavailable(reason) => {
                self.scheduler.take_back(member, lease);
                self.scheduler.halt();
                self.broken = Some(reason);
            }
        }
    }

    /// While few members work, the others are lost to all trees. The race is charged for that by the group's share of all
    /// workers: a strategy in a long root can keep one of many groups, but must take turns in one of few.
    fn surcharge(&self) -> f64 {
        let table = self.scheduler.table();
        (self.share_of_workers * table.size() as f64 / (table.busy() + 1) as f64).max(1.0)
    }

    fn note(&mut self, score: Option<f64>, claims: Claims) {
        let goal = self.scheduler.goal();
        let witnessed = claims.witness.and_then(|witness| {
            let rank = |profile: &[f64]| self.problem.exact_score(goal, profile);
            let held = self.claims.witness.as_ref();
            let is_better = held.is_none_or(|held| goal == Goal::Optimum && rank(&witness) < rank(held));
            let score = if goal == Goal::Optimum { rank(&witness).float() } else { 0.0 };
            is_better.then(|| self.claims.witness = Some(witness)).map(|()| score)
        });
        self.claims.equilibria.extend(claims.equilibria);
        Nearest::keep_nearer(&mut self.claims.nearest, claims.nearest);
        self.report.score = self.report.score.into_iter().chain(score).reduce(f64::min);
        if let Some(score) = if goal == Goal::Equilibrium { score } else { witnessed } {
            self.has_better_score |= self.scheduler.improve(Bound { goal, score });
        }
    }

    /// The nodes that its members could use and its pool does not have.
    fn lack(&self) -> usize {
        self.scheduler.table().crew(TREE).demand.saturating_sub(self.scheduler.trees[TREE].pool.len())
    }

    /// The nodes of its pool that its members have no use for.
    fn surplus(&self) -> usize {
        self.scheduler.trees[TREE].pool.len().saturating_sub(self.scheduler.table().crew(TREE).demand)
    }

    fn is_hungry(&self) -> bool {
        let has_waited = self.short_since.is_some_and(|since| self.scheduler.now >= since + PATIENCE_SECONDS);
        self.scheduler.wants_nodes() && (has_waited || (self.told.is_hungry && self.lack() > 0))
    }

    /// Under the smallest leases, which are for testing, every node passes through every level.
    fn is_stressed(&self) -> bool {
        self.problem.settings.lease_nodes == Some(1)
    }

    /// A certificate has one record for each node, so no two open nodes may overlap.
    fn lists_nodes(&self) -> bool {
        let is_wanted = self.lease.is_some_and(|held| held.1) || self.scheduler.is_halted();
        (is_wanted || self.problem.settings.certificate.is_some()) && self.scheduler.is_exact()
    }

    fn must_report(&self) -> bool {
        let scheduler = &self.scheduler;
        let pause = if scheduler.is_halted() { HALTED_SECONDS } else { scheduler.lease_seconds() };
        let is_due = self.is_stressed() || scheduler.now >= self.told.at + pause;
        let has_waited = scheduler.now >= self.request.2 + PATIENCE_SECONDS;
        let can_give = scheduler.owed > 0 && self.surplus() >= if has_waited { 1 } else { scheduler.owed };
        scheduler.table().busy() == 0
            || self
                .lease
                .is_some_and(|held| held.0 == self.summons || (held.1 && self.told.is_stale && self.lists_nodes()))
            || (self.has_changed && is_due)
            || can_give
            || self.has_backlog()
            || self.has_better_score
            || self.report.effort.entrants.is_some()
            || (self.has_changed && !scheduler.has_nodes(TREE))
            || self.is_hungry() != self.told.is_hungry
            || scheduler.table().have_all_worked() != self.told.is_ramped_up
    }

    /// Ends the lease. With no member at work, all is given up.
    fn reply(&mut self) -> Reply<Claim> {
        let (is_over, is_hungry) = (self.scheduler.table().busy() == 0, self.is_hungry());
        let wanted = if self.is_stressed() { usize::MAX } else { self.scheduler.owed };
        let given = if is_over { usize::MAX } else { self.surplus().min(wanted) };
        let mut report = take(&mut self.report);
        report.open = self.scheduler.take(TREE, given);
        report.unresolved = take(&mut self.scheduler.trees[TREE].unresolved);
        report.is_ramped_up = self.scheduler.table().have_all_worked();
        let searched = self.scheduler.counters.nodes;
        if is_over {
            self.scheduler.node_limit = self.scheduler.node_limit.map(|_| searched);
        } else {
            let hunger = if is_hungry { appetite(self.scheduler.table().workers()) } else { 0 };
            let allowance = self.scheduler.node_limit.map_or(0, |limit| limit.saturating_sub(searched));
            let cover = self.lists_nodes().then(|| self.cover());
            report.interim =
                Some(Interim { standing: Standing { hunger, allowance, ..self.scheduler.standing(TREE) }, cover });
        }
        self.told = Told {
            at: self.scheduler.now,
            is_hungry: is_hungry && !is_over,
            is_stale: report.interim.as_ref().is_some_and(|interim| interim.cover.is_none()),
            is_ramped_up: report.is_ramped_up,
        };
        (self.lease, self.has_changed, self.has_better_score) = (None, false, false);
        self.scheduler.owed = 0;
        match self.broken.clone().filter(|_| is_over) {
            Some(reason) => Reply::Unavailable(reason),
            None => Reply::Report(Box::new(report), take(&mut self.claims)),
        }
    }

    fn cover(&self) -> Vec<Node> {
        self.scheduler.cover(TREE).into_iter().map(Arc::unwrap_or_clone).collect()
    }
}
