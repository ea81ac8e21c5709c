//! Shorter supports.
//!
//! Where a cost is convex, strategies that differ only in continuous values can be replaced by their mean. With degree two
//! the rivals see only means, so each player is tried alone, and the result is verified again.

use super::{MixedEquilibrium, Support, means};
use crate::game::{Allowance, Game, Trouble};
use crate::response::Responder;

pub(super) fn simplified(
    game: &Game,
    responder: &mut Responder,
    equilibrium: MixedEquilibrium,
    allowance: Allowance,
) -> Result<MixedEquilibrium, Trouble> {
    let (mut supports, mut profile) = (equilibrium.supports().to_vec(), means(game, equilibrium.supports()));
    let mut attempt = || {
        for (id, support) in game.player_ids().zip(&mut supports) {
            let is_integer: Vec<bool> = game.player(id).variables.iter().map(|&it| game.variable(it).integer).collect();
            let shorter = merged(support, &is_integer);
            if shorter.len() < support.len()
                && responder.accepts(id, &shorter, (equilibrium.supports(), &mut profile), allowance)?
            {
                *support = shorter;
            }
        }
        if supports == equilibrium.supports() {
            return Ok(None);
        }
        MixedEquilibrium::verify(responder, std::mem::take(&mut supports), allowance).map(Result::ok)
    };
    match attempt() {
        Err(trouble @ Trouble::Unavailable(_)) => Err(trouble),
        simpler => Ok(simpler.ok().flatten().unwrap_or(equilibrium)),
    }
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
