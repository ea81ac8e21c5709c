//! The variables in which a checkpoint's nodes and profiles are stated, and the way from there to this run's.

use serde::{Deserialize, Serialize};

use super::checkpoint::Unverified;
use super::codec;
use crate::game::{Game, Quadratic, Question, tolerance};
use crate::search::Problem;

/// What presolve made of the game. Version 1 has none, and searched the game as stated.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Frame {
    /// The fingerprint of the game that was searched.
    searched: u64,
    origin: Vec<f64>,
}

impl Frame {
    pub(super) fn of(problem: &Problem) -> Frame {
        Frame { searched: fingerprint(&problem.game), origin: problem.game.origin().to_vec() }
    }

    pub(super) fn as_stated(game: &Game) -> Frame {
        Frame { searched: fingerprint(game), origin: Vec::new() }
    }

    /// Where the frames differ, each node is widened to its box and the cuts are dropped, which loses no profile.
    pub(super) fn carry_over(&self, mut stored: Unverified, problem: &Problem) -> Unverified {
        if *self == Frame::of(problem) {
            return stored;
        }
        stored.nodes = stored.nodes.iter().filter_map(|node| problem.adopt(node, &self.origin)).collect();
        stored.cuts.clear();
        for profile in stored.equilibria.iter_mut().chain(&mut stored.witness) {
            profile.iter_mut().zip(&self.origin).for_each(|(value, origin)| *value += origin);
            *profile = problem.centred.own_profile(profile);
        }
        stored
    }
}

/// The hash of version 1, which took in the floats that were derived from the game.
pub(super) fn fingerprint(game: &Game) -> u64 {
    let variables: Vec<_> =
        game.variables().iter().map(|it| (&it.name, it.owner, it.integer, &it.lower, &it.upper, it.derived)).collect();
    let players: Vec<_> = (game.players().iter())
        .map(|it| {
            let costs = (&it.cost, &it.own_cost, &it.cost_step, it.regret_tolerance);
            (&it.name, &it.variables, it.sense, &it.objective, costs, &it.rows)
        })
        .collect();
    let rows: Vec<_> = (game.rows().iter())
        .map(|it| (&it.body, it.relation, &it.rhs, it.stated_by, &it.form, it.lower, it.upper, it.whole, it.tolerance))
        .collect();
    let fnv = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
    codec::encode(&(variables, players, rows)).into_iter().fold(0xCBF2_9CE4_8422_2325, fnv)
}

/// The search that wrote version 1 tested rows over integers and ranked welfare in plain floats. Where their error
/// is above the tolerance, it may have closed nodes that it should not have.
pub(super) fn could_mislead_version_1(problem: &Problem) -> bool {
    let (game, settings) = (&problem.stated, &problem.settings);
    let error = |sum: &Quadratic| f64::EPSILON * (sum.constant.abs() + sum.magnitude(|id| game.variable(id).reach()));
    let is_ranked = matches!(settings.question, Question::Best | Question::Worst | Question::ClosestRelative);
    let welfare_error: f64 = game.players().iter().map(|player| error(&player.cost)).sum();
    let resolution = || problem.welfare_step(0.0).map_or(tolerance::GAP, |step| step / 8.0);
    game.rows().iter().any(|row| !row.whole && error(&row.form) > row.tolerance)
        || (is_ranked && welfare_error > resolution())
}
