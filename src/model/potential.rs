//! What steers the search when the question has no score.

use crate::game::{Game, Quadratic};

/// The sum of the players' own costs, with each product between two players counted half. A potential game has these
/// terms in both costs, so this is its potential, and the least point is an equilibrium. Other games are only near one.
pub(crate) fn potential(game: &Game) -> Quadratic {
    let mut sum = Quadratic::default();
    for player in game.players() {
        let share = |a, b| if game.owner(a) == game.owner(b) { 1.0 } else { 0.5 };
        sum.linear.extend(&player.own_cost.linear);
        sum.products.extend(player.own_cost.products.iter().map(|&(a, b, value)| (a, b, share(a, b) * value)));
    }
    sum
}

/// For each variable, the slope of its owner's cost at these values of all quantities, with the terms held still.
pub(crate) fn slopes(game: &Game, values: &[f64]) -> Vec<f64> {
    let mut slopes = vec![0.0; game.variables().len()];
    for (id, player) in game.player_ids().zip(game.players()) {
        let products = player.own_cost.products.iter();
        let of_products = products.flat_map(|&(a, b, it)| [(a, it * values[b.index()]), (b, it * values[a.index()])]);
        for (variable, slope) in player.own_cost.linear.iter().copied().chain(of_products) {
            if game.term(variable).is_none() && game.owner(variable) == id {
                slopes[variable.index()] += slope;
            }
        }
    }
    slopes
}
