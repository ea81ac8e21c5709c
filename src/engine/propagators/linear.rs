//! What one linear inequality says about its columns: none can take a value at which the row fails with all the others
//! at their most favourable.

use crate::engine::{Conflict, Constraint, Literal, Reason, Trail};
use crate::game::tolerance;
use crate::game::tolerance::search::KEPT_WIDTH;

/// A continuous column's bound moves only if that takes this share off its width, because such steps never end.
const WORTHWHILE_SHARE: f64 = 0.05;

/// Rows can push a wide integer along one value at a time. So a bound moves this often on one level.
const MOST_REPEATS: u16 = 12;

/// How a row with an upper side stands in a box.
#[derive(Clone, Copy)]
pub(crate) struct Standing {
    /// How far the activity may rise above its least value; negative if the row cannot hold.
    pub(crate) room: f64,
    /// Whether it holds throughout, rounding aside.
    pub(crate) is_certain: bool,
    /// The most that one term can rise.
    widest: f64,
    /// Whether its side and each term's least value are zero, as when a switch is off. No term can then rise at all.
    is_pinned: bool,
}

#[inline]
pub(crate) fn standing(row: &Constraint, trail: &Trail) -> Standing {
    let (mut least, mut width, mut widest, mut size) = (0.0, 0.0, 0.0, 0.0);
    for &(column, value) in &row.terms {
        let (lower, upper) = trail.bounds()[column as usize];
        let (term, rise) = (value * if value > 0.0 { lower } else { upper }, value.abs() * (upper - lower));
        (least, width, size) = (least + term, width + rise, size + term.abs());
        widest = if rise > widest { rise } else { widest };
    }
    let room = row.upper - least + tolerance::rounding(size + width);
    Standing { room, is_certain: least + width <= row.upper, widest, is_pinned: size == 0.0 && row.upper == 0.0 }
}

/// Narrows the columns of a row that must hold, and can.
pub(crate) fn tighten(
    row: &Constraint,
    Standing { room, widest, is_pinned, .. }: Standing,
    trail: &mut Trail,
    tag: u32,
    reason: impl Fn() -> Reason,
) -> Result<(), Conflict> {
    if room >= widest {
        return Ok(());
    }
    for &(column, value) in &row.terms {
        let view = Literal::view_of(column, value);
        let (least, most) = (trail.least(view), -trail.least(view ^ 1));
        if room >= value.abs() * (most - least) {
            continue;
        }
        let (rise, kept) = (room / value.abs(), KEPT_WIDTH * least.abs().max(most.abs()));
        let limit = match row.terms.len() {
            _ if trail.is_integer(column as usize) => least + (rise + tolerance::INTEGRALITY).floor(),
            _ if is_pinned => least,
            1 if value.abs() == 1.0 => row.upper.max(least),
            _ if rise + kept < (1.0 - WORTHWHILE_SHARE) * (most - least) => least + rise + kept,
            _ => continue,
        };
        if limit == least || trail.repeats(view ^ 1) < MOST_REPEATS {
            trail.narrow(Literal { view: view ^ 1, least: -limit }, tag, &reason)?;
        }
    }
    Ok(())
}

/// Adds bounds from before this position that break the row, together with the assumed one. Bounds that it can do
/// without are left out.
pub(crate) fn explain(
    row: &Constraint,
    assumed: Option<Literal>,
    (trail, position): (&Trail, usize),
    explanation: &mut Vec<Literal>,
) {
    let (first, at_root) = (explanation.len(), trail.length_at(0).min(position));
    let (mut excess, mut size) = (-row.upper, row.upper.abs());
    for &(column, value) in &row.terms {
        let view = Literal::view_of(column, value);
        let least = assumed.filter(|it| it.view == view).map_or_else(|| trail.least_at(view, position), |it| it.least);
        (excess, size) = (excess + value.abs() * least, size + (value * least).abs());
        explanation.push(Literal { view, least });
    }
    let mut kept = first;
    for (place, &(_, value)) in (first..).zip(&row.terms) {
        let literal = explanation[place];
        if assumed.is_some_and(|assumed| assumed.view == literal.view) {
            continue;
        }
        let part = value.abs() * (literal.least - trail.least_at(literal.view, at_root));
        if part == 0.0 || part < excess - tolerance::rounding(size + part) {
            excess -= part;
        } else {
            (explanation[kept], kept) = (literal, kept + 1);
        }
    }
    explanation.truncate(kept);
}
