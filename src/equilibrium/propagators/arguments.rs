//! The totals under terms in which several players meet, such as the load that a cost is shared by, or the weight of
//! all offers in a market.
//!
//! Each gets a column. A player's problem depends on its rivals through these totals alone, so once they are narrow its
//! gains are known closely, however wide the rivals' own ranges still are.

use crate::equilibrium::core::Space;
use crate::game::interval::{self, Interval};
use crate::game::{Quadratic, VarId, tolerance};
use crate::model::Total;

/// The linear arguments that have variables of several players.
pub(crate) fn find(space: &Space) -> Vec<Total> {
    let shared = space.game.graph().iter().filter(|term| term.owners.len() > 1 && term.form.products.is_empty());
    shared.map(|term| term.form.linear.clone()).filter(|total| total.len() > 1).collect()
}

/// A linear polynomial that is a total's column, with either sign, plus a constant.
#[derive(Clone, Copy)]
pub(super) struct AsTotal {
    pub(super) column: usize,
    sign: f64,
    constant: f64,
}

impl AsTotal {
    pub(super) fn of(space: &Space, form: &Quadratic) -> Option<AsTotal> {
        let (column, sign) = space.total(&form.linear).filter(|_| form.products.is_empty())?;
        Some(AsTotal { column: column as usize, sign, constant: form.constant })
    }

    /// By quantity, the total that is a term's argument.
    pub(super) fn of_terms(space: &Space) -> Vec<Option<AsTotal>> {
        (0..space.quantities).map(|id| AsTotal::of(space, &space.game.term(VarId::new(id))?.form)).collect()
    }

    /// The polynomial's range, after a change within `shift`.
    pub(super) fn range(self, bounds: &[Interval], shift: Interval) -> Interval {
        let total = interval::scaled(self.sign, bounds[self.column]);
        let error = tolerance::rounding(interval::reach(total) + self.constant.abs() + interval::reach(shift));
        (total.0 + self.constant + shift.0 - error, total.1 + self.constant + shift.1 + error)
    }
}

/// The part of the first range that is in the second, or else its nearest end.
pub(super) fn within(range: Interval, other: Interval) -> Interval {
    let lower = range.0.max(other.0).min(range.1);
    (lower, range.1.min(other.1).max(lower))
}
