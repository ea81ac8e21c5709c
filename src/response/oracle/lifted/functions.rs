//! The LP's side of a program's function rows: the lines that cut a point off, and what to branch on where none does.

use super::lifting::Scope;
use crate::game::interval;
use crate::game::tolerance::search::VIOLATION;
use crate::response::function_row::FunctionRow;
use crate::response::program::{Constraint, Program, Range, is_open};

/// A line that holds in every box is preferred while it removes this share of the point's error.
const GLOBAL_DEPTH: f64 = 0.9;

pub(super) struct Cut {
    pub(super) row: Constraint,
    pub(super) scope: Scope,
    /// How far the point breaks it.
    pub(super) depth: f64,
}

/// The line that cuts the point off, if one does so by more than the LP's tolerance.
pub(super) fn cut(program: &Program, row: &FunctionRow, point: &[f64], bounds: &[Range]) -> Option<Cut> {
    let error =
        Some(row.error(point)).filter(|error| error.abs() > noise(row, point, bounds) && row.is_exploited(point))?;
    let within = |range: Range, scope: Scope| {
        let line = row.estimator(error.signum(), range, point[row.argument]);
        Cut { depth: line.lower - line.activity(point).0, row: line, scope }
    };
    let (mut cut, range) = (within(program.widest[row.argument], Vec::new()), bounds[row.argument]);
    if cut.depth < GLOBAL_DEPTH * error.abs() {
        cut = within(range, vec![(row.argument as u32, range)]);
    }
    (cut.depth > noise(row, point, bounds)).then_some(cut)
}

fn noise(row: &FunctionRow, point: &[f64], bounds: &[Range]) -> f64 {
    VIOLATION * interval::reach(bounds[row.value]).min(point[row.value].abs().max(1.0))
}

/// Adds each function's error, times the weight of its value, to the variables whose ranges cause it. The same
/// variables take over the errors of the products that have the value as a factor.
pub(super) fn blame(program: &Program, point: &[f64], bounds: &[Range], weights: &[f64], errors: &mut [f64]) {
    let share = |j: usize| (bounds[j].1 - bounds[j].0) / (program.bounds[j].1 - program.bounds[j].0);
    for row in program.functions.iter().rev() {
        let mut error = std::mem::take(&mut errors[row.value]);
        if !is_open(bounds[row.argument]) {
            continue;
        } else if row.is_exploited(point) && row.error(point).abs() > noise(row, point, bounds) {
            error += (weights[row.value] + program.gap) * row.error(point).abs() * share(row.argument);
        }
        let open = || row.inputs(program).filter(|&j| is_open(bounds[j]));
        if open().nth(1).is_some() && open().any(|j| !program.integer[j]) {
            errors[row.argument] += error;
            open().filter(|&j| program.integer[j]).for_each(|j| errors[j] += error * share(j) / 2.0);
        } else {
            open().for_each(|j| errors[j] += error * share(j));
        }
    }
}
