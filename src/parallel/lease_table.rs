//! A master's books on its members: who serves which tree, who is idle, who asks for more, and who holds which nodes.

use std::collections::BTreeSet;

use super::protocol::{LeaseId, Report, Standing, WorkerId};
use crate::equilibrium::{Effort, Node};

/// The shallowest nodes of one worker in this many hold about half of a group's work.
const WORKERS_PER_GIFT: usize = 4;

/// The most nodes that a member with this many workers asks for, and is asked for.
pub(super) fn appetite(width: usize) -> usize {
    width.div_ceil(WORKERS_PER_GIFT)
}

pub(super) struct Lease {
    /// A worker's first is the shallowest or the least promising. With none, the lease is a warm-up: what the worker finds
    /// counts, and what it leaves open does not.
    pub(super) nodes: Vec<Node>,
    pub(super) budget: u64,
    pub(super) granted: f64,
    /// For a group: how it stood at its last report, with what it has been sent since.
    pub(super) group: Option<Standing>,
    /// Whether the nodes hold parts that the group has refuted or given up.
    pub(super) is_stale: bool,
}

impl Lease {
    pub(super) fn has_nodes(&self) -> bool {
        self.group.map_or(self.nodes.len(), |group| group.open_nodes) > 0
    }

    pub(super) fn is_warm_up(&self) -> bool {
        self.group.is_none() && self.nodes.is_empty()
    }

    /// What the race is told of the lease. A warm-up does nothing for its tree, and takes only time that was to spare.
    pub(super) fn charged(&self, report: &Report) -> Effort {
        if self.is_warm_up() { Effort::default() } else { report.effort.clone() }
    }

    /// A warm-up counts as idle time.
    pub(super) fn busy_seconds(&self, report: &Report) -> f64 {
        if self.is_warm_up() { 0.0 } else { report.seconds }
    }

    /// A group counts as it last reported.
    pub(super) fn busy_workers(&self) -> usize {
        self.group.map_or(usize::from(!self.is_warm_up()), |group| group.busy_workers)
    }

    fn depth(&self) -> u32 {
        self.group.map_or_else(|| self.nodes.first().map_or(0, |node| node.depth), |group| group.depth)
    }

    fn hunger(&self) -> usize {
        self.group.map_or(usize::from(self.is_warm_up()), |group| group.hunger)
    }
}

struct Member {
    /// The workers that it stands for. More than one make it a group.
    width: usize,
    /// The tree that it serves.
    tree: usize,
    lease: Option<(LeaseId, Lease)>,
    /// If its lease has been recalled: the nodes that it was asked for.
    recall: Option<usize>,
    is_overdue: bool,
    has_worked: bool,
    is_lost: bool,
}

/// The members that serve one tree.
#[derive(Default)]
pub(super) struct Crew {
    pub(super) workers: usize,
    pub(super) idle: Vec<WorkerId>,
    /// The holders of leases that have not been recalled: those who could share, by their least depth, and those who
    /// ask for more, by how long they have.
    splittable: BTreeSet<(u32, WorkerId)>,
    hungry: BTreeSet<(LeaseId, WorkerId)>,
    /// The nodes that idle and hungry members could use, and how many of those are for members that were recalled.
    pub(super) demand: usize,
    pub(super) earmarked: usize,
    /// The nodes that recalls have asked for.
    pub(super) expected: usize,
    /// The members whose leases have open nodes.
    pub(super) holders: usize,
}

#[derive(Default)]
pub(super) struct LeaseTable {
    members: Vec<Member>,
    workers: usize,
    /// By tree.
    crews: Vec<Crew>,
    busy: usize,
    have_worked: usize,
    granted: u64,
    /// The budgets of all leases together.
    promised: u64,
}

impl LeaseTable {
    /// All members serve the first tree.
    pub(super) fn new(widths: &[usize]) -> LeaseTable {
        let member = |&width| Member {
            width,
            tree: 0,
            lease: None,
            recall: None,
            is_overdue: false,
            has_worked: false,
            is_lost: false,
        };
        let (members, workers) = (widths.iter().map(member).collect(), widths.iter().sum());
        LeaseTable { members, workers, crews: vec![Crew { workers, ..Crew::default() }], ..Self::default() }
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

    pub(super) fn tree_of(&self, id: WorkerId) -> usize {
        self.members[id.index()].tree
    }

    pub(super) fn crew(&self, tree: usize) -> &Crew {
        &self.crews[tree]
    }

    fn crew_of(&mut self, id: WorkerId) -> &mut Crew {
        &mut self.crews[self.members[id.index()].tree]
    }

    pub(super) fn is_gone(&self) -> bool {
        self.members.iter().all(|member| member.is_lost)
    }

    pub(super) fn busy(&self) -> usize {
        self.busy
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

    pub(super) fn leases_in(&self, tree: usize) -> impl Iterator<Item = &Lease> {
        self.members.iter().filter(move |member| member.tree == tree).filter_map(|it| Some(&it.lease.as_ref()?.1))
    }

    pub(super) fn busy_workers(&self) -> usize {
        self.leases().map(Lease::busy_workers).sum()
    }

    pub(super) fn idle(&self) -> impl Iterator<Item = WorkerId> {
        self.crews.iter().flat_map(|crew| crew.idle.iter().copied())
    }

    pub(super) fn note_working(&mut self, id: WorkerId) {
        self.have_worked += usize::from(!std::mem::replace(&mut self.members[id.index()].has_worked, true));
    }

    pub(super) fn have_all_worked(&self) -> bool {
        self.have_worked == self.size()
    }

    /// Leaves so many crews. The members of those that go must have no lease, and serve the first tree.
    pub(super) fn set_crews(&mut self, count: usize) {
        for id in (0..self.size()).map(WorkerId::new) {
            if self.tree_of(id) >= count {
                self.transfer(id, 0);
            }
        }
        self.crews.resize_with(count, Crew::default);
    }

    /// Has a member with no lease serve another tree.
    pub(super) fn transfer(&mut self, id: WorkerId, tree: usize) {
        let (was_idle, member) = (self.rouse(id), &mut self.members[id.index()]);
        let workers = if member.is_lost { 0 } else { member.width };
        self.crews[std::mem::replace(&mut member.tree, tree)].workers -= workers;
        self.crews[tree].workers += workers;
        if was_idle {
            self.rest(id);
        }
    }

    pub(super) fn rest(&mut self, id: WorkerId) {
        self.crew_of(id).demand += self.appetite(id);
        self.crew_of(id).idle.push(id);
    }

    /// Takes the member off the idle ones, and returns whether it was one.
    pub(super) fn rouse(&mut self, id: WorkerId) -> bool {
        let Some(place) = self.crew_of(id).idle.iter().rposition(|&other| other == id) else { return false };
        self.crew_of(id).idle.remove(place);
        self.crew_of(id).demand -= self.appetite(id);
        true
    }

    /// The member that was busy last, whose solver environment is warmest.
    pub(super) fn wake(&mut self, tree: usize) -> Option<WorkerId> {
        let id = *self.crews[tree].idle.last()?;
        self.rouse(id).then_some(id)
    }

    pub(super) fn grant(&mut self, id: WorkerId, lease: Lease) -> LeaseId {
        self.granted += 1;
        self.busy += 1;
        self.promised += lease.budget;
        let (number, crew) = (LeaseId(self.granted), self.crew_of(id));
        crew.demand += lease.hunger();
        crew.holders += usize::from(lease.has_nodes());
        match lease.hunger() {
            0 => crew.splittable.insert((lease.depth(), id)),
            _ => crew.hungry.insert((number, id)),
        };
        self.members[id.index()].lease = Some((number, lease));
        number
    }

    /// Ends the lease, unless it has ended before.
    pub(super) fn end(&mut self, id: WorkerId, number: LeaseId) -> Option<Lease> {
        let member = self.members.get_mut(id.index())?;
        let (_, lease) = member.lease.take_if(|held| held.0 == number)?;
        let crew = &mut self.crews[member.tree];
        member.is_overdue = false;
        if let Some(asked) = member.recall.take() {
            crew.expected -= asked;
            crew.earmarked -= lease.hunger();
        }
        crew.splittable.remove(&(lease.depth(), id));
        crew.hungry.remove(&(number, id));
        crew.demand -= lease.hunger();
        crew.holders -= usize::from(lease.has_nodes());
        self.busy -= 1;
        self.promised -= lease.budget;
        Some(lease)
    }

    /// Strikes the member off, and returns what it held.
    pub(super) fn dismiss(&mut self, id: WorkerId) -> Option<Lease> {
        if !std::mem::replace(&mut self.members[id.index()].is_lost, true) {
            self.crew_of(id).workers -= self.width(id);
        }
        self.rouse(id);
        self.end(id, self.members[id.index()].lease.as_ref()?.0)
    }

    /// Recalls the lease that promises the most work to share, for at most this many nodes.
    pub(super) fn recall_shallowest(&mut self, tree: usize, most: usize) -> Option<Recall> {
        let (_, id) = self.crews[tree].splittable.pop_first()?;
        self.recall(id, most.min(self.appetite(id)))
    }

    /// Recalls the member that has asked for nodes longest, since only the task after a report can bring them.
    pub(super) fn recall_hungry(&mut self, tree: usize) -> Option<Recall> {
        let (_, id) = self.crews[tree].hungry.pop_first()?;
        self.recall(id, 0)
    }

    /// The workers' leases that were granted before this time and have not been recalled, each only once. They may still be
    /// recalled. Groups keep their own time.
    pub(super) fn take_overdue(&mut self, time: f64) -> Vec<(WorkerId, LeaseId)> {
        let mut overdue = Vec::new();
        for &(_, id) in self.crews.iter().flat_map(|crew| &crew.splittable) {
            let Member { lease, is_overdue, .. } = &mut self.members[id.index()];
            if let Some((number, lease)) = lease
                && lease.group.is_none()
                && lease.granted < time
                && !std::mem::replace(is_overdue, true)
            {
                overdue.push((id, *number));
            }
        }
        overdue
    }

    /// Recalls every lease that has not been recalled, for no nodes.
    pub(super) fn recall_all(&mut self) -> Vec<Recall> {
        let holders = self.crews.iter_mut().flat_map(|crew| {
            let splittable = std::mem::take(&mut crew.splittable).into_iter().map(|(_, id)| id);
            splittable.chain(std::mem::take(&mut crew.hungry).into_iter().map(|(_, id)| id))
        });
        holders.collect::<Vec<_>>().into_iter().filter_map(|id| self.recall(id, 0)).collect()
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
        self.crews[member.tree].expected += nodes;
        self.crews[member.tree].earmarked += lease.hunger();
        Some((id, *number, nodes))
    }
}

/// Who is asked, about which lease, and for how many nodes.
pub(super) type Recall = (WorkerId, LeaseId, usize);
