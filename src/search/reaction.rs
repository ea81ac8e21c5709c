//! The players' game at one choice of the leader, searched on the calling thread for the worst that it can bring.

use std::sync::Arc;

use super::core::{Goal, Link, Node, Problem};
use super::searcher::Searcher;
use crate::game::{Halt, Polynomial, Relation, Sense, Settings, Trouble};

pub(crate) struct Reaction<'a> {
    /// That of the led game.
    problem: &'a Problem,
    /// An equilibrium at the choice, in the stated variables.
    known: Vec<f64>,
    halt: &'a Halt,
}

/// The link of a search that has no master.
struct Alone {
    incumbent: f64,
}

impl Link for Alone {
    fn incumbent(&mut self) -> f64 {
        self.incumbent
    }
}

impl<'a> Reaction<'a> {
    pub(crate) fn to(problem: &'a Problem, equilibrium: &[f64], halt: &'a Halt) -> Reaction<'a> {
        Reaction { problem, known: equilibrium.to_vec(), halt }
    }

    /// Replaces an equilibrium at the choice with ever worse ones for the leader, until one is the worst or is bad enough.
    pub(crate) fn worsen(
        &self,
        equilibrium: &mut Vec<f64>,
        is_bad_enough: impl Fn(&[f64]) -> bool,
    ) -> Result<(), Trouble> {
        let game = &self.problem.stated;
        let Some((leader, objective)) = game.leader().zip(game.selection().score.clone()) else { return Ok(()) };
        self.optimize(leader.sense.reversed(), objective, equilibrium, is_bad_enough)
    }

    /// Whether every equilibrium at the choice meets the leader's rows.
    pub(crate) fn always_meets_rows(&self) -> Result<bool, Trouble> {
        let game = &self.problem.stated;
        for row in game.outcome_rows() {
            let is_broken = |profile: &[f64]| !game.holds(row, &game.extended(profile));
            for (sense, harmless) in [(Sense::Maximize, Relation::AtLeast), (Sense::Minimize, Relation::AtMost)] {
                let mut extreme = self.known.clone();
                if row.relation != harmless {
                    self.optimize(sense, row.body.clone(), &mut extreme, is_broken)?;
                }
                if is_broken(&extreme) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Improves the equilibrium by the score, until it is proved best or `suffices` says so.
    fn optimize(
        &self,
        sense: Sense,
        score: Polynomial,
        equilibrium: &mut Vec<f64>,
        suffices: impl Fn(&[f64]) -> bool,
    ) -> Result<(), Trouble> {
        let settings =
            Settings { question: sense.question(), pessimistic: false, gap: 0.0, ..self.problem.settings.clone() };
        let game = Arc::new(self.problem.stated.after_choice(&self.known, score));
        let problem = Arc::new(Problem::new(game, settings).map_err(Trouble::Numerical)?);
        let mut link =
            Alone { incumbent: problem.exact_score(Goal::Equilibrium, &problem.own_profile(equilibrium)).float() };
        let mut searcher = Searcher::valuing_by(problem.clone(), self.halt.clone(), Box::new(|_| Ok(())));
        let mut open = vec![Node::root(Goal::Equilibrium)];
        while let Some(node) = open.pop().filter(|_| !suffices(equilibrium)) {
            self.halt.check()?;
            let explored = searcher.explore(node, u64::MAX, &mut link)?;
            for found in &explored.found {
                if problem.score(found) < link.incumbent {
                    (link.incumbent, *equilibrium) = (problem.score(found), problem.stated_profile(found.profile()));
                }
            }
            if let Some(unresolved) = explored.unresolved.into_iter().next().filter(|_| !suffices(equilibrium)) {
                return Err(Trouble::Numerical(unresolved.reason));
            }
            open.extend(explored.open);
        }
        Ok(())
    }
}
