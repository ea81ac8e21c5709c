//! Searches the independent parts of a game one after the other, so that their trees add up and do not multiply.
//!
//! Each part first gets a short search, its *opening*. That answers the small parts, finds a part that plainly has no
//! equilibrium, and leaves the others with an equilibrium in case the run is stopped. Then each part that is left is
//! searched to the end: the largest by the given runtime, which can be used once, and the others on this process's threads.

mod part;
#[cfg(test)]
mod tests;
mod whole;

use std::cell::RefCell;
use std::sync::Arc;

use self::part::{Errand, Part};
use self::whole::Whole;
use super::collector::Collector;
use super::{Activity, Conclusion, Control, RunError, Runtime, Snapshot, Stop, Traffic, threads_of};
use crate::equilibrium::Problem;
use crate::game::{Counters, Halt, Question, Settings};
use crate::model::Partition;
use crate::response::{Equilibrium, Extent};

/// The most nodes of an opening. This bounds the work that is done twice.
const OPENING_NODES: u64 = 200;

/// The share of its usual gap to which a part is proved at first, so that the sum of the gaps is likely to do. Half of the
/// default gap costs little, but a gap that the user has set is meant to be used.
const DEFAULT_GAP_SHARE: f64 = 0.5;
const CHOSEN_GAP_SHARE: f64 = 0.99;

/// The most times that parts are searched again with narrower gaps.
const MOST_NARROWINGS: usize = 4;

struct Schedule<'a> {
    whole: Whole<'a>,
    /// The share of its usual gap to which a part is proved.
    gap_share: f64,
    /// The limit that has ended the run.
    limit: Option<Stop>,
    /// Whether some part is proved to be infeasible, and whether one has no equilibrium.
    is_infeasible: bool,
    has_none: bool,
    /// That of the given runtime, once it has been used.
    traffic: Traffic,
}

/// How a part is searched.
enum Means<'a> {
    Opening,
    Threads,
    Given(Runtime<'a>),
}

pub(super) fn run(
    problem: &Arc<Problem>,
    partition: &Partition,
    control: Control<'_>,
    runtime: Runtime<'_>,
) -> Result<Conclusion, RunError> {
    let (settings, collector) = (&problem.settings, Collector::new(problem, control));
    let parts = partition.pieces(&problem.stated).into_iter().map(|piece| Part::new(piece, problem)).collect();
    let share = if settings.gap > 0.0 { CHOSEN_GAP_SHARE } else { DEFAULT_GAP_SHARE };
    let (counters, running) = (Counters::default(), (Snapshot::default(), None));
    let mut schedule = Schedule {
        whole: Whole { problem: problem.clone(), parts, collector, counters, running },
        gap_share: share * problem.gap_share(),
        limit: None,
        is_infeasible: false,
        has_none: false,
        traffic: Traffic { workers: threads_of(settings), master_levels: 1, ..Traffic::default() },
    };
    let is_lumped = problem.parts.as_ref().is_some_and(|groups| groups.count() > partition.count());
    schedule.open(partition, is_lumped)?;
    schedule.finish(runtime)?;
    schedule.narrow_gaps()?;
    Ok(schedule.whole.conclude(schedule.limit, schedule.traffic))
}

impl Schedule<'_> {
    fn settings(&self) -> &Settings {
        &self.whole.problem.settings
    }

    /// Whether all that is still wanted of the parts is whether they are feasible.
    fn is_refuted(&self) -> bool {
        self.has_none && !self.settings().optimum
    }

    fn open(&mut self, partition: &Partition, is_lumped: bool) -> Result<(), RunError> {
        let (question, largest) = (self.settings().question, partition.count() - 1);
        let needs_no_other = question == Question::Any || question.is_closest();
        if is_lumped && !needs_no_other {
            // Answering very many small parts takes time too, so every part gets an equilibrium before that.
            (0..=largest).try_for_each(|index| self.search(index, Errand::AnyEquilibrium, Means::Opening))?;
            for index in (0..=largest).filter(|&index| partition.is_small(index)) {
                if !self.is_refuted() {
                    self.search(index, Errand::Answer, Means::Opening)?;
                }
            }
            return Ok(());
        }
        for index in 0..=largest {
            let is_small = partition.is_small(index);
            // With nothing else left to do, an opening would only be repeated. But it can spare a lump its splitting.
            let is_alone = || !self.is_refuted() && self.whole.parts[..largest].iter().all(|part| part.is_answered);
            if index == largest && !(is_small && is_lumped) && is_alone() {
                break;
            }
            let answers = needs_no_other || (is_small && !self.is_refuted());
            self.search(index, if answers { Errand::Answer } else { Errand::AnyEquilibrium }, Means::Opening)?;
        }
        Ok(())
    }

    fn finish(&mut self, runtime: Runtime<'_>) -> Result<(), RunError> {
        let (largest, mut runtime) = (self.whole.parts.len() - 1, Some(runtime));
        let mut means = |index: usize| runtime.take_if(|_| index == largest).map_or(Means::Threads, Means::Given);
        // A part with no equilibrium would make the others' answers moot. Among continuous variables, a listing has no
        // entry before its search, and so holds up all combinations.
        let mut order: Vec<usize> = (0..=largest).collect();
        let is_listing = self.settings().question == Question::All;
        order.sort_by_key(|&index| {
            let part = &self.whole.parts[index];
            (part.has_equilibrium(), is_listing && !part.entries.is_empty())
        });
        for &index in &order {
            if !self.whole.parts[index].is_answered && !self.is_refuted() {
                self.search(index, Errand::Answer, means(index))?;
            }
        }
        for index in order {
            if self.whole.parts[index].feasible.is_none() && self.is_refuted() {
                self.search(index, Errand::FeasibleProfile, means(index))?;
            }
        }
        Ok(())
    }

    /// Searches the parts that have a gap again, until the gaps together are within that of the whole game.
    fn narrow_gaps(&mut self) -> Result<(), RunError> {
        for round in 0..=MOST_NARROWINGS {
            if self.settings().question == Question::All || self.whole.parts.iter().any(|part| !part.is_answered) {
                break;
            }
            self.whole.combine_best();
            let Some(excess) = self.whole.excess().filter(|_| round < MOST_NARROWINGS) else { break };
            self.gap_share *= DEFAULT_GAP_SHARE / excess;
            for index in 0..self.whole.parts.len() {
                if self.whole.parts[index].gap() > 0.0 || self.whole.parts[index].optimum_gap > 0.0 {
                    self.search(index, Errand::Answer, Means::Threads)?;
                }
            }
        }
        Ok(())
    }

    /// Does nothing once a limit has been met or the game is known to be infeasible.
    fn search(&mut self, index: usize, errand: Errand, means: Means<'_>) -> Result<(), RunError> {
        let nodes_left = self.settings().node_limit.map(|limit| limit.saturating_sub(self.whole.counters.nodes));
        let limit = self.limit.take().or_else(|| self.whole.collector.limit_met());
        self.limit = limit.or((nodes_left == Some(0)).then_some(Stop::NodeLimit));
        if self.limit.is_some() || self.is_infeasible {
            return Ok(());
        }
        let (is_opening, is_given) = (matches!(means, Means::Opening), matches!(means, Means::Given(_)));
        let node_limit = nodes_left.into_iter().chain(is_opening.then_some(OPENING_NODES)).min();
        let settings = Settings {
            node_limit,
            eager_workers: is_given && self.settings().eager_workers,
            ..self.settings().clone()
        };
        let problem =
            Arc::new(self.whole.parts[index].pose(errand, settings, self.gap_share).map_err(RunError::Failed)?);
        let conclusion = self.watch(index, errand, &problem, means)?;
        self.whole.counters += conclusion.counters;
        self.traffic = if is_given { conclusion.traffic } else { self.traffic };
        self.record(index, errand, &problem, &conclusion, is_opening);
        match conclusion.stop {
            Some(Stop::NodeLimit | Stop::Unresolved(_)) if is_opening => {}
            stop @ (None | Some(Stop::Unresolved(_) | Stop::EquilibriumLimit)) => self.whole.parts[index].stop = stop,
            Some(stop) => self.limit = self.whole.collector.limit_met().or(Some(stop)),
        }
        self.whole.show();
        Ok(())
    }

    /// Runs the search, and passes its snapshots and equilibria on.
    fn watch(
        &mut self,
        index: usize,
        errand: Errand,
        problem: &Arc<Problem>,
        means: Means<'_>,
    ) -> Result<Conclusion, RunError> {
        let (control, is_answer) = (self.whole.collector.control(), errand == Errand::Answer);
        let (is_opening, whole) = (matches!(means, Means::Opening), RefCell::new(&mut self.whole));
        let mut watch = |snapshot: &Snapshot| {
            let (mut whole, is_feasibility) = (whole.borrow_mut(), errand == Errand::FeasibleProfile);
            let activity = if is_feasibility { Activity::Feasibility } else { snapshot.activity };
            whole.running = (Snapshot { activity, ..*snapshot }, is_answer.then_some(index));
            whole.collector.limit_met();
            whole.show();
        };
        let mut found = |found: &Equilibrium| {
            // Among continuous variables, an entry is final only once it has been examined.
            let is_entry = !problem.lists_points() || found.extent != Extent::Unexamined;
            whole.borrow_mut().take(index, problem, found, is_entry);
        };
        let found = (is_answer && !is_opening).then_some(&mut found as &mut dyn FnMut(&Equilibrium));
        let control = Control { watch: Some(&mut watch), found, ..control };
        let runtime = if let Means::Given(runtime) = means { runtime } else { Box::new(super::run) };
        let conclusion = match problem.parts.as_ref().filter(|_| !is_opening) {
            // A lump that its opening has not answered.
            Some(groups) => run(problem, groups, control, runtime),
            None => super::search_whole(problem.clone(), control, runtime),
        };
        self.whole.running = Default::default();
        conclusion
    }

    fn record(&mut self, index: usize, errand: Errand, problem: &Problem, conclusion: &Conclusion, is_opening: bool) {
        if errand != Errand::FeasibleProfile {
            let is_final = errand == Errand::Answer && (conclusion.stop.is_none() || !is_opening);
            let is_entry = is_final || problem.game.is_pure_integer();
            conclusion.equilibria.iter().for_each(|found| self.whole.take(index, problem, found, is_entry));
        } else if let Some(found) = conclusion.equilibria.first() {
            let (settings, control) = (self.settings().clone(), self.whole.collector.control());
            let halt = Halt::new(control.cancel, settings.deadline(control.started));
            self.whole.parts[index].measure(&problem.stated_profile(found.profile()), settings, halt);
        }
        let part = &mut self.whole.parts[index];
        part.conclude(errand, problem, conclusion);
        self.is_infeasible |= part.feasible == Some(false);
        self.has_none |= part.has_none;
    }
}
