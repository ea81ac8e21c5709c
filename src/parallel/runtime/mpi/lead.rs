//! The loop of rank 0. Other threads verify and write checkpoints, so it only passes messages to the master and back.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::post::Post;
use super::verifiers::Verifiers;
use crate::game::{Game, Settings, Unchecked};
use crate::parallel::protocol::Event;
use crate::parallel::runtime::TICK;
use crate::parallel::runtime::dispatcher::Dispatcher;
use crate::parallel::runtime::wire::Message;
use crate::parallel::shape::Shape;
use crate::parallel::{Conclusion, Control, RunError, codec};
use crate::search::Problem;

/// This many seconds after a stop, the run ends without the workers that have not reported.
const GRACE: f64 = 0.5;
/// After a signal it waits less: Open MPI 5 kills its ranks a quarter of a second after SIGTERM.
const GRACE_AFTER_SIGNAL: f64 = 0.12;

pub(super) fn run(
    post: &mut Post,
    hosts: &[u64],
    problem: Arc<Problem>,
    mut control: Control<'_>,
) -> Result<Conclusion, RunError> {
    let shape = Shape::new(hosts, problem.settings.threads.unwrap_or(1), problem.settings.group_size);
    let mut dispatcher = Dispatcher::open(problem.clone(), &shape, &control)?;
    let mut verifiers = Verifiers::new(problem.clone(), shape.threads);
    introduce(post, &problem, dispatcher.supervisor.elapsed());
    tracing::info!("{} workers have {} levels of masters", shape.workers(), shape.top().levels);
    post.send(dispatcher.start(dispatcher.supervisor.elapsed()));
    let (mut next_tick, mut busy, mut checked) = (Instant::now(), Duration::ZERO, None);
    while !is_over(&dispatcher, &control) {
        let (entered, now) = (Instant::now(), dispatcher.supervisor.elapsed());
        if entered >= next_tick {
            post.send(dispatcher.step(now, Event::Tick));
            control.hand_over(|| dispatcher.supervisor.news());
            if let Some(watch) = &mut control.watch {
                dispatcher.supervisor.due_snapshot().iter().for_each(watch);
            }
            next_tick = Instant::now() + TICK;
        } else if let Some(checked) = checked.take().or_else(|| verifiers.wait(Duration::ZERO)) {
            post.send(dispatcher.finish(now, checked));
        } else if let Some(bytes) = post.try_receive() {
            post.send(dispatcher.receive(now, &bytes)?);
        } else {
            match post.nap() {
                Some(nap) => checked = verifiers.wait(nap),
                None => std::thread::yield_now(),
            }
            continue;
        }
        std::iter::from_fn(|| dispatcher.next_check()).try_for_each(|check| verifiers.submit(check))?;
        busy += entered.elapsed();
    }
    // A stop loses nothing that has arrived.
    while let Some(checked) = checked.take().or_else(|| verifiers.next()) {
        dispatcher.finish(dispatcher.supervisor.elapsed(), checked);
        std::iter::from_fn(|| dispatcher.next_check()).try_for_each(|check| verifiers.submit(check))?;
    }
    control.hand_over(|| dispatcher.supervisor.news());
    dispatcher.conclude(busy.as_secs_f64())
}

fn is_over(dispatcher: &Dispatcher, control: &Control<'_>) -> bool {
    let (supervisor, master) = (&dispatcher.supervisor, dispatcher.supervisor.master());
    let grace = if control.cancel.load(Ordering::Relaxed) { GRACE_AFTER_SIGNAL } else { GRACE };
    master.is_finished() || master.has_no_workers() || supervisor.has_waited_enough(grace)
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
