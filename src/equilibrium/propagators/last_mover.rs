//! Once all rivals of a player with terms are fixed, only its best responses are left to it.

use std::rc::Rc;

use crate::engine::{Failure, Literal, PerLevel, Propagator, Reason, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch, Space};
use crate::game::PlayerId;

type Strategies = Rc<Vec<Vec<f64>>>;

pub(crate) struct LastMover {
    space: Rc<Space>,
    /// The player's best responses, once they are known.
    responses: PerLevel<Option<(PlayerId, Strategies)>>,
}

impl LastMover {
    pub(crate) fn new(space: Rc<Space>) -> LastMover {
        LastMover { space, responses: PerLevel::new(None) }
    }
}

impl Propagator<GameSearch> for LastMover {
    fn tier(&self) -> Tier {
        Tier::Expensive
    }

    fn propagate(&mut self, trail: &mut Trail, context: &mut Context<'_>) -> Result<(), Failure> {
        let (space, game) = (&*self.space, &self.space.game);
        if self.responses.get().is_none() {
            let mut owners = game.variable_ids().filter(|id| trail.is_open(id.index())).map(|id| game.owner(id));
            let is_last = |&id: &PlayerId| !game.player(id).terms.is_empty();
            let Some(id) = owners.next().filter(is_last).filter(|&id| owners.all(|other| other == id)) else {
                return Ok(());
            };
            let profile: Vec<f64> = trail.bounds()[..space.variables].iter().map(|range| range.0).collect();
            let near = context.responder.near_best(id, &profile, space.slack.most(game, id, trail.bounds()));
            *self.responses.get_mut(trail) = near.map(|near| (id, Rc::new(near)));
        }
        let Some((id, responses)) = self.responses.get() else { return Ok(()) };
        let own = &game.player(*id).variables;
        let is_inside = |strategy: &&Vec<f64>| {
            own.iter()
                .zip(*strategy)
                .all(|(it, value)| (trail.bounds()[it.index()].0..=trail.bounds()[it.index()].1).contains(value))
        };
        let inside: Vec<&Vec<f64>> = responses.iter().filter(is_inside).collect();
        if inside.is_empty() {
            trail.refute(0, || Reason::None)?;
        }
        for (place, variable) in own.iter().enumerate() {
            let values = || inside.iter().map(|strategy| strategy[place]);
            trail.set(Literal::at_least(variable.index(), values().fold(f64::INFINITY, f64::min)), 0)?;
            trail.set(Literal::at_most(variable.index(), values().fold(f64::NEG_INFINITY, f64::max)), 0)?;
        }
        Ok(())
    }

    fn undo(&mut self, _: &Trail, level: usize) {
        self.responses.undo(level);
    }
}
