//! No-good cuts: every other profile of two-valued variables differs from a refused one in at least one variable.

use crate::engine::{Constraint, Form};
use crate::equilibrium::core::Space;

pub(super) fn cut(space: &Space, profile: &[f64]) -> Constraint {
    let mut closeness = Form::default();
    for (column, &value) in profile.iter().enumerate() {
        let sign = if value == space.bounds[column].0 { -1.0 } else { 1.0 };
        closeness.add(column as u32, sign);
        closeness.add_constant(-sign * value);
    }
    closeness.exactly_at_most(-1.0, &space.bounds)
}
