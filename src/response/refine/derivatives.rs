//! First and second derivatives in the continuous variables at one profile, by the chain rule through the terms.

use std::cell::Cell;
use std::collections::BTreeMap;

use crate::game::{Game, PlayerId, Quadratic, VarId};

/// A derivative, with the sum of the absolute values that were added up to it.
#[derive(Clone, Copy, Default)]
pub(super) struct Slope {
    pub(super) value: f64,
    pub(super) size: f64,
}

#[derive(Default)]
pub(super) struct Gradient {
    /// In descending order of the variables.
    pub(super) variables: Vec<(VarId, Slope)>,
    /// For each term that was passed through, the derivative in that term's value.
    terms: Vec<(VarId, f64)>,
}

pub(super) struct Derivatives<'a> {
    pub(super) game: &'a Game,
    /// The values of all quantities.
    pub(super) values: Vec<f64>,
    /// The monomials that have been visited.
    work: Cell<usize>,
}

impl<'a> Derivatives<'a> {
    pub(super) fn at(game: &'a Game, profile: &[f64]) -> Derivatives<'a> {
        Derivatives { game, values: game.extended(profile).into_owned(), work: Cell::new(0) }
    }

    pub(super) fn work(&self) -> usize {
        self.work.get()
    }

    /// The gradient in the continuous variables of one player, or of all.
    pub(super) fn gradient(&self, form: &Quadratic, player: Option<PlayerId>) -> Gradient {
        let (mut pending, mut gradient) = (BTreeMap::new(), Gradient::default());
        self.spread(form, Slope { value: 1.0, size: 1.0 }, player, &mut pending);
        // A term comes after all that are under it, so its derivative is whole when it is taken.
        while let Some((id, slope)) = pending.pop_last() {
            let Some(term) = self.game.term(id) else {
                gradient.variables.push((id, slope));
                continue;
            };
            let factor = term.function.slope(term.argument_at(&self.values));
            gradient.terms.push((id, slope.value));
            self.spread(&term.form, slope.times(factor), player, &mut pending);
        }
        gradient
    }

    /// Adds the polynomial's partial derivatives, times the weight, to those of its quantities.
    fn spread(&self, form: &Quadratic, weight: Slope, player: Option<PlayerId>, sums: &mut BTreeMap<VarId, Slope>) {
        let products = (form.products.iter())
            .flat_map(|&(a, b, value)| [(a, value * self.values[b.index()]), (b, value * self.values[a.index()])]);
        let moves =
            |id: VarId| !self.game.scales().is_discrete(id) && player.is_none_or(|it| self.game.follows(id, it));
        for (id, factor) in form.linear.iter().copied().chain(products).filter(|partial| moves(partial.0)) {
            let (sum, part) = (sums.entry(id).or_default(), weight.times(factor));
            (sum.value, sum.size) = (sum.value + part.value, sum.size + part.size);
        }
        self.work.set(self.work.get() + form.linear.len() + form.products.len());
    }

    /// Calls `visit` with the parts of the second derivatives: a variable of the player, any variable, and a value.
    pub(super) fn curvature(&self, form: &Quadratic, player: PlayerId, mut visit: impl FnMut(VarId, VarId, f64)) {
        let mut outer_product = |own: &Quadratic, any: &Quadratic, weight: f64| {
            let own = self.gradient(own, Some(player)).variables;
            if weight == 0.0 || own.is_empty() {
                return;
            }
            for (other, second) in self.gradient(any, None).variables {
                own.iter().for_each(|&(id, first)| visit(id, other, weight * first.value * second.value));
                self.work.set(self.work.get() + own.len());
            }
        };
        let mut polynomials = vec![(form, 1.0)];
        for (id, weight) in self.gradient(form, Some(player)).terms {
            let Some(term) = self.game.term(id).filter(|_| weight != 0.0) else { continue };
            let argument = term.argument_at(&self.values);
            outer_product(&term.form, &term.form, weight * term.function.second_derivative(argument));
            polynomials.push((&term.form, weight * term.function.slope(argument)));
        }
        let alone = |id: VarId| Quadratic { linear: vec![(id, 1.0)], ..Quadratic::default() };
        for (polynomial, weight) in polynomials {
            for &(a, b, value) in &polynomial.products {
                outer_product(&alone(a), &alone(b), weight * value);
                outer_product(&alone(b), &alone(a), weight * value);
            }
        }
    }
}

impl Slope {
    /// Zero times anything is zero, also where a root is infinitely steep.
    fn times(self, factor: f64) -> Slope {
        let product = |value: f64| if value == 0.0 || factor == 0.0 { 0.0 } else { value * factor };
        Slope { value: product(self.value), size: product(self.size).abs() }
    }
}
