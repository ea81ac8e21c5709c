//! Where outer approximation puts the tangents of a program's convex parts: its squares and its convex functions.

use super::lifting::{Lift, Lifting};
use crate::game::tolerance;
use crate::response::function_row::FunctionRow;
use crate::response::program::{Constraint, Program, Range, clamp};

/// Each part starts a call with this many tangents spread over its likely values, and keeps this many from before.
const SPREAD: usize = 6;
const KEPT: usize = 8;
/// A part with no switch gets tangents on both sides of its relaxed value. The farthest are an eighth of its range
/// away, and the distance halves this many times.
const HALVINGS: i32 = 6;

/// A convex function of one argument.
#[derive(Clone, Copy)]
pub(super) enum Convex<'a> {
    Square(&'a Lift),
    /// `sign` times the function is convex on the range.
    Function {
        row: &'a FunctionRow,
        sign: f64,
        range: Range,
    },
}

impl<'a> Convex<'a> {
    pub(super) fn all(program: &'a Program, lifting: &'a Lifting) -> impl Iterator<Item = Convex<'a>> {
        let function = |row: &'a FunctionRow| {
            Some(Convex::Function { row, sign: row.convex_sign(program)?, range: program.widest[row.argument] })
        };
        let squares = lifting.lifts.iter().filter(|lift| lift.takes_tangents()).map(Convex::Square);
        squares.chain(program.functions.iter().filter_map(function))
    }

    pub(super) fn is_integral(self) -> bool {
        match self {
            Convex::Square(lift) => lift.is_integer,
            Convex::Function { row, .. } => row.is_integral,
        }
    }

    pub(super) fn argument(self, point: &[f64]) -> f64 {
        match self {
            Convex::Square(lift) => lift.factor(point),
            Convex::Function { row, .. } => point[row.argument],
        }
    }

    fn range(self, bounds: &[Range]) -> Range {
        match self {
            Convex::Square(lift) => lift.factor_range(bounds),
            Convex::Function { row, .. } => bounds[row.argument],
        }
    }

    pub(super) fn tangent(self, at: f64) -> Constraint {
        match self {
            Convex::Square(lift) => lift.tangent(at),
            Convex::Function { row, sign, range } => row.estimator(sign, range, at),
        }
    }

    /// The part of the range to which the cost draws the argument. Where it draws it nowhere, the rows may push it as
    /// far as `reach`.
    fn likely_range(self, program: &Program, range: Range, reach: f64) -> Range {
        let Convex::Square(lift) = self else { return range };
        let vertex = match lift.form[..] {
            [(j, _)] if lift.cost > 0.0 => clamp(-program.costs[j as usize] / (2.0 * lift.cost), range),
            _ => clamp(0.0, range),
        };
        let (from, to) = if vertex == clamp(0.0, range) { (-reach, reach) } else { (0.0, vertex) };
        (clamp(from, range), clamp(to, range))
    }
}

/// For each convex part, the arguments at which earlier rounds have put tangents, the latest last.
pub(super) struct Tangents {
    places: Vec<Vec<f64>>,
}

impl Tangents {
    pub(super) fn new(program: &Program, lifting: &Lifting) -> Tangents {
        Tangents { places: Convex::all(program, lifting).map(|_| Vec::new()).collect() }
    }

    pub(super) fn forget_old(&mut self) {
        self.places.iter_mut().for_each(|places| drop(places.drain(..places.len().saturating_sub(KEPT))));
    }

    /// Notes tangents at the point, and returns whether any is new.
    pub(super) fn touch(&mut self, program: &Program, lifting: &Lifting, point: &[f64]) -> bool {
        let mut has_new = false;
        for (part, places) in Convex::all(program, lifting).zip(&mut self.places) {
            let value = part.argument(point);
            for place in [value, value - 1.0].into_iter().take(1 + usize::from(part.is_integral())) {
                let known = places.iter().position(|known| (known - place).abs() <= tolerance::rounding(place.abs()));
                has_new |= known.map(|known| places.remove(known)).is_none();
                places.push(place);
            }
        }
        has_new
    }

    /// The tangents that have been noted, some over each part's likely values, and some around the relaxation's
    /// point unless that is empty.
    pub(super) fn rows(
        &self,
        program: &Program,
        lifting: &Lifting,
        bounds: &[Range],
        relaxed: &[f64],
    ) -> Vec<Constraint> {
        let reach = 2.0 * self.places.iter().flatten().fold(0.0, |reach: f64, place| reach.max(place.abs()));
        let mut rows = Vec::new();
        for (part, noted) in Convex::all(program, lifting).zip(&self.places) {
            let range = part.range(bounds);
            let (from, to) = part.likely_range(program, range, reach);
            let mut places: Vec<f64> =
                (0..=SPREAD).map(|step| from + (to - from) * step as f64 / SPREAD as f64).collect();
            if !relaxed.is_empty() && !matches!(part, Convex::Square(lift) if lift.has_switch()) {
                let centre = part.argument(relaxed);
                let distances = (3..=3 + HALVINGS).map(|halvings| (range.1 - range.0) / 2_f64.powi(halvings));
                places.extend(distances.flat_map(|it| [centre - it, centre + it]).map(|place| clamp(place, range)));
            }
            places.iter_mut().filter(|_| part.is_integral()).for_each(|place| *place = place.floor());
            places.extend(noted);
            places.sort_by(f64::total_cmp);
            places.dedup();
            // A tangent with no slope says no more than the bounds do.
            rows.extend(places.into_iter().map(|place| part.tangent(place)).filter(|row| row.terms[0].1 != 0.0));
        }
        rows
    }
}
