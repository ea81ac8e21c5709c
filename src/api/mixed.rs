//! The search for a mixed equilibrium, which uses no tree and so none of the runtimes.
//!
//! Workers race from different starts, and the first answer stops the others. The calling thread only watches.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};

use super::{Error, StopReason};
use crate::equilibrium::Problem;
use crate::game::{Counters, Halt, STACK_BYTES, Trouble, fault};
use crate::parallel::{self, Control, Snapshot};
use crate::response::mixed::{self, MixedEquilibrium, Stop};

/// A search that ends sooner than this is not worth a second worker.
const SOLO: Duration = Duration::from_millis(2);

/// How often the calling thread reports progress and looks at the limits.
pub(super) const PULSE: Duration = Duration::from_millis(50);

/// A worker that has not reported this long after a stop ends by itself when its solver returns.
const GRACE: Duration = Duration::from_millis(500);

pub(super) enum Ending {
    Found(MixedEquilibrium),
    Infeasible,
    Stopped(StopReason),
}

/// What a search took.
#[derive(Default)]
pub(super) struct Work {
    pub(super) counters: Counters,
    /// The workers that were started.
    pub(super) workers: usize,
}

type Outcome = Result<MixedEquilibrium, Stop>;
type Report = (Outcome, Counters);

struct Race<'a> {
    problem: &'a Arc<Problem>,
    halt: Halt,
    paths: Arc<AtomicU64>,
    work: Work,
    /// Those of the workers that have ended, in that order.
    outcomes: Vec<Outcome>,
    /// The limit or the cancellation that stopped the workers.
    stop: Option<StopReason>,
}

/// Ends the workers also when the watcher panics.
impl Drop for Race<'_> {
    fn drop(&mut self) {
        self.halt.raise();
    }
}

pub(super) fn search(problem: &Arc<Problem>, control: &mut Control<'_>) -> Result<(Ending, Work), Error> {
    let halt = Halt::new(Arc::default(), problem.settings.deadline(control.started));
    let mut race =
        Race { problem, halt, paths: Arc::default(), work: Work::default(), outcomes: Vec::new(), stop: None };
    race.poll_limits(control);
    let (sender, reports) = channel::unbounded();
    race.start_worker(sender.clone()).map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))?;
    if !problem.settings.eager_workers {
        reports.recv_timeout(SOLO).into_iter().for_each(|report| race.hear(report));
    }
    race.start_others(sender, &reports, control);
    race.watch(&reports, control);
    race.poll_limits(control);
    race.work.counters.nodes = race.paths.load(Ordering::Relaxed);
    Ok((race.conclude()?, std::mem::take(&mut race.work)))
}

impl Race<'_> {
    fn start_worker(&mut self, sender: Sender<Report>) -> std::io::Result<()> {
        let (problem, paths, halt) = (self.problem.clone(), self.paths.clone(), self.halt.clone());
        let worker = self.work.workers;
        let work = move || drop(sender.send(mixed::solve(&problem.centred, &problem.settings, worker, &paths, halt)));
        let thread = thread::Builder::new().name(format!("worker {worker}")).stack_size(STACK_BYTES);
        thread.spawn(fault::inheriting(work))?;
        self.work.workers += 1;
        Ok(())
    }

    fn start_others(&mut self, sender: Sender<Report>, reports: &Receiver<Report>, control: &Control<'_>) {
        let settings = &self.problem.settings;
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        let threads = if self.halt.is_raised() { 1 } else { settings.threads.unwrap_or_else(cores) };
        while self.work.workers < threads && !self.halt.is_raised() {
            if let Err(error) = self.start_worker(sender.clone()) {
                tracing::warn!("worker {} cannot start, and the others carry on: {error}", self.work.workers);
                break;
            }
            if !settings.eager_workers {
                reports.try_iter().for_each(|report| self.hear(report));
            }
            self.poll_limits(control);
        }
    }

    /// Waits until all workers have ended, or for a short while once they have been told to.
    fn watch(&mut self, reports: &Receiver<Report>, control: &mut Control<'_>) {
        let mut halted: Option<Instant> = None;
        while self.outcomes.len() < self.work.workers && halted.is_none_or(|since| since.elapsed() < GRACE) {
            match reports.recv_timeout(PULSE) {
                Ok(report) => self.hear(report),
                Err(RecvTimeoutError::Timeout) => self.show_progress(control),
                Err(RecvTimeoutError::Disconnected) => break,
            }
            self.poll_limits(control);
            halted = halted.or_else(|| self.halt.is_raised().then(Instant::now));
        }
    }

    fn hear(&mut self, (outcome, counters): Report) {
        if is_final(&outcome) {
            self.halt.raise();
        }
        self.work.counters += counters;
        self.outcomes.push(outcome);
    }

    fn show_progress(&self, control: &mut Control<'_>) {
        let seconds = control.started.elapsed().as_secs_f64();
        let counters = Counters { nodes: self.paths.load(Ordering::Relaxed), ..self.work.counters };
        let busy_workers = self.work.workers - self.outcomes.len();
        if let Some(watch) = &mut control.watch {
            watch(&Snapshot { seconds, counters, busy_workers, ..Snapshot::default() });
        }
    }

    fn poll_limits(&mut self, control: &Control<'_>) {
        self.stop = self.stop.take().or_else(|| due_stop(self.problem, control)).inspect(|_| self.halt.raise());
    }

    /// An answer counts before a limit, and a limit before a worker's trouble.
    fn conclude(&mut self) -> Result<Ending, Error> {
        let rank = |outcome: &Outcome| (outcome.is_err(), !is_final(outcome), *outcome != Err(Stop::NodeLimit));
        Ok(match (self.outcomes.drain(..).min_by_key(rank), self.stop.take()) {
            (Some(Ok(equilibrium)), _) => Ending::Found(equilibrium),
            (Some(Err(Stop::Infeasible)), _) => Ending::Infeasible,
            (Some(Err(Stop::Failed(trouble @ Trouble::Unavailable(_)))), _) => return Err(trouble.into()),
            (_, Some(reason)) => Ending::Stopped(reason),
            (Some(Err(Stop::NodeLimit)), None) => Ending::Stopped(StopReason::NodeLimit),
            (Some(Err(Stop::Failed(trouble))), None) => Ending::Stopped(StopReason::Unresolved(trouble.to_string())),
            (None, None) => return Err(Error::Failed("the search for a mixed equilibrium panicked".to_owned())),
        })
    }
}

/// Whether no other worker can do better.
fn is_final(outcome: &Outcome) -> bool {
    matches!(outcome, Ok(_) | Err(Stop::Infeasible | Stop::Failed(Trouble::Unavailable(_))))
}

pub(super) fn due_stop(problem: &Problem, control: &Control<'_>) -> Option<StopReason> {
    if control.cancel.load(Ordering::Relaxed) {
        Some(StopReason::Cancelled)
    } else if problem.settings.time_limit.is_some_and(|limit| control.started.elapsed().as_secs_f64() >= limit) {
        Some(StopReason::TimeLimit)
    } else {
        parallel::memory::exceeds(problem.settings.memory_limit).then_some(StopReason::MemoryLimit)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;

    use crate::api::{Run, Status, StopReason};
    use crate::game::{Question, Settings};
    use crate::generate::{Family, Recipe};

    /// A game with no pure equilibrium.
    fn run(threads: usize, node_limit: Option<u64>) -> Run<'static> {
        let game = Recipe::plain(Family::CriticalNode, 2, 40).generate().unwrap();
        let settings = Settings {
            question: Question::Mixed,
            threads: Some(threads),
            eager_workers: true,
            node_limit,
            ..Settings::default()
        };
        Run::new(game, settings)
    }

    #[test]
    fn racing_workers_give_one_equilibrium_and_are_counted() {
        for threads in [1, 3] {
            let solution = run(threads, None).solve().unwrap();
            assert_eq!((solution.status(), solution.equilibria().len()), (Status::Equilibrium, 1));
            assert_eq!(solution.stats().workers(), threads);
        }
    }

    #[test]
    fn the_node_limit_holds_for_all_workers_together() {
        let solution = run(3, Some(2)).solve().unwrap();
        assert_eq!((solution.stop_reason(), solution.stats().nodes()), (Some(&StopReason::NodeLimit), 2));
    }

    #[test]
    fn a_cancelled_race_says_so() {
        let solution = run(3, None).cancel_on(Arc::new(AtomicBool::new(true))).solve().unwrap();
        assert_eq!((solution.status(), solution.stop_reason()), (Status::Unknown, Some(&StopReason::Cancelled)));
    }
}
