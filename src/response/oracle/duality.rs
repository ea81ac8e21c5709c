//! Bounds that do not rest on a solver's word (Neumaier and Shcherbina).
//!
//! For any multipliers, the cost less the weighted slacks of the rows is at most the cost on the feasible set. If
//! that function is convex, it lies above its tangent at any point, and the tangent's least value over the box is a
//! bound. The bound is kept as its distance below the cost at the point, a sum of terms that vanish at an optimum.

use crate::game::tolerance;
use crate::game::tolerance::FLOAT_NOISE;
use crate::response::program::{Constraint, Range};

/// What a relaxation knows about a node.
#[derive(Default)]
pub(super) struct Estimate {
    /// The relaxation's optimum, which is inside the box.
    pub(super) point: Vec<f64>,
    /// One for each of the program's rows, positive on the lower side.
    pub(super) multipliers: Vec<f64>,
    /// No strategy in the box costs less.
    pub(super) bound: f64,
    /// How far the cost at the point may be above the optimum, with noise in the last digits left out.
    pub(super) shortfall: f64,
    /// Moving a variable off the bound that this slope prefers raises `bound` at least at this rate.
    pub(super) slopes: Vec<f64>,
    /// How much of the relaxation's error branching on each variable would remove.
    pub(super) errors: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relaxed {
    /// Proved.
    Infeasible,
    Estimated,
    Failed,
}

/// The tangent of a Lagrangian. Start it with the cost's gradient, or with zeros to check a proof of infeasibility.
#[derive(Default)]
pub(super) struct Tangent {
    pub(super) slopes: Vec<f64>,
    /// For each slope, the sum of its terms' absolute values.
    pub(super) sizes: Vec<f64>,
}

/// How far a bound is below the value at the point.
#[derive(Clone, Copy, Default)]
pub(super) struct Descent {
    /// With all rounding given away.
    pub(super) safe: f64,
    /// Without the terms that are noise.
    pub(super) plain: f64,
}

impl Tangent {
    pub(super) fn clear(&mut self, size: usize) {
        for values in [&mut self.slopes, &mut self.sizes] {
            values.clear();
            values.resize(size, 0.0);
        }
    }

    /// Subtracts the weighted rows and measures the descent over the box. Variables past `integer` count as integer:
    /// only a continuous variable, which is known to machine precision at best, has a slope of mere noise ignored.
    pub(super) fn descent<'a>(
        &mut self,
        rows: impl Iterator<Item = (&'a Constraint, f64)>,
        point: &[f64],
        bounds: &[Range],
        integer: &[bool],
    ) -> Descent {
        let mut descent = Descent::default();
        for (row, multiplier) in rows {
            let side = if multiplier > 0.0 { row.lower } else { row.upper };
            if multiplier == 0.0 || side.is_infinite() {
                continue;
            }
            row.slopes(point, |j, slope| {
                self.slopes[j] -= multiplier * slope;
                self.sizes[j] += (multiplier * slope).abs();
            });
            let (activity, size) = row.activity(point);
            let (term, size) = (multiplier * (activity - side), multiplier.abs() * (size + side.abs()));
            descent.safe += term + tolerance::rounding(size) + multiplier.abs() * row.noise;
            descent.plain += if term.abs() <= FLOAT_NOISE * size { 0.0 } else { term };
        }
        for (j, (&value, &(lower, upper))) in point.iter().zip(bounds).enumerate() {
            let (slope, size) = (self.slopes[j], self.sizes[j]);
            if integer.get(j) == Some(&false) && slope.abs() <= FLOAT_NOISE * size {
                continue;
            }
            let (down, up) = (
                (slope + tolerance::rounding(size)) * (value - lower),
                (slope - tolerance::rounding(size)) * (value - upper),
            );
            descent.safe += if down > up { down } else { up };
            let distance = if slope > 0.0 { value - lower } else { upper - value };
            if distance > FLOAT_NOISE * value.abs() && slope.abs() > FLOAT_NOISE * size {
                descent.plain += slope.abs() * distance;
            }
        }
        // A solver's NaN must not pass for a bound.
        if descent.safe.is_nan() || self.slopes.iter().any(|slope| !slope.is_finite()) {
            descent = Descent { safe: f64::INFINITY, plain: f64::INFINITY };
        }
        descent
    }

    /// Whether the weighted rows cannot hold together anywhere in the box.
    pub(super) fn refutes<'a>(
        &mut self,
        rows: impl Iterator<Item = (&'a Constraint, f64)>,
        point: &[f64],
        bounds: &[Range],
        integer: &[bool],
    ) -> bool {
        self.clear(point.len());
        self.descent(rows, point, bounds, integer).safe < 0.0
    }

    /// The first slopes, each moved towards zero by its rounding error.
    pub(super) fn safe_slopes(&self, count: usize, slopes: &mut Vec<f64>) {
        slopes.clear();
        let pairs = self.slopes.iter().zip(&self.sizes).take(count);
        slopes.extend(pairs.map(|(&slope, &size)| (slope.abs() - tolerance::rounding(size)).max(0.0).copysign(slope)));
    }
}
