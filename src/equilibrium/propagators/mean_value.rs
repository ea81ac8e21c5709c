//! The mean-value form of a player's slope along a direction: its value at a box's centre, plus the ranges of its
//! derivatives times the distances from there.
//!
//! Plain interval arithmetic errs in proportion to the box's width, since it takes each occurrence of a variable apart.
//! This form errs with the square of the width, so it contracts a box around a stationary point as interval Newton does.

use crate::game::interval::{self, Interval};
use crate::game::{Game, Quadratic, VarId, tolerance};

/// A slope gets this form if it depends on at most this many variables and terms. Each variable takes a pass over them.
const MOST_QUANTITIES: usize = 48;
const ZERO: Interval = (0.0, 0.0);

/// The ranges of a quantity and of its derivatives: along the direction, across it in one variable, and in both.
#[derive(Clone, Copy, Default)]
struct Jet {
    value: Interval,
    along: Interval,
    across: Interval,
    mixed: Interval,
}

/// The slope of a cost along a direction.
pub(super) struct Slope {
    /// The variables and terms under the cost, in ascending order, each with its step in the direction.
    quantities: Vec<(VarId, f64)>,
}

/// A slope's mean-value form in one box.
pub(super) struct MeanValue {
    at_centre: Interval,
    /// Each open variable with its centre, and the range of the slope's derivative in it.
    rates: Vec<(VarId, f64, Interval)>,
}

impl Slope {
    /// `None` if the cost is too large.
    pub(super) fn new(game: &Game, cost: &Quadratic, direction: &[(VarId, f64)]) -> Option<Slope> {
        let is_short = |id: VarId| game.term(id).is_none_or(|term| term.form.linear.len() <= MOST_QUANTITIES);
        let under = cost.variables().all(is_short).then(|| game.closure(cost.variables()))?;
        let step = |id: VarId| direction.iter().find(|step| step.0 == id).map_or(0.0, |step| step.1);
        (under.len() <= MOST_QUANTITIES)
            .then(|| Slope { quantities: under.into_iter().map(|id| (id, step(id))).collect() })
    }

    pub(super) fn size(&self) -> usize {
        self.quantities.len()
    }

    /// `None` if the cost has a corner in the box.
    pub(super) fn mean_value(&self, game: &Game, cost: &Quadratic, bounds: &[Interval]) -> Option<MeanValue> {
        let centre = |id: VarId| bounds[id.index()].0.midpoint(bounds[id.index()].1);
        let is_open = |id: &VarId| game.term(*id).is_none() && bounds[id.index()].0 < bounds[id.index()].1;
        let rate = |id: VarId| Some((id, centre(id), self.jet(game, cost, |it| bounds[it.index()], Some(id))?.mixed));
        let rates = self.quantities.iter().map(|it| it.0).filter(is_open).map(rate).collect::<Option<_>>()?;
        Some(MeanValue { at_centre: self.jet(game, cost, |it| (centre(it), centre(it)), None)?.along, rates })
    }

    fn jet(
        &self,
        game: &Game,
        cost: &Quadratic,
        range: impl Fn(VarId) -> Interval,
        across: Option<VarId>,
    ) -> Option<Jet> {
        let mut jets = Vec::with_capacity(self.quantities.len());
        for &(id, step) in &self.quantities {
            let Some(term) = game.term(id) else {
                let rate = f64::from(across == Some(id));
                jets.push(Jet { value: range(id), along: (step, step), across: (rate, rate), mixed: ZERO });
                continue;
            };
            let inner = self.of_polynomial(&term.form, &jets)?;
            let [lower, upper] = [inner.value.0, inner.value.1].map(|end| end.clamp(term.domain.0, term.domain.1));
            let (slopes, bends) = (term.function.slopes((lower, upper)), term.function.bends((lower, upper))?);
            let curving = interval::times(bends, interval::times(inner.along, inner.across));
            jets.push(Jet {
                value: term.function.range((lower, upper)),
                along: interval::times(slopes, inner.along),
                across: interval::times(slopes, inner.across),
                mixed: sum([curving, interval::times(slopes, inner.mixed)]),
            });
        }
        self.of_polynomial(cost, &jets)
    }

    /// By the product rule; `None` if a range is not finite.
    fn of_polynomial(&self, form: &Quadratic, jets: &[Jet]) -> Option<Jet> {
        let jet = |id: VarId| jets[self.quantities.partition_point(|it| it.0 < id)];
        let linear = form.linear.iter().map(|&(id, value)| (jet(id), value));
        let products = form.products.iter().map(|&(a, b, value)| (jet(a).times(jet(b)), value));
        let mut total = Jet { value: (form.constant, form.constant), ..Jet::default() };
        for (part, factor) in linear.chain(products) {
            let add = |total: Interval, part: Interval| sum([total, interval::scaled(factor, part)]);
            total = Jet {
                value: add(total.value, part.value),
                along: add(total.along, part.along),
                across: add(total.across, part.across),
                mixed: add(total.mixed, part.mixed),
            };
        }
        [total.value, total.along, total.across, total.mixed]
            .iter()
            .all(|it| (it.1 - it.0).is_finite())
            .then_some(total)
    }
}

impl Jet {
    fn times(self, other: Jet) -> Jet {
        let times = interval::times;
        Jet {
            value: times(self.value, other.value),
            along: sum([times(self.along, other.value), times(self.value, other.along)]),
            across: sum([times(self.across, other.value), times(self.value, other.across)]),
            mixed: sum([
                times(self.mixed, other.value),
                times(self.along, other.across),
                times(self.across, other.along),
                times(self.value, other.mixed),
            ]),
        }
    }
}

impl MeanValue {
    /// The slope is at most this within these bounds, which must be inside the box.
    pub(super) fn most(&self, bounds: &[Interval]) -> f64 {
        let part = |&(id, centre, rate): &(VarId, f64, Interval)| {
            interval::times(rate, (bounds[id.index()].0 - centre, bounds[id.index()].1 - centre))
        };
        sum(self.rates.iter().map(part).chain([self.at_centre])).1
    }
}

/// Rounded outwards.
fn sum(parts: impl IntoIterator<Item = Interval>) -> Interval {
    let add =
        |(total, size): (Interval, f64), it: Interval| ((total.0 + it.0, total.1 + it.1), size + interval::reach(it));
    let (total, size) = parts.into_iter().fold((ZERO, 0.0), add);
    (total.0 - tolerance::rounding(size), total.1 + tolerance::rounding(size))
}
