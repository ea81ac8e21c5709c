//! Lines that stay on one side of a function over a range: tangents, secants and the facets of a hull.

use super::function::{Function, is_integer};
use super::interval::{self, Interval};
use super::tolerance;

/// A tangent is taken no nearer than this share of the range to an end at which the slope is infinite.
const STEEP_SHARE: f64 = 1.0 / (1 << 24) as f64;

/// `slope·argument + offset`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line {
    pub(crate) slope: f64,
    pub(crate) offset: f64,
}

impl Function {
    /// A line below `sign` times the function on the range, as high as can be at the point, with rounding given away.
    /// For an integer argument it need only be so at integers.
    pub(crate) fn underestimator(&self, sign: f64, range: Interval, at: f64, is_integral: bool) -> Line {
        let (value, at) = (|x: f64| sign * self.value(x), at.clamp(range.0, range.1));
        let secant = |a: f64, b: f64| if a < b { (value(b) - value(a)) / (b - a) } else { 0.0 };
        let mut contacts: Vec<f64> = self.outline(range).collect();
        let slope = match self.bend(range).map(|bend| sign * bend) {
            _ if range.0 >= range.1 => 0.0,
            _ if matches!(self, Function::Piecewise(_)) => hull_slope(&contacts, value, at),
            Some(bend) if bend > 0.0 && is_integral => {
                let left = at.floor().min(range.1 - 1.0);
                contacts.extend([left, left + 1.0]);
                secant(left, left + 1.0)
            }
            Some(bend) if bend > 0.0 => {
                let at = if self.slope(range.0).is_finite() {
                    at
                } else {
                    at.max(range.0 + STEEP_SHARE * (range.1 - range.0))
                };
                contacts.push(at);
                sign * self.slope(at)
            }
            Some(_) => secant(range.0, range.1),
            None => {
                // An odd power across zero is farthest from its secant where it has the same slope.
                let Function::Power(exponent) = self else { unreachable!("only a power changes its bend") };
                let slope = secant(range.0, range.1);
                let parallel = (slope.abs() / exponent.float()).powf(1.0 / (exponent.float() - 1.0));
                contacts.extend([-parallel, parallel].map(|x| x.clamp(range.0, range.1)));
                slope
            }
        };
        let offset = |&x: &f64| value(x) - slope * x - self.error(x, value(x));
        let error = tolerance::rounding(slope.abs() * interval::reach(range));
        Line { slope, offset: contacts.iter().map(offset).fold(f64::INFINITY, f64::min) - error }
    }

    /// Whether `sign` times the function is known to be convex on the range.
    pub(crate) fn is_convex(&self, sign: f64, range: Interval) -> bool {
        if !matches!(self, Function::Piecewise(_)) {
            return self.bend(range) == Some(sign);
        }
        let corners: Vec<f64> = self.outline(range).collect();
        corners.windows(2).map(|pair| sign * self.slope(pair[0].midpoint(pair[1]))).is_sorted()
    }

    /// The sign of a smooth function's curvature, if it has one on the range.
    fn bend(&self, (lower, upper): Interval) -> Option<f64> {
        let Function::Power(exponent) = self else {
            return Some(if *self == Function::Log { -1.0 } else { f64::from(*self == Function::Exp) });
        };
        let (is_odd, exponent) = (is_integer(exponent) && exponent.float() % 2.0 != 0.0, exponent.float());
        match (exponent * (exponent - 1.0)).signum() {
            bend if !is_odd || lower >= 0.0 => Some(bend),
            bend => (upper <= 0.0).then_some(-bend),
        }
    }
}

/// The slope of the points' lower hull above the argument. They are in ascending order.
fn hull_slope(points: &[f64], value: impl Fn(f64) -> f64, at: f64) -> f64 {
    let (slope, mut hull) = (|a: f64, b: f64| (value(b) - value(a)) / (b - a), Vec::<f64>::new());
    for &point in points {
        while matches!(hull[..], [.., before, last] if slope(before, last) >= slope(last, point)) {
            hull.pop();
        }
        hull.push(point);
    }
    let place = hull[1..hull.len() - 1].partition_point(|&corner| corner <= at);
    slope(hull[place], hull[place + 1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::Number;

    #[test]
    fn every_line_range_and_slope_holds_on_its_range() {
        let powers = ["3", "4", "-1", "-2", "0.5", "1.5", "-0.5"].map(|it| Function::Power(Number::parse(it).unwrap()));
        let others = [Function::Exp, Function::Log, Function::through(&[(-2, 3), (0, -1), (1, 2), (4, 0)])];
        for function in powers.iter().chain(&others) {
            for range in [(-3.0, 2.0), (-5.0, -1.0), (0.0, 4.0), (1.0, 6.0), (0.25, 0.75)] {
                if function.hazard(&Number::printed(range.0), &Number::printed(range.1)).is_some() {
                    continue;
                }
                let points: Vec<f64> =
                    (0..=40).map(|step| range.0 + (range.1 - range.0) * f64::from(step) / 40.0).collect();
                let (values, slopes) = (function.range(range), function.slopes(range));
                for pair in points.windows(2) {
                    let slope = (function.value(pair[1]) - function.value(pair[0])) / (pair[1] - pair[0]);
                    assert!((values.0..=values.1).contains(&function.value(pair[0])), "{function:?} on {range:?}");
                    assert!(slope >= slopes.0 - 1e-9 && slope <= slopes.1 + 1e-9, "{function:?} on {range:?}");
                }
                for (sign, &at) in points.iter().flat_map(|at| [(1.0, at), (-1.0, at)]) {
                    let Line { slope, offset } = function.underestimator(sign, range, at, false);
                    assert!(
                        points.iter().all(|&x| slope * x + offset <= sign * function.value(x)),
                        "{function:?} on {range:?}"
                    );
                }
            }
        }
    }
}
