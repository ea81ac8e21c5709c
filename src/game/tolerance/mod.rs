//! Every tolerance, named once. Those here give an answer its meaning, and the modules hold those of the methods.

pub(crate) mod interior;
pub(crate) mod newton;
pub(crate) mod oracle;
pub(crate) mod search;
pub(crate) mod simplex;

/// The largest row violation and regret that count as none, for coefficients of 1 and more.
pub(crate) const ABSOLUTE: f64 = 1e-6;

/// A bound on the rounding error of a float sum, as a share of the sum of its terms' absolute values.
/// A common step of coefficients finer than this is noise in the last digits.
const ROUNDING: f64 = 1e-13;

/// The usual error of a short float sum, as a share of the sum of its terms' absolute values. It decides ties and
/// the feasibility of a given point. Pruning gives away the much larger `rounding`.
pub(crate) const FLOAT_NOISE: f64 = 4e-15;

/// A right-hand side this close to a reachable value, relative to its size, is that value with noise.
pub(crate) const LAST_DIGITS: f64 = 1e-15;

/// A relaxation's value this close to an integer is rounded, and the rounded point is then verified.
pub(crate) const INTEGRALITY: f64 = 1e-6;

/// With continuous variables, best and worst welfare and the least ε or α are proved to this gap,
/// which is relative for values above 1, or above the largest coefficient of what is ranked if that is less.
pub(crate) const GAP: f64 = 1e-6;

/// The relative gap to which the least ε or α of a pure-integer game is proved.
pub(crate) const INTEGER_GAP: f64 = 1e-14;

/// A derived bound moves outwards by this share before it is cut to nine digits.
pub(crate) const NINTH_DIGIT: f64 = 1e-8;

/// `ABSOLUTE`, and less in proportion when all coefficients are below 1.
pub(crate) fn for_coefficients(largest: f64) -> f64 {
    if largest > 0.0 { ABSOLUTE * largest.min(1.0) } else { ABSOLUTE }
}

/// The most that a float sum can be off, where `size` is the sum of its terms' absolute values. Every comparison that
/// discards a profile or a deviation gives this much away, or is decided in exact arithmetic when it is this close.
#[inline]
pub(crate) const fn rounding(size: f64) -> f64 {
    ROUNDING * size
}

/// The most that a difference of two sums in single precision can be off, if none of their terms passes through more
/// than this many operations and the terms' absolute values add up to 1 at most.
pub(crate) const fn single_rounding(operations: usize) -> f32 {
    2.0 * operations as f32 * f32::EPSILON
}

/// A value this close to a bound or side, relative to its size, is first taken to be held there.
pub(crate) const TOUCHING: f64 = 1e-9;

/// A table shows an objective or a regret as 0 if it is below this share of the player's regret tolerance.
pub(crate) const SHOWN_SHARE: f64 = 1e-2;

/// A probability that an LP makes smaller than this is a zero with noise.
pub(crate) const LEAST_CHANCE: f64 = 1e-12;

/// The search widens a filter by this share of its tolerance, so that a point on the edge still passes the filter.
pub(crate) const FILTER_SHARE: f64 = 0.99;

/// Two equilibria are listed as one if no variable differs by more than this share of its scale.
pub(crate) const SAME_EQUILIBRIUM: f64 = 1e-5;
