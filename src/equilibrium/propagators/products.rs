//! Keeps the column of each product in a row within the product's range.

use std::rc::Rc;

use crate::engine::{Failure, Literal, Propagator, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch, Space};

pub(crate) struct Products(pub(crate) Rc<Space>);

impl Propagator<GameSearch> for Products {
    fn tier(&self) -> Tier {
        Tier::Cheap
    }

    fn propagate(&mut self, trail: &mut Trail, _: &mut Context<'_>) -> Result<(), Failure> {
        for (column, &(a, b)) in (self.0.quantities..).zip(&self.0.products) {
            let (lower, upper) = self.0.product_bounds(a, b, trail.bounds());
            trail.set(Literal::at_least(column, lower), 0)?;
            trail.set(Literal::at_most(column, upper), 0)?;
        }
        trail.work += self.0.products.len() as u64 / 4;
        Ok(())
    }
}
