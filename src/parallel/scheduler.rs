//! What every master does, at any level: it holds a part of the tree and keeps its members busy with it. This is a state
//! machine with no thread, clock or I/O.
//!
//! The pool, the leases and the unresolved nodes together cover all of that part that has not been refuted. A report
//! replaces its lease in one step, so this holds between any two calls.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::clause_log::ClauseLog;
use super::cut_store::CutLog;
use super::lease_table::{Lease, LeaseTable, Recall};
use super::pacing::Pacing;
use super::pool::Pool;
use super::protocol::{Action, Bound, Interim, LeaseId, Report, SharedCut, Standing, Task, TreeState, WorkerId};
use crate::equilibrium::{Clause, GlobalCut, Goal, Node, Outlook, Problem, Takeover, Unresolved};
use crate::game::Counters;

/// A group is asked to list its nodes once its lease holds this many more than twice their number.
const STALE_NODES: usize = 1_024;

pub(super) struct Scheduler {
    problem: Arc<Problem>,
    goal: Goal,
    /// The best score known for each goal, and what the present one makes of it.
    scores: [f64; 3],
    filter: Filter,
    pub(super) tree: TreeState,
    /// Whether its part is the whole tree, so that the outlook is its own to judge.
    is_top: bool,
    pool: Pool,
    table: LeaseTable,
    pub(super) unresolved: Vec<Unresolved>,
    /// The nodes of failed leases. Each is leased alone, so that a second failure is its own.
    suspects: FxHashSet<u64>,
    cuts: CutLog,
    clauses: ClauseLog,
    pacing: Pacing,
    /// The most nodes that the members may search in all.
    pub(super) node_limit: Option<u64>,
    /// The nodes that the master above has asked for.
    pub(super) owed: usize,
    is_halted: bool,
    is_auditing: bool,
    pub(super) now: f64,
    pub(super) counters: Counters,
    pub(super) busy_seconds: f64,
    actions: Vec<Action>,
}

/// Tells the nodes that may hold something wanted.
#[derive(Clone, Copy)]
struct Filter {
    cutoff: f64,
    /// A certificate needs a record for every node, so there the bound alone prunes none.
    is_certified: bool,
}

impl Filter {
    fn wants(self, node: &Node) -> bool {
        let is_beaten = node.bound > self.cutoff && !self.is_certified;
        self.cutoff != f64::NEG_INFINITY && !is_beaten
    }
}

impl Scheduler {
    /// `widths` has the workers of each member, and the whole run has `all_workers`.
    pub(super) fn new(problem: Arc<Problem>, widths: &[usize], all_workers: usize, goal: Goal) -> Scheduler {
        let pacing = Pacing::new(widths, all_workers, &problem.settings);
        Scheduler {
            goal,
            scores: [f64::INFINITY; 3],
            filter: Filter { cutoff: f64::INFINITY, is_certified: problem.settings.certificate.is_some() },
            tree: TreeState::FIRST,
            is_top: widths.iter().sum::<usize>() == all_workers,
            pool: Pool::new(pacing.priority(problem.order(goal))),
            table: LeaseTable::new(widths),
            unresolved: Vec::new(),
            suspects: FxHashSet::default(),
            cuts: CutLog::default(),
            clauses: ClauseLog::new(widths.len()),
            node_limit: problem.settings.node_limit,
            owed: 0,
            is_halted: false,
            is_auditing: false,
            now: 0.0,
            counters: Counters::default(),
            busy_seconds: 0.0,
            actions: Vec::new(),
            pacing,
            problem,
        }
    }

    /// Turns to another tree. Nothing of the last may be left.
    pub(super) fn begin(&mut self, goal: Goal) {
        debug_assert!(self.is_dry() && self.unresolved.is_empty());
        (self.goal, self.clauses) = (goal, ClauseLog::new(self.table.size()));
        self.pool = Pool::new(self.pacing.priority(self.problem.order(goal)));
        self.filter.cutoff = self.problem.cutoff(goal, self.bound().score);
        self.tree = TreeState { generation: self.tree.generation, ..TreeState::FIRST };
    }

    /// Replaces the whole tree. `ended` is the lease whose report has brought the takeover.
    pub(super) fn take_over(&mut self, Takeover { strategy, nodes }: Takeover, ended: &mut Lease) {
        // The old tree covers all that is wanted too, so its bound holds for the new one.
        let bound = self.standing().with(&ended.nodes).bound;
        (ended.nodes, ended.is_void) = (Vec::new(), true);
        self.follow(TreeState { generation: self.tree.generation + 1, strategy: Some(strategy), ..self.tree });
        self.shelve(nodes.into_iter().map(|node| node.raised_to(bound)));
    }

    /// Takes note of the top master's tree. If that is a new one, all nodes of the old one are dropped.
    pub(super) fn follow(&mut self, tree: TreeState) {
        if tree.generation != self.tree.generation {
            self.pool = Pool::new(self.pacing.priority(self.problem.order(self.goal)));
            self.unresolved.clear();
            self.suspects.clear();
            let recalls = self.table.void_all();
            self.ask(recalls);
        }
        self.tree = TreeState { strategy: tree.strategy.or(self.tree.strategy), ..tree };
    }

    /// Prunes by the bound and passes it on, if it is better than the last. Returns whether it is.
    pub(super) fn improve(&mut self, bound: Bound) -> bool {
        let is_better = bound.score < self.scores[bound.goal as usize];
        if is_better {
            self.scores[bound.goal as usize] = bound.score;
        }
        if is_better && bound.goal == self.goal {
            self.filter.cutoff = self.problem.cutoff(self.goal, bound.score);
            self.pool.prune(|node| self.filter.wants(node), true);
            self.actions.push(Action::Bound(bound));
        }
        is_better
    }

    pub(super) fn shelve(&mut self, nodes: impl IntoIterator<Item = Node>) {
        nodes.into_iter().filter(|node| self.filter.wants(node)).for_each(|node| self.pool.push(node));
    }

    /// Takes in what was learned outside this master's part of the tree.
    pub(super) fn learn(&mut self, cuts: impl IntoIterator<Item = Arc<GlobalCut>>, clauses: Vec<Clause>) {
        cuts.into_iter().for_each(|cut| self.cuts.add(None, cut));
        self.clauses.add(None, clauses);
    }

    pub(super) fn welcome(&mut self, member: WorkerId) {
        self.table.rest(member);
    }

    pub(super) fn dismiss(&mut self, member: WorkerId) {
        if let Some(lease) = self.table.dismiss(member) {
            self.shelve(lease.nodes);
        }
    }

    /// Ends the lease, unless it has ended before. The caller hands it to `accept`, `retry` or `take_back`.
    pub(super) fn end(&mut self, member: WorkerId, lease: LeaseId) -> Option<Lease> {
        self.table.end(member, lease)
    }

    /// Replaces the lease by what has become of it. The caller has taken in the report's finds and proof.
    pub(super) fn accept(&mut self, member: WorkerId, lease: Lease, mut report: Report) {
        if lease.is_void {
            (report.untouched, report.open, report.unresolved) = (0, Vec::new(), Vec::new());
            report.interim.iter_mut().for_each(|interim| interim.cover = Some(Vec::new()));
        }
        self.tree.strategy = self.tree.strategy.or(report.strategy);
        self.counters += report.counters;
        self.busy_seconds += report.seconds;
        self.unresolved.extend(report.unresolved);
        report.cuts.into_iter().for_each(|cut| self.cuts.add(Some(member), Arc::new(cut)));
        self.clauses.add(Some(member), report.clauses);
        tracing::trace!(
            now = self.now,
            member = member.index(),
            width = self.table.width(member),
            nodes = report.counters.nodes,
            seconds = report.seconds,
            open = report.open.len(),
            pool = self.pool.len(),
            busy = self.table.busy(),
            "report"
        );
        if lease.group.is_some() {
            if report.is_ramped_up {
                self.table.note_working(member);
            }
            self.shelve(report.open);
            return match report.interim {
                Some(Interim { standing, cover: Some(cover) }) => self.supply(member, standing, cover, false),
                Some(Interim { standing, cover: None }) => self.supply(member, standing, lease.nodes, true),
                None => self.table.rest(member),
            };
        }
        let mut stack = lease.nodes;
        for searched in stack.drain(report.untouched..) {
            self.suspects.remove(&searched.id);
        }
        stack.extend(report.open);
        self.pacing.observe(report.counters.nodes, report.seconds, lease.budget, stack.is_empty());
        self.lease_back(member, stack);
    }

    /// Gives each node of a failed lease one more try.
    pub(super) fn retry(&mut self, member: WorkerId, lease: Lease, reason: &str) {
        for node in lease.nodes {
            if self.suspects.insert(node.id) {
                self.shelve([node]);
            } else {
                self.unresolved.push(Unresolved { node, reason: format!("a node failed twice: {reason}") });
            }
        }
        self.table.rest(member);
    }

    pub(super) fn take_back(&mut self, member: WorkerId, lease: Lease) {
        self.shelve(lease.nodes);
        self.table.rest(member);
    }

    /// Lets the worker carry on with the deep end of its stack, unless the pool has a better use for it.
    fn lease_back(&mut self, worker: WorkerId, mut stack: Vec<Node>) {
        let surrendered = if self.may_lease() {
            let shortage = (self.lacking(), self.table.expected());
            self.pacing.surrendered(self.problem.order(self.goal), stack.len(), shortage, self.pool.bytes())
        } else {
            stack.len()
        };
        self.shelve(stack.drain(..surrendered));
        if stack.is_empty() { self.table.rest(worker) } else { self.grant(worker, stack.len(), stack) }
    }

    /// Grants what can be granted, recalls what is needed, and returns all that is to be done since the last call.
    pub(super) fn balance(&mut self) -> Vec<Action> {
        while !self.pool.is_empty()
            && self.may_lease()
            && let Some(member) = self.table.wake()
        {
            if self.table.width(member) > 1 {
                let hunger = self.table.appetite(member);
                self.supply(member, Standing { hunger, ..Standing::EMPTY }, Vec::new(), false);
            } else {
                let nodes = self.take_bundle();
                self.grant(member, 0, nodes);
            }
        }
        while self.may_lease()
            && self.table.earmarked() < self.pool.len()
            && let Some(recall) = self.table.recall_hungry()
        {
            self.ask([recall]);
        }
        while self.may_lease()
            && self.table.expected() < self.lacking()
            && let Some(recall) = self.table.recall_shallowest(self.lacking() - self.table.expected())
        {
            self.ask([recall]);
        }
        std::mem::take(&mut self.actions)
    }

    /// Recalls the leases whose nodes are slower than was thought, and all once the goal is reached.
    pub(super) fn keep_time(&mut self) {
        if !self.is_halted {
            let time = if self.has_reached() { f64::INFINITY } else { self.pacing.overdue_before(self.now) };
            let overdue = self.table.recall_older(time);
            self.ask(overdue);
        }
    }

    pub(super) fn halt(&mut self) {
        if !std::mem::replace(&mut self.is_halted, true) {
            self.actions.push(Action::Halt);
        }
    }

    /// During an audit, groups list their nodes in every report.
    pub(super) fn audit(&mut self, is_on: bool) {
        if is_on && !self.is_auditing {
            self.ask(self.table.stale().collect::<Vec<_>>());
        }
        self.is_auditing = is_on;
    }

    fn ask(&mut self, recalls: impl IntoIterator<Item = Recall>) {
        self.actions.extend(recalls.into_iter().map(|(member, lease, nodes)| Action::Recall(member, lease, nodes)));
    }

    /// Up to this many of the pool's first nodes.
    pub(super) fn take(&mut self, count: usize) -> Vec<Node> {
        std::iter::from_fn(|| self.pop()).take(count).collect()
    }

    fn pop(&mut self) -> Option<Node> {
        let node = self.pool.pop();
        self.pool.prune(|node| self.filter.wants(node), false);
        node
    }

    /// The pool's first nodes, as a stack that has the very first on top.
    fn take_bundle(&mut self) -> Vec<Node> {
        let size = self.pacing.bundle(self.pool.len());
        let mut nodes: Vec<Node> = Vec::new();
        while let Some(next) = self.pool.peek()
            && nodes.first().is_none_or(|first| nodes.len() < size && !self.is_suspect(first) && !self.is_suspect(next))
        {
            nodes.extend(self.pop());
        }
        nodes.reverse();
        nodes
    }

    fn is_suspect(&self, node: &Node) -> bool {
        self.suspects.contains(&node.id)
    }

    /// The worker has the first `kept` nodes already.
    fn grant(&mut self, worker: WorkerId, kept: usize, nodes: Vec<Node>) {
        let budget = if self.is_suspect(&nodes[0]) {
            1
        } else {
            let share = self.unpromised_nodes().div_ceil(self.table.size() as u64);
            self.pacing.budget(self.problem.order(self.goal), self.now, &self.counters).min(share)
        };
        let sent = nodes[kept..].to_vec();
        let lease = self
            .table
            .grant(worker, Lease { nodes, budget, granted: self.now, group: None, is_stale: false, is_void: false });
        self.table.note_working(worker);
        let task = Task { kept, budget, youth: self.pacing.youth(), ..self.task(worker, lease, sent) };
        self.actions.push(Action::Task(worker, task));
    }

    /// Renews a group's lease on the nodes that it holds, with more from the pool if it asks for them.
    fn supply(&mut self, group: WorkerId, standing: Standing, mut nodes: Vec<Node>, is_stale: bool) {
        let share = self.unpromised_nodes().div_ceil(self.table.size() as u64);
        let budget = self.node_limit.map_or(0, |_| share.saturating_sub(standing.allowance));
        let helping = self.pacing.helping(standing.hunger, self.table.demand(), self.pool.len());
        let sent = self.take(if self.may_lease() { helping } else { 0 });
        nodes.extend_from_slice(&sent);
        let hunger = if sent.is_empty() { standing.hunger } else { 0 };
        let standing = Standing { hunger, ..standing.with(&sent) };
        let wants_cover = self.is_auditing || nodes.len() > 2 * standing.open_nodes + STALE_NODES;
        let lease = Lease {
            nodes,
            budget: standing.allowance + budget,
            granted: self.now,
            group: Some(standing),
            is_stale,
            is_void: false,
        };
        let lease = self.table.grant(group, lease);
        let task = Task { budget, wants_cover, ..self.task(group, lease, sent) };
        self.actions.push(Action::Task(group, task));
    }

    fn task(&mut self, member: WorkerId, lease: LeaseId, nodes: Vec<Node>) -> Task {
        // The outlook takes a pass over all leases, so it is renewed once in a round of them.
        if self.is_top && lease.0.is_multiple_of(self.table.size() as u64) {
            let Standing { share, bound, .. } = self.standing();
            self.tree.outlook = Outlook { open_share: share, bound, workers: self.table.workers() };
        }
        let (bound, tree) = (self.bound(), self.tree);
        let clauses = (self.table.workers() > 1).then(|| self.clauses.take_for(member));
        Task { lease, kept: 0, nodes, budget: 0, youth: 0.0, wants_cover: false, bound, tree, clauses }
    }

    /// How many nodes the pool is short of.
    fn lacking(&self) -> usize {
        (self.table.demand() + self.owed + self.pacing.reserve()).saturating_sub(self.pool.len())
    }

    fn may_lease(&self) -> bool {
        !self.is_halted && self.unpromised_nodes() > 0 && !self.has_reached()
    }

    /// What is left of the node limit if every lease uses its whole budget.
    fn unpromised_nodes(&self) -> u64 {
        self.node_limit.unwrap_or(u64::MAX).saturating_sub(self.counters.nodes + self.table.promised())
    }

    pub(super) fn goal(&self) -> Goal {
        self.goal
    }

    pub(super) fn bound(&self) -> Bound {
        Bound { goal: self.goal, score: self.scores[self.goal as usize] }
    }

    /// Whether nothing more is wanted from this tree.
    pub(super) fn has_reached(&self) -> bool {
        self.filter.cutoff == f64::NEG_INFINITY
    }

    pub(super) fn is_halted(&self) -> bool {
        self.is_halted
    }

    pub(super) fn is_dry(&self) -> bool {
        self.pool.is_empty() && self.table.busy() == 0
    }

    /// Whether the open nodes hold nothing that a group has reported as done or has given up.
    pub(super) fn is_exact(&self) -> bool {
        self.table.stale().next().is_none()
    }

    pub(super) fn drop_moot_unresolved(&mut self, is_moot: impl Fn(&Node) -> bool) {
        self.unresolved.retain(|stuck| self.filter.wants(&stuck.node) && !is_moot(&stuck.node));
    }

    pub(super) fn table(&self) -> &LeaseTable {
        &self.table
    }

    pub(super) fn pacing(&self) -> &Pacing {
        &self.pacing
    }

    pub(super) fn pooled(&self) -> usize {
        self.pool.len()
    }

    pub(super) fn cuts(&self) -> &[SharedCut] {
        self.cuts.cuts()
    }

    /// All open nodes. Those of the pool are shared, not copied.
    pub(super) fn cover(&self) -> Vec<Arc<Node>> {
        let copy = |node: &Node| Arc::new(node.clone());
        let unresolved = self.unresolved.iter().map(|stuck| copy(&stuck.node));
        let leased = self.table.leases().flat_map(|lease| &lease.nodes).map(copy);
        unresolved.chain(self.pool.oldest_first()).chain(leased).collect()
    }

    /// Of the open nodes and the workers. It asks for no nodes, and has no allowance.
    pub(super) fn standing(&self) -> Standing {
        let depth = self.pool.peek().map_or(u32::MAX, |first| first.depth);
        let pooled = Standing {
            open_nodes: self.pool.len(),
            share: self.pool.share(),
            depth,
            bound: self.pool.lowest_bound(),
            ..Standing::EMPTY
        };
        let unleased = pooled.with(self.unresolved.iter().map(|stuck| &stuck.node));
        self.table.leases().fold(unleased, |sum, lease| match lease.group {
            None => Standing { busy_workers: sum.busy_workers + 1, ..sum.with(&lease.nodes) },
            Some(group) => Standing {
                open_nodes: sum.open_nodes + group.open_nodes,
                share: sum.share + group.share,
                depth: sum.depth.min(group.depth),
                bound: sum.bound.min(group.bound),
                busy_workers: sum.busy_workers + group.busy_workers,
                ..sum
            },
        })
    }
}
