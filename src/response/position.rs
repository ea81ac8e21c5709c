//! A profile with the activities of its long shared rows.
//!
//! If each of many players summed such a row for itself, a round of responses would take the square of their number.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::game::{Game, PlayerId, RowId, VarId};

/// A shared linear row is long from this many terms on.
const LONG: usize = 96;

/// What the oracles need to know of a long row as a whole.
pub(super) struct LongRow {
    pub(super) id: RowId,
    pub(super) magnitude: f64,
    pub(super) largest_coefficient: f64,
}

#[derive(Default)]
pub(super) struct LongRows {
    /// In ascending order.
    pub(super) rows: Vec<LongRow>,
    /// For each of their variables, the places of its rows here with its coefficients.
    columns: FxHashMap<VarId, Vec<(usize, f64)>>,
}

impl LongRows {
    pub(super) fn of(game: &Game) -> LongRows {
        let mut long = LongRows::default();
        for (index, row) in game.rows().iter().enumerate() {
            let form = &row.form;
            if !game.has_term_in(form)
                && row.stated_by.is_none()
                && form.products.is_empty()
                && form.linear.len() >= LONG
            {
                form.linear.iter().for_each(|&(variable, value)| {
                    long.columns.entry(variable).or_default().push((long.rows.len(), value))
                });
                long.rows.push(LongRow {
                    id: RowId::new(index),
                    magnitude: form.magnitude(|variable| game.variable(variable).reach()),
                    largest_coefficient: form.largest_coefficient(),
                });
            }
        }
        long
    }

    pub(super) fn place(&self, row: RowId) -> Option<usize> {
        self.rows.binary_search_by_key(&row, |long| long.id).ok()
    }

    /// The terms that these variables have in each long row, by its place.
    pub(super) fn terms(&self, variables: &[VarId]) -> FxHashMap<usize, Vec<(VarId, f64)>> {
        let mut terms: FxHashMap<usize, Vec<(VarId, f64)>> = FxHashMap::default();
        for variable in variables.iter().filter(|_| !self.rows.is_empty()) {
            for &(place, value) in self.columns.get(variable).into_iter().flatten() {
                terms.entry(place).or_default().push((*variable, value));
            }
        }
        terms
    }
}

/// A row's activity, and the sum of the absolute values that went into it.
pub(super) type Load = (f64, f64);

/// Sums in pairs, so that the error hardly grows with the length.
pub(super) fn load(terms: &[(VarId, f64)], profile: &[f64]) -> Load {
    const SHORT: usize = 16;
    if terms.len() > SHORT {
        let (first, second) = terms.split_at(terms.len() / 2);
        let (first, second) = (load(first, profile), load(second, profile));
        return (first.0 + second.0, first.1 + second.1);
    }
    let values = terms.iter().map(|&(variable, value)| value * profile[variable.index()]);
    values.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
}

pub(crate) struct Position {
    profile: Vec<f64>,
    long: Arc<LongRows>,
    pub(super) loads: Vec<Load>,
    /// For each long row, the updates since it was summed.
    updates: Vec<usize>,
    /// Rises with each change.
    pub(super) version: u64,
}

impl Position {
    pub(super) fn new(game: &Game, long: Arc<LongRows>, profile: Vec<f64>) -> Position {
        let loads = long.rows.iter().map(|row| load(&game.row(row.id).form.linear, &profile)).collect();
        Position { updates: vec![0; long.rows.len()], profile, long, loads, version: 0 }
    }

    pub(crate) fn profile(&self) -> &[f64] {
        &self.profile
    }

    pub(crate) fn set(&mut self, game: &Game, variable: VarId, value: f64) {
        let change = value - std::mem::replace(&mut self.profile[variable.index()], value);
        self.version += 1;
        for &(place, coefficient) in self.long.columns.get(&variable).into_iter().flatten() {
            let (terms, (activity, size)) = (&game.row(self.long.rows[place].id).form.linear, self.loads[place]);
            self.updates[place] = (self.updates[place] + 1) % (terms.len() / 8);
            let term = coefficient * change;
            self.loads[place] = if self.updates[place] == 0 {
                load(terms, &self.profile)
            } else {
                (activity + term, size + term.abs())
            };
        }
    }

    /// Whether the player's strategy is integral and meets its rows.
    pub(crate) fn is_feasible_for(&self, game: &Game, player: PlayerId) -> bool {
        let values = game.extended(&self.profile);
        let is_integral = |&id: &VarId| !game.variable(id).integer || values[id.index()].fract() == 0.0;
        game.player(player).variables.iter().all(is_integral)
            && game.player(player).rows.iter().all(|&id| {
                let known =
                    self.long.place(id).and_then(|place| game.row(id).admits(self.loads[place].0, self.loads[place].1));
                known.unwrap_or_else(|| game.holds(game.row(id), &values))
            })
    }
}
