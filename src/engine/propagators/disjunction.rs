//! Disjunctions of linear inequalities.

use std::sync::Arc;

use crate::engine::{Constraint, Form, Origin, Trail};
use crate::game::interval::Interval;

#[derive(Clone, Debug)]
pub(crate) struct Disjunct {
    /// It has an upper side only.
    pub(crate) row: Arc<Constraint>,
    /// By how much the row is broken wherever it does not hold, if that is worth stating.
    pub(crate) gap: Option<f64>,
    /// For a strict inequality: the upper side before rounding was given away. The side holds only strictly below it,
    /// which a row cannot say.
    pub(crate) edge: Option<f64>,
}

/// One of the sides holds at every wanted solution.
#[derive(Clone, Debug)]
pub(crate) struct Disjunction {
    pub(crate) sides: Vec<Disjunct>,
    /// The fact that closes a box in which no side is possible.
    pub(crate) origin: Origin,
    /// Whether it is an optimality condition in continuous variables.
    pub(crate) is_slope: bool,
    /// The host's number for whoever it is about, if anyone.
    pub(crate) subject: Option<usize>,
}

impl Disjunct {
    /// `form ≤ 0`, for a form with integer values.
    pub(crate) fn integral(form: Form, bounds: &[Interval]) -> Disjunct {
        let row = form.exactly_at_most(0.0, bounds);
        Disjunct { gap: Some(row.scale), row: Arc::new(row), edge: None }
    }

    pub(crate) fn closed(row: Constraint) -> Disjunct {
        Disjunct { row: Arc::new(row), gap: None, edge: None }
    }

    /// `form < 0`, as the closed row around it.
    pub(crate) fn strict(form: Form, bounds: &[Interval]) -> Disjunct {
        let (edge, terms) = (-form.constant, form.clone().exactly_at_most(0.0, bounds).terms.len());
        let row = form.at_most(0.0, bounds);
        Disjunct { edge: (row.terms.len() == terms).then_some(edge * row.scale), ..Disjunct::closed(row) }
    }

    /// A side whose complement is taken to be the closed half-space beyond it.
    pub(crate) fn with_closed_complement(row: Constraint) -> Disjunct {
        Disjunct { gap: Some(0.0), ..Disjunct::closed(row) }
    }

    /// The row that holds wherever this one does not.
    pub(crate) fn complement(&self) -> Option<Arc<Constraint>> {
        let opposite = self.row.terms.iter().map(|&(column, value)| (column, -value)).collect();
        Some(Arc::new(Constraint::new(opposite, (f64::NEG_INFINITY, -self.row.upper - self.gap?))))
    }
}

impl Disjunction {
    pub(crate) fn possible_sides(&self, bounds: &[Interval]) -> impl Iterator<Item = &Disjunct> {
        self.sides.iter().filter(|side| !side.row.is_impossible(bounds))
    }

    /// Whether branching on it makes progress: the point is on no side that the node has or leaves possible.
    pub(crate) fn cuts_off(&self, trail: &Trail, point: &[f64]) -> bool {
        self.sides.iter().all(|side| side.row.cuts_off(point) || side.row.is_impossible(trail.bounds()))
            && !self.sides.iter().any(|side| trail.has(&side.row))
    }
}
