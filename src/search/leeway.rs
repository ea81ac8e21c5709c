//! How much a deviation may gain at a profile that is still wanted. Every inference is weakened by this.

use super::Problem;
use super::context::Context;
use crate::game::interval::{self, Interval};
use crate::game::{Allowance, Game, Player, PlayerId, Question, Settings};

/// With continuous variables the search keeps this share of the regret tolerance, so that a point on the edge of a
/// cut still passes the verifier.
const CONTINUOUS_SHARE: f64 = 0.25;

/// Whether the question admits regret beyond the tolerance.
pub(super) fn is_approximate(settings: &Settings) -> bool {
    Allowance::of(settings) != Allowance::NONE
        || matches!(settings.question, Question::ClosestAbsolute | Question::ClosestRelative)
}

/// For each player, the regret that the search must treat as none in an exact equilibrium.
pub(super) fn tolerances(game: &Game) -> Vec<f64> {
    let share = if game.is_pure_integer() { 1.0 } else { CONTINUOUS_SHARE };
    game.players()
        .iter()
        .map(|player| if player.cost_step.is_some() { 0.0 } else { share * player.regret_tolerance })
        .collect()
}

/// For each player, the most that a deviation may gain at any profile that the question can want.
pub(super) fn everywhere(problem: &Problem) -> Vec<f64> {
    let (game, bounds) = (&problem.game, interval::game_box(&problem.game));
    game.player_ids()
        .zip(tolerances(game))
        .map(|(id, tolerance)| in_box(game.player(id), problem.allowance(), &bounds) + tolerance)
        .collect()
}

impl Context<'_> {
    /// The regret beyond `tolerances` that the player may have at a wanted profile in the box. It never grows as the
    /// box shrinks or the incumbent improves, so what follows from it holds in the whole subtree. It may be infinite.
    pub(super) fn leeway(&self, id: PlayerId, bounds: &[Interval]) -> f64 {
        let player = self.problem.game.player(id);
        // The tolerance is no part of a least ε, but `in_box` adds it before it rounds down to the player's step.
        let added = if player.cost_step.is_some() { player.regret_tolerance } else { 0.0 };
        let allowance = match self.problem.settings.question {
            Question::ClosestAbsolute => Allowance { epsilon: (self.cutoff() - added).max(0.0), alpha: 1.0 },
            Question::ClosestRelative => Allowance { epsilon: 0.0, alpha: self.cutoff().max(1.0) },
            _ => Allowance::of(&self.problem.settings),
        };
        in_box(player, allowance, bounds)
    }
}

fn in_box(player: &Player, Allowance { epsilon, alpha }: Allowance, bounds: &[Interval]) -> f64 {
    let mut regret = epsilon;
    if alpha > 1.0 {
        // The largest regret that goes with a cost is convex in that cost, so the ends of its range decide.
        let (least, most) = interval::range(&player.cost, bounds);
        let above = (most - epsilon).max(0.0) * (1.0 - 1.0 / alpha);
        let shortfall = epsilon - least;
        let below = if shortfall > 0.0 { (shortfall + player.regret_tolerance) * (alpha - 1.0) } else { 0.0 };
        regret += above.max(below);
    }
    match &player.cost_step {
        Some(step) => ((regret + player.regret_tolerance) / step.float()).floor() * step.float(),
        None => regret,
    }
}
