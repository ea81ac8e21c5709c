//! The scale of an expression, and the rounding error of its value, looking through its terms.
//!
//! Tolerances shrink with an expression's coefficients, so that a change of units does not change the answer. The
//! units may stand inside a term, as in `(x/1000)^4`. A term therefore counts with what a unit step of a variable adds
//! to it, which here is the same as for `x^4/1e12`.

use rustc_hash::FxHashMap;

use super::interval::{self, Interval};
use super::{Function, Game, PlayerId, Quadratic, Term, VarId, Variable, graph, tolerance};

/// The variables and terms of a game, also of one that is still being built.
#[derive(Clone, Copy)]
pub(crate) struct Quantities<'a> {
    /// The variables, followed by the ranges of the terms.
    pub(super) ranges: &'a [Variable],
    pub(super) terms: &'a [Term],
}

/// What tolerances need to know about a term.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct TermScale {
    /// The argument where every variable is as near to zero as its bounds allow.
    base_argument: f64,
    /// What a unit step of one variable can add to the term there.
    unit: f64,
    /// A bound on the error of the term's value in floats, anywhere within the game's bounds.
    error: f64,
    /// Whether every variable under it is an integer or fixed.
    is_discrete: bool,
}

impl Game {
    pub(crate) fn scales(&self) -> Quantities<'_> {
        Quantities { ranges: &self.variables, terms: &self.graph }
    }
}

impl<'a> Quantities<'a> {
    pub(super) fn term(self, id: VarId) -> Option<&'a Term> {
        self.terms.get(id.index().checked_sub(self.ranges.len() - self.terms.len())?)
    }

    fn range(self, id: VarId) -> Interval {
        (self.ranges[id.index()].lower.float(), self.ranges[id.index()].upper.float())
    }

    /// Whether the quantity can change when the player deviates.
    pub(super) fn follows(self, id: VarId, player: PlayerId) -> bool {
        self.term(id).map_or(self.ranges[id.index()].owner == player, |term| term.owners.binary_search(&player).is_ok())
    }

    /// Whether the quantity has only finitely many values: every variable that it depends on is an integer or fixed.
    pub(crate) fn is_discrete(self, id: VarId) -> bool {
        let variable = &self.ranges[id.index()];
        self.term(id).map_or(variable.integer || variable.lower == variable.upper, |term| term.scale.is_discrete)
    }

    /// The wanted terms in the polynomial, and those that are wanted under them, in ascending order.
    fn terms_under(self, form: &Quadratic, is_wanted: impl Fn(VarId) -> bool) -> Vec<(VarId, &'a Term)> {
        let is_wanted = |id: &VarId| self.term(*id).is_some() && is_wanted(*id);
        let under = |id: VarId| self.term(id).into_iter().flat_map(|term| term.form.variables()).filter(is_wanted);
        let ids = graph::closure(form.variables().filter(is_wanted), under);
        ids.into_iter().filter_map(|id| Some((id, self.term(id)?))).collect()
    }

    /// The scale of a new term, all of whose argument's quantities are among these.
    pub(super) fn scale_of(self, term: &Term) -> TermScale {
        let base = |id: VarId| match self.term(id) {
            Some(under) => under.value_at(under.scale.base_argument),
            None => 0.0_f64.clamp(self.range(id).0, self.range(id).1),
        };
        let base_argument = term.form.value_with(base).clamp(term.domain.0, term.domain.1);
        TermScale {
            base_argument,
            unit: term.change(base_argument, self.unit(&term.form)),
            error: term.error(term.domain, self.error(&term.form)),
            is_discrete: term.form.variables().all(|id| self.is_discrete(id)),
        }
    }

    /// The largest coefficient, where a term counts with its own unit.
    pub(crate) fn unit(self, form: &Quadratic) -> f64 {
        self.largest_change(form, |id| self.term(id).map_or(1.0, |term| term.scale.unit))
    }

    /// As `unit`, for steps of one player's variables alone. It may stop counting at 1, where tolerances do.
    pub(super) fn unit_for(self, form: &Quadratic, player: PlayerId) -> f64 {
        let mut changes: FxHashMap<VarId, f64> = FxHashMap::default();
        let largest = |form: &Quadratic, changes: &FxHashMap<VarId, f64>| {
            self.largest_change(form, |id| match self.term(id) {
                Some(_) => changes.get(&id).copied().unwrap_or(0.0),
                None => f64::from(self.follows(id, player)),
            })
        };
        let of_variables = largest(form, &changes);
        if of_variables >= 1.0 || self.terms.is_empty() {
            return of_variables;
        }
        for (id, term) in self.terms_under(form, |id| self.follows(id, player)) {
            changes.insert(id, term.change(term.scale.base_argument, largest(&term.form, &changes)));
        }
        largest(form, &changes)
    }

    /// The most that one monomial changes when one of its factors changes by as much as `change` says.
    fn largest_change(self, form: &Quadratic, change: impl Fn(VarId) -> f64) -> f64 {
        let size = |id: VarId| {
            self.term(id).map_or(1.0, |term| term.value_at(term.scale.base_argument).abs().max(term.scale.unit))
        };
        let linear = form.linear.iter().map(|&(id, value)| value.abs() * change(id));
        let products = (form.products.iter())
            .map(|&(a, b, value)| value.abs() * f64::max(change(a) * size(b), size(a) * change(b)));
        linear.chain(products).fold(0.0, f64::max)
    }

    /// A bound on the error of the polynomial's value in floats, anywhere within the game's bounds. It also covers
    /// noise in the last digits of all coefficients.
    pub(super) fn error(self, form: &Quadratic) -> f64 {
        let inherited = |id: VarId| self.term(id).map_or(0.0, |term| term.scale.error);
        sum_error(form, |id| self.ranges[id.index()].reach(), inherited)
    }

    /// As `error`, at one point. `values` are those of all quantities.
    pub(super) fn error_at(self, form: &Quadratic, values: &[f64]) -> f64 {
        let mut errors: FxHashMap<VarId, f64> = FxHashMap::default();
        let error_of = |form: &Quadratic, errors: &FxHashMap<VarId, f64>| {
            sum_error(form, |id| values[id.index()].abs(), |id| errors.get(&id).copied().unwrap_or(0.0))
        };
        for (id, term) in self.terms_under(form, |_| true) {
            let (argument, doubt) = (term.form.value(values), error_of(&term.form, &errors));
            let inside = |at: f64| at.clamp(term.domain.0, term.domain.1);
            errors.insert(id, term.error((inside(argument - doubt), inside(argument + doubt)), doubt));
        }
        error_of(form, &errors)
    }

    /// The largest sum of the absolute values of the monomials and the side, among the points at which the polynomial
    /// equals the side. There its positive and its negative monomials balance, so the smaller group decides.
    pub(super) fn size_when_tight(self, form: &Quadratic, side: f64) -> f64 {
        let linear = form.linear.iter().map(|&(id, value)| interval::scaled(value, self.range(id)));
        let products = (form.products.iter())
            .map(|&(a, b, value)| interval::scaled(value, interval::times(self.range(a), self.range(b))));
        let (mut positive, mut negative) = (0.0, 0.0);
        for (least, most) in linear.chain(products).chain([(-side, -side)]) {
            (positive, negative) = (positive + most.max(0.0), negative - least.min(0.0));
        }
        2.0 * f64::min(positive, negative)
    }
}

/// The rounding of a polynomial's own sum, plus what it inherits from its quantities' errors.
fn sum_error(form: &Quadratic, size: impl Fn(VarId) -> f64, error: impl Fn(VarId) -> f64) -> f64 {
    let linear = form.linear.iter().map(|&(id, value)| value.abs() * error(id));
    let products = form.products.iter().map(|&(a, b, value)| value.abs() * (size(a) * error(b) + error(a) * size(b)));
    tolerance::rounding(form.constant.abs() + form.magnitude(&size)) + linear.chain(products).sum::<f64>()
}

impl Term {
    /// How much the term changes when its argument takes a step from this value. A piecewise linear function may be
    /// flat there, so its steepest piece counts.
    fn change(&self, argument: f64, step: f64) -> f64 {
        if matches!(self.function, Function::Identity | Function::Piecewise(_)) {
            let (least, most) = self.function.range(self.domain);
            let change = interval::reach(self.function.slopes(self.domain)) * step;
            return if self.is_integral { change.min(most - least) } else { change };
        }
        let towards = |other: f64| (self.value_at(other) - self.value_at(argument)).abs();
        towards(argument - step).max(towards(argument + step))
    }

    /// A bound on the error of its value for arguments in this range that may be off by `doubt`.
    fn error(&self, arguments: Interval, doubt: f64) -> f64 {
        let own = self.function.outline(arguments).map(|at| self.function.error(at, self.value_at(at)));
        let by_slope = interval::reach(self.function.slopes(arguments)) * doubt;
        let inherited = match &self.function {
            _ if self.is_integral || doubt == 0.0 => 0.0,
            // A root is infinitely steep at zero, but nowhere changes by more than the root of the step.
            Function::Power(exponent) if (0.0..1.0).contains(&exponent.float()) => {
                by_slope.min(doubt.powf(exponent.float()))
            }
            _ => by_slope,
        };
        own.fold(0.0, f64::max) + inherited
    }
}
