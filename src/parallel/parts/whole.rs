//! Puts what is known about the parts together into an answer about the whole game.
//!
//! The equilibria are the combinations of one from each part. So the game has none if some part has none, and it is
//! infeasible if some part is. Scores and their bounds add up, but the least ε or α is the largest that a part needs.

use std::sync::Arc;

use super::part::Part;
use crate::equilibrium::{Goal, Problem};
use crate::game::{Counters, Question, tolerance};
use crate::parallel::collector::Collector;
use crate::parallel::protocol::Claim;
use crate::parallel::{Activity, Conclusion, Snapshot, Stop, Traffic};
use crate::response::{Equilibrium, Extent, Nearest, Regrets};

pub(super) struct Whole<'a> {
    pub(super) problem: Arc<Problem>,
    pub(super) parts: Vec<Part>,
    pub(super) collector: Collector<'a>,
    /// Those of the searches that have ended.
    pub(super) counters: Counters,
    /// The last snapshot of the search that is running, with the part whose scores it bounds.
    pub(super) running: (Snapshot, Option<usize>),
}

impl Whole<'_> {
    /// Takes an equilibrium of a part. With `is_entry`, it also belongs on that part's list.
    pub(super) fn take(&mut self, index: usize, problem: &Problem, found: &Equilibrium, is_entry: bool) {
        let is_held = self.parts[index].hold(problem, found);
        if self.problem.settings.question != Question::All {
            if is_held && self.collector.has_listener() {
                self.combine_best();
            }
        } else if is_entry && self.parts[index].enter(problem.stated_profile(found.profile()), found.extent) {
            self.combine_last_entry(index);
        }
    }

    /// Has the combination of the parts' best equilibria verified, if each has one.
    pub(super) fn combine_best(&mut self) {
        if self.parts.iter().rev().all(Part::has_equilibrium)
            && let Some(profile) = compose(&self.problem, &self.parts, |_, part| Some(&part.held.as_ref()?.profile))
        {
            self.collector.add(&Claim { profile, extent: Extent::Unexamined });
        }
    }

    /// Lists the part's last entry with each choice of the others' entries. So each combination is listed once, when the
    /// last of its members arrives. It stands for a continuum if one of them does.
    fn combine_last_entry(&mut self, index: usize) {
        if self.parts.iter().rev().any(|part| part.entries.is_empty()) {
            return;
        }
        let mut places = vec![0; self.parts.len()];
        places[index] = self.parts[index].entries.len() - 1;
        while let Some(profile) =
            compose(&self.problem, &self.parts, |at, part| Some(&part.entries[places[at]].profile))
        {
            let mut extents = self.parts.iter().zip(&places).map(|(part, &place)| part.entries[place].extent);
            let extent = extents.find(|&extent| extent == Extent::Continuum).unwrap_or(Extent::Point);
            if !self.collector.add(&Claim { profile, extent }) {
                return;
            }
            self.show();
            let others = || (0..self.parts.len()).filter(|&at| at != index);
            let Some(next) = others().find(|&at| places[at] + 1 < self.parts[at].entries.len()) else { return };
            others().take_while(|&at| at < next).for_each(|at| places[at] = 0);
            places[next] += 1;
        }
    }

    pub(super) fn show(&mut self) {
        let Whole { problem, parts, collector, counters, running: (running, searched) } = self;
        collector.show(|findings| {
            let question = problem.settings.question;
            let bound = |(index, part): (usize, &Part)| {
                if *searched == Some(index) { part.bound.max(running.bound) } else { part.bound }
            };
            let (mut total, incumbent) = (*counters, combined(question, parts.iter().map(|part| part.score)));
            total += running.counters;
            let regret = |part: &Part| part.held.as_ref().map(Nearest::regret).or(running.least_regret);
            let least_regret = parts.iter().try_fold(0.0, |most: f64, part| Some(most.max(regret(part)?)));
            Snapshot {
                counters: total,
                equilibria: findings.count().max(usize::from(incumbent.is_finite())),
                incumbent,
                bound: combined(question, parts.iter().enumerate().map(bound)).min(incumbent),
                least_regret: least_regret.filter(|_| incumbent.is_infinite()),
                ..*running
            }
        });
    }

    /// The score of the verified equilibrium, and how much lower that of another may be.
    fn score_and_gap(&self) -> (f64, f64) {
        let (question, score) =
            (self.problem.settings.question, self.collector.findings().bound(Goal::Equilibrium).score);
        let gap = match question {
            _ if score.is_infinite() => 0.0,
            Question::Best | Question::Worst => self.parts.iter().map(Part::gap).sum(),
            _ => (score - combined(question, self.parts.iter().map(|part| part.bound))).max(0.0),
        };
        (score, gap)
    }

    fn optimum(&self) -> Option<Vec<f64>> {
        compose(&self.problem, &self.parts, |_, part| part.optimum.as_ref()).filter(|it| self.collector.is_feasible(it))
    }

    /// The largest factor by which the parts' gaps together exceed what the whole game allows for its ranking or its
    /// optimum; `None` if they do not. Parts whose scores cancel can each be within a gap that is too wide for the sum.
    pub(super) fn excess(&self) -> Option<f64> {
        let (problem, (score, gap)) = (&self.problem, self.score_and_gap());
        let of_ranking = (gap > 0.0).then(|| gap / (score - problem.cutoff(Goal::Equilibrium, score)));
        let gap: f64 = self.parts.iter().map(|part| part.optimum_gap).sum();
        let of_optimum = (gap > 0.0).then(|| self.optimum()).flatten().map(|optimum| {
            let score = problem.exact_score(Goal::Optimum, &optimum).float();
            gap / (score - problem.cutoff(Goal::Optimum, score))
        });
        of_ranking.into_iter().chain(of_optimum).reduce(f64::max).filter(|&excess| excess > 1.0)
    }

    /// The combination of each part's equilibrium or nearest profile.
    fn nearest(&self) -> Option<Nearest> {
        let profile = compose(&self.problem, &self.parts, |_, part| Some(&part.held.as_ref()?.profile))?;
        let mut known = vec![0.0; self.problem.stated.players().len()];
        let mut bounds = known.clone();
        for part in &self.parts {
            let regrets = &part.held.as_ref()?.regrets;
            for (place, id) in part.piece.players.iter().enumerate() {
                known[id.index()] = regrets.known[place];
                bounds[id.index()] = *regrets.bounds.get(place).unwrap_or(&regrets.known[place]);
            }
        }
        let bounds = if bounds == known { Box::default() } else { bounds.into() };
        self.collector.is_feasible(&profile).then_some(Nearest { profile, regrets: Regrets { known, bounds } })
    }

    /// Makes sure that a run which was stopped still reports an equilibrium if each part holds one.
    fn combine_the_rest(&mut self) {
        if self.problem.settings.question == Question::All {
            for index in 0..self.parts.len() {
                let part = &mut self.parts[index];
                let held = part.held.as_ref().filter(|_| part.has_equilibrium() && part.entries.is_empty());
                if held.map(|held| held.profile.clone()).is_some_and(|profile| part.enter(profile, Extent::Point)) {
                    self.combine_last_entry(index);
                }
            }
        } else if self.collector.findings().count() == 0 || self.parts.iter().any(|part| !part.is_answered) {
            self.combine_best();
        }
    }

    /// `limit` is the one that has ended the searches, if any has.
    pub(super) fn conclude(mut self, limit: Option<Stop>, traffic: Traffic) -> Conclusion {
        self.combine_the_rest();
        let (settings, parts, optimum) = (&self.problem.settings, &self.parts, self.optimum());
        let is_infeasible = parts.iter().any(|part| part.feasible == Some(false));
        let is_feasible = parts.iter().all(|part| part.feasible == Some(true));
        let has_none = parts.iter().any(|part| part.has_none);
        let (score, gap) = self.score_and_gap();
        let is_ranked = self.problem.is_ranked(Goal::Equilibrium) || settings.question.is_closest();
        // A bound also covers what a search has left open, so a gap that is narrow enough makes up for a stop.
        let is_done = |part: &Part| part.is_answered || (is_ranked && !settings.optimum && part.gap() > 0.0);
        let is_settled = match has_none {
            _ if is_infeasible => true,
            true if !settings.optimum => is_feasible,
            _ => {
                (has_none || score.is_finite())
                    && optimum.is_some() == settings.optimum
                    && parts.iter().all(is_done)
                    && self.collector.omission().is_none()
                    && self.excess().is_none()
            }
        };
        let reason = || {
            let too_wide =
                || Stop::Unresolved("the parts' results do not add up to a proof for the whole game".to_owned());
            let of_parts = parts.iter().find_map(|part| part.stop.clone());
            limit.or(self.collector.omission()).or(of_parts).unwrap_or_else(too_wide)
        };
        let activity = match has_none {
            true if is_feasible && settings.optimum => Activity::Optimum,
            true => Activity::Feasibility,
            false if score.is_finite() && parts.iter().all(|part| part.activity == Activity::Optimum) => {
                Activity::Optimum
            }
            false => Activity::Tree,
        };
        let score_bound = match settings.question {
            _ if has_none => f64::INFINITY,
            _ if score.is_finite() && gap == 0.0 => score,
            question => combined(question, parts.iter().map(|part| part.bound)).min(score),
        };
        Conclusion {
            stop: (!is_settled).then(reason),
            nearest: (score.is_infinite() && !is_infeasible).then(|| self.nearest()).flatten(),
            feasible: (is_feasible || is_infeasible).then_some(!is_infeasible),
            optimum: optimum.filter(|_| is_settled),
            activity,
            score_bound: score_bound - self.rounding().filter(|_| score_bound < score).unwrap_or(0.0),
            counters: self.counters,
            traffic,
            mishaps: Vec::new(),
            equilibria: self.collector.into_findings().into_equilibria(),
        }
    }

    /// The error of the sum of the parts' bounds, unless floats add them exactly.
    fn rounding(&self) -> Option<f64> {
        let size: f64 = self.parts.iter().map(|part| part.bound.abs()).sum();
        let is_exact = tolerance::rounding(size) < 1.0 && self.parts.iter().all(|part| part.bound.fract() == 0.0);
        (adds_up(self.problem.settings.question) && !is_exact).then(|| tolerance::rounding(size))
    }
}

fn adds_up(question: Question) -> bool {
    !matches!(question, Question::ClosestAbsolute | Question::ClosestRelative)
}

/// The whole game's score, or its bound, from those of the parts.
fn combined(question: Question, scores: impl Iterator<Item = f64>) -> f64 {
    if adds_up(question) { scores.sum() } else { scores.fold(0.0, f64::max) }
}

/// The profile of the presolved whole game in which each part has the chosen values, if there are some for each.
fn compose<'a>(
    problem: &Problem,
    parts: &'a [Part],
    choose: impl Fn(usize, &'a Part) -> Option<&'a Vec<f64>>,
) -> Option<Vec<f64>> {
    let mut stated = vec![0.0; problem.stated.variables().len()];
    for (index, part) in parts.iter().enumerate() {
        part.piece.variables.iter().zip(choose(index, part)?).for_each(|(id, &value)| stated[id.index()] = value);
    }
    Some(problem.own_profile(&stated))
}
