//! Shrinks a MILP's loose bounds and big-M coefficients, and keeps every solution up to a known cost.
//!
//! A term can be no larger than its row's side less the least of the others; the cost is one more such row. And where
//! a binary variable switches a row off, its coefficient need be no larger than it takes to do that.

use super::{Milp, OwnedRow};
use crate::game::interval::{self, Interval};
use crate::game::tolerance;

const MOST_PASSES: usize = 20;

/// A bound moves only if that divides its range by this. It then stays as far again from where the rows put it, so
/// that no solution comes near it.
const LEAST_SHRINKAGE: f64 = 8.0;

impl Milp {
    pub(crate) fn tighten(&mut self, known_cost: f64) {
        let cost: OwnedRow = (
            (0..).zip(self.costs.iter().copied()).filter(|term| term.1 != 0.0).collect(),
            f64::NEG_INFINITY,
            known_cost,
        );
        let mut implied = self.bounds.clone();
        let mut rows: Vec<&OwnedRow> = self.rows.iter().chain([&cost]).collect();
        for _ in 0..MOST_PASSES {
            if rows.iter().filter(|row| propagate(row, &mut implied)).count() == 0 {
                break;
            }
            rows.reverse();
        }
        for (bounds, (lower, upper)) in self.bounds.iter_mut().zip(implied) {
            let width = upper - lower + 1.0;
            if lower <= upper && LEAST_SHRINKAGE * width <= bounds.1 - bounds.0 {
                *bounds = ((lower - width).floor().max(bounds.0), (upper + width).ceil().min(bounds.1));
            }
        }
        self.rows.iter_mut().for_each(|row| shrink(row, &self.bounds, &self.integer));
    }
}

/// The range of the row's activity, and its rounding error.
fn span(terms: &[(u32, f64)], bounds: &[Interval]) -> (Interval, f64) {
    let terms = terms.iter().map(|&(j, value)| interval::scaled(value, bounds[j as usize]));
    let (least, most, sizes) =
        terms.fold((0.0, 0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1, sum.2 + interval::reach(term)));
    ((least, most), tolerance::rounding(sizes))
}

/// Returns whether some range has lost half of its width.
fn propagate((terms, lower, upper): &OwnedRow, bounds: &mut [Interval]) -> bool {
    let ((least, most), error) = span(terms, bounds);
    let (above, below) = ((upper - least + error).max(0.0), (most - lower + error).max(0.0));
    let mut has_shrunk = false;
    for &(j, value) in terms {
        let ((rise, fall), old) = (if value > 0.0 { (above, below) } else { (below, above) }, bounds[j as usize]);
        let new = (old.0.max(old.1 - fall / value.abs()), old.1.min(old.0 + rise / value.abs()));
        has_shrunk |= new.1 - new.0 < (old.1 - old.0) / 2.0;
        bounds[j as usize] = new;
    }
    has_shrunk
}

fn shrink((terms, lower, upper): &mut OwnedRow, bounds: &[Interval], integer: &[bool]) {
    let (sign, side) = match (lower.is_finite(), upper.is_finite()) {
        (false, true) => (1.0, upper),
        (true, false) => (-1.0, lower),
        _ => return,
    };
    let (range, error) = span(terms, bounds);
    // The row is broken by at most this much anywhere in the box.
    let excess = (interval::scaled(sign, range).1 - sign * *side + error).ceil();
    let is_loose = |&&mut (j, value): &&mut (u32, f64)| {
        integer[j as usize] && bounds[j as usize] == (0.0, 1.0) && value.abs() > 2.0 * excess
    };
    for (_, value) in terms.iter_mut().filter(is_loose).filter(|_| excess > 0.0) {
        let shrunk = excess.copysign(*value);
        *side -= if sign * *value > 0.0 { *value - shrunk } else { 0.0 };
        *value = shrunk;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_big_m_shrinks_to_what_the_known_cost_leaves_room_for() {
        // With x + 5·on ≤ 45 and x ≥ 7, x is between 7 and 45. It keeps 39 more on each side, so M is about 84.
        let mut milp = Milp {
            costs: vec![1.0, 5.0],
            bounds: vec![(0.0, 1e9), (0.0, 1.0)],
            integer: vec![false, true],
            rows: vec![(vec![(0, 1.0), (1, -1e9)], f64::NEG_INFINITY, 0.0), (vec![(0, 1.0)], 7.0, f64::INFINITY)],
            ..Milp::default()
        };
        milp.tighten(45.0);
        assert!(milp.bounds[0].0 == 0.0 && (84.0..=86.0).contains(&milp.bounds[0].1), "{:?}", milp.bounds);
        assert!((milp.bounds[0].1..=87.0).contains(&-milp.rows[0].0[1].1), "{:?}", milp.rows);
    }

    #[test]
    fn a_row_that_a_one_switches_on_keeps_its_solutions() {
        // x + 1000·on ≤ 1003 with x ≤ 10: x ≤ 3 when on, and free when off.
        let mut row = (vec![(0, 1.0), (1, 1000.0)], f64::NEG_INFINITY, 1003.0);
        shrink(&mut row, &[(0.0, 10.0), (0.0, 1.0)], &[false, true]);
        assert!(row.2 - row.0[1].1 == 3.0 && (10.0..=11.0).contains(&row.2), "{row:?}");
    }
}
