//! A player's problem once the rivals' values are known, and the one test of whether a strategy is feasible in it.

use super::function_row::FunctionRow;
use crate::game::tolerance::{FLOAT_NOISE, rounding};

/// A lower and an upper bound.
pub(super) type Range = (f64, f64);

/// `lower ≤ Σ value·x + Σ value·x·x ≤ upper`, over a program's variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Constraint {
    pub(super) terms: Vec<(u32, f64)>,
    pub(super) products: Vec<(u32, u32, f64)>,
    pub(super) lower: f64,
    pub(super) upper: f64,
    /// The activity is an integer that floats hold exactly, and the sides are integers.
    pub(super) whole: bool,
    /// One of its variables is continuous.
    pub(super) continuous: bool,
    /// Its variables are integer, and its terms so large that floats may misjudge it by more than its tolerance.
    /// Floats then give way, and exact arithmetic has the last word.
    pub(super) coarse: bool,
    /// Its coefficients depend on rivals' values.
    pub(super) varies: bool,
    /// It has a rival's variable.
    pub(super) couples: bool,
    /// How far rounding in the rivals' part may have moved the sides.
    pub(super) noise: f64,
    /// The largest violation that a feasible profile may have.
    pub(super) tolerance: f64,
}

impl Constraint {
    /// The activity, and the sum of its terms' absolute values.
    pub(super) fn activity(&self, point: &[f64]) -> (f64, f64) {
        let linear = self.terms.iter().map(|&(j, value)| value * point[j as usize]);
        let products = self.products.iter().map(|&(i, j, value)| value * point[i as usize] * point[j as usize]);
        linear.chain(products).fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
    }

    /// Calls `visit` with the parts of the gradient. A variable may come more than once.
    pub(super) fn slopes(&self, point: &[f64], mut visit: impl FnMut(usize, f64)) {
        for &(j, value) in &self.terms {
            visit(j as usize, value);
        }
        for &(i, j, value) in &self.products {
            visit(i as usize, value * point[j as usize]);
            visit(j as usize, value * point[i as usize]);
        }
    }

    /// Every variable of every term, with repeats.
    pub(super) fn variables(&self) -> impl Iterator<Item = usize> + '_ {
        let in_products = self.products.iter().flat_map(|&(i, j, _)| [i, j]);
        self.terms.iter().map(|&(j, _)| j).chain(in_products).map(|j| j as usize)
    }

    /// The violation that rounding explains in a sum of terms of this size.
    pub(super) fn rounding(&self, size: f64) -> f64 {
        if self.whole { 0.0 } else { self.noise + FLOAT_NOISE * size }
    }
}

/// Minimize `Σ costs·x + Σ squares·x² + Σ value·x·x` within bounds and rows.
#[derive(Clone, Debug, Default)]
pub(super) struct Program {
    pub(super) integer: Vec<bool>,
    pub(super) bounds: Vec<Range>,
    /// The bounds before any rival narrows them.
    pub(super) widest: Vec<Range>,
    pub(super) costs: Vec<f64>,
    /// For each cost, the sum of the absolute values that were added up to it.
    pub(super) cost_sizes: Vec<f64>,
    pub(super) squares: Vec<f64>,
    /// The products of two different variables.
    pub(super) products: Vec<(u32, u32, f64)>,
    pub(super) rows: Vec<Constraint>,
    /// Each comes after those under its argument. A program that has any does not count as having linear rows.
    pub(super) functions: Vec<FunctionRow>,
    pub(super) has_continuous: bool,
    pub(super) has_linear_cost: bool,
    pub(super) has_linear_rows: bool,
    /// A strategy that is better by no more than this need not be found.
    pub(super) gap: f64,
    /// Costs are so large that their rounding errors may exceed `gap`.
    pub(super) coarse: bool,
}

impl Program {
    pub(super) fn size(&self) -> usize {
        self.integer.len()
    }

    /// Sets the flags that follow from the variables, the cost's terms and the rows.
    pub(super) fn classify(&mut self) {
        self.has_continuous = self.integer.contains(&false);
        self.has_linear_cost = self.products.is_empty() && self.squares.iter().all(|&square| square == 0.0);
        self.has_linear_rows = self.functions.is_empty() && self.rows.iter().all(|row| row.products.is_empty());
    }

    pub(super) fn is_linear(&self) -> bool {
        self.has_linear_cost && self.has_linear_rows
    }

    /// The cost, and the sum of its terms' absolute values.
    pub(super) fn cost(&self, point: &[f64]) -> (f64, f64) {
        let (mut cost, mut size) = (0.0, 0.0);
        for (j, &value) in point.iter().enumerate() {
            cost += (self.costs[j] + self.squares[j] * value) * value;
            size += (self.cost_sizes[j] + (self.squares[j] * value).abs()) * value.abs();
        }
        for &(i, j, value) in &self.products {
            let term = value * point[i as usize] * point[j as usize];
            (cost, size) = (cost + term, size + term.abs());
        }
        (cost, size)
    }

    /// No strategy costs less than this, by the bounds alone.
    pub(super) fn least_cost(&self) -> f64 {
        let linear = self.costs.iter().zip(&self.bounds).map(|(&cost, &range)| scaled_range(cost, range));
        let squares = (0..).zip(&self.squares).map(|(j, &value)| (j, j, value));
        let products = squares.chain(self.products.iter().copied()).map(|it| product_range(it, &self.bounds));
        let (least, size) =
            linear.chain(products).fold((0.0, 0.0), |sum, (least, _)| (sum.0 + least, sum.1 + least.abs()));
        least - rounding(size)
    }

    /// What a move saves, and the size of the terms that it changes. The others add no rounding error.
    pub(super) fn gain(&self, from: &[f64], to: &[f64]) -> (f64, f64) {
        let (mut gain, mut size) = (0.0, 0.0);
        for (j, (&old, &new)) in from.iter().zip(to).enumerate() {
            let curve = self.squares[j] * (old + new);
            gain += (self.costs[j] + curve) * (old - new);
            size += (self.cost_sizes[j] + curve.abs()) * (old - new).abs();
        }
        for &(i, j, value) in &self.products {
            let (i, j) = (i as usize, j as usize);
            let (first, second) = (value * (from[i] - to[i]) * from[j], value * to[i] * (from[j] - to[j]));
            (gain, size) = (gain + first + second, size + first.abs() + second.abs());
        }
        (gain, size)
    }

    /// Writes the cost's gradient, and for each entry the sum of its terms' absolute values.
    pub(super) fn gradient(&self, point: &[f64], slopes: &mut Vec<f64>, sizes: &mut Vec<f64>) {
        slopes.clone_from(&self.costs);
        sizes.clone_from(&self.cost_sizes);
        let (slopes, sizes) = (&mut slopes[..point.len()], &mut sizes[..point.len()]);
        let mut add = |j: usize, term: f64| {
            slopes[j] += term;
            sizes[j] += term.abs();
        };
        for (j, (&square, &value)) in self.squares.iter().zip(point).enumerate() {
            add(j, 2.0 * square * value);
        }
        for &(i, j, value) in &self.products {
            add(i as usize, value * point[j as usize]);
            add(j as usize, value * point[i as usize]);
        }
    }

    pub(super) fn is_in_domain(&self, point: &[f64]) -> bool {
        let mut variables = point.iter().zip(&self.bounds).zip(&self.integer);
        variables.all(|((&value, &(lower, upper)), &integer)| {
            lower <= value && value <= upper && (!integer || is_integer(value))
        })
    }

    /// Whether the point is feasible, given the relative error of its continuous values. The rows' tolerances give
    /// it no room.
    pub(super) fn admits(&self, point: &[f64], error: f64) -> bool {
        self.is_in_domain(point)
            && self.rows.iter().all(|row| self.holds(row, point, error))
            && self.functions.iter().all(|row| row.holds(point))
    }

    pub(super) fn holds(&self, row: &Constraint, point: &[f64], error: f64) -> bool {
        let (activity, size) = row.activity(point);
        let violation = (row.lower - activity).max(activity - row.upper) - row.rounding(size);
        violation <= 0.0
            || (row.continuous && violation <= (error * self.continuous_size(row, point)).min(row.tolerance))
    }

    /// How much the row's activity depends on relative errors in the continuous values.
    fn continuous_size(&self, row: &Constraint, point: &[f64]) -> f64 {
        let mut size = 0.0;
        row.slopes(point, |j, slope| {
            if !self.integer[j] {
                let (lower, upper) = self.bounds[j];
                size += slope.abs() * point[j].abs().max((upper - lower).min(1.0));
            }
        });
        size
    }
}

pub(super) fn is_open((lower, upper): Range) -> bool {
    lower < upper
}

/// Unlike `f64::clamp`, it maps NaN into the range.
pub(super) fn clamp(value: f64, (lower, upper): Range) -> f64 {
    value.max(lower).min(upper)
}

/// The range of `value·x`.
pub(super) fn scaled_range(value: f64, (lower, upper): Range) -> Range {
    if value < 0.0 { (value * upper, value * lower) } else { (value * lower, value * upper) }
}

/// The range of the product of two variables, or of a square.
pub(super) fn product_range((i, j, value): (u32, u32, f64), bounds: &[Range]) -> Range {
    let (first, second) = (bounds[i as usize], bounds[j as usize]);
    let (a, b) = (value * first.0, value * first.1);
    let corners = if i == j {
        let nearest = clamp(0.0, first);
        [a * first.0, b * first.1, value * nearest * nearest, a * first.0]
    } else {
        [a * second.0, a * second.1, b * second.0, b * second.1]
    };
    corners.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &corner| (low.min(corner), high.max(corner)))
}

/// Faster than `fract`, which is a library call on some processors. It may miss integers above 2⁵¹,
/// and it counts an infinite value as one.
pub(super) fn is_integer(value: f64) -> bool {
    /// Floats of this size have no fraction, so adding it rounds.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    (value + ROUNDER) - ROUNDER == value
}
