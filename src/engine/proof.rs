//! The proof log, and what a propagator hands to it with a deduction.

use std::sync::Arc;

use super::Literal;
use crate::certificate::Change;
use crate::game::RowId;
use crate::game::interval::Interval;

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
    /// The certificate's fact on this change of some variables, in the units of the cost that it changes.
    Move(Arc<[(usize, Change)]>),
}

/// Why a part of a box holds nothing wanted.
pub(crate) enum Reason {
    None,
    /// This fact alone, by sums that are exact where rows and costs come in steps.
    Fact(Origin),
    /// These facts with weights from a solver.
    Checked(Vec<(f64, Origin)>),
}

/// Where a search writes its proof. A proof is a tree of splits of the box, and each leaf refutes its part.
pub(crate) trait ProofLog {
    /// Starts a record on this box.
    fn begin(&mut self, bounds: &[Interval]);

    /// Takes note of the best score. Leaves that were written under a higher cutoff still hold.
    fn follow(&mut self, incumbent: f64);

    /// Goes on in the part where the literal holds.
    fn split(&mut self, literal: Literal);

    /// Leaves the part in hand to another record.
    fn leave_open(&mut self);

    /// Whether a proof can split on the column.
    fn can_split(&self, column: usize) -> bool;

    /// Writes a leaf for the part of the box where the literal holds, or for all of it. Returns whether the reason is valid.
    fn write_leaf(&mut self, part: Option<Literal>, bounds: &[Interval], reason: Reason) -> bool;
}
