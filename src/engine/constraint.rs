//! Linear rows over columns, and the affine forms that they are built from.

use serde::{Deserialize, Serialize};

use super::{Column, Origin, mix};
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::{SMALLEST_SHARE, VIOLATION};
use crate::game::{Quadratic, VarId, tolerance};
use crate::lp::RowView;

/// `lower ≤ Σ value·column ≤ upper`, with sorted columns.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Constraint {
    /// A hash of the terms and sides.
    pub(crate) id: u64,
    pub(crate) terms: Vec<(Column, f64)>,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// For a proof: the upper side is this origin's polynomial times the scale.
    #[serde(skip)]
    pub(crate) origin: Origin,
    #[serde(skip)]
    pub(crate) scale: f64,
}

impl PartialEq for Constraint {
    fn eq(&self, other: &Constraint) -> bool {
        self.id == other.id && self.terms == other.terms && (self.lower, self.upper) == (other.lower, other.upper)
    }
}

impl Constraint {
    /// Scales the row by a power of two, which is exact, so that its largest coefficient is about 1.
    pub(crate) fn new(mut terms: Vec<(u32, f64)>, (lower, upper): Interval) -> Constraint {
        let largest = largest(&terms);
        let scale = if largest > 0.0 { 2.0_f64.powi(-largest.log2().floor() as i32) } else { 1.0 };
        terms.iter_mut().for_each(|term| term.1 *= scale);
        let (lower, upper) = (lower * scale, upper * scale);
        let sides = mix(mix(0, lower.to_bits()), upper.to_bits());
        let id = terms.iter().fold(sides, |hash, &(column, value)| mix(hash ^ u64::from(column), value.to_bits()));
        Constraint { id, terms, lower, upper, origin: Origin::Unknown, scale }
    }

    pub(crate) fn of_origin(self, origin: Origin) -> Constraint {
        Constraint { origin, ..self }
    }

    pub(crate) fn view(&self) -> RowView<'_> {
        RowView { terms: &self.terms, lower: self.lower, upper: self.upper }
    }

    /// Not positive where the row holds.
    pub(crate) fn violation(&self, point: &[f64]) -> f64 {
        let activity = activity(&self.terms, point);
        (self.lower - activity).max(activity - self.upper)
    }

    pub(crate) fn cuts_off(&self, point: &[f64]) -> bool {
        self.violation(point) > VIOLATION
    }

    /// Whether no point of the box meets the row.
    pub(crate) fn is_impossible(&self, bounds: &[Interval]) -> bool {
        let ((least, most), error) = span(&self.terms, bounds);
        least - error > self.upper || most + error < self.lower
    }

    /// Whether every point of the box meets the row, rounding aside.
    pub(crate) fn is_certain(&self, bounds: &[Interval]) -> bool {
        let ((least, most), _) = span(&self.terms, bounds);
        self.lower <= least && most <= self.upper
    }
}

pub(crate) fn activity(terms: &[(u32, f64)], point: &[f64]) -> f64 {
    terms.iter().map(|&(column, value)| value * point[column as usize]).sum()
}

pub(crate) fn largest(terms: &[(u32, f64)]) -> f64 {
    terms.iter().fold(0.0, |largest, term| largest.max(term.1.abs()))
}

/// The least and the most that the terms add up to in the box, and a bound on the rounding error of either.
pub(crate) fn span(terms: &[(u32, f64)], bounds: &[Interval]) -> (Interval, f64) {
    let (mut least, mut most, mut size) = (0.0, 0.0, 0.0);
    for &(column, value) in terms {
        let term = interval::scaled(value, bounds[column as usize]);
        (least, most, size) = (least + term.0, most + term.1, size + interval::reach(term));
    }
    ((least, most), tolerance::rounding(size))
}

/// `constant + Σ value·column`, with repeated columns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    pub(crate) terms: Vec<(u32, f64)>,
    pub(crate) constant: f64,
    /// The sum of the absolute values that went into `constant`.
    constant_size: f64,
}

impl Form {
    /// The polynomial with some variables replaced by values, and the products that are left by their columns.
    pub(crate) fn of(
        polynomial: &Quadratic,
        value_of: impl Fn(VarId) -> Option<f64>,
        column_of: impl Fn(VarId, VarId) -> Column,
    ) -> Form {
        let mut form = Form::default();
        form.add_constant(polynomial.constant);
        for &(variable, value) in &polynomial.linear {
            match value_of(variable) {
                Some(fixed) => form.add_constant(value * fixed),
                None => form.add(variable.index() as Column, value),
            }
        }
        for &(a, b, value) in &polynomial.products {
            match (value_of(a), value_of(b)) {
                (Some(first), Some(second)) => form.add_constant(value * first * second),
                (Some(first), None) => form.add(b.index() as Column, value * first),
                (None, Some(second)) => form.add(a.index() as Column, value * second),
                (None, None) => form.add(column_of(a, b), value),
            }
        }
        form
    }

    pub(crate) fn constant(value: f64) -> Form {
        Form { terms: Vec::new(), constant: value, constant_size: value.abs() }
    }

    pub(crate) fn term(column: Column, value: f64) -> Form {
        Form { terms: vec![(column, value)], ..Form::default() }
    }

    pub(crate) fn add(&mut self, column: u32, value: f64) {
        if value != 0.0 {
            self.terms.push((column, value));
        }
    }

    pub(crate) fn add_constant(&mut self, value: f64) {
        self.constant += value;
        self.constant_size += value.abs();
    }

    pub(crate) fn add_scaled(&mut self, other: &Form, factor: f64) {
        other.terms.iter().for_each(|&(column, value)| self.add(column, factor * value));
        self.constant += factor * other.constant;
        self.constant_size += factor.abs() * other.constant_size;
    }

    pub(crate) fn scaled(&self, factor: f64) -> Form {
        let mut result = Form::default();
        result.add_scaled(self, factor);
        result
    }

    pub(crate) fn value(&self, point: &[f64]) -> f64 {
        self.constant + activity(&self.terms, point)
    }

    /// The least value in the box, and the sum of the absolute values of the terms that make it up.
    pub(crate) fn least(&self, bounds: &[Interval]) -> (f64, f64) {
        let terms = self.terms.iter().map(|&(column, value)| interval::scaled(value, bounds[column as usize]).0);
        terms.fold((self.constant, self.constant_size), |(least, size), term| (least + term, size + term.abs()))
    }

    /// Sorts and merges the terms, and returns a bound on the form's rounding error in the box.
    pub(crate) fn merge(&mut self, bounds: &[Interval]) -> f64 {
        let error = span(&self.terms, bounds).1 + tolerance::rounding(self.constant_size);
        self.terms.sort_unstable_by_key(|term| term.0);
        self.terms.dedup_by(|term, kept| {
            if term.0 == kept.0 {
                kept.1 += term.1;
            }
            term.0 == kept.0
        });
        self.terms.retain(|term| term.1 != 0.0);
        error
    }

    /// The row `form ≤ limit`, loosened so that rounding cuts off no point of the box that meets it.
    pub(crate) fn at_most(self, limit: f64, bounds: &[Interval]) -> Constraint {
        self.at_most_with_slack(limit, None, bounds)
    }

    /// As `at_most`, with a column added to the limit. Its coefficient is exact, so its range adds no rounding.
    pub(crate) fn at_most_with_slack(mut self, limit: f64, slack: Option<Column>, bounds: &[Interval]) -> Constraint {
        let mut upper = limit - self.constant + self.merge(bounds);
        if let Some(column) = slack {
            self.add(column, -1.0);
            self.merge(bounds);
        }
        let negligible = SMALLEST_SHARE * largest(&self.terms);
        self.terms.retain(|&(column, value)| {
            if value.abs() < negligible {
                upper -= interval::scaled(value, bounds[column as usize]).0;
            }
            value.abs() >= negligible
        });
        Constraint::new(self.terms, (f64::NEG_INFINITY, upper))
    }

    /// The row `form ≤ limit` as it stands, for a form whose sums are exact.
    pub(crate) fn exactly_at_most(mut self, limit: f64, bounds: &[Interval]) -> Constraint {
        self.merge(bounds);
        Constraint::new(self.terms, (f64::NEG_INFINITY, limit - self.constant))
    }
}
