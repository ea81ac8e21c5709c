//! Constraints: exact as stated, and in the float form that decides feasibility everywhere.

use serde::{Deserialize, Serialize};

use super::{Number, PlayerId, Polynomial, Quadratic, Variable, tolerance};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

impl Relation {
    /// The relation with its two sides exchanged.
    pub(crate) fn mirrored(self) -> Relation {
        match self {
            Relation::AtMost => Relation::AtLeast,
            Relation::AtLeast => Relation::AtMost,
            Relation::Equal => Relation::Equal,
        }
    }
}

/// One constraint. The search, the oracles and the verifier all use `lower ≤ form ≤ upper`, within `tolerance`.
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
    pub(crate) tolerance: f64,
}

impl Row {
    /// The row `difference relation 0`, for a normalized `difference`.
    pub(super) fn new(
        mut difference: Polynomial,
        relation: Relation,
        stated_by: Option<PlayerId>,
        variables: &[Variable],
    ) -> Row {
        let rhs = -&std::mem::take(&mut difference.constant);
        let (body, mut sides) = (difference, (rhs.float(), rhs.float()));
        let mut form = body.floats();
        let step = super::step_of(&body, &form, variables);
        if let Some(factor) = step.as_ref().and_then(Number::reciprocal) {
            if factor != Number::ONE {
                form = body.scaled(&factor).floats();
            }
            let (above, below) = integer_side(&(&rhs * &factor), &factor);
            sides = (above.float(), below.float());
        }
        Row {
            lower: if relation == Relation::AtMost { f64::NEG_INFINITY } else { sides.0 },
            upper: if relation == Relation::AtLeast { f64::INFINITY } else { sides.1 },
            whole: step.is_some(),
            tolerance: tolerance::for_coefficients(form.largest_coefficient()),
            body,
            relation,
            rhs,
            stated_by,
            form,
        }
    }

    /// How far the profile is outside the row by floats, in the units of `form`; not positive inside.
    #[cfg(test)]
    pub(crate) fn violation(&self, profile: &[f64]) -> f64 {
        let activity = self.form.value(profile);
        (self.lower - activity).max(activity - self.upper)
    }

    /// Whether the row holds within its tolerance. Where floats cannot tell, rational arithmetic decides.
    pub(crate) fn holds(&self, profile: &[f64]) -> bool {
        let size = if self.whole { 0.0 } else { self.form.magnitude(|variable| profile[variable.index()].abs()) };
        self.admits(self.form.value(profile), size).unwrap_or_else(|| self.exact_violation(profile) <= self.tolerance)
    }

    /// Whether the row holds at this value of `form`, summed from terms of this size; `None` if floats cannot tell.
    pub(crate) fn admits(&self, activity: f64, size: f64) -> Option<bool> {
        let excess = (self.lower - activity).max(activity - self.upper) - self.tolerance;
        (self.whole || excess.abs() > tolerance::rounding(size)).then_some(excess <= 0.0)
    }

    /// How far the profile is outside the row as stated, with no error but in the last digit.
    pub(crate) fn exact_violation(&self, profile: &[f64]) -> f64 {
        let above = (&self.body.value_at(profile) - &self.rhs).float();
        match self.relation {
            Relation::AtMost => above,
            Relation::AtLeast => -above,
            Relation::Equal => above.abs(),
        }
    }

    /// Whether a side is a reachable value with noise depends on its size, so the row as stated decides for all that
    /// are made from it.
    pub(super) fn settled_rhs(&self) -> Number {
        let side = if self.relation == Relation::AtLeast { self.lower } else { self.upper };
        let is_settled = self.whole && self.lower <= self.upper && self.form.variables().next().is_some();
        if is_settled { &Number::printed(side) * &self.body.step() } else { self.rhs.clone() }
    }

    /// The same row in variables that count from the origin.
    pub(super) fn shifted(&self, origin: &[Number], variables: &[Variable]) -> Row {
        if self.body.variables().all(|variable| origin[variable.index()].is_zero()) {
            return self.clone();
        }
        let difference = Polynomial { constant: -&self.settled_rhs(), ..self.body.clone() }.shifted(origin);
        let row = Row::new(difference, self.relation, self.stated_by, variables);
        Row { tolerance: if row.whole { row.tolerance } else { row.tolerance.min(self.tolerance) }, ..row }
    }
}

/// The integers next above and below a side that was scaled by this factor. One that only noise in the last digits
/// parts from it is both: `x ≤ 2.9999999999999996` holds at 3.
pub(super) fn integer_side(side: &Number, factor: &Number) -> (Number, Number) {
    let nearest = (side + &Number::half()).floor();
    let noise = (tolerance::LAST_DIGITS * nearest.float().abs().max(1.0)).min(tolerance::ABSOLUTE * factor.float());
    if (side - &nearest).float().abs() <= noise { (nearest.clone(), nearest) } else { (side.ceil(), side.floor()) }
}
