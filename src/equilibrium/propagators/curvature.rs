//! Integer players with curved costs, whom branch-and-cut settles by moves alone.
//!
//! Such a player's best responses lie inside its box, where the envelopes of products are loose, and many. But a step
//! of ±1 that is not blocked pins its slope to a thin slab, which is linear. So the player gets no best-response bound, and the LP
//! has no envelopes for it. That only weakens the relaxation; a move to a best response still cuts off each point at
//! which the player is not content.

use crate::game::{Game, PlayerId, Settings, VarId};

use crate::equilibrium::core::Space;

/// A long move can exclude as little as one value of a variable, so its range must be small.
const WIDEST: f64 = 255.0;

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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::equilibrium::tests::{parse, solve};
    use crate::game::{Question, SearchStrategy};

    /// Ten players on a ring, each of whom wants the next one's value.
    fn ring() -> Game {
        let player = |own: usize| {
            let variable = format!("{{ name = 'x{own}', type = 'integer', upper = 6 }}");
            let cost = format!("(x{own} - x{})^2", (own + 1) % 10);
            format!("[[players]]\nname = 'p{own}'\nvariables = [{variable}]\nminimize = '{cost}'\n")
        };
        parse(&format!("version = 1\n{}", (0..10).map(player).collect::<String>()))
    }

    #[test]
    fn a_large_convex_game_is_listed_by_moves_with_no_cut() {
        let strategy = Some(SearchStrategy::BranchAndCut);
        let settings = Settings { question: Question::All, strategy, threads: Some(1), ..Settings::default() };
        let conclusion = solve(&ring(), &settings);
        let mut profiles: Vec<&[f64]> = conclusion.equilibria.iter().map(|found| found.profile()).collect();
        profiles.sort_by(|a, b| a[0].total_cmp(&b[0]));
        assert_eq!(profiles, (0..=6).map(|value| [f64::from(value); 10]).collect::<Vec<_>>());
        assert_eq!((conclusion.stop, conclusion.counters.cuts()), (None, 0));
    }
}
