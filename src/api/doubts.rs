//! Says where an answer is less sure than the tolerances promise.

use crate::game::{Game, Player, tolerance};
use crate::response::Equilibrium;

/// A warning if some player's best response is known only to more than its regret tolerance. Among integer strategies,
/// exact arithmetic decides what floats cannot; a continuous optimum is known no better than its cost's last digits.
pub(super) fn of_equilibria(game: &Game, equilibria: &[Equilibrium]) -> Option<String> {
    let is_continuous = |player: &&Player| player.variables.iter().any(|&variable| !game.variable(variable).integer);
    let error = |player: &Player, values: &[f64]| {
        tolerance::FLOAT_NOISE * player.own_cost.magnitude(|variable| values[variable.index()].abs())
    };
    let mut errors: Vec<(&Player, f64)> = game.players().iter().filter(is_continuous).map(|it| (it, 0.0)).collect();
    if errors.is_empty() {
        return None;
    }
    for equilibrium in equilibria {
        let values = game.extended(equilibrium.profile());
        errors.iter_mut().for_each(|(player, largest)| *largest = error(player, &values).max(*largest));
    }
    let errors = errors.into_iter();
    let (player, error) =
        errors.filter(|(player, error)| *error > player.regret_tolerance).max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(format!(
        "the regret of player \"{}\" is known only to {error:.0e}, as floats lose that much in its objective; larger units mend this",
        player.name
    ))
}
