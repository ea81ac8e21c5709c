//! What is left of a violation, or of a regret within the tolerance, blocks no one's deviation.
//!
//! With `u ≤ 10x` and `u + y ≤ 10`, the values `x = 0` and `u = 1e-7` are within the tolerance and keep the integer `y`
//! from 10. No exact profile does that. So where a hair's breadth can decide between strategies that are far apart, a
//! player also gets the deviations that it has at the exact profile next to the given one. That one has noise in
//! its last digits too, so its rows are widened by as much.

use super::model::Margin;
use super::refine::{self, Polished};
use super::{Assessment, Effort, Responder};
use crate::game::tolerance::oracle::SOLVE_NOISE;
use crate::game::{Allowance, Game, PlayerId, Trouble, VarId};

/// Rivals who move by a share of their scales give a continuous strategy room that is worth up to this many times that
/// share of its cost. A gain beyond that is a jump.
const SMOOTH_GAIN: f64 = 100.0;

/// The players whose strategy sets can jump when a rival's continuous value moves by a hair: those who have such a
/// value in a row, and an integer variable or a row that is not linear.
pub(super) fn sensitive_players(game: &Game) -> Vec<PlayerId> {
    let is_sensitive = |&id: &PlayerId| {
        let player = game.player(id);
        let rows = || player.rows.iter().map(|&row| game.row(row)).filter(|row| !row.is_discrete);
        let is_rivals = |it: VarId| game.owner(it) != id && !game.scales().is_discrete(it);
        let may_jump = player.variables.iter().any(|&it| game.variable(it).integer)
            || !player.terms.is_empty()
            || rows().any(|row| !row.form.products.is_empty());
        may_jump && rows().any(|row| row.form.variables().any(is_rivals))
    };
    game.player_ids().filter(is_sensitive).collect()
}

impl Responder {
    /// Replaces the assessments of the players who are content only because of their rivals' last digits.
    pub(super) fn unblock(
        &mut self,
        profile: &[f64],
        polished: Polished,
        (allowance, effort): (Allowance, Effort),
        assessments: &mut [Assessment],
    ) -> Result<(), Trouble> {
        let game = self.game.clone();
        let players = self.sensitive.get_or_insert_with(|| sensitive_players(&game)).clone();
        if players.is_empty() {
            return Ok(());
        }
        // A question that allows regret lets a player stay away from its optimum on purpose.
        let stationary = (allowance == Allowance::NONE)
            .then(|| refine::stationary_point(&game, profile, &self.tools.solver))
            .transpose()?
            .flatten();
        let exact_points = match (stationary, polished) {
            (Some(root), _) => [refine::twins(&game, &root, &self.tools.solver)?, vec![root]].concat(),
            (None, Polished::Moved(point)) => vec![point],
            (None, _) => Vec::new(),
        };
        let (values, exact_points) =
            (game.extended(profile), if exact_points.is_empty() { vec![profile.to_vec()] } else { exact_points });
        for (exact, &id) in exact_points.iter().flat_map(|exact| players.iter().map(move |id| (exact, id))) {
            let (player, shift) = (game.player(id), refine::distance(&game, profile, exact));
            let Some(response) = self.counted(id, (exact, None), Margin::Outwards, effort)? else { continue };
            let moves_integer = response.moves_integer(&game, id, profile);
            let cost_size = player.own_cost.magnitude(|it| refine::scale(&game, it, values[it.index()]));
            let unblocked = Assessment::of(&game, id, &values, response.strategy, allowance);
            let unblocked = Assessment { shortfall: response.shortfall, ..unblocked };
            let smooth_shift = if moves_integer { SOLVE_NOISE } else { shift.max(SOLVE_NOISE) };
            let is_jump = unblocked.best.regret > SMOOTH_GAIN * smooth_shift * cost_size;
            if is_jump && unblocked.best.regret > assessments[id.index()].best.regret {
                assessments[id.index()] = unblocked;
            }
        }
        Ok(())
    }
}
