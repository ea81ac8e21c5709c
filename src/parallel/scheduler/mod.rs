//! What every master does, at any level: it holds open nodes and keeps its members busy with them. This is a state machine
//! with no thread, clock or I/O.
//!
//! The top master has a tree for each strategy in the race, and a submaster has a part of one. A member serves one tree at a
//! time. A tree's pool, leases and unresolved nodes together cover all of it that has not been refuted. A report replaces its
//! lease in one step, so this holds between any two steps of a master.

mod granting;

use std::sync::Arc;

use super::cut_store::CutLog;
use super::lease_table::{Lease, LeaseTable, Recall};
use super::open_tree::{Filter, OpenTree};
use super::pacing::Pacing;
use super::protocol::{Action, Bound, Interim, LeaseId, Report, SharedCut, Standing, WorkerId};
use crate::equilibrium::{GlobalCut, Goal, Node, Problem};
use crate::game::{Counters, SearchStrategy};

pub(super) struct Scheduler {
    problem: Arc<Problem>,
    goal: Goal,
    /// The best score known for each goal, and what the present one makes of it.
    scores: [f64; 3],
    filter: Filter,
    /// The best equilibrium with its score, and by member whether it has had that.
    incumbent: Option<(f64, Arc<[f64]>)>,
    has_incumbent: Vec<bool>,
    pub(super) trees: Vec<OpenTree>,
    table: LeaseTable,
    /// By member, the strategies by which it has finished a node.
    warm: Vec<Vec<SearchStrategy>>,
    cuts: CutLog,
    /// That of a new tree.
    pacing: Pacing,
    /// The most nodes that the members may search in all.
    pub(super) node_limit: Option<u64>,
    /// The nodes that the master above has asked for.
    pub(super) owed: usize,
    /// Tells this master's warm-ups from those of others.
    pub(super) salt: u64,
    pub(super) has_master: bool,
    is_halted: bool,
    is_draining: bool,
    is_auditing: bool,
    pub(super) now: f64,
    pub(super) counters: Counters,
    pub(super) busy_seconds: f64,
    actions: Vec<Action>,
}

/// What a member still has after its report, until `Scheduler::renew`.
pub(super) struct Held {
    nodes: Vec<Node>,
    /// For a group that searches on: how it stands, and whether the nodes are stale.
    group: Option<(Standing, bool)>,
}

impl Held {
    pub(super) fn standing(&self) -> Standing {
        self.group.map_or_else(|| Standing::EMPTY.with(&self.nodes), |group| group.0)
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
            incumbent: None,
            has_incumbent: vec![false; widths.len()],
            trees: vec![OpenTree::new(problem.order(goal, None), pacing.clone(), widths.len())],
            table: LeaseTable::new(widths),
            warm: vec![Vec::new(); widths.len()],
            cuts: CutLog::default(),
            node_limit: problem.settings.node_limit,
            owed: 0,
            salt: 0,
            has_master: false,
            is_halted: false,
            is_draining: false,
            is_auditing: false,
            now: 0.0,
            counters: Counters::default(),
            busy_seconds: 0.0,
            actions: Vec::new(),
            pacing,
            problem,
        }
    }

    /// Turns to another goal, which has one empty tree. No lease may be out.
    pub(super) fn begin(&mut self, goal: Goal) {
        self.goal = goal;
        self.filter.cutoff = self.problem.cutoff(goal, self.bound().score);
        self.warm.fill(Vec::new());
        self.replace_trees();
    }

    /// Leaves one empty tree. No lease may be out.
    pub(super) fn replace_trees(&mut self) {
        debug_assert!(self.table.busy() == 0);
        self.trees.clear();
        self.plant();
    }

    /// Adds an empty tree, and returns its number.
    pub(super) fn plant(&mut self) -> usize {
        self.trees.push(OpenTree::new(self.problem.order(self.goal, None), self.pacing.clone(), self.table.size()));
        self.table.set_crews(self.trees.len());
        self.trees.len() - 1
    }

    /// Gives the tree this strategy, unless it has one.
    pub(super) fn assign(&mut self, tree: usize, strategy: Option<SearchStrategy>) {
        let tree = &mut self.trees[tree];
        tree.turn.strategy = tree.turn.strategy.or(strategy);
        tree.reorder(self.problem.order(self.goal, tree.turn.strategy));
    }

    /// Prunes by the bound and passes it on, if it is better than the last. Returns whether it is.
    pub(super) fn improve(&mut self, bound: Bound) -> bool {
        let is_better = bound.score < self.scores[bound.goal as usize];
        if is_better {
            self.scores[bound.goal as usize] = bound.score;
        }
        if is_better && bound.goal == self.goal {
            self.prune(self.problem.cutoff(self.goal, bound.score).min(self.filter.cutoff));
            self.actions.push(Action::Bound(bound));
        }
        is_better
    }

    /// Drops the nodes of all trees, since one of them is refuted.
    pub(super) fn end_goal(&mut self) {
        self.prune(f64::NEG_INFINITY);
    }

    fn prune(&mut self, cutoff: f64) {
        self.filter.cutoff = cutoff;
        self.trees.iter_mut().for_each(|tree| tree.pool.prune(|node| self.filter.wants(node), true));
    }

    /// Each member's next task brings this equilibrium.
    pub(super) fn spread(&mut self, incumbent: (f64, Arc<[f64]>)) {
        self.incumbent = Some(incumbent);
        self.has_incumbent.fill(false);
    }

    pub(super) fn shelve(&mut self, tree: usize, nodes: impl IntoIterator<Item = Node>) {
        self.trees[tree].shelve(nodes, self.filter);
    }

    /// Up to this many of the first nodes in the tree's pool.
    pub(super) fn take(&mut self, tree: usize, count: usize) -> Vec<Node> {
        self.trees[tree].take(count, self.filter)
    }

    /// Takes in cuts that were made outside this master's part.
    pub(super) fn learn(&mut self, cuts: impl IntoIterator<Item = Arc<GlobalCut>>) {
        cuts.into_iter().for_each(|cut| self.cuts.add(None, cut));
    }

    pub(super) fn welcome(&mut self, member: WorkerId) {
        self.table.rest(member);
    }

    pub(super) fn dismiss(&mut self, member: WorkerId) {
        if let Some(lease) = self.table.dismiss(member) {
            self.shelve(self.table.tree_of(member), lease.nodes);
        }
    }

    /// Has an idle member serve another tree.
    pub(super) fn transfer(&mut self, member: WorkerId, tree: usize) {
        self.table.transfer(member, tree);
    }

    /// Ends the lease, unless it has ended before. The caller hands it to `accept`, `retry` or `take_back`.
    pub(super) fn end(&mut self, member: WorkerId, lease: LeaseId) -> Option<Lease> {
        self.table.end(member, lease)
    }

    /// Replaces the lease by what has become of it. The caller has taken in the report's finds and proof, and hands what
    /// is returned to `renew`.
    pub(super) fn accept(&mut self, member: WorkerId, lease: Lease, report: Report) -> Held {
        let place = self.table.tree_of(member);
        tracing::trace!(
            now = self.now,
            member = member.index(),
            width = self.table.width(member),
            tree = place,
            nodes = report.counters.nodes,
            seconds = report.seconds,
            open = report.open.len(),
            pool = self.trees[place].pool.len(),
            busy = self.table.busy(),
            "report"
        );
        self.counters += report.counters;
        self.busy_seconds += lease.busy_seconds(&report);
        report.cuts.into_iter().for_each(|cut| self.cuts.add(Some(member), Arc::new(cut)));
        self.trees[place].lessons.add(Some(member), report.lessons);
        self.assign(place, report.effort.strategy);
        if report.counters.nodes > 0 || !report.effort.is_paused {
            self.note_warm(member);
        }
        if lease.is_warm_up() {
            return Held { nodes: Vec::new(), group: None };
        }

        let tree = &mut self.trees[place];
        tree.unresolved.extend(report.unresolved);
        tree.nodes_done += report.counters.nodes;
        if report.counters.nodes > 0 && lease.has_nodes() {
            tree.advanced = self.now;
        }
        if lease.group.is_some() {
            if report.is_ramped_up {
                self.table.note_working(member);
            }
            tree.shelve(report.open, self.filter);
            let Some(Interim { standing, cover }) = report.interim else {
                return Held { nodes: Vec::new(), group: None };
            };
            return Held { group: Some((standing, cover.is_none())), nodes: cover.unwrap_or(lease.nodes) };
        }
        let mut stack = lease.nodes;
        for searched in stack.drain(report.untouched..) {
            tree.suspects.remove(&searched.id);
        }
        stack.extend(report.open);
        tree.pacing.observe(report.counters.nodes, report.seconds, lease.budget, stack.is_empty());
        Held { nodes: stack, group: None }
    }

    /// Gives each node of a failed lease one more try.
    pub(super) fn retry(&mut self, member: WorkerId, lease: Lease, reason: &str) {
        self.trees[self.table.tree_of(member)].retry(lease.nodes, reason, self.filter);
        self.note_warm(member);
        self.table.rest(member);
    }

    pub(super) fn take_back(&mut self, member: WorkerId, lease: Lease) {
        self.shelve(self.table.tree_of(member), lease.nodes);
        self.table.rest(member);
    }

    /// The member needs no further warm-up for its tree.
    fn note_warm(&mut self, member: WorkerId) {
        let (strategy, warm) = (self.trees[self.table.tree_of(member)].turn.strategy, &mut self.warm[member.index()]);
        warm.extend(strategy.filter(|strategy| !warm.contains(strategy)));
    }

    /// Calls the leases overdue whose nodes are slower than was thought, and recalls all once the goal is reached.
    pub(super) fn keep_time(&mut self) {
        match (self.is_halted, self.has_reached()) {
            (true, _) => {}
            (false, true) => {
                let recalls = self.table.recall_all();
                self.ask(recalls);
            }
            (false, false) => {
                let overdue = self.table.take_overdue(self.pacing.overdue_before(self.now));
                self.actions.extend(overdue.into_iter().map(|(worker, lease)| Action::Overdue(worker, lease)));
            }
        }
    }

    pub(super) fn halt(&mut self) {
        if !std::mem::replace(&mut self.is_halted, true) {
            self.actions.push(Action::Halt);
        }
    }

    /// While it drains, it grants no lease and takes all nodes back.
    pub(super) fn drain(&mut self, is_on: bool) {
        if is_on && !self.is_draining {
            let recalls = self.table.recall_all();
            self.ask(recalls);
        }
        self.is_draining = is_on;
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

    pub(super) fn goal(&self) -> Goal {
        self.goal
    }

    pub(super) fn bound(&self) -> Bound {
        Bound { goal: self.goal, score: self.scores[self.goal as usize] }
    }

    pub(super) fn cutoff(&self) -> f64 {
        self.filter.cutoff
    }

    /// Whether nothing more is wanted for this goal.
    pub(super) fn has_reached(&self) -> bool {
        self.filter.cutoff == f64::NEG_INFINITY
    }

    pub(super) fn is_halted(&self) -> bool {
        self.is_halted
    }

    /// Whether it would lease out nodes that it was given.
    pub(super) fn wants_nodes(&self) -> bool {
        !self.is_halted && !self.is_draining
    }

    /// Whether the tree has a node left to search, in its pool or in a lease.
    pub(super) fn has_nodes(&self, tree: usize) -> bool {
        !self.trees[tree].pool.is_empty() || self.table.crew(tree).holders > 0
    }

    pub(super) fn is_dry(&self) -> bool {
        self.table.busy() == 0 && self.trees.iter().all(|tree| tree.pool.is_empty())
    }

    /// Whether the open nodes hold nothing that a group has reported as done or has given up.
    pub(super) fn is_exact(&self) -> bool {
        self.table.stale().next().is_none()
    }

    pub(super) fn drop_moot_unresolved(&mut self, tree: usize, is_moot: impl Fn(&Node) -> bool) {
        self.trees[tree].unresolved.retain(|stuck| self.filter.wants(&stuck.node) && !is_moot(&stuck.node));
    }

    pub(super) fn table(&self) -> &LeaseTable {
        &self.table
    }

    /// How long a lease lasts at this point of the run.
    pub(super) fn lease_seconds(&self) -> f64 {
        self.pacing.lease_seconds(self.now)
    }

    pub(super) fn cuts(&self) -> &[SharedCut] {
        self.cuts.cuts()
    }

    /// All open nodes of the tree. Those of the pool are shared, not copied.
    pub(super) fn cover(&self, tree: usize) -> Vec<Arc<Node>> {
        let copy = |node: &Node| Arc::new(node.clone());
        let unresolved = self.trees[tree].unresolved.iter().map(|stuck| copy(&stuck.node));
        let leased = self.table.leases_in(tree).flat_map(|lease| &lease.nodes).map(copy);
        unresolved.chain(self.trees[tree].pool.oldest_first()).chain(leased).collect()
    }

    /// Of the tree's open nodes and its workers. It asks for no nodes, and has no allowance.
    pub(super) fn standing(&self, tree: usize) -> Standing {
        let OpenTree { pool, unresolved, .. } = &self.trees[tree];
        let depth = pool.peek().map_or(u32::MAX, |first| first.depth);
        let pooled = Standing {
            open_nodes: pool.len(),
            share: pool.share(),
            depth,
            bound: pool.lowest_bound(),
            ..Standing::EMPTY
        };
        let unleased = pooled.with(unresolved.iter().map(|stuck| &stuck.node));
        self.table.leases_in(tree).fold(unleased, |sum, lease| match lease.group {
            None => Standing { busy_workers: sum.busy_workers + lease.busy_workers(), ..sum.with(&lease.nodes) },
            Some(group) => sum.joined(group),
        })
    }
}
