//! The LP over the profiles and the temptations that have been met.

use rustc_hash::FxHashSet;

use super::verifier::{Distribution, key};
use crate::game::{Game, Player, PlayerId, Quadratic, Trouble, tolerance};
use crate::lp::{Lp, RowView, Solver, Status};

/// A way to disobey, which must gain nothing in expectation.
#[derive(Clone)]
pub(super) struct Temptation {
    pub(super) player: PlayerId,
    /// The player deviates when it is told this strategy, or with `None` whatever it is told. The second kind follows from
    /// the first, but also weighs on the strategies that have not been met.
    pub(super) told: Option<Vec<f64>>,
    pub(super) strategy: Vec<f64>,
}

impl Temptation {
    /// What it gains at these values of all quantities.
    pub(super) fn gain(&self, game: &Game, values: &[f64]) -> f64 {
        let player = game.player(self.player);
        let is_told =
            |told: &Vec<f64>| player.variables.iter().zip(told).all(|(id, &value)| values[id.index()] == value);
        if !self.told.as_ref().is_none_or(is_told) {
            return 0.0;
        }
        let (before, after) = (
            player.own_cost.value(values),
            player.own_cost.value(&game.after_playing(self.player, &self.strategy, values)),
        );
        if (before - after).abs() <= tolerance::FLOAT_NOISE * before.abs() { 0.0 } else { before - after }
    }

    fn key(&self) -> (PlayerId, Vec<u64>, Vec<u64>) {
        (self.player, self.told.as_deref().map(key).unwrap_or_default(), key(&self.strategy))
    }
}

/// Column 0 forgives a gain at a price, so that the LP is always feasible. Each other column is a profile's
/// probability. Row 0 adds these up, and each other row is a temptation.
pub(super) struct Master<'a> {
    game: &'a Game,
    /// What is minimized in expectation.
    cost: Quadratic,
    /// The values of all quantities at each profile.
    profiles: Vec<Vec<f64>>,
    temptations: Vec<Temptation>,
    rows: Vec<Vec<(u32, f64)>>,
    known_profiles: FxHashSet<Vec<u64>>,
    known_temptations: FxHashSet<(PlayerId, Vec<u64>, Vec<u64>)>,
    /// The price of column 0, for a gain of the size of a player's coefficients.
    pub(super) penalty: f64,
    /// Whether column 0 is gone, whose coefficients can drown a row's small gains.
    is_strict: bool,
    /// It is made anew when a column has come.
    lp: Option<Box<dyn Lp>>,
}

/// An optimum of the LP.
pub(super) struct Optimum {
    pub(super) distribution: Distribution,
    /// The temptations with a positive multiplier, each after it.
    pub(super) prices: Vec<(f64, Temptation)>,
    /// A profile improves the LP if its cost, plus its gains at those prices, is below this.
    pub(super) level: f64,
    /// Whether column 0 is used.
    pub(super) forgives: bool,
}

impl<'a> Master<'a> {
    pub(super) fn new(game: &'a Game, cost: Quadratic) -> Master<'a> {
        let (profiles, temptations, rows, known_profiles, known_temptations) = Default::default();
        let penalty = 10.0 * cost.largest_coefficient().max(f64::MIN_POSITIVE.sqrt());
        Master {
            game,
            cost,
            profiles,
            temptations,
            rows,
            known_profiles,
            known_temptations,
            penalty,
            is_strict: false,
            lp: None,
        }
    }

    pub(super) fn size(&self) -> usize {
        self.profiles.len() + self.temptations.len()
    }

    pub(super) fn temptations(&self) -> &[Temptation] {
        &self.temptations
    }

    /// The cost at these values of all quantities, plus their gains at the prices.
    pub(super) fn priced(&self, prices: &[(f64, Temptation)], values: &[f64]) -> f64 {
        self.cost.value(values) + prices.iter().map(|(price, it)| price * it.gain(self.game, values)).sum::<f64>()
    }

    /// Returns whether the profile is new.
    pub(super) fn add_profile(&mut self, profile: &[f64]) -> bool {
        let is_new = self.known_profiles.insert(key(profile));
        if is_new {
            let (values, column) = (self.game.extended(profile).into_owned(), self.profiles.len() as u32 + 1);
            for (temptation, row) in self.temptations.iter().zip(&mut self.rows) {
                row.extend(Some((column, temptation.gain(self.game, &values))).filter(|it| it.1 != 0.0));
            }
            self.profiles.push(values);
            self.lp = None;
        }
        is_new
    }

    /// Returns whether the temptation is new.
    pub(super) fn add_temptation(&mut self, temptation: Temptation) -> bool {
        let is_new = self.known_temptations.insert(temptation.key());
        if is_new {
            let unit =
                if self.is_strict { 0.0 } else { self.game.player(temptation.player).own_cost.largest_coefficient() };
            let gains = (1..).zip(&self.profiles).map(|(column, values)| (column, temptation.gain(self.game, values)));
            let row: Vec<(u32, f64)> = [(0, -unit)].into_iter().chain(gains).filter(|it| it.1 != 0.0).collect();
            self.lp.iter_mut().for_each(|lp| lp.add_row(at_most_zero(&row)));
            self.rows.push(row);
            self.temptations.push(temptation);
        }
        is_new
    }

    /// Forgives nothing from now on, which needs the profiles of an equilibrium. Returns whether that is new.
    pub(super) fn stop_forgiving(&mut self) -> bool {
        self.rows.iter_mut().for_each(|row| row.retain(|term| term.0 > 0));
        (self.lp, self.penalty) = (None, 0.0);
        !std::mem::replace(&mut self.is_strict, true)
    }

    /// The LP with only the profiles and temptations that hold this optimum.
    pub(super) fn pruned(&self, optimum: &Optimum) -> Master<'a> {
        let mut pruned =
            Master { penalty: self.penalty, is_strict: self.is_strict, ..Master::new(self.game, self.cost.clone()) };
        optimum.distribution.iter().for_each(|(_, profile)| _ = pruned.add_profile(profile));
        optimum.prices.iter().for_each(|(_, temptation)| _ = pruned.add_temptation(temptation.clone()));
        pruned
    }

    pub(super) fn solve(&mut self, solver: &Solver) -> Result<Optimum, Trouble> {
        let mut lp = self.lp.take().map_or_else(|| self.build(solver), Ok)?;
        // Costs count from that of the first profile, so that a large constant takes no digits.
        let costs: Vec<f64> = self.profiles.iter().map(|values| self.cost.value(values)).collect();
        lp.set_costs(&[self.penalty].into_iter().chain(costs.iter().map(|cost| cost - costs[0])).collect::<Vec<_>>());
        if lp.solve(f64::INFINITY)? != Status::Optimal {
            return Err(Trouble::Numerical("the LP of a correlated equilibrium has no optimum".to_owned()));
        }
        let drawn = lp.values()[1..].iter().zip(&self.profiles).filter(|it| *it.0 > tolerance::LEAST_CHANCE);
        let total: f64 = drawn.clone().map(|it| it.0).sum();
        let mut distribution: Distribution =
            drawn.map(|(chance, it)| (chance / total, it[..self.game.variables().len()].to_vec())).collect();
        distribution.sort_by(|a, b| b.0.total_cmp(&a.0));
        let priced = lp.multipliers()[1..].iter().zip(&self.temptations).filter(|it| *it.0 < 0.0);
        let prices = priced.map(|(multiplier, temptation)| (-multiplier, temptation.clone())).collect();
        let (level, forgives) =
            (costs[0] + lp.multipliers()[0], !self.is_strict && lp.values()[0] > tolerance::LEAST_CHANCE);
        self.lp = Some(lp);
        Ok(Optimum { distribution, prices, level, forgives })
    }

    /// No bound but zero is ever reached, so the rows' multipliers are the whole dual solution.
    fn build(&self, solver: &Solver) -> Result<Box<dyn Lp>, Trouble> {
        let in_units = |player: &Player| {
            player.own_cost.magnitude(|id| self.game.variable(id).reach()) / player.own_cost.largest_coefficient()
        };
        let most_gain = 4.0 * self.game.players().iter().map(in_units).fold(1.0, f64::max);
        let mut lp = solver.lp(&[vec![(0.0, most_gain)], vec![(0.0, 2.0); self.profiles.len()]].concat())?;
        let all: Vec<(u32, f64)> = (1..=self.profiles.len() as u32).map(|column| (column, 1.0)).collect();
        lp.add_row(RowView { terms: &all, lower: 1.0, upper: 1.0 });
        self.rows.iter().for_each(|row| lp.add_row(at_most_zero(row)));
        Ok(lp)
    }
}

fn at_most_zero(terms: &[(u32, f64)]) -> RowView<'_> {
    RowView { terms, lower: f64::NEG_INFINITY, upper: 0.0 }
}
