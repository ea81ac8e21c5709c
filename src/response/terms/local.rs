//! Improves a strategy one variable at a time. It finds starts and last digits, and proves nothing.

use super::reduced::{Reduced, ReducedRow};
use crate::game::Quadratic;
use crate::game::interval::Interval;
use crate::game::tolerance::{self, search::SETTLED};

const MOST_PASSES: usize = 30;

/// The most steps of a line search.
const MOST_STEPS: usize = 80;

/// A pass may evaluate this many terms.
const PASS_WORK: usize = 3_000_000;

pub(super) struct Descent<'a, 'b> {
    reduced: &'b Reduced<'a>,
    /// For each variable, the rows in which it is linear, with its coefficient.
    columns: Vec<Vec<(usize, f64)>>,
    pub(super) evaluations: usize,
}

impl<'a, 'b> Descent<'a, 'b> {
    pub(super) fn new(reduced: &'b Reduced<'a>) -> Descent<'a, 'b> {
        let mut columns = vec![Vec::new(); reduced.variables];
        for (place, ReducedRow { form, .. }) in reduced.rows.iter().enumerate() {
            let own = form.linear.iter().filter(|term| term.0.index() < reduced.variables);
            own.for_each(|&(id, value)| columns[id.index()].push((place, value)));
        }
        Descent { reduced, columns, evaluations: 0 }
    }

    /// Returns the point's new cost. With `moves_integers`, steps of ±1 are tried too.
    pub(super) fn improve(&mut self, point: &mut Vec<f64>, moves_integers: bool) -> f64 {
        let (reduced, mut cost) = (self.reduced, self.reduced.cost_at(point));
        let most = self.evaluations
            + PASS_WORK / (1 + reduced.cost.linear.len() + reduced.cost.products.len() + reduced.rows.len());
        for _ in 0..MOST_PASSES {
            let before = cost;
            for place in 0..reduced.variables {
                let ways: &[f64] = if !reduced.integer[place] {
                    &[0.0]
                } else if moves_integers {
                    &[1.0, -1.0]
                } else {
                    &[]
                };
                for &way in if self.evaluations < most { ways } else { &[] } {
                    let mut trial = point.clone();
                    self.step(&mut trial, place, way);
                    let new = reduced.cost_at(&mut trial);
                    let noise = if way == 0.0 { -1.0 } else { 1.0 } * tolerance::FLOAT_NOISE * new.abs();
                    if new + noise < cost {
                        (*point, cost) = (trial, new);
                    }
                    self.evaluations += 1;
                }
            }
            if before - cost <= SETTLED * cost.abs() || !cost.is_finite() {
                break;
            }
        }
        cost
    }

    /// Moves an integer, and sets the continuous variables in its rows anew; or with no way, sets the variable itself.
    fn step(&mut self, point: &mut [f64], place: usize, way: f64) {
        let reduced = self.reduced;
        if way == 0.0 {
            return self.settle(point, place);
        }
        point[place] = (point[place] + way).clamp(reduced.bounds[place].0, reduced.bounds[place].1);
        let neighbours =
            self.columns[place].iter().flat_map(|&(row, _)| &reduced.rows[row].form.linear).map(|term| term.0.index());
        for other in neighbours.filter(|&it| it < reduced.variables && !reduced.integer[it]).collect::<Vec<_>>() {
            self.settle(point, other);
        }
    }

    /// The variable's range as far as the rows' linear terms allow it.
    fn room(&self, point: &[f64], place: usize) -> Interval {
        self.columns[place].iter().fold(self.reduced.bounds[place], |(lower, upper), &(row, value)| {
            let ReducedRow { form, sides, .. } = &self.reduced.rows[row];
            let others = form.value(point) - value * point[place];
            let ends = [(sides.0 - others) / value, (sides.1 - others) / value];
            let lower = lower.max(ends[0].min(ends[1])).min(upper);
            (lower, upper.min(ends[0].max(ends[1])).max(lower))
        })
    }

    /// Moves the variable to where the cost's slope changes its sign.
    fn settle(&mut self, point: &mut [f64], place: usize) {
        self.reduced.complete(point);
        let range = self.room(point, place);
        let mut rates = vec![0.0; point.len()];
        let slope_at = |value: f64| {
            point[place] = value;
            self.evaluations += 1;
            slope(self.reduced, (0..self.reduced.curves.len(), &self.reduced.cost), point, place, &mut rates)
        };
        point[place] = turning_point(range, slope_at) + 0.0;
    }
}

/// Where a function that falls and then rises on the range is least, by Dekker's method on its slope: secant steps while
/// they stay in the bracket and shrink, and halvings otherwise.
fn turning_point((mut lower, mut upper): Interval, mut slope_at: impl FnMut(f64) -> f64) -> f64 {
    let mut before = (lower, if lower == upper { 0.0 } else { slope_at(lower) });
    if before.1 >= 0.0 {
        return lower;
    }
    let (mut last, mut steps) = ((upper, slope_at(upper)), [f64::INFINITY; 2]);
    if last.1 <= 0.0 {
        return upper;
    }
    for _ in 0..MOST_STEPS {
        let secant = last.0 - last.1 * (last.0 - before.0) / (last.1 - before.1);
        let is_sound = lower < secant && secant < upper && 2.0 * (secant - last.0).abs() < steps[0];
        if last.1 == 0.0 || (secant == last.0 && before.1.is_finite()) || lower.next_up() >= upper {
            break;
        }
        let next = if is_sound { secant } else { lower.midpoint(upper) };
        (before, last, steps) = (last, (next, slope_at(next)), [steps[1], (next - last.0).abs()]);
        *if last.1 < 0.0 { &mut lower } else { &mut upper } = next;
    }
    last.0
}

/// A cost's derivative in one variable, by the chain rule through these curves. Their values are brought up to date.
pub(super) fn slope(
    reduced: &Reduced<'_>,
    (curves, cost): (impl Iterator<Item = usize>, &Quadratic),
    point: &mut [f64],
    variable: usize,
    rates: &mut [f64],
) -> f64 {
    let rate = |form: &Quadratic, point: &[f64], rates: &[f64]| {
        let products = form
            .products
            .iter()
            .map(|&(a, b, it)| it * (rates[a.index()] * point[b.index()] + point[a.index()] * rates[b.index()]));
        form.linear.iter().map(|&(id, value)| value * rates[id.index()]).chain(products).sum::<f64>()
    };
    rates[variable] = 1.0;
    for (place, curve) in curves.map(|place| (reduced.variables + place, &reduced.curves[place])) {
        let (argument, inner) =
            (curve.argument.value(point).clamp(curve.range.0, curve.range.1), rate(&curve.argument, point, rates));
        (point[place], rates[place]) = (
            curve.term.value_at(argument),
            if inner == 0.0 { 0.0 } else { curve.term.function.slope(argument) * inner },
        );
    }
    rate(cost, point, rates)
}
