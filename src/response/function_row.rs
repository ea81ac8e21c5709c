//! A row `value = function(argument)` between two variables of a program, and the lines that relax it.

use super::program::{Constraint, Program, Range, clamp, product_range, scaled_range};
use crate::game::{Function, Line, tolerance};

/// The function is smooth. A piecewise linear one is stated with linear rows instead.
#[derive(Clone, Debug)]
pub(super) struct FunctionRow {
    pub(super) function: Function,
    pub(super) value: usize,
    pub(super) argument: usize,
    /// The place of the row that defines the argument. That row's last term is the argument, with coefficient −1.
    pub(super) definition: usize,
    /// Whether the argument is an integer at every feasible point.
    pub(super) is_integral: bool,
    /// Whether the cost or a row gains by a value below the true one, and by one above it.
    pub(super) tempted: [bool; 2],
}

impl FunctionRow {
    /// The true value less the point's.
    pub(super) fn error(&self, point: &[f64]) -> f64 {
        self.function.value(point[self.argument]) - point[self.value]
    }

    pub(super) fn holds(&self, point: &[f64]) -> bool {
        self.error(point).abs() <= self.function.error(point[self.argument], point[self.value])
    }

    /// Whether the point's error is on a side that the cost or a row gains by.
    pub(super) fn is_exploited(&self, point: &[f64]) -> bool {
        self.tempted[usize::from(self.error(point) < 0.0)]
    }

    /// The sign that makes the function convex on the widest range, if tangents alone can hold it.
    pub(super) fn convex_sign(&self, program: &Program) -> Option<f64> {
        let sign = if self.tempted[0] { 1.0 } else { -1.0 };
        (self.tempted != [true; 2] && self.function.is_convex(sign, program.widest[self.argument])).then_some(sign)
    }

    /// The row that holds `sign` times the value above a line, while the argument is in the range. It is as tight as
    /// can be where the argument is `at`.
    pub(super) fn estimator(&self, sign: f64, range: Range, at: f64) -> Constraint {
        let Line { slope, offset } = self.function.underestimator(sign, range, at, self.is_integral);
        let terms = vec![(self.argument as u32, -slope), (self.value as u32, sign)];
        Constraint { terms, lower: offset, upper: f64::INFINITY, ..Constraint::default() }
    }

    /// The variables of which the argument is made, with repeats.
    pub(super) fn inputs<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = usize> + 'a {
        program.rows[self.definition].variables().filter(|&j| j != self.argument)
    }

    /// Tightens the argument and the value to what the inputs allow. Returns false if that is nothing.
    pub(super) fn propagate(&self, program: &Program, bounds: &mut [Range]) -> bool {
        let row = &program.rows[self.definition];
        let linear = row.terms[..row.terms.len() - 1].iter().map(|&(j, value)| scaled_range(value, bounds[j as usize]));
        let (mut least, mut most, mut size) = (-row.lower, -row.lower, row.lower.abs());
        for (low, high) in linear.chain(row.products.iter().map(|&product| product_range(product, bounds))) {
            (least, most, size) = (least + low, most + high, size + high.max(-low));
        }
        let (error, held) = (tolerance::rounding(size), bounds[self.argument]);
        let (mut lower, mut upper) = (held.0.max(least - error), held.1.min(most + error));
        if self.is_integral {
            (lower, upper) = (lower.ceil(), upper.floor());
        }
        if lower > upper {
            return false;
        }
        let (values, held) = (self.function.range((lower, upper)), bounds[self.value]);
        if values.0 > held.1 || values.1 < held.0 {
            return false;
        }
        (bounds[self.argument], bounds[self.value]) = if least == most {
            let at = clamp(least, (lower, upper));
            let value = clamp(self.function.value(at), held);
            ((at, at), (value, value))
        } else {
            ((lower, upper), (values.0.max(held.0), values.1.min(held.1)))
        };
        true
    }
}
