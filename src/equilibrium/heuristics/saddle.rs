//! Saddle candidates, for games in which one player only sets prices on what the others do.
//!
//! What the others pay, the price setter earns, so the game is close to zero-sum between it and their team. A
//! candidate is the team's best plan against the worst prices, which is one MILP. Prices that make every player content
//! with that plan are then sought by an LP, with a row for each deviation that turns up.
//!
//! A player whose problem is not linear at given prices is no part of the team. It may not pay the prices, and only responds to the plan.

use rand::Rng;
use rustc_hash::FxHashSet;

use super::bystanders;
use super::plans::Plans;

use crate::engine::mix;
use crate::equilibrium::core::{Context, Offer, rounding};
use crate::game::interval;
use crate::game::{Game, PlayerId, Row, Trouble, VarId};
use crate::lp::{Milp, RowView, Solver, Status};

const PRICE_ROUNDS: usize = 100;

/// A solve of the team's LP counts as this many oracle calls for each player.
const SOLVE_CALLS: u64 = 1;

pub(super) struct Saddle {
    setter: PlayerId,
    /// For each player, whether it is the setter or in the team.
    is_served: Vec<bool>,
    /// For each price, the setter's cost for one unit of it: a constant, and terms in the others' variables.
    slopes: Vec<(f64, Vec<(VarId, f64)>)>,
    plans: Option<Plans>,
    /// The fingerprints of the plans for which prices have been sought.
    tried: FxHashSet<u64>,
}

impl Saddle {
    /// Needs a player with continuous variables in no row, whose products are all with the team's variables and cancel in the
    /// social cost.
    pub(super) fn detect(game: &Game) -> Option<Saddle> {
        let is_free = |id: &PlayerId| {
            !game.meets_term(*id)
                && game.player(*id).rows.is_empty()
                && game.player(*id).variables.iter().all(|&variable| !game.variable(variable).integer)
        };
        let setter = game.player_ids().find(is_free)?;
        let (prices, cost) = (&game.player(setter).variables, &game.player(setter).own_cost);
        let is_price = |variable: VarId| game.owner(variable) == setter;
        let is_linear = |id: PlayerId| {
            !game.meets_term(id)
                && game.player(id).rows.iter().all(|&row| is_linear_without(game, game.row(row), setter))
                && game.player(id).own_cost.products.iter().all(|&(a, b, _)| is_price(a) != is_price(b))
        };
        let is_served: Vec<bool> = game.player_ids().map(is_linear).collect();
        let fits = cost.products.iter().all(|&(a, b, _)| [a, b].iter().all(|&it| is_served[game.owner(it).index()]))
            && !cost.products.is_empty()
            && !game.social_cost().products.iter().any(|&((a, b), _)| is_price(a) || is_price(b));
        if !fits {
            return None;
        }
        let mut slopes = vec![(0.0, Vec::new()); prices.len()];
        for &(price, value) in &cost.linear {
            slopes[prices.binary_search(&price).ok()?].0 = value;
        }
        for &(a, b, value) in &cost.products {
            let (price, other) = if is_price(a) { (a, b) } else { (b, a) };
            slopes[prices.binary_search(&price).ok()?].1.push((other, value));
        }
        Some(Saddle { setter, is_served, slopes, plans: None, tried: FxHashSet::default() })
    }

    /// Offers one candidate, and returns it with the prices that came closest.
    pub(super) fn try_candidate(
        &mut self,
        context: &mut Context<'_>,
        random: &mut impl Rng,
        calls: &mut u64,
    ) -> Result<Option<Vec<f64>>, Trouble> {
        let (game, solver) = (&context.problem.game, Solver::new(&context.problem.settings, context.halt.clone()));
        let plans = match self.plans.take() {
            Some(plans) => plans,
            None => Plans::new(self.team_program(game), &solver)?,
        };
        let teammates: Vec<Option<usize>> = game
            .variables()
            .iter()
            .map(|variable| self.is_in_team(variable.owner).then(|| variable.owner.index()))
            .collect();
        let plans = self.plans.insert(plans);
        let plan = plans.next(&teammates, random, context.halt);
        *calls += SOLVE_CALLS * game.players().len() as u64 * std::mem::take(&mut plans.solves);
        let Some(plan) = plan? else { return Ok(None) };
        let mut profile = rounding::round(game, &plan);
        if self.tried.insert(profile.iter().fold(0, |hash, value| mix(hash, value.to_bits()))) {
            bystanders::respond(&bystanders::of(game, &self.is_served), &mut profile, context)?;
            self.find_prices(&mut profile, &solver, context, calls)?;
        }
        Ok(Some(profile))
    }

    fn is_in_team(&self, player: PlayerId) -> bool {
        player != self.setter && self.is_served[player.index()]
    }

    /// The team's costs and the worst charges.
    fn team_program(&self, game: &Game) -> Milp {
        let mut program = Milp {
            costs: vec![0.0; game.variables().len()],
            bounds: interval::game_box(game)[..game.variables().len()].to_vec(),
            integer: game.variables().iter().map(|variable| variable.integer).collect(),
            rows: Vec::new(),
            ..Milp::default()
        };
        for id in game.player_ids().filter(|&id| self.is_in_team(id)) {
            game.player(id)
                .own_cost
                .linear
                .iter()
                .for_each(|&(variable, value)| program.costs[variable.index()] = value);
        }
        // A filter or a bystander's row that does not fit is left to the verifier.
        let fits = |row: &&Row| is_linear_without(game, row, self.setter);
        for row in game.rows().iter().filter(fits) {
            program.rows.push((
                row.form.linear.iter().map(|&(variable, value)| (variable.index() as u32, value)).collect(),
                row.lower,
                row.upper,
            ));
        }
        // At the lowest price the charge is linear. The price's own column becomes the excess, which is charged the rest.
        for (price, (constant, terms)) in game.player(self.setter).variables.iter().zip(&self.slopes) {
            let (lowest, highest) = program.bounds[price.index()];
            let most = terms
                .iter()
                .map(|&(variable, value)| interval::scaled(-value, program.bounds[variable.index()]).1)
                .sum::<f64>()
                - constant;
            terms.iter().for_each(|&(variable, value)| program.costs[variable.index()] -= lowest * value);
            (program.costs[price.index()], program.bounds[price.index()]) = (highest - lowest, (0.0, most.max(0.0)));
            let terms = terms.iter().map(|&(variable, value)| (variable.index() as u32, value));
            program.rows.push((terms.chain([(price.index() as u32, 1.0)]).collect(), -constant, f64::INFINITY));
        }
        program
    }

    /// Minimizes the largest regret over the prices that are best for the setter, and offers each trial.
    fn find_prices(
        &self,
        profile: &mut [f64],
        solver: &Solver,
        context: &mut Context<'_>,
        calls: &mut u64,
    ) -> Result<(), Trouble> {
        let game = &context.problem.game;
        let (prices, tolerance) = (&game.player(self.setter).variables, game.player(self.setter).regret_tolerance);
        let mut bounds = Vec::new();
        for (&price, (constant, terms)) in prices.iter().zip(&self.slopes) {
            let slope =
                constant + terms.iter().map(|&(variable, value)| value * profile[variable.index()]).sum::<f64>();
            let (lower, upper) = (game.variable(price).lower.float(), game.variable(price).upper.float());
            bounds
                .push((if slope < -tolerance { upper } else { lower }, if slope > tolerance { lower } else { upper }));
        }
        let regret = bounds.len();
        bounds.push((
            0.0,
            game.players()
                .iter()
                .map(|player| player.own_cost.magnitude(|variable| game.variable(variable).reach()))
                .fold(0.0, f64::max),
        ));
        let mut lp = solver.lp(&bounds)?;
        lp.set_costs(&(0..=regret).map(|column| f64::from(column == regret)).collect::<Vec<f64>>());
        for _ in 0..PRICE_ROUNDS {
            if lp.solve(f64::INFINITY)? != Status::Optimal {
                break;
            }
            let least_regret = lp.values()[regret];
            for ((price, value), bounds) in prices.iter().zip(lp.values()).zip(&bounds) {
                profile[price.index()] = value.clamp(bounds.0, bounds.1);
            }
            *calls += game.players().len() as u64;
            let Offer::Unstable(mut deviations) = context.offer_tidied(profile)? else { break };
            deviations
                .retain(|deviation| self.is_in_team(deviation.player) && deviation.regret > least_regret + tolerance);
            if deviations.is_empty() {
                break;
            }
            for deviation in deviations {
                let mut other = profile.to_vec();
                game.play(deviation.player, &deviation.strategy, &mut other);
                // The gain is linear in the prices, with the setter's slopes mirrored.
                let mut terms = vec![(regret as u32, -1.0)];
                let mut upper = -deviation.regret;
                for (column, (price, (_, slope))) in prices.iter().zip(&self.slopes).enumerate() {
                    let value: f64 = slope
                        .iter()
                        .map(|&(variable, value)| value * (other[variable.index()] - profile[variable.index()]))
                        .sum();
                    upper += value * profile[price.index()];
                    terms.extend((value != 0.0).then_some((column as u32, value)));
                }
                lp.add_row(RowView { terms: &terms, lower: f64::NEG_INFINITY, upper });
            }
        }
        Ok(())
    }
}

/// Whether the row is linear in the variables, and has none of this player's.
fn is_linear_without(game: &Game, row: &Row, player: PlayerId) -> bool {
    row.form.products.is_empty() && row.form.variables().all(|id| game.term(id).is_none() && game.owner(id) != player)
}
