//! A master's books on its members: who is idle, who asks for more, and who holds which nodes.

use std::collections::BTreeSet;

use super::protocol::{LeaseId, Standing, WorkerId};
use crate::equilibrium::Node;

/// The shallowest nodes of one worker in this many hold about half of a group's work.
const WORKERS_PER_GIFT: usize = 4;

/// The most nodes that a member with this many workers asks for, and is asked for.
pub(super) fn appetite(width: usize) -> usize {
    width.div_ceil(WORKERS_PER_GIFT)
}

pub(super) struct Lease {
    /// A worker's are empty only if the lease is void, and its first is the shallowest or the least promising.
    pub(super) nodes: Vec<Node>,
    pub(super) budget: u64,
    pub(super) granted: f64,
    /// For a group: how it stood at its last report, with what it has been sent since.
    pub(super) group: Option<Standing>,
    /// Whether the nodes hold parts that the group has refuted or given up.
    pub(super) is_stale: bool,
    /// Whether its tree has been replaced. What it finds still counts, and its nodes do not.
    pub(super) is_void: bool,
}

impl Lease {
    fn depth(&self) -> u32 {
        self.group.map_or_else(|| self.nodes.first().map_or(0, |node| node.depth), |group| group.depth)
    }

    fn hunger(&self) -> usize {
        self.group.map_or(0, |group| group.hunger)
    }
}

struct Member {
    /// The workers that it stands for. More than one make it a group.
    width: usize,
    lease: Option<(LeaseId, Lease)>,
    /// If its lease has been recalled: the nodes that it was asked for.
    recall: Option<usize>,
    has_worked: bool,
    is_lost: bool,
}

#[derive(Default)]
pub(super) struct LeaseTable {
    members: Vec<Member>,
    workers: usize,
    idle: Vec<WorkerId>,
    /// The holders of leases that have not been recalled: those who could share, by their least depth, and the groups
    /// that ask for more, by how long they have.
    splittable: BTreeSet<(u32, WorkerId)>,
    hungry: BTreeSet<(LeaseId, WorkerId)>,
    /// The nodes that idle members and hungry groups could use, and how many of those are for groups that were recalled.
    demand: usize,
    earmarked: usize,
    /// The nodes that recalls have asked for.
    expected: usize,
    busy: usize,
    have_worked: usize,
    granted: u64,
    /// The budgets of all leases together.
    promised: u64,
}

impl LeaseTable {
    pub(super) fn new(widths: &[usize]) -> LeaseTable {
        let member = |&width| Member { width, lease: None, recall: None, has_worked: false, is_lost: false };
        LeaseTable { members: widths.iter().map(member).collect(), workers: widths.iter().sum(), ..Self::default() }
    }

    pub(super) fn size(&self) -> usize {
        self.members.len()
    }

    pub(super) fn workers(&self) -> usize {
        self.workers
    }

    pub(super) fn width(&self, id: WorkerId) -> usize {
        self.members[id.index()].width
    }

    pub(super) fn appetite(&self, id: WorkerId) -> usize {
        appetite(self.width(id))
    }

    pub(super) fn is_gone(&self) -> bool {
        self.members.iter().all(|member| member.is_lost)
    }

    pub(super) fn busy(&self) -> usize {
        self.busy
    }

    pub(super) fn demand(&self) -> usize {
        self.demand
    }

    pub(super) fn earmarked(&self) -> usize {
        self.earmarked
    }

    pub(super) fn expected(&self) -> usize {
        self.expected
    }

    pub(super) fn granted(&self) -> u64 {
        self.granted
    }

    pub(super) fn promised(&self) -> u64 {
        self.promised
    }

    pub(super) fn leases(&self) -> impl Iterator<Item = &Lease> {
        self.members.iter().filter_map(|member| Some(&member.lease.as_ref()?.1))
    }

    pub(super) fn note_working(&mut self, id: WorkerId) {
        self.have_worked += usize::from(!std::mem::replace(&mut self.members[id.index()].has_worked, true));
    }

    pub(super) fn have_all_worked(&self) -> bool {
        self.have_worked == self.size()
    }

    pub(super) fn rest(&mut self, id: WorkerId) {
        self.demand += self.appetite(id);
        self.idle.push(id);
    }

    /// The member that was busy last, whose solver environment is warmest.
    pub(super) fn wake(&mut self) -> Option<WorkerId> {
        let id = self.idle.pop()?;
        self.demand -= self.appetite(id);
        Some(id)
    }

    pub(super) fn grant(&mut self, id: WorkerId, lease: Lease) -> LeaseId {
        self.granted += 1;
        self.busy += 1;
        self.promised += lease.budget;
        self.demand += lease.hunger();
        let number = LeaseId(self.granted);
        match lease.hunger() {
            0 => self.splittable.insert((lease.depth(), id)),
            _ => self.hungry.insert((number, id)),
        };
        self.members[id.index()].lease = Some((number, lease));
        number
    }

    /// Ends the lease, unless it has ended before.
    pub(super) fn end(&mut self, id: WorkerId, number: LeaseId) -> Option<Lease> {
        let member = self.members.get_mut(id.index())?;
        let (_, lease) = member.lease.take_if(|held| held.0 == number)?;
        if let Some(asked) = member.recall.take() {
            self.expected -= asked;
            self.earmarked -= lease.hunger();
        }
        self.splittable.remove(&(lease.depth(), id));
        self.hungry.remove(&(number, id));
        self.busy -= 1;
        self.promised -= lease.budget;
        self.demand -= lease.hunger();
        Some(lease)
    }

    /// Strikes the member off, and returns what it held.
    pub(super) fn dismiss(&mut self, id: WorkerId) -> Option<Lease> {
        self.members[id.index()].is_lost = true;
        if let Some(place) = self.idle.iter().position(|&other| other == id) {
            self.idle.remove(place);
            self.demand -= self.appetite(id);
        }
        self.end(id, self.members[id.index()].lease.as_ref()?.0)
    }

    /// Recalls the lease that promises the most work to share, for at most this many nodes.
    pub(super) fn recall_shallowest(&mut self, most: usize) -> Option<Recall> {
        let (_, id) = self.splittable.pop_first()?;
        self.recall(id, most.min(self.appetite(id)))
    }

    /// Recalls the group that has asked for nodes longest, since only the task after a report can bring them.
    pub(super) fn recall_hungry(&mut self) -> Option<Recall> {
        let (_, id) = self.hungry.pop_first()?;
        self.recall(id, 0)
    }

    /// Recalls the workers' leases that were granted before this time. Groups keep their own time.
    pub(super) fn recall_older(&mut self, time: f64) -> Vec<Recall> {
        let is_overdue = |&&(_, id): &&(u32, WorkerId)| {
            self.members[id.index()].lease.as_ref().is_some_and(|(_, it)| it.group.is_none() && it.granted < time)
        };
        let overdue: Vec<_> = self.splittable.iter().filter(is_overdue).copied().collect();
        overdue.iter().for_each(|entry| _ = self.splittable.remove(entry));
        overdue.into_iter().filter_map(|(_, id)| self.recall(id, 1)).collect()
    }

    /// Makes every lease void, and recalls those that have not been recalled.
    pub(super) fn void_all(&mut self) -> Vec<Recall> {
        let splittable = std::mem::take(&mut self.splittable).into_iter().map(|(_, id)| id);
        let holders: Vec<_> =
            splittable.chain(std::mem::take(&mut self.hungry).into_iter().map(|(_, id)| id)).collect();
        for (_, lease) in self.members.iter_mut().filter_map(|member| member.lease.as_mut()) {
            (lease.nodes, lease.is_void) = (Vec::new(), true);
        }
        holders.into_iter().filter_map(|id| self.recall(id, 0)).collect()
    }

    /// A recall for no nodes of each stale lease. The books take no note of it.
    pub(super) fn stale(&self) -> impl Iterator<Item = Recall> {
        self.members.iter().enumerate().filter_map(|(index, member)| {
            member.lease.as_ref().filter(|held| held.1.is_stale).map(|held| (WorkerId::new(index), held.0, 0))
        })
    }

    fn recall(&mut self, id: WorkerId, nodes: usize) -> Option<Recall> {
        let member = &mut self.members[id.index()];
        let (number, lease) = member.lease.as_ref()?;
        member.recall = Some(nodes);
        self.expected += nodes;
        self.earmarked += lease.hunger();
        Some((id, *number, nodes))
    }
}

/// Who is asked, about which lease, and for how many nodes.
pub(super) type Recall = (WorkerId, LeaseId, usize);
