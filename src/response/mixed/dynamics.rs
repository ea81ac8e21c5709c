//! Best responses in turn, which often end in a pure equilibrium and otherwise give the sample its start.
//!
//! A player is asked again only after a rival who matters to it has moved. Where the rounds end proves nothing.

use super::verifier::is_played;
use crate::game::{Game, PlayerId, Trouble};
use crate::response::Responder;

/// Continuous values need many rounds to converge; integers settle soon or cycle.
const ROUNDS: usize = 12;
const CONTINUOUS_ROUNDS: usize = 300;

/// For each player, the rivals whose best response it can change.
fn audiences(game: &Game) -> Vec<Vec<PlayerId>> {
    let mut audiences = vec![Vec::new(); game.players().len()];
    for id in game.player_ids() {
        for owner in game.player(id).own_cost.variables().flat_map(|it| game.owners(it)).copied() {
            if owner != id && audiences[owner.index()].last() != Some(&id) {
                audiences[owner.index()].push(id);
            }
        }
    }
    audiences
}

pub(super) fn rounds(game: &Game) -> usize {
    if game.is_pure_integer() { ROUNDS } else { CONTINUOUS_ROUNDS }
}

/// The feasible profile that the rounds lead to, or `None` if a player has no feasible strategy.
pub(super) fn play(
    game: &Game,
    responder: &mut Responder,
    mut profile: Vec<f64>,
    rounds: usize,
) -> Result<Option<Vec<f64>>, Trouble> {
    let (audiences, mut is_due) = (audiences(game), vec![true; game.players().len()]);
    for _ in 0..rounds {
        for id in game.player_ids() {
            if !std::mem::take(&mut is_due[id.index()]) {
                continue;
            }
            let Some(response) = responder.improve(id, &profile)? else {
                return Ok(None);
            };
            if !is_played(game, id, &response.strategy, &profile) {
                game.play(id, &response.strategy, &mut profile);
                audiences[id.index()].iter().for_each(|rival| is_due[rival.index()] = true);
            }
        }
        if !is_due.contains(&true) {
            break;
        }
    }
    Ok(Some(profile))
}
