//! Finds the variables that only spell out a function of two binaries, such as `covered ≤ a + b` or a linearized product.
//!
//! Such a *follower* is in no objective but its owner's, where it is linear, and in no rows but its owner's. Those leave
//! it some value whatever the binaries are, so they block nobody. Its owner always takes the cheapest of these values,
//! and a function of two binaries is a polynomial. Only profiles at which the owner gains are lost. `products` does
//! the same for a binary and any other variable.

use super::products;
use super::tally::Reduction;
use super::variables::Uses;
use crate::game::interval::{self, Interval};
use crate::game::{Game, Number, Polynomial, Row, RowId, VarId};

/// Floats add and divide integers up to this size with no error that could pass an integer.
const LARGEST: f64 = 1e6;

pub(super) struct Follower {
    pub(super) variable: VarId,
    pub(super) value: Polynomial,
    pub(super) rows: Vec<RowId>,
    pub(super) reduction: Reduction,
}

/// None of them leads another. Unless `is_exact`, an owner may be content with a value that is not the cheapest.
pub(super) fn find(game: &Game, uses: &[Uses], is_exact: bool) -> Vec<Follower> {
    let (bounds, mut rows) = (interval::game_box(game), vec![Vec::new(); uses.len()]);
    for (index, row) in game.rows().iter().enumerate().filter(|(_, row)| row.form.linear.len() <= 3) {
        let own = row.form.linear.iter().filter(|term| row.stated_by == Some(game.owner(term.0)));
        own.filter(|_| row.form.products.is_empty()).for_each(|term| rows[term.0.index()].push(RowId::new(index)));
    }
    let (mut is_taken, mut followers) = (vec![None::<bool>; uses.len()], Vec::new());
    for ((variable, uses), rows) in game.variable_ids().zip(uses).zip(rows) {
        if uses.is_pinned || uses.products > 0 || rows.is_empty() || rows.len() < uses.in_rows {
            continue;
        }
        let stated: Vec<&Row> = rows.iter().map(|&row| game.row(row)).collect();
        let (leaders, slope) = (leaders_of(variable, &stated), cost_slope(game, variable).filter(|_| is_exact));
        let of_binaries = slope.and_then(|slope| value_of(game, variable, &stated, &leaders, slope, &bounds));
        let reduction = if of_binaries.is_some() { Reduction::Follower } else { Reduction::Product };
        let Some(value) = of_binaries.or_else(|| products::value_of(game, variable, &stated, &leaders, slope)) else {
            continue;
        };
        let involved = || rows.iter().flat_map(|&row| game.row(row).form.variables());
        if involved().all(|it| is_taken[it.index()].is_none_or(|follows| !follows && it != variable)) {
            involved().for_each(|it| is_taken[it.index()] = Some(it == variable));
            followers.push(Follower { variable, value, rows, reduction });
        }
    }
    followers
}

fn is_small_integer(value: f64) -> bool {
    value.fract() == 0.0 && value.abs() <= LARGEST
}

fn is_plain(row: &Row) -> bool {
    let sides = [row.lower, row.upper].into_iter().filter(|side| side.is_finite());
    row.form.linear.iter().map(|term| term.1).chain(sides).all(is_small_integer)
}

/// The variable's coefficient in its owner's cost, if a step of 1 changes that by more than the owner tolerates.
fn cost_slope(game: &Game, variable: VarId) -> Option<f64> {
    let player = game.player(game.owner(variable));
    let place = player.own_cost.linear.binary_search_by_key(&variable, |term| term.0).ok()?;
    Some(player.own_cost.linear[place].1).filter(|slope| slope.abs() > 2.0 * player.regret_tolerance)
}

/// The other variables of the rows, in ascending order.
fn leaders_of(variable: VarId, rows: &[&Row]) -> Vec<VarId> {
    let mut leaders: Vec<VarId> =
        rows.iter().flat_map(|row| row.form.variables()).filter(|&it| it != variable).collect();
    leaders.sort_unstable();
    leaders.dedup();
    leaders
}

/// The variable's cheapest value, if its leaders are one or two binaries and its rows have small integers.
fn value_of(
    game: &Game,
    variable: VarId,
    rows: &[&Row],
    leaders: &[VarId],
    slope: f64,
    bounds: &[Interval],
) -> Option<Polynomial> {
    let is_binary = |it: &VarId| game.variable(*it).integer && bounds[it.index()] == (0.0, 1.0);
    let (&a, &b) = leaders
        .first()
        .zip(leaders.last())
        .filter(|_| leaders.len() <= 2 && leaders.iter().all(is_binary) && rows.iter().all(|row| is_plain(row)))?;
    let cheapest = |first: f64, second: f64| {
        let leader = |it: VarId| if it == a { first } else { second };
        let (lower, upper) = range_left(variable, rows, bounds[variable.index()], leader)?;
        Some(if slope > 0.0 { lower } else { upper }).filter(|&it| lower <= upper && is_small_integer(it))
    };
    let (none, first, second, both) =
        (cheapest(0.0, 0.0)?, cheapest(1.0, 0.0)?, cheapest(0.0, 1.0)?, cheapest(1.0, 1.0)?);
    let mut value = Polynomial {
        constant: Number::printed(none),
        linear: vec![(a, Number::printed(first - none)), (b, Number::printed(second - none))],
        products: vec![((a, b), Number::printed(both - first - second + none))],
    };
    value.normalize();
    Some(value)
}

/// What the rows leave of the range. `None` for a continuous variable whose ends need not be integers.
fn range_left(variable: VarId, rows: &[&Row], mut range: Interval, leader: impl Fn(VarId) -> f64) -> Option<Interval> {
    for row in rows {
        let (own, others): (Vec<_>, Vec<_>) = row.form.linear.iter().partition(|term| term.0 == variable);
        let (&&(_, weight), load) = (own.first()?, others.iter().map(|&&(it, value)| value * leader(it)).sum::<f64>());
        if row.lower > row.upper || !(row.whole || weight.abs() == 1.0) {
            return None;
        }
        let ends = [(row.lower - load) / weight, (row.upper - load) / weight];
        range = (range.0.max(ends[0].min(ends[1]).ceil()), range.1.min(ends[0].max(ends[1]).floor()));
    }
    Some(range)
}
