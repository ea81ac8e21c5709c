//! Bounds the slack of a question in which it depends on the box or on the incumbent.

use std::rc::Rc;

use crate::engine::{Column, Failure, Literal, Propagator, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch, Space, slack};
use crate::game::{Allowance, Question, tolerance};

pub(crate) struct SlackBounds(pub(crate) Rc<Space>);

impl Propagator<GameSearch> for SlackBounds {
    fn tier(&self) -> Tier {
        Tier::Expensive
    }

    fn propagate(&mut self, trail: &mut Trail, context: &mut Context<'_>) -> Result<(), Failure> {
        let (space, settings) = (&self.0, &context.problem.settings);
        let allowance = match settings.question {
            Question::ClosestRelative => Allowance { epsilon: 0.0, alpha: trail.cutoff().max(1.0) },
            _ => Allowance::of(settings),
        };
        let lowest = |trail: &Trail, column: Column| trail.bounds()[column as usize].0;
        let spent: f64 = space.slack.score().iter().map(|&column| lowest(trail, column)).sum();
        if space.slack.is_summed {
            trail.raise_lower_bound(spent - tolerance::rounding(spent));
        }
        for (id, column) in space.players.iter().filter_map(|&id| Some((id, space.slack.column(id)?))) {
            let most = match space.slack.is_score {
                true => trail.cutoff(),
                false if space.slack.is_summed => {
                    trail.cutoff() - (spent - lowest(trail, column)) * (1.0 - tolerance::rounding(1.0))
                }
                false => slack::in_box(space.game.player(id), allowance, trail.bounds()),
            };
            trail.set(Literal::at_most(column as usize, most), 0)?;
        }
        Ok(())
    }
}
