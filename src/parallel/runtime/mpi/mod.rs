//! The workers as ranks of an MPI job. Rank 0 is the master, and alone touches files.

mod chores;
mod post;
mod site;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::environment::Universe;

use super::TICK;
use super::wire::{Dispatcher, Down, Letter, Up};
use crate::game::{Game, Settings, Unchecked};
use crate::parallel::protocol::Event;
use crate::parallel::{Conclusion, Control, RunError, codec};
use crate::search::Problem;
use post::Post;

/// This process's place in the job. When rank 0 drops it, the other ranks end.
pub(crate) struct World {
    post: Post,
    /// Finalizes MPI when dropped.
    _universe: Universe,
}

impl World {
    pub(crate) fn join() -> Result<World, RunError> {
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| RunError::Failed("MPI has been started before".to_owned()))?;
        Ok(World { post: Post::new(universe.world()), _universe: universe })
    }

    pub(crate) fn rank(&self) -> usize {
        self.post.rank()
    }

    pub(crate) fn ranks(&self) -> usize {
        self.post.ranks()
    }

    /// The part of every rank but 0: works until the master says stop. `signalled` asks the master to stop the run.
    pub(crate) fn serve(&mut self, signalled: &AtomicBool) -> Result<(), RunError> {
        site::serve(&mut self.post, signalled).map_err(|reason| {
            RunError::Failed(format!("rank {} cannot go on ({reason}); do all ranks run one build?", self.rank()))
        })
    }

    /// Ends all ranks at once, with the status of a failure.
    pub(crate) fn abort(&self) -> ! {
        self.post.abort()
    }

    /// The part of rank 0: answers the problem's question with the other ranks' workers. Call it at most once.
    pub(crate) fn lead(&mut self, problem: Arc<Problem>, mut control: Control<'_>) -> Result<Conclusion, RunError> {
        let shape = (self.ranks() - 1, problem.settings.threads.unwrap_or(1));
        let mut dispatcher = Dispatcher::open(problem.clone(), shape, &control)?;
        self.introduce(&problem, dispatcher.steward.elapsed());
        self.send(dispatcher.start(dispatcher.steward.elapsed()));
        let (mut next_tick, mut busy) = (Instant::now(), Duration::ZERO);
        while !dispatcher.steward.master().is_finished() {
            let (entered, now) = (Instant::now(), dispatcher.steward.elapsed());
            if dispatcher.steward.has_waited_enough() {
                break;
            }
            if entered >= next_tick {
                self.send(dispatcher.step(now, Event::Tick));
                control.hand_over(|| dispatcher.steward.news());
                if let Some(watch) = &mut control.watch {
                    dispatcher.steward.due_snapshot().iter().for_each(watch);
                }
                next_tick = Instant::now() + TICK;
            } else if let Some(bytes) = self.post.try_receive() {
                self.send(dispatcher.receive(now, &bytes)?);
                busy += entered.elapsed();
            } else {
                self.post.rest();
            }
        }
        control.hand_over(|| dispatcher.steward.news());
        dispatcher.conclude(busy.as_secs_f64())
    }

    fn introduce(&mut self, problem: &Problem, elapsed: f64) {
        let settings = &problem.settings;
        // Only rank 0 opens files. The others need to know no more than whether there is a certificate.
        let certificate = settings.certificate.as_ref().map(|_| "certificate".into());
        let time_limit = settings.time_limit.map(|limit| (limit - elapsed).max(0.0));
        let settings =
            Settings { checkpoint: None, resume: None, start: None, certificate, time_limit, ..settings.clone() };
        let mut bytes = codec::encode(&(Unchecked(Game::clone(&problem.stated)), settings, &problem.start));
        self.tell_all(&Down::Init(bytes.len()));
        self.post.broadcast(&mut bytes);
    }

    fn send(&mut self, letters: Vec<Letter>) {
        letters.into_iter().for_each(|(site, bytes)| self.post.send(site + 1, &bytes));
    }

    fn tell_all(&mut self, message: &Down) {
        let bytes = codec::encode(message);
        (1..self.ranks()).for_each(|rank| self.post.send(rank, &bytes));
    }
}

impl Drop for World {
    fn drop(&mut self) {
        // Finalizing waits for all ranks, so after a panic it would hang the job.
        if std::thread::panicking() {
            self.abort();
        }
        if self.rank() == 0 {
            self.tell_all(&Down::Stop);
            let bye = codec::encode(&Up::Bye);
            for _ in 1..self.ranks() {
                while self.post.receive() != bye {}
            }
        }
    }
}
