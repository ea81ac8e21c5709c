//! The search for a mixed equilibrium, which uses no tree and so none of the runtimes.

use std::sync::atomic::Ordering;
use std::thread;
use std::time::Duration;

use crossbeam::channel::{self, RecvTimeoutError};

use super::{Error, StopReason};
use crate::game::{Counters, Halt, Trouble};
use crate::parallel::{self, Control, Snapshot};
use crate::response::mixed::{self, MixedEquilibrium, Outcome};
use crate::search::Problem;

/// How often the calling thread reports progress and looks at the limits.
const PULSE: Duration = Duration::from_millis(50);

pub(super) enum Ending {
    Found(MixedEquilibrium),
    Infeasible,
    Stopped(StopReason),
}

/// Ends the search when the watcher panics; the scope would otherwise wait for it.
struct RaiseOnDrop<'a>(&'a Halt);

impl Drop for RaiseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// Searches on a second thread, so that this one is free to watch and to stop it.
pub(super) fn search(problem: &Problem, mut control: Control<'_>) -> Result<(Ending, Counters), Error> {
    let (halt, (sender, receiver)) =
        (Halt::new(Default::default(), problem.settings.deadline(control.started)), channel::bounded(1));
    let mut stop = due_stop(problem, &control).inspect(|_| halt.raise());
    let (outcome, counters) = thread::scope(|scope| {
        let (game, settings, its_halt) = (&problem.centred, &problem.settings, halt.clone());
        let work = move || drop(sender.send(mixed::solve(game, settings, its_halt)));
        let failed = |error| Error::Failed(format!("cannot start a thread: {error}"));
        let searcher = thread::Builder::new().spawn_scoped(scope, work).map_err(failed)?;
        let _guard = RaiseOnDrop(&halt);
        loop {
            match receiver.recv_timeout(PULSE) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => report(&mut control),
                Err(RecvTimeoutError::Disconnected) => {
                    drop(searcher.join());
                    return Err(Error::Failed("the search for a mixed equilibrium panicked".to_owned()));
                }
            }
            stop = stop.take().or_else(|| due_stop(problem, &control)).inspect(|_| halt.raise());
        }
    })?;
    let ending = match outcome {
        Outcome::Found(equilibrium) => Ending::Found(equilibrium),
        Outcome::Infeasible => Ending::Infeasible,
        Outcome::NodeLimit => Ending::Stopped(StopReason::NodeLimit),
        Outcome::Failed(trouble @ Trouble::Unavailable(_)) => return Err(trouble.into()),
        Outcome::Failed(trouble) => Ending::Stopped(
            stop.or_else(|| due_stop(problem, &control)).unwrap_or(StopReason::Unresolved(trouble.to_string())),
        ),
    };
    Ok((ending, counters))
}

fn report(control: &mut Control<'_>) {
    let seconds = control.started.elapsed().as_secs_f64();
    if let Some(watch) = &mut control.watch {
        watch(&Snapshot { seconds, busy_workers: 1, ..Snapshot::default() });
    }
}

fn due_stop(problem: &Problem, control: &Control<'_>) -> Option<StopReason> {
    if control.cancel.load(Ordering::Relaxed) {
        Some(StopReason::Cancelled)
    } else if problem.settings.time_limit.is_some_and(|limit| control.started.elapsed().as_secs_f64() >= limit) {
        Some(StopReason::TimeLimit)
    } else {
        parallel::memory::exceeds(problem.settings.memory_limit).then_some(StopReason::MemoryLimit)
    }
}
