//! The root of a game whose players meet only in markets: a dispatch, its prices, and the bound that they give.

use std::sync::Arc;

use super::core::{Context, Node, Offer, rounding};
use crate::game::{Allowance, Game, Method, PlayerId, Question, Trouble, tolerance};
use crate::response::market::{Exchange, PriceSearch};
use crate::response::{Responder, joint};

const PLANNER: PlayerId = PlayerId::FIRST;
/// Of what the bound may fall short of the least sum of regrets, the prices get this share, and the dispatch the rest.
const PRICES_SHARE: f64 = 0.2;
/// Where only the sign of that sum matters, the bound may fall short by this share of it.
const SIGN_SHARE: f64 = 0.9;

/// Offers the best dispatch at the best prices, and raises the node's bound. Returns whether that settles the node.
pub(super) fn settles(node: &mut Node, context: &mut Context<'_>) -> Result<bool, Trouble> {
    let (game, settings) = (&*context.problem.centred, &context.problem.settings);
    let is_wanted = settings.price_search && settings.method == Method::Auto;
    let Some(exchange) = is_wanted.then(|| Exchange::detect(game)).flatten() else { return Ok(false) };
    let mut planner = Responder::new(Arc::new(game.planned(exchange.cost.clone())), settings, context.halt.clone());
    context.responder.use_threads(1 + context.link.spare_threads());
    let outcome = Root { game, exchange: &exchange, planner: &mut planner, context }.search(node);
    context.responder.use_threads(1);
    context.explored.counters += planner.take_counters();
    match outcome {
        Err(Trouble::Numerical(_)) => Ok(false),
        outcome => outcome,
    }
}

struct Root<'a, 'b> {
    game: &'a Game,
    exchange: &'a Exchange,
    planner: &'a mut Responder,
    context: &'a mut Context<'b>,
}

impl Root<'_, '_> {
    fn search(&mut self, node: &mut Node) -> Result<bool, Trouble> {
        let (game, cost) = (self.game, self.exchange.cost.floats());
        let start = joint::relaxed(game, self.context.halt)?.unwrap_or_else(|| vec![0.0; game.variables().len()]);
        let start = rounding::round(game, &start);
        let Some(mut prices) = PriceSearch::new(game, self.exchange, &start, self.context.responder)? else {
            return Ok(false);
        };
        let Some(mut dispatch) = self.planner.improve(PLANNER, &start)? else { return Ok(false) };
        let mut least_cost = f64::NEG_INFINITY;
        loop {
            let held = cost.value(&game.extended(&dispatch.strategy));
            least_cost = least_cost.max(held - dispatch.shortfall);
            tracing::debug!(held, least_cost, prices.value, prices.bound, "a dispatch");
            prices.add_profile(&dispatch.strategy);
            if self.context.incumbent.is_infinite() && !self.context.responder.has_nearest() {
                self.offer(&dispatch.strategy, &prices.prices)?;
            }
            while !self.context.is_answered()
                && prices.step(PRICES_SHARE * self.leeway(held - prices.value), self.context.responder)?
            {
                tracing::debug!(prices.value, prices.bound, "prices");
            }
            let is_taken = self.offer(&dispatch.strategy, &prices.prices)?;
            let rounding = tolerance::rounding(cost.magnitude(|id| game.variable(id).reach()));
            if self.is_settled(least_cost - prices.bound - rounding, is_taken, node) {
                return Ok(true);
            } else if least_cost >= held {
                return Ok(false);
            }
            let slack = self.leeway(held - prices.value) - (prices.bound - prices.value);
            let is_repeated = held - least_cost <= slack;
            let next =
                self.planner.within(PLANNER, &dispatch.strategy, if is_repeated { 0.0 } else { slack.max(0.0) })?;
            dispatch = next.unwrap_or(dispatch);
        }
    }

    /// How far the bound may fall short of a sum of regrets of this size.
    fn leeway(&self, total: f64) -> f64 {
        let settings = &self.context.problem.settings;
        match settings.question {
            Question::ClosestTotal => settings.gap.max(tolerance::GAP / 2.0) * total,
            _ => SIGN_SHARE * (total - self.allowed()).max(0.0),
        }
    }

    /// The largest sum of the regrets in a profile that is an equilibrium for the question.
    fn allowed(&self) -> f64 {
        let of_players = self.game.followers().len() as f64 * self.context.problem.settings.epsilon;
        of_players + self.tolerance()
    }

    /// What counts as no regret for all together, and what the oracles may have missed.
    fn tolerance(&self) -> f64 {
        self.game.players().iter().map(|player| player.regret_tolerance).sum::<f64>() + tolerance::ABSOLUTE
    }

    /// Offers the dispatch at these prices, with all continuous values made exact if it is nearly an equilibrium.
    fn offer(&mut self, dispatch: &[f64], prices: &[f64]) -> Result<bool, Trouble> {
        let mut profile = dispatch.to_vec();
        self.game.auctioneer().iter().for_each(|&id| self.game.play(id, prices, &mut profile));
        let settled = joint::settle(self.game, &profile, self.context.responder.solver(), self.context.halt)?;
        for candidate in settled.iter().filter(|it| rounding::are_alike(self.game, it, &profile)).chain([&profile]) {
            if matches!(self.context.offer_tidied(candidate)?, Offer::Taken)
                && (candidate == &profile || !self.context.problem.settings.question.is_closest())
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether nothing more is wanted, given a bound on the sum of the regrets.
    fn is_settled(&self, bound: f64, is_taken: bool, node: &mut Node) -> bool {
        let (settings, players) = (&self.context.problem.settings, self.game.followers().len() as f64);
        match settings.question {
            Question::ClosestTotal => node.bound = node.bound.max(bound - self.tolerance()),
            Question::ClosestAbsolute => node.bound = node.bound.max((bound - self.tolerance()) / players),
            Question::ClosestRelative => {}
            _ if settings.alpha == 1.0 && bound > self.allowed() && self.context.explored.witness.is_some() => {
                return true;
            }
            Question::Best | Question::Worst if is_taken && self.game.selection().score.is_none() => {
                return Allowance::of(settings) == Allowance::NONE && self.exchange.fixes_welfare(self.game);
            }
            _ => {}
        }
        node.bound > self.context.cutoff() || self.context.is_answered()
    }
}
