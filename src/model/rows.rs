//! Reductions of rows. Each leaves every player the same strategies wherever its rivals are within their bounds.
//!
//! A row with a term can be dropped, but is not rewritten.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;

use super::tally::{Reduction, Tally};
use crate::game::interval::{self, Interval};
use crate::game::{
    Function, Game, Number, Polynomial, Quadratic, Relation, RevisedRow, Revision, Row, RowId, VarId, Variable,
};

/// A coefficient is shrunk if that leaves at most this share of it.
const SHRUNK_SHARE: f64 = 0.5;

/// `None` if no row changes.
pub(super) fn reduce(game: &Game, tally: &mut Tally) -> Option<Revision> {
    let (bounds, before) = (interval::game_box(game), tally.total());
    let (mut kept_rows, mut rows, mut narrowed) = (Vec::<RowId>::new(), Vec::new(), FxHashMap::default());
    let mut twins: FxHashMap<u64, usize> = FxHashMap::default();
    for (index, row) in game.rows().iter().enumerate() {
        if is_redundant(game, row, &bounds) {
            tally.note(Reduction::RedundantRow);
        } else if let Some((variable, range)) =
            as_bound(game, row, |it| *narrowed.get(&it).unwrap_or(&bounds[it.index()]))
        {
            narrowed.insert(variable, range);
            tally.note(Reduction::Bound);
        } else if let Some(shrunk) = shrunk(game, row, &bounds) {
            rows.push(shrunk);
            tally.note(Reduction::BigM);
        } else {
            let place = *twins.entry(key_of(row)).or_insert(kept_rows.len());
            match kept_rows.get(place).map(|&twin| (implies(game.row(twin), row), implies(row, game.row(twin)))) {
                Some((true, _)) => tally.note(Reduction::DuplicateRow),
                Some((_, true)) => {
                    kept_rows[place] = RowId::new(index);
                    tally.note(Reduction::DuplicateRow);
                }
                _ => kept_rows.push(RowId::new(index)),
            }
        }
    }
    let revise = |(id, variable): (VarId, &Variable)| {
        let Some(&(lower, upper)) = narrowed.get(&id) else { return Some(variable.clone()) };
        Some(variable.within(Number::printed(lower), Number::printed(upper)))
    };
    (tally.total() > before).then(|| Revision {
        variables: game.variable_ids().zip(game.variables()).map(revise).collect(),
        objectives: vec![None; game.players().len()],
        kept_rows,
        rows,
        selection: game.selection().revisable(),
    })
}

/// The range's own allowance for rounding is given back where the row's values are integers. Exact arithmetic decides
/// for a linear inequality that is nearly redundant.
fn is_redundant(game: &Game, row: &Row, bounds: &[Interval]) -> bool {
    let (least, most) = interval::range(&row.form, bounds);
    let fits = |room: f64| row.lower <= row.upper && row.lower - room <= least && most <= row.upper + room;
    let is_exactly_so = || as_at_most(row).is_some_and(|it| highest(game, &it.difference) <= Number::ZERO);
    let is_so_without_names =
        || as_at_most(row).is_some_and(|it| highest(game, &unnamed(game, it.difference)) <= Number::ZERO);
    let is_so = if row.whole { fits(0.5) } else { fits(0.0) || (fits(row.tolerance) && is_exactly_so()) };
    is_so || (game.has_term_in(&row.form) && is_so_without_names())
}

/// A linear polynomial with each term that only names a linear sum replaced by that sum, so that its parts can cancel.
fn unnamed(game: &Game, polynomial: Polynomial) -> Polynomial {
    let mut sum = Polynomial::from(polynomial.constant);
    for (id, value) in polynomial.linear {
        match game.term(id).filter(|term| term.function == Function::Identity && term.form.products.is_empty()) {
            Some(term) => sum.add_scaled(&term.argument, &value),
            None => sum.linear.push((id, value)),
        }
    }
    sum.normalize();
    sum
}

/// A linear inequality as `difference ≤ 0`.
fn as_at_most(row: &Row) -> Option<RevisedRow> {
    let mut revised = (row.relation != Relation::Equal && row.form.products.is_empty()).then(|| row.revisable())?;
    if std::mem::replace(&mut revised.relation, Relation::AtMost) == Relation::AtLeast {
        revised.difference = revised.difference.scaled(&Number::from(-1));
    }
    Some(revised)
}

/// The highest value of a linear polynomial within the game's bounds.
fn highest(game: &Game, polynomial: &Polynomial) -> Number {
    let term = |(id, value): &(VarId, Number)| {
        value * if value.is_negative() { &game.variable(*id).lower } else { &game.variable(*id).upper }
    };
    &polynomial.linear.iter().map(term).sum::<Number>() + &polynomial.constant
}

/// The range that a row leaves its one variable, an integer, if it binds the owner and leaves any.
fn as_bound(game: &Game, row: &Row, range_of: impl Fn(VarId) -> Interval) -> Option<(VarId, Interval)> {
    let (&[(variable, sign)], []) = (&row.form.linear[..], &row.form.products[..]) else { return None };
    if game.term(variable).is_some() {
        return None;
    }
    let (range, allowed) = (range_of(variable), interval::scaled(sign, (row.lower, row.upper)));
    let range = (range.0.max(allowed.0) + 0.0, range.1.min(allowed.1) + 0.0);
    let binds_owner = row.stated_by.is_none_or(|player| player == game.owner(variable));
    (row.whole && binds_owner && range.0 <= range.1).then_some((variable, range))
}

/// If a linear inequality holds by far whenever a binary variable has one of its values, that variable's coefficient
/// need only be large enough for it to hold just.
fn shrunk(game: &Game, row: &Row, bounds: &[Interval]) -> Option<RevisedRow> {
    let sign = if row.relation == Relation::AtLeast { -1.0 } else { 1.0 };
    let (range, sides) = (interval::range(&row.form, bounds), (row.lower, row.upper));
    let rough_excess = interval::scaled(sign, range).1 - interval::scaled(sign, sides).1;
    let is_binary = |variable: VarId| game.variable(variable).integer && bounds[variable.index()] == (0.0, 1.0);
    let is_loose = |&(variable, value): &(VarId, f64)| is_binary(variable) && rough_excess < SHRUNK_SHARE * value.abs();
    if game.has_term_in(&row.form) || !row.form.linear.iter().any(is_loose) {
        return None;
    }
    let mut revised = as_at_most(row)?;
    let (excess, difference) = (highest(game, &revised.difference), &mut revised.difference);
    // With coefficients below 1, a row would lose a part of its tolerance.
    if excess <= Number::ZERO || (!row.whole && excess.float() < 1.0) {
        return None;
    }
    for (term, _) in difference.linear.iter_mut().zip(&row.form.linear).filter(|(_, float)| is_loose(float)) {
        if term.1.is_negative() {
            term.1 = -&excess;
        } else {
            difference.constant = &(&difference.constant + &term.1) - &excess;
            term.1 = excess.clone();
        }
    }
    Some(revised)
}

/// The same for rows of which one may imply the other.
fn key_of(row: &Row) -> u64 {
    let (Quadratic { linear, products, .. }, mut hasher) = (&row.form, rustc_hash::FxHasher::default());
    (row.stated_by, row.relation as u8).hash(&mut hasher);
    linear.iter().for_each(|(variable, value)| (variable, value.to_bits()).hash(&mut hasher));
    products.iter().for_each(|(a, b, value)| (a, b, value.to_bits()).hash(&mut hasher));
    hasher.finish()
}

fn implies(first: &Row, second: &Row) -> bool {
    let is_tighter = match first.relation {
        _ if first.whole && second.whole => first.lower >= second.lower && first.upper <= second.upper,
        _ if first.body != second.body => false,
        Relation::AtMost => first.rhs <= second.rhs,
        Relation::AtLeast => first.rhs >= second.rhs,
        Relation::Equal => first.rhs == second.rhs,
    };
    is_tighter && (first.stated_by, first.relation, &first.form) == (second.stated_by, second.relation, &second.form)
}
