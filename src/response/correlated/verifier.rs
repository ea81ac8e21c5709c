//! The only way to a `CorrelatedEquilibrium`: each strategy that a player may be told is held against a best response to
//! what it then knows of its rivals.

use rustc_hash::FxHashMap;

use crate::game::{Allowance, Excerpt, Game, Number, PlayerId, Polynomial, Trouble, tolerance};
use crate::response::mixed::{Belief, MixedBreach, expectation, is_distribution, means_suffice};
use crate::response::{Assessment, Breach, Deviation, Effort, Responder};

/// Profiles, each after its probability.
pub(crate) type Distribution = Vec<(f64, Vec<f64>)>;

/// A distribution at which exact best responses found every player content.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CorrelatedEquilibrium {
    distribution: Distribution,
    regrets: Vec<f64>,
}

/// How a player fares if it does as it is told.
pub(crate) struct Obedience {
    /// Each strategy that it may be told, and its best response then. The regret is weighted by the chance of that.
    pub(super) responses: Vec<(Vec<f64>, Deviation)>,
    /// What it would gain in expectation by all these responses.
    regret: f64,
    is_content: bool,
}

impl Obedience {
    /// The response that gains most, with the regret of all.
    pub(crate) fn into_assessment(self) -> Option<Assessment> {
        let (_, best) = self.responses.into_iter().max_by(|a, b| a.1.regret.total_cmp(&b.1.regret))?;
        Some(Assessment {
            best: Deviation { regret: self.regret, ..best },
            shortfall: 0.0,
            is_content: self.is_content,
        })
    }
}

impl CorrelatedEquilibrium {
    pub(crate) fn distribution(&self) -> &Distribution {
        &self.distribution
    }

    pub(crate) fn regrets(&self) -> &[f64] {
        &self.regrets
    }

    /// The equilibrium, or else how each player fares.
    pub(super) fn verify(
        responder: &mut Responder,
        distribution: Distribution,
        allowance: Allowance,
    ) -> Result<Result<CorrelatedEquilibrium, Vec<Obedience>>, Trouble> {
        let broken = |_| Trouble::Numerical("a profile of a distribution is not feasible".to_owned());
        let players = responder.audit_correlated(&distribution, allowance)?.map_err(broken)?;
        if !players.iter().all(|player| player.is_content) {
            return Ok(Err(players));
        }
        Ok(Ok(CorrelatedEquilibrium { distribution, regrets: players.iter().map(|player| player.regret).collect() }))
    }
}

impl Responder {
    pub(crate) fn audit_correlated(
        &mut self,
        distribution: &Distribution,
        allowance: Allowance,
    ) -> Result<Result<Vec<Obedience>, MixedBreach>, Trouble> {
        let game = self.game.clone();
        let breach = |(_, profile): &(f64, Vec<f64>)| {
            Some(MixedBreach::Strategy(Breach::find(&game, profile)?, profile.clone()))
        };
        if let Some(breach) = (!is_distribution(distribution))
            .then_some(MixedBreach::Distribution)
            .or_else(|| distribution.iter().find_map(breach))
        {
            return Ok(Err(breach));
        }
        game.player_ids().map(|id| self.obedience(&game, id, distribution, allowance)).collect::<Result<_, _>>().map(Ok)
    }

    /// A best response to the rivals in these draws, with what it gains over the player's strategy in the first.
    pub(super) fn respond_to_draws(&mut self, id: PlayerId, draws: &Distribution) -> Result<Deviation, Trouble> {
        let belief = Belief { means: &mut means(draws), facing: facing(&self.game, id, draws)? };
        let held = self.game.strategy_in(id, &draws[0].1);
        Ok(self.assess_worst(id, &[&held], belief, Effort::Exact, Allowance::NONE)?.best)
    }

    fn obedience(
        &mut self,
        game: &Game,
        id: PlayerId,
        distribution: &Distribution,
        allowance: Allowance,
    ) -> Result<Obedience, Trouble> {
        let mut told: FxHashMap<Vec<u64>, Distribution> = FxHashMap::default();
        distribution
            .iter()
            .for_each(|draw| told.entry(key(&game.strategy_in(id, &draw.1))).or_default().push(draw.clone()));
        let (mut responses, mut is_content) = (Vec::new(), true);
        for draws in told.into_values() {
            let (strategy, chance) = (game.strategy_in(id, &draws[0].1), draws.iter().map(|draw| draw.0).sum::<f64>());
            let best = self.respond_to_draws(id, &draws)?;
            // A rare order must be worth obeying too, or a tiny probability could carry a large effect.
            is_content &= best.regret <= allowance.epsilon + game.player(id).regret_tolerance;
            responses.push((strategy, Deviation { regret: chance * best.regret, ..best }));
        }
        let regret = responses.iter().map(|response| response.1.regret).sum();
        Ok(Obedience { responses, regret, is_content })
    }
}

/// What tells strategies or profiles apart.
pub(super) fn key(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| (value + 0.0).to_bits()).collect()
}

/// Each variable's expected value.
pub(crate) fn means(distribution: &Distribution) -> Vec<f64> {
    let variables = distribution.first().map_or(0, |(_, profile)| profile.len());
    (0..variables).map(|place| expectation(distribution, |profile| profile[place])).collect()
}

/// Each polynomial's expectation.
pub(crate) fn expected<'a>(
    game: &Game,
    distribution: &Distribution,
    polynomials: impl Iterator<Item = &'a Polynomial>,
) -> Vec<Number> {
    let values: Vec<Vec<Number>> = distribution.iter().map(|(_, profile)| game.exact_values(profile)).collect();
    let expected = |polynomial: &Polynomial| {
        let first = polynomial.value(&values[0]);
        let spread = distribution
            .iter()
            .zip(&values)
            .map(|((chance, _), values)| chance * (&polynomial.value(values) - &first).float());
        // Terms that cancel leave rounding noise of their own size.
        let (shift, size) = spread.fold((0.0, 0.0), |(shift, size), term| (shift + term, size + term.abs()));
        let sum = &first + &Number::printed(shift);
        if sum.float().abs() <= tolerance::FLOAT_NOISE * size { Number::ZERO } else { sum }
    };
    polynomials.map(expected).collect()
}

/// The player's problem against these draws as a game of its own; `None` if their means suffice.
fn facing(game: &Game, id: PlayerId, draws: &Distribution) -> Result<Option<Game>, Trouble> {
    let total: f64 = draws.iter().map(|draw| draw.0).sum();
    let varies = |rival: PlayerId| {
        draws.iter().any(|draw| game.strategy_in(rival, &draw.1) != game.strategy_in(rival, &draws[0].1))
    };
    if means_suffice(game, id, varies) {
        return Ok(None);
    }
    let (mut excerpt, own, mut cost) = (Excerpt::of(game, &[id])?, game.exact_own_cost(id), Polynomial::default());
    for (chance, profile) in draws {
        let drawn = excerpt.copy(&own, |it| (game.owner(it) != id).then(|| profile[it.index()]));
        cost.add_scaled(&drawn, &Number::printed(chance / total));
    }
    excerpt.minimizing(cost).map(Some)
}
