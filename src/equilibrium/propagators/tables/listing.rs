//! Finds the blocks that are small enough for a table, and lists their strategies once for all threads.

use std::sync::Arc;

use super::aggregates::{self, Aggregates};
use super::table::{MOST_VARIABLES, Strategy, Table};
use super::wide::{MOST_BITS, Pattern, Wide};
use crate::equilibrium::core::Space;
use crate::game::{Halt, Settings, Trouble, VarId};

/// The most values of a variable, the most strategies of one block, and the most of all together.
const MOST_VALUES: f64 = 256.0;
const MOST_STRATEGIES: [f64; 2] = [(1 << 20) as f64, (1 << 22) as f64];

/// The most strategies of all wide blocks together. Each is looked at twice.
const MOST_WIDE_STRATEGIES: f64 = (1 << 29) as f64;

/// The most undominated strategies of a wide block.
const MOST_PATTERNS: usize = 1 << 21;
/// The strategies that are listed in one unit of work, in a table and in a wide block.
const LISTED_PER_WORK: (f64, f64) = (2.0, 8.0);
/// For a block with no more strategies than this, single moves say all that a table would.
const FEW_STRATEGIES: f64 = 2.0;

/// A wide block, and its strategies that are undominated at the root.
type Listed = (Wide, Arc<Vec<Pattern>>);

pub(crate) struct Listing {
    pub(super) tables: Vec<Table>,
    pub(super) playable: Vec<Arc<Vec<Strategy>>>,
    pub(super) aggregates: Aggregates,
    pub(super) wide: Vec<Listed>,
}

fn strategies(space: &Space, block: &[VarId]) -> f64 {
    block.iter().map(|variable| space.bounds[variable.index()]).map(|(lower, upper)| upper - lower + 1.0).product()
}

/// The sets of a player's small integer variables that its products and rows connect.
fn blocks(space: &Space) -> Vec<Vec<VarId>> {
    let (game, mut blocks) = (&space.game, Vec::new());
    let mut is_left: Vec<bool> = game
        .variable_ids()
        .map(|it| space.integer[it.index()] && !space.incidence.feeds(it) && strategies(space, &[it]) <= MOST_VALUES)
        .collect();
    let mut followed_by = vec![None; game.rows().len()];
    for first in game.variable_ids() {
        if !std::mem::take(&mut is_left[first.index()]) {
            continue;
        }
        let (owner, mut block, mut next) = (game.owner(first), vec![first], 0);
        while let Some(&variable) = block.get(next).filter(|_| game.player(owner).variables.len() > 1) {
            let rows = space
                .incidence
                .rows(variable)
                .iter()
                .filter(|row| followed_by[row.index()].replace(first) != Some(first));
            let rows: Vec<_> = rows.collect();
            let in_rows = rows.iter().flat_map(|&&row| game.row(row).form.variables());
            let linked = space.incidence.partners(variable).map(|partner| partner.0).chain(in_rows);
            block.extend(linked.filter(|&it| game.owner(it) == owner && std::mem::take(&mut is_left[it.index()])));
            next += 1;
        }
        block.sort_unstable();
        blocks.push(block);
    }
    blocks
}

/// Those that are small enough for a table.
fn narrow(space: &Space, mut blocks: Vec<Vec<VarId>>) -> Vec<Vec<VarId>> {
    let mut total = 0.0;
    blocks.retain(|block| {
        let count = strategies(space, block);
        let fits = block.len() <= MOST_VARIABLES && count <= MOST_STRATEGIES[0] && total + count <= MOST_STRATEGIES[1];
        let is_kept = fits && has_plain_rows(space, block);
        total += if is_kept { count } else { 0.0 };
        is_kept
    });
    blocks
}

/// The binary blocks that are too large for a table and small enough to go through, with a product for each variable.
fn wide_blocks<'a>(space: &'a Space, blocks: &'a [Vec<VarId>]) -> impl Iterator<Item = &'a Vec<VarId>> {
    let mut total = 0.0;
    blocks.iter().filter(|block| (MOST_VARIABLES + 1..=MOST_BITS).contains(&block.len())).filter(move |block| {
        let mut rows = block.iter().flat_map(|&it| space.incidence.rows(it)).map(|&row| &space.game.row(row).form);
        let partners = block.iter().flat_map(|&it| space.incidence.partners(it)).filter(|it| block.contains(&it.0));
        let is_kept = block.iter().all(|variable| space.bounds[variable.index()] == (0.0, 1.0))
            && partners.count() >= 2 * block.len()
            && rows.all(|form| form.products.is_empty())
            && total + strategies(space, block) <= MOST_WIDE_STRATEGIES;
        total += if is_kept { strategies(space, block) } else { 0.0 };
        is_kept
    })
}

/// Those blocks with their undominated strategies, up to the first that has too many.
fn wide(space: &Space, blocks: &[Vec<VarId>], halt: &Halt) -> Result<Vec<Listed>, Trouble> {
    let mut listed = Vec::new();
    for block in wide_blocks(space, blocks) {
        let mut block = Wide::new(space, block.clone());
        let allowed = space.slack.most(&space.game, block.player, &space.bounds);
        let Some(patterns) = block.list(&space.bounds, (allowed, MOST_PATTERNS), halt)? else { break };
        tracing::debug!(patterns = patterns.len(), "a wide block is listed");
        listed.push((block, Arc::new(patterns)));
    }
    Ok(listed)
}

/// The work of listing the game's blocks, or `None` if no block is worth a table.
pub(crate) fn listing_work(space: &Space, settings: &Settings) -> Option<u64> {
    let blocks = blocks(space);
    let wide = wide_blocks(space, &blocks).filter(|_| settings.wide_blocks).map(|block| strategies(space, block));
    let wide: f64 = wide.sum();
    let narrow = narrow(space, blocks).into_iter().map(|block| strategies(space, &block));
    let narrow: f64 = narrow.filter(|&count| count > FEW_STRATEGIES).sum();
    (wide + narrow > 0.0).then_some((wide / LISTED_PER_WORK.1 + narrow / LISTED_PER_WORK.0) as u64)
}

/// Whether each row is within the block, or linear in its variables. Long ones would be copied for each block.
fn has_plain_rows(space: &Space, block: &[VarId]) -> bool {
    const LONGEST: usize = 1_000;
    let is_inside = |variable: VarId| block.contains(&variable);
    block.iter().flat_map(|&it| space.incidence.rows(it)).map(|&row| &space.game.row(row).form).all(|form| {
        form.linear.len() <= LONGEST
            && (form.variables().all(is_inside) || !form.products.iter().any(|&(a, b, _)| is_inside(a) || is_inside(b)))
    })
}

impl Listing {
    pub(crate) fn new(space: &Space, settings: &Settings, halt: &Halt) -> Result<Listing, Trouble> {
        let blocks = blocks(space);
        let wide = if settings.wide_blocks { wide(space, &blocks, halt)? } else { Vec::new() };
        let is_small = |block: &[VarId]| settings.aggregates && strategies(space, block) <= aggregates::MOST_STRATEGIES;
        let is_rich = |block: &[VarId]| strategies(space, block) > FEW_STRATEGIES;
        let mut tables = Vec::new();
        for block in narrow(space, blocks).into_iter().filter(|block| is_small(block) || is_rich(block)) {
            tables.push(Table::new(space, block, halt)?);
        }
        let mut aggregates = Aggregates::detect(&space.game, &tables, |table| is_small(&table.variables));
        let is_kept: Vec<bool> =
            (0..).zip(&tables).map(|(at, it)| is_rich(&it.variables) || aggregates.serves(at)).collect();
        let mut kept = is_kept.iter();
        tables.retain(|_| kept.next() == Some(&true));
        aggregates.retain(&is_kept);
        let allowed = |table: &Table| space.slack.most(&space.game, table.player, &space.bounds);
        let playable = tables.iter().map(|table| Arc::new(table.playable(allowed(table), &space.bounds))).collect();
        Ok(Listing { tables, playable, aggregates, wide })
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = VarId> {
        let blocks = self.tables.iter().map(|it| &it.variables).chain(self.wide.iter().map(|it| &it.0.variables));
        blocks.flatten().copied()
    }

    pub(crate) fn totals(&self) -> &[Vec<(VarId, f64)>] {
        &self.aggregates.totals
    }
}
