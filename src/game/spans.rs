//! How far each variable can range, which is the unit in which changes of it are measured.
//!
//! A user may state small units by a row, as in `1e6*p <= 1`, and leave the bounds wide. So the linear rows count too.

use std::sync::OnceLock;

use super::interval::{self, Interval};
use super::{Game, VarId, tolerance};

/// The variables' ranges within the rows, once they are needed. They follow from the rest of the game, so they are
/// neither compared nor handed on to a copy, which may get other bounds.
#[derive(Debug, Default)]
pub(super) struct Spans(OnceLock<Vec<Interval>>);

impl Clone for Spans {
    fn clone(&self) -> Spans {
        Spans::default()
    }
}

impl PartialEq for Spans {
    fn eq(&self, _: &Spans) -> bool {
        true
    }
}

impl Game {
    /// The range that the bounds and any one linear row leave to the variable. A row that fixes it does not count.
    pub(crate) fn span(&self, id: VarId) -> Interval {
        self.spans.0.get_or_init(|| self.ranges_within_rows())[id.index()]
    }

    fn ranges_within_rows(&self) -> Vec<Interval> {
        let bounds = interval::game_box(self);
        let mut ranges = bounds.clone();
        for row in self.rows.iter().filter(|row| row.form.products.is_empty()) {
            for (sign, side) in [(1.0, row.sides().1), (-1.0, -row.sides().0)].into_iter().filter(|it| it.1.is_finite())
            {
                let least_of = |&(id, value): &(VarId, f64)| interval::scaled(sign * value, bounds[id.index()]).0;
                let least: f64 = row.form.linear.iter().map(least_of).sum();
                let size: f64 = row.form.linear.iter().map(|term| least_of(term).abs()).sum();
                let (room, noise) = (side - least, tolerance::rounding(size + side.abs()));
                for &(id, value) in row.form.linear.iter().filter(|_| room > noise) {
                    let ((lower, upper), range) = (bounds[id.index()], &mut ranges[id.index()]);
                    let width = (room + 2.0 * noise) / value.abs();
                    if sign * value > 0.0 {
                        range.1 = range.1.min(lower + width).max(range.0);
                    } else {
                        range.0 = range.0.max(upper - width).min(range.1);
                    }
                }
            }
        }
        // Two rows that fix a variable between them say nothing about its units.
        let is_fixed = |range: Interval| range.1 - range.0 <= 100.0 * tolerance::rounding(interval::reach(range));
        ranges.into_iter().zip(bounds).map(|(range, stated)| if is_fixed(range) { stated } else { range }).collect()
    }
}
