//! Bounds on columns, as the search decides, deduces and learns them.

use serde::{Deserialize, Serialize};

use crate::game::interval::Interval;

/// A quantity that the search bounds. The game's variables come first, in their order.
pub(crate) type Column = u32;

/// `column ≥ value` or `column ≤ value`.
///
/// A *view* is a column or its negative, so that every literal says "this view is at least so much".
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Literal {
    pub(crate) view: u32,
    pub(crate) least: f64,
}

impl Literal {
    pub(crate) fn at_least(column: usize, value: f64) -> Literal {
        Literal { view: 2 * column as u32, least: value }
    }

    pub(crate) fn at_most(column: usize, value: f64) -> Literal {
        Literal { view: 2 * column as u32 + 1, least: -value }
    }

    /// The view that rises with `coefficient · column`.
    pub(crate) fn view_of(column: Column, coefficient: f64) -> u32 {
        2 * column + u32::from(coefficient < 0.0)
    }

    pub(crate) fn column(self) -> usize {
        self.view as usize / 2
    }

    pub(crate) fn is_upper(self) -> bool {
        self.view & 1 == 1
    }

    /// The bound on the column.
    pub(crate) fn value(self) -> f64 {
        if self.is_upper() { 0.0 - self.least } else { self.least + 0.0 }
    }

    /// For an integer column, what holds wherever this does not.
    pub(crate) fn negated(self) -> Literal {
        Literal { view: self.view ^ 1, least: 1.0 - self.least }
    }

    /// The range, cut down to where this holds.
    pub(crate) fn applied(self, (lower, upper): Interval) -> Interval {
        if self.is_upper() { (lower, upper.min(self.value())) } else { (lower.max(self.value()), upper) }
    }
}
