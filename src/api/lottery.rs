//! The probabilities that a result gives for an equilibrium, whatever they are worth.

use crate::game::{Game, Number, Polynomial, Trouble, VarId};
use crate::response::correlated::{self, Distribution};
use crate::response::mixed::{self, Support};

pub(super) enum Lottery {
    Mixed(Vec<Support>),
    Correlated(Distribution),
}

impl Lottery {
    /// Each value that is drawn, after its variable.
    pub(super) fn values(&self, game: &Game) -> Vec<(VarId, f64)> {
        match self {
            Lottery::Mixed(supports) => {
                let strategies = game
                    .players()
                    .iter()
                    .zip(supports)
                    .flat_map(|(player, own)| own.iter().map(move |it| (player, &it.1)));
                strategies
                    .flat_map(|(player, strategy)| player.variables.iter().copied().zip(strategy.iter().copied()))
                    .collect()
            }
            Lottery::Correlated(draws) => {
                draws.iter().flat_map(|draw| game.variable_ids().zip(draw.1.iter().copied())).collect()
            }
        }
    }

    /// The same in the variables of a shifted game.
    pub(super) fn within(&self, game: &Game) -> Lottery {
        match self {
            Lottery::Mixed(supports) => {
                Lottery::Mixed(mixed::converted(game, supports, |id, value| game.own_value(id, value)))
            }
            Lottery::Correlated(draws) => {
                Lottery::Correlated(draws.iter().map(|draw| (draw.0, game.own_profile(&draw.1))).collect())
            }
        }
    }

    pub(super) fn means(&self, game: &Game) -> Vec<f64> {
        match self {
            Lottery::Mixed(supports) => mixed::means(game, supports),
            Lottery::Correlated(draws) => correlated::means(draws),
        }
    }

    pub(super) fn expected<'a>(
        &self,
        game: &Game,
        polynomials: impl Iterator<Item = &'a Polynomial>,
    ) -> Result<Vec<Number>, Trouble> {
        match self {
            Lottery::Mixed(supports) => mixed::expected(game, supports, polynomials),
            Lottery::Correlated(draws) => Ok(correlated::expected(game, draws, polynomials)),
        }
    }
}
