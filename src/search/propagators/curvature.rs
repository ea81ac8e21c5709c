//! Integer players with curved costs, whom branch-and-cut settles by moves alone.
//!
//! Such a player's best responses lie inside its box, where the envelopes of products are loose, and many. But a step
//! of ±1 that is not blocked pins its slope to a thin slab, which is linear. So the player gets no best-response bound, and the LP
//! has no envelopes for it. That only weakens the relaxation; a move to a best response still cuts off each point at
//! which the player is not content.

use crate::game::{Game, PlayerId, Settings, VarId};
use crate::response;
use crate::search::core::Space;

/// A long move can exclude as little as one value of a variable, so its range must be small.
const WIDEST: f64 = 255.0;

/// From this many wide variables on, moves beat dominance tables on convex costs.
const MANY_WIDE: usize = 10;

fn width(game: &Game, variable: VarId) -> f64 {
    game.variable(variable).upper.float() - game.variable(variable).lower.float()
}

/// Whether moves alone settle the player: it has integer variables with more than two values, each with a square.
pub(crate) fn is_curved(space: &Space, settings: &Settings, id: PlayerId) -> bool {
    let (game, player) = (&*space.game, space.game.player(id));
    let is_wide = |variable: VarId| width(game, variable) > 1.0;
    let squares = player.own_cost.products.iter().filter(|term| term.0 == term.1 && is_wide(term.0)).count();
    settings.curved_moves
        && !space.slack.is_approximate
        && player.terms.is_empty()
        && squares > 0
        && squares == player.variables.iter().filter(|&&variable| is_wide(variable)).count()
        && space.are_integer(player.own_cost.variables())
        && player.variables.iter().all(|&it| space.integer[it.index()] && width(game, it) <= WIDEST)
        && player.rows.iter().all(|&row| game.row(row).form.products.is_empty())
}

/// Whether most wide variables are too many and too convex for boxes, in which little is dominated until they are tiny.
pub(crate) fn favours_moves(space: &Space, settings: &Settings) -> bool {
    let game = &*space.game;
    let wide = |id: PlayerId| game.player(id).variables.iter().filter(|&&it| width(game, it) > 1.0).count();
    let all: usize = game.player_ids().map(wide).sum();
    let convex =
        || game.player_ids().filter(|&id| is_curved(space, settings, id) && response::has_convex_cost(game, id));
    settings.move_branching && all >= MANY_WIDE && 4 * convex().map(wide).sum::<usize>() >= 3 * all
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::game::Question;
    use crate::search::tests::{parse, solve};
    use crate::search::{Problem, describe};

    /// Ten players on a ring, each of whom wants the next one's value. With a sign of −1 it wants to be far from that.
    fn ring(sign: i32) -> Game {
        let player = |own: usize| {
            let variable = format!("{{ name = 'x{own}', type = 'integer', upper = 6 }}");
            let cost = format!("{sign}*(x{own} - x{})^2", (own + 1) % 10);
            format!("[[players]]\nname = 'p{own}'\nvariables = [{variable}]\nminimize = '{cost}'\n")
        };
        parse(&format!("version = 1\n{}", (0..10).map(player).collect::<String>()))
    }

    #[test]
    fn a_large_convex_game_is_listed_by_moves_with_no_cut() {
        let settings = Settings { question: Question::All, threads: Some(1), ..Settings::default() };
        let lead = |game| describe(&Problem::new(Arc::new(game), settings.clone()).unwrap()).lead;
        assert!(lead(ring(1)).starts_with("branch-and-cut"));
        assert_eq!(lead(ring(-1)), "dominance search");
        let conclusion = solve(&ring(1), &settings);
        let mut profiles: Vec<&[f64]> = conclusion.equilibria.iter().map(|found| found.profile()).collect();
        profiles.sort_by(|a, b| a[0].total_cmp(&b[0]));
        assert_eq!(profiles, (0..=6).map(|value| [f64::from(value); 10]).collect::<Vec<_>>());
        assert_eq!((conclusion.stop, conclusion.counters.cuts()), (None, 0));
    }
}
