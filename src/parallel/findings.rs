//! What the search has found so far, and what that makes moot.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::protocol::Bound;
use crate::game::{Question, tolerance};
use crate::response::Equilibrium;
use crate::search::{Goal, Identity, Node, Problem};

pub(super) struct Findings {
    problem: Arc<Problem>,
    /// In the order of finding. Only `Question::All` keeps more than the best.
    equilibria: Vec<Equilibrium>,
    /// Those that were the best for a while, in that order.
    superseded: Vec<Equilibrium>,
    /// For `Question::All`, the place of each identity in `equilibria`.
    listed: FxHashMap<Identity, usize>,
    score: f64,
    /// The feasible profile of highest welfare, with that welfare negated.
    witness: Option<(f64, Vec<f64>)>,
}

impl Findings {
    pub(super) fn new(problem: Arc<Problem>) -> Findings {
        Findings {
            problem,
            equilibria: Vec::new(),
            superseded: Vec::new(),
            listed: FxHashMap::default(),
            score: f64::INFINITY,
            witness: None,
        }
    }

    pub(super) fn add(&mut self, equilibrium: Equilibrium) {
        let score = self.problem.score(&equilibrium);
        if self.problem.settings.optimum || self.witness.is_none() {
            self.add_witness(equilibrium.profile().to_vec());
        }
        if self.problem.settings.question == Question::All {
            self.listed.entry(self.problem.identity(equilibrium.profile())).or_insert_with(|| {
                self.equilibria.push(equilibrium);
                self.equilibria.len() - 1
            });
        } else if score < self.score || self.beats_in_exact_tie(Goal::Equilibrium, score, equilibrium.profile()) {
            self.superseded.append(&mut self.equilibria);
            self.equilibria.push(equilibrium);
        }
        self.score = self.score.min(score);
    }

    /// Whether the profile would change nothing even if it were an equilibrium, so that it is not worth verifying.
    pub(super) fn has_no_use_for(&self, profile: &[f64]) -> bool {
        match self.problem.settings.question {
            Question::All => self.listed.contains_key(&self.problem.identity(profile)),
            Question::Best | Question::Worst => {
                let score = self.problem.exact_score(Goal::Equilibrium, profile).float();
                !self.problem.may_beat(Goal::Equilibrium, score, self.score)
            }
            _ => self.has_reached(Goal::Equilibrium),
        }
    }

    pub(super) fn add_witness(&mut self, profile: Vec<f64>) {
        let goal = if self.problem.settings.optimum { Goal::Optimum } else { Goal::Feasibility };
        let score = if goal == Goal::Optimum { self.problem.exact_score(goal, &profile).float() } else { 0.0 };
        if score < self.bound(goal).score || self.beats_in_exact_tie(goal, score, &profile) {
            self.witness = Some((score, profile));
        }
    }

    /// Whether the profile is better than the goal's best one by less than floats show.
    fn beats_in_exact_tie(&self, goal: Goal, score: f64, profile: &[f64]) -> bool {
        let best =
            if goal == Goal::Equilibrium { self.equilibria.first().map(Equilibrium::profile) } else { self.witness() };
        self.problem.may_beat(goal, score, self.bound(goal).score)
            && best.is_some_and(|best| self.problem.exact_score(goal, profile) < self.problem.exact_score(goal, best))
    }

    pub(super) fn equilibria(&self) -> &[Equilibrium] {
        &self.equilibria
    }

    /// The most equilibria that the caller may see. A checkpoint also keeps those that came after the limit.
    pub(super) fn limit(&self) -> usize {
        self.problem.settings.max_equilibria.unwrap_or(usize::MAX)
    }

    /// All that were ever kept, in the order of finding, but for so many at the front.
    pub(super) fn kept_after(&self, count: usize) -> Vec<Equilibrium> {
        self.superseded.iter().chain(self.equilibria.iter().take(self.limit())).skip(count).cloned().collect()
    }

    pub(super) fn witness(&self) -> Option<&[f64]> {
        self.witness.as_ref().map(|(_, profile)| profile.as_slice())
    }

    pub(super) fn bound(&self, goal: Goal) -> Bound {
        let score = match (goal, &self.witness) {
            (Goal::Equilibrium, _) => self.score,
            (_, None) => f64::INFINITY,
            (Goal::Feasibility, Some(_)) => 0.0,
            (Goal::Optimum, Some((score, _))) => *score,
        };
        Bound { goal, score }
    }

    fn cutoff(&self, goal: Goal) -> f64 {
        self.problem.cutoff(goal, self.bound(goal).score)
    }

    /// Whether nothing more is wanted from the goal's tree.
    fn has_reached(&self, goal: Goal) -> bool {
        self.cutoff(goal) == f64::NEG_INFINITY
    }

    /// Whether all that the node may hold is on the list already, and no certificate needs its record.
    pub(super) fn has_listed(&self, node: &Node) -> bool {
        let is_uncertified = self.problem.settings.certificate.is_none();
        is_uncertified && self.problem.identity_of(node).is_some_and(|known| self.listed.contains_key(&known))
    }

    /// The score that no equilibrium goes below, given the lowest bound of the open nodes.
    pub(super) fn score_bound(&self, lowest_open: f64) -> f64 {
        let cutoff = self.cutoff(Goal::Equilibrium);
        let above_cutoff = |step: f64| match ((self.score - cutoff) / step).floor() * step {
            0.0 => self.score,
            conceded if step.fract() == 0.0 && self.score.fract() == 0.0 => self.score - conceded,
            conceded => self.score - conceded - tolerance::rounding(self.score.abs()),
        };
        // What was pruned is only known to lie above the cutoff, unless scores come in whole steps.
        let (pruned, least) = match self.problem.settings.question {
            Question::Best | Question::Worst => {
                (self.problem.welfare_step(self.score).map_or(cutoff, above_cutoff), f64::NEG_INFINITY)
            }
            Question::ClosestRelative => (cutoff, 1.0),
            _ => (cutoff, 0.0),
        };
        pruned.min(lowest_open).min(self.score).max(least)
    }

    /// In an order that does not depend on who found what when.
    pub(super) fn into_equilibria(self) -> Vec<Equilibrium> {
        if self.listed.is_empty() {
            return self.equilibria;
        }
        let limit = self.limit();
        let mut places: Vec<(Identity, usize)> = self.listed.into_iter().filter(|entry| entry.1 < limit).collect();
        // The order of finding has long sorted runs and follows the memory, so this is far quicker than one sort.
        places.sort_unstable_by_key(|entry| entry.1);
        places.sort();
        let mut equilibria: Vec<Option<Equilibrium>> = self.equilibria.into_iter().map(Some).collect();
        places.into_iter().filter_map(|(_, place)| equilibria[place].take()).collect()
    }
}
