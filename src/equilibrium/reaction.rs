//! The players' game at one choice of the leader, searched on the calling thread for the worst that it can bring.

use std::sync::Arc;

use super::alone::Alone;
use super::core::{Goal, Link, Problem};
use super::searcher::Searcher;
use crate::game::{Counters, Halt, Polynomial, Relation, Sense, Settings, Trouble};

/// Its profiles are in the stated variables.
pub(crate) struct Reaction<'a> {
    /// That of the led game.
    problem: &'a Problem,
    /// A profile with the leader's choice.
    choice: Vec<f64>,
    halt: &'a Halt,
    /// The worst equilibrium for the leader so far.
    pub(crate) worst: Option<Vec<f64>>,
    /// The work of all searches so far.
    pub(crate) counters: Counters,
}

/// The link of a search that has no master.
struct Incumbent {
    incumbent: f64,
}

impl Link for Incumbent {
    fn incumbent(&mut self) -> f64 {
        self.incumbent
    }
}

impl<'a> Reaction<'a> {
    /// The profile need not be an equilibrium.
    pub(crate) fn to_choice(problem: &'a Problem, choice: Vec<f64>, halt: &'a Halt) -> Reaction<'a> {
        Reaction { problem, choice, halt, worst: None, counters: Counters::default() }
    }

    pub(crate) fn from_equilibrium(problem: &'a Problem, equilibrium: Vec<f64>, halt: &'a Halt) -> Reaction<'a> {
        Reaction { worst: Some(equilibrium.clone()), ..Reaction::to_choice(problem, equilibrium, halt) }
    }

    /// Looks for worse equilibria in up to so many nodes, or until one is bad enough. Returns whether the worst is proved.
    pub(crate) fn worsen(&mut self, most_nodes: u64, is_bad_enough: impl Fn(&[f64]) -> bool) -> Result<bool, Trouble> {
        let game = &self.problem.stated;
        let Some((leader, objective)) = game.leader().zip(game.selection().score.clone()) else { return Ok(true) };
        let mut worst = self.worst.take();
        let outcome = self.optimize(leader.sense.reversed(), objective, &mut worst, most_nodes, is_bad_enough);
        self.worst = worst;
        outcome
    }

    /// Whether every equilibrium at the choice meets the leader's rows.
    pub(crate) fn always_meets_rows(&mut self) -> Result<bool, Trouble> {
        let game = &self.problem.stated;
        for row in game.outcome_rows() {
            let is_broken = |profile: &[f64]| !game.holds(row, &game.extended(profile));
            for (sense, harmless) in [(Sense::Maximize, Relation::AtLeast), (Sense::Minimize, Relation::AtMost)] {
                let mut extreme = self.worst.clone();
                if row.relation != harmless {
                    self.optimize(sense, row.body.clone(), &mut extreme, u64::MAX, is_broken)?;
                }
                if extreme.as_deref().is_some_and(is_broken) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Improves the equilibrium by the score, until `suffices` says so or the nodes run out. Returns whether it is
    /// proved to be best.
    fn optimize(
        &mut self,
        sense: Sense,
        score: Polynomial,
        best: &mut Option<Vec<f64>>,
        most_nodes: u64,
        suffices: impl Fn(&[f64]) -> bool,
    ) -> Result<bool, Trouble> {
        let settings =
            Settings { question: sense.question(), pessimistic: false, gap: 0.0, ..self.problem.settings.clone() };
        let game = Arc::new(self.problem.stated.after_choice(&self.choice, score));
        let problem = Arc::new(Problem::new(game, settings).map_err(Trouble::Numerical)?);
        let score_of = |stated: &Vec<f64>| problem.exact_score(Goal::Equilibrium, &problem.own_profile(stated)).float();
        let mut link = Incumbent { incumbent: best.as_ref().map_or(f64::INFINITY, score_of) };
        let mut searcher = Searcher::valuing_by(problem.clone(), self.halt.clone(), None);
        let (mut tree, mut nodes_left) = (Alone::new(&problem, 0), most_nodes);
        while nodes_left > 0 && !best.as_deref().is_some_and(&suffices) && !tree.is_done() {
            self.halt.check()?;
            let explored = tree.advance(&mut searcher, nodes_left, &mut link)?;
            for found in &explored.found {
                if problem.score(found) < link.incumbent {
                    (link.incumbent, *best) = (problem.score(found), Some(problem.stated_profile(found.profile())));
                }
            }
            nodes_left = nodes_left.saturating_sub(explored.counters.nodes);
            self.counters += explored.counters;
            if let Some(unresolved) = explored.unresolved.into_iter().next() {
                return if best.as_deref().is_some_and(&suffices) {
                    Ok(false)
                } else {
                    Err(Trouble::Numerical(unresolved.reason))
                };
            }
        }
        Ok(tree.is_done())
    }
}
