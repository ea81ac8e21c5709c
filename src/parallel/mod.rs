//! The masters, the workers and the runtimes that connect them.

mod admission;
#[cfg(feature = "mpi")]
mod aside;
mod checkpoint;
mod codec;
mod collector;
mod cut_store;
mod equilibrium_list;
mod findings;
mod lease_table;
mod lesson_log;
mod master;
pub(crate) mod memory;
mod open_tree;
mod orbits;
mod pacing;
mod parts;
mod pool;
mod proof;
mod protocol;
mod ramp_up;
mod reserve;
mod roster;
mod runtime;
mod scheduler;
mod shape;
mod submaster;
mod supervisor;
#[cfg(test)]
mod tests;
mod travel;
mod worker;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

pub(crate) use reserve::{Footprint, Rehearsal};
#[cfg(feature = "mpi")]
pub(crate) use runtime::mpi::{World, gather};
pub(crate) use runtime::replay::Recording;
pub(crate) use runtime::simulated::simulate;

use crate::equilibrium::Problem;
use crate::game::{Counters, Question, Settings};
use crate::response::{Equilibrium, Nearest};

/// How the caller watches and stops a run.
pub(crate) struct Control<'a> {
    /// The time limit counts from here.
    pub(crate) started: Instant,
    /// Raised by the caller to stop the run. The run never writes to it.
    pub(crate) cancel: Arc<AtomicBool>,
    /// Called on the calling thread, a few times a second.
    pub(crate) watch: Option<&'a mut dyn FnMut(&Snapshot)>,
    /// Called on the calling thread with each equilibrium that the master keeps.
    pub(crate) found: Option<&'a mut dyn FnMut(&Equilibrium)>,
    /// With this, the limits leave room for what the caller does with a long list of equilibria.
    pub(crate) rehearsal: Option<Rehearsal>,
}

impl Control<'_> {
    /// For a run that nobody watches.
    pub(crate) fn new(started: Instant, cancel: Arc<AtomicBool>) -> Self {
        Control { started, cancel, watch: None, found: None, rehearsal: None }
    }

    /// `news` is asked only if someone listens, and has returned before the listener is called.
    fn hand_over(&mut self, news: impl FnOnce() -> Vec<Equilibrium>) {
        if let Some(found) = &mut self.found {
            news().iter().for_each(found);
        }
    }
}

/// The state of a run in progress.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Snapshot {
    pub(crate) seconds: f64,
    pub(crate) counters: Counters,
    pub(crate) open_nodes: usize,
    pub(crate) equilibria: usize,
    /// The best score so far, and the lowest bound of what is open.
    pub(crate) incumbent: f64,
    pub(crate) bound: f64,
    pub(crate) busy_workers: usize,
    /// While there is no equilibrium: the largest regret in the nearest profile.
    pub(crate) least_regret: Option<f64>,
    pub(crate) activity: Activity,
}

/// What a run is busy with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// Looking for an equilibrium outside the tree, as by best-response dynamics.
    #[default]
    Heuristics,
    /// Searching the tree of equilibria.
    Tree,
    /// Finding out whether a game with no equilibrium has a feasible profile.
    Feasibility,
    /// Maximizing welfare over all feasible profiles.
    Optimum,
}

/// Why a question is not settled.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Stop {
    TimeLimit,
    NodeLimit,
    MemoryLimit,
    EquilibriumLimit,
    Cancelled,
    /// Some nodes could be neither closed nor split; this is the first one's reason.
    Unresolved(String),
}

/// How the work was spread.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub(crate) struct Traffic {
    pub(crate) workers: usize,
    /// The most masters between a worker and the answer.
    pub(crate) master_levels: usize,
    pub(crate) leases: u64,
    pub(crate) messages: u64,
    pub(crate) bytes: u64,
    /// The share of the workers' time without a lease.
    pub(crate) idle_share: f64,
    /// The time until every worker had a lease.
    pub(crate) ramp_up_seconds: f64,
    /// The time that workers spent on leases, and that they spent without one during the ramp-up. Both add up over them.
    pub(crate) busy_seconds: f64,
    pub(crate) ramp_up_idle_seconds: f64,
    /// The working time of the busiest master.
    pub(crate) master_seconds: f64,
    pub(crate) checkpoint_seconds: f64,
}

#[derive(Debug)]
pub(crate) struct Conclusion {
    /// By rising score, and in a fixed order among equal scores. Only `Question::All` has more than one.
    pub(crate) equilibria: Vec<Equilibrium>,
    /// If there is none: the feasible profile of least regret that was met.
    pub(crate) nearest: Option<Nearest>,
    /// Whether any profile is feasible, if that is known.
    pub(crate) feasible: Option<bool>,
    /// `None` when the question is settled.
    pub(crate) stop: Option<Stop>,
    /// The tree that was searched last. Those before it are done.
    pub(crate) activity: Activity,
    /// No equilibrium has a lower score; for `closest`, the proved lower bound.
    pub(crate) score_bound: f64,
    /// The feasible profile of highest welfare, if it was asked for and proved.
    pub(crate) optimum: Option<Vec<f64>>,
    pub(crate) counters: Counters,
    pub(crate) traffic: Traffic,
    /// What went wrong beside the answer, such as a checkpoint or certificate that could not be written.
    pub(crate) mishaps: Vec<String>,
}

/// Why a run has no conclusion.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum RunError {
    /// The input's fault, such as a checkpoint of another game.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Failed(String),
}

/// The workers of this process.
fn threads_of(settings: &Settings) -> usize {
    settings.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// Searches the problem's tree on this process's threads.
pub(crate) fn run(problem: Arc<Problem>, control: Control<'_>) -> Result<Conclusion, RunError> {
    runtime::threads::run(problem, control)
}

/// What searches the tree of one problem. It may be used once.
pub(crate) type Runtime<'a> = Box<dyn FnOnce(Arc<Problem>, Control<'_>) -> Result<Conclusion, RunError> + 'a>;

/// Answers a question about pure equilibria. The runtime searches the game, or the largest of its independent parts.
pub(crate) fn answer(
    problem: Arc<Problem>,
    control: Control<'_>,
    runtime: impl FnOnce(Arc<Problem>, Control<'_>) -> Result<Conclusion, RunError>,
) -> Result<Conclusion, RunError> {
    match &problem.parts {
        Some(groups) => parts::run(&problem, &groups.lumped(), control, Box::new(runtime)),
        None => search_whole(problem, control, Box::new(runtime)),
    }
}

/// As `answer`, with one tree.
pub(crate) fn search_whole(
    problem: Arc<Problem>,
    control: Control<'_>,
    runtime: Runtime<'_>,
) -> Result<Conclusion, RunError> {
    let has_orbits = problem.settings.question == Question::All && !problem.symmetries.is_empty();
    if has_orbits { orbits::list(&problem, control, runtime) } else { runtime(problem, control) }
}
