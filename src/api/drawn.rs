//! Questions about mixed and correlated equilibria. Each starts from one mixed equilibrium.

use std::sync::Arc;
use std::time::Instant;

use super::mixed::{self, Ending};
use super::run::measure;
use super::{Equilibrium, Error, Solution, Stats, StopReason};
use crate::equilibrium::Problem;
use crate::game::{Allowance, Drawing, Halt, Question, Settings, Trouble, tolerance};
use crate::parallel::{Conclusion, Control, RunError, Snapshot, Traffic};
use crate::response::mixed::{Extension, MixedEquilibrium};
use crate::response::{Extent, Responder, correlated};

/// What is known so far.
pub(super) struct Findings {
    /// For a ranking, the best is first.
    pub(super) equilibria: Vec<Equilibrium>,
    pub(super) is_infeasible: bool,
    pub(super) stop: Option<StopReason>,
    /// For a ranking, no equilibrium ranks better.
    pub(super) bound: Option<f64>,
    pub(super) stats: Stats,
    /// What could not be written.
    pub(super) mishaps: Vec<String>,
}

pub(super) fn solve(
    problem: &Arc<Problem>,
    mut control: Control<'_>,
    runtime: impl FnOnce(Arc<Problem>, Control<'_>) -> Result<Conclusion, RunError>,
) -> Result<Solution, Error> {
    let (started, settings) = (control.started, &problem.settings);
    let is_extended = settings.drawing() == Some(Drawing::Mixed) && settings.question != Question::Mixed;
    let lists = is_extended.then(|| Extension::strategies(&problem.centred)).transpose().map_err(Error::Settings)?;
    let (ending, work) = mixed::search(problem, &mut control)?;
    let stats = Stats::new(started, work.counters, Traffic { workers: work.workers, ..Traffic::default() });
    let mut findings =
        Findings { equilibria: Vec::new(), is_infeasible: false, stop: None, bound: None, stats, mishaps: Vec::new() };
    match ending {
        Ending::Infeasible => findings.is_infeasible = true,
        Ending::Stopped(reason) => findings.stop = Some(reason),
        Ending::Found(first) => {
            let halt = Halt::new(control.cancel.clone(), settings.deadline(started));
            let limits = Control::new(started, control.cancel.clone());
            let outcome = match lists {
                Some(lists) => findings.extend(problem, (&first, lists), (control, &halt), runtime)?,
                None if settings.drawing() == Some(Drawing::Correlated) => {
                    findings.correlate(problem, &first, control, halt)
                }
                None => Equilibrium::mixed(problem, &first).map(|it| findings.equilibria.push(it)),
            };
            match outcome {
                Ok(()) => {}
                Err(trouble @ Trouble::Unavailable(_)) => return Err(trouble.into()),
                Err(trouble) => {
                    findings.stop =
                        mixed::due_stop(problem, &limits).or(Some(StopReason::Unresolved(trouble.to_string())))
                }
            }
        }
    }
    Ok(Solution::of_drawn(problem, findings, started))
}

impl Findings {
    fn correlate(
        &mut self,
        problem: &Problem,
        first: &MixedEquilibrium,
        mut control: Control<'_>,
        halt: Halt,
    ) -> Result<(), Trouble> {
        let (game, settings) = (&problem.centred, &problem.settings);
        let mut responder = Responder::new(game.clone(), settings, halt);
        let mut search = correlated::Search::new(game, settings, &mut responder);
        let (mut outcome, mut shown) = (search.start_from(first.supports()), Instant::now());
        while outcome.is_ok() && !search.is_settled() {
            let counters = &mut self.stats.counters;
            let is_spent = settings.node_limit.is_some_and(|limit| counters.nodes >= limit);
            self.stop = mixed::due_stop(problem, &control).or(is_spent.then_some(StopReason::NodeLimit));
            if self.stop.is_some() {
                break;
            }
            (outcome, counters.nodes) = (search.step(), counters.nodes + 1);
            if let Some(watch) = control.watch.as_mut().filter(|_| shown.elapsed() >= mixed::PULSE) {
                let (seconds, incumbent) =
                    (control.started.elapsed().as_secs_f64(), search.best.as_ref().map_or(f64::INFINITY, |it| it.0));
                let equilibria = usize::from(search.best.is_some());
                watch(&Snapshot {
                    seconds,
                    counters: *counters,
                    busy_workers: 1,
                    equilibria,
                    incumbent,
                    bound: search.bound,
                    ..Snapshot::default()
                });
                shown = Instant::now();
            }
        }
        self.bound = measure(settings.question, search.bound);
        self.equilibria.extend(search.best.map(|(_, best)| Equilibrium::correlated(problem, &best)));
        self.stats.counters += responder.take_counters();
        outcome
    }

    /// Ranks or lists the mixed equilibria by a tree on the extended game.
    fn extend(
        &mut self,
        problem: &Problem,
        (first, lists): (&MixedEquilibrium, Vec<Vec<Vec<f64>>>),
        (control, halt): (Control<'_>, &Halt),
        runtime: impl FnOnce(Arc<Problem>, Control<'_>) -> Result<Conclusion, RunError>,
    ) -> Result<Result<(), Trouble>, Error> {
        let pose = || {
            self.equilibria.push(Equilibrium::mixed(problem, first)?);
            let (extension, game) = Extension::new(&problem.centred, lists, problem.settings.gap > 0.0, halt)?;
            let start = extension.profile(&problem.centred, first.supports())?;
            let settings = Settings { mixed: false, maximize: None, minimize: None, ..problem.settings.clone() };
            let extended = Problem::new(Arc::new(game), settings).map_err(Trouble::Numerical)?;
            Ok((extension, Arc::new(extended.starting_at(Some(start)))))
        };
        let (extension, extended) = match pose() {
            Ok(posed) => posed,
            Err(trouble) => return Ok(Err(trouble)),
        };
        let (started, conclusion) = (control.started, runtime(extended.clone(), control)?);
        self.stats.counters += conclusion.counters;
        self.stats = Stats::new(started, self.stats.counters, conclusion.traffic);
        (self.stop, self.mishaps) = (conclusion.stop.map(StopReason::from), conclusion.mishaps);
        self.bound = measure(problem.settings.question, conclusion.score_bound).map(|bound| bound + extension.offset);
        // The lists are short, so this check may run past the limits.
        let mut responder = Responder::new(problem.centred.clone(), &problem.settings, Halt::default());
        let mut take = |found: &crate::response::Equilibrium| {
            let supports = extension.supports(&extended.stated_profile(found.profile()));
            let imprecise =
                |_| Trouble::Numerical("the probabilities of a mixed equilibrium are not precise enough".to_owned());
            let verified = MixedEquilibrium::verify(&mut responder, supports, Allowance::NONE)?.map_err(imprecise)?;
            Ok(Equilibrium::mixed(problem, &verified)?.of_continuum(found.extent == Extent::Continuum))
        };
        let found: Result<Vec<Equilibrium>, Trouble> = conclusion.equilibria.iter().map(&mut take).collect();
        Ok(found.and_then(|found| self.merge(found, problem.settings.question)))
    }

    /// Puts what the tree has found beside the first equilibrium.
    fn merge(&mut self, found: Vec<Equilibrium>, question: Question) -> Result<(), Trouble> {
        if found.is_empty() && self.stop.is_none() {
            self.bound = None;
            return Err(Trouble::Numerical("the tree has lost a mixed equilibrium to rounding".to_owned()));
        } else if question == Question::All && !found.is_empty() {
            // A strategy that is as good as those played gives the same equilibrium with its binary variable on and off.
            self.equilibria.clear();
            for next in found {
                match self.equilibria.iter_mut().find(|held| is_same(held, &next)) {
                    Some(held) if next.is_continuum() => *held = next,
                    Some(_) => {}
                    None => self.equilibria.push(next),
                }
            }
            self.equilibria.sort_by(|a, b| b.welfare().total_cmp(&a.welfare()));
        } else {
            let sign = if question == Question::Worst { 1.0 } else { -1.0 };
            let best = found
                .into_iter()
                .chain(self.equilibria.pop())
                .min_by(|a, b| (sign * a.rank()).total_cmp(&(sign * b.rank())));
            self.equilibria.extend(best);
        }
        Ok(())
    }
}

fn is_same(first: &Equilibrium, second: &Equilibrium) -> bool {
    first.supports().iter().zip(second.supports()).all(|(own, others)| {
        own.iter().all(|strategy| {
            let chance =
                others.iter().find(|other| other.values == strategy.values).map_or(0.0, |other| other.probability);
            (chance - strategy.probability).abs() <= tolerance::SAME_EQUILIBRIUM
        })
    })
}
