//! Finds the sums of integer variables in which players meet: the load of a shared row, or a market's supply.
//!
//! Each gets a column. A move that the row blocks is then blocked by a bound on that column, which the box knows for all
//! players at once, and a gain that depends on the rivals through the sum alone has few terms.

use rustc_hash::FxHashSet;

use crate::equilibrium::core::Space;
use crate::game::{Quadratic, interval};
use crate::model::{self, Group, Total};

/// Floats add integers up to this size exactly, with room to spare.
const LARGEST: f64 = 1e9;

/// The loads of the shared rows, and the supplies in the sum of the costs.
pub(crate) fn find(space: &Space) -> Vec<Total> {
    let (game, mut costs) = (&*space.game, Quadratic::default());
    game.players().iter().for_each(|player| costs.add_scaled(&player.own_cost, 1.0));
    costs.normalize();
    let rows = game.rows().iter().filter(|row| row.binds_someone() && row.whole && row.form.products.is_empty());
    let loads = rows.map(|row| row.form.linear.clone()).filter(|total| is_load(space, total));
    let mut seen = FxHashSet::default();
    let is_new = |total: &Total| seen.insert(total.iter().map(|term| (term.0, term.1.to_bits())).collect::<Vec<_>>());
    loads.chain(supplies(space, &costs)).filter(is_new).collect()
}

fn supplies(space: &Space, polynomial: &Quadratic) -> Vec<Total> {
    let is_integral = |group: &Group| space.are_integer(group.variables.iter().copied());
    let groups = model::groups(&polynomial.products).into_iter().filter(is_integral);
    let squares = groups.filter_map(|group| group.squares(&space.bounds));
    squares.flat_map(|found| found.squares).map(|square| square.1).filter(|total| is_load(space, total)).collect()
}

fn is_load(space: &Space, total: &Total) -> bool {
    let size: f64 = total.iter().map(|(it, weight)| weight.abs() * interval::reach(space.bounds[it.index()])).sum();
    total.iter().all(|(it, weight)| it.index() < space.variables && space.integer[it.index()] && weight.fract() == 0.0)
        && total.iter().any(|term| space.game.owner(term.0) != space.game.owner(total[0].0))
        && size <= LARGEST
}
