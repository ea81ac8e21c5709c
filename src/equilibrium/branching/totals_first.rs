//! Halves the totals in which the players meet before any variable.

use std::rc::Rc;

use super::splits;
use crate::engine::{Engine, Failure, Literal, Outcome, Place, Rule};
use crate::equilibrium::core::{Context, GameSearch, Space};
use crate::game::tolerance;

/// A total that is no integer is halved while it is wider than this share of its widest part.
const NARROWEST: f64 = 0.125;

pub(crate) struct TotalsFirst(pub(crate) Rc<Space>);

impl Rule<GameSearch> for TotalsFirst {
    fn branch(&mut self, engine: &mut Engine<GameSearch>, _: Place, _: &mut Context<'_>) -> Result<Outcome, Failure> {
        let (space, bounds) = (&*self.0, engine.trail.bounds());
        let width = |column: usize| bounds[column].1 - bounds[column].0;
        let share = |&column: &usize| width(column) / (space.bounds[column].1 - space.bounds[column].0);
        let is_wide = |&column: &usize| {
            let parts = space.terms_of(column).into_iter().flat_map(|parts| parts.iter());
            let widest = parts.map(|&(id, weight)| weight.abs() * width(id.index())).fold(0.0, f64::max);
            space.integer[column] || (width(column) > NARROWEST * widest && share(&column) > tolerance::GAP)
        };
        let has_open_integer = (0..space.variables).any(|column| space.integer[column] && width(column) > 0.0);
        let open = (space.first_total()..bounds.len()).filter(|&column| has_open_integer && width(column) > 0.0);
        Ok(match splits::first_largest(open.filter(is_wide), share) {
            Some(column) if space.integer[column] => {
                Outcome::Halves(Literal::at_most(column, bounds[column].0.midpoint(bounds[column].1).floor()))
            }
            Some(column) => splits::in_the_middle(space, bounds, column).keeping_spatial_depth(),
            None => Outcome::Pass,
        })
    }
}
