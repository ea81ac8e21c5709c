//! Mixed equilibria of games without coupling rows.
//!
//! Best-response dynamics look for a pure one first. Then each player's sample of strategies grows by best responses
//! to an equilibrium of the sampled game, until none of them gains anything. Whatever is found counts only once it is
//! verified.

mod basis;
mod dominance;
mod dynamics;
mod expectation;
mod extension;
mod logit;
mod parts;
mod path;
mod sample;
mod search;
mod simplify;
mod subgame;
mod table;
mod tracer;
mod verifier;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(super) use expectation::means_suffice;
pub(crate) use expectation::{Support, converted, expectation, expected, means};
pub(crate) use extension::Extension;
pub(crate) use parts::each_cell;
pub(super) use verifier::{Belief, is_distribution};
pub(crate) use verifier::{MixedBreach, MixedEquilibrium};

use super::Responder;
use crate::game::{Allowance, Counters, Game, Halt, Question, Settings, Trouble, Variable};
use search::Search;
use tracer::Tracer;

/// Why a search ends without an equilibrium.
#[derive(Debug, PartialEq)]
pub(crate) enum Stop {
    /// Some player has no feasible strategy.
    Infeasible,
    /// Each path that is traced counts as a node.
    NodeLimit,
    Failed(Trouble),
}

impl From<Trouble> for Stop {
    fn from(trouble: Trouble) -> Stop {
        Stop::Failed(trouble)
    }
}

/// Why the game has no mixed or correlated equilibria that the settings could ask for, if that is so.
pub(crate) fn refusal(game: &Game, settings: &Settings) -> Option<String> {
    let drawing = settings.drawing()?;
    let is_single = matches!(settings.asked(), Question::Mixed | Question::Correlated);
    let continuous = game.variables().iter().find(|variable| !variable.integer).filter(|_| !is_single);
    let reason = coupling(game).or_else(|| {
        continuous.map(|it| format!("ranks and lists in pure-integer games only, and `{}` is continuous", it.name))
    });
    reason.map(|reason| format!("`{}` {reason}", drawing.name()))
}

/// What a game needs for strategies to be drawn at random, if this one lacks it.
pub(crate) fn coupling(game: &Game) -> Option<String> {
    if game.auctioneer().is_some() {
        return Some(
            "needs a game without markets: if trades are drawn at random, it is not defined when one clears".to_owned(),
        );
    }
    game.player_ids().find_map(|id| {
        let player = game.player(id);
        let quantities = game.closure(player.rows.iter().flat_map(|&row| game.row(row).form.variables()));
        let rival = game.variable(quantities.into_iter().find(|&it| game.term(it).is_none() && game.owner(it) != id)?);
        Some(format!(
            "needs a game without coupling constraints, but a constraint of player \"{}\" has `{}`, a variable \
             of player \"{}\": if that is drawn at random, what the constraint allows is not defined",
            player.name,
            rival.name,
            game.player(rival.owner).name
        ))
    })
}

/// One worker's search in a game for which there is no `refusal`, and the oracles' work. Workers share nothing but the
/// count of `paths`. Worker 0 starts near zero, and each other one at a random profile of its own.
pub(crate) fn solve(
    game: &Arc<Game>,
    settings: &Settings,
    worker: usize,
    paths: &AtomicU64,
    halt: Halt,
) -> (Result<MixedEquilibrium, Stop>, Counters) {
    let mut responder = Responder::new(game.clone(), settings, halt.clone());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(settings.seed);
    (0..worker).for_each(|_| random.jump());
    let start = game.variables().iter().map(|variable| match worker {
        0 => 0.0_f64.clamp(variable.lower.float(), variable.upper.float()),
        _ => anywhere(variable, random.random()),
    });
    let start = start.collect();
    let rounds = if settings.heuristics && settings.dynamics { dynamics::rounds(game) } else { 1 };
    let allowance = Allowance::of(settings);
    let tracer = Tracer::new(game.players().len(), random, halt, paths, settings.node_limit.unwrap_or(u64::MAX));
    let find = || {
        let profile = dynamics::play(game, &mut responder, start, rounds)?.ok_or(Stop::Infeasible)?;
        let equilibrium = Search::new(game, profile, &mut responder, tracer, allowance).run()?;
        Ok(simplify::simplified(game, &mut responder, equilibrium, allowance)?)
    };
    (find(), responder.take_counters())
}

/// The value at this share of the variable's range.
fn anywhere(variable: &Variable, share: f64) -> f64 {
    let (lower, upper) = (variable.lower.float(), variable.upper.float());
    let value = lower + share * (upper - lower);
    if variable.integer { value.round() } else { value }.clamp(lower, upper)
}
