//! The master's dealings with the world, the same on every runtime: limits, checkpoints and the certificate.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use super::checkpoint::{self, CheckpointWriter, State};
use super::master::Master;
use super::proof::Proof;
use super::protocol::{Action, Event};
use super::reserve::Reserve;
use super::{Conclusion, Control, RunError, Snapshot, Stop, memory};
use crate::equilibrium::Problem;
use crate::response::Equilibrium;

/// The seconds between two snapshots for the caller.
const WATCH_INTERVAL: f64 = 0.1;
/// If the workers have not all reported this long after a stop, their leases are saved as they were granted:
/// Open MPI 5 kills its ranks a quarter of a second after SIGTERM.
const PATIENCE: f64 = 0.05;
/// The longest wait for groups to list their open nodes. Without the lists, a resumed run repeats more of the search.
const LONGEST_AUDIT: f64 = 5.0;
/// A stopped run waits for nobody if the memory has passed its limit by one part in this many.
const MEMORY_MARGIN: u64 = 50;

/// Whether a checkpoint was written, and the seconds that it took.
type Saved = (Result<(), String>, f64);

pub(super) struct Supervisor {
    master: Master,
    problem: Arc<Problem>,
    started: Instant,
    cancel: Arc<AtomicBool>,
    writer: Option<Arc<CheckpointWriter>>,
    /// The thread that writes a checkpoint while the search goes on.
    saving: Option<JoinHandle<Saved>>,
    proof: Option<Proof>,
    reserve: Reserve,
    mishaps: Vec<String>,
    next_save: f64,
    /// When the run began to end.
    stopped: Option<f64>,
    next_watch: f64,
    /// How many equilibria the caller has been given.
    handed_over: usize,
    master_seconds: f64,
    checkpoint_seconds: f64,
}

impl Supervisor {
    pub(super) fn open(problem: Arc<Problem>, widths: &[usize], control: &Control<'_>) -> Result<Supervisor, RunError> {
        let settings = &problem.settings;
        if settings.memory_limit.is_some() && memory::resident_mib().is_none() {
            return Err(RunError::Refused(
                "`memory_limit` needs /proc/self/status, which this system lacks".to_owned(),
            ));
        }
        let writer = settings.checkpoint.as_deref().map(|path| CheckpointWriter::new(path, &problem));
        let writer = writer.transpose().map_err(RunError::Refused)?;
        let start = checkpoint::starting_point(&problem).map_err(RunError::Refused)?;
        let proof = settings.certificate.as_deref().map(|path| Proof::open(path, &problem, start.certified));
        Ok(Supervisor {
            reserve: Reserve::new(control.rehearsal.clone(), settings, control.started.elapsed().as_secs_f64()),
            master: Master::new(problem.clone(), widths, start),
            started: control.started,
            cancel: control.cancel.clone(),
            writer: writer.map(Arc::new),
            saving: None,
            proof: proof.transpose().map_err(RunError::Refused)?,
            mishaps: Vec::new(),
            next_save: settings.checkpoint_interval,
            stopped: None,
            next_watch: WATCH_INTERVAL,
            handed_over: 0,
            master_seconds: 0.0,
            checkpoint_seconds: 0.0,
            problem,
        })
    }

    pub(super) fn master(&self) -> &Master {
        &self.master
    }

    /// The wall time since the run began.
    pub(super) fn elapsed(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Steps the master at the time `now` of the runtime's clock. Limits and checkpoints go by the wall clock.
    /// Proofs are written here, so the runtime passes over them.
    pub(super) fn step(&mut self, now: f64, event: Event) -> Vec<Action> {
        let (entered, was_ending) = (self.elapsed(), self.master.is_ending());
        let is_tick = matches!(event, Event::Tick);
        let stop = if was_ending { None } else { self.limit_met(entered, is_tick) };
        let mut actions = stop.map_or_else(Vec::new, |stop| self.master.step(now, Event::Stop(stop)));
        actions.append(&mut self.master.step(now, event));
        for action in &actions {
            if let (Action::Proof(records), Some(proof)) = (action, &mut self.proof) {
                proof.append(records);
            }
        }
        self.master_seconds += self.elapsed() - entered;
        if self.master.is_ending() && !was_ending {
            (self.next_save, self.stopped) = (entered + PATIENCE, Some(entered));
        }
        if is_tick && self.writer.is_some() {
            actions.append(&mut self.save_if_due(now, entered));
        }
        actions
    }

    /// The master waits only until it has listed pointers to its state. Another thread encodes and writes that.
    fn save_if_due(&mut self, now: f64, elapsed: f64) -> Vec<Action> {
        if self.saving.as_ref().is_some_and(JoinHandle::is_finished) {
            self.await_save();
        }
        if self.saving.is_some() || elapsed < self.next_save {
            return Vec::new();
        }
        let is_waiting = !self.master.is_exact() && self.stopped.is_none() && elapsed < self.next_save + LONGEST_AUDIT;
        if !is_waiting {
            self.next_save = elapsed + self.problem.settings.checkpoint_interval;
            match thread::Builder::new().name("checkpoint".to_owned()).spawn(self.prepare_save()) {
                Ok(thread) => self.saving = Some(thread),
                Err(error) => self.note_failure(&format!("cannot start to write the checkpoint: {error}")),
            }
        }
        self.master.step(now, Event::Audit(is_waiting))
    }

    fn await_save(&mut self) {
        let Some(thread) = self.saving.take() else { return };
        let (saved, seconds) = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.checkpoint_seconds += seconds;
        if self.stopped.is_none() {
            self.next_save = self.elapsed() + self.problem.settings.checkpoint_interval;
        }
        saved.unwrap_or_else(|reason| self.note_failure(&reason));
    }

    fn note_failure(&mut self, reason: &str) {
        tracing::warn!("{reason}; the search goes on, and the last checkpoint stays");
        self.mishaps = vec![format!("{reason}, after {:.0} s; the checkpoint before it was kept", self.elapsed())];
    }

    /// Whether the run is ending, and must not wait any longer for the leases that are still out. `grace` is the seconds
    /// that workers get.
    pub(super) fn has_waited_enough(&self, grace: f64) -> bool {
        let grace = if self.writer.is_none() || self.master.is_exact() { grace } else { LONGEST_AUDIT };
        let hard_limit = self.problem.settings.memory_limit.map(|limit| limit.saturating_add(limit / MEMORY_MARGIN));
        self.stopped.is_some_and(|stopped| self.elapsed() >= stopped + grace || memory::exceeds(hard_limit))
    }

    /// The limits count what the list of equilibria will need after the search.
    fn limit_met(&mut self, elapsed: f64, is_tick: bool) -> Option<Stop> {
        let list = self.master.findings().listed();
        if is_tick {
            self.reserve.observe(list);
        }
        if self.cancel.load(Ordering::Relaxed) {
            Some(Stop::Cancelled)
        } else if self.reserve.time_limit(list.len()).is_some_and(|limit| elapsed >= limit) {
            Some(Stop::TimeLimit)
        } else {
            (is_tick && memory::exceeds(self.reserve.memory_limit(list.len()))).then_some(Stop::MemoryLimit)
        }
    }

    /// Takes a share in the state, and returns the work that puts it on the disk: the certificate first, which it refers to.
    fn prepare_save(&mut self) -> impl FnOnce() -> Saved + Send + use<> {
        let (started, writer, state) = (Instant::now(), self.writer.clone(), self.master.state());
        let flushed = self.proof.as_mut().map(Proof::flush);
        move || {
            let certified = flushed.map(|flushed| flushed?.sync()).transpose();
            let save = |certified| writer.map_or(Ok(()), |writer| writer.save(&State { certified, ..state }));
            (certified.and_then(save), started.elapsed().as_secs_f64())
        }
    }

    /// A snapshot, if it is time for the next.
    pub(super) fn due_snapshot(&mut self) -> Option<Snapshot> {
        let seconds = self.elapsed();
        (seconds >= self.next_watch).then(|| {
            self.next_watch = seconds + WATCH_INTERVAL;
            Snapshot { seconds, ..self.master.snapshot() }
        })
    }

    /// The equilibria that have been kept since the last call.
    pub(super) fn news(&mut self) -> Vec<Equilibrium> {
        let news = self.master.findings().kept_after(self.handed_over);
        self.handed_over += news.len();
        news
    }

    /// Also a finished search is saved, so that a job that is run again gives its answer at once.
    pub(super) fn conclude(mut self) -> Result<Conclusion, RunError> {
        self.await_save();
        if self.writer.is_some() {
            let (saved, seconds) = self.prepare_save()();
            self.checkpoint_seconds += seconds;
            saved.unwrap_or_else(|reason| self.mishaps = vec![reason]);
        }
        self.mishaps.extend(self.proof.and_then(|proof| proof.finish().err()));
        self.mishaps.dedup();
        let mut conclusion = self.master.conclude()?;
        conclusion.mishaps = self.mishaps;
        conclusion.traffic.master_seconds = self.master_seconds;
        conclusion.traffic.checkpoint_seconds = self.checkpoint_seconds;
        Ok(conclusion)
    }
}
