//! Expectations where the players draw independently.

use super::parts::{self, Part};
use crate::game::{Excerpt, Game, Halt, Number, PlayerId, Polynomial, Trouble, VarId};

/// A player's strategies, each after its probability.
pub(crate) type Support = Vec<(f64, Vec<f64>)>;

/// The expectation of a function of what is drawn. It is exact where the function is constant on the support.
pub(crate) fn expectation(support: &[(f64, Vec<f64>)], of: impl Fn(&[f64]) -> f64) -> f64 {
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

/// Each polynomial's expectation.
pub(crate) fn expected<'a>(
    game: &Game,
    supports: &[Support],
    polynomials: impl Iterator<Item = &'a Polynomial>,
) -> Result<Vec<Number>, Trouble> {
    let means = means(game, supports);
    let (mut values, is_term) = (game.extended(&means).into_owned(), |id: VarId| game.term(id).is_some());
    let expected = |polynomial: &Polynomial| {
        let (curved, mut plain) = (polynomial.terms_with(is_term), polynomial.clone());
        plain.linear.retain(|(id, _)| !is_term(*id));
        plain.products.retain(|((a, b), _)| !is_term(*a) && !is_term(*b));
        let mut sum = &plain.value_at(&means) + &Number::printed(covariance(game, supports, &means, &plain));
        for part in parts::split(game, &curved, |id| supports[id.index()].len() > 1) {
            if !part.players.is_empty() {
                let mut mean = 0.0;
                each_draw(game, &part, supports, &mut values, |chance, values| {
                    mean += chance * part.value(game, values);
                    Ok(())
                })?;
                sum = &sum + &Number::printed(mean);
            } else if part.polynomial.variables().next().is_some() {
                sum = &sum + &game.exact_value(&part.polynomial, &means);
            }
        }
        Ok(sum)
    };
    polynomials.map(expected).collect()
}

/// What the products within one player add to the value of a polynomial of degree two at the means.
fn covariance(game: &Game, supports: &[Support], means: &[f64], polynomial: &Polynomial) -> f64 {
    let of_pair = |first: VarId, second: VarId| {
        let owner = game.owner(first);
        let place = |variable: VarId| game.player(owner).variables.binary_search(&variable).ok();
        let (i, j) = place(first).zip(place(second))?;
        let spread = |strategy: &[f64]| (strategy[i] - means[first.index()]) * (strategy[j] - means[second.index()]);
        Some(expectation(&supports[owner.index()], spread))
    };
    polynomial.products.iter().filter_map(|((a, b), value)| Some(value.float() * of_pair(*a, *b)?)).sum()
}

/// Writes each draw of the part's players into the values, and visits it with its probability.
fn each_draw(
    game: &Game,
    part: &Part,
    supports: &[Support],
    values: &mut [f64],
    mut visit: impl FnMut(f64, &mut [f64]) -> Result<(), Trouble>,
) -> Result<(), Trouble> {
    let counts: Vec<usize> = part.players.iter().map(|id| supports[id.index()].len()).collect();
    parts::each_cell(&counts, |ranks| {
        let mut probability = 1.0;
        for (&id, &rank) in part.players.iter().zip(ranks) {
            let (chance, strategy) = &supports[id.index()][rank];
            probability *= chance;
            game.play(id, strategy, values);
        }
        visit(probability, values)
    })
}

/// Whether the rivals' means tell the player's expected cost: no rival who draws is under one of its terms.
pub(in crate::response) fn means_suffice(game: &Game, id: PlayerId, draws: impl Fn(PlayerId) -> bool) -> bool {
    let terms = game.player(id).own_cost.variables().filter_map(|it| game.term(it));
    !game.has_terms() || !terms.flat_map(|term| &term.owners).any(|&owner| owner != id && draws(owner))
}

/// The player's problem against the rivals' supports as a game of its own; `None` if their means suffice.
pub(super) fn facing(game: &Game, id: PlayerId, supports: &[Support], halt: &Halt) -> Result<Option<Game>, Trouble> {
    let draws = |rival: PlayerId| rival != id && supports[rival.index()].len() > 1;
    if means_suffice(game, id, draws) {
        return Ok(None);
    }
    let (mut excerpt, mut cost, mut profile) =
        (Excerpt::of(game, &[id])?, Polynomial::default(), means(game, supports));
    for part in parts::split(game, &game.exact_own_cost(id), draws) {
        each_draw(game, &part, supports, &mut profile, |chance, profile| {
            let drawn = excerpt.copy(&part.polynomial, |it| (game.owner(it) != id).then(|| profile[it.index()]));
            cost.add_scaled(&drawn, &Number::printed(chance));
            halt.check()
        })?;
    }
    excerpt.minimizing(cost).map(Some)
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
