//! Reads rows that linearize the product of a binary `b` and another variable `x` as that product.
//!
//! With `0 ≤ x ≤ U`, the rows `z ≤ U·b`, `z ≤ x` and `z ≥ x − U·(1 − b)` say that `z = b·x`. In general, once `b` has a
//! value, each row and bound of `z` is a line in `x`. A line that is the tightest of its side at both ends of the range
//! of `x` is so throughout. If the tightest lines of both sides coincide, they give `z`. If they only leave it some room
//! everywhere, its owner takes the cheaper one. Either way the rows block nobody, and `z` is a polynomial.

use super::variables::PRINTING_SHARE;
use crate::game::{Game, Number, Polynomial, Relation, Row, VarId, is_integer, tolerance};

/// The variables whose product is linearized.
#[derive(Clone, Copy)]
struct Factors {
    binary: VarId,
    other: VarId,
}

/// `offset + slope·x`.
#[derive(Clone)]
struct Line {
    offset: Number,
    slope: Number,
}

/// The variable's value in the two `leaders`, if its rows linearize their product. These must be linear, its owner's,
/// and all that have it. `cost_slope` is given if the owner always takes the cheapest value.
///
/// A product of the owner's own variables is left as rows, which couple no one and keep its problem linear.
pub(super) fn value_of(
    game: &Game,
    variable: VarId,
    rows: &[&Row],
    leaders: &[VarId],
    cost_slope: Option<f64>,
) -> Option<Polynomial> {
    let &[first, second] = leaders else { return None };
    let is_binary = |id: VarId| {
        let leader = game.variable(id);
        leader.integer && leader.lower.is_zero() && leader.upper == Number::ONE
    };
    let (binary, other) = if is_binary(first) { (first, second) } else { (second, first) };
    if !is_binary(binary) || leaders.iter().all(|&id| game.owner(id) == game.owner(variable)) {
        return None;
    }
    let line_at = |held: Number| taken_line(game, variable, rows, Factors { binary, other }, &held, cost_slope);
    let (off, on) = (line_at(Number::ZERO)?, line_at(Number::ONE)?);
    let mut value = Polynomial {
        linear: vec![(binary, &on.offset - &off.offset), (other, off.slope.clone())],
        products: vec![((binary, other), &on.slope - &off.slope)],
        constant: off.offset,
    };
    value.normalize();
    rows.iter().all(|row| is_printable(game, variable, &value, row)).then_some(value)
}

/// Whether the value is an integer where it must be, and otherwise meets the row once it is rounded to a float.
fn is_printable(game: &Game, variable: VarId, value: &Polynomial, row: &Row) -> bool {
    if game.variable(variable).integer {
        row.whole
            && value.variables().all(|id| game.variable(id).integer)
            && value.coefficients().chain([&value.constant]).all(is_integer)
    } else {
        tolerance::FLOAT_NOISE * row.form.magnitude(|id| game.variable(id).reach()) <= PRINTING_SHARE * row.tolerance
    }
}

/// The line on which the variable lies while the binary factor has the value `held`.
fn taken_line(
    game: &Game,
    variable: VarId,
    rows: &[&Row],
    factors: Factors,
    held: &Number,
    cost_slope: Option<f64>,
) -> Option<Line> {
    let level = |bound: &Number| vec![Line { offset: bound.clone(), slope: Number::ZERO }];
    let (mut floors, mut ceilings) = (level(&game.variable(variable).lower), level(&game.variable(variable).upper));
    for row in rows {
        let difference = row.revisable().difference;
        let weight = |id: VarId| difference.linear.iter().find(|it| it.0 == id).map_or(Number::ZERO, |it| it.1.clone());
        let factor = -&weight(variable).reciprocal()?;
        let offset = &(&difference.constant + &(&weight(factors.binary) * held)) * &factor;
        let line = Line { offset, slope: &weight(factors.other) * &factor };
        let relation = if factor.is_negative() { row.relation } else { row.relation.mirrored() };
        floors.extend((relation != Relation::AtMost).then(|| line.clone()));
        ceilings.extend((relation != Relation::AtLeast).then_some(line));
    }
    let other = game.variable(factors.other);
    let ends = |line: &Line| [&other.lower, &other.upper].map(|end| &line.offset + &(&line.slope * end));
    let is_below = |low: &Line, high: &Line| ends(low).iter().zip(&ends(high)).all(|(low, high)| low <= high);
    if !floors.iter().all(|floor| ceilings.iter().all(|ceiling| is_below(floor, ceiling))) {
        return None;
    }
    let floor = floors.iter().find(|line| floors.iter().all(|other| is_below(other, line)));
    let ceiling = ceilings.iter().find(|line| ceilings.iter().all(|other| is_below(line, other)));
    match cost_slope {
        Some(slope) if slope > 0.0 => floor,
        Some(_) => ceiling,
        None => floor.filter(|floor| ceiling.is_some_and(|ceiling| is_below(ceiling, floor))),
    }
    .cloned()
}
