//! An equilibrium as users see it.

use std::fmt;
use std::ops::Index;
use std::sync::Arc;

use super::Variable;
use crate::equilibrium::Problem;
use crate::formats;
use crate::game::{Game, Number, Player, Trouble};
use crate::parallel::Footprint;
use crate::response::correlated::{self, CorrelatedEquilibrium, Distribution};
use crate::response::mixed::{self, MixedEquilibrium, Support};
use crate::response::{self, Extent, Regrets};

/// A profile at which exact best responses found every player content.
///
/// In a mixed or correlated equilibrium the values, definitions, objectives and welfare are expectations.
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
    distribution: Box<[Strategy]>,
    is_continuum: bool,
}

/// One of the pure strategies among which a player draws in a mixed equilibrium, or one profile of a correlated one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Strategy {
    /// The chance that it is played.
    pub probability: f64,
    /// Each of the player's variables, or of the game's, by its place in a profile, with its value.
    pub values: Vec<(usize, f64)>,
}

impl Equilibrium {
    pub(super) fn verified(problem: &Problem, verified: &response::Equilibrium) -> Equilibrium {
        Equilibrium::pure(problem, verified.profile(), verified.regrets())
            .of_continuum(verified.extent == Extent::Continuum)
    }

    pub(super) fn pure(problem: &Problem, profile: &[f64], regrets: &Regrets) -> Equilibrium {
        let values = problem.stated_profile(profile);
        let objectives = problem.stated.objectives(&values);
        let known = Equilibrium::new(&problem.stated, values, &objectives, &regrets.known);
        Equilibrium { regret_bounds: regrets.bounds.iter().copied().take(known.regrets.len()).collect(), ..known }
    }

    pub(super) fn mixed(problem: &Problem, verified: &MixedEquilibrium) -> Result<Equilibrium, Trouble> {
        let strategies = |(player, support): (&Player, Support)| {
            let places = || player.variables.iter().map(|variable| variable.index());
            let strategy = |(probability, values)| Strategy { probability, values: places().zip(values).collect() };
            support.into_iter().map(strategy).collect()
        };
        let (game, supports) = (&problem.centred, verified.supports());
        let stated = mixed::converted(game, supports, |variable, value| game.stated_value(variable, value));
        let figures = mixed::expected(game, supports, game.figures())?;
        let definitions =
            mixed::expected(&problem.stated, &stated, problem.stated.definitions().iter().map(|it| &it.value))?;
        let means = game.stated_profile(&mixed::means(game, supports));
        let supports = game.players().iter().zip(stated).map(strategies).collect();
        Ok(Equilibrium {
            supports,
            ..Equilibrium::expected(problem, means, &figures, &definitions, verified.regrets())
        })
    }

    pub(super) fn correlated(problem: &Problem, verified: &CorrelatedEquilibrium) -> Equilibrium {
        let game = &problem.stated;
        let stated: Distribution = verified
            .distribution()
            .iter()
            .map(|(chance, profile)| (*chance, problem.stated_profile(profile)))
            .collect();
        let figures = correlated::expected(game, &stated, game.figures());
        let definitions = correlated::expected(game, &stated, game.definitions().iter().map(|it| &it.value));
        let expected =
            Equilibrium::expected(problem, correlated::means(&stated), &figures, &definitions, verified.regrets());
        let draw =
            |(probability, profile): (f64, Vec<f64>)| Strategy { probability, values: (0..).zip(profile).collect() };
        Equilibrium { distribution: stated.into_iter().map(draw).collect(), ..expected }
    }

    /// `figures` are the expectations of the game's.
    fn expected(
        problem: &Problem,
        means: Vec<f64>,
        figures: &[Number],
        definitions: &[Number],
        regrets: &[f64],
    ) -> Equilibrium {
        let score = figures.get(problem.stated.players().len()).map(Number::float);
        let definitions = definitions.iter().map(Number::float).collect();
        Equilibrium { score, definitions, ..Equilibrium::new(&problem.stated, means, figures, regrets) }
    }

    pub(super) fn of_continuum(self, is_continuum: bool) -> Equilibrium {
        Equilibrium { is_continuum, ..self }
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
            distribution: Box::default(),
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

    /// With [`Settings::variational`](crate::Settings::variational), each shared constraint as text, and its price. The
    /// prices are also the last [values](Equilibrium::values).
    pub fn prices(&self) -> Vec<(String, f64)> {
        self.game
            .shadow_markets()
            .map(|(price, row)| (formats::write_row(&self.game, row), self.values[price.index()]))
            .collect()
    }

    /// For a correlated equilibrium, its profiles; otherwise empty.
    pub fn distribution(&self) -> &[Strategy] {
        &self.distribution
    }

    /// For a mixed equilibrium, each player's strategies; otherwise empty.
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
