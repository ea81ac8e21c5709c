//! Completes a draft's markets: the bounds of their prices, and the problem of their auctioneer.

use rustc_hash::FxHashMap;

use super::{Draft, DraftError, DraftRow};
use crate::game::{Function, Markets, Number, PlayerId, Polynomial, Relation, Sense, VarId, graph, shadow_price_name};

/// A price with no stated bound is sought up to this many times what the coefficients suggest.
const PRICE_ROOM: f64 = 100.0;
/// A shared row with more monomials than this is stored once for all who pay its price.
const LONGEST_COPIED: usize = 256;

/// Whether a price's lower and its upper bound were chosen for lack of a stated one.
type Chosen = (bool, bool);

impl Draft {
    /// The owner of the prices, who is added when first asked for. Each price needs one row of its, in the same order.
    pub(crate) fn auctioneer(&mut self) -> PlayerId {
        let auctioneer = PlayerId::new(self.players.len());
        if self.markets.is_none() {
            self.players.push(("the markets".to_owned(), Sense::Minimize, Polynomial::default()));
        }
        self.markets.get_or_insert(Markets { auctioneer, shadow_prices: 0 }).auctioneer
    }

    /// Turns each shared row into a market. Those whom it bound pay its price on the row's whole excess, which differs from
    /// their own use by what they take as given, and which is worth nothing once the market clears.
    pub(crate) fn price_shared_rows(&mut self) -> Result<(), DraftError> {
        self.texts.rows.resize(self.rows.len(), None);
        let all = std::mem::take(&mut self.rows).into_iter().zip(std::mem::take(&mut self.texts.rows));
        let (shared, own): (Vec<_>, Vec<_>) = all.partition(|(row, _)| row.stated_by.is_none());
        (self.rows, self.texts.rows) = own.into_iter().unzip();
        for (number, (row, _)) in (1..).zip(shared) {
            let (auctioneer, name) = (self.auctioneer(), shadow_price_name(number));
            let price = self.add_variable(auctioneer, name, false, (None, None))?;
            let sign = Number::from(if row.relation == Relation::AtLeast { -1 } else { 1 });
            let is_long = row.difference.linear.len() > LONGEST_COPIED;
            let payment = self.times(price, row.difference.scaled(&sign), is_long);
            let mut payers: Vec<PlayerId> =
                self.variables_under(row.difference.variables()).map(|id| self.owner(id)).collect();
            payers.sort_unstable();
            payers.dedup();
            for id in payers.into_iter().filter(|&id| id != auctioneer && Some(id) != self.leader) {
                let (_, sense, objective) = &mut self.players[id.index()];
                objective.add_scaled(&payment, &sense.cost_factor());
            }
            self.rows.push(DraftRow { stated_by: Some(auctioneer), ..row });
            self.markets.iter_mut().for_each(|markets| markets.shadow_prices += 1);
        }
        self.players.iter_mut().for_each(|player| player.2.normalize());
        self.texts.objectives.clear();
        Ok(())
    }

    /// Gives each price its bounds and the auctioneer its problem, and returns the prices.
    pub(super) fn complete_markets(&mut self) -> Result<Vec<(VarId, Chosen)>, DraftError> {
        let Some(Markets { auctioneer, shadow_prices }) = self.markets else { return Ok(Vec::new()) };
        let prices: Vec<VarId> =
            (0..self.variables.len()).map(VarId::new).filter(|&id| self.owner(id) == auctioneer).collect();
        let clearing: Vec<DraftRow> =
            self.rows.iter().filter(|row| row.stated_by == Some(auctioneer)).cloned().collect();
        if clearing.len() != prices.len() {
            return Err(DraftError::UnclearedPrice);
        }
        // Where a row that binds the auctioneer has a price, it cannot move that freely, so rows take the place of its cost.
        let mut binding = self.rows.iter().filter(|row| row.stated_by.is_none_or(|id| id == auctioneer));
        let is_free =
            binding.all(|row| self.variables_under(row.difference.variables()).all(|id| self.owner(id) != auctioneer));
        let (payments, limit) = (self.payments(auctioneer), self.price_limit(auctioneer, &clearing));
        let (mut cost, mut chosen) = (Polynomial::default(), Vec::new());
        for (place, (&price, row)) in prices.iter().zip(&clearing).enumerate() {
            chosen.push((price, self.bound_price(price, row.relation, &limit)?));
            let is_shadow = place + shadow_prices >= prices.len();
            let supply = supply(price, row, &payments, is_shadow);
            let worth = self.times(price, supply, false);
            if is_free {
                cost.add_scaled(&worth, &Number::ONE);
            }
            let is_always_priced = self.variables[price.index()].lower > Some(Number::ZERO);
            if row.relation != Relation::Equal && is_always_priced {
                self.add_row(Some(auctioneer), row.difference.clone(), row.relation.mirrored());
            } else if row.relation != Relation::Equal && !is_free {
                self.add_row(Some(auctioneer), worth, Relation::AtMost);
            }
        }
        self.set_objective(auctioneer, Sense::Minimize, cost);
        Ok(chosen)
    }

    fn bound_price(&mut self, id: VarId, relation: Relation, limit: &Number) -> Result<Chosen, DraftError> {
        let price = &mut self.variables[id.index()];
        if relation != Relation::Equal {
            price.lower = price.lower.take().max(Some(Number::ZERO));
        }
        let chosen = (price.lower.is_none(), price.upper.is_none());
        let lower =
            price.lower.take().unwrap_or_else(|| &price.upper.clone().unwrap_or_default().min(Number::ZERO) - limit);
        let upper = price.upper.take().unwrap_or_else(|| &lower.clone().max(Number::ZERO) + limit);
        if lower > upper {
            return Err(DraftError::EmptyDomain { variable: id, name: price.name.clone() });
        } else if chosen != (false, false) && self.graph.bends(id) {
            return Err(DraftError::CurvedPrice { variable: id, name: price.name.clone() });
        }
        (price.lower, price.upper) = (Some(lower), Some(upper));
        Ok(chosen)
    }

    /// For each price and each quantity that some player pays it on, the first such coefficient of a cost.
    fn payments(&self, auctioneer: PlayerId) -> FxHashMap<(VarId, VarId), Number> {
        let (mut payments, is_price) = (FxHashMap::default(), |id| !graph::is_term(id) && self.owner(id) == auctioneer);
        for (_, sense, objective) in
            self.players.iter().enumerate().filter(|it| Some(PlayerId::new(it.0)) != self.leader).map(|it| it.1)
        {
            for &((a, b), ref value) in objective.products.iter().filter(|((a, b), _)| is_price(*a) != is_price(*b)) {
                payments
                    .entry(if is_price(a) { (a, b) } else { (b, a) })
                    .or_insert_with(|| value * &sense.cost_factor());
            }
        }
        payments
    }

    /// A power of ten that is well above any marginal cost, at quantities of the size that the markets state.
    fn price_limit(&self, auctioneer: PlayerId, clearing: &[DraftRow]) -> Number {
        let size = |id: VarId| {
            let bounds = self.variables.get(id.index()).into_iter().flat_map(|it| it.lower.iter().chain(&it.upper));
            bounds
                .chain(clearing.iter().map(|row| &row.difference.constant))
                .fold(1.0, |size: f64, it| size.max(it.float().abs()))
        };
        let is_price = |id: VarId| !graph::is_term(id) && self.owner(id) == auctioneer;
        let (mut marginal, mut paid): (f64, f64) = (0.0, f64::INFINITY);
        for polynomial in self.players.iter().map(|player| &player.2).chain(self.graph.terms().map(|term| term.1)) {
            marginal = polynomial
                .linear
                .iter()
                .filter(|it| !is_price(it.0))
                .fold(marginal, |most, it| most.max(it.1.float().abs()));
            for &((a, b), ref value) in &polynomial.products {
                match is_price(a) || is_price(b) {
                    true => paid = paid.min(value.float().abs()),
                    false => marginal = marginal.max(value.float().abs() * size(a).max(size(b))),
                }
            }
        }
        for (function, argument) in self.graph.terms() {
            let reach = argument.floats().magnitude(size);
            marginal = function
                .outline((reach / 2.0, reach))
                .map(|at| function.slope(at).abs())
                .filter(|it| it.is_finite())
                .fold(marginal, f64::max);
        }
        let suggested = Some(marginal / paid).filter(|it| it.is_normal()).unwrap_or(1.0);
        Number::power_of_ten_above(PRICE_ROOM * suggested)
    }

    /// The price times a normalized polynomial, which becomes a term if it has products or `is_long`.
    fn times(&mut self, price: VarId, mut factor: Polynomial, is_long: bool) -> Polynomial {
        if is_long || !factor.products.is_empty() {
            factor = Polynomial::of(self.add_term(Function::Identity, factor, "the excess of a market"));
        }
        let products = factor.linear.into_iter().map(|(id, value)| ((price, id), value)).collect();
        let mut product = Polynomial { products, ..Polynomial::of(price).scaled(&factor.constant) };
        product.normalize();
        product
    }
}

/// The market's excess supply, in the units and with the sign in which the players are paid for it. What they pay then
/// cancels against the auctioneer's cost.
fn supply(price: VarId, row: &DraftRow, payments: &FxHashMap<(VarId, VarId), Number>, is_shadow: bool) -> Polynomial {
    let is_negated = row.relation == Relation::AtMost || (row.relation == Relation::Equal && is_shadow);
    let plain = Number::from(if is_negated { -1 } else { 1 });
    let matched = row
        .difference
        .linear
        .iter()
        .find_map(|(id, value)| Some(-&(payments.get(&(price, *id))? * &value.reciprocal()?)));
    let may_serve = |factor: &Number| row.relation == Relation::Equal || factor.is_negative() == is_negated;
    row.difference.scaled(&matched.filter(may_serve).unwrap_or(plain))
}
