//! What travels between ranks as bytes, and how any master's actions become such letters. MPI and the simulator share
//! this.

use std::convert::Infallible;

use serde::{Deserialize, Serialize};

use crate::parallel::protocol::{Action, Bound, Claim, Claims, LeaseId, Reply, SharedCut, Task, WorkerId};
use crate::parallel::shape::{Group, Member, Seat, Shape};
use crate::parallel::{Stop, codec, travel};

/// One round of tasks carries at most this many cuts to all members together, so that they do not swamp the master.
const CUTS_PER_ROUND: usize = 8_192;
/// A task may always carry this many.
const CUTS_PER_TASK: usize = 32;
/// Better bounds go out at most once in this time for each member. Tasks carry the latest anyway.
const BOUND_SECONDS_PER_MEMBER: f64 = 20e-6;

#[derive(Debug, Serialize, Deserialize)]
pub(in crate::parallel) enum Message {
    ToWorker(WorkerId, Down),
    ToSubmaster(usize, Down),
    From(Seat, Up),
    /// From any rank to rank 0: what must not wait for a report, with its score.
    News(f64, Claims),
    /// From any rank to rank 0: it got a signal or ran out of memory.
    Stop(Stop),
    /// From rank 0: the game and the settings follow, in this many bytes.
    Init(usize),
    /// The job's end. A rank answers `Close` with `Closed` and sends nothing more, but it receives until `Leave`, since
    /// others may still be sending to it.
    Close,
    Closed,
    Leave,
}

/// From a master to a member.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::parallel) enum Down {
    /// With the cuts that the member has not had yet.
    Task(Task, Vec<SharedCut>),
    Recall(LeaseId, usize),
    Overdue(LeaseId),
    Bound(Bound),
    Halt,
}

/// From a member to its master.
#[derive(Debug, Serialize, Deserialize)]
pub(in crate::parallel) enum Up {
    Reply(LeaseId, Reply<Claim>, Tally),
    Lost,
}

/// The traffic within a group since its last report.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(in crate::parallel) struct Tally {
    pub(super) leases: u64,
    pub(super) messages: u64,
    pub(super) bytes: u64,
    /// The longest that any rank's masters have worked since the run began.
    pub(super) master_seconds: f64,
}

impl Up {
    /// A worker's reply.
    pub(in crate::parallel) fn reply(lease: LeaseId, mut reply: Reply) -> Up {
        if let Reply::Report(report, _) = &mut reply {
            travel::seal(&mut report.open);
        }
        let Ok(bare) = reply.convert(|finds| Ok::<_, Infallible>(finds.into_claims()));
        Up::Reply(lease, bare, Tally::default())
    }

    pub(in crate::parallel) fn letter(self, from: Seat, shape: &Shape) -> Letter {
        (shape.groups()[from.master].rank, codec::encode(&Message::From(from, self)))
    }
}

/// A message, and the rank that it is for.
pub(in crate::parallel) type Letter = (usize, Vec<u8>);

/// A master's end of the links to its members.
pub(super) struct Relay {
    members: Vec<Member>,
    /// How much of the cut log each listener has. The threads of a rank are one listener, as they share a board.
    cuts_sent: Vec<usize>,
    unsent_bound: Option<Bound>,
    next_bound: f64,
    is_halted: bool,
    pub(super) tally: Tally,
}

impl Relay {
    pub(super) fn new(group: &Group) -> Relay {
        let is_one_rank = group.members.iter().all(|member| member.rank == group.rank && member.submaster.is_none());
        Relay {
            members: group.members.clone(),
            cuts_sent: vec![0; if is_one_rank { 1 } else { group.members.len() }],
            unsent_bound: None,
            next_bound: 0.0,
            is_halted: false,
            tally: Tally::default(),
        }
    }

    /// Counts a message of this length from a member.
    pub(super) fn count(&mut self, bytes: usize, up: &Up) {
        let below = if let Up::Reply(_, _, below) = up { *below } else { Tally::default() };
        self.tally.leases += below.leases;
        self.tally.messages += 1 + below.messages;
        self.tally.bytes += bytes as u64 + below.bytes;
        self.tally.master_seconds = self.tally.master_seconds.max(below.master_seconds);
    }

    /// `cuts` is the master's whole log.
    pub(super) fn send(&mut self, now: f64, actions: Vec<Action>, cuts: &[SharedCut], letters: &mut Vec<Letter>) {
        for action in actions {
            match action {
                Action::Task(member, task) => {
                    self.tally.leases += 1;
                    let cuts = self.unsent_cuts(member, cuts);
                    letters.push(self.letter(member, Down::Task(task, cuts)));
                }
                Action::Recall(member, lease, nodes) => letters.push(self.letter(member, Down::Recall(lease, nodes))),
                Action::Overdue(member, lease) => letters.push(self.letter(member, Down::Overdue(lease))),
                Action::Bound(bound) => self.unsent_bound = Some(bound),
                Action::Halt => {
                    self.is_halted = true;
                    self.tell_all(&Down::Halt, letters);
                }
                Action::Proof(_) => {}
            }
        }
        if let Some(bound) = self.unsent_bound.take_if(|_| now >= self.next_bound && !self.is_halted) {
            self.next_bound = now + BOUND_SECONDS_PER_MEMBER * self.cuts_sent.len() as f64;
            self.tell_all(&Down::Bound(bound), letters);
        }
    }

    fn tell_all(&mut self, down: &Down, letters: &mut Vec<Letter>) {
        letters.extend((0..self.cuts_sent.len()).map(|index| self.letter(WorkerId::new(index), down.clone())));
    }

    fn letter(&mut self, id: WorkerId, down: Down) -> Letter {
        let member = self.members[id.index()];
        let bytes = codec::encode(&match member.submaster {
            Some(number) => Message::ToSubmaster(number, down),
            None => Message::ToWorker(id, down),
        });
        self.tally.messages += 1;
        self.tally.bytes += bytes.len() as u64;
        (member.rank, bytes)
    }

    fn unsent_cuts(&mut self, member: WorkerId, cuts: &[SharedCut]) -> Vec<SharedCut> {
        let listeners = self.cuts_sent.len();
        let sent = &mut self.cuts_sent[member.index() % listeners];
        let unsent = &cuts[*sent..];
        let count = unsent.len().min(CUTS_PER_TASK.max(CUTS_PER_ROUND / listeners));
        *sent += count;
        unsent[..count].to_vec()
    }
}
