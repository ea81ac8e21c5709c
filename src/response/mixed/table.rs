//! A player's costs over lists of strategies, as a sum of tables that each have only the rivals who matter together.

use super::parts::{self, Part};
use crate::game::{Game, Halt, PlayerId, Trouble};

/// By player, its strategies.
pub(super) type Lists<'a> = [&'a [Vec<f64>]];

pub(super) struct Table {
    /// Its players are the rivals.
    pub(super) part: Part,
    /// How many strategies each rival has.
    pub(super) counts: Vec<usize>,
    /// For each of the player's strategies, the cost in each cell of the rivals.
    pub(super) costs: Vec<Vec<f64>>,
}

/// The tables whose sum is the player's own cost, the largest last. `values` has everyone's first strategy.
pub(super) fn tables(
    game: &Game,
    id: PlayerId,
    lists: &Lists<'_>,
    values: &[f64],
    halt: &Halt,
) -> Result<Vec<Table>, Trouble> {
    let (own, mut values) = (lists[id.index()], values.to_vec());
    let table = |part: Part| {
        let counts: Vec<usize> = part.players.iter().map(|rival| lists[rival.index()].len()).collect();
        parts::count_cells(counts.iter().copied().chain([own.len()]))?;
        let mut costs = vec![Vec::new(); own.len()];
        parts::each_cell(&counts, |ranks| {
            play_cell(game, &part, lists, ranks, &mut values);
            for (strategy, costs) in own.iter().zip(&mut costs) {
                game.play(id, strategy, &mut values);
                costs.push(part.value(game, &mut values));
            }
            halt.check()
        })?;
        Ok(Table { part, counts, costs })
    };
    let parts = parts::split(game, &game.exact_own_cost(id), |rival| rival != id && lists[rival.index()].len() > 1);
    let mut tables = parts.into_iter().map(table).collect::<Result<Vec<Table>, Trouble>>()?;
    tables.sort_by_key(|table| table.costs[0].len());
    Ok(tables)
}

/// Lets the part's players play their strategies of these ranks.
pub(super) fn play_cell(game: &Game, part: &Part, lists: &Lists<'_>, ranks: &[usize], values: &mut [f64]) {
    part.players.iter().zip(ranks).for_each(|(&id, &rank)| game.play(id, &lists[id.index()][rank], values));
}

/// The values of all quantities where everyone plays its first strategy.
pub(super) fn firsts(game: &Game, lists: &Lists<'_>) -> Vec<f64> {
    let mut profile = vec![0.0; game.variables().len()];
    game.player_ids().zip(lists).for_each(|(id, list)| game.play(id, &list[0], &mut profile));
    game.extended(&profile).into_owned()
}
