//! An equilibrium as users see it.

use std::fmt;
use std::ops::Index;
use std::sync::Arc;

use super::Variable;
use crate::game::{Game, Number, Player};
use crate::parallel::Footprint;
use crate::response::mixed::{MixedEquilibrium, Support, converted, expected_definitions, expected_objectives, means};
use crate::response::{self, Extent, Regrets};
use crate::search::Problem;

/// A profile at which exact best responses found every player content.
///
/// In a mixed equilibrium the values, definitions, objectives and welfare are expectations.
#[derive(Clone)]
pub struct Equilibrium {
    pub(super) game: Arc<Game>,
    values: Vec<f64>,
    objectives: Vec<f64>,
    regrets: Vec<f64>,
    /// Empty if all best responses were proved.
    regret_bounds: Box<[f64]>,
    welfare: Number,
    definitions: Vec<f64>,
    score: Option<f64>,
    supports: Vec<Vec<Strategy>>,
    is_continuum: bool,
}

/// One of the pure strategies among which a player draws in a mixed equilibrium.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Strategy {
    /// The chance that it is played.
    pub probability: f64,
    /// Each of the player's variables, by its place in a profile, with its value.
    pub values: Vec<(usize, f64)>,
}

impl Equilibrium {
    pub(super) fn verified(problem: &Problem, verified: &response::Equilibrium) -> Equilibrium {
        let is_continuum = verified.extent == Extent::Continuum;
        Equilibrium { is_continuum, ..Equilibrium::pure(problem, verified.profile(), verified.regrets()) }
    }

    pub(super) fn pure(problem: &Problem, profile: &[f64], regrets: &Regrets) -> Equilibrium {
        let values = problem.stated_profile(profile);
        let objectives = problem.stated.objectives(&values);
        let known = Equilibrium::new(&problem.stated, values, &objectives, &regrets.known);
        Equilibrium { regret_bounds: regrets.bounds.iter().copied().take(known.regrets.len()).collect(), ..known }
    }

    pub(super) fn mixed(problem: &Problem, verified: &MixedEquilibrium) -> Equilibrium {
        let strategies = |(player, support): (&Player, Support)| {
            let places = || player.variables.iter().map(|variable| variable.index());
            let strategy = |(probability, values)| Strategy { probability, values: places().zip(values).collect() };
            support.into_iter().map(strategy).collect()
        };
        let (game, supports) = (&problem.centred, verified.supports());
        let values = game.stated_profile(&means(game, supports));
        let expected =
            Equilibrium::new(&problem.stated, values, &expected_objectives(game, supports), verified.regrets());
        let stated = converted(game, supports, |variable, value| game.stated_value(variable, value));
        let definitions = expected_definitions(&problem.stated, &stated);
        Equilibrium { definitions, supports: game.players().iter().zip(stated).map(strategies).collect(), ..expected }
    }

    fn new(game: &Arc<Game>, values: Vec<f64>, objectives: &[Number], regrets: &[f64]) -> Equilibrium {
        Equilibrium {
            game: game.clone(),
            definitions: game.definition_values(&values),
            score: game.selection().score.is_some().then(|| game.rank(&values).float()),
            values,
            objectives: objectives[..game.followers().len()].iter().map(Number::float).collect(),
            regrets: regrets[..game.followers().len()].to_vec(),
            regret_bounds: Box::default(),
            welfare: game.welfare_of(objectives),
            supports: Vec::new(),
            is_continuum: false,
        }
    }

    /// The memory that a pure equilibrium takes.
    pub(super) fn bytes(&self) -> usize {
        let lists = [&self.values, &self.objectives, &self.regrets, &self.definitions];
        size_of::<Equilibrium>() + lists.map(|list| Footprint::of_numbers(list.capacity())).iter().sum::<usize>()
    }

    pub(super) fn exact_welfare(&self) -> &Number {
        &self.welfare
    }

    /// One value for each variable, in the order of [`Game::variable_names`].
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The value of the variable with this name.
    pub fn value(&self, variable: &str) -> Option<f64> {
        self.game.variable_names().position(|name| name == variable).map(|index| self.values[index])
    }

    /// One value for each definition, in the order of [`Game::definition_names`].
    pub fn definitions(&self) -> &[f64] {
        &self.definitions
    }

    /// The value of the definition with this name.
    pub fn definition(&self, name: &str) -> Option<f64> {
        self.game.definition_names().position(|known| known == name).map(|index| self.definitions[index])
    }

    /// The value of [`Settings::maximize`](crate::Settings::maximize) or `minimize` if one is set, or the leader's
    /// objective.
    pub fn score(&self) -> Option<f64> {
        self.score
    }

    /// What the best and the worst are ranked by.
    pub(super) fn rank(&self) -> f64 {
        self.score.unwrap_or_else(|| self.welfare())
    }

    /// Each player's objective as stated, in the order of [`Game::player_names`].
    pub fn objectives(&self) -> &[f64] {
        &self.objectives
    }

    /// What each player would gain by the best response that was found; never negative.
    pub fn regrets(&self) -> &[f64] {
        &self.regrets
    }

    /// The most that each player can gain, proved. It is above the [regret](Equilibrium::regrets) where a best response
    /// was not proved: in the nearest profile of a stopped run, and under ε or α, which need no more than this bound.
    pub fn regret_bounds(&self) -> &[f64] {
        if self.regret_bounds.is_empty() { &self.regrets } else { &self.regret_bounds }
    }

    /// The sum of the maximizers' objectives less the sum of the minimizers'.
    pub fn welfare(&self) -> f64 {
        self.welfare.float()
    }

    /// For [`Question::All`](crate::Question::All), whether it stands for infinitely many equilibria that have its
    /// integer values.
    pub fn is_continuum(&self) -> bool {
        self.is_continuum
    }

    /// For [`Question::Mixed`](crate::Question::Mixed), each player's strategies; otherwise empty.
    pub fn supports(&self) -> &[Vec<Strategy>] {
        &self.supports
    }
}

impl Index<Variable> for Equilibrium {
    type Output = f64;

    /// The value of a variable of the game that was solved.
    fn index(&self, variable: Variable) -> &f64 {
        &self.values[variable.index()]
    }
}

impl fmt::Debug for Equilibrium {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_map().entries(self.game.variable_names().zip(&self.values)).finish()
    }
}
