//! Groups binary variables into items: at most one of each player, tied by products and short rows.
//!
//! A product that would make an item too large stays outside, and is bounded over the node's box.

use super::knapsack::{self, Knapsack};
use crate::game::{Quadratic, RowId, VarId};
use crate::presolve;
use crate::search::core::Space;

/// A set of an item's states has one bit for each, and a state one bit for each variable.
const MOST_VARIABLES: usize = 6;

/// A set of an item's states.
pub(crate) type States = u64;

/// The states in which each of an item's variables is 1.
pub(super) const TAKING: [States; MOST_VARIABLES] = [
    0xAAAA_AAAA_AAAA_AAAA,
    0xCCCC_CCCC_CCCC_CCCC,
    0xF0F0_F0F0_F0F0_F0F0,
    0xFF00_FF00_FF00_FF00,
    0xFFFF_0000_FFFF_0000,
    0xFFFF_FFFF_0000_0000,
];

pub(crate) fn each(mut states: States) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let state = (states != 0).then(|| states.trailing_zeros() as usize)?;
        states &= states - 1;
        Some(state)
    })
}

pub(crate) struct Item {
    pub(crate) variables: Vec<VarId>,
    /// The states that meet the rows within the item.
    pub(super) feasible: States,
    /// By state, the item's part of what the search minimizes.
    pub(super) scores: Vec<f64>,
}

pub(crate) struct Items {
    pub(crate) items: Vec<Item>,
    pub(super) knapsacks: Vec<Knapsack>,
    /// For each variable in an item, that item and its place there.
    pub(super) places: Vec<Option<(u32, u8)>>,
    /// The terms of the score that are in no item, and the sum of the others' absolute coefficients.
    pub(super) rest_of_score: Quadratic,
    pub(super) score_size: f64,
    /// Whether any row is within an item.
    pub(crate) has_rows: bool,
}

impl Items {
    /// `None` if no player has a knapsack row. Where nothing is ranked, the potential stands in for the score.
    pub(crate) fn detect(space: &Space, is_proving: bool) -> Option<Items> {
        let (game, rows) = (&space.game, knapsack::rows(space));
        let (places, items) = group(space, rows.iter().flat_map(|row| &row.weights).map(|term| term.0))?;
        let mut structure = Items {
            items,
            knapsacks: Vec::new(),
            places,
            rest_of_score: Quadratic::default(),
            score_size: 0.0,
            has_rows: false,
        };
        structure.tabulate(&space.score.clone().unwrap_or_else(|| presolve::potential(game)));
        let mut profile = vec![0.0; space.variables];
        for &id in &space.rows {
            let Some(item) = structure.item_of_row(space, id) else { continue };
            let (item, row) = (&mut structure.items[item], game.row(id));
            // A proof knows a box, and no set of states.
            for state in each(item.feasible).filter(|_| !is_proving) {
                item.write(state, &mut profile);
                item.feasible &= !(States::from(!row.holds(&profile)) << state);
            }
            structure.has_rows = true;
        }
        let seat = |variable: VarId| structure.places[variable.index()];
        let inside = |row: RowId| structure.item_of_row(space, row).is_some();
        let variables = |item: u32| &structure.items[item as usize].variables[..];
        let knapsacks = rows.into_iter().map(|row| Knapsack::new(space, row, &seat, &variables, &inside)).collect();
        Some(Items { knapsacks, ..structure })
    }

    pub(crate) fn knapsack_count(&self) -> usize {
        self.knapsacks.len()
    }

    pub(crate) fn has(&self, variable: VarId) -> bool {
        self.places[variable.index()].is_some()
    }

    /// The products of the players' costs that are within an item, and all that have a variable of one.
    pub(crate) fn products(&self, space: &Space) -> (usize, usize) {
        let products = space.players.iter().flat_map(|&id| &space.game.player(id).own_cost.products);
        let items = products.map(|&(a, b, _)| [a, b].map(|factor| self.places[factor.index()].map(|place| place.0)));
        items
            .filter(|pair| *pair != [None; 2])
            .fold((0, 0), |(inside, all), [a, b]| (inside + usize::from(a == b), all + 1))
    }

    fn item_of_row(&self, space: &Space, row: RowId) -> Option<usize> {
        let mut items = space.game.row(row).form.variables().map(|it| self.places[it.index()].map(|place| place.0));
        let first = items.next()??;
        items.all(|item| item == Some(first)).then_some(first as usize)
    }

    fn tabulate(&mut self, score: &Quadratic) {
        let mut add = |a: VarId, b: VarId, value: f64| match (self.places[a.index()], self.places[b.index()]) {
            (Some((item, first)), Some((other, second))) if item == other => {
                let (needed, scores) = (1 << first | 1 << second, &mut self.items[item as usize].scores);
                scores
                    .iter_mut()
                    .enumerate()
                    .filter(|(state, _)| state & needed == needed)
                    .for_each(|it| *it.1 += value);
                self.score_size += value.abs();
                true
            }
            _ => false,
        };
        let mut rest = score.clone();
        rest.linear.retain(|&(variable, value)| !add(variable, variable, value));
        rest.products.retain(|&(a, b, value)| !add(a, b, value));
        self.rest_of_score = rest;
    }
}

impl Item {
    pub(crate) fn write(&self, state: usize, profile: &mut [f64]) {
        (0..).zip(&self.variables).for_each(|(bit, variable)| profile[variable.index()] = (state >> bit & 1) as f64);
    }
}

type Places = Vec<Option<(u32, u8)>>;

/// The items of the packed variables. Rows tie variables first, and then the largest products.
fn group(space: &Space, packed: impl Iterator<Item = VarId>) -> Option<(Places, Vec<Item>)> {
    let (game, mut packed) = (&space.game, packed.peekable());
    packed.peek()?;
    let mut leaders: Vec<usize> = (0..space.quantities).collect();
    let mut members: Vec<Vec<VarId>> = (0..space.quantities).map(VarId::new).map(|variable| vec![variable]).collect();
    let short = space.rows.iter().map(|&row| &game.row(row).form).filter(|form| form.linear.len() <= MOST_VARIABLES);
    let mut products: Vec<_> = space.players.iter().flat_map(|&id| &game.player(id).cost.products).collect();
    products.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
    let in_rows = short.flat_map(|form| form.variables().zip(form.variables().skip(1)));
    for (a, b) in in_rows.chain(products.into_iter().map(|&(a, b, _)| (a, b))) {
        let (kept, merged) = (leaders[a.index()], leaders[b.index()]);
        let is_new = |it: &VarId| members[kept].iter().all(|&other| game.owner(other) != game.owner(*it));
        let fits = members[kept].len() + members[merged].len() <= MOST_VARIABLES && members[merged].iter().all(is_new);
        if fits && knapsack::is_binary(space, a) && knapsack::is_binary(space, b) {
            let moved = std::mem::take(&mut members[merged]);
            moved.iter().for_each(|variable| leaders[variable.index()] = kept);
            members[kept].extend(moved);
        }
    }
    let (mut places, mut items) = (vec![None; space.quantities], Vec::new());
    for variable in packed {
        let mut variables = std::mem::take(&mut members[leaders[variable.index()]]);
        if !variables.is_empty() {
            variables.sort_unstable();
            (0..).zip(&variables).for_each(|(bit, it)| places[it.index()] = Some((items.len() as u32, bit)));
            let count = 1 << variables.len();
            items.push(Item { variables, feasible: States::MAX >> (64 - count), scores: vec![0.0; count] });
        }
    }
    Some((places, items))
}
