//! What is left of a violation, or of a regret within the tolerance, blocks no one's deviation.
//!
//! With `u ≤ 10x` and `u + y ≤ 10`, the values `x = 0` and `u = 1e-7` are within the tolerance and keep the integer `y`
//! from 10. No exact profile does that. So where a hair's breadth can decide between strategies that are far apart, a
//! player also gets the deviations that it has at the exact profile next to the given one. That one has noise in
//! its last digits too, so a player with no terms is also asked with its rows widened by as much.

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
        let (values, nearest) = (game.extended(profile), exact_points.last().map_or(profile, Vec::as_slice));
        for id in players {
            let player = game.player(id);
            let cost_size = player.own_cost.magnitude(|it| refine::scale(&game, it, values[it.index()]));
            let others = exact_points.iter().filter(|&exact| exact != profile).map(|exact| (&exact[..], None));
            for (exact, widening) in others.chain(widening(&game, id, &values).map(|share| (nearest, Some(share)))) {
                let margin = widening.map_or(Margin::None, |_| Margin::Outwards);
                let Some(response) = self.counted(id, (exact, None), margin, effort)? else { continue };
                let moves_integer = response.moves_integer(&game, id, profile);
                let unblocked = Assessment::of(&game, id, &values, response.strategy, allowance);
                let unblocked = Assessment { shortfall: response.shortfall, ..unblocked };
                let is_beyond = |shift: f64| unblocked.best.regret > SMOOTH_GAIN * shift * cost_size;
                let is_jump = match widening {
                    Some(share) => moves_integer && is_beyond(share),
                    None => moves_integer || is_beyond(refine::distance(&game, profile, exact)),
                };
                if is_jump && unblocked.best.regret > assessments[id.index()].best.regret {
                    assessments[id.index()] = unblocked;
                }
            }
        }
        Ok(())
    }
}

/// The most that `Margin::Outwards` lets one of the player's continuous variables move, as a share of its scale. `None` if it
/// changes nothing.
fn widening(game: &Game, id: PlayerId, values: &[f64]) -> Option<f64> {
    let player = game.player(id);
    let rows = player.rows.iter().filter(|&&row| player.terms.is_empty() && game.couples(row, id));
    let shares = rows.map(|&row| &game.row(row).form).flat_map(|form| {
        let noise = SOLVE_NOISE * form.magnitude(|it| values[it.index()].abs());
        let own = form.linear.iter().filter(|&&(it, _)| game.owner(it) == id && !game.variable(it).integer);
        own.map(move |&(it, weight)| noise / (weight.abs() * refine::scale(game, it, values[it.index()])))
    });
    shares.reduce(f64::max)
}
