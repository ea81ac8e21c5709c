//! Finds profiles that improve the master's LP.

use rustc_hash::{FxHashMap, FxHashSet};

use super::master::{Master, Optimum};
use super::verifier::key;
use crate::game::{Excerpt, Game, Number, PlayerId, Polynomial, Trouble, VarId};

/// Profiles that improve the LP by more than the gap, from descents among the strategies that it knows.
pub(super) fn nearby(game: &Game, master: &Master<'_>, optimum: &Optimum, gap: f64) -> Vec<Vec<f64>> {
    let mut seen = FxHashSet::default();
    let known = master
        .temptations()
        .iter()
        .flat_map(|it| it.told.iter().chain([&it.strategy]).map(|strategy| (it.player, strategy)));
    let known: Vec<(PlayerId, &Vec<f64>)> = known.filter(|(id, strategy)| seen.insert((*id, key(strategy)))).collect();
    let priced = |profile: &[f64]| master.priced(&optimum.prices, &game.extended(profile));
    let descend = |(_, start): &(f64, Vec<f64>)| {
        let mut best = (optimum.level - gap, start.clone());
        for (id, strategy) in &known {
            let mut moved = best.1.clone();
            game.play(*id, strategy, &mut moved);
            let value = priced(&moved);
            if value < best.0 {
                best = (value, moved);
            }
        }
        (best.1 != *start).then_some(best.1)
    };
    optimum.distribution.iter().filter_map(descend).collect()
}

/// The game of one planner, who minimizes the cost plus the gains at the optimum's prices over all profiles. No
/// correlated equilibrium costs less than that minimum, whatever the prices are.
pub(super) fn planner(game: &Game, cost: &Polynomial, optimum: &Optimum) -> Result<Game, Trouble> {
    let mut excerpt = Excerpt::of(game, &game.player_ids().collect::<Vec<_>>())?;
    let mut sum = excerpt.copy(cost, |_| None);
    let mut when_told: FxHashMap<(PlayerId, Vec<u64>), (&[f64], Polynomial)> = FxHashMap::default();
    for (price, temptation) in &optimum.prices {
        let (id, price) = (temptation.player, Number::printed(*price));
        let own = game.exact_own_cost(id);
        let gains = match &temptation.told {
            Some(told) => &mut when_told.entry((id, key(told))).or_insert((told, Polynomial::default())).1,
            None => &mut sum,
        };
        for (strategy, weight) in [(temptation.told.as_ref(), price.clone()), (Some(&temptation.strategy), -&price)] {
            let played = |it: VarId| Some(strategy?[game.player(id).variables.binary_search(&it).ok()?]);
            gains.add_scaled(&excerpt.copy(&own, played), &weight);
        }
    }
    for ((id, _), (told, gains)) in when_told {
        sum.add_scaled(&excerpt.if_played(id, told, gains), &Number::ONE);
    }
    excerpt.minimizing(sum)
}
