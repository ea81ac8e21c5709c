//! Fixes one player's binary variables after another's, so that the last one can simply respond.

use crate::engine::{Engine, Failure, Literal, Outcome, Place, Rule};
use crate::equilibrium::core::{Context, GameSearch, Space};

pub(crate) struct InTurn {
    /// The two-valued variables under terms, by player.
    order: Vec<usize>,
}

impl InTurn {
    pub(crate) fn new(space: &Space) -> InTurn {
        let own =
            space.game.players().iter().flat_map(|player| &player.variables).filter(|&&it| space.incidence.feeds(it));
        InTurn {
            order: own.map(|it| it.index()).filter(|&it| space.bounds[it].1 - space.bounds[it].0 == 1.0).collect(),
        }
    }
}

impl Rule<GameSearch> for InTurn {
    fn branch(&mut self, engine: &mut Engine<GameSearch>, _: Place, _: &mut Context<'_>) -> Result<Outcome, Failure> {
        let open = self.order.iter().copied().find(|&column| engine.trail.is_open(column));
        Ok(open.map_or(Outcome::Pass, |column| {
            Outcome::Halves(Literal::at_least(column, engine.trail.bounds()[column].1))
        }))
    }
}
