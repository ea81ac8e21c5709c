//! The loop of rank 0. Other threads verify and write checkpoints, so it only passes messages to the master and back.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::post::{Post, deliver_during};
use super::verifiers::Verifiers;
use crate::equilibrium::Problem;
use crate::game::{Game, Settings, Unchecked};
use crate::parallel::protocol::Event;
use crate::parallel::runtime::TICK;
use crate::parallel::runtime::dispatcher::{Checked, Dispatcher};
use crate::parallel::runtime::wire::Message;
use crate::parallel::shape::Shape;
use crate::parallel::{Conclusion, Control, RunError, codec};

/// This many seconds after a stop, the run ends without the workers that have not reported.
const GRACE: f64 = 0.5;
/// After a signal it waits less: Open MPI 5 kills its ranks a quarter of a second after SIGTERM.
const GRACE_AFTER_SIGNAL: f64 = 0.12;

pub(super) fn run(
    post: &mut Post,
    hosts: &[u64],
    problem: Arc<Problem>,
    control: Control<'_>,
) -> Result<Conclusion, RunError> {
    let shape = Shape::new(hosts, problem.settings.threads.unwrap_or(1), problem.settings.group_size);
    let mut dispatcher = Dispatcher::open(problem.clone(), &shape, &control)?;
    introduce(post, &problem, dispatcher.supervisor.elapsed());
    tracing::info!("{} workers have {} levels of masters", shape.workers(), shape.top().levels);
    post.queue(dispatcher.start(dispatcher.supervisor.elapsed()));
    let verifiers = Verifiers::new(problem, shape.threads);
    let mut running =
        Some(Lead { dispatcher, verifiers, control, checked: None, next_tick: Instant::now(), busy: Duration::ZERO });
    // The run is concluded within the last turn, so that its checkpoint does not wait for a letter to a silent rank.
    deliver_during(post, |post| {
        if let Some(lead) = running.take_if(|lead| lead.is_over()) {
            return ControlFlow::Break(lead.conclude(post.sending));
        }
        match running.as_mut().map(|lead| lead.turn(post)) {
            Some(Err(error)) => ControlFlow::Break(Err(error)),
            _ => ControlFlow::Continue(()),
        }
    })
}

struct Lead<'a> {
    dispatcher: Dispatcher,
    verifiers: Verifiers,
    control: Control<'a>,
    /// A check that was finished while the loop slept.
    checked: Option<Checked>,
    next_tick: Instant,
    /// The time of all turns that had something to do.
    busy: Duration,
}

impl Lead<'_> {
    /// Handles one tick, finished check or message, or else sleeps a little.
    fn turn(&mut self, post: &mut Post) -> Result<(), RunError> {
        let (entered, now) = (Instant::now(), self.dispatcher.supervisor.elapsed());
        if entered >= self.next_tick {
            post.queue(self.dispatcher.step(now, Event::Tick));
            self.control.hand_over(|| self.dispatcher.supervisor.news());
            if let Some(watch) = &mut self.control.watch {
                self.dispatcher.supervisor.due_snapshot().iter().for_each(watch);
            }
            self.next_tick = Instant::now() + TICK;
        } else if let Some(checked) = self.checked.take().or_else(|| self.verifiers.wait(Duration::ZERO)) {
            post.queue(self.dispatcher.finish(now, checked));
        } else if let Some(bytes) = post.try_receive() {
            post.queue(self.dispatcher.receive(now, &bytes)?);
        } else {
            match post.nap() {
                Some(nap) => self.checked = self.verifiers.wait(nap),
                None => std::thread::yield_now(),
            }
            return Ok(());
        }
        self.submit_checks()?;
        self.busy += entered.elapsed();
        Ok(())
    }

    fn submit_checks(&mut self) -> Result<(), RunError> {
        std::iter::from_fn(|| self.dispatcher.next_check()).try_for_each(|check| self.verifiers.submit(check))
    }

    fn is_over(&self) -> bool {
        let (supervisor, master) = (&self.dispatcher.supervisor, self.dispatcher.supervisor.master());
        let grace = if self.control.cancel.load(Ordering::Relaxed) { GRACE_AFTER_SIGNAL } else { GRACE };
        master.is_finished() || master.has_no_workers() || supervisor.has_waited_enough(grace)
    }

    /// Finishes the checks that are under way, so that a stop loses nothing that has arrived. `sending` is the time that
    /// went into sending letters.
    fn conclude(mut self, sending: Duration) -> Result<Conclusion, RunError> {
        while let Some(checked) = self.checked.take().or_else(|| self.verifiers.next()) {
            self.dispatcher.finish(self.dispatcher.supervisor.elapsed(), checked);
            self.submit_checks()?;
        }
        self.control.hand_over(|| self.dispatcher.supervisor.news());
        self.dispatcher.conclude((self.busy + sending).as_secs_f64())
    }
}

fn introduce(post: &mut Post, problem: &Problem, elapsed: f64) {
    let settings = &problem.settings;
    // Only rank 0 opens files. The others need to know no more than whether there is a certificate.
    let certificate = settings.certificate.as_ref().map(|_| "certificate".into());
    let time_limit = settings.time_limit.map(|limit| (limit - elapsed).max(0.0));
    let settings =
        Settings { checkpoint: None, resume: None, start: None, certificate, time_limit, ..settings.clone() };
    let mut bytes = codec::encode(&(Unchecked(Game::clone(&problem.stated)), settings, &problem.start));
    post.tell_others(&codec::encode(&Message::Init(bytes.len())));
    post.broadcast(&mut bytes);
}
