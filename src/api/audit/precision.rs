//! How far a stated figure may be from the true one.

use crate::api::Standing;
use crate::api::text::figure;
use crate::game::{Game, Player, tolerance};

/// Below this size, rounding a figure to the ten digits that people are shown leaves a digit after the point.
const ROUNDED_BELOW: f64 = 1e9;

/// The largest difference that counts as none. It follows the units of small figures. For large ones it is the error of
/// their floats alone, so that a large constant in an objective hides no false claim.
#[derive(Clone, Copy)]
pub(super) struct Precision(pub(super) f64);

impl Precision {
    /// For an expression with this largest coefficient, whose parts add up to `size` in absolute value.
    pub(super) fn of(coefficient: f64, size: f64) -> Precision {
        Precision(tolerance::for_coefficients(coefficient) + tolerance::LAST_DIGITS * size.abs())
    }

    /// For a figure whose only scale is its own size, and which may be a sum in floats.
    pub(super) fn of_value(value: f64) -> Precision {
        Precision(tolerance::for_coefficients(value.abs()) + tolerance::FLOAT_NOISE * value.abs())
    }

    /// Both the stated regret and the verifier's rest on a best response, which is exact only to the player's tolerance.
    pub(super) fn of_regret(game: &Game, player: &Player, standing: &Standing) -> Precision {
        let is_integer = player.variables.iter().all(|&variable| game.variable(variable).integer);
        let gap = if is_integer { 0.0 } else { tolerance::GAP * standing.regret };
        let of_oracle = tolerance::for_coefficients(player.own_cost.largest_coefficient());
        Precision(2.0 * of_oracle + gap + tolerance::rounding(standing.objective.abs() + standing.regret))
    }

    pub(super) fn accepts(self, stated: f64, actual: f64) -> bool {
        let is_rounded = || actual.abs() < ROUNDED_BELOW && figure(actual).parse() == Ok(stated);
        (stated - actual).abs() <= self.0 || is_rounded()
    }
}
