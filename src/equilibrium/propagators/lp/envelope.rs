//! The rows of the relaxation that depend on a node's box: envelopes of products and terms, and tangents of squares.

use super::formulation::Formulation;
use crate::engine::Constraint;
use crate::engine::relaxation::{LazyRows, Scope, envelopes};
use crate::game::interval::Interval;
use crate::game::tolerance::search::{SQUARE_SHARE, TANGENT_SHARE};
use crate::game::{Line, PlayerId};

pub(super) struct Envelopes<'a> {
    pub(super) formulation: &'a Formulation,
    /// The players who have been found discontent on the path, and whose deferred products get their envelopes.
    pub(super) enveloped: &'a [PlayerId],
}

impl LazyRows for Envelopes<'_> {
    fn fit(&self, node: &[Interval], bounds: &mut Vec<Interval>) {
        self.formulation.fit(node, bounds);
    }

    fn separate(&self, bounds: &[Interval], point: &[f64], found: &mut dyn FnMut(Constraint, Scope)) {
        let (formulation, space) = (self.formulation, &*self.formulation.space);
        separate_terms(formulation, bounds, point, found);
        formulation.implications.iter().for_each(|it| envelopes::separate_implication(it, bounds, point, found));
        let perspectives = formulation.switched_squares.iter().filter_map(|it| it.cut(&formulation.bounds, point));
        perspectives.for_each(|row| found(row, Scope::new()));
        let is_enveloped = |variable| self.enveloped.contains(&space.game.owner(variable));
        for product in &formulation.products {
            let ((first, second), needs_estimator) = (product.factors, product.needs_estimator.get());
            if (!product.is_deferred || is_enveloped(first) || is_enveloped(second))
                && let Some((row, scope)) = envelopes::separate_product(
                    product.columns(),
                    needs_estimator,
                    space.integer[first.index()],
                    bounds,
                    point,
                )
            {
                found(row, scope);
            }
        }
        let tangents =
            formulation.squares.iter().filter_map(|it| it.cut((&formulation.bounds, bounds), point, SQUARE_SHARE));
        tangents.for_each(|row| found(row, Scope::new()));
    }
}

/// Lines on either side of each term, which hold for the range that its argument has in the box.
fn separate_terms(
    formulation: &Formulation,
    bounds: &[Interval],
    point: &[f64],
    found: &mut dyn FnMut(Constraint, Scope),
) {
    for (id, argument, term) in
        formulation.terms.iter().filter_map(|(id, it)| Some((id, it, formulation.space.game.term(*id)?)))
    {
        let (at, range) = (argument.value(point), term.arguments(bounds));
        let (error, values) = (term.value_at(at) - point[id.index()], term.function.range(range));
        let Line { slope, offset } = term.function.underestimator(error.signum(), range, at, term.is_integral);
        let mut form = argument.scaled(slope);
        form.add(id.index() as u32, -error.signum());
        let row = form.at_most(-offset, bounds);
        // Tangents converge only in the limit.
        if slope.is_finite()
            && row.cuts_off(point)
            && (slope * at + offset - error.signum() * point[id.index()]) > TANGENT_SHARE * (values.1 - values.0)
        {
            found(row, term.form.variables().map(|under| (under.index(), bounds[under.index()])).collect());
        }
    }
}
