//! The totals under terms in which several players meet, such as the load that a cost is shared by, or the weight of
//! all offers in a market.
//!
//! Each gets a column. A player's problem depends on its rivals through these totals alone, so once they are narrow its
//! gains are known closely, however wide the rivals' own ranges still are.

use crate::equilibrium::core::Space;
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::ALIKE;
use crate::game::{Quadratic, VarId, tolerance};
use crate::model::Total;

/// The linear arguments that have variables of several players.
pub(crate) fn find(space: &Space) -> Vec<Total> {
    let shared = space.game.graph().iter().filter(|term| term.owners.len() > 1 && term.form.products.is_empty());
    shared.map(|term| term.form.linear.clone()).filter(|total| total.len() > 1).collect()
}

/// A linear polynomial that is a total's column, with either sign, plus a constant.
#[derive(Clone, Copy)]
pub(super) struct AsTotal {
    pub(super) column: usize,
    sign: f64,
    constant: f64,
}

impl AsTotal {
    pub(super) fn of(space: &Space, form: &Quadratic) -> Option<AsTotal> {
        let (column, sign) = space.total(&form.linear).filter(|_| form.products.is_empty())?;
        Some(AsTotal { column: column as usize, sign, constant: form.constant })
    }

    /// By quantity, the total that is a term's argument.
    pub(super) fn of_terms(space: &Space) -> Vec<Option<AsTotal>> {
        (0..space.quantities).map(|id| AsTotal::of(space, &space.game.term(VarId::new(id))?.form)).collect()
    }

    /// The polynomial's range, after a change within `shift`.
    pub(super) fn range(self, bounds: &[Interval], shift: Interval) -> Interval {
        let total = interval::scaled(self.sign, bounds[self.column]);
        let error = tolerance::rounding(interval::reach(total) + self.constant.abs() + interval::reach(shift));
        (total.0 + self.constant + shift.0 - error, total.1 + self.constant + shift.1 + error)
    }
}

/// The part of the first range that is in the second, or else its nearest end.
pub(super) fn within(range: Interval, other: Interval) -> Interval {
    let lower = range.0.max(other.0).min(range.1);
    (lower, range.1.min(other.1).max(lower))
}

/// The score with the players added up: where a term is multiplied by every variable of a total in proportion, as a
/// cost is by the shares of all its users, that becomes one product with the total's column.
pub(super) fn summed(space: &Space, score: &Quadratic) -> Quadratic {
    let mut rest = score.clone();
    rest.products.sort_by_key(|&(a, b, _)| (b, a));
    let mut products = Vec::new();
    for with_term in rest.products.chunk_by(|first, second| first.1 == second.1) {
        let (term, mut left) = (with_term[0].1, with_term.to_vec());
        let under = space.game.closure([term]).into_iter().filter_map(|id| space.game.term(id));
        for column in under.filter_map(|term| AsTotal::of(space, &term.form)).map(|total| total.column) {
            let Some(total) = space.terms_of(column) else { continue };
            let ratio = |&(id, weight): &(VarId, f64)| {
                left.binary_search_by_key(&id, |product| product.0).map_or(0.0, |place| left[place].2 / weight)
            };
            let factor = ratio(&total[0]);
            if factor != 0.0 && total.iter().all(|part| (ratio(part) - factor).abs() <= ALIKE * factor.abs()) {
                left.retain(|product| total.binary_search_by_key(&product.0, |part| part.0).is_err());
                products.push((term, VarId::new(column), factor));
            }
        }
        products.extend(left);
    }
    Quadratic { products, ..rest }
}
