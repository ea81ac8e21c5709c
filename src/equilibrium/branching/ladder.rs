//! Splits the root of a search for the closest profile by the largest regret, the low range first.
//!
//! A small slack prunes much, so the low ranges end quickly, and the lower bound rises with each. A relaxation seldom
//! gives such a bound, as mixed strategies have no regret.

use std::rc::Rc;

use crate::engine::{Child, Engine, Failure, Literal, Outcome, Place, Rule, Step};
use crate::equilibrium::core::{Context, GameSearch, Space};
use crate::game::PlayerId;

/// The ranges end at these shares of the regret in hand.
const RUNGS: [f64; 4] = [0.15, 0.3, 0.45, 0.6];

pub(crate) struct Ladder(pub(crate) Rc<Space>);

impl Rule<GameSearch> for Ladder {
    fn branch(&mut self, engine: &mut Engine<GameSearch>, _: Place, _: &mut Context<'_>) -> Result<Outcome, Failure> {
        let (trail, column) = (&engine.trail, self.0.slack.column(PlayerId::new(0)));
        let Some(column) = column.map(|it| it as usize).filter(|_| trail.level() == 0) else {
            return Ok(Outcome::Pass);
        };
        if !(trail.cutoff() > 0.0 && trail.cutoff().is_finite()) {
            return Ok(Outcome::Pass);
        }
        let ends = RUNGS.map(|share| share * trail.cutoff());
        let range = |(from, to): (f64, Option<f64>)| {
            let bounds = [Some(Literal::at_least(column, from)), to.map(|to| Literal::at_most(column, to))];
            Child { bound: from, ..Child::of(bounds.into_iter().flatten().map(Step::Bound).collect()) }
        };
        let ranges = std::iter::once(0.0).chain(ends).zip(ends.map(Some).into_iter().chain([None]));
        Ok(Outcome::Split(ranges.map(range).collect()))
    }
}
