//! Turns a game into one that floats can search: near zero, and with no bound far wider than the players would use.

mod reach;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::game::interval::{self, Interval};
use crate::game::{Game, Number, Question, Settings};

/// A variable is shifted if its values are at least this far from zero, and this many times their range.
const FAR: (f64, f64) = (64.0, 4.0);

pub(crate) struct Presolved {
    /// The whole game, shifted towards zero.
    pub(crate) centred: Arc<Game>,
    /// The centred game within bounds that hold every equilibrium that the question can want. It has fewer feasible
    /// profiles and fewer deviations, so it serves the search for equilibria alone.
    pub(crate) narrowed: Arc<Game>,
}

impl Presolved {
    pub(crate) fn new(stated: &Arc<Game>, settings: &Settings) -> Presolved {
        // A certificate speaks of the stated variables, and needs a proof of each bound.
        if settings.certificate.is_some() {
            return Presolved { centred: stated.clone(), narrowed: stated.clone() };
        }
        let centred = centre(stated).map_or_else(|| stated.clone(), Arc::new);
        let is_open_ended = matches!(settings.question, Question::ClosestAbsolute | Question::ClosestRelative);
        let epsilon = if is_open_ended || settings.alpha > 1.0 { f64::INFINITY } else { settings.epsilon };
        let narrowed = narrow(&centred, epsilon).map_or_else(|| centred.clone(), Arc::new);
        Presolved { centred, narrowed }
    }
}

/// The game shifted to where its equilibria can be, if that is far from zero.
pub(crate) fn centre(game: &Game) -> Option<Game> {
    let offset = |(lower, upper): Interval| {
        let nearest = 0.0_f64.clamp(lower, upper).trunc();
        if nearest.abs() >= FAR.0.max(FAR.1 * (upper - lower)) { nearest } else { 0.0 }
    };
    let origin: Vec<f64> = reach::of_equilibria(game, 0.0).into_iter().map(offset).collect();
    origin.iter().any(|&offset| offset != 0.0).then(|| game.shifted(origin))
}

fn narrow(game: &Game, epsilon: f64) -> Option<Game> {
    let boxes = game.variable_ids().zip(interval::game_box(game)).zip(reach::of_equilibria(game, epsilon));
    let mut moved = boxes.filter(|((_, old), new)| old != new).peekable();
    moved.peek()?;
    Some(game.narrowed(moved.map(|((id, _), (lower, upper))| {
        let variable = game.variable(id);
        (id, Number::printed(lower).max(variable.lower.clone()), Number::printed(upper).min(variable.upper.clone()))
    })))
}
