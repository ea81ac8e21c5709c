//! Markets, whose prices every player takes as given.
//!
//! The prices are the variables of an *auctioneer*, a player who comes after the others and before a leader. Its rows
//! are the markets' clearing conditions, in the order of the prices. Its cost is each price times its market's excess
//! supply, so it is content only if a price is zero wherever there is slack. No question allows it any regret.

use serde::{Deserialize, Serialize};

use super::{Allowance, Game, PlayerId, Relation, Row, VarId, Variable, tolerance};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Markets {
    pub(crate) auctioneer: PlayerId,
    /// How many of the last prices are those of shared rows, in a game that is posed for variational equilibria.
    pub(crate) shadow_prices: usize,
}

/// What a party is in its game.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Player,
    Auctioneer,
    Leader,
}

/// The name of the price of the shared row with this number, which counts from 1.
pub(crate) fn shadow_price_name(number: usize) -> String {
    format!("price(shared constraint {number})")
}

impl Game {
    pub(crate) fn auctioneer(&self) -> Option<PlayerId> {
        self.markets.map(|markets| markets.auctioneer)
    }

    pub(crate) fn role(&self, id: PlayerId) -> Role {
        match Some(id) {
            it if it == self.auctioneer() => Role::Auctioneer,
            it if it == self.leader_id() => Role::Leader,
            _ => Role::Player,
        }
    }

    /// None in a game without markets.
    pub(crate) fn prices(&self) -> &[VarId] {
        self.auctioneer().map_or(&[], |id| &self.player(id).variables)
    }

    pub(crate) fn is_price(&self, id: VarId) -> bool {
        Some(self.owner(id)) == self.auctioneer()
    }

    /// In a stated game: each market's price, and the index of the row that clears it.
    pub(crate) fn markets(&self) -> impl Iterator<Item = (VarId, usize)> {
        let rows = self.auctioneer().map_or(&[][..], |id| &self.player(id).rows);
        self.prices()
            .iter()
            .copied()
            .zip(rows.iter().filter(|&&row| self.row(row).stated_by.is_some()).map(|row| row.index()))
    }

    /// Those of the markets that stand for shared rows. Their prices are the last variables.
    pub(crate) fn shadow_markets(&self) -> impl Iterator<Item = (VarId, usize)> {
        self.markets().skip(self.prices().len() - self.markets.map_or(0, |markets| markets.shadow_prices))
    }

    /// The rows of a stated game, without those at the end that follow from its markets.
    pub(crate) fn stated_rows(&self) -> &[Row] {
        let of_auctioneer =
            self.rows.iter().filter(|row| row.stated_by.is_some() && row.stated_by == self.auctioneer());
        &self.rows[..self.rows.len() + self.prices().len() - of_auctioneer.count()]
    }

    /// What the question allows this player.
    pub(crate) fn allowance_of(&self, id: PlayerId, allowance: Allowance) -> Allowance {
        if Some(id) == self.auctioneer() { Allowance::NONE } else { allowance }
    }

    /// In the auctioneer's response, puts back the price of each market that is in balance but for rounding.
    pub(crate) fn keep_balanced_prices(&self, values: &[f64], response: &mut [f64]) {
        let Some(auctioneer) = self.auctioneer().map(|id| self.player(id)) else { return };
        let mut slopes = vec![(0.0, 0.0_f64); response.len()];
        let products = auctioneer
            .own_cost
            .products
            .iter()
            .flat_map(|&(a, b, it)| [(a, values[b.index()], it), (b, values[a.index()], it)]);
        for (id, factor, coefficient) in
            auctioneer.own_cost.linear.iter().map(|&(id, it)| (id, 1.0, it)).chain(products)
        {
            if let Ok(place) = auctioneer.variables.binary_search(&id) {
                slopes[place] = (slopes[place].0 + coefficient * factor, slopes[place].1.max(coefficient.abs()));
            }
        }
        for ((price, id), (slope, unit)) in response.iter_mut().zip(&auctioneer.variables).zip(slopes) {
            if slope.abs() <= tolerance::for_coefficients(unit) {
                *price = values[id.index()];
            }
        }
    }

    /// In a stated game, the prices that these values take to a bound which could be wider.
    pub(crate) fn prices_at_bounds(&self, profile: &[f64]) -> Vec<&Variable> {
        let is_at_bound = |&(id, row): &(VarId, usize)| {
            let (price, value) = (self.variable(id), profile[id.index()]);
            let room = tolerance::GAP * price.reach();
            let is_floor = price.lower.is_zero() && self.rows[row].relation != Relation::Equal;
            value >= price.upper.float() - room || (!is_floor && value <= price.lower.float() + room)
        };
        self.markets().filter(is_at_bound).map(|(id, _)| self.variable(id)).collect()
    }
}
