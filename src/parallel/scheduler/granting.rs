//! Which nodes a scheduler leases to whom, and which leases it recalls.

use super::{Held, Scheduler};
use crate::engine::mix;
use crate::equilibrium::Node;
use crate::parallel::lease_table::Lease;
use crate::parallel::protocol::{Action, LeaseId, Standing, Task, WorkerId};

/// A group is asked to list its nodes once its lease holds this many more than twice their number.
const STALE_NODES: usize = 1_024;
/// A pool keeps one node for so many workers, so that one who runs dry need not wait for another to be split. A larger
/// reserve costs the master more splits than it saves the workers in waiting.
const WORKERS_PER_RESERVE: usize = 32;

impl Scheduler {
    /// Lets a member go on after its report, in the tree `next`. A group must first give up all its nodes.
    pub(in crate::parallel) fn renew(&mut self, member: WorkerId, Held { nodes, group }: Held, next: usize) {
        let tree = self.table.tree_of(member);
        match group {
            Some(group) => self.supply(member, group, nodes, next != tree),
            None if next == tree => self.lease_back(member, nodes),
            None => {
                self.shelve(tree, nodes);
                self.table.transfer(member, next);
                self.table.rest(member);
            }
        }
    }

    /// Lets the worker carry on with the deep end of its stack, unless the pool has a better use for it.
    fn lease_back(&mut self, worker: WorkerId, mut stack: Vec<Node>) {
        let tree = self.table.tree_of(worker);
        let surrendered = if self.may_lease() {
            let shortage = (self.lacking(tree), self.table.crew(tree).expected);
            let pooled_bytes = self.trees.iter().map(|tree| tree.pool.bytes()).sum();
            self.pacing.surrendered(self.trees[tree].order, stack.len(), shortage, pooled_bytes)
        } else {
            stack.len()
        };
        self.shelve(tree, stack.drain(..surrendered));
        if stack.is_empty() { self.table.rest(worker) } else { self.grant(worker, stack.len(), stack) }
    }

    /// Grants what can be granted, recalls what is needed, and returns all that is to be done since the last call.
    pub(in crate::parallel) fn balance(&mut self) -> Vec<Action> {
        for tree in 0..self.trees.len() {
            self.wake_crew(tree);
            self.recall_for_crew(tree);
        }
        std::mem::take(&mut self.actions)
    }

    fn wake_crew(&mut self, tree: usize) {
        while !self.trees[tree].pool.is_empty()
            && self.may_lease()
            && let Some(member) = self.table.wake(tree)
        {
            if self.table.width(member) > 1 {
                self.start_group(member);
            } else {
                let nodes = self.trees[tree].take_bundle(self.filter);
                self.grant(member, 0, nodes);
            }
        }
        while let Some(&member) = self.table.crew(tree).idle.iter().find(|&&idle| self.needs_warm_up(idle, tree)) {
            self.table.rouse(member);
            if self.table.width(member) > 1 { self.start_group(member) } else { self.warm_up(member) }
        }
    }

    fn recall_for_crew(&mut self, tree: usize) {
        while self.may_lease()
            && self.table.crew(tree).earmarked < self.trees[tree].pool.len()
            && let Some(recall) = self.table.recall_hungry(tree)
        {
            self.ask([recall]);
        }
        while self.may_lease()
            && let unasked @ 1.. = self.lacking(tree).saturating_sub(self.table.crew(tree).expected)
            && let Some(recall) = self.table.recall_shallowest(tree, unasked)
        {
            self.ask([recall]);
        }
    }

    /// Whether the member would search the tree's root if there were no node for it. That gives it the set-up, the basis and
    /// the cuts that a node needs, while it would only wait. Otherwise each doubling of the busy workers would wait for them.
    pub(in crate::parallel) fn needs_warm_up(&self, member: WorkerId, tree: usize) -> bool {
        let turn = self.trees[tree].turn;
        let is_cold = turn.strategy.is_some_and(|strategy| !self.warm[member.index()].contains(&strategy));
        let may_warm_up = self.problem.settings.may_discard_work() && !turn.wants_entrants && self.may_lease();
        is_cold && may_warm_up && self.may_get_nodes(tree)
    }

    /// A submaster with no nodes may be sent some, but a whole tree with none is finished or stuck.
    fn may_get_nodes(&self, tree: usize) -> bool {
        self.has_master || self.has_nodes(tree)
    }

    fn warm_up(&mut self, worker: WorkerId) {
        let lease = Lease { nodes: Vec::new(), budget: 1, granted: self.now, group: None, is_stale: false };
        let (lease, mut root) = (self.table.grant(worker, lease), Node::root(self.goal).begun());
        // A worker's first node seeds its heuristics.
        root.id = mix(self.salt, lease.0);
        let task = self.task(worker, lease, vec![root]);
        self.actions.push(Action::Task(worker, task));
    }

    /// The worker has the first `kept` nodes already.
    fn grant(&mut self, worker: WorkerId, kept: usize, nodes: Vec<Node>) {
        let tree = &self.trees[self.table.tree_of(worker)];
        let budget = if tree.is_suspect(&nodes[0]) {
            1
        } else {
            tree.pacing.budget(tree.order, self.now, tree.nodes_done).min(self.share_of_node_limit())
        };
        let sent = nodes[kept..].to_vec();
        let lease = self.table.grant(worker, Lease { nodes, budget, granted: self.now, group: None, is_stale: false });
        self.table.note_working(worker);
        let task = Task { kept, budget, youth: self.pacing.youth(), ..self.task(worker, lease, sent) };
        self.actions.push(Action::Task(worker, task));
    }

    fn start_group(&mut self, group: WorkerId) {
        let hunger = self.table.appetite(group);
        self.note_warm(group);
        self.supply(group, (Standing { hunger, ..Standing::EMPTY }, false), Vec::new(), false);
    }

    /// Renews a group's lease on the nodes that it holds, with more from the pool if it asks for them.
    fn supply(&mut self, group: WorkerId, (standing, is_stale): (Standing, bool), mut nodes: Vec<Node>, leaves: bool) {
        let tree = self.table.tree_of(group);
        let is_finished = standing.open_nodes == 0 && !self.may_get_nodes(tree);
        let drains = leaves || is_finished || self.is_draining || self.has_reached();
        let budget = self.node_limit.map_or(0, |_| self.share_of_node_limit().saturating_sub(standing.allowance));
        let helping = self.pacing.helping(standing.hunger, self.table.crew(tree).demand, self.trees[tree].pool.len());
        let sent = self.take(tree, if self.may_lease() && !drains { helping } else { 0 });
        nodes.extend_from_slice(&sent);
        let hunger = if sent.is_empty() && !drains { standing.hunger } else { 0 };
        let standing = Standing { hunger, ..standing.with(&sent) };
        let wants_cover = self.is_auditing || nodes.len() > 2 * standing.open_nodes + STALE_NODES;
        let lease =
            Lease { nodes, budget: standing.allowance + budget, granted: self.now, group: Some(standing), is_stale };
        let lease = self.table.grant(group, lease);
        let task = Task { budget, wants_cover, drains, ..self.task(group, lease, sent) };
        self.actions.push(Action::Task(group, task));
    }

    fn task(&mut self, member: WorkerId, lease: LeaseId, nodes: Vec<Node>) -> Task {
        let (bound, has_peers) = (self.bound(), self.table.workers() > 1);
        let tree = &mut self.trees[self.table.tree_of(member)];
        let has_incumbent = std::mem::replace(&mut self.has_incumbent[member.index()], true);
        Task {
            lease,
            bound,
            incumbent: self.incumbent.clone().filter(|_| has_peers && !has_incumbent),
            turn: tree.turn,
            lessons: has_peers.then(|| tree.lessons.take_for(member)),
            ..Task::plain(self.goal, nodes)
        }
    }

    /// How many nodes the tree's pool is short of.
    fn lacking(&self, tree: usize) -> usize {
        let crew = self.table.crew(tree);
        (crew.demand + self.owed + crew.workers / WORKERS_PER_RESERVE).saturating_sub(self.trees[tree].pool.len())
    }

    fn may_lease(&self) -> bool {
        self.wants_nodes() && self.unpromised_nodes() > 0 && !self.has_reached()
    }

    fn share_of_node_limit(&self) -> u64 {
        self.unpromised_nodes().div_ceil(self.table.size() as u64)
    }

    /// What is left of the node limit if every lease uses its whole budget.
    fn unpromised_nodes(&self) -> u64 {
        self.node_limit.unwrap_or(u64::MAX).saturating_sub(self.counters.nodes + self.table.promised())
    }
}
