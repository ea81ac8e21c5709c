//! Bounds the score by interval arithmetic.

use std::rc::Rc;

use crate::game::interval;
use crate::search::core::{Context, Cost, Deduction, Failure, Literal, Origin, Propagator, Space, Trail, Warrant};

pub(crate) struct ScoreRange(pub(crate) Rc<Space>);

impl Propagator for ScoreRange {
    fn cost(&self) -> Cost {
        Cost::Kernel
    }

    fn propagate(&mut self, trail: &mut Trail, _: &mut Context<'_>) -> Result<(), Failure> {
        let Some(score) = &self.0.score else { return Ok(()) };
        trail.raise_score(interval::range(score, trail.bounds()).0);
        trail.work += (score.linear.len() + score.products.len()) as u64 / 16;
        if trail.score() > trail.cutoff() {
            trail.refute(0, || Warrant::Checked(vec![(1.0, Origin::Score)]))?;
        }
        Ok(())
    }

    /// A linear term is least at one bound of its variable, and a product may rest on all four.
    fn explain(&self, Deduction { position, .. }: Deduction, trail: &Trail, reason: &mut Vec<Literal>) -> bool {
        let Some(score) = self.0.score.as_ref().filter(|it| interval::range(it, trail.bounds()).0 > trail.cutoff())
        else {
            return false;
        };
        let linear = score.linear.iter().map(|&(variable, value)| Literal::view_of(variable.index() as u32, value));
        let factors = score.products.iter().flat_map(|&(a, b, _)| [a, b]).map(|factor| 2 * factor.index() as u32);
        let views = linear.chain(factors.flat_map(|view| [view, view + 1]));
        reason.extend(views.map(|view| Literal { view, least: trail.least_at(view, position) }));
        true
    }
}
