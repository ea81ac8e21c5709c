//! A node's LP as it was last solved, from which those of its children start.
//!
//! Each row says where it holds, and the LP checks that when it takes one over. So a warm start from any node of the same tree
//! gives a right result.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Constraint;
use crate::game::interval::Interval;
use crate::lp::Basis;

/// Columns with the bounds within which a row holds.
pub(crate) type Scope = Vec<(usize, Interval)>;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Validity {
    Everywhere,
    /// In the nodes that hold the row.
    Local,
    Within(Scope),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct LpRow {
    pub(super) row: Arc<Constraint>,
    pub(super) validity: Validity,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WarmStart {
    pub(super) rows: Vec<Arc<LpRow>>,
    pub(super) basis: Basis,
}

impl WarmStart {
    /// The same without the rows that are slack, which are most.
    pub(crate) fn trimmed(&self) -> WarmStart {
        let binding: Vec<usize> = (0..self.rows.len()).filter(|&row| self.basis.binds(row)).collect();
        let rows = binding.iter().map(|&row| self.rows[row].clone()).collect();
        WarmStart { rows, basis: self.basis.with_rows(binding.into_iter().map(Some)) }
    }

    /// Roughly the bytes that it holds. Slack rows are taken to be shared with its neighbours.
    pub(crate) fn footprint(&self) -> usize {
        let binding = self.rows.iter().enumerate().filter(|&(place, _)| self.basis.binds(place));
        let bytes = binding.map(|(_, it)| size_of::<LpRow>() + size_of_val(&it.row.terms[..]));
        size_of_val(&self.rows[..]) + self.basis.footprint() + bytes.sum::<usize>()
    }
}
