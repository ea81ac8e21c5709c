//! The only way to a `MixedEquilibrium`: every strategy in every support is held against the full game.
//!
//! Players draw independently, so one best response to the rivals' supports judges a whole support. With costs of degree
//! two, it is a best response to their means.

use super::expectation::{Support, facing, means};
use crate::game::{Allowance, Game, PlayerId, Trouble, tolerance};
use crate::response::{Assessment, Breach, Deviation, Effort, Responder};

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
    pub(crate) fn verify(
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

/// Why probabilities are no mixed or correlated profile.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum MixedBreach {
    /// The probabilities of the profiles are not all positive, or do not add up to 1.
    Distribution,
    /// The player's probabilities are not all positive, or do not add up to 1.
    Probabilities(PlayerId),
    /// What is drawn is not feasible. A strategy is given as a profile, with the rivals at their means.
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
        let assess = |(id, support)| self.assess_support(id, support, (supports, &mut means), allowance);
        game.player_ids().zip(supports).map(assess).collect::<Result<_, _>>().map(Ok)
    }

    /// Whether all strategies of the support are feasible and leave the player content against the rivals' supports,
    /// which come with their means.
    pub(super) fn accepts(
        &mut self,
        id: PlayerId,
        support: &Support,
        (supports, means): (&[Support], &mut [f64]),
        allowance: Allowance,
    ) -> Result<bool, Trouble> {
        let is_feasible = find_infeasible(&self.game, id, support, means).is_none();
        Ok(is_feasible && self.assess_support(id, support, (supports, means), allowance)?.is_content)
    }

    fn assess_support(
        &mut self,
        id: PlayerId,
        support: &Support,
        (supports, means): (&[Support], &mut [f64]),
        allowance: Allowance,
    ) -> Result<Assessment, Trouble> {
        let strategies: Vec<&[f64]> = support.iter().map(|(_, strategy)| &strategy[..]).collect();
        let facing = facing(&self.game, id, supports, &self.tools.halt)?;
        self.assess_worst(id, &strategies, Belief { means, facing }, Effort::Exact, allowance)
    }

    /// The assessment of the worst of these feasible strategies. The means are as before when it returns.
    pub(in crate::response) fn assess_worst(
        &mut self,
        id: PlayerId,
        strategies: &[&[f64]],
        belief: Belief<'_>,
        effort: Effort,
        allowance: Allowance,
    ) -> Result<Assessment, Trouble> {
        if let Some(facing) = belief.facing {
            let plain = Belief { means: &mut strategies[0].to_vec(), facing: None };
            let worst = self
                .in_game(facing, |alone| alone.assess_worst(PlayerId::new(0), strategies, plain, effort, allowance))?;
            return Ok(Assessment { best: Deviation { player: id, ..worst.best }, ..worst });
        }
        let (game, means) = (self.game.clone(), belief.means);
        let best =
            with_strategy(&game, id, strategies[0], means, |profile| self.respond_feasibly(id, profile, effort))?;
        let mut judge = |strategy: &[f64]| {
            with_strategy(&game, id, strategy, means, |profile| assess(&game, id, profile, best.clone(), allowance))
        };
        let badness = |it: &Assessment| (!it.is_content, it.best.regret);
        Ok(strategies[1..].iter().fold(judge(strategies[0]), |worst, strategy| {
            let next = judge(strategy);
            if badness(&next) > badness(&worst) { next } else { worst }
        }))
    }
}

/// What a player expects of its rivals.
pub(in crate::response) struct Belief<'a> {
    pub(in crate::response) means: &'a mut [f64],
    /// Where the means do not tell its expected cost, a game in which it minimizes that cost alone.
    pub(in crate::response) facing: Option<Game>,
}

/// As `Assessment::of`, which copies the whole profile. Most players keep their strategy and need no copy.
fn assess(game: &Game, id: PlayerId, profile: &[f64], strategy: Vec<f64>, allowance: Allowance) -> Assessment {
    if is_played(game, id, &strategy, profile) {
        return Assessment { best: Deviation { player: id, strategy, regret: 0.0 }, shortfall: 0.0, is_content: true };
    }
    Assessment::of(game, id, &game.extended(profile), strategy, allowance)
}

pub(super) fn is_played(game: &Game, id: PlayerId, strategy: &[f64], profile: &[f64]) -> bool {
    game.player(id).variables.iter().zip(strategy).all(|(variable, value)| profile[variable.index()] == *value)
}

/// Looks at the profile with the player's strategy in it, and takes that out again.
fn with_strategy<T>(
    game: &Game,
    id: PlayerId,
    strategy: &[f64],
    profile: &mut [f64],
    look: impl FnOnce(&[f64]) -> T,
) -> T {
    let before = game.strategy_in(id, profile);
    game.play(id, strategy, profile);
    let seen = look(profile);
    game.play(id, &before, profile);
    seen
}

pub(in crate::response) fn is_distribution(draws: &[(f64, Vec<f64>)]) -> bool {
    let chances = || draws.iter().map(|(chance, _)| *chance);
    chances().all(|chance| chance > 0.0) && (chances().sum::<f64>() - 1.0).abs() <= tolerance::ABSOLUTE
}

fn find_breach(game: &Game, supports: &[Support]) -> Option<MixedBreach> {
    for (id, support) in game.player_ids().zip(supports) {
        if !is_distribution(support) {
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
