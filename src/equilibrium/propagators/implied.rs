//! The equalities among totals that follow from the game's own, such as that all loads add up to the whole demand.
//!
//! Propagation takes one row at a time, so it would learn this only by trying every way to share the totals out.
//! Gaussian elimination finds it. It pivots on coefficients of ±1 in rows of integers alone, so it is exact.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::engine::Column;
use crate::equilibrium::core::Space;

/// The elimination ends after so many additions.
const MOST_ADDITIONS: usize = 200_000;
/// A row with a larger coefficient is dropped, so that floats hold all products exactly.
const LARGEST_COEFFICIENT: f64 = 1e6;

/// An equality's terms, with the negative of its side under the last key.
type Equality = BTreeMap<Column, f64>;
const SIDE: Column = Column::MAX;

/// Each is its terms and its side.
pub(super) fn equalities_of_totals(space: &Space) -> Vec<(Vec<(Column, f64)>, f64)> {
    let rows = space.rows.iter().map(|&id| space.game.row(id)).filter(|_| space.totals.len() > 1);
    let rows = rows.filter(|row| row.whole && row.lower == row.upper && row.form.products.is_empty());
    let mut rows = rows.map(|row| (&row.form.linear[..], (SIDE, -row.upper))).peekable();
    if rows.peek().is_none() {
        return Vec::new();
    }
    let totals = (space.first_total() as Column..).zip(&space.totals).filter(|total| space.integer[total.0 as usize]);
    let (mut pivots, mut found, mut additions) = (FxHashMap::<Column, Equality>::default(), Vec::new(), 0);
    for (terms, last) in rows.chain(totals.map(|(column, terms)| (&terms[..], (column, -1.0)))) {
        let mut equality: Equality =
            terms.iter().map(|term| (term.0.index() as Column, term.1)).chain([last]).collect();
        while additions < MOST_ADDITIONS
            && equality.values().all(|value| value.abs() <= LARGEST_COEFFICIENT)
            && let Some((&first, &value)) = equality.first_key_value().filter(|it| *it.0 != SIDE)
        {
            if first as usize >= space.first_total() {
                let side = -equality.remove(&SIDE).unwrap_or(0.0);
                found.push((equality.into_iter().collect(), side));
                break;
            }
            let Some(pivot) = pivots.get(&first) else {
                pivots.extend((value.abs() == 1.0).then_some((first, equality)));
                break;
            };
            let factor = -value * pivot[&first];
            pivot.iter().for_each(|(&column, part)| *equality.entry(column).or_default() += factor * part);
            equality.retain(|_, value| *value != 0.0);
            additions += equality.len() + pivot.len();
        }
    }
    found
}
