//! Holds the column of a total's square above that square.
//!
//! `(t − a)(t − b) ≥ 0` wherever the total `t` is not between `a` and `b`. That is a tangent for `a = b`, and for a
//! total with integer values a secant through two neighbours. Either holds in the whole tree.

use crate::engine::{Column, Constraint, Form, activity, span};
use crate::game::interval::{self, Interval};
use crate::game::tolerance;

/// The `a` and `b` of the line that is highest at this value: its integer neighbours for a secant, or twice itself for a tangent.
pub(super) fn touching(at: f64, is_integral: bool) -> (f64, f64) {
    if is_integral { (at.floor(), at.floor() + 1.0) } else { (at, at) }
}

pub(crate) struct Square {
    pub(crate) total: Vec<(Column, f64)>,
    is_integral: bool,
    pub(crate) column: usize,
}

impl Square {
    /// `is_integral` says that the total has integer values only.
    pub(crate) fn new(total: Vec<(Column, f64)>, is_integral: bool, column: usize) -> Square {
        Square { total, is_integral, column }
    }

    pub(crate) fn range(&self, bounds: &[Interval]) -> Interval {
        let ((least, most), error) = span(&self.total, bounds);
        let range = (least - error, most + error);
        let (nearest, farthest) = (0.0_f64.clamp(range.0, range.1).powi(2), interval::reach(range).powi(2));
        (nearest - tolerance::rounding(nearest), farthest + tolerance::rounding(farthest))
    }

    /// The row that cuts the point off, if its column is short by more than this share of the total's squared width.
    pub(crate) fn cut(
        &self,
        (root, node): (&[Interval], &[Interval]),
        point: &[f64],
        share: f64,
    ) -> Option<Constraint> {
        let at = activity(&self.total, point);
        let (a, b) = touching(at, self.is_integral);
        let ((least, most), _) = span(&self.total, node);
        let allowed = if self.is_integral { 0.0 } else { share * (most - least).powi(2) };
        if (a + b) * at - a * b - point[self.column] <= allowed {
            return None;
        }
        let mut form = Form::term(self.column as Column, -1.0);
        self.total.iter().for_each(|&(column, weight)| form.add(column, (a + b) * weight));
        form.add_constant(-a * b);
        Some(form.at_most(0.0, root)).filter(|row| row.cuts_off(point))
    }
}
