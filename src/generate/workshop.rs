//! What every family builds with: a draft, random whole numbers, and polynomials with whole coefficients.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::game::{Draft, DraftError, Number, PlayerId, Polynomial, Relation, VarId};

pub(super) struct Workshop {
    pub(super) draft: Draft,
    random: Xoshiro256PlusPlus,
}

impl Workshop {
    pub(super) fn new(seed: u64) -> Workshop {
        Workshop { draft: Draft::default(), random: Xoshiro256PlusPlus::seed_from_u64(seed) }
    }

    /// Uniform from `least` to `most`. The generator's bits are fixed for all time and `rand`'s distributions are
    /// not, so the range is cut here.
    pub(super) fn draw(&mut self, least: i64, most: i64) -> i64 {
        least + ((u128::from(self.random.next_u64()) * (most - least + 1) as u128) >> 64) as i64
    }

    pub(super) fn draw_list(&mut self, length: usize, least: i64, most: i64) -> Vec<i64> {
        (0..length).map(|_| self.draw(least, most)).collect()
    }

    /// Whether an event of this probability happens.
    pub(super) fn draw_chance(&mut self, probability: f64) -> bool {
        self.draw(0, u32::MAX.into()) as f64 + 1.0 <= probability * (f64::from(u32::MAX) + 1.0)
    }

    /// Two different numbers below `count`.
    pub(super) fn draw_pair(&mut self, count: usize) -> (usize, usize) {
        let first = self.draw(0, count as i64 - 1) as usize;
        (first, (first + self.draw(1, count as i64 - 1) as usize) % count)
    }

    /// Adds a variable named `{prefix}_{index}` for each `(integer, lower, upper)`.
    pub(super) fn variables(
        &mut self,
        owner: PlayerId,
        prefix: &str,
        domains: impl IntoIterator<Item = (bool, i64, i64)>,
    ) -> Result<Vec<VarId>, DraftError> {
        let add = |(index, (integer, lower, upper)): (usize, (bool, i64, i64))| {
            self.draft.add_variable(
                owner,
                format!("{prefix}_{index}"),
                integer,
                (Some(lower.into()), Some(upper.into())),
            )
        };
        domains.into_iter().enumerate().map(add).collect()
    }

    /// Adds `player{index}` with the variables `x{index}_0`, `x{index}_1` and so on.
    pub(super) fn player(
        &mut self,
        index: usize,
        domains: impl IntoIterator<Item = (bool, i64, i64)>,
    ) -> Result<(PlayerId, Vec<VarId>), DraftError> {
        let player = self.draft.add_player(&format!("player{index}"))?;
        Ok((player, self.variables(player, &format!("x{index}"), domains)?))
    }

    /// Adds `Σ terms ≤ side` for one player, or as a shared row.
    pub(super) fn at_most(
        &mut self,
        player: Option<PlayerId>,
        terms: impl IntoIterator<Item = (VarId, i64)>,
        side: i64,
    ) {
        self.draft.add_row(player, Polynomial { constant: (-side).into(), ..linear(terms) }, Relation::AtMost);
    }

    /// Adds a knapsack row whose capacity is this share of all weights, rounded down.
    pub(super) fn budget(&mut self, player: PlayerId, variables: &[VarId], weights: &[i64], share: f64) {
        let total = Number::from(weights.iter().sum::<i64>());
        let capacity = (&total * &Number::from_float(share).unwrap_or_default()).floor();
        self.at_most(Some(player), pairs(variables, weights), capacity.float() as i64);
    }
}

pub(super) fn pairs<'a>(variables: &'a [VarId], values: &'a [i64]) -> impl Iterator<Item = (VarId, i64)> + 'a {
    variables.iter().copied().zip(values.iter().copied())
}

pub(super) fn linear(terms: impl IntoIterator<Item = (VarId, i64)>) -> Polynomial {
    Polynomial {
        linear: terms.into_iter().map(|(variable, value)| (variable, value.into())).collect(),
        ..Polynomial::default()
    }
}

/// The polynomial whose coefficients were given in hundredths.
pub(super) fn from_hundredths(polynomial: &Polynomial) -> Polynomial {
    polynomial.scaled(&Number::from(100).reciprocal().unwrap_or_default())
}
