//! Drops the strategies that another beats whatever the rivals play. No equilibrium draws those.

use super::table::{self, Table};
use crate::game::interval::{self, Interval};
use crate::game::{Game, Halt, PlayerId, Trouble, tolerance};

/// Goes on until none is left, and returns each player's tables.
pub(super) fn drop_dominated(
    game: &Game,
    lists: &mut [Vec<Vec<f64>>],
    halt: &Halt,
) -> Result<Vec<Vec<Table>>, Trouble> {
    for id in game.player_ids().filter(|&id| !game.has_term_in(&game.player(id).own_cost)) {
        drop_by_ranges(game, id, &mut lists[id.index()], halt)?;
    }
    loop {
        let (mut all, mut has_shrunk) = (Vec::new(), false);
        for id in game.player_ids() {
            let borrowed: Vec<&[Vec<f64>]> = lists.iter().map(Vec::as_slice).collect();
            let (tables, margin) =
                (table::tables(game, id, &borrowed, &table::firsts(game, &borrowed), halt)?, margin(game, id));
            has_shrunk |=
                keep_undominated(&mut lists[id.index()], |better, worse| leads(&tables, better, worse, margin), halt)?;
            all.push(tables);
        }
        if !has_shrunk {
            return Ok(all);
        }
    }
}

/// With degree two a strategy's cost is linear in the rivals' variables, so their bounds can stand in for a table.
fn drop_by_ranges(game: &Game, id: PlayerId, list: &mut Vec<Vec<f64>>, halt: &Halt) -> Result<(), Trouble> {
    let (cost, ranges, margin) = (&game.player(id).own_cost, interval::game_box(game), margin(game, id));
    let mut rivals: Vec<_> = cost.variables().filter(|&it| game.owner(it) != id).collect();
    rivals.sort_unstable();
    rivals.dedup();
    let mut profile = vec![0.0; game.quantities()];
    let line = |strategy: &Vec<f64>| {
        game.play(id, strategy, &mut profile);
        let mut slopes = vec![0.0; rivals.len()];
        for (rival, own, value) in cost.products.iter().flat_map(|&(a, b, value)| [(a, b, value), (b, a, value)]) {
            rivals.binary_search(&rival).into_iter().for_each(|place| slopes[place] += value * profile[own.index()]);
        }
        (cost.value(&profile), slopes)
    };
    let (lines, ranges): (Vec<_>, Vec<Interval>) =
        (list.iter().map(line).collect(), rivals.iter().map(|it| ranges[it.index()]).collect());
    let dominates = |better: usize, worse: usize| {
        let slopes = lines[worse].1.iter().zip(&lines[better].1).zip(&ranges);
        lines[worse].0 - lines[better].0 + slopes.map(|((a, b), &range)| interval::scaled(a - b, range).0).sum::<f64>()
            > margin
    };
    keep_undominated(list, dominates, halt).map(drop)
}

/// By how much a strategy must lead.
fn margin(game: &Game, id: PlayerId) -> f64 {
    let player = game.player(id);
    player.regret_tolerance + tolerance::rounding(player.own_cost.magnitude(|it| game.variable(it).reach()))
}

/// `dominates` takes two ranks in the list. Returns whether that has shrunk.
fn keep_undominated(
    list: &mut Vec<Vec<f64>>,
    dominates: impl Fn(usize, usize) -> bool,
    halt: &Halt,
) -> Result<bool, Trouble> {
    let (mut kept, before) = (Vec::new(), list.len());
    for rank in 0..before {
        halt.check()?;
        if !kept.iter().any(|&other| dominates(other, rank)) {
            kept.retain(|&other| !dominates(rank, other));
            kept.push(rank);
        }
    }
    *list = kept.into_iter().map(|rank| std::mem::take(&mut list[rank])).collect();
    Ok(list.len() < before)
}

fn leads(tables: &[Table], better: usize, worse: usize, margin: f64) -> bool {
    let Some((largest, others)) = tables.split_last() else { return false };
    let lead_in = |table: &'_ Table, cell: usize| table.costs[worse][cell] - table.costs[better][cell];
    let least =
        |table: &Table| (0..table.costs[0].len()).map(|cell| lead_in(table, cell)).fold(f64::INFINITY, f64::min);
    let lead: f64 = others.iter().map(least).sum();
    (0..largest.costs[0].len()).all(|cell| lead + lead_in(largest, cell) > margin)
}
