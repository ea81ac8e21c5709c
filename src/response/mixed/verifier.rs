//! The only way to a `MixedEquilibrium`: every strategy in every support is held against the full game.
//!
//! A cost has degree two and players draw independently, so a strategy's expected cost depends on rivals only
//! through their means. One best response to the means therefore judges a whole support.

use crate::game::{Allowance, Game, Number, PlayerId, Polynomial, Trouble, VarId, tolerance};
use crate::response::{Assessment, Breach, Deviation, Responder};

/// A player's strategies, each after its probability.
pub(crate) type Support = Vec<(f64, Vec<f64>)>;

/// Supports in which exact best responses found every strategy to leave its player content.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MixedEquilibrium {
    supports: Vec<Support>,
    regrets: Vec<f64>,
}

impl MixedEquilibrium {
    pub(crate) fn supports(&self) -> &[Support] {
        &self.supports
    }

    /// For each player, the largest regret of a strategy in its support.
    pub(crate) fn regrets(&self) -> &[f64] {
        &self.regrets
    }

    /// The equilibrium, or else each player's assessment.
    pub(super) fn verify(
        responder: &mut Responder,
        supports: Vec<Support>,
        allowance: Allowance,
    ) -> Result<Result<MixedEquilibrium, Vec<Assessment>>, Trouble> {
        let broken = |_| Trouble::Numerical("a mixed strategy is not feasible".to_owned());
        let assessments = responder.audit_mixed(&supports, allowance)?.map_err(broken)?;
        if !assessments.iter().all(|assessment| assessment.is_content) {
            return Ok(Err(assessments));
        }
        Ok(Ok(MixedEquilibrium { supports, regrets: assessments.iter().map(|one| one.best.regret).collect() }))
    }
}

/// Why supports are no mixed profile.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum MixedBreach {
    /// The game has coupling rows.
    Coupled,
    /// The player's probabilities are not all positive, or do not add up to 1.
    Probabilities(PlayerId),
    /// A strategy is not feasible. It is given as a profile, with the rivals at their means.
    Strategy(Breach, Vec<f64>),
}

impl Responder {
    /// For each player, the assessment of the worst strategy in its support. There must be one support for each.
    pub(crate) fn audit_mixed(
        &mut self,
        supports: &[Support],
        allowance: Allowance,
    ) -> Result<Result<Vec<Assessment>, MixedBreach>, Trouble> {
        let game = self.game.clone();
        if let Some(breach) = find_breach(&game, supports) {
            return Ok(Err(breach));
        }
        let mut means = means(&game, supports);
        let players = game.player_ids().zip(supports);
        players
            .map(|(id, support)| self.assess_support(id, support, &mut means, allowance))
            .collect::<Result<_, _>>()
            .map(Ok)
    }

    /// Whether all strategies of the support are feasible and leave the player content against the means.
    pub(super) fn accepts(
        &mut self,
        id: PlayerId,
        support: &Support,
        means: &mut [f64],
        allowance: Allowance,
    ) -> Result<bool, Trouble> {
        let is_feasible = find_infeasible(&self.game, id, support, means).is_none();
        Ok(is_feasible && self.assess_support(id, support, means, allowance)?.is_content)
    }

    /// The assessment of the support's worst strategy. The means are as before when it returns.
    fn assess_support(
        &mut self,
        id: PlayerId,
        support: &Support,
        means: &mut [f64],
        allowance: Allowance,
    ) -> Result<Assessment, Trouble> {
        let (game, first) = (self.game.clone(), &support[0].1);
        let best = with_strategy(&game, id, first, means, |profile| self.best_feasible(id, profile))?;
        let mut judge = |strategy: &[f64]| {
            with_strategy(&game, id, strategy, means, |profile| assess(&game, id, profile, best.clone(), allowance))
        };
        let badness = |it: &Assessment| (!it.is_content, it.best.regret);
        Ok(support[1..].iter().fold(judge(first), |worst, (_, strategy)| {
            let next = judge(strategy);
            if badness(&next) > badness(&worst) { next } else { worst }
        }))
    }
}

/// As `Assessment::of`, which copies the whole profile. Most players keep their strategy and need no copy.
pub(super) fn assess(
    game: &Game,
    id: PlayerId,
    profile: &[f64],
    strategy: Vec<f64>,
    allowance: Allowance,
) -> Assessment {
    if is_played(game, id, &strategy, profile) {
        return Assessment { best: Deviation { player: id, strategy, regret: 0.0 }, shortfall: 0.0, is_content: true };
    }
    Assessment::of(game, id, profile, strategy, allowance)
}

pub(super) fn is_played(game: &Game, id: PlayerId, strategy: &[f64], profile: &[f64]) -> bool {
    game.player(id).variables.iter().zip(strategy).all(|(variable, value)| profile[variable.index()] == *value)
}

/// Looks at the profile with the player's strategy in it, and takes that out again.
pub(super) fn with_strategy<T>(
    game: &Game,
    id: PlayerId,
    strategy: &[f64],
    profile: &mut [f64],
    look: impl FnOnce(&[f64]) -> T,
) -> T {
    let before: Vec<f64> = game.player(id).variables.iter().map(|variable| profile[variable.index()]).collect();
    game.play(id, strategy, profile);
    let seen = look(profile);
    game.play(id, &before, profile);
    seen
}

fn find_breach(game: &Game, supports: &[Support]) -> Option<MixedBreach> {
    if game.is_coupled() {
        return Some(MixedBreach::Coupled);
    }
    for (id, support) in game.player_ids().zip(supports) {
        let chances = || support.iter().map(|(chance, _)| *chance);
        if !(chances().all(|chance| chance > 0.0) && (chances().sum::<f64>() - 1.0).abs() <= tolerance::ABSOLUTE) {
            return Some(MixedBreach::Probabilities(id));
        }
    }
    let mut means = means(game, supports);
    game.player_ids().zip(supports).find_map(|(id, support)| find_infeasible(game, id, support, &mut means))
}

fn find_infeasible(game: &Game, id: PlayerId, support: &Support, means: &mut [f64]) -> Option<MixedBreach> {
    let player = game.player(id);
    support.iter().find_map(|(_, strategy)| {
        with_strategy(game, id, strategy, means, |profile| {
            let breach = Breach::among(game, player.variables.iter().copied(), player.rows.iter().copied(), profile)?;
            Some(MixedBreach::Strategy(breach, profile.to_vec()))
        })
    })
}

/// The expectation of a function of the strategy. It is exact where the function is constant on the support.
fn expectation(support: &Support, of: impl Fn(&[f64]) -> f64) -> f64 {
    let first = support.first().map_or(0.0, |(_, strategy)| of(strategy));
    let total: f64 = support.iter().map(|(chance, _)| chance).sum();
    first + support.iter().map(|(chance, strategy)| chance * (of(strategy) - first)).sum::<f64>() / total
}

/// Each variable's expected value.
pub(crate) fn means(game: &Game, supports: &[Support]) -> Vec<f64> {
    let mut profile = vec![0.0; game.variables().len()];
    for (player, support) in game.players().iter().zip(supports) {
        for (place, variable) in player.variables.iter().enumerate() {
            profile[variable.index()] = expectation(support, |strategy| strategy[place]);
        }
    }
    profile
}

pub(crate) fn expected_objectives(game: &Game, supports: &[Support]) -> Vec<Number> {
    expected(game, supports, game.players().iter().map(|player| &player.objective))
}

/// Each definition's expectation, in a stated game.
pub(crate) fn expected_definitions(game: &Game, supports: &[Support]) -> Vec<f64> {
    expected(game, supports, game.definitions().iter().map(|it| &it.value)).iter().map(Number::float).collect()
}

/// Each polynomial's value at the means, plus the covariances of its products within one player.
fn expected<'a>(game: &Game, supports: &[Support], polynomials: impl Iterator<Item = &'a Polynomial>) -> Vec<Number> {
    let means = means(game, supports);
    let covariance = |first: VarId, second: VarId| {
        let owner = game.owner(first);
        let place = |variable: VarId| game.player(owner).variables.binary_search(&variable).ok();
        let (i, j) = place(first).zip(place(second))?;
        let spread = |strategy: &[f64]| (strategy[i] - means[first.index()]) * (strategy[j] - means[second.index()]);
        Some(expectation(&supports[owner.index()], spread))
    };
    let values = polynomials.map(|polynomial| {
        let within = polynomial.products.iter().filter_map(|((a, b), value)| Some(value.float() * covariance(*a, *b)?));
        &polynomial.value_at(&means) + &Number::printed(within.sum())
    });
    values.collect()
}

/// The supports with each value of each strategy converted.
pub(crate) fn converted(game: &Game, supports: &[Support], convert: impl Fn(VarId, f64) -> f64) -> Vec<Support> {
    let supports = game.players().iter().zip(supports).map(|(player, support)| {
        let values =
            |strategy: &[f64]| player.variables.iter().zip(strategy).map(|(&id, &it)| convert(id, it)).collect();
        support.iter().map(|(chance, strategy)| (*chance, values(strategy))).collect()
    });
    supports.collect()
}
