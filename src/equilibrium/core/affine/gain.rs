//! A linear bound on what an affine deviation gains.
//!
//! A term is replaced by a line, before the deviation and after it. Where no line is good enough for all the values that its
//! argument has in the box, one holds for a part of them, and leaving that part is one more way to be blocked.

use super::AffineDeviation;
use crate::engine::{Column, Disjunct, Form};
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::TIGHT;
use crate::game::{Line, Number, Term, VarId};

/// The lines together may give away this share of the gain at the point.
const LOST_SHARE: f64 = 0.5;
/// The part of an argument's range is halved at most this often.
const MOST_HALVINGS: i32 = 24;

/// A form, with its value at the point and its range in the box.
struct Ranged {
    form: Form,
    here: f64,
    range: Interval,
}

/// A part of the gain: a multiple of a term's function of the argument.
struct Summand<'a> {
    weight: f64,
    term: &'a Term,
    argument: Ranged,
}

impl AffineDeviation<'_> {
    /// A form that is at most the gain, in the box and off the sides that are added. `None` if some term has no good line.
    pub(super) fn least_gain(&self, point: &[f64], sides: &mut Vec<Disjunct>) -> Option<Form> {
        let (mut gain, summands) = (self.least_polynomial_gain(point), self.summands(point));
        let values = summands.iter().map(|it| it.weight * it.term.value_at(it.argument.here));
        let allowed = LOST_SHARE * (gain.value(point) + values.sum::<f64>()) / summands.len() as f64;
        for summand in summands {
            let (Line { slope, offset }, part) = summand.line(allowed)?;
            gain.add_scaled(&summand.argument.form, summand.weight.abs() * slope);
            gain.add_constant(summand.weight.abs() * offset);
            let ends = [(1.0, part.0, summand.argument.range.0), (-1.0, part.1, summand.argument.range.1)];
            for (way, end, _) in ends.into_iter().filter(|(_, end, whole)| end != whole) {
                let mut room = summand.argument.form.scaled(way);
                room.add_constant(-way * end);
                sides.push(self.blocked(room));
            }
        }
        Some(gain)
    }

    /// A form that is at most the gain outside the terms. The cost changes by each step times the cost's slope halfway.
    fn least_polynomial_gain(&self, point: &[f64]) -> Form {
        let own = &self.space.game.player(self.player).variables;
        let (place, mut slopes) =
            (|variable: VarId| own.binary_search(&variable).ok(), vec![Form::default(); own.len()]);
        for &(variable, weight) in &self.cost.linear {
            place(variable).into_iter().for_each(|place| slopes[place].add_constant(weight));
        }
        for (variable, other, weight) in
            self.cost.products.iter().flat_map(|&(a, b, weight)| [(a, b, weight), (b, a, weight)])
        {
            if let Some(place) = place(variable) {
                slopes[place].add(other.index() as Column, weight / 2.0);
                slopes[place].add_scaled(&self.value(other), weight / 2.0);
            }
        }
        let mut gain = Form::default();
        for ((variable, value), slope) in own.iter().zip(&self.values).zip(slopes) {
            let mut saving = value.scaled(-1.0);
            saving.add(variable.index() as Column, 1.0);
            gain.add_scaled(&below_product(&self.ranged(saving, point), &self.ranged(slope, point)), 1.0);
        }
        gain
    }

    /// Each term that the deviation changes counts for the gain as it is now, and against it as it will be.
    fn summands(&self, point: &[f64]) -> Vec<Summand<'_>> {
        let mut summands = Vec::new();
        for (term, weight) in
            self.cost.linear.iter().filter_map(|&(id, weight)| Some((self.space.game.term(id)?, weight)))
        {
            let (before, after) = (self.space.lift(&term.form), self.activity(&term.form));
            let mut change = after.clone();
            change.add_scaled(&before, -1.0);
            change.merge(self.bounds);
            if !change.terms.is_empty() || change.constant != 0.0 {
                summands.extend([(weight, before), (-weight, after)].map(|(weight, form)| {
                    let argument = self.ranged(form, point);
                    Summand { weight, term, argument: Ranged { range: term.confined(argument.range), ..argument } }
                }));
            }
        }
        summands
    }

    fn ranged(&self, form: Form, point: &[f64]) -> Ranged {
        let mut merged = form.clone();
        let error = merged.merge(self.bounds);
        let range = (merged.least(self.bounds).0 - error, error - merged.scaled(-1.0).least(self.bounds).0);
        Ranged { here: form.value(point), form, range }
    }
}

impl Summand<'_> {
    /// A line below the function times the weight's sign, with the widest part of the argument's range on which it is that and loses no more than
    /// is allowed at the point. An exact line is preferred: that of the whole range, or of the piece between two corners.
    fn line(&self, allowed: f64) -> Option<(Line, Interval)> {
        let (&Ranged { here, range, .. }, function) = (&self.argument, &self.term.function);
        let corners = || function.corners().map(Number::float);
        let piece = (
            corners().filter(|&corner| corner < here - TIGHT).fold(range.0, f64::max),
            corners().filter(|&corner| corner > here + TIGHT).fold(range.1, f64::min),
        );
        let radii = (0..=MOST_HALVINGS).map(|halvings| (range.1 - range.0) * 0.5_f64.powi(halvings));
        let around = radii.map(|radius| (((here - radius).max(range.0), (here + radius).min(range.1)), allowed));
        let candidates = [range, piece].map(|part| (part, TIGHT.min(allowed))).into_iter().chain(around);
        candidates.filter(|(part, _)| part.0 <= part.1).find_map(|(part, allowed)| {
            let (sign, size) = (self.weight.signum(), self.weight.abs());
            let line = function.underestimator(sign, part, here, false);
            let miss = sign * self.term.value_at(here) - (line.slope * here + line.offset);
            (size * miss <= allowed).then_some((line, part))
        })
    }
}

/// The product's tangent at the point, lowered by the most that the product falls below it in the box.
fn below_product(first: &Ranged, second: &Ranged) -> Form {
    let change = |it: &Ranged| (it.range.0 - it.here, it.range.1 - it.here);
    let mut tangent = Form::constant(-first.here * second.here);
    tangent.add_scaled(&first.form, second.here);
    tangent.add_scaled(&second.form, first.here);
    tangent.add_constant(interval::times(change(first), change(second)).0);
    tangent
}
