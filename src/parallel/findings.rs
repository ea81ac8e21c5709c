//! What the search has found so far, and what that makes moot.

use std::sync::Arc;

use super::equilibrium_list::EquilibriumList;
use super::protocol::{Bound, Claim};
use crate::equilibrium::{Goal, Node, Problem};
use crate::game::{Question, tolerance};
use crate::response::Equilibrium;

pub(super) struct Findings {
    problem: Arc<Problem>,
    /// For `Question::All`.
    list: EquilibriumList,
    /// For any other question, each equilibrium that was the best for a while, in that order.
    improvements: Vec<Arc<Equilibrium>>,
    score: f64,
    /// The feasible profile of highest welfare, with that welfare negated.
    witness: Option<(f64, Vec<f64>)>,
}

impl Findings {
    pub(super) fn new(problem: Arc<Problem>) -> Findings {
        Findings {
            problem,
            list: EquilibriumList::default(),
            improvements: Vec::new(),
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
            self.list.add(&self.problem.game, self.problem.identity(equilibrium.profile()), equilibrium);
        } else if score < self.score || self.beats_in_exact_tie(Goal::Equilibrium, score, equilibrium.profile()) {
            self.improvements.push(Arc::new(equilibrium));
        }
        self.score = self.score.min(score);
    }

    /// Whether the profile would change nothing even if it were an equilibrium, so that it is not worth verifying.
    pub(super) fn has_no_use_for(&self, Claim { profile, extent }: &Claim) -> bool {
        match self.problem.settings.question {
            Question::All => {
                !self.list.would_change(&self.problem.game, &self.problem.identity(profile), profile, *extent)
            }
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
        let best = if goal == Goal::Equilibrium { self.best().map(Equilibrium::profile) } else { self.witness() };
        self.problem.may_beat(goal, score, self.bound(goal).score)
            && best.is_some_and(|best| self.problem.exact_score(goal, profile) < self.problem.exact_score(goal, best))
    }

    /// The whole list, or the best equilibrium.
    pub(super) fn equilibria(&self) -> impl Iterator<Item = &Arc<Equilibrium>> {
        self.list.entries().chain(self.improvements.last())
    }

    /// Unless the question is a listing.
    pub(super) fn best(&self) -> Option<&Equilibrium> {
        self.improvements.last().map(|best| &**best)
    }

    /// The number of the `equilibria`.
    pub(super) fn count(&self) -> usize {
        self.list.len() + self.improvements.len().min(1)
    }

    /// All that were ever on the list, in the order of finding.
    pub(super) fn listed(&self) -> &[Arc<Equilibrium>] {
        self.list.history()
    }

    /// The most equilibria that the caller may see. A checkpoint also keeps those that came after the limit.
    pub(super) fn limit(&self) -> usize {
        self.problem.settings.max_equilibria.unwrap_or(usize::MAX)
    }

    /// All that were ever kept, in the order of finding, but for so many at the front.
    pub(super) fn kept_after(&self, count: usize) -> Vec<Equilibrium> {
        let replaced = self.listed().len() - self.list.len();
        let listed = self.listed().iter().take(self.limit().saturating_add(replaced));
        self.improvements.iter().chain(listed).skip(count).map(|kept| Equilibrium::clone(kept)).collect()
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
        is_uncertified
            && self.problem.identity_of(node).is_some_and(|it| self.list.is_done_with(&self.problem.game, &it))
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
    pub(super) fn into_equilibria(mut self) -> Vec<Equilibrium> {
        let limit = self.limit();
        self.improvements.pop().map_or_else(|| self.list.into_sorted(limit), |best| vec![Arc::unwrap_or_clone(best)])
    }
}
