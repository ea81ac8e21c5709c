//! The real masters and their workers, taking turns on one thread under a virtual clock.
//!
//! A rank's masters handle one message at a time, at the processor time that decoding, stepping and encoding took, so
//! messages queue up when they are saturated. A submaster's time is taken from the first worker of its rank, with whom it
//! shares a core. Rank 0 verifies beside its master, one check at a time.

mod agenda;
mod conditions;
mod hand;

use std::collections::VecDeque;
use std::sync::Arc;

use self::agenda::{Agenda, Happening};
pub(super) use self::conditions::Measured;
pub(in crate::parallel) use self::conditions::{Conditions, Fault};
use self::hand::Searching;
pub(super) use self::hand::{Hand, Progress};
use super::dispatcher::{Checked, Dispatcher};
use super::site::Site;
use super::wire::{Letter, Up};
use super::{GROUP_TICK, POLL, TICK};
use crate::equilibrium::Problem;
use crate::game::Halt;
use crate::parallel::admission::Admission;
use crate::parallel::protocol::{Event, Reply, WorkerId};
use crate::parallel::shape::Shape;
use crate::parallel::worker::Board;
use crate::parallel::{Conclusion, Control, RunError, codec};

/// What the MPI library takes of a master's time to send or receive one message.
const SECONDS_PER_MESSAGE: f64 = 0.5e-6;
/// A real worker sees a halt also inside an LP or an oracle, where no slice ends. It is taken to do so after this time.
const SECONDS_TO_HALT: f64 = 1e-3;

/// Answers the question with this many simulated workers, each a rank of its own. Returns the conclusion and the
/// simulated seconds. A time limit counts real seconds.
pub(crate) fn simulate(
    problem: Arc<Problem>,
    control: &Control<'_>,
    workers: usize,
    latency: f64,
) -> Result<(Conclusion, f64), RunError> {
    run(problem, control, (workers, 1), &mut Measured::new(latency))
}

/// With so many ranks beside rank 0, and so many real workers in each.
pub(in crate::parallel) fn run(
    problem: Arc<Problem>,
    control: &Control<'_>,
    size: (usize, usize),
    conditions: &mut impl Conditions,
) -> Result<(Conclusion, f64), RunError> {
    // What one worker has worked out must not be free for those of other ranks.
    let hire = |id, board| Searching::new(id, Arc::new(Problem::clone(&problem)), board);
    run_with(problem.clone(), control, size, conditions, hire)
}

/// `hire` makes a worker from its place under its master and its board.
pub(super) fn run_with<H: Hand>(
    problem: Arc<Problem>,
    control: &Control<'_>,
    (ranks, threads): (usize, usize),
    conditions: &mut impl Conditions,
    hire: impl Fn(WorkerId, Arc<Board>) -> H,
) -> Result<(Conclusion, f64), RunError> {
    let shape = Arc::new(Shape::new(&vec![0; ranks], threads, problem.settings.group_size));
    let deadline = problem.settings.deadline(control.started);
    let rank = |rank| {
        let site = Site::new(&problem, shape.clone(), rank, Halt::new(Arc::default(), deadline));
        let hand = |thread| hire(shape.seat_of(rank, thread).member, site.board.clone());
        Rank { hands: (0..threads).map(|thread| (hand(thread), 0)).collect(), site, free: 0.0 }
    };
    Simulation {
        conditions,
        dispatcher: Dispatcher::open(problem.clone(), &shape, control)?,
        admission: Admission::new(problem.clone()),
        checked: VecDeque::new(),
        ranks: (1..=ranks).map(rank).collect(),
        shape,
        agenda: Agenda::default(),
        master_free: 0.0,
        verifier_free: 0.0,
        master_seconds: 0.0,
    }
    .run()
}

struct Rank<H> {
    site: Site,
    /// Each with the number of its latest turn. Earlier ones that are still on the agenda are void.
    hands: Vec<(H, u64)>,
    /// When its submasters are done with the messages that have arrived.
    free: f64,
}

struct Simulation<'a, C, H> {
    conditions: &'a mut C,
    shape: Arc<Shape>,
    dispatcher: Dispatcher,
    admission: Admission,
    /// In the order in which they are done.
    checked: VecDeque<Checked>,
    /// From rank 1 on.
    ranks: Vec<Rank<H>>,
    agenda: Agenda,
    /// When the top master and its verifier are done with what has arrived.
    master_free: f64,
    verifier_free: f64,
    /// The time of both.
    master_seconds: f64,
}

impl<C: Conditions, H: Hand> Simulation<'_, C, H> {
    fn run(mut self) -> Result<(Conclusion, f64), RunError> {
        self.occupy_master(0.0, |dispatcher, now| Ok(dispatcher.start(now)))?;
        self.agenda.plan(TICK.as_secs_f64(), Happening::Tick(0));
        for rank in 1..self.shape.ranks() {
            if self.ranks[rank - 1].site.has_submasters() {
                self.agenda.plan(GROUP_TICK.as_secs_f64(), Happening::Tick(rank));
            }
        }
        while !self.is_over()
            && let Some((time, happening)) = self.agenda.next()
        {
            match happening {
                Happening::Tick(0) => {
                    self.occupy_master(time, |dispatcher, now| Ok(dispatcher.step(now, Event::Tick)))?;
                    self.agenda.plan(self.master_free + TICK.as_secs_f64(), Happening::Tick(0));
                }
                Happening::Tick(rank) => {
                    self.occupy_rank(time, rank, None)?;
                    self.agenda.plan(self.ranks[rank - 1].free + GROUP_TICK.as_secs_f64(), Happening::Tick(rank));
                }
                Happening::Letter(0, bytes) => self.occupy_master(time, |it, now| it.receive(now, &bytes))?,
                Happening::Letter(rank, bytes) => self.occupy_rank(time, rank, Some(&bytes))?,
                Happening::Checked => {
                    let checked = self.checked.pop_front();
                    self.occupy_master(time, |it, now| Ok(checked.map_or_else(Vec::new, |done| it.finish(now, done))))?;
                }
                Happening::Turn { rank, thread, number } if self.ranks[rank - 1].hands[thread].1 == number => {
                    self.take_turn(time, rank, thread);
                }
                Happening::Turn { .. } => {}
            }
        }
        Ok((self.dispatcher.conclude(self.master_seconds)?, self.master_free))
    }

    fn is_over(&self) -> bool {
        let master = self.dispatcher.supervisor.master();
        master.is_finished() || master.has_no_workers()
    }

    fn occupy_master(
        &mut self,
        arrival: f64,
        handle: impl FnOnce(&mut Dispatcher, f64) -> Result<Vec<Letter>, RunError>,
    ) -> Result<(), RunError> {
        let start = arrival.max(self.master_free);
        let (letters, seconds) = self.conditions.time(|| handle(&mut self.dispatcher, start));
        self.master_free = self.send(start + SECONDS_PER_MESSAGE + seconds, letters?);
        self.master_seconds += self.master_free - start;
        while let Some(check) = self.dispatcher.next_check() {
            let (checked, seconds) = self.conditions.time(|| check.run(&mut self.admission));
            self.verifier_free = self.verifier_free.max(self.master_free) + seconds;
            self.master_seconds += seconds;
            self.checked.push_back(checked);
            self.agenda.plan(self.verifier_free, Happening::Checked);
        }
        self.conditions.observe(self.dispatcher.supervisor.master());
        Ok(())
    }

    /// Hands the rank a message, or else a tick.
    fn occupy_rank(&mut self, arrival: f64, rank: usize, message: Option<&[u8]>) -> Result<(), RunError> {
        let (Rank { site, free, .. }, mut letters) = (&mut self.ranks[rank - 1], Vec::new());
        let (start, was_halted) = (arrival.max(*free), site.board.halt.is_raised());
        let (task, seconds) = self.conditions.time(|| match message {
            Some(bytes) => site.receive(start, (codec::decode(bytes)?, bytes.len()), &mut letters),
            None => {
                site.tick(start, &mut letters);
                Ok(None)
            }
        });
        let end = self.send(start + SECONDS_PER_MESSAGE + seconds, letters);
        let Rank { site, hands, free } = &mut self.ranks[rank - 1];
        *free = end;
        if site.has_submasters() {
            site.master_seconds += end - start;
            hands[0].0.lose(end - start);
        }
        if let Some((thread, task)) = task.map_err(RunError::Failed)? {
            hands[thread].0.begin(end, task)?;
            self.plan_turn(end, rank, thread);
        }
        // Once the question is settled, nothing that a worker has done ahead of its time can count.
        let is_settled = self.dispatcher.supervisor.master().is_settled();
        let is_ending = is_settled && !was_halted && self.ranks[rank - 1].site.board.halt.is_raised();
        for thread in 0..self.shape.threads {
            let hand = &mut self.ranks[rank - 1].hands[thread].0;
            if hand.heeds_news() {
                self.plan_turn(end + POLL.as_secs_f64(), rank, thread);
            } else if is_ending && hand.cut_short(end + SECONDS_TO_HALT) {
                self.plan_turn(end + SECONDS_TO_HALT, rank, thread);
            }
        }
        Ok(())
    }

    /// Returns the time at which the last letter has left.
    fn send(&mut self, mut time: f64, letters: Vec<Letter>) -> f64 {
        for (rank, bytes) in letters {
            time += SECONDS_PER_MESSAGE;
            self.agenda.plan(time + self.conditions.delay(bytes.len()), Happening::Letter(rank, bytes));
        }
        time
    }

    fn plan_turn(&mut self, time: f64, rank: usize, thread: usize) {
        let number = &mut self.ranks[rank - 1].hands[thread].1;
        *number += 1;
        self.agenda.plan(time, Happening::Turn { rank, thread, number: *number });
    }

    fn take_turn(&mut self, time: f64, rank: usize, thread: usize) {
        let hand = &mut self.ranks[rank - 1].hands[thread].0;
        match hand.work(time, self.conditions) {
            Progress::Idle => {}
            Progress::Until(next) => self.plan_turn(next, rank, thread),
            Progress::Done { lease, budget, reply } => {
                let fault = self.conditions.fault((rank - 1) * self.shape.threads + thread, budget);
                fault.iter().for_each(|_| hand.forget());
                let (letter, seconds) = self.conditions.time(|| {
                    let up = match fault {
                        None => Up::reply(lease, reply),
                        Some(Fault::Failed) => Up::reply(lease, Reply::Failed("a simulated fault".to_owned())),
                        Some(Fault::Lost) => Up::Lost,
                    };
                    up.letter(self.shape.seat_of(rank, thread), &self.shape)
                });
                self.send(time + seconds, vec![letter]);
            }
        }
    }
}
