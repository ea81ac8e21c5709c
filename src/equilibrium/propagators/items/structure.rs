//! Groups binary variables into items: at most one of each player, tied by products and short rows.
//!
//! A product that would make an item too large stays outside, and is bounded over the node's box.

use super::knapsack::{self, Knapsack};
use crate::equilibrium::core::Space;
use crate::game::{Quadratic, RowId, Settings, VarId};
use crate::model;

/// The most variables of an item whose set of states is one word, and of any item.
const FEW_VARIABLES: usize = 6;
const MOST_VARIABLES: usize = 8;

pub(crate) const MOST_WORDS: usize = 1 << (MOST_VARIABLES - FEW_VARIABLES);

/// An item is larger than one word only if that leaves no more than this share of its products outside, and if all
/// have no more than so many states together.
const LEFT_OUTSIDE: f64 = 0.1;
const MOST_STATES: usize = 1 << 19;

pub(crate) struct Item {
    pub(crate) variables: Vec<VarId>,
    /// The states that meet the rows within the item.
    pub(super) feasible: Vec<usize>,
    /// By state, the item's part of what the search minimizes.
    pub(super) scores: Vec<f64>,
    /// By variable, the shares of the knapsacks that it takes.
    loads: Vec<f64>,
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
    pub(crate) fn detect(space: &Space, settings: &Settings) -> Option<Items> {
        let (game, rows, is_proving) = (&space.game, knapsack::rows(space), settings.certificate.is_some());
        let packed = || rows.iter().flat_map(|row| &row.weights).map(|term| term.0);
        let small = group(space, packed(), |_| FEW_VARIABLES)?;
        let is_full = |item: &Item| item.variables.len() == FEW_VARIABLES;
        let may_grow = settings.large_items && !is_proving && small.1.iter().any(is_full);
        let (places, items) = may_grow.then(|| with_large_items(space, packed)).flatten().unwrap_or(small);
        let mut structure = Items {
            items,
            knapsacks: Vec::new(),
            places,
            rest_of_score: Quadratic::default(),
            score_size: 0.0,
            has_rows: false,
        };
        structure.tabulate(&space.score.clone().unwrap_or_else(|| model::potential(game)));
        let mut profile = vec![0.0; space.variables];
        for &id in &space.rows {
            let Some(item) = structure.item_of_row(space, id) else { continue };
            let (item, row) = (&mut structure.items[item], game.row(id));
            // A proof knows a box, and no set of states.
            let mut feasible = std::mem::take(&mut item.feasible);
            feasible.retain(|&state| {
                item.write(state, &mut profile);
                is_proving || game.holds(row, &profile)
            });
            item.feasible = feasible;
            structure.has_rows = true;
        }
        let seat = |variable: VarId| structure.places[variable.index()];
        let inside = |row: RowId| structure.item_of_row(space, row).is_some();
        let variables = |item: u32| &structure.items[item as usize].variables[..];
        let knapsacks: Vec<Knapsack> =
            rows.into_iter().map(|row| Knapsack::new(space, row, &seat, &variables, &inside)).collect();
        for (knapsack, member) in knapsacks.iter().flat_map(|it| it.members.iter().map(move |member| (it, member))) {
            structure.items[member.item as usize].loads[usize::from(member.bit)] +=
                member.weight as f64 / knapsack.total_weight as f64;
        }
        Some(Items { knapsacks, ..structure })
    }

    pub(crate) fn knapsack_count(&self) -> usize {
        self.knapsacks.len()
    }

    pub(crate) fn has(&self, variable: VarId) -> bool {
        self.places[variable.index()].is_some()
    }

    /// The words that the largest item's set of states takes.
    pub(crate) fn words(&self) -> usize {
        self.items.iter().map(|item| item.scores.len().div_ceil(64)).max().unwrap_or(1)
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
    /// Of the variables in a set of bits, the one that takes most of its knapsacks.
    pub(crate) fn heaviest(&self, bits: usize) -> usize {
        let among = (0..self.loads.len()).filter(|bit| bits >> bit & 1 == 1);
        among.max_by(|&a, &b| self.loads[a].total_cmp(&self.loads[b])).unwrap_or(0)
    }

    pub(crate) fn write(&self, state: usize, profile: &mut [f64]) {
        (0..).zip(&self.variables).for_each(|(bit, variable)| profile[variable.index()] = (state >> bit & 1) as f64);
    }
}

type Places = Vec<Option<(u32, u8)>>;

/// The items of the packed variables, of which those are large that then hold nearly all their products. `None` if there is no
/// such item, or no room for them.
fn with_large_items<Packed: Iterator<Item = VarId>>(
    space: &Space,
    packed: impl Fn() -> Packed,
) -> Option<(Places, Vec<Item>)> {
    let (places, items) = group(space, packed(), |_| MOST_VARIABLES)?;
    let item_of = |variable: VarId| places[variable.index()].map(|place| place.0 as usize);
    let (mut touching, mut outside) = (vec![0.0; items.len()], vec![0.0; items.len()]);
    for &(a, b, _) in space.players.iter().flat_map(|&id| &space.game.player(id).own_cost.products) {
        for item in [a, b].into_iter().filter_map(item_of) {
            touching[item] += 1.0;
            outside[item] += f64::from(item_of(a) != item_of(b));
        }
    }
    let is_large =
        |item: usize| items[item].variables.len() > FEW_VARIABLES && outside[item] <= LEFT_OUTSIDE * touching[item];
    let most = |variable| if item_of(variable).is_some_and(is_large) { MOST_VARIABLES } else { FEW_VARIABLES };
    let has_room =
        |(_, items): &(Places, Vec<Item>)| items.iter().map(|item| item.scores.len()).sum::<usize>() <= MOST_STATES;
    (0..items.len()).any(is_large).then(|| group(space, packed(), most))?.filter(has_room)
}

/// The items of the packed variables, each no larger than its variables allow. Rows tie variables first, and then the largest products.
fn group(
    space: &Space,
    packed: impl Iterator<Item = VarId>,
    most: impl Fn(VarId) -> usize,
) -> Option<(Places, Vec<Item>)> {
    let (game, mut packed) = (&space.game, packed.peekable());
    packed.peek()?;
    let mut leaders: Vec<usize> = (0..space.quantities).collect();
    let mut members: Vec<Vec<VarId>> = (0..space.quantities).map(VarId::new).map(|variable| vec![variable]).collect();
    let short = space
        .rows
        .iter()
        .map(|&row| game.row(row))
        .filter(|row| row.binds_someone() && row.form.variables().all(|it| row.form.linear.len() <= most(it)))
        .map(|row| &row.form);
    let mut products: Vec<_> = space.players.iter().flat_map(|&id| &game.player(id).cost.products).collect();
    products.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
    let in_rows = short.flat_map(|form| form.variables().zip(form.variables().skip(1)));
    for (a, b) in in_rows.chain(products.into_iter().map(|&(a, b, _)| (a, b))) {
        let (kept, merged) = (leaders[a.index()], leaders[b.index()]);
        let is_new = |it: &VarId| members[kept].iter().all(|&other| game.owner(other) != game.owner(*it));
        let fits =
            members[kept].len() + members[merged].len() <= most(a).min(most(b)) && members[merged].iter().all(is_new);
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
            items.push(Item {
                loads: vec![0.0; variables.len()],
                variables,
                feasible: (0..count).collect(),
                scores: vec![0.0; count],
            });
        }
    }
    Some((places, items))
}
