//! Fixes the supplies first, where they decide the score, and takes their values in the order of that score. So no
//! profile is sought for supplies that are worse than the best equilibrium's.

use std::cell::RefCell;
use std::rc::Rc;

use super::splits;
use crate::engine::{Child, Engine, Failure, Literal, Outcome, Place, Rule, Step, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch};
use crate::equilibrium::propagators::lp::Relaxation;

/// A node is split after so many boxes of the supplies have been solved.
const MOST_BOXES: usize = 1_500;

pub(crate) struct BestTotals(pub(crate) Rc<RefCell<Relaxation>>);

/// A box of the supplies, with a bound on the score and, unless it is one point, the first of its halves.
struct Part {
    literals: Vec<Literal>,
    bound: f64,
    half: Option<Literal>,
}

impl BestTotals {
    /// The trail's box, split so that the LP's point is on a bound of the widest supply.
    fn part(&self, trail: &Trail) -> Part {
        let (relaxation, bounds) = (self.0.borrow(), trail.bounds());
        let totals = relaxation.formulation.space.first_total()..bounds.len();
        let ends = |total: usize| [Literal::at_least(total, bounds[total].0), Literal::at_most(total, bounds[total].1)];
        let open = totals.clone().filter(|&total| trail.is_open(total));
        let half = splits::first_largest(open, |&it| bounds[it].1 - bounds[it].0).map(|total| {
            let point = relaxation.point.as_ref().ok().and_then(Option::as_ref);
            let value = point.map_or(bounds[total].0, |point| point.values[total].round());
            Literal::at_most(total, value.clamp(bounds[total].0, bounds[total].1 - 1.0))
        });
        Part { literals: totals.flat_map(ends).collect(), bound: trail.lower_bound(), half }
    }
}

impl Rule<GameSearch> for BestTotals {
    fn branch(
        &mut self,
        engine: &mut Engine<GameSearch>,
        _: Place,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Failure> {
        let first_total = self.0.borrow().formulation.space.first_total();
        if !(first_total..engine.trail.bounds().len()).any(|total| engine.trail.is_open(total)) {
            return Ok(Outcome::Pass);
        }
        engine.propagate(Tier::Relaxation, context)?;
        let mut parts = vec![self.part(&engine.trail)];
        if parts[0].half.is_none() {
            return Ok(Outcome::Pass);
        }
        for _ in 0..MOST_BOXES / 2 {
            let open = (0..parts.len()).filter(|&place| parts[place].half.is_some());
            let Some(best) = splits::first_largest(open, |&place| -parts[place].bound) else { break };
            let Part { literals, half, .. } = parts.swap_remove(best);
            for half in half.into_iter().flat_map(|half| [half, half.negated()]) {
                let literals = [&literals[..], &[half]].concat();
                parts.extend(engine.probe(&literals, Tier::Relaxation, context, |trail| self.part(trail))?);
            }
        }
        parts.sort_by(|a, b| a.bound.total_cmp(&b.bound));
        let child = |Part { literals, bound, .. }: Part| {
            let news = literals.into_iter().filter(|&literal| !engine.trail.holds(literal));
            Child { bound, ..Child::of(news.map(Step::Bound).collect()) }
        };
        Ok(Outcome::Split(parts.into_iter().map(child).collect()))
    }
}
