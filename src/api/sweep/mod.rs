//! One game, solved for many values of its definitions.

mod answers;
mod compiled;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

pub use answers::Answers;
use answers::{Outcome, Rows};
use compiled::Compiled;
use crossbeam::channel::{self, RecvTimeoutError};

use super::{Error, Run, csv};
use crate::formats;
use crate::game::{Game, Question, STACK_BYTES, Settings};

/// A thread takes this many rows of a compiled game at once.
const COMPILED_ROWS: usize = 256;
/// How often the watcher is called.
const PULSE: Duration = Duration::from_millis(100);

/// Solves one game for each row of a table, whose columns replace some of the game's definitions.
///
/// ```
/// use nashcut::{Format, Game, Question, Settings, Sweep};
///
/// let game = Game::read("examples/entry.toml", Format::Native)?;
/// let mut settings = Settings::default();
/// settings.question = Question::All;
/// let answers = Sweep::new(game, settings, ["demand"]).solve(vec![0.5, 2.5, 4.5])?;
/// assert_eq!([0, 1, 2].map(|row| answers.count(row)), [1, 2, 1]);
/// # Ok::<(), nashcut::Error>(())
/// ```
#[must_use = "a sweep does nothing until `solve` is called"]
pub struct Sweep<'a> {
    plan: Plan,
    cancel: Arc<AtomicBool>,
    watcher: Option<Box<dyn FnMut(usize) + 'a>>,
}

/// What all rows share.
struct Plan {
    game: Arc<Game>,
    settings: Settings,
    parameters: Vec<String>,
}

impl<'a> Sweep<'a> {
    /// `parameters` are the names of the definitions. The settings' `threads` share out the rows, and their limits hold for
    /// each row.
    pub fn new(
        game: impl Into<Arc<Game>>,
        settings: Settings,
        parameters: impl IntoIterator<Item: Into<String>>,
    ) -> Sweep<'a> {
        let plan = Plan { game: game.into(), settings, parameters: parameters.into_iter().map(Into::into).collect() };
        Sweep { plan, cancel: Arc::default(), watcher: None }
    }

    /// Stops soon after any thread sets the flag. The rows that are left are then not complete.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Sweep<'a> {
        Sweep { cancel: flag, ..self }
    }

    /// Tells the watcher a few times a second how many rows are done, on the thread that calls `solve`.
    pub fn watch(self, watcher: impl FnMut(usize) + 'a) -> Sweep<'a> {
        Sweep { watcher: Some(Box::new(watcher)), ..self }
    }

    /// `values` holds the rows one after another. One that gives no valid game is [marked](Answers::error), and is no error.
    pub fn solve(mut self, values: Vec<f64>) -> Result<Answers, Error> {
        let (plan, cancel) = (&self.plan, &self.cancel);
        let columns = plan.columns(values.len())?;
        let compiled = Compiled::new(plan, &values);
        let batches: Vec<&[f64]> =
            values.chunks(plan.parameters.len() * if compiled.is_some() { COMPILED_ROWS } else { 1 }).collect();
        let (next, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let work = || {
            let mut solved = Vec::new();
            while let place = next.fetch_add(1, Ordering::Relaxed)
                && let Some(batch) = batches.get(place)
            {
                solved.push((place, plan.solve_batch(batch, compiled.as_ref(), cancel)));
                done.fetch_add(batch.len() / plan.parameters.len(), Ordering::Relaxed);
            }
            solved
        };
        let threads = plan.settings.threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
        let mut solved = thread::scope(|scope| {
            let (sender, reports) = channel::unbounded();
            for sender in vec![sender; threads.min(batches.len())] {
                let thread =
                    thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || sender.send(work()));
                thread.map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))?;
            }
            let mut solved = Vec::new();
            loop {
                match reports.recv_timeout(PULSE) {
                    Ok(batches) => solved.extend(batches),
                    Err(RecvTimeoutError::Timeout) => {
                        self.watcher.iter_mut().for_each(|watch| watch(done.load(Ordering::Relaxed)))
                    }
                    Err(RecvTimeoutError::Disconnected) => return Ok::<_, Error>(solved),
                }
            }
        })?;
        solved.sort_unstable_by_key(|(place, _)| *place);
        let mut rows = Rows::default();
        solved.into_iter().for_each(|(_, batch)| rows.append(batch));
        Ok(Answers::new(self.plan, columns, values, rows))
    }
}

impl Plan {
    /// Checks what does not depend on a row, and returns the names of an equilibrium's figures.
    fn columns(&self, values: usize) -> Result<Vec<String>, Error> {
        let (game, settings, names) = (&self.game, &self.settings, &self.parameters);
        let refuse = |reason: String| Err(Error::Settings(reason));
        if names.is_empty() || !values.is_multiple_of(names.len()) {
            return refuse("a sweep needs at least one definition, and a value for each in every row".to_owned());
        } else if settings.checkpoint.is_some() || settings.resume.is_some() || settings.certificate.is_some() {
            return refuse("a checkpoint or a certificate is of one game, so a sweep takes none".to_owned());
        }
        for (place, name) in names.iter().enumerate() {
            if names[..place].contains(name) {
                return refuse(format!("the definition `{name}` is given twice"));
            } else if !game.definition_names().any(|known| known == name) {
                let meant = formats::closest(name, game.definition_names()).map(|it| format!("; did you mean `{it}`?"));
                return refuse(format!("the game has no definition `{name}`{}", meant.unwrap_or_default()));
            }
        }
        let names: Vec<String> = csv::figure_names(game.posed(settings)?.as_ref().unwrap_or(game)).collect();
        Ok(names.into_iter().chain(self.measure().map(str::to_owned)).collect())
    }

    /// The name of what the question ranks by, unless that is welfare or nothing. It is the last of the figures.
    fn measure(&self) -> Option<&'static str> {
        match self.settings.question {
            Question::ClosestAbsolute => Some("epsilon"),
            Question::ClosestRelative => Some("alpha"),
            Question::ClosestTotal => Some("total_regret"),
            _ => (self.settings.maximize.is_some() || self.settings.minimize.is_some() || self.game.leader().is_some())
                .then_some("score"),
        }
    }

    /// The settings of one row's solve.
    fn settings_at(&self, row: &[f64]) -> Result<Settings, Error> {
        let mut settings = Settings { threads: Some(1), ..self.settings.clone() };
        for (name, value) in self.parameters.iter().zip(row) {
            if !value.is_finite() {
                return Err(Error::Input(format!("the value of `{name}` is no finite number")));
            }
            settings.define.push(format!("{name}={value}"));
        }
        Ok(settings)
    }

    fn solve_batch(&self, batch: &[f64], compiled: Option<&Compiled>, cancel: &Arc<AtomicBool>) -> Rows {
        let (mut rows, mut lister) = (Rows::default(), compiled.map(Compiled::lister));
        for row in batch.chunks(self.parameters.len()) {
            if cancel.load(Ordering::Relaxed) {
                rows.push(Outcome::Cancelled);
            } else if lister.as_mut().is_some_and(|lister| lister.list(row, &mut rows.figures)) {
                rows.push(Outcome::Listed);
            } else {
                let solve = |settings| Run::new(self.game.clone(), settings).cancel_on(cancel.clone()).solve();
                let solution = self.settings_at(row).and_then(solve);
                for (solution, equilibrium) in
                    solution.iter().flat_map(|it| it.equilibria().iter().map(move |one| (it, one)))
                {
                    let measure = match self.settings.question {
                        Question::ClosestAbsolute => solution.epsilon(),
                        Question::ClosestRelative => solution.alpha(),
                        _ => solution.total_regret().or(equilibrium.score()),
                    };
                    rows.figures.extend(csv::figures(equilibrium).chain(measure));
                }
                rows.push(
                    solution.map_or_else(
                        |error| Outcome::Invalid(error.to_string().into()),
                        |it| Outcome::Solved(it.into()),
                    ),
                );
            }
        }
        rows
    }
}
