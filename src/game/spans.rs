//! How far each variable can range, which is the unit in which changes of it are measured.
//!
//! A user may state small units by a row, as in `1e6*p <= 1`, and leave the bounds wide. So the linear rows count too.

use std::sync::OnceLock;

use super::{Game, VarId, interval, tolerance};

/// The widths of the variables' ranges, once they are needed. They follow from the rest of the game, so they are
/// neither compared nor handed on to a copy, which may get other bounds.
#[derive(Debug, Default)]
pub(super) struct Spans(OnceLock<Vec<f64>>);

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
    /// The least width that the bounds and one linear row leave to the variable. A row that fixes it does not count.
    pub(crate) fn span(&self, id: VarId) -> f64 {
        self.spans.0.get_or_init(|| self.widths_within_rows())[id.index()]
    }

    fn widths_within_rows(&self) -> Vec<f64> {
        let bounds = interval::game_box(self);
        let mut widths: Vec<f64> = bounds.iter().map(|(lower, upper)| upper - lower).collect();
        for row in self.rows.iter().filter(|row| row.form.products.is_empty()) {
            let (least, most) = interval::range(&row.form, &bounds);
            for (side, end) in [(row.upper, least), (row.lower, most)].into_iter().filter(|it| it.0.is_finite()) {
                let room = (side - end).abs();
                if room > tolerance::rounding(side.abs() + end.abs()) {
                    for &(id, coefficient) in &row.form.linear {
                        widths[id.index()] = widths[id.index()].min(room / coefficient.abs());
                    }
                }
            }
        }
        widths
    }
}
