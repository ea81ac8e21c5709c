//! Finds profiles that improve the master's LP.

use rustc_hash::{FxHashMap, FxHashSet};

use super::master::{Master, Optimum};
use super::verifier::key;
use crate::game::{Excerpt, Game, Number, PlayerId, Polynomial, Trouble, VarId};
use crate::response::Breach;

/// A variable is exchanged with at most so many of those after it.
const MOST_PARTNERS: usize = 32;

/// Profiles that improve the LP by more than the gap, from descents by the strategies that it knows and by small moves.
pub(super) fn nearby(game: &Game, master: &Master<'_>, optimum: &Optimum, gap: f64) -> Vec<Vec<f64>> {
    let mut seen = FxHashSet::default();
    let known = master
        .temptations()
        .iter()
        .flat_map(|it| it.told.iter().chain([&it.strategy]).map(|strategy| (it.player, strategy)));
    let known: Vec<(PlayerId, &Vec<f64>)> = known.filter(|(id, strategy)| seen.insert((*id, key(strategy)))).collect();
    let moves = small_moves(game);
    let priced = |profile: &[f64]| master.priced(&optimum.prices, &game.extended(profile));
    let descend = |(_, start): &(f64, Vec<f64>)| {
        let mut best = (optimum.level - gap, start.clone());
        let mut attempt = |change: &dyn Fn(&mut [f64])| {
            let mut moved = best.1.clone();
            change(&mut moved);
            if let Some(value) = Breach::find(game, &moved).is_none().then(|| priced(&moved)).filter(|&it| it < best.0)
            {
                best = (value, moved);
            }
        };
        known.iter().for_each(|(id, strategy)| attempt(&|moved| game.play(*id, strategy, moved)));
        moves.iter().for_each(|steps| attempt(&|moved| steps.iter().for_each(|(id, step)| moved[id.index()] += step)));
        (best.1 != *start).then_some(best.1)
    };
    optimum.distribution.iter().filter_map(descend).collect()
}

/// Steps of one integer variable, and exchanges between two that are near in their owner's order.
fn small_moves(game: &Game) -> Vec<Vec<(VarId, f64)>> {
    let mut moves = Vec::new();
    for player in game.players() {
        let integers: Vec<VarId> = player.variables.iter().copied().filter(|&id| game.variable(id).integer).collect();
        for ((place, &id), step) in integers.iter().enumerate().flat_map(|it| [(it, 1.0), (it, -1.0)]) {
            moves.push(vec![(id, step)]);
            moves.extend(
                integers[place + 1..].iter().take(MOST_PARTNERS).map(|&other| vec![(id, step), (other, -step)]),
            );
        }
    }
    moves
}

/// The game of one planner, who minimizes the cost plus the gains at the optimum's prices over all profiles. No
/// correlated equilibrium costs less than that minimum, whatever the prices are.
pub(super) fn planner(game: &Game, cost: &Polynomial, optimum: &Optimum) -> Result<Game, Trouble> {
    let mut excerpt = Excerpt::of(game, &game.player_ids().collect::<Vec<_>>())?;
    let mut sum = excerpt.copy(cost, |_| None);
    let mut when_told = FxHashMap::default();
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
