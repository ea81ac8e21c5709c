//! Correlated equilibria of games without coupling rows.
//!
//! A mixed equilibrium is one, and gives the first profiles. An LP then weighs the profiles that have been met. Best
//! responses give it rows until its distribution is an equilibrium, and a planner's optimum at its multipliers gives it
//! columns and a bound. So no table of payoffs is ever built.

mod master;
mod pricing;
mod verifier;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
pub(crate) use verifier::{CorrelatedEquilibrium, Distribution, expected, means};

use super::mixed::{Support, expectation};
use super::{Effort, Responder};
use crate::game::{Allowance, Game, Number, PlayerId, Polynomial, Question, Settings, Trouble, tolerance};
use master::{Master, Optimum, Temptation};

/// The most profiles that are taken from the mixed equilibrium.
const MOST_FIRST_PROFILES: usize = 4_096;
/// The LP is pruned when it has this many rows and columns. The limit then grows by an eighth, so the search ends.
const FIRST_PRUNING: usize = 300;
/// When the LP can do no better than to forgive a gain, its penalty rises by this factor, up to so many times.
const PENALTY_RISES: (f64, u32) = (10.0, 9);

/// A search for one correlated equilibrium, or for the best or the worst.
pub(crate) struct Search<'a> {
    game: &'a Game,
    settings: &'a Settings,
    responder: &'a mut Responder,
    /// What is minimized in expectation; zero if nothing is ranked.
    cost: Polynomial,
    master: Master<'a>,
    /// The best equilibrium so far, after its cost.
    pub(crate) best: Option<(f64, CorrelatedEquilibrium)>,
    /// No equilibrium costs less.
    pub(crate) bound: f64,
    next_pruning: usize,
    penalty_rises: u32,
    /// Whether only the temptations count that do not depend on what a player is told. They bound the cost soonest.
    is_coarse: bool,
}

impl<'a> Search<'a> {
    /// The responder must be the game's.
    pub(crate) fn new(game: &'a Game, settings: &'a Settings, responder: &'a mut Responder) -> Search<'a> {
        let (cost, bound) = match settings.question {
            Question::Best => (game.ranking_cost(), f64::NEG_INFINITY),
            Question::Worst => (game.ranking_cost().scaled(&Number::from(-1)), f64::NEG_INFINITY),
            _ => (Polynomial::default(), 0.0),
        };
        let master = Master::new(game, cost.floats());
        Search {
            game,
            settings,
            responder,
            cost,
            master,
            best: None,
            bound,
            next_pruning: FIRST_PRUNING,
            penalty_rises: 0,
            is_coarse: settings.question != Question::Correlated,
        }
    }

    /// Takes the profiles of a mixed equilibrium, or a sample if they are too many.
    pub(crate) fn start_from(&mut self, supports: &[Support]) -> Result<(), Trouble> {
        let (game, mut random) = (self.game, Xoshiro256PlusPlus::seed_from_u64(self.settings.seed));
        let (mut draws, mut is_whole): (Distribution, _) = (vec![(1.0, vec![0.0; game.variables().len()])], true);
        for (id, support) in game.player_ids().zip(supports) {
            let keeps_all = draws.len() * support.len() <= MOST_FIRST_PROFILES;
            let mut next = Vec::new();
            for (chance, mut profile) in draws {
                let picked = if keeps_all { support } else { &support[random.random_range(..support.len())..][..1] };
                for (own, strategy) in picked {
                    game.play(id, strategy, &mut profile);
                    next.push((chance * own, profile.clone()));
                }
            }
            (draws, is_whole) = (next, is_whole && keeps_all);
        }
        draws.iter().for_each(|(_, profile)| _ = self.master.add_profile(profile));
        draws.sort_by(|a, b| b.0.total_cmp(&a.0));
        if is_whole { self.judge(draws).map(drop) } else { Ok(()) }
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.best
            .as_ref()
            .is_some_and(|(cost, _)| cost - self.bound <= self.gap(*cost).max(self.settings.gap * cost.abs()))
    }

    /// A constant in the cost widens it by its rounding alone.
    fn gap(&self, cost: f64) -> f64 {
        let form = self.cost.floats();
        tolerance::GAP * (cost - form.constant).abs().max(form.largest_coefficient().min(1.0))
            + tolerance::rounding(cost.abs())
    }

    /// Solves the LP once, and gives it rows or columns.
    pub(crate) fn step(&mut self) -> Result<(), Trouble> {
        self.responder.counters.lp_solves += 1;
        let optimum = self.master.solve(self.responder.solver())?;
        let is_tempting =
            if self.is_coarse { self.tempt(&optimum.distribution)? } else { self.judge(optimum.distribution.clone())? };
        if is_tempting || self.is_settled() {
            return Ok(());
        }
        let gap = self.gap(optimum.level) / 2.0;
        let nearby = pricing::nearby(self.game, &self.master, &optimum, gap);
        if self.master.size() >= self.next_pruning {
            self.master = self.master.pruned(&optimum);
            self.best
                .iter()
                .flat_map(|best| best.1.distribution())
                .for_each(|(_, profile)| _ = self.master.add_profile(profile));
            self.next_pruning += self.next_pruning / 8;
        }
        let has_grown = nearby.iter().filter(|profile| self.master.add_profile(profile)).count() > 0;
        let has_grown = has_grown || (self.game.is_pure_integer() && self.plan(&optimum, gap)?);
        if has_grown || self.is_settled() || std::mem::take(&mut self.is_coarse) {
            return Ok(());
        } else if optimum.forgives && self.penalty_rises < PENALTY_RISES.1 {
            (self.master.penalty, self.penalty_rises) = (self.master.penalty * PENALTY_RISES.0, self.penalty_rises + 1);
        } else if self.best.is_none() || !self.master.stop_forgiving() {
            return Err(Trouble::Numerical(
                "the probabilities of the profiles cannot be made precise enough".to_owned(),
            ));
        }
        Ok(())
    }

    /// Keeps the distribution if it is the best equilibrium so far. Returns whether it has shown a new temptation.
    fn judge(&mut self, distribution: Distribution) -> Result<bool, Trouble> {
        let form = self.cost.floats();
        let cost = expectation(&distribution, |profile| form.value(&self.game.extended(profile)));
        let players = match CorrelatedEquilibrium::verify(self.responder, distribution, Allowance::of(self.settings))? {
            Ok(equilibrium) => {
                self.best = self.best.take().filter(|best| best.0 <= cost).or(Some((cost, equilibrium)));
                return Ok(false);
            }
            Err(players) => players,
        };
        let mut has_grown = false;
        for (told, best) in players.into_iter().flat_map(|player| player.responses).filter(|it| it.1.regret > 0.0) {
            let always = Temptation { player: best.player, told: None, strategy: best.strategy };
            has_grown |= self.master.add_temptation(Temptation { told: Some(told), ..always.clone() });
            self.master.add_temptation(always);
        }
        Ok(has_grown)
    }

    /// Returns whether some player gains by a new strategy that it plays whatever it is told.
    fn tempt(&mut self, distribution: &Distribution) -> Result<bool, Trouble> {
        let (game, mut has_grown) = (self.game, false);
        for player in game.player_ids() {
            let always = Temptation {
                player,
                told: None,
                strategy: self.responder.respond_to_draws(player, distribution)?.strategy,
            };
            let gain = expectation(distribution, |profile| always.gain(game, &game.extended(profile)));
            has_grown |= gain > game.player(player).regret_tolerance && self.master.add_temptation(always);
        }
        Ok(has_grown)
    }

    /// Raises the bound by the planner's optimum. Returns whether that is a new profile which improves the LP.
    fn plan(&mut self, optimum: &Optimum, gap: f64) -> Result<bool, Trouble> {
        let planner = pricing::planner(self.game, &self.cost, optimum)?;
        let (id, start) = (PlayerId::new(0), &optimum.distribution[0].1);
        let shortfall = planner.player(id).regret_tolerance * tolerance::oracle::STALLED_GAP_SHARE;
        let error = tolerance::FLOAT_NOISE * planner.player(id).own_cost.magnitude(|it| planner.variable(it).reach());
        let profile = self.responder.in_game(planner, |it| it.respond_feasibly(id, start, Effort::Exact))?;
        let least = self.master.priced(&optimum.prices, &self.game.extended(&profile));
        self.bound = self.bound.max(least - shortfall.min(gap) - error);
        Ok(least < optimum.level - gap && self.master.add_profile(&profile))
    }
}
