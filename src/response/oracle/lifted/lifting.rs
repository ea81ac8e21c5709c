//! The columns that stand for a program's terms of degree two, and the rows that hold each near its term.
//!
//! A square lies above its tangents, and between neighbouring integers above their secant. If a switch that is off
//! forces the variable to zero, the constant of either may be multiplied by the switch (the perspective cut of
//! Frangioni and Gentile). A product lies within the McCormick rows of its box, which are exact where a factor is on a
//! bound. Only a side that the cost or a row tempts the column towards is held.

use rustc_hash::FxHashMap;

use crate::game::{Halt, Trouble};
use crate::model::{Curvature, WeightedSquare};
use crate::response::program::{Constraint, Program, Range, clamp, product_range, scaled_range};

/// A switch below this is off, as far as placing a tangent goes.
const LEAST_SWITCH: f64 = 1e-4;

/// The factors' bounds within which a row holds.
pub(super) type Scope = Vec<(u32, Range)>;

pub(super) struct Lift {
    pub(super) column: u32,
    /// The first factor. It is one variable unless the lift is a square that is held from below alone.
    pub(super) form: Vec<(u32, f64)>,
    /// The second factor, or `None` for the square of the first.
    pub(super) other: Option<u32>,
    pub(super) cost: f64,
    /// Whether anything gains by a value below the true one, and above it.
    tempted: [bool; 2],
    /// A binary variable, and the value of it that forces the first factor to zero.
    switch: Option<(u32, f64)>,
    /// Whether the first factor is an integer.
    pub(super) is_integer: bool,
    /// Whether a factor has two values only, so that the rows of the widest box are exact at every integral point.
    pub(super) has_binary_factor: bool,
}

pub(super) struct Lifting {
    pub(super) lifts: Vec<Lift>,
    /// The place in `lifts` of each product of two variables.
    places: FxHashMap<(u32, u32), usize>,
    first_column: usize,
}

/// Two factors and a coefficient.
type Product = (u32, u32, f64);

/// The cost's terms of degree two: those with no binary factor as squares if they are convex, and the rest as they are.
fn squares_and_products(
    program: &Program,
    is_binary: impl Fn(u32) -> bool,
    halt: &Halt,
) -> Result<(Vec<WeightedSquare>, Vec<Product>), Trouble> {
    let (mut loose, wide): (Vec<_>, Vec<_>) =
        program.products.iter().partition(|&&(i, j, _)| is_binary(i) || is_binary(j));
    let curvature =
        Curvature { diagonal: program.squares.iter().map(|square| square.max(0.0)).collect(), products: wide };
    let squares = curvature.squares(halt)?;
    let is_left = |&(_, square): &(u32, &f64)| *square < 0.0 || (*square > 0.0 && squares.is_none());
    loose.extend((0..).zip(&program.squares).filter(is_left).map(|(j, &square)| (j, j, square)));
    loose.extend(curvature.products.iter().filter(|_| squares.is_none()));
    Ok((squares.unwrap_or_default(), loose))
}

impl Lifting {
    /// `widest` holds the program's bounds in every call.
    pub(super) fn new(program: &Program, widest: &[Range], halt: &Halt) -> Result<Lifting, Trouble> {
        let mut lifting = Lifting { lifts: Vec::new(), places: FxHashMap::default(), first_column: program.size() };
        let is_binary = |j: u32| program.integer[j as usize] && widest[j as usize].1 - widest[j as usize].0 <= 1.0;
        let (squares, mut loose) = squares_and_products(program, is_binary, halt)?;
        for (weight, form) in squares {
            match form[..] {
                [(j, _)] => loose.push((j, j, weight)),
                _ => lifting.add(form, None).add_cost(weight),
            }
        }
        loose.into_iter().for_each(|(i, j, value)| lifting.product(i, j).add_cost(value));
        for row in &program.rows {
            for &(i, j, value) in &row.products {
                let tempted = &mut lifting.product(i, j).tempted;
                tempted[usize::from(value < 0.0)] |= row.upper.is_finite();
                tempted[usize::from(value > 0.0)] |= row.lower.is_finite();
            }
        }
        let switches = switches(program, widest);
        for lift in &mut lifting.lifts {
            lift.is_integer = lift.form.iter().all(|&(j, value)| program.integer[j as usize] && value.fract() == 0.0);
            if let [(j, _)] = lift.form[..] {
                lift.switch = switches[j as usize].filter(|_| lift.other.is_none());
                lift.has_binary_factor = is_binary(j) || lift.other.is_some_and(is_binary);
            }
        }
        Ok(lifting)
    }

    fn add(&mut self, form: Vec<(u32, f64)>, other: Option<u32>) -> &mut Lift {
        let (place, tempted) = (self.lifts.len(), [false; 2]);
        let column = (self.first_column + place) as u32;
        self.lifts.push(Lift {
            column,
            form,
            other,
            cost: 0.0,
            tempted,
            switch: None,
            is_integer: false,
            has_binary_factor: false,
        });
        &mut self.lifts[place]
    }

    fn product(&mut self, i: u32, j: u32) -> &mut Lift {
        match *self.places.entry((i, j)).or_insert(self.lifts.len()) {
            known if known < self.lifts.len() => &mut self.lifts[known],
            _ => self.add(vec![(i, 1.0)], (i != j).then_some(j)),
        }
    }

    /// The strategy, followed by the true value of each lift.
    pub(super) fn lifted(&self, strategy: &[f64]) -> Vec<f64> {
        let value =
            |lift: &Lift| lift.factor(strategy) * lift.other.map_or(lift.factor(strategy), |it| strategy[it as usize]);
        strategy.iter().copied().chain(self.lifts.iter().map(value)).collect()
    }

    /// The row with columns in place of its products.
    pub(super) fn linear(&self, row: &Constraint) -> Constraint {
        let lifted = row.products.iter().map(|&(i, j, value)| (self.lifts[self.places[&(i, j)]].column, value));
        Constraint { terms: row.terms.iter().copied().chain(lifted).collect(), products: Vec::new(), ..*row }
    }

    /// Whether enough tangents make the relaxation exact at every integral point, with no branching.
    pub(super) fn is_exact(&self) -> bool {
        self.lifts.iter().all(|lift| lift.has_binary_factor || lift.is_convex())
    }
}

/// For each variable, a binary one and the value of it at which a private row and a bound leave only zero.
fn switches(program: &Program, widest: &[Range]) -> Vec<Option<(u32, f64)>> {
    let mut switches = vec![None; program.size()];
    for row in program.rows.iter().filter(|row| !row.couples && row.products.is_empty()) {
        let [first, second] = row.terms[..] else { continue };
        for ((j, factor), (switch, weight)) in [(first, second), (second, first)] {
            let (lower, upper) = widest[j as usize];
            let forces_zero = |value: &f64| {
                let implied = scaled_range(1.0 / factor, (row.lower - weight * value, row.upper - weight * value));
                (implied.0.max(lower), implied.1.min(upper)) == (0.0, 0.0)
            };
            if program.integer[switch as usize] && widest[switch as usize] == (0.0, 1.0) {
                switches[j as usize] =
                    switches[j as usize].or([0.0, 1.0].into_iter().find(forces_zero).map(|off| (switch, off)));
            }
        }
    }
    switches
}

impl Lift {
    fn add_cost(&mut self, value: f64) {
        self.cost += value;
        self.tempted[usize::from(value < 0.0)] = true;
    }

    /// Whether it is a square that is held from below alone.
    pub(super) fn is_convex(&self) -> bool {
        self.other.is_none() && !self.tempted[1]
    }

    pub(super) fn takes_tangents(&self) -> bool {
        self.other.is_none() && self.tempted[0]
    }

    pub(super) fn has_switch(&self) -> bool {
        self.switch.is_some()
    }

    /// The first factor's value.
    pub(super) fn factor(&self, point: &[f64]) -> f64 {
        self.form.iter().map(|&(j, value)| value * point[j as usize]).sum()
    }

    pub(super) fn factor_range(&self, bounds: &[Range]) -> Range {
        let terms = self.form.iter().map(|&(j, value)| scaled_range(value, bounds[j as usize]));
        terms.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1))
    }

    pub(super) fn range(&self, bounds: &[Range]) -> Range {
        match self.other {
            Some(other) => product_range((self.form[0].0, other, 1.0), bounds),
            None => product_range((0, 0, 1.0), &[self.factor_range(bounds)]),
        }
    }

    /// The true value less the column's.
    pub(super) fn error(&self, point: &[f64]) -> f64 {
        let factor = self.factor(point);
        factor * self.other.map_or(factor, |other| point[other as usize]) - point[self.column as usize]
    }

    /// Where a tangent cuts deepest at the point, and by how much.
    pub(super) fn deepest_tangent(&self, point: &[f64], bounds: &[Range]) -> (f64, f64) {
        let (factor, range) = (self.factor(point), self.factor_range(bounds));
        let on = self.switch.map_or(1.0, |(switch, off)| (point[switch as usize] - off).abs());
        let place = clamp(factor / on.max(LEAST_SWITCH), range);
        let (a, b) = self.touching(place);
        (a, (a + b) * factor - a * b * on - point[self.column as usize])
    }

    fn touching(&self, place: f64) -> (f64, f64) {
        if self.is_integer { (place.floor(), place.floor() + 1.0) } else { (place, place) }
    }

    /// `square ≥ (a + b)·factor − a·b·on`, which touches the square at this place.
    pub(super) fn tangent(&self, place: f64) -> Constraint {
        let (a, b) = self.touching(place);
        let mut terms: Vec<(u32, f64)> = self.form.iter().map(|&(j, value)| (j, -(a + b) * value)).collect();
        terms.push((self.column, 1.0));
        terms.extend(self.switch.map(|(switch, off)| (switch, a * b * (1.0 - 2.0 * off))));
        let lower = -a * b * self.switch.map_or(1.0, |(_, off)| off);
        Constraint { terms, lower, upper: f64::INFINITY, ..Constraint::default() }
    }

    /// The corners of the box from which the McCormick rows of the tempted sides follow, each with whether its row
    /// holds the column from below. A square has tangents for that.
    pub(super) fn corners(&self, bounds: &[Range]) -> impl Iterator<Item = ((f64, f64), bool)> + use<> {
        let first = bounds[self.form[0].0 as usize];
        let (second, is_square) = (self.other.map_or(first, |other| bounds[other as usize]), self.other.is_none());
        let [below, above] = self.tempted;
        let corners = [
            (below && !is_square, (first.0, second.0), true),
            (below && !is_square, (first.1, second.1), true),
            (above, (first.0, second.1), false),
            (above && !is_square, (first.1, second.0), false),
        ];
        corners.into_iter().filter(|corner| corner.0).map(|(_, corner, is_below)| (corner, is_below))
    }

    /// How far the point breaks the row of this corner.
    pub(super) fn excess(&self, ((a, b), is_below): ((f64, f64), bool), point: &[f64]) -> f64 {
        let (x, y) = (point[self.form[0].0 as usize], point[self.other.unwrap_or(self.form[0].0) as usize]);
        let above = point[self.column as usize] - (b * x + a * y - a * b);
        if is_below { -above } else { above }
    }

    /// The row `(x − a)(y − b) ≥ 0` if it holds from below, and else `≤ 0`, with the column for `xy`.
    pub(super) fn plane(&self, ((a, b), is_below): ((f64, f64), bool)) -> Constraint {
        let i = self.form[0].0;
        let mut terms = self.other.map_or_else(|| vec![(i, -a - b)], |j| vec![(i, -b), (j, -a)]);
        terms.push((self.column, 1.0));
        let (lower, upper) = if is_below { (-a * b, f64::INFINITY) } else { (f64::NEG_INFINITY, -a * b) };
        Constraint { terms, lower, upper, ..Constraint::default() }
    }

    pub(super) fn scope(&self, bounds: &[Range]) -> Scope {
        [self.form[0].0].into_iter().chain(self.other).map(|j| (j, bounds[j as usize])).collect()
    }
}
