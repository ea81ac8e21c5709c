//! Tightens a node's bounds without an LP.
//!
//! A column cannot take a value at which a row fails with all other columns at their most favourable. And when all
//! sides of a move's disjunction but one are impossible, that one holds in the whole node.

use super::constraint::{Constraint, span};
use super::model::Model;
use super::moves::Moves;
use super::polytope::Subproblem;
use crate::game::interval::Interval;
use crate::game::tolerance;
use crate::game::tolerance::search::KEPT_WIDTH;

const MOST_ROUNDS: usize = 8;

/// A continuous column's bound moves only if that takes this share off its width, because such steps never end.
const WORTHWHILE_SHARE: f64 = 0.05;

/// For each column, the rows or moves that have it.
#[derive(Default)]
pub(super) struct Watchers {
    by_column: Vec<Vec<u32>>,
    is_due: Vec<bool>,
    due: Vec<u32>,
}

impl Watchers {
    /// Adds the next row or move, which is due at once.
    pub(super) fn add(&mut self, columns: impl Iterator<Item = u32>) {
        let index = self.is_due.len() as u32;
        for column in columns.map(|column| column as usize) {
            self.by_column.resize_with(self.by_column.len().max(column + 1), Vec::new);
            if self.by_column[column].last() != Some(&index) {
                self.by_column[column].push(index);
            }
        }
        self.is_due.push(true);
        self.due.push(index);
    }

    fn wake(&mut self, column: usize) {
        for &index in self.by_column.get(column).into_iter().flatten() {
            if !std::mem::replace(&mut self.is_due[index as usize], true) {
                self.due.push(index);
            }
        }
    }

    fn next_due(&mut self) -> Option<usize> {
        self.due.pop().map(|index| index as usize).inspect(|&index| self.is_due[index] = false)
    }

    fn dismiss_all(&mut self) {
        while self.next_due().is_some() {}
    }
}

/// Looks only at the rows and moves with a column whose bounds differ from those of the last node that it passed.
pub(super) struct Propagator {
    rows: Watchers,
    settled: Vec<Interval>,
}

impl Propagator {
    pub(super) fn new(model: &Model) -> Propagator {
        let mut rows = Watchers::default();
        model.rows.iter().for_each(|row| rows.add(row.terms.iter().map(|term| term.0)));
        Propagator { rows, settled: model.bounds.clone() }
    }

    /// Returns whether the node may still hold a wanted profile.
    pub(super) fn propagate(&mut self, model: &Model, moves: &mut Moves, node: &mut Subproblem) -> bool {
        let mut seen = self.settled.clone();
        for _ in 0..MOST_ROUNDS {
            for (column, (seen, bounds)) in
                seen.iter_mut().zip(&node.bounds).enumerate().filter(|(_, (seen, bounds))| *seen != *bounds)
            {
                *seen = *bounds;
                self.rows.wake(column);
                moves.watchers.wake(column);
            }
            match self.round(model, moves, node) {
                Some(true) => {}
                Some(false) => break,
                None => {
                    self.rows.dismiss_all();
                    moves.watchers.dismiss_all();
                    return false;
                }
            }
        }
        self.settled = seen;
        true
    }

    /// Whether anything changed, or `None` if the node is refuted.
    fn round(&mut self, model: &Model, moves: &mut Moves, node: &mut Subproblem) -> Option<bool> {
        let mut changed = false;
        for row in node.rows.iter().rev() {
            changed |= tighten(model, row, &mut node.bounds)?;
        }
        while let Some(index) = self.rows.next_due() {
            changed |= tighten(model, &model.rows[index], &mut node.bounds)?;
        }
        while let Some(index) = moves.watchers.next_due() {
            let mut possible =
                moves.known[index].disjunction.sides.iter().filter(|side| !side.row.is_impossible(&node.bounds));
            let side = possible.next()?;
            if possible.next().is_none() && !side.row.is_certain(&node.bounds) {
                changed |= node.require(model, &side.row);
            }
        }
        (!changed || node.bound_products(model)).then_some(changed)
    }
}

/// Whether a bound moved, or `None` if the row cannot hold.
fn tighten(model: &Model, row: &Constraint, bounds: &mut [Interval]) -> Option<bool> {
    let ((least, most), error) = span(&row.terms, bounds);
    let (above, below) = (row.upper - least + error, most - row.lower + error);
    if above < 0.0 || below < 0.0 {
        return None;
    }
    if above.min(below) >= most - least {
        return Some(false);
    }
    let mut changed = false;
    for &(column, value) in &row.terms {
        let (lower, upper) = bounds[column as usize];
        let (rise, fall) = if value > 0.0 { (above, below) } else { (below, above) };
        if rise.min(fall) >= value.abs() * (upper - lower) {
            continue;
        }
        let (rise, fall) = (rise / value.abs(), fall / value.abs());
        let narrowed = if model.integer[column as usize] {
            let whole = |steps: f64| (steps + tolerance::INTEGRALITY).floor();
            (lower.max(upper - whole(fall)), upper.min(lower + whole(rise)))
        } else {
            let kept = KEPT_WIDTH * lower.abs().max(upper.abs());
            let limit = (1.0 - WORTHWHILE_SHARE) * (upper - lower) - kept;
            (
                if fall < limit { upper - fall - kept } else { lower },
                if rise < limit { lower + rise + kept } else { upper },
            )
        };
        if narrowed.0 > narrowed.1 {
            return None;
        }
        changed |= narrowed != (lower, upper);
        bounds[column as usize] = narrowed;
    }
    Some(changed)
}
