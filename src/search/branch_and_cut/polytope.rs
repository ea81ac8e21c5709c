//! A node's region: as it is stored, and as it is worked on.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::constraint::{Constraint, Origin};
use super::model::Model;
use crate::game::PlayerId;
use crate::game::interval::Interval;
use crate::search::Identity;

/// The branching decisions, inferences and local cuts of a node.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct Polytope {
    /// The columns whose bounds differ from the root's.
    bounds: Vec<(u32, Interval)>,
    rows: Vec<Arc<Constraint>>,
    /// The splits on the path that did not narrow an integer variable.
    pub(super) spatial_depth: u32,
    pub(super) made_by: Option<Rounding>,
    /// The players who have been found discontent on the path, and whose deferred products get their envelopes.
    suspects: Vec<PlayerId>,
}

/// The branching that made a node, from which pseudo-costs are learned.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Rounding {
    pub(super) column: u32,
    /// The new bound less the parent's value.
    pub(super) shift: f64,
    pub(super) parent_value: f64,
}

impl Polytope {
    /// The profiles in a box within the root's.
    pub(in crate::search) fn of_box(bounds: &[Interval], root: &[Interval]) -> Polytope {
        let changed = (0..).zip(bounds).zip(root).filter(|((_, range), root)| range != root);
        Polytope { bounds: changed.map(|((column, range), _)| (column, *range)).collect(), ..Polytope::default() }
    }

    pub(in crate::search) fn footprint(&self) -> usize {
        size_of_val(self.bounds.as_slice())
            + size_of_val(self.rows.as_slice())
            + self.rows.last().map_or(0, |row| size_of_val(row.terms.as_slice()))
    }

    pub(in crate::search) fn local_cuts(&self) -> usize {
        self.rows.iter().filter(|row| row.origin != Origin::Branch).count()
    }

    /// Overwrites the bounds of the columns that `bounds` has.
    pub(in crate::search) fn narrow(&self, bounds: &mut [Interval]) {
        for &(column, interval) in &self.bounds {
            if let Some(slot) = bounds.get_mut(column as usize) {
                *slot = interval;
            }
        }
    }
}

/// A node with every column's bounds spelled out.
#[derive(Clone)]
pub(super) struct Subproblem {
    pub(super) bounds: Vec<Interval>,
    pub(super) rows: Vec<Arc<Constraint>>,
    pub(super) spatial_depth: u32,
    pub(super) made_by: Option<Rounding>,
    pub(super) suspects: Vec<PlayerId>,
}

impl Subproblem {
    pub(super) fn open(model: &Model, polytope: &Polytope) -> Subproblem {
        let mut bounds = model.bounds.clone();
        polytope.narrow(&mut bounds);
        Subproblem {
            bounds,
            rows: polytope.rows.clone(),
            spatial_depth: polytope.spatial_depth,
            made_by: polytope.made_by,
            suspects: polytope.suspects.clone(),
        }
    }

    /// The products' bounds are left out, because they follow from the factors'.
    pub(super) fn close(self, model: &Model) -> Polytope {
        let products = model.variable_count()..model.variable_count() + model.products.len();
        let columns = (0..self.bounds.len()).filter(|column| !products.contains(column));
        let changed = columns.filter(|&column| self.bounds[column] != model.bounds[column]);
        let bounds = changed.map(|column| (column as u32, self.bounds[column])).collect();
        Polytope {
            bounds,
            rows: self.rows,
            spatial_depth: self.spatial_depth,
            made_by: self.made_by,
            suspects: self.suspects,
        }
    }

    pub(super) fn has(&self, row: &Constraint) -> bool {
        self.rows.iter().any(|held| held.id == row.id)
    }

    /// A value that is no integer may be rounded, so a refusal of it would prove nothing.
    pub(super) fn is_one_profile(&self, model: &Model) -> bool {
        self.bounds[..model.variable_count()].iter().all(|(lower, upper)| lower == upper && lower.fract() == 0.0)
    }

    /// Adds a row, as a bound if it has one variable. Returns whether that changed anything.
    pub(super) fn require(&mut self, model: &Model, row: &Arc<Constraint>) -> bool {
        match row.terms[..] {
            [(column, value)] if (column as usize) < model.variable_count() && (value.abs() == 1.0) => {
                let (column, (lower, upper)) =
                    (column as usize, crate::game::interval::scaled(value, (row.lower, row.upper)));
                let (lower, upper) = if model.integer[column] { (lower.ceil(), upper.floor()) } else { (lower, upper) };
                let before = self.bounds[column];
                self.bounds[column] = (before.0.max(lower), before.1.min(upper));
                self.bounds[column] != before
            }
            _ if self.has(row) => false,
            _ => {
                self.rows.push(row.clone());
                true
            }
        }
    }

    /// The values of the integer variables, if all are fixed.
    pub(super) fn identity(&self, model: &Model) -> Option<Identity> {
        Identity::of_box(&model.game, &self.bounds)
    }

    /// Brings the products' bounds up to date with the factors'. Returns whether the box is still not empty.
    pub(super) fn bound_products(&mut self, model: &Model) -> bool {
        for (offset, product) in model.products.iter().enumerate() {
            let (lower, upper) = model.product_bounds(product.factors.0, product.factors.1, &self.bounds);
            let bounds = &mut self.bounds[model.variable_count() + offset];
            *bounds = (bounds.0.max(lower), bounds.1.min(upper));
        }
        self.bounds.iter().all(|(lower, upper)| lower <= upper)
    }
}
