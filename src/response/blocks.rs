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
/// `own_terms` gives the player's terms in a long row.
pub(super) fn split<'a>(
    game: &'a Game,
    id: PlayerId,
    own_terms: impl Fn(RowId) -> Option<&'a [(VarId, f64)]>,
) -> Vec<Block> {
    let player = game.player(id);
    let place = |variable: VarId| place_in(&player.variables, variable);
    let own_places = |row: RowId| {
        let (form, long) = (&game.row(row).form, own_terms(row));
        let in_products = form.products.iter().flat_map(|&(first, second, _)| [first, second]);
        long.unwrap_or(&form.linear).iter().map(|term| term.0).chain(in_products).filter_map(place)
    };
    let mut groups = Groups::new(player.variables.len());
    for &(first, second, _) in &player.own_cost.products {
        if let Some((first, second)) = place(first).zip(place(second)) {
            groups.join(first, second);
        }
    }
    for mut own in player.rows.iter().map(|&row| own_places(row)) {
        if let Some(first) = own.next() {
            own.for_each(|other| groups.join(first, other));
        }
    }
    let magnitude = || player.own_cost.magnitude(|variable| game.variable(variable).reach());
    let is_fine = player.cost_step.is_some() || FLOAT_NOISE * magnitude() <= GAP_SHARE * player.regret_tolerance;
    let mut blocks: Vec<Block> = Vec::new();
    let (mut block_of, mut of_loners) = (vec![None; player.variables.len()], None);
    for (own, &variable) in player.variables.iter().enumerate() {
        let root = groups.root(own);
        let slot = if is_fine && groups.sizes[root] == 1 { &mut of_loners } else { &mut block_of[root] };
        let block = *slot.get_or_insert_with(|| {
            blocks.push(Block::default());
            blocks.len() - 1
        });
        block_of[own] = Some(block);
        blocks[block].variables.push(variable);
    }
    let block = |own: Option<usize>| own.and_then(|own| block_of[own]).unwrap_or(0);
    player.rows.iter().for_each(|&row| blocks[block(own_places(row).next())].rows.push(row));
    player.own_cost.linear.iter().for_each(|&term| blocks[block(place(term.0))].linear.push(term));
    player
        .own_cost
        .products
        .iter()
        .for_each(|&term| blocks[block(place(term.0).or(place(term.1)))].products.push(term));
    blocks
}

/// The variable's place in an ascending list, which is often a run of consecutive ones.
pub(super) fn place_in(variables: &[VarId], variable: VarId) -> Option<usize> {
    if variable < *variables.first()? || variable > *variables.last()? {
        return None;
    }
    let guess = variable.index() - variables[0].index();
    if variables.get(guess) == Some(&variable) { Some(guess) } else { variables.binary_search(&variable).ok() }
}

/// Disjoint sets, joined by size.
pub(super) struct Groups {
    parents: Vec<usize>,
    sizes: Vec<usize>,
}

impl Groups {
    pub(super) fn new(count: usize) -> Groups {
        Groups { parents: (0..count).collect(), sizes: vec![1; count] }
    }

    pub(super) fn root(&self, mut member: usize) -> usize {
        while self.parents[member] != member {
            member = self.parents[member];
        }
        member
    }

    pub(super) fn join(&mut self, first: usize, second: usize) {
        let (first, second) = (self.root(first), self.root(second));
        if first != second {
            let (small, large) = if self.sizes[first] < self.sizes[second] { (first, second) } else { (second, first) };
            self.parents[small] = large;
            self.sizes[large] += self.sizes[small];
        }
    }
}
