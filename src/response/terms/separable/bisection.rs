//! The global minimum of a function of one continuous variable, by interval branch and bound.
//!
//! On a range the function is above its value in the middle less the steepest slope times half the width. Near a
//! minimum the slopes shrink with the range, so the bound's error falls with the square of the width.

use super::part::Part;
use crate::game::interval::{self, Interval, UNBOUNDED};
use crate::game::{Quadratic, tolerance};
use crate::response::terms::local;
use crate::response::terms::reduced::Reduced;

/// It gives up after this many ranges. A function that is flat, but does not look it, needs many.
const MOST_RANGES: usize = 20_000;

pub(super) struct Bisection<'a, 'b> {
    reduced: &'b Reduced<'a>,
    part: &'b Part,
    variable: usize,
    /// For the variables and curves: their values and derivatives at one point, and the ranges of both.
    point: Vec<f64>,
    point_rates: Vec<f64>,
    ranges: Vec<Interval>,
    rates: Vec<Interval>,
    pub(super) evaluations: usize,
}

impl<'a, 'b> Bisection<'a, 'b> {
    /// The part's other variables keep their values in the point.
    pub(super) fn new(reduced: &'b Reduced<'a>, part: &'b Part, variable: usize, point: &[f64]) -> Bisection<'a, 'b> {
        let (ranges, size) = (point.iter().map(|&value| (value, value)).collect(), point.len());
        let (point_rates, rates) = (vec![0.0; size], vec![(0.0, 0.0); size]);
        Bisection { reduced, part, variable, point: point.to_vec(), point_rates, ranges, rates, evaluations: 0 }
    }

    /// A value in the range whose cost is within the gap of the least. The hint wins ties.
    pub(super) fn minimize(&mut self, range: Interval, hint: f64, gap: f64) -> Option<f64> {
        let hint = hint.clamp(range.0, range.1);
        let (mut best, mut open) = ((self.cost(hint), hint), vec![range]);
        for _ in 0..MOST_RANGES {
            let Some((lower, upper)) = open.pop() else { return Some(self.sharpened(best, range)) };
            let (costs, slopes) = self.enclose((lower, upper));
            let middle = lower.midpoint(upper);
            let is_monotone = slopes.0 >= 0.0 || slopes.1 <= 0.0;
            let is_narrowest = middle <= lower || middle >= upper;
            let trials = if is_monotone || is_narrowest { &[lower, upper][..] } else { &[middle] };
            let mut cost = f64::INFINITY;
            for &trial in trials {
                cost = self.cost(trial);
                best = if cost < best.0 { (cost, trial) } else { best };
            }
            let bound = costs.0.max(cost - interval::reach(slopes) * (upper - lower) / 2.0);
            if !is_monotone && !is_narrowest && bound < best.0 - gap - tolerance::FLOAT_NOISE * best.0.abs() {
                let halves = [(lower, middle), (middle, upper)];
                // The half that the slopes lean towards comes first.
                open.extend(if slopes.0 + slopes.1 < 0.0 { halves } else { [halves[1], halves[0]] });
            }
        }
        None
    }

    /// The place next to a good one at which the slope changes its sign. Costs alone tell only half of its digits.
    fn sharpened(&mut self, (cost, start): (f64, f64), range: Interval) -> f64 {
        let Some(way) = self.downhill(start) else { return start };
        let (mut near, mut step) = (start, tolerance::rounding(start.abs().max(range.1 - range.0)));
        let mut far = (start + way * step).clamp(range.0, range.1);
        while far != near && self.downhill(far) == Some(way) {
            step *= 4.0;
            (near, far) = (far, (start + way * step).clamp(range.0, range.1));
        }
        while ![near, far].contains(&near.midpoint(far)) && (near - far).abs() > f64::EPSILON * f64::EPSILON * step {
            let middle = near.midpoint(far);
            *if self.downhill(middle) == Some(way) { &mut near } else { &mut far } = middle;
        }
        // A corner has the slope of its right side.
        let turn = if far == near || near == start { near } else { near.max(far) };
        let new_cost = self.cost(turn);
        let noise = tolerance::FLOAT_NOISE * self.part.cost.magnitude(|id| self.point[id.index()].abs());
        if new_cost <= cost + noise { turn + 0.0 } else { start }
    }

    /// The direction in which the cost falls at this value; `None` if it has none.
    fn downhill(&mut self, value: f64) -> Option<f64> {
        self.evaluations += 2;
        self.point[self.variable] = value;
        let along = (self.part.curves.iter().copied(), &self.part.cost);
        let slope = local::slope(self.reduced, along, &mut self.point, self.variable, &mut self.point_rates);
        (slope != 0.0 && !slope.is_nan()).then(|| -slope.signum())
    }

    fn cost(&mut self, value: f64) -> f64 {
        self.evaluations += 1;
        self.point[self.variable] = value;
        self.part.cost_at(self.reduced, &mut self.point)
    }

    /// The ranges of the cost and of its slope while the variable is in this range.
    fn enclose(&mut self, range: Interval) -> (Interval, Interval) {
        self.evaluations += 4;
        (self.ranges[self.variable], self.rates[self.variable]) = (range, (1.0, 1.0));
        for &place in &self.part.curves {
            let (curve, quantity) = (&self.reduced.curves[place], self.reduced.variables + place);
            let (arguments, function) =
                (curve.term.confined(interval::range(&curve.argument, &self.ranges)), &curve.term.function);
            self.ranges[quantity] = function.range(arguments);
            self.rates[quantity] = interval::times(function.slopes(arguments), self.rate(&curve.argument));
        }
        let slopes = self.rate(&self.part.cost);
        // Where infinite slopes cancel, nothing is known of their sum.
        let is_known = slopes.0 <= slopes.1;
        (interval::range(&self.part.cost, &self.ranges), if is_known { slopes } else { UNBOUNDED })
    }

    /// The range of a polynomial's derivative, by the product rule.
    fn rate(&self, form: &Quadratic) -> Interval {
        let linear = form.linear.iter().map(|&(id, value)| interval::scaled(value, self.rates[id.index()]));
        let halves = form.products.iter().flat_map(|&(a, b, value)| [(a, b, value), (b, a, value)]);
        let products = halves.map(|(moving, other, value)| {
            interval::scaled(value, interval::times(self.rates[moving.index()], self.ranges[other.index()]))
        });
        linear.chain(products).fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1))
    }
}
