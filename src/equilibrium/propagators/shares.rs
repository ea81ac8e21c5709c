//! Adds the players up before the score is relaxed. The shares of one cost sum to that cost, however loosely each share
//! is known.

use super::arguments::AsTotal;
use super::terms::range_of;
use crate::equilibrium::core::Space;
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::ALIKE;
use crate::game::{Quadratic, VarId};

/// The range of a total is tabulated in so many cells. They widen upwards, as a share changes fastest where the total is small.
const CELLS: usize = 512;

/// A multiple of a total times a term that depends on nothing but that total. It is a function of one number, so a
/// table over the total's range bounds it closely.
pub(super) struct Shares {
    pub(super) column: usize,
    /// The total's ranges in ascending order, each with the least value there.
    cells: Vec<(Interval, f64)>,
}

impl Shares {
    /// `None` unless the term is a chain of functions of the total.
    fn new(space: &Space, id: VarId, column: usize, factor: f64) -> Option<Shares> {
        let (lower, upper) = space.bounds[column];
        let is_integer = space.integer[column];
        let end = |cell: usize| lower + (upper + f64::from(is_integer) - lower) * (cell as f64 / CELLS as f64).powi(2);
        let range = |cell: usize| match is_integer {
            true => (end(cell).ceil(), end(cell + 1).ceil() - 1.0),
            false => (end(cell), if cell + 1 == CELLS { upper } else { end(cell + 1) }),
        };
        let (mut bounds, terms, mut cells) = (space.bounds.clone(), space.game.closure([id]), Vec::new());
        for range in (0..CELLS).map(range).filter(|range| range.0 <= range.1) {
            bounds[column] = range;
            for (id, term) in terms.iter().filter_map(|&id| Some((id, space.game.term(id)?))) {
                let arguments = match AsTotal::of(space, &term.form).filter(|total| total.column == column) {
                    Some(total) => term.confined(total.range(&bounds, (0.0, 0.0))),
                    None if term.form.variables().all(|under| space.game.term(under).is_some()) => {
                        term.arguments(&bounds)
                    }
                    None => return None,
                };
                bounds[id.index()] = range_of(space, id, arguments);
            }
            cells.push((range, interval::scaled(factor, interval::times(range, bounds[id.index()])).0));
        }
        Some(Shares { column, cells })
    }

    pub(super) fn least(&self, bounds: &[Interval]) -> f64 {
        let (lower, upper) = bounds[self.column];
        let from = self.cells.partition_point(|cell| cell.0.1 < lower);
        self.cells[from..].iter().take_while(|cell| cell.0.0 <= upper).map(|cell| cell.1).fold(f64::INFINITY, f64::min)
    }
}

/// The score with the players added up. Where a term is multiplied by every variable of a total in proportion, as a
/// cost is by the shares of all its users, those products become one function of the total. Returns the rest, and those.
pub(super) fn summed(space: &Space, score: &Quadratic) -> (Quadratic, Vec<Shares>) {
    let mut rest = score.clone();
    rest.products.sort_by_key(|&(a, b, _)| (b, a));
    let (mut products, mut shares) = (Vec::new(), Vec::new());
    for with_term in rest.products.chunk_by(|first, second| first.1 == second.1) {
        let (term, mut left) = (with_term[0].1, with_term.to_vec());
        let under = space.game.closure([term]).into_iter().filter_map(|id| space.game.term(id));
        for column in under.filter_map(|term| AsTotal::of(space, &term.form)).map(|total| total.column) {
            let Some(total) = space.terms_of(column) else { continue };
            let ratio = |&(id, weight): &(VarId, f64)| {
                left.binary_search_by_key(&id, |product| product.0).map_or(0.0, |place| left[place].2 / weight)
            };
            let factor = ratio(&total[0]);
            if factor != 0.0
                && total.iter().all(|part| (ratio(part) - factor).abs() <= ALIKE * factor.abs())
                && let Some(found) = Shares::new(space, term, column, factor)
            {
                left.retain(|product| total.binary_search_by_key(&product.0, |part| part.0).is_err());
                shares.push(found);
            }
        }
        products.extend(left);
    }
    (Quadratic { products, ..rest }, shares)
}
