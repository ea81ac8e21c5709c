//! Rank 0 without its threads and its network: the top master's end of the wire.
//!
//! It verifies nothing itself. A message with profiles that matter becomes a `Check`, for the runtime to run elsewhere,
//! and the master hears of it only afterwards. Until then the sender's lease stands as it was.

use std::collections::VecDeque;
use std::sync::Arc;

use super::wire::{Letter, Message, Relay, Up};
use crate::equilibrium::Problem;
use crate::parallel::admission::{self, Admission};
use crate::parallel::protocol::{Claim, Claims, Event, Finds, LeaseId, Reply, WorkerId};
use crate::parallel::shape::Shape;
use crate::parallel::supervisor::Supervisor;
use crate::parallel::{Conclusion, Control, RunError, Stop, codec};

pub(in crate::parallel) struct Dispatcher {
    pub(in crate::parallel) supervisor: Supervisor,
    problem: Arc<Problem>,
    relay: Relay,
    members: usize,
    levels: usize,
    checks: VecDeque<Check>,
    /// The best news that waits, with its score. All ranks may send some at once, and only one is checked at a time.
    news: Option<(f64, Claims)>,
    is_checking_news: bool,
}

/// Profiles to verify.
pub(in crate::parallel) enum Check {
    Reply(WorkerId, LeaseId, Reply<Claim>),
    News(Claims),
}

/// What has come of a check.
pub(in crate::parallel) enum Checked {
    Reply(WorkerId, LeaseId, Result<Reply, String>),
    News(Result<Finds, String>),
}

impl Check {
    pub(in crate::parallel) fn run(self, admission: &mut Admission) -> Checked {
        match self {
            Check::Reply(member, lease, reply) => {
                Checked::Reply(member, lease, reply.convert(|it| admission.admit(it)))
            }
            Check::News(claims) => Checked::News(admission.admit(claims)),
        }
    }
}

impl Dispatcher {
    pub(in crate::parallel) fn open(
        problem: Arc<Problem>,
        shape: &Shape,
        control: &Control<'_>,
    ) -> Result<Dispatcher, RunError> {
        Ok(Dispatcher {
            supervisor: Supervisor::open(problem.clone(), &shape.top().widths(), control)?,
            problem,
            relay: Relay::new(shape.top()),
            members: shape.top().members.len(),
            levels: shape.top().levels,
            checks: VecDeque::new(),
            news: None,
            is_checking_news: false,
        })
    }

    /// Tells the master of all its members.
    pub(in crate::parallel) fn start(&mut self, now: f64) -> Vec<Letter> {
        let ready = (0..self.members).map(|index| Event::Ready(WorkerId::new(index)));
        [Event::Tick].into_iter().chain(ready).flat_map(|event| self.step(now, event)).collect()
    }

    pub(in crate::parallel) fn receive(&mut self, now: f64, bytes: &[u8]) -> Result<Vec<Letter>, RunError> {
        let garbled =
            |reason| RunError::Failed(format!("a rank's message is garbled ({reason}); do all run one build?"));
        let event = match codec::decode(bytes).map_err(garbled)? {
            Message::From(seat, up) => {
                self.relay.count(bytes.len(), &up);
                match up {
                    Up::Reply(lease, reply, _) => self.admit(seat.member, lease, reply),
                    Up::Lost => Some(Event::Lost(seat.member)),
                }
            }
            Message::News(score, claims) => {
                if self.news.as_ref().is_none_or(|held| score < held.0) {
                    self.news = Some((score, claims));
                }
                None
            }
            Message::Stop(stop) => Some(Event::Stop(stop)),
            _ => return Err(garbled("it is out of place".to_owned())),
        };
        Ok(event.map_or_else(Vec::new, |event| self.step(now, event)))
    }

    /// The event, if there is nothing to verify.
    fn admit(&mut self, member: WorkerId, lease: LeaseId, reply: Reply<Claim>) -> Option<Event> {
        let reply = match reply {
            Reply::Report(report, mut claims) => {
                admission::sift(&mut claims, self.supervisor.master(), &self.problem);
                if !claims.is_empty() {
                    self.checks.push_back(Check::Reply(member, lease, Reply::Report(report, claims)));
                    return None;
                }
                Reply::Report(report, Finds::default())
            }
            Reply::Failed(reason) => Reply::Failed(reason),
            Reply::Unavailable(reason) => Reply::Unavailable(reason),
        };
        Some(Event::Reply(member, lease, reply))
    }

    /// The runtime hands what comes of it to `finish`.
    pub(in crate::parallel) fn next_check(&mut self) -> Option<Check> {
        self.checks.pop_front().or_else(|| {
            let (_, mut claims) = self.news.take_if(|_| !self.is_checking_news)?;
            admission::sift(&mut claims, self.supervisor.master(), &self.problem);
            self.is_checking_news = !claims.is_empty();
            self.is_checking_news.then_some(Check::News(claims))
        })
    }

    pub(in crate::parallel) fn finish(&mut self, now: f64, checked: Checked) -> Vec<Letter> {
        match checked {
            Checked::Reply(member, lease, Ok(reply)) => self.step(now, Event::Reply(member, lease, reply)),
            // The member goes on as if its finds stood, so none of its later reports could be trusted.
            Checked::Reply(member, _, Err(reason)) => {
                let stop = Stop::Unresolved(format!("the master refused a worker's report: {reason}"));
                [Event::Stop(stop), Event::Lost(member)].into_iter().flat_map(|it| self.step(now, it)).collect()
            }
            // Nothing rests on news, so a refusal has no consequence.
            Checked::News(finds) => {
                self.is_checking_news = false;
                self.step(now, Event::Found(finds.unwrap_or_default()))
            }
        }
    }

    pub(in crate::parallel) fn step(&mut self, now: f64, event: Event) -> Vec<Letter> {
        let (actions, mut letters) = (self.supervisor.step(now, event), Vec::new());
        self.relay.send(now, actions, self.supervisor.master().cuts(), &mut letters);
        letters
    }

    /// `master_seconds` is all that rank 0 spent on messages, as the runtime measured it.
    pub(in crate::parallel) fn conclude(self, master_seconds: f64) -> Result<Conclusion, RunError> {
        let (mut conclusion, tally) = (self.supervisor.conclude()?, self.relay.tally);
        let traffic = &mut conclusion.traffic;
        (traffic.leases, traffic.messages, traffic.bytes) = (tally.leases, tally.messages, tally.bytes);
        (traffic.master_levels, traffic.master_seconds) = (self.levels, master_seconds.max(tally.master_seconds));
        Ok(conclusion)
    }
}
