//! For each variable, the rows that bind its owner and the terms of its owner's cost.

use std::sync::Arc;

use crate::game::{Game, PlayerId, Quadratic, RowId, VarId};

pub(crate) struct Incidence {
    game: Arc<Game>,
    rows: Lists<RowId>,
    /// By place in the owner's `own_cost`.
    products: Lists<u32>,
    largest_costs: Vec<f64>,
    /// By quantity, whether it is a variable under one of its owner's terms.
    feeds: Vec<bool>,
}

/// A list for each variable, in one allocation.
struct Lists<Entry> {
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl<Entry: Copy + PartialEq> Lists<Entry> {
    fn new(variables: usize, mut pairs: Vec<(VarId, Entry)>) -> Lists<Entry> {
        pairs.sort_by_key(|pair| pair.0);
        pairs.dedup();
        let mut starts = vec![0; variables + 1];
        pairs.iter().for_each(|pair| starts[pair.0.index() + 1] += 1);
        (1..=variables).for_each(|place| starts[place] += starts[place - 1]);
        Lists { starts, entries: pairs.into_iter().map(|pair| pair.1).collect() }
    }

    fn of(&self, variable: VarId) -> &[Entry] {
        &self.entries[self.starts[variable.index()]..self.starts[variable.index() + 1]]
    }
}

impl Incidence {
    pub(crate) fn of(game: &Arc<Game>) -> Incidence {
        let (mut rows, mut products) = (Vec::new(), Vec::new());
        for (index, row) in game.rows().iter().enumerate() {
            let bound = row
                .form
                .variables()
                .filter(|&it| game.term(it).is_none() && row.stated_by.is_none_or(|player| player == game.owner(it)));
            rows.extend(bound.map(|variable| (variable, RowId::new(index))));
        }
        for (id, player) in game.player_ids().zip(game.players()) {
            for (place, &(a, b, _)) in (0..).zip(&player.own_cost.products) {
                products.extend([a, b].into_iter().filter(|&it| game.owner(it) == id).map(|it| (it, place)));
            }
        }
        let mut feeds = vec![false; game.quantities()];
        for (id, term) in game.term_ids().zip(game.graph()) {
            for variable in term.form.variables().filter(|&it| game.term(it).is_none()) {
                feeds[variable.index()] |= game.player(game.owner(variable)).terms.binary_search(&id).is_ok();
            }
        }
        Incidence {
            feeds,
            rows: Lists::new(game.quantities(), rows),
            products: Lists::new(game.quantities(), products),
            largest_costs: game.players().iter().map(|player| player.own_cost.largest_coefficient()).collect(),
            game: game.clone(),
        }
    }

    /// Whether a move of the variable changes a term of its owner's problem. The lists here do not show that.
    pub(crate) fn feeds(&self, variable: VarId) -> bool {
        self.feeds[variable.index()]
    }

    /// In ascending order.
    pub(crate) fn rows(&self, variable: VarId) -> &[RowId] {
        self.rows.of(variable)
    }

    /// The other factor and the coefficient of each product with the variable in its owner's cost.
    pub(crate) fn partners(&self, variable: VarId) -> impl Iterator<Item = (VarId, f64)> {
        let products = &self.game.player(self.game.owner(variable)).own_cost.products;
        let terms = self.products.of(variable).iter().map(|&place| products[place as usize]);
        terms.map(move |(a, b, value)| (if a == variable { b } else { a }, value))
    }

    /// The variable's linear coefficient in its owner's cost.
    pub(crate) fn slope(&self, variable: VarId) -> f64 {
        self.game.player(self.game.owner(variable)).own_cost.weight(variable)
    }

    /// The rows that a move of one player along the direction can break, in ascending order.
    pub(crate) fn rows_of(&self, direction: &[(VarId, f64)]) -> Vec<RowId> {
        sorted(direction.iter().flat_map(|entry| self.rows.of(entry.0)).copied().collect())
    }

    /// The terms of the player's cost that the direction changes.
    pub(crate) fn cost_along(&self, direction: &[(VarId, f64)]) -> Quadratic {
        let Some(&(first, _)) = direction.first() else { return Quadratic::default() };
        let all = &self.game.player(self.game.owner(first)).own_cost.products;
        let places = sorted(direction.iter().flat_map(|entry| self.products.of(entry.0)).copied().collect());
        Quadratic {
            constant: 0.0,
            linear: direction.iter().map(|entry| (entry.0, self.slope(entry.0))).filter(|it| it.1 != 0.0).collect(),
            products: places.into_iter().map(|place| all[place as usize]).collect(),
        }
    }

    pub(crate) fn largest_cost(&self, player: PlayerId) -> f64 {
        self.largest_costs[player.index()]
    }
}

fn sorted<Entry: Ord>(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_unstable();
    entries.dedup();
    entries
}
