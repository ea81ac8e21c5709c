//! A player's problem with terms, as a program for the general oracles.
//!
//! Each curve's value becomes a variable. A smooth curve gets a function row. A piecewise linear one gets its pieces as
//! rows if it is convex on the side that matters, and is otherwise stated exactly with binary variables.

use super::reduced::{Curve, Reduced, ReducedRow};
use crate::game::interval::{self, Interval};
use crate::game::tolerance::FLOAT_NOISE;
use crate::game::{Function, Quadratic, RowId, tolerance};
use crate::response::function_row::FunctionRow;
use crate::response::model::whole_sides;
use crate::response::program::{Constraint, Program, is_integer};

/// A variable that follows the curves' values in the program, by what it stands for.
enum Auxiliary {
    /// The argument of the curve with this place.
    Argument(usize),
    /// The share of this segment that the curve's argument fills.
    Share(usize, Interval),
    /// Whether the curve's argument reaches this corner.
    Reaches(usize, f64),
}

pub(super) struct Restated<'a, 'b> {
    reduced: &'b Reduced<'a>,
    pub(super) program: Program,
    /// The rows whose last word is the game's own test.
    pub(super) coarse_rows: Vec<RowId>,
    auxiliaries: Vec<Auxiliary>,
}

impl<'a, 'b> Restated<'a, 'b> {
    /// A strategy that is better by no more than `gap` need not be found.
    pub(super) fn new(reduced: &'b Reduced<'a>, gap: f64) -> Restated<'a, 'b> {
        let program =
            Program { integer: reduced.integer.clone(), bounds: reduced.bounds.clone(), gap, ..Program::default() };
        let mut restated = Restated { reduced, program, coarse_rows: Vec::new(), auxiliaries: Vec::new() };
        reduced.rows.iter().for_each(|row| restated.add_row(row));
        for (place, &tempted) in temptations(reduced)[reduced.variables..].iter().enumerate() {
            restated.add_curve(place, tempted);
        }
        restated.add_cost();
        restated.program.widest.clone_from(&restated.program.bounds);
        restated.program.classify();
        restated
    }

    /// The values of all the program's variables, given those of the player's variables and curves.
    pub(super) fn point(&self, values: &[f64]) -> Vec<f64> {
        let argument = |place: usize| {
            let Curve { argument, range, .. } = &self.reduced.curves[place];
            argument.value(values).clamp(range.0, range.1)
        };
        let value = |auxiliary: &Auxiliary| match *auxiliary {
            Auxiliary::Argument(place) => argument(place),
            Auxiliary::Share(place, (from, to)) => ((argument(place) - from) / (to - from)).clamp(0.0, 1.0),
            Auxiliary::Reaches(place, corner) => f64::from(argument(place) >= corner),
        };
        values.iter().copied().chain(self.auxiliaries.iter().map(value)).collect()
    }

    fn add_cost(&mut self) {
        let (program, cost) = (&mut self.program, &self.reduced.cost);
        (program.costs, program.squares) = (vec![0.0; program.size()], vec![0.0; program.size()]);
        cost.linear.iter().for_each(|&(id, value)| program.costs[id.index()] = value);
        program.cost_sizes = program.costs.iter().map(|cost| cost.abs()).collect();
        for &(a, b, value) in &cost.products {
            match a == b {
                true => program.squares[a.index()] = value,
                false => program.products.push((a.index() as u32, b.index() as u32, value)),
            }
        }
        program.coarse = FLOAT_NOISE * cost.magnitude(|id| interval::reach(program.bounds[id.index()])) > program.gap;
    }

    fn add_row(&mut self, reduced: &ReducedRow<'_>) {
        let (stated, mut row) = (reduced.row, constraint(&reduced.form, 1.0, reduced.sides));
        row.continuous = reduced.form.variables().any(|id| !self.program.integer[id.index()]);
        let values = row.terms.iter().map(|term| term.1).chain(row.products.iter().map(|term| term.2));
        row.whole = stated.whole && !row.continuous && values.into_iter().all(is_integer);
        row.coarse = stated.is_discrete && !stated.whole;
        row.tolerance = if row.coarse { 0.0 } else { stated.tolerance };
        self.coarse_rows.extend(row.coarse.then_some(reduced.id));
        let noise = if stated.whole { tolerance::rounding(reduced.stated_size) } else { reduced.noise(0.0) };
        if row.whole {
            (row.lower, row.upper) = whole_sides((row.lower, row.upper), stated.tolerance);
        } else if row.continuous {
            row.noise = noise;
        } else {
            (row.lower, row.upper) = (row.lower - noise, row.upper + noise);
        }
        self.program.rows.push(row);
    }

    fn add_curve(&mut self, place: usize, tempted: [bool; 2]) {
        let (Curve { term, argument, range }, value) = (&self.reduced.curves[place], self.reduced.variables + place);
        let sign = if tempted[0] { 1.0 } else { -1.0 };
        match &term.function {
            _ if tempted == [false; 2] => {}
            Function::Identity => self.link(constraint(argument, 1.0, (0.0, 0.0)), &[(value, -1.0)]),
            Function::Piecewise(_) if tempted != [true; 2] && term.function.is_convex(sign, *range) => {
                for pair in term.function.outline(*range).collect::<Vec<_>>().windows(2) {
                    let slope = term.function.slope(pair[0].midpoint(pair[1]));
                    let side = sign * (slope * pair[0] - term.value_at(pair[0]));
                    self.link(constraint(argument, sign * slope, (f64::NEG_INFINITY, side)), &[(value, -sign)]);
                }
            }
            Function::Piecewise(_) => self.add_segments(place),
            function => {
                let (definition, is_integral) = (self.program.rows.len(), self.is_integral(place));
                let variable = self.add_variable(Auxiliary::Argument(place), *range);
                self.link(constraint(argument, 1.0, (0.0, 0.0)), &[(variable, -1.0)]);
                let function = function.clone();
                self.program.functions.push(FunctionRow {
                    function,
                    value,
                    argument: variable,
                    definition,
                    is_integral,
                    tempted,
                });
            }
        }
    }

    /// A rival's fractional value, as in a relaxation, leaves an integral argument none.
    fn is_integral(&self, place: usize) -> bool {
        let Curve { term, argument, .. } = &self.reduced.curves[place];
        let values = argument.linear.iter().map(|it| it.1).chain(argument.products.iter().map(|it| it.2));
        term.is_integral
            && values.chain([argument.constant]).all(is_integer)
            && argument.variables().all(|id| self.reduced.integer[id.index()])
    }

    /// The argument fills the segments one after another, and a binary variable says that one is full.
    fn add_segments(&mut self, place: usize) {
        let Curve { term, argument, range } = &self.reduced.curves[place];
        let (mut across, mut up, mut before) = (Vec::new(), vec![(self.reduced.variables + place, 1.0)], None);
        let at_most_zero = || Constraint { lower: f64::NEG_INFINITY, ..Constraint::default() };
        for pair in term.function.outline(*range).collect::<Vec<_>>().windows(2).filter(|pair| pair[0] < pair[1]) {
            let share = self.add_variable(Auxiliary::Share(place, (pair[0], pair[1])), (0.0, 1.0));
            across.push((share, pair[0] - pair[1]));
            up.push((share, term.value_at(pair[0]) - term.value_at(pair[1])));
            if let Some(before) = before.replace(share) {
                let is_full = self.add_variable(Auxiliary::Reaches(place, pair[0]), (0.0, 1.0));
                self.link(at_most_zero(), &[(share, 1.0), (is_full, -1.0)]);
                self.link(at_most_zero(), &[(is_full, 1.0), (before, -1.0)]);
            }
        }
        let first = term.value_at(range.0);
        self.link(constraint(argument, 1.0, (range.0, range.0)), &across);
        self.link(Constraint { lower: first, upper: first, ..Constraint::default() }, &up);
    }

    fn add_variable(&mut self, auxiliary: Auxiliary, range: Interval) -> usize {
        self.program.integer.push(matches!(auxiliary, Auxiliary::Reaches(..)));
        self.program.bounds.push(range);
        self.auxiliaries.push(auxiliary);
        self.program.size() - 1
    }

    /// Adds a row that ties these further variables to the others.
    fn link(&mut self, mut row: Constraint, terms: &[(usize, f64)]) {
        row.terms.extend(terms.iter().map(|&(j, value)| (j as u32, value)));
        row.terms.retain(|term| term.1 != 0.0);
        let noise = tolerance::rounding(row.upper.abs());
        self.program.rows.push(Constraint { continuous: true, noise, tolerance: tolerance::ABSOLUTE, ..row });
    }
}

/// The row that keeps `factor` times the polynomial within the sides.
fn constraint(form: &Quadratic, factor: f64, (lower, upper): Interval) -> Constraint {
    Constraint {
        terms: form.linear.iter().map(|&(id, value)| (id.index() as u32, factor * value)).collect(),
        products: form.products.iter().map(|&(a, b, it)| (a.index() as u32, b.index() as u32, factor * it)).collect(),
        lower: lower - factor * form.constant,
        upper: upper - factor * form.constant,
        ..Constraint::default()
    }
}

/// For each variable and curve, whether the cost or a row can gain by a lower value of it, and by a higher one.
fn temptations(reduced: &Reduced<'_>) -> Vec<[bool; 2]> {
    let mut tempted = vec![[false; 2]; reduced.bounds.len()];
    // `wants` says whether a lower and a higher value of the polynomial can gain.
    let spread = |tempted: &mut [[bool; 2]], form: &Quadratic, wants: [bool; 2]| {
        let halves = form.products.iter().flat_map(|&(a, b, value)| [(a, b, value), (b, a, value)]);
        let of_products = halves.map(|(id, other, value)| (id, interval::scaled(value, reduced.bounds[other.index()])));
        for (id, slopes) in form.linear.iter().map(|&(id, value)| (id, (value, value))).chain(of_products) {
            let ([lower, higher], held) = (through(slopes, wants), &mut tempted[id.index()]);
            *held = [held[0] || lower, held[1] || higher];
        }
    };
    spread(&mut tempted, &reduced.cost, [true, false]);
    for row in &reduced.rows {
        spread(&mut tempted, &row.form, [row.sides.1.is_finite(), row.sides.0.is_finite()]);
    }
    for (place, curve) in reduced.curves.iter().enumerate().rev() {
        let wants = through(curve.term.function.slope_signs(curve.range), tempted[reduced.variables + place]);
        spread(&mut tempted, &curve.argument, wants);
    }
    tempted
}

/// Which ways of an input can gain, given which ways of an output can, and the range of the slope between them.
fn through((least, most): Interval, [lower, higher]: [bool; 2]) -> [bool; 2] {
    let (may_rise, may_fall) = (most > 0.0, least < 0.0);
    [(may_rise && lower) || (may_fall && higher), (may_rise && higher) || (may_fall && lower)]
}
