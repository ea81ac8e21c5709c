//! Splits a player's variables into blocks that share no row and no product.
//!
//! Given the rivals' values, such blocks are separate problems, and a tree over all of them would multiply their sizes.

use crate::game::tolerance::FLOAT_NOISE;
use crate::game::tolerance::oracle::GAP_SHARE;
use crate::game::{Game, PlayerId, RowId, VarId};

/// The variables of one block, in ascending order, with its rows and its terms of the player's `own_cost`.
#[derive(Debug, Default)]
pub(super) struct Block {
    pub(super) variables: Vec<VarId>,
    pub(super) rows: Vec<RowId>,
    pub(super) linear: Vec<(VarId, f64)>,
    pub(super) products: Vec<(VarId, VarId, f64)>,
}

/// Variables that are tied to no other form one block together, unless floats cannot order their costs.
pub(super) fn split(game: &Game, id: PlayerId) -> Vec<Block> {
    let player = game.player(id);
    let is_own = |variable: &VarId| game.owner(*variable) == id;
    let mut groups = Groups::new(game.variables().len());
    for &(first, second, _) in &player.own_cost.products {
        if is_own(&first) && is_own(&second) {
            groups.join(first, second);
        }
    }
    for &row in &player.rows {
        let mut own = game.row(row).form.variables().filter(is_own);
        if let Some(first) = own.next() {
            own.for_each(|other| groups.join(first, other));
        }
    }
    let magnitude = || player.own_cost.magnitude(|variable| game.variable(variable).reach());
    let is_fine = player.cost_step.is_some() || FLOAT_NOISE * magnitude() <= GAP_SHARE * player.regret_tolerance;
    let mut blocks: Vec<Block> = Vec::new();
    let (mut block_of, mut of_loners) = (vec![None; game.variables().len()], None);
    for &variable in &player.variables {
        let root = groups.root(variable.index());
        let slot = if is_fine && groups.sizes[root] == 1 { &mut of_loners } else { &mut block_of[root] };
        let block = *slot.get_or_insert_with(|| {
            blocks.push(Block::default());
            blocks.len() - 1
        });
        block_of[variable.index()] = Some(block);
        blocks[block].variables.push(variable);
    }
    for &row in &player.rows {
        let block = game.row(row).form.variables().find_map(|variable| block_of[variable.index()]);
        blocks[block.unwrap_or(0)].rows.push(row);
    }
    for &term in &player.own_cost.linear {
        blocks[block_of[term.0.index()].unwrap_or(0)].linear.push(term);
    }
    for &term in &player.own_cost.products {
        blocks[block_of[term.0.index()].or(block_of[term.1.index()]).unwrap_or(0)].products.push(term);
    }
    blocks
}

/// Disjoint sets, joined by size.
struct Groups {
    parents: Vec<usize>,
    sizes: Vec<usize>,
}

impl Groups {
    fn new(count: usize) -> Groups {
        Groups { parents: (0..count).collect(), sizes: vec![1; count] }
    }

    fn root(&self, mut member: usize) -> usize {
        while self.parents[member] != member {
            member = self.parents[member];
        }
        member
    }

    fn join(&mut self, first: VarId, second: VarId) {
        let (first, second) = (self.root(first.index()), self.root(second.index()));
        if first != second {
            let (small, large) = if self.sizes[first] < self.sizes[second] { (first, second) } else { (second, first) };
            self.parents[small] = large;
            self.sizes[large] += self.sizes[small];
        }
    }
}
