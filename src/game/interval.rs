//! Interval arithmetic over a box of bounds.

use super::{Game, Quadratic, VarId, tolerance};

/// A lower and an upper bound.
pub(crate) type Interval = (f64, f64);

pub(crate) const UNBOUNDED: Interval = (f64::NEG_INFINITY, f64::INFINITY);

/// The bounds of the game's variables, and then of its terms.
pub(crate) fn game_box(game: &Game) -> Vec<Interval> {
    game.variables.iter().map(|variable| (variable.lower.float(), variable.upper.float())).collect()
}

pub(crate) fn reach((lower, upper): Interval) -> f64 {
    lower.abs().max(upper.abs())
}

pub(crate) fn scaled(factor: f64, (lower, upper): Interval) -> Interval {
    if factor < 0.0 { (factor * upper, factor * lower) } else { (factor * lower, factor * upper) }
}

/// The values of the product of two variables, which may be the same one.
pub(crate) fn product(first: VarId, second: VarId, bounds: &[Interval]) -> Interval {
    let (a, b) = (bounds[first.index()], bounds[second.index()]);
    if first == second && a.0 < 0.0 && a.1 > 0.0 {
        return (0.0, reach(a).powi(2));
    }
    if first == second {
        return ((a.0 * a.0).min(a.1 * a.1), reach(a).powi(2));
    }
    let (low, high) = (scaled(a.0, b), scaled(a.1, b));
    (low.0.min(high.0), low.1.max(high.1))
}

/// The values of the product of two unrelated ranges, in which zero times anything is zero.
pub(crate) fn times(first: Interval, second: Interval) -> Interval {
    let corners = [first.0 * second.0, first.0 * second.1, first.1 * second.0, first.1 * second.1];
    let corners = corners.map(|corner| if corner.is_nan() { 0.0 } else { corner });
    (corners.into_iter().fold(f64::INFINITY, f64::min), corners.into_iter().fold(f64::NEG_INFINITY, f64::max))
}

/// An interval that holds every value of the polynomial in the box, rounding error included.
pub(crate) fn range(polynomial: &Quadratic, bounds: &[Interval]) -> Interval {
    let (mut sum, mut size) = ((polynomial.constant, polynomial.constant), polynomial.constant.abs());
    let mut add = |term: Interval| (sum.0, sum.1, size) = (sum.0 + term.0, sum.1 + term.1, size + reach(term));
    polynomial.linear.iter().for_each(|&(variable, value)| add(scaled(value, bounds[variable.index()])));
    polynomial.products.iter().for_each(|&(a, b, value)| add(scaled(value, product(a, b, bounds))));
    (sum.0 - tolerance::rounding(size), sum.1 + tolerance::rounding(size))
}

/// The narrowest interval that holds the values.
pub(super) fn hull(values: impl IntoIterator<Item = f64>) -> Interval {
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), |hull, value| (hull.0.min(value), hull.1.max(value)))
}
