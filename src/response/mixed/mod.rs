//! Mixed equilibria of games without coupling rows.
//!
//! Best-response dynamics look for a pure one first. Then each player's sample of strategies grows by best responses
//! to an equilibrium of the sampled game, which takes few oracle calls. If that does not settle soon, and the players
//! have finitely many strategies that matter, the path of `path.rs` is traced through the full game. Whatever is
//! found counts only once it is verified.

mod path;
mod sample;
mod verifier;

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) use verifier::{MixedBreach, MixedEquilibrium, Support, converted, expected_objectives, means};

use super::{Responder, play};
use crate::game::{Allowance, Counters, Game, Halt, Settings, Trouble};
use path::{Ending, Path};
use sample::{Sample, Strategies};

/// The rounds of dynamics. Continuous values need many to converge; integers settle soon or cycle.
const ROUNDS: usize = 12;
const CONTINUOUS_ROUNDS: usize = 300;

/// The sampled games that are solved before the full game is traced.
const SAMPLED_GAMES: u64 = 24;

/// The segments of the first path. Each one that is given up allows the next a share more.
const FIRST_SEGMENTS: usize = 400;
const SEGMENT_GROWTH: usize = 8;

/// By then a path may have billions of segments, so length is not what ends them.
const MOST_RESTARTS: usize = 160;

/// How far a prior is moved at random, as a share of each variable's range: enough to break ties, and after a
/// path was given up, enough to lead elsewhere.
const JITTER: f64 = 1e-4;
const SHAKE: f64 = 0.1;

/// After this many equilibria that rounding alone keeps from being verified, more will not help.
const MOST_NEAR_MISSES: u32 = 32;

#[derive(Debug)]
pub(crate) enum Outcome {
    Found(MixedEquilibrium),
    /// Some player has no feasible strategy.
    Infeasible,
    /// Each path that is traced counts as a node.
    NodeLimit,
    Failed(Trouble),
}

/// Why the game has no mixed equilibria to speak of, if that is so.
pub(crate) fn refusal(game: &Game) -> Option<String> {
    game.player_ids().find_map(|id| {
        let player = game.player(id);
        let mut variables = player.rows.iter().flat_map(|&row| game.row(row).form.variables());
        let rival = game.variable(variables.find(|&variable| game.owner(variable) != id)?);
        Some(format!(
            "`mixed` needs a game without coupling constraints, but a constraint of player \"{}\" has `{}`, a variable \
             of player \"{}\": if that is drawn at random, what the constraint allows is not defined",
            player.name,
            rival.name,
            game.player(rival.owner).name
        ))
    })
}

/// One mixed equilibrium of a game for which there is no `refusal`, and the work that it took.
pub(crate) fn solve(game: &Arc<Game>, settings: &Settings, halt: Halt) -> (Outcome, Counters) {
    let mut search = Search {
        game,
        settings,
        responder: Responder::new(game.clone(), settings, halt.clone()),
        halt,
        sample: Sample(vec![Vec::new(); game.players().len()]),
        random: Xoshiro256PlusPlus::seed_from_u64(settings.seed),
        paths: 0,
    };
    let outcome = search.run().unwrap_or_else(Outcome::Failed);
    (outcome, Counters { nodes: search.paths, ..search.responder.take_counters() })
}

struct Search<'a> {
    game: &'a Game,
    settings: &'a Settings,
    responder: Responder,
    halt: Halt,
    sample: Sample,
    random: Xoshiro256PlusPlus,
    paths: u64,
}

impl Search<'_> {
    fn run(&mut self) -> Result<Outcome, Trouble> {
        let Some(mut supports) = self.dynamics()? else {
            return Ok(Outcome::Infeasible);
        };
        let mut near_misses = 0;
        while near_misses < MOST_NEAR_MISSES {
            let belief = means(self.game, &supports);
            let assessments =
                match MixedEquilibrium::verify(&mut self.responder, supports, Allowance::of(self.settings))? {
                    Ok(equilibrium) => return self.simplify(equilibrium).map(Outcome::Found),
                    Err(assessments) => assessments,
                };
            let mut has_grown = false;
            for assessment in assessments.into_iter().filter(|assessment| !assessment.is_content) {
                has_grown |= self.sample.add(self.game, assessment.best.player, assessment.best.strategy);
            }
            let is_near_miss = !has_grown || self.was_full_game();
            near_misses += u32::from(is_near_miss);
            supports = match self.trace(belief, if is_near_miss { SHAKE } else { JITTER })? {
                Some(supports) => supports,
                None => return Ok(Outcome::NodeLimit),
            };
        }
        Err(Trouble::Numerical(
            "the probabilities cannot be made precise enough for objectives of this size".to_owned(),
        ))
    }

    /// Where best-response dynamics end, which starts the sample; `None` if a player has no feasible strategy.
    fn dynamics(&mut self) -> Result<Option<Vec<Support>>, Trouble> {
        let game = self.game;
        let mut profile: Vec<f64> =
            game.variables().iter().map(|it| 0.0_f64.clamp(it.lower.float(), it.upper.float())).collect();
        let rounds = if game.is_pure_integer() { ROUNDS } else { CONTINUOUS_ROUNDS };
        let mut strategies = vec![Vec::new(); game.players().len()];
        for _ in 0..if self.settings.heuristics && self.settings.dynamics { rounds } else { 1 } {
            let mut has_moved = false;
            for (id, strategy) in game.player_ids().zip(&mut strategies) {
                let Some(response) = self.responder.improve(id, &profile)? else {
                    return Ok(None);
                };
                has_moved |= response.strategy != *strategy;
                *strategy = response.strategy;
                play(&game.player(id).variables, strategy, &mut profile);
            }
            if !has_moved {
                break;
            }
        }
        for (id, strategy) in game.player_ids().zip(&strategies) {
            self.sample.add(game, id, strategy.clone());
        }
        Ok(Some(strategies.into_iter().map(|strategy| vec![(1.0, strategy)]).collect()))
    }

    /// Whether the last path that was begun ran through the full game.
    fn was_full_game(&self) -> bool {
        self.paths > SAMPLED_GAMES && has_finite_supports(self.game)
    }

    /// Traces paths from near the belief until one ends in an equilibrium, or the node limit is reached.
    fn trace(&mut self, mut prior: Vec<f64>, mut spread: f64) -> Result<Option<Vec<Support>>, Trouble> {
        let mut segments = FIRST_SEGMENTS;
        for _ in 0..MOST_RESTARTS {
            if self.settings.node_limit.is_some_and(|limit| self.paths >= limit) {
                return Ok(None);
            }
            self.paths += 1;
            for (value, variable) in prior.iter_mut().zip(self.game.variables()) {
                let anywhere = variable.lower.float()
                    + self.random.random::<f64>() * (variable.upper.float() - variable.lower.float());
                *value += spread * (anywhere - *value);
            }
            let known: Vec<_> = self.sample.0.iter().map(|strategies| strategies[0].clone()).collect();
            let strategies: &mut dyn Strategies =
                if self.was_full_game() { &mut self.responder } else { &mut self.sample };
            match Path::trace(self.game, &prior, known.into_iter(), strategies, segments, &self.halt)? {
                Ending::Equilibrium(supports) => return Ok(Some(supports)),
                Ending::GivenUp(belief) => (prior, spread) = (belief, SHAKE),
            }
            segments = segments.saturating_add(segments / SEGMENT_GROWTH);
        }
        Err(Trouble::Numerical("every path towards a mixed equilibrium is lost in ties".to_owned()))
    }

    /// Where a cost is convex, strategies that differ only in continuous values can be replaced by their mean.
    fn simplify(&mut self, equilibrium: MixedEquilibrium) -> Result<MixedEquilibrium, Trouble> {
        let mut simplest = equilibrium;
        for (index, player) in self.game.players().iter().enumerate() {
            let is_integer: Vec<bool> = player.variables.iter().map(|&id| self.game.variable(id).integer).collect();
            let mut supports = simplest.supports().to_vec();
            supports[index] = merged(&supports[index], &is_integer);
            if supports != simplest.supports() {
                match MixedEquilibrium::verify(&mut self.responder, supports, Allowance::of(self.settings)) {
                    Ok(Ok(simpler)) => simplest = simpler,
                    Err(trouble @ Trouble::Unavailable(_)) => return Err(trouble),
                    _ => {}
                }
            }
        }
        Ok(simplest)
    }
}

/// Whether best responses lie in a finite set, as they do when continuous variables enter a player's problem linearly.
fn has_finite_supports(game: &Game) -> bool {
    game.player_ids().all(|id| {
        let player = game.player(id);
        let is_continuous = |variable| game.owner(variable) == id && !game.variable(variable).integer;
        let forms = player.rows.iter().map(|&row| &game.row(row).form).chain([&player.own_cost]);
        forms
            .flat_map(|form| &form.products)
            .all(|&(first, second, _)| !(is_continuous(first) && is_continuous(second)))
    })
}

fn merged(support: &Support, is_integer: &[bool]) -> Support {
    let mut merged = Support::new();
    for (chance, strategy) in support {
        let shares_integers = |other: &[f64]| (0..other.len()).all(|j| !is_integer[j] || other[j] == strategy[j]);
        match merged.iter_mut().find(|(_, other)| shares_integers(other)) {
            Some((total, mean)) => {
                *total = (*total + chance).min(1.0);
                mean.iter_mut().zip(strategy).for_each(|(mean, value)| *mean += (value - *mean) * chance / *total);
            }
            None => merged.push((*chance, strategy.clone())),
        }
    }
    merged
}
