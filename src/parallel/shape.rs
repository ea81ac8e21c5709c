//! Who answers to whom in a job of several ranks.
//!
//! The threads of a rank form a group. Ranks form groups, by host as far as possible, and so do those groups, until
//! rank 0 has few enough members. A submaster lives in one of its group's ranks, beside that rank's workers.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::protocol::WorkerId;

/// The most ranks or groups under one master, unless the settings say otherwise.
const MOST_MEMBERS: usize = 64;

/// A member's place: under which master, and as which of its members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Seat {
    pub(super) master: usize,
    pub(super) member: WorkerId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Member {
    pub(super) workers: usize,
    pub(super) rank: usize,
    /// Its number among the masters, unless it is a worker.
    pub(super) submaster: Option<usize>,
}

#[derive(Debug)]
pub(super) struct Group {
    pub(super) rank: usize,
    pub(super) members: Vec<Member>,
    /// `None` for the top master.
    pub(super) seat: Option<Seat>,
    /// The most masters from here down to a worker, this one included.
    pub(super) levels: usize,
}

impl Group {
    pub(super) fn widths(&self) -> Vec<usize> {
        self.members.iter().map(|member| member.workers).collect()
    }
}

#[derive(Debug)]
pub(super) struct Shape {
    /// One for each master. Each comes before its own master, so the top one is last.
    groups: Vec<Group>,
    /// For each rank from 1 on, the seat of its first worker. Its other workers have the next ones.
    seats: Vec<Seat>,
    pub(super) threads: usize,
}

/// A member with its host and the ranks below it.
struct Branch {
    member: Member,
    host: usize,
    ranks: Vec<usize>,
}

impl Shape {
    /// `hosts` tells, for each rank from 1 on, which others share its host.
    pub(super) fn new(hosts: &[u64], threads: usize, group_size: Option<usize>) -> Shape {
        let seats = vec![Seat { master: 0, member: WorkerId::new(0) }; hosts.len()];
        let (mut shape, mut numbers) = (Shape { groups: Vec::new(), seats, threads }, FxHashMap::default());
        let branch = |(index, host): (usize, &u64)| {
            let (rank, next) = (index + 1, numbers.len());
            let worker = Member { workers: 1, rank, submaster: None };
            let member = if threads == 1 { worker } else { shape.add(rank, vec![worker; threads]) };
            Branch { member, host: *numbers.entry(*host).or_insert(next), ranks: vec![rank] }
        };
        let mut branches: Vec<Branch> = hosts.iter().enumerate().map(branch).collect();
        branches.sort_by_key(|branch| branch.host);
        let (most, mut housed) = (group_size.unwrap_or(MOST_MEMBERS), vec![0; hosts.len() + 1]);
        while branches.len() > most {
            branches = partition(branches, most).into_iter().map(|part| shape.join(part, &mut housed)).collect();
        }
        shape.add(0, branches.iter().map(|branch| branch.member).collect());
        shape
    }

    /// Puts a master above the branches, in the rank that has housed the fewest so far.
    fn join(&mut self, mut part: Vec<Branch>, housed: &mut [usize]) -> Branch {
        if part.len() == 1 {
            return Branch { host: 0, ..part.remove(0) };
        }
        let ranks: Vec<usize> = part.iter().flat_map(|branch| &branch.ranks).copied().collect();
        let rank = ranks.iter().rev().copied().min_by_key(|&rank| housed[rank]).unwrap_or(0);
        housed[rank] += 1;
        Branch { member: self.add(rank, part.iter().map(|branch| branch.member).collect()), host: 0, ranks }
    }

    fn add(&mut self, rank: usize, members: Vec<Member>) -> Member {
        let master = self.groups.len();
        for (index, member) in members.iter().enumerate().rev() {
            let seat = Seat { master, member: WorkerId::new(index) };
            match member.submaster {
                Some(below) => self.groups[below].seat = Some(seat),
                None => self.seats[member.rank - 1] = seat,
            }
        }
        let below = members.iter().filter_map(|member| Some(self.groups[member.submaster?].levels)).max();
        let workers = members.iter().map(|member| member.workers).sum();
        self.groups.push(Group { rank, members, seat: None, levels: 1 + below.unwrap_or(0) });
        Member { workers, rank, submaster: Some(master) }
    }

    pub(super) fn groups(&self) -> &[Group] {
        &self.groups
    }

    pub(super) fn top(&self) -> &Group {
        &self.groups[self.groups.len() - 1]
    }

    /// Rank 0 included.
    pub(super) fn ranks(&self) -> usize {
        self.seats.len() + 1
    }

    pub(super) fn workers(&self) -> usize {
        self.seats.len() * self.threads
    }

    pub(super) fn seat_of(&self, rank: usize, thread: usize) -> Seat {
        let first = self.seats[rank - 1];
        Seat { member: WorkerId::new(first.member.index() + thread), ..first }
    }
}

/// Splits the branches into parts of at most `most`, so that each level has about the same size. A part spans several
/// hosts only where their ranks are too few for parts of their own.
fn partition(branches: Vec<Branch>, most: usize) -> Vec<Vec<Branch>> {
    let count = branches.len();
    let levels = (1..).find(|&levels| most.saturating_pow(levels) >= count).unwrap_or(1);
    let size = (2..most).find(|size| size.saturating_pow(levels) >= count).unwrap_or(most);
    let pieces = branches.chunk_by(|first, second| first.host == second.host).flat_map(|host| {
        let (ranks, pieces) = (host.len(), host.len().div_ceil(size));
        (0..pieces).rev().map(move |piece| (ranks + piece) / pieces)
    });
    let mut lengths: Vec<usize> = Vec::new();
    for piece in pieces {
        match lengths.last_mut().filter(|last| **last + piece <= size) {
            Some(last) => *last += piece,
            None => lengths.push(piece),
        }
    }
    let mut branches = branches.into_iter();
    lengths.into_iter().map(|length| branches.by_ref().take(length).collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_hosts_of(ranks: u64, per_host: u64) -> Vec<u64> {
        (0..ranks).map(|rank| rank / per_host).collect()
    }

    #[test]
    fn the_levels_follow_from_the_ranks_and_threads() {
        for (ranks, threads, levels, top) in
            [(1, 1, 1, 1), (64, 1, 1, 64), (2, 8, 2, 2), (256, 1, 2, 16), (1_024, 1, 2, 32), (144, 4, 3, 12)]
        {
            let shape = Shape::new(&on_hosts_of(ranks, 1), threads, None);
            assert_eq!((shape.top().levels, shape.top().members.len()), (levels, top), "{ranks} × {threads}");
        }
    }

    #[test]
    fn a_group_stays_on_its_host_however_the_ranks_are_dealt() {
        let dealt_in_turn: Vec<u64> = (0..120).map(|rank| rank % 5).collect();
        let shape = Shape::new(&dealt_in_turn, 1, None);
        for group in shape.groups().iter().filter(|group| group.levels == 1) {
            assert!(group.members.iter().all(|member| member.rank % 5 == group.rank % 5), "{group:?}");
        }
    }

    #[test]
    fn every_worker_has_one_seat_and_no_master_too_many_members() {
        for (ranks, per_host, threads, most) in (1..70).flat_map(|ranks| {
            [(ranks, 1, 1, 2), (ranks, 3, 2, 2), (ranks, 5, 1, 3), (ranks, 7, 3, 4), (ranks * 9, 24, 1, 32)]
        }) {
            let shape = Shape::new(&on_hosts_of(ranks, per_host), threads, Some(most));
            let sits = |seat: Seat| shape.groups()[seat.master].members[seat.member.index()];
            for (rank, thread) in (1..shape.ranks()).flat_map(|rank| (0..threads).map(move |thread| (rank, thread))) {
                assert_eq!(sits(shape.seat_of(rank, thread)), Member { workers: 1, rank, submaster: None });
            }
            for (number, group) in shape.groups().iter().enumerate() {
                let member = Member { workers: group.widths().iter().sum(), rank: group.rank, submaster: Some(number) };
                assert!(group.seat.map_or(member.workers == shape.workers(), |seat| sits(seat) == member));
                assert!(group.members.len() <= most.max(threads) && (group.members.len() > 1 || group.rank == 0));
            }
        }
    }
}
