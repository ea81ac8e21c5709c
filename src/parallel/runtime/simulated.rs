//! The real master and real workers, taking turns on one thread under a virtual clock.
//!
//! Each worker is a rank of its own. It searches in short slices, and each slice advances its clock by the processor
//! time that it took. The master handles one message at a time, at the processor time that decoding, verifying,
//! stepping and encoding took, so messages queue up when it is saturated.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;

use super::wire::{Dispatcher, Down, Letter, Up};
use super::{POLL, TICK};
use crate::game::Halt;
use crate::parallel::master::Master;
use crate::parallel::protocol::{Event, Reply, WorkerId};
use crate::parallel::worker::{Board, Shift, Worker};
use crate::parallel::{Conclusion, Control, RunError, codec};
use crate::search::Problem;

/// What the MPI library takes of the master's time to send or receive one message.
const SECONDS_PER_MESSAGE: f64 = 0.5e-6;
const BYTES_PER_SECOND: f64 = 5e9;
/// All workers share this thread's caches, which real ones would not. Slices grow with the lease to this length, so
/// that reloading the caches is not charged as search.
const LONGEST_SLICE: f64 = 1e-3;
const SLICES_PER_LEASE: f64 = 8.0;

/// What decides how long things take, and what goes wrong.
pub(in crate::parallel) trait Conditions {
    /// Does the work, and says how many seconds that counts as.
    fn time<T>(&mut self, work: impl FnOnce() -> T) -> (T, f64);
    fn delay(&mut self, bytes: usize) -> f64;
    /// How long a worker searches before it looks at its messages, after this many seconds on its lease.
    fn slice(&mut self, spent: f64) -> Duration;
    /// What the worker says in place of its reply to a lease with this budget.
    fn fault(&mut self, _worker: WorkerId, _budget: u64) -> Option<Fault> {
        None
    }
    /// Called after each of the master's events.
    fn observe(&mut self, _master: &Master) {}
}

#[cfg_attr(not(test), expect(dead_code, reason = "only tests make workers fail"))]
pub(in crate::parallel) enum Fault {
    Failed,
    Lost,
}

/// Measured processor times, and a network that loses nothing.
struct Measured {
    latency: f64,
    /// A lone worker gets no message during a lease. Without slices it searches the very nodes of a real run.
    is_alone: bool,
}

impl Conditions for Measured {
    fn time<T>(&mut self, work: impl FnOnce() -> T) -> (T, f64) {
        let started = ThreadTime::now();
        (work(), started.elapsed().as_secs_f64())
    }

    fn delay(&mut self, bytes: usize) -> f64 {
        self.latency + bytes as f64 / BYTES_PER_SECOND
    }

    fn slice(&mut self, spent: f64) -> Duration {
        if self.is_alone {
            return Duration::from_secs(u32::MAX.into());
        }
        Duration::from_secs_f64((spent / SLICES_PER_LEASE).min(LONGEST_SLICE)).max(POLL)
    }
}

/// Answers the question with this many simulated workers. Returns the conclusion and the simulated seconds.
/// A time limit counts real seconds.
pub(crate) fn simulate(
    problem: Arc<Problem>,
    control: &Control<'_>,
    workers: usize,
    latency: f64,
) -> Result<(Conclusion, f64), RunError> {
    run(problem, control, workers, &mut Measured { latency, is_alone: workers == 1 })
}

pub(in crate::parallel) fn run(
    problem: Arc<Problem>,
    control: &Control<'_>,
    workers: usize,
    conditions: &mut impl Conditions,
) -> Result<(Conclusion, f64), RunError> {
    let dispatcher = Dispatcher::open(problem.clone(), (workers, 1), control)?;
    let deadline = problem.settings.deadline(control.started);
    let site = |index| Site::new(WorkerId::new(index), problem.clone(), Halt::new(Arc::default(), deadline));
    let (sites, agenda) = ((0..workers).map(site).collect(), Agenda::default());
    Simulation { conditions, dispatcher, sites, agenda, master_free: 0.0, master_seconds: 0.0 }.run()
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Happening {
    Tick,
    ToMaster(Vec<u8>),
    ToSite(usize, Vec<u8>),
    Search(usize),
}

/// Happenings by time, and in the order of their planning at equal times.
#[derive(Default)]
struct Agenda {
    /// The bits of floats that are not negative sort as the floats do.
    heap: BinaryHeap<Reverse<(u64, u64, Happening)>>,
    planned: u64,
}

impl Agenda {
    fn plan(&mut self, time: f64, happening: Happening) {
        self.planned += 1;
        self.heap.push(Reverse((time.to_bits(), self.planned, happening)));
    }

    fn next(&mut self) -> Option<(f64, Happening)> {
        self.heap.pop().map(|Reverse((bits, _, happening))| (f64::from_bits(bits), happening))
    }
}

struct Site {
    board: Arc<Board>,
    worker: Worker,
    /// The lease in progress, and the seconds spent on it.
    shift: Option<(Shift, f64)>,
}

impl Site {
    fn new(id: WorkerId, problem: Arc<Problem>, halt: Halt) -> Site {
        let board = Arc::new(Board::new(id, 1, halt));
        Site { worker: Worker::new(id, problem, board.clone()), board, shift: None }
    }
}

struct Simulation<'a, C> {
    conditions: &'a mut C,
    dispatcher: Dispatcher,
    sites: Vec<Site>,
    agenda: Agenda,
    /// When the master is done with the messages that have arrived.
    master_free: f64,
    master_seconds: f64,
}

impl<C: Conditions> Simulation<'_, C> {
    fn run(mut self) -> Result<(Conclusion, f64), RunError> {
        self.occupy_master(0.0, |dispatcher, now| Ok(dispatcher.start(now)))?;
        self.agenda.plan(TICK.as_secs_f64(), Happening::Tick);
        while !self.dispatcher.steward.master().is_finished()
            && let Some((time, happening)) = self.agenda.next()
        {
            match happening {
                Happening::Tick => {
                    self.occupy_master(time, |dispatcher, now| Ok(dispatcher.step(now, Event::Tick)))?;
                    self.agenda.plan(self.master_free + TICK.as_secs_f64(), Happening::Tick);
                }
                Happening::ToMaster(bytes) => self.occupy_master(time, |it, now| it.receive(now, &bytes))?,
                Happening::ToSite(site, bytes) => self.deliver(time, site, &bytes)?,
                Happening::Search(site) => self.search(time, site),
            }
        }
        Ok((self.dispatcher.conclude(self.master_seconds)?, self.master_free))
    }

    fn occupy_master(
        &mut self,
        arrival: f64,
        handle: impl FnOnce(&mut Dispatcher, f64) -> Result<Vec<Letter>, RunError>,
    ) -> Result<(), RunError> {
        let start = arrival.max(self.master_free);
        let (letters, seconds) = self.conditions.time(|| handle(&mut self.dispatcher, start));
        self.master_free = start + SECONDS_PER_MESSAGE + seconds;
        for (site, bytes) in letters? {
            self.master_free += SECONDS_PER_MESSAGE;
            self.agenda.plan(self.master_free + self.conditions.delay(bytes.len()), Happening::ToSite(site, bytes));
        }
        self.master_seconds += self.master_free - start;
        self.conditions.observe(self.dispatcher.steward.master());
        Ok(())
    }

    fn deliver(&mut self, time: f64, index: usize, bytes: &[u8]) -> Result<(), RunError> {
        let site = &mut self.sites[index];
        let (shift, seconds) = self.conditions.time(|| {
            let task = codec::decode::<Down>(bytes)?.post(&site.board);
            Ok(task.map(|(_, task)| site.worker.begin(task)))
        });
        if let Some(shift) = shift.map_err(RunError::Failed)? {
            site.shift = Some((shift, 0.0));
            self.agenda.plan(time + seconds, Happening::Search(index));
        }
        Ok(())
    }

    fn search(&mut self, time: f64, index: usize) {
        let (id, site) = (WorkerId::new(index), &mut self.sites[index]);
        let Some((mut shift, spent)) = site.shift.take() else { return };
        let slice = self.conditions.slice(spent);
        let (reply, seconds) = self.conditions.time(|| site.worker.advance(&mut shift, Some(Instant::now() + slice)));
        let Some(mut reply) = reply else {
            site.shift = Some((shift, spent + seconds));
            return self.agenda.plan(time + seconds, Happening::Search(index));
        };
        reply.stamp(spent + seconds);
        let fault = self.conditions.fault(id, shift.budget).inspect(|_| site.worker.forget());
        let (bytes, packing) = self.conditions.time(|| {
            codec::encode(&match fault {
                None => Up::reply(id, shift.lease, reply),
                Some(Fault::Failed) => Up::reply(id, shift.lease, Reply::Failed("a simulated fault".to_owned())),
                Some(Fault::Lost) => Up::Lost(id),
            })
        });
        self.agenda.plan(time + seconds + packing + self.conditions.delay(bytes.len()), Happening::ToMaster(bytes));
    }
}
