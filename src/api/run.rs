//! A solve that can be watched and cancelled.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::{Error, Solution, mixed};
use crate::game::{Game, Question, Settings};
use crate::parallel::{self, Activity, Conclusion, Control, RunError, Snapshot};
use crate::search::Problem;

type Watcher<'a> = Box<dyn FnMut(&Progress) + 'a>;

/// A solve that can be watched and cancelled.
///
/// ```
/// use std::sync::Arc;
/// use std::sync::atomic::{AtomicBool, Ordering};
/// use nashcut::{Format, Game, Run, Settings};
///
/// let game = Game::read("examples/market.toml", Format::Native)?;
/// let enough = Arc::new(AtomicBool::new(false));
/// let solution = Run::new(game, Settings::default())
///     .cancel_on(enough.clone())
///     .watch(|progress| enough.store(progress.open_nodes > 1_000_000, Ordering::Relaxed))
///     .solve()?;
/// assert!(solution.is_complete());
/// # Ok::<(), nashcut::Error>(())
/// ```
#[must_use = "a run does nothing until `solve` is called"]
pub struct Run<'a> {
    game: Arc<Game>,
    settings: Settings,
    started: Option<Instant>,
    cancel: Arc<AtomicBool>,
    watcher: Option<Watcher<'a>>,
}

impl<'a> Run<'a> {
    /// Prepares to answer the settings' question. Pass an `Arc<Game>` to use one game for many runs.
    pub fn new(game: impl Into<Arc<Game>>, settings: Settings) -> Run<'a> {
        Run { game: game.into(), settings, started: None, cancel: Arc::default(), watcher: None }
    }

    /// Counts the time limit and the reported seconds from this instant, not from the call of `solve`.
    pub fn started_at(self, started: Instant) -> Run<'a> {
        Run { started: Some(started), ..self }
    }

    /// Stops the run, with what it has found, soon after any thread sets the flag.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Run<'a> {
        Run { cancel: flag, ..self }
    }

    /// Calls the watcher a few times a second, on the thread that calls `solve`. A short run may never call it.
    pub fn watch(self, watcher: impl FnMut(&Progress) + 'a) -> Run<'a> {
        Run { watcher: Some(Box::new(watcher)), ..self }
    }

    /// Searches until the question is settled, a limit is reached or the run is cancelled. Only the first makes the
    /// solution [complete](Solution::is_complete); none of them is an error. A worker that is inside a solver which
    /// cannot be interrupted is not waited for: its thread ends when that solver returns.
    pub fn solve(self) -> Result<Solution, Error> {
        self.solve_on(parallel::run)
    }

    /// As `solve`, with the tree searched by the given runtime.
    pub(crate) fn solve_on(
        self,
        runtime: impl FnOnce(Arc<Problem>, Control<'_>) -> Result<Conclusion, RunError>,
    ) -> Result<Solution, Error> {
        let started = self.started.unwrap_or_else(Instant::now);
        let question = self.settings.question;
        let problem = Arc::new(Problem::new(self.game, self.settings).map_err(Error::Settings)?);
        let mut relay =
            self.watcher.map(|mut watcher| move |snapshot: &Snapshot| watcher(&Progress::new(snapshot, question)));
        let watch = relay.as_mut().map(|relay| relay as &mut dyn FnMut(&Snapshot));
        let control = Control { started, cancel: self.cancel, watch };
        if question == Question::Mixed {
            let (ending, work) = mixed::search(&problem, control)?;
            return Ok(Solution::of_mixed(&problem, ending, work, started));
        }
        Ok(Solution::of_tree(&problem, runtime(problem.clone(), control)?, started))
    }
}

/// The state of a run in progress.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The wall time so far.
    pub seconds: f64,
    /// The nodes that have been searched.
    pub nodes: u64,
    /// The nodes that wait to be searched.
    pub open_nodes: usize,
    /// The equilibria in hand.
    pub equilibria: usize,
    /// The workers that hold a part of the tree.
    pub busy_workers: usize,
    /// For the best, worst or closest equilibrium: the welfare, ε or α of the one in hand.
    pub incumbent: Option<f64>,
    /// For the same questions: no equilibrium does better than this.
    pub bound: Option<f64>,
    /// While no equilibrium is in hand: the most that a player can gain in the [nearest](Solution::nearest) profile.
    pub least_regret: Option<f64>,
    /// What the run is busy with.
    pub activity: Activity,
}

impl Progress {
    fn new(snapshot: &Snapshot, question: Question) -> Progress {
        Progress {
            seconds: snapshot.seconds,
            nodes: snapshot.counters.nodes,
            open_nodes: snapshot.open_nodes,
            equilibria: snapshot.equilibria,
            busy_workers: snapshot.busy_workers,
            incumbent: measure(question, snapshot.incumbent),
            bound: measure(question, snapshot.bound),
            least_regret: snapshot.least_regret,
            activity: snapshot.activity,
        }
    }
}

/// The welfare, ε or α that a finite score stands for, if the question ranks equilibria.
pub(super) fn measure(question: Question, score: f64) -> Option<f64> {
    match question {
        _ if !score.is_finite() => None,
        Question::Best => Some(0.0 - score),
        Question::Worst | Question::ClosestAbsolute | Question::ClosestRelative => Some(score),
        Question::Any | Question::All | Question::Mixed => None,
    }
}
