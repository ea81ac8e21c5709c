//! Bounds the score by interval arithmetic.

use super::shares::{self, Shares};
use crate::engine::{Deduction, Failure, Literal, Origin, Propagator, Reason, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch, Space};
use crate::game::{Quadratic, interval, tolerance};

pub(crate) struct ScoreRange {
    /// The score is the sum of these two parts.
    score: Quadratic,
    shares: Vec<Shares>,
    /// A bound on what rounding has changed in restating it so.
    error: f64,
}

impl ScoreRange {
    pub(crate) fn new(space: &Space, stated: &Quadratic) -> ScoreRange {
        if space.totals.is_empty() {
            return ScoreRange { score: stated.clone(), shares: Vec::new(), error: 0.0 };
        }
        let error = tolerance::rounding(stated.magnitude(|id| interval::reach(space.bounds[id.index()])));
        let (score, shares) = shares::summed(space, stated);
        ScoreRange { score, shares, error }
    }

    fn bound(&self, trail: &Trail) -> f64 {
        let shares: f64 = self.shares.iter().map(|shares| shares.least(trail.bounds())).sum();
        interval::range(&self.score, trail.bounds()).0 + shares - self.error
    }
}

impl Propagator<GameSearch> for ScoreRange {
    fn tier(&self) -> Tier {
        Tier::Expensive
    }

    fn propagate(&mut self, trail: &mut Trail, _: &mut Context<'_>) -> Result<(), Failure> {
        trail.raise_lower_bound(self.bound(trail));
        trail.work += (self.score.linear.len() + self.score.products.len()) as u64 / 16 + self.shares.len() as u64;
        if trail.lower_bound() > trail.cutoff() {
            trail.refute(0, || Reason::Checked(vec![(1.0, Origin::Score)]))?;
        }
        Ok(())
    }

    /// A linear term is least at one bound of its variable, and a product may rest on all four.
    fn explain(&self, Deduction { position, .. }: Deduction, trail: &Trail, explanation: &mut Vec<Literal>) -> bool {
        if self.bound(trail) <= trail.cutoff() {
            return false;
        }
        let linear = self.score.linear.iter().map(|&(id, value)| Literal::view_of(id.index() as u32, value));
        let factors = self.score.products.iter().flat_map(|&(a, b, _)| [a, b]).map(|factor| 2 * factor.index() as u32);
        let views = linear.chain(factors.flat_map(|view| [view, view + 1]));
        explanation.extend(views.map(|view| Literal { view, least: trail.least_at(view, position) }));
        trail.bounds_at(self.shares.iter().map(|shares| shares.column), position, explanation);
        true
    }
}
