//! Finds the blocks that are small enough for a table, and lists their strategies once for all threads.

use std::sync::Arc;

use super::aggregates::{self, Aggregates};
use super::table::{MOST_VARIABLES, Strategy, Table};
use crate::game::{Halt, Trouble, VarId};
use crate::search::core::Space;

/// The most values of a variable, the most strategies of one block, and the most of all together.
const MOST_VALUES: f64 = 256.0;
const MOST_STRATEGIES: [f64; 2] = [(1 << 20) as f64, (1 << 22) as f64];

/// For a block with no more strategies than this, single moves say all that a table would.
const FEW_STRATEGIES: f64 = 2.0;

pub(crate) struct Listing {
    pub(super) tables: Vec<Table>,
    pub(super) playable: Vec<Arc<Vec<Strategy>>>,
    pub(super) aggregates: Aggregates,
}

fn strategies(space: &Space, block: &[VarId]) -> f64 {
    block.iter().map(|variable| space.bounds[variable.index()]).map(|(lower, upper)| upper - lower + 1.0).product()
}

/// The sets of a player's small integer variables that its products and rows connect, as far as they can be listed.
pub(crate) fn blocks(space: &Space) -> Vec<Vec<VarId>> {
    let (game, mut blocks, mut total) = (&space.game, Vec::new(), 0.0);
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
        let count = strategies(space, &block);
        if block.len() <= MOST_VARIABLES
            && count <= MOST_STRATEGIES[0]
            && total + count <= MOST_STRATEGIES[1]
            && has_plain_rows(space, &block)
        {
            total += count;
            blocks.push(block);
        }
    }
    blocks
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
    /// With `needs_totals`, only blocks that meet in totals are listed.
    pub(crate) fn new(
        space: &Space,
        blocks: Vec<Vec<VarId>>,
        seeks_totals: bool,
        needs_totals: bool,
        halt: &Halt,
    ) -> Result<Listing, Trouble> {
        let is_small = |block: &[VarId]| seeks_totals && strategies(space, block) <= aggregates::MOST_STRATEGIES;
        let is_rich = |block: &[VarId]| !needs_totals && strategies(space, block) > FEW_STRATEGIES;
        let mut tables = Vec::new();
        for block in blocks.into_iter().filter(|block| is_small(block) || is_rich(block)) {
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
        Ok(Listing { tables, playable, aggregates })
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = VarId> {
        self.tables.iter().flat_map(|table| table.variables.iter().copied())
    }

    pub(crate) fn totals(&self) -> &[Vec<(VarId, f64)>] {
        &self.aggregates.totals
    }
}
