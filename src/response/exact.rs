//! Gains without cancellation, and in rational arithmetic where floats cannot decide.
//!
//! A gain is summed term by term on the difference, so terms that do not change add no rounding error however large
//! they are. A float stands for the decimal that is printed for it.

use crate::game::{Game, Number, PlayerId, VarId};

/// The saving from `before` to `after`, and the sum of its terms' absolute values.
pub(super) fn gain(game: &Game, player: PlayerId, before: &[f64], after: &[f64]) -> (f64, f64) {
    let cost = &game.player(player).own_cost;
    let change = |variable: VarId| before[variable.index()] - after[variable.index()];
    let linear = cost.linear.iter().map(|&(variable, value)| value * change(variable));
    let products = cost.products.iter().flat_map(|&(first, second, value)| {
        [value * change(first) * before[second.index()], value * after[first.index()] * change(second)]
    });
    linear.chain(products).fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
}

/// The saving in rational arithmetic, on the objective as read and on the values as they are printed.
pub(super) fn exact_gain(game: &Game, player: PlayerId, before: &[f64], after: &[f64]) -> Number {
    let player = game.player(player);
    if game.has_term_in(&player.cost) {
        let [before, after] = [before, after].map(|profile| game.exact_value(&player.objective, profile));
        return &(&before - &after) * &player.sense.cost_factor();
    }
    let moves = |variable: VarId| before[variable.index()] != after[variable.index()];
    let at = |profile: &[f64], variable: VarId| Number::printed(profile[variable.index()]);
    let linear = player.objective.linear.iter().filter(|(variable, _)| moves(*variable));
    let linear = linear.map(|(variable, value)| value * &(&at(before, *variable) - &at(after, *variable)));
    let products = player.objective.products.iter().filter(|((first, second), _)| moves(*first) || moves(*second));
    let products = products.map(|((first, second), value)| {
        let product = |profile: &[f64]| &at(profile, *first) * &at(profile, *second);
        value * &(&product(before) - &product(after))
    });
    &linear.chain(products).sum::<Number>() * &player.sense.cost_factor()
}
