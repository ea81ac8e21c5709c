//! The functions of one argument from which terms are made: their values, ranges and slopes.

use serde::{Deserialize, Serialize};

use super::interval::{self, Interval, hull};
use super::{Number, tolerance};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Function {
    /// It names a polynomial, so that it can be a factor.
    Identity,
    Power(Number),
    Exp,
    Log,
    /// Straight lines through at least two knots in ascending order, the outer ones carried on.
    Piecewise(Vec<(Number, Number)>),
}

pub(crate) fn is_integer(number: &Number) -> bool {
    number.floor() == *number
}

/// The segment that has the value, by its first knot.
fn segment(knots: &[(Number, Number)], is_before: impl Fn(&Number) -> bool) -> usize {
    knots[1..knots.len() - 1].partition_point(|knot| is_before(&knot.0))
}

fn slope_of([first, second]: [&(Number, Number); 2]) -> f64 {
    (second.1.float() - first.1.float()) / (second.0.float() - first.0.float())
}

/// A value is computed from the nearer knot, which keeps the digits of an argument that is small beside the segment.
fn nearer<'a>(first: &'a (Number, Number), second: &'a (Number, Number), at: f64) -> &'a (Number, Number) {
    if 2.0 * at >= first.0.float() + second.0.float() { second } else { first }
}

fn power(base: f64, exponent: f64) -> f64 {
    match exponent {
        // Most powers come from ratios, and these give the same digits as `powi` far sooner.
        -1.0 => 1.0 / base,
        -2.0 => 1.0 / (base * base),
        _ if exponent.fract() == 0.0 => base.powi(exponent as i32),
        _ => base.max(0.0).powf(exponent),
    }
}

impl Function {
    /// The identity on one side of the level, and the level on the other.
    pub(crate) fn clamped(level: &Number, is_floor: bool) -> Function {
        let (below, above) = (level - &Number::ONE, level + &Number::ONE);
        let ends = if is_floor { [level.clone(), above.clone()] } else { [below.clone(), level.clone()] };
        let [first, last] = ends;
        Function::Piecewise(vec![(below, first), (level.clone(), level.clone()), (above, last)])
    }

    pub(crate) fn through(knots: &[(i64, i64)]) -> Function {
        Function::Piecewise(knots.iter().map(|&(x, y)| (x.into(), y.into())).collect())
    }

    #[inline]
    pub(crate) fn value(&self, at: f64) -> f64 {
        match self {
            Function::Identity => at,
            Function::Power(exponent) => power(at, exponent.float()),
            Function::Exp => at.exp(),
            Function::Log => at.ln(),
            Function::Piecewise(knots) => {
                let place = segment(knots, |knot| knot.float() <= at);
                let (first, second) = (&knots[place], &knots[place + 1]);
                let near = nearer(first, second, at);
                near.1.float() + slope_of([first, second]) * (at - near.0.float())
            }
        }
    }

    /// Whether `exact` makes no error.
    pub(crate) fn is_rational(&self) -> bool {
        match self {
            Function::Power(exponent) => is_integer(exponent),
            Function::Exp | Function::Log => false,
            Function::Identity | Function::Piecewise(_) => true,
        }
    }

    /// The value of a rational function, and otherwise the decimal of a float next to it. `None` where it has none.
    pub(crate) fn exact(&self, at: &Number) -> Option<Number> {
        match self {
            Function::Identity => Some(at.clone()),
            Function::Power(exponent) if is_integer(exponent) => {
                let base = if exponent.is_negative() { at.reciprocal()? } else { at.clone() };
                Some((0..exponent.float().abs() as u32).fold(Number::ONE, |product, _| &product * &base))
            }
            Function::Power(_) if at.is_negative() => None,
            Function::Piecewise(knots) => {
                let place = segment(knots, |knot| knot <= at);
                let ((x0, y0), (x1, y1)) = (&knots[place], &knots[place + 1]);
                Some(y0 + &(&(&(y1 - y0) * &(x1 - x0).reciprocal()?) * &(at - x0)))
            }
            _ => Number::from_float(self.value(at.float())),
        }
    }

    /// Whether it has integer values at integers.
    pub(crate) fn keeps_integers(&self) -> bool {
        match self {
            Function::Identity => true,
            Function::Power(exponent) => is_integer(exponent) && !exponent.is_negative(),
            Function::Exp | Function::Log => false,
            Function::Piecewise(knots) => {
                let slope = |pair: &[(Number, Number)]| {
                    (&pair[1].0 - &pair[0].0).reciprocal().map(|it| &it * &(&pair[1].1 - &pair[0].1))
                };
                knots.iter().all(|(x, y)| is_integer(x) && is_integer(y))
                    && knots.windows(2).all(|pair| slope(pair).is_some_and(|slope| is_integer(&slope)))
            }
        }
    }

    /// What can go wrong for an argument in this range, and how to keep it out.
    pub(crate) fn hazard(&self, lower: &Number, upper: &Number) -> Option<&'static str> {
        let reaches_zero = *lower <= Number::ZERO;
        match self {
            Function::Log if reaches_zero => Some("the argument of its logarithm can be zero or less"),
            Function::Power(exponent) if !is_integer(exponent) && lower.is_negative() => {
                Some("the base of its root can be negative")
            }
            Function::Power(exponent) if exponent.is_negative() && reaches_zero && !upper.is_negative() => {
                Some("its denominator can be zero")
            }
            _ => None,
        }
    }

    /// The arguments at which it may turn.
    pub(crate) fn corners(&self) -> impl Iterator<Item = &Number> {
        let knots = if let Function::Piecewise(knots) = self { &knots[1..knots.len() - 1] } else { &[] };
        static ZERO: Number = Number::ZERO;
        knots.iter().map(|knot| &knot.0).chain(matches!(self, Function::Power(_)).then_some(&ZERO))
    }

    /// The ends of the range, and the corners between them.
    pub(crate) fn outline(&self, (lower, upper): Interval) -> impl Iterator<Item = f64> {
        let inside = self.corners().map(Number::float).filter(move |&corner| lower < corner && corner < upper);
        [lower].into_iter().chain(inside).chain([upper])
    }

    /// A bound on the rounding error of a value of this size.
    #[inline]
    pub(crate) fn error(&self, at: f64, value: f64) -> f64 {
        let Function::Piecewise(knots) = self else { return tolerance::rounding(value.abs()) };
        let place = segment(knots, |knot| knot.float() <= at);
        let (first, second) = (&knots[place], &knots[place + 1]);
        let (knot, slope) = (nearer(first, second, at), slope_of([first, second]).abs());
        tolerance::rounding(value.abs() + knot.1.float().abs() + slope * (at.abs() + knot.0.float().abs()))
    }

    /// Its values on a range where it is defined, rounded outwards.
    pub(crate) fn range(&self, range: Interval) -> Interval {
        let around = |at: f64| {
            let value = self.value(at);
            let error = self.error(at, value);
            (value - error, value + error)
        };
        let mut values = around(range.0);
        let inside = self.corners().map(Number::float).filter(|&corner| range.0 < corner && corner < range.1);
        for (lower, upper) in inside.chain((range.0 != range.1).then_some(range.1)).map(around) {
            values = (values.0.min(lower), values.1.max(upper));
        }
        values
    }

    /// The slope of a smooth function, or that to the right of a corner.
    pub(crate) fn slope(&self, at: f64) -> f64 {
        match self {
            Function::Identity => 1.0,
            Function::Power(exponent) => exponent.float() * power(at, exponent.float() - 1.0),
            Function::Exp => at.exp(),
            Function::Log => 1.0 / at,
            Function::Piecewise(knots) => {
                let place = segment(knots, |knot| knot.float() <= at);
                slope_of([&knots[place], &knots[place + 1]])
            }
        }
    }

    /// The slope of the slope, which for a piecewise linear function is zero between its corners.
    pub(crate) fn second_derivative(&self, at: f64) -> f64 {
        match self {
            Function::Identity | Function::Piecewise(_) => 0.0,
            Function::Power(exponent) => {
                let exponent = exponent.float();
                exponent * (exponent - 1.0) * power(at, exponent - 2.0)
            }
            Function::Exp => at.exp(),
            Function::Log => -1.0 / (at * at),
        }
    }

    /// The second derivatives on the range, rounded outwards; `None` if it touches a corner of a piecewise linear function.
    pub(crate) fn bends(&self, range: Interval) -> Option<Interval> {
        let is_touched = |corner: &Number| (range.0..=range.1).contains(&corner.float());
        (!(matches!(self, Function::Piecewise(_)) && self.corners().any(is_touched))).then_some(())?;
        let (least, most) = hull(self.outline(range).map(|at| self.second_derivative(at)));
        let error = tolerance::rounding(interval::reach((least, most)));
        error.is_finite().then_some((least - error, most + error))
    }

    /// The least and the greatest slope halfway between the range's corners. Each function is monotone between
    /// its corners, so these have the signs that any slope on the range can have.
    pub(crate) fn slope_signs(&self, range: Interval) -> Interval {
        let outline: Vec<f64> = self.outline(range).collect();
        hull(outline.windows(2).map(|pair| self.slope(pair[0].midpoint(pair[1]))))
    }

    /// The slopes between any two arguments in the range, rounded outwards. A range of one corner has both of its.
    pub(crate) fn slopes(&self, range: Interval) -> Interval {
        let (least, most) = match self {
            Function::Piecewise(knots) => {
                let ends =
                    [segment(knots, |knot| knot.float() <= range.0), segment(knots, |knot| knot.float() < range.1)];
                hull((ends[0].min(ends[1])..=ends[0].max(ends[1])).map(|at| slope_of([&knots[at], &knots[at + 1]])))
            }
            _ => hull(self.outline(range).map(|at| self.slope(at))),
        };
        let error = tolerance::rounding(interval::reach((least, most)));
        (least - error, most + error)
    }
}
