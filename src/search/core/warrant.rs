//! What a propagator hands to the proof log with a deduction.

use std::sync::Arc;

use crate::certificate::Change;
use crate::game::RowId;

/// What says that a polynomial is at most zero at the wanted profiles of a box.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Origin {
    /// Nothing that a proof can state.
    #[default]
    Unknown,
    /// The definition of a column, which a sum of facts in the game's variables does without.
    Implicit,
    /// The upper side of a row, or the lower one, in the units of its `form`.
    Row(RowId, bool),
    Score,
    /// In the units of the player's cost.
    Move(Arc<[(usize, Change)]>),
}

/// Why a part of a box holds nothing wanted.
pub(crate) enum Warrant {
    None,
    /// This fact alone, by sums that are exact where rows and costs come in steps.
    Fact(Origin),
    /// These facts with weights from a solver.
    Checked(Vec<(f64, Origin)>),
}
