//! Maximizes `L` by cutting planes in a trust region. Each best response gives a plane for each unit of its player.

use super::Exchange;
use crate::game::interval::{self, Interval};
use crate::game::tolerance::{self, oracle::GAP_SHARE};
use crate::game::{Game, PlayerId, Trouble};
use crate::lp::{Lp, OwnedRow, RowView, SafeBound, Status};
use crate::response::{Effort, Responder};

/// The first trust region, as a share of the largest price; and the factor by which one grows or shrinks.
const FIRST_RADIUS: f64 = 0.02;
const GROWTH: f64 = 3.0;

/// The LP has a column for each price, and one for each unit's best cost.
pub(crate) struct PriceSearch<'a> {
    game: &'a Game,
    exchange: &'a Exchange,
    lp: Box<dyn Lp>,
    costs: Vec<f64>,
    bounds: Vec<Interval>,
    planes: Vec<OwnedRow>,
    /// The last responses, which are the hints for the next.
    responses: Vec<f64>,
    radius: f64,
    /// The best prices so far, and `L` there.
    pub(crate) prices: Vec<f64>,
    pub(crate) value: f64,
    /// No prices within their bounds have a higher `L`.
    pub(crate) bound: f64,
    /// Whether the bound would be the same with wider bounds on the prices.
    pub(crate) is_interior: bool,
}

impl<'a> PriceSearch<'a> {
    /// Starts at the profile's prices. `None` if a player has no feasible strategy.
    pub(crate) fn new(
        game: &'a Game,
        exchange: &'a Exchange,
        start: &[f64],
        responder: &mut Responder,
    ) -> Result<Option<PriceSearch<'a>>, Trouble> {
        let ranges = interval::game_box(game);
        let mut bounds: Vec<Interval> = game.prices().iter().map(|id| ranges[id.index()]).collect();
        let reach = |unit: &super::Unit| {
            let paid = unit
                .trades
                .iter()
                .map(|&(place, id, it)| it.abs() * interval::reach(bounds[place]) * game.variable(id).reach());
            2.0 * (unit.cost.magnitude(|id| game.variable(id).reach()) + paid.sum::<f64>())
        };
        let of_units: Vec<Interval> = exchange.units.iter().map(reach).map(|reach| (-reach, reach)).collect();
        let prices: Vec<f64> = game.prices().iter().map(|id| start[id.index()]).collect();
        let widest = bounds.iter().fold(0.0, |widest: f64, range| widest.max(range.1 - range.0));
        let radius =
            FIRST_RADIUS * prices.iter().fold(FIRST_RADIUS * FIRST_RADIUS * widest, |most: f64, it| most.max(it.abs()));
        bounds.extend(of_units);
        let costs: Vec<f64> =
            exchange.slopes.iter().map(|slope| -slope).chain(exchange.units.iter().map(|_| -1.0)).collect();
        let mut lp = responder.solver().lp(&bounds)?;
        lp.set_costs(&costs);
        let (responses, planes, value, bound) = (start.to_vec(), Vec::new(), f64::NEG_INFINITY, f64::INFINITY);
        let mut search = PriceSearch {
            game,
            exchange,
            lp,
            costs,
            bounds,
            planes,
            responses,
            radius,
            prices,
            value,
            bound,
            is_interior: false,
        };
        Ok(search.evaluate(search.prices.clone(), None, responder)?.map(|_| search))
    }

    /// Adds the planes of strategies that are feasible, such as those of a profile that clears the markets.
    pub(crate) fn add_profile(&mut self, profile: &[f64]) {
        self.add_planes(profile, &self.prices.clone(), None);
    }

    /// Lowers the bound, and tries other prices unless that is then at most `enough` above the value. Returns whether
    /// another step can help.
    pub(crate) fn step(&mut self, enough: f64, responder: &mut Responder) -> Result<bool, Trouble> {
        let (count, noise) = (self.prices.len(), self.noise());
        let whole = self.bounds[..count].to_vec();
        let top = self.solve(&whole)?;
        let planes = self.planes.iter().map(|(terms, lower, upper)| RowView { terms, lower: *lower, upper: *upper });
        let bound = -SafeBound::default().compute(&self.costs, &self.bounds, planes, self.lp.multipliers());
        self.bound = self.bound.min(bound + self.oracle_error());
        self.is_interior =
            top.iter().zip(&whole).all(|(&price, range)| (range.0 < price || range.0 == 0.0) && price < range.1);
        let most = self.model(&top) - self.value;
        if most <= noise || (self.bound - self.value <= enough && self.is_interior) {
            return Ok(false);
        }
        let next = loop {
            let around = |(&price, range): (&f64, &Interval)| {
                ((price - self.radius).max(range.0), (price + self.radius).min(range.1))
            };
            let region: Vec<Interval> = self.prices.iter().zip(&whole).map(around).collect();
            let next = self.solve(&region)?;
            if self.model(&next) - self.value > noise || region == whole {
                break next;
            }
            self.radius *= GROWTH;
        };
        let (before, promised, planes) = (self.value, self.model(&next), self.planes.len());
        let reached = self.evaluate(next[..count].to_vec(), Some(&next[count..]), responder)?.unwrap_or(before);
        if self.value - before > (promised - before) / 2.0 {
            self.radius *= GROWTH;
        } else if self.value < before + noise && promised - reached > enough * GROWTH {
            // Only responses that are nearly best at the best prices can prove those to be best.
            self.radius /= GROWTH;
        }
        Ok(self.planes.len() > planes || self.value > before)
    }

    /// What floats cannot tell apart in `L`.
    fn noise(&self) -> f64 {
        self.oracle_error() + tolerance::rounding(self.value.abs())
    }

    fn oracle_error(&self) -> f64 {
        GAP_SHARE * self.game.followers().iter().map(|player| player.regret_tolerance).sum::<f64>()
    }

    /// `L` as the planes see it at a point of the LP.
    fn model(&self, point: &[f64]) -> f64 {
        -self.costs.iter().zip(point).map(|(cost, value)| cost * value).sum::<f64>()
    }

    fn solve(&mut self, region: &[Interval]) -> Result<Vec<f64>, Trouble> {
        region.iter().enumerate().for_each(|(column, range)| self.lp.set_bounds(column, range.0, range.1));
        if self.lp.solve(f64::INFINITY)? != Status::Optimal {
            return Err(Trouble::Numerical("the LP of the prices has no optimum".to_owned()));
        }
        let mut point = self.lp.values().to_vec();
        point.iter_mut().zip(region).for_each(|(price, range)| *price = price.clamp(range.0, range.1));
        Ok(point)
    }

    /// Asks every player at these prices. Returns `L` there, unless one has no feasible strategy.
    fn evaluate(
        &mut self,
        prices: Vec<f64>,
        modelled: Option<&[f64]>,
        responder: &mut Responder,
    ) -> Result<Option<f64>, Trouble> {
        let (game, mut is_feasible) = (self.game, true);
        game.auctioneer().iter().for_each(|&id| game.play(id, &prices, &mut self.responses));
        let (players, mut position): (Vec<PlayerId>, _) =
            (game.player_ids().take(game.followers().len()).collect(), responder.position(self.responses.clone()));
        responder.each((&players, Effort::Exact), &mut position, |_, id, response, _| match response {
            Some(response) => game.play(id, &response.strategy, &mut self.responses),
            None => is_feasible = false,
        })?;
        let paid: f64 = self.exchange.slopes.iter().zip(&prices).map(|(slope, price)| slope * price).sum();
        let value = paid + self.add_planes(&self.responses.clone(), &prices, modelled);
        if value > self.value {
            (self.value, self.prices) = (value, prices);
        }
        Ok(is_feasible.then_some(value))
    }

    /// Adds the plane of each unit that costs less at these prices than it is modelled to. Returns the units' cost.
    fn add_planes(&mut self, profile: &[f64], prices: &[f64], modelled: Option<&[f64]>) -> f64 {
        let (values, mut total) = (self.game.extended(profile), 0.0);
        for (place, unit) in self.exchange.units.iter().enumerate() {
            let mut slopes = vec![0.0; prices.len()];
            unit.trades.iter().for_each(|&(price, id, value)| slopes[price] += value * values[id.index()]);
            let constant = unit.cost.value(&values);
            let cost = constant + slopes.iter().zip(prices).map(|(slope, price)| slope * price).sum::<f64>();
            total += cost;
            if modelled.is_none_or(|modelled| cost < modelled[place] - tolerance::rounding(cost.abs())) {
                let terms = (0..).zip(slopes).filter(|term| term.1 != 0.0).map(|(column, slope)| (column, -slope));
                let terms: Vec<(u32, f64)> = terms.chain([((prices.len() + place) as u32, 1.0)]).collect();
                let plane = (terms, f64::NEG_INFINITY, constant);
                if !self.planes.contains(&plane) {
                    self.lp.add_row(RowView { terms: &plane.0, lower: plane.1, upper: plane.2 });
                    self.planes.push(plane);
                }
            }
        }
        total
    }
}
