//! The master's books on its workers: who is idle, and who holds which nodes.

use std::collections::BTreeSet;

use super::protocol::{LeaseId, WorkerId};
use crate::search::Node;

pub(super) struct Lease {
    pub(super) id: LeaseId,
    /// Never empty. The first is the shallowest, or the least promising.
    pub(super) nodes: Vec<Node>,
    pub(super) budget: u64,
    pub(super) granted: f64,
}

impl Lease {
    fn depth(&self) -> u32 {
        self.nodes.first().map_or(0, |node| node.depth)
    }
}

pub(super) struct Crew {
    leases: Vec<Option<Lease>>,
    idle: Vec<WorkerId>,
    /// The holders of leases that have not been recalled, by the depth of their first node.
    splittable: BTreeSet<(u32, WorkerId)>,
    busy: usize,
    dismissed: usize,
    granted: u64,
    /// The budgets of all leases together.
    promised: u64,
}

impl Crew {
    pub(super) fn new(workers: usize) -> Crew {
        let leases = std::iter::repeat_with(|| None).take(workers).collect();
        Crew { leases, idle: Vec::new(), splittable: BTreeSet::new(), busy: 0, dismissed: 0, granted: 0, promised: 0 }
    }

    pub(super) fn size(&self) -> usize {
        self.leases.len()
    }

    pub(super) fn is_gone(&self) -> bool {
        self.dismissed >= self.size()
    }

    pub(super) fn busy(&self) -> usize {
        self.busy
    }

    pub(super) fn idle(&self) -> usize {
        self.idle.len()
    }

    pub(super) fn recalled(&self) -> usize {
        self.busy - self.splittable.len()
    }

    pub(super) fn granted(&self) -> u64 {
        self.granted
    }

    pub(super) fn promised(&self) -> u64 {
        self.promised
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.leases.iter().flatten().flat_map(|lease| &lease.nodes)
    }

    pub(super) fn rest(&mut self, worker: WorkerId) {
        self.idle.push(worker);
    }

    /// The worker that was busy last, whose solver environment is warmest.
    pub(super) fn wake(&mut self) -> Option<WorkerId> {
        self.idle.pop()
    }

    pub(super) fn grant(&mut self, worker: WorkerId, nodes: Vec<Node>, budget: u64, now: f64) -> LeaseId {
        self.granted += 1;
        self.busy += 1;
        self.promised += budget;
        let lease = Lease { id: LeaseId(self.granted), nodes, budget, granted: now };
        self.splittable.insert((lease.depth(), worker));
        self.leases[worker.index()].insert(lease).id
    }

    /// Ends the lease, unless it has ended before.
    pub(super) fn end(&mut self, worker: WorkerId, id: LeaseId) -> Option<Lease> {
        let lease = self.leases[worker.index()].take_if(|lease| lease.id == id)?;
        self.splittable.remove(&(lease.depth(), worker));
        self.busy -= 1;
        self.promised -= lease.budget;
        Some(lease)
    }

    /// Strikes the worker off, and returns what it held.
    pub(super) fn dismiss(&mut self, worker: WorkerId) -> Option<Lease> {
        self.dismissed += 1;
        self.idle.retain(|&other| other != worker);
        self.end(worker, self.leases[worker.index()].as_ref()?.id)
    }

    /// Marks as recalled the lease that promises the most work to share.
    pub(super) fn recall_shallowest(&mut self) -> Option<(WorkerId, LeaseId)> {
        let (_, worker) = self.splittable.pop_first()?;
        Some((worker, self.leases[worker.index()].as_ref()?.id))
    }

    /// Marks as recalled all leases that were granted before this time.
    pub(super) fn recall_older(&mut self, time: f64) -> Vec<(WorkerId, LeaseId)> {
        let mut recalled = Vec::new();
        self.splittable.retain(|&(_, worker)| {
            let overdue = self.leases[worker.index()].as_ref().filter(|lease| lease.granted < time);
            recalled.extend(overdue.map(|lease| (worker, lease.id)));
            overdue.is_none()
        });
        recalled
    }
}
