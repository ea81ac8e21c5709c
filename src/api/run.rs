//! A solve that can be watched and cancelled.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::delivery::{self, Delivery};
use super::start::{self, NamedValues};
use super::{Equilibrium, Error, Solution, drawn, explanation, price_bounds};
use crate::equilibrium::Problem;
use crate::game::{Game, Question, Settings};
use crate::parallel::{self, Activity, Conclusion, Control, RunError, Snapshot};
use crate::response;

type Watcher<'a> = Box<dyn FnMut(&Progress) + 'a>;
type Listener<'a> = Box<dyn FnMut(&Equilibrium) + 'a>;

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
    listener: Option<Listener<'a>>,
    start: Option<NamedValues>,
    delivery: Option<Delivery>,
}

impl<'a> Run<'a> {
    /// Prepares to answer the settings' question. Pass an `Arc<Game>` to use one game for many runs.
    pub fn new(game: impl Into<Arc<Game>>, settings: Settings) -> Run<'a> {
        Run {
            game: game.into(),
            settings,
            started: None,
            cancel: Arc::default(),
            watcher: None,
            listener: None,
            start: None,
            delivery: None,
        }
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

    /// Calls the listener with each equilibrium soon after it is verified, on the thread that calls `solve`. A listing
    /// hands over each of the solution's equilibria once, and waits for the listener. With continuous variables it may
    /// also hand over some that an exact point or a continuum later replaces, and only the solution marks every
    /// continuum. A ranking hands over each that improves on the last, so the final one is the answer; for the closest,
    /// these are equilibria within their own regrets. Mixed and correlated equilibria are handed over at the end.
    pub fn on_equilibrium(self, listener: impl FnMut(&Equilibrium) + 'a) -> Run<'a> {
        Run { listener: Some(Box::new(listener)), ..self }
    }

    /// Tries these values first, in place of [`Settings::start`]. They are a hint and never change what is true: unknown
    /// names are passed over, values are rounded into their bounds, and a variable left out starts nearest to zero.
    pub fn start_from<Name: Into<String>>(self, values: impl IntoIterator<Item = (Name, f64)>) -> Run<'a> {
        Run { start: Some(values.into_iter().map(|(name, value)| (name.into(), value)).collect()), ..self }
    }

    /// Leaves time within the limit for writing the solution in this way.
    pub(crate) fn delivered_by(self, delivery: Delivery) -> Run<'a> {
        Run { delivery: Some(delivery), ..self }
    }

    /// Searches until the question is settled, a limit is reached or the run is cancelled. Only the first makes the
    /// solution [complete](Solution::is_complete); none of them is an error. A worker that is inside a solver which
    /// cannot be interrupted is not waited for: its thread ends when that solver returns.
    pub fn solve(self) -> Result<Solution, Error> {
        self.solve_on(parallel::run)
    }

    /// As `solve`, with the tree searched by the given runtime.
    pub(crate) fn solve_on(
        mut self,
        runtime: impl FnOnce(Arc<Problem>, Control<'_>) -> Result<Conclusion, RunError>,
    ) -> Result<Solution, Error> {
        let started = self.started.unwrap_or_else(Instant::now);

        let hint = self.start.map(Ok).or_else(|| self.settings.start.as_deref().map(start::read)).transpose()?;
        let as_read = self.game.restated(&self.settings)?.map_or(self.game, Arc::new);
        let game = as_read.led().map_or_else(|| as_read.clone(), Arc::new);
        let problem = Problem::new(game, self.settings).map_err(Error::Settings)?;
        let question = problem.settings.question;
        let start = hint.as_ref().and_then(|hint| start::profile(&problem.stated, hint));
        let problem = Arc::new(problem.starting_at(start));
        let mut relay =
            self.watcher.map(|mut watcher| move |snapshot: &Snapshot| watcher(&Progress::new(snapshot, question)));
        let watch = relay.as_mut().map(|relay| relay as &mut dyn FnMut(&Snapshot));
        let cancel = self.cancel.clone();
        let mut solution = if problem.settings.drawing().is_some() {
            let solution = drawn::solve(&problem, Control { watch, ..Control::new(started, cancel) }, runtime)?;
            self.listener.iter_mut().for_each(|listener| solution.equilibria().iter().for_each(listener));
            solution
        } else {
            let mut relay = self.listener.map(|mut listener| {
                let problem = &problem;
                move |found: &response::Equilibrium| listener(&Equilibrium::verified(problem, found))
            });
            let found = relay.as_mut().map(|relay| relay as &mut dyn FnMut(&response::Equilibrium));
            let watch = watch.map(|watch| watch as &mut dyn FnMut(&Snapshot));
            let rehearsal = Some(delivery::rehearsal(problem.clone(), self.delivery));
            let conclusion =
                parallel::answer(problem.clone(), Control { started, cancel, watch, found, rehearsal }, runtime)?;
            Solution::of_tree(&problem, conclusion, started)
        };
        if hint.is_some() && problem.start.is_none() {
            solution.warnings.push("the start has a value for no variable of this game, so it was not used".to_owned());
        }
        price_bounds::qualify(&mut solution, &problem);
        explanation::add(&mut solution, &problem, &self.cancel, started);
        solution.with_leader = as_read.leader().map(|_| as_read);
        Ok(solution)
    }
}

impl Game {
    /// The game that the search gets: restated, and led if it has a leader. `None` if that is this game.
    pub(super) fn posed(&self, settings: &Settings) -> Result<Option<Game>, Error> {
        let restated = self.restated(settings)?;
        Ok(restated.as_ref().unwrap_or(self).led().or(restated))
    }

    /// The game with the settings' definitions, score and filters; `None` if they leave it as it is.
    fn restated(&self, settings: &Settings) -> Result<Option<Game>, Error> {
        settings.validate().map_err(Error::Settings)?;
        self.leader_refusal(settings).map_or(Ok(()), |reason| Err(Error::Settings(reason)))?;
        Ok(crate::formats::posed(self, settings)?)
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
    /// For the best, worst or closest equilibrium: the welfare, score, ε or α of the one in hand.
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
        Question::Worst | Question::ClosestAbsolute | Question::ClosestRelative | Question::ClosestTotal => Some(score),
        Question::Any | Question::All | Question::Mixed | Question::Correlated | Question::Leader => None,
    }
}
