//! Constraints, and the one test of whether a row holds, for profiles and deviations alike.
//!
//! A tolerance forgives rounding, and is no room to move in. A *discrete* row, whose variables are all integers or
//! fixed, has no rounding in its values, so it forgives only noise in the last digits of its coefficients. Any other
//! row admits a profile that is printed to a few digits, but the search and the oracles keep to its exact sides.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::interval::Interval;
use super::scale::Quantities;
use super::{Game, Number, PlayerId, Polynomial, Quadratic, VarId, tolerance};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

impl Relation {
    /// The activities that it allows, given the side as a lower and as an upper one.
    pub(super) fn range(self, (lower, upper): Interval) -> Interval {
        match self {
            Relation::AtMost => (f64::NEG_INFINITY, upper),
            Relation::AtLeast => (lower, f64::INFINITY),
            Relation::Equal => (lower, upper),
        }
    }

    /// The relation with its two sides exchanged.
    pub(crate) fn mirrored(self) -> Relation {
        match self {
            Relation::AtMost => Relation::AtLeast,
            Relation::AtLeast => Relation::AtMost,
            Relation::Equal => Relation::Equal,
        }
    }
}

/// One constraint, `lower ≤ form ≤ upper`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Row {
    /// The row as stated is `body relation rhs`; `body` has no constant.
    pub(crate) body: Polynomial,
    pub(crate) relation: Relation,
    pub(crate) rhs: Number,
    /// The only player it binds, or `None` for a shared row.
    pub(crate) stated_by: Option<PlayerId>,
    /// A positive multiple of `body`.
    pub(crate) form: Quadratic,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// All of `form`'s variables, coefficients and finite sides are integers and its sums are exact in floats,
    /// so a profile that breaks the row does so by at least 1. An equality that no integers meet has `lower > upper`.
    pub(crate) whole: bool,
    /// Whether every variable that it depends on is an integer or fixed, and it is no filter with a tolerance.
    pub(crate) is_discrete: bool,
    /// The largest violation with which it can hold.
    pub(crate) tolerance: f64,
    /// For a discrete row that is not whole, a bound on the error that its terms' values bring into the activity.
    pub(super) term_error: f64,
}

impl Row {
    /// The row `difference relation 0`, for a normalized `difference`.
    pub(super) fn new(
        mut difference: Polynomial,
        relation: Relation,
        stated_by: Option<PlayerId>,
        quantities: Quantities<'_>,
    ) -> Row {
        let rhs = -&std::mem::take(&mut difference.constant);
        let (body, mut sides) = (difference, (rhs.float(), rhs.float()));
        let mut form = body.floats();
        let step = super::step_of(&body, &form, quantities.ranges);
        if let Some(factor) = step.as_ref().and_then(Number::reciprocal) {
            if factor != Number::ONE {
                form = body.scaled(&factor).floats();
            }
            let (above, below) = integer_side(&(&rhs * &factor), &factor);
            sides = (above.float(), below.float());
        }
        let (whole, is_filter) = (step.is_some(), stated_by == Some(PlayerId::NOBODY));
        let is_discrete = whole || (!is_filter && form.variables().all(|id| quantities.is_discrete(id)));
        let (mut tolerance, mut term_error) = (tolerance::for_coefficients(quantities.unit(&form)), 0.0);
        if is_discrete && !whole {
            let noise = if form.variables().any(|id| quantities.term(id).is_some()) {
                term_error = quantities.error(&form);
                term_error
            } else {
                tolerance::rounding(quantities.size_when_tight(&form, rhs.float()))
            };
            tolerance = tolerance.min(noise);
        }
        let (lower, upper) = relation.range(sides);
        Row { body, relation, rhs, stated_by, form, lower, upper, whole, is_discrete, tolerance, term_error }
    }

    /// Whether it binds a player, unlike a filter or a row that orders symmetric profiles.
    pub(crate) fn binds_someone(&self) -> bool {
        self.stated_by != Some(PlayerId::NOBODY)
    }

    /// The activities that a search must take to be feasible. For a discrete row they include its tolerance.
    pub(crate) fn sides(&self) -> Interval {
        let noise = if self.is_discrete && !self.whole { self.tolerance } else { 0.0 };
        (self.lower - noise, self.upper + noise)
    }

    /// For a filter, the row that the search follows. A filter binds no one, so it alone is widened by its tolerance.
    pub(super) fn widened(&self) -> Row {
        if self.whole {
            return self.clone();
        }
        let room = tolerance::FILTER_SHARE * self.tolerance;
        Row { lower: self.lower - room, upper: self.upper + room, ..self.clone() }
    }

    /// How far the profile is outside the row by floats, in the units of `form`; not positive inside.
    #[cfg(test)]
    pub(crate) fn violation(&self, profile: &[f64]) -> f64 {
        let activity = self.form.value(profile);
        (self.lower - activity).max(activity - self.upper)
    }

    /// What `Game::holds` says at this value of `form`, summed from terms of this size; `None` if floats cannot tell.
    pub(crate) fn admits(&self, activity: f64, size: f64) -> Option<bool> {
        let excess = (self.lower - activity).max(activity - self.upper) - self.tolerance;
        (self.whole || excess.abs() > self.float_error(size)).then_some(excess <= 0.0)
    }

    /// Floats can tell whether the row holds if an activity, summed from monomials of this size, is farther than this
    /// from the edge of the tolerance.
    pub(crate) fn float_error(&self, size: f64) -> f64 {
        tolerance::rounding(size) + 2.0 * self.term_error
    }

    /// Whether a side is a reachable value with noise depends on its size, so the row as stated decides for all that
    /// are made from it.
    pub(super) fn settled_rhs(&self) -> Number {
        let side = if self.relation == Relation::AtLeast { self.lower } else { self.upper };
        let is_settled = self.whole && self.lower <= self.upper && self.form.variables().next().is_some();
        if is_settled { &Number::printed(side) * &self.body.step() } else { self.rhs.clone() }
    }
}

impl Game {
    /// Whether the row holds at these values of all quantities. Where floats cannot tell, rational arithmetic decides.
    pub(crate) fn holds(&self, row: &Row, values: &[f64]) -> bool {
        let activity = row.form.value(values);
        let size = if row.whole { 0.0 } else { row.form.magnitude(|id| values[id.index()].abs()) };
        row.admits(activity, size).unwrap_or_else(|| {
            // The noise of a term varies far more over its range than that of a sum, so it is taken at the point.
            let noise = if row.term_error > 0.0 { self.scales().error_at(&row.form, values) } else { f64::INFINITY };
            if noise <= row.tolerance {
                (row.lower - activity).max(activity - row.upper) <= noise
            } else {
                self.exact_violation(row, values) <= row.tolerance
            }
        })
    }

    /// The filter that the player gains nothing by this strategy, which every equilibrium meets. `None` if rivals can block
    /// the strategy, or are under a term with the player.
    pub(crate) fn no_gain_by(&self, id: PlayerId, strategy: &[f64]) -> Option<Row> {
        let (player, mut profile) = (self.player(id), vec![0.0; self.variables().len()]);
        let in_rows = player.rows.iter().flat_map(|&row| self.row(row).form.variables());
        in_rows.chain(player.terms.iter().copied()).all(|it| self.owners(it) == [id]).then_some(())?;
        self.play(id, strategy, &mut profile);
        let (values, mut gain) = (self.extended(&profile), self.exact_own_cost(id));
        let own = player.variables.iter().chain(&player.terms);
        let played: FxHashMap<VarId, Polynomial> =
            own.map(|&it| (it, Number::printed(values[it.index()]).into())).collect();
        gain.add_scaled(&gain.substituted(|it| played.get(&it)), &Number::from(-1));
        gain.normalize();
        Some(Row::new(gain, Relation::AtMost, Some(PlayerId::NOBODY), self.scales()))
    }

    /// How far the profile is outside the row as stated, with no error but in the last digit.
    pub(crate) fn exact_violation(&self, row: &Row, profile: &[f64]) -> f64 {
        let has_terms = self.has_term_in(&row.form);
        let activity = if has_terms { self.exact_value(&row.body, profile) } else { row.body.value_at(profile) };
        let above = (&activity - &row.rhs).float();
        match row.relation {
            Relation::AtMost => above,
            Relation::AtLeast => -above,
            Relation::Equal => above.abs(),
        }
    }
}

/// The integers next above and below a side that was scaled by this factor. One that only noise in the last digits
/// parts from it is both: `x ≤ 2.9999999999999996` holds at 3.
pub(super) fn integer_side(side: &Number, factor: &Number) -> (Number, Number) {
    let nearest = (side + &Number::half()).floor();
    let noise = (tolerance::LAST_DIGITS * nearest.float().abs().max(1.0)).min(tolerance::ABSOLUTE * factor.float());
    if (side - &nearest).float().abs() <= noise { (nearest.clone(), nearest) } else { (side.ceil(), side.floor()) }
}
