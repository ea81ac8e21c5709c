//! Branch-and-cut at the point of the relaxation: cut it off, or branch around it.
//!
//! `rule.rs` has the round on a node, which goes on in `fractional.rs` or in `integral.rs`, as the point is.

mod around;
mod fractional;
mod integral;
mod lone_point;
mod rule;
mod subgame;

use std::cell::RefCell;
use std::rc::Rc;

use self::around::{Moves, Stage};
use self::subgame::Subgames;
use super::enumeration::Enumeration;
use crate::engine::branching::pseudo_costs::PseudoCosts;
use crate::engine::relaxation::Point;
use crate::engine::relaxation::rounds::Rounds;
use crate::engine::{Outcome, Place, Trail};
use crate::equilibrium::core::{Context, Space};
use crate::equilibrium::propagators::deviations::Deviations;
use crate::equilibrium::propagators::lp::responses::Response;
use crate::equilibrium::propagators::lp::{Descent, Relaxation, Separator};
use crate::game::{Halt, PaperCuts, SearchStrategy, Settings, Trouble};
use crate::lp::Solver;

pub(crate) struct BranchAndCut {
    space: Rc<Space>,
    relaxation: Rc<RefCell<Relaxation>>,
    separator: Separator,
    moves: Moves,
    subgames: Subgames,
    enumeration: Enumeration,
    pseudo_costs: PseudoCosts,
    rounds: Rounds,
    /// Whether the LP's objective follows the players' slopes at the last point, and branching their best responses.
    /// That leads to one equilibrium sooner where equilibria lie at vertices, and slows every proof.
    is_steered: bool,
    /// The work of the best responses to fractional points.
    response_work: u64,
}

/// What a round works on.
struct Round<'a> {
    relaxation: &'a mut Relaxation,
    trail: &'a mut Trail,
    point: &'a Point,
    place: Place,
}

impl BranchAndCut {
    pub(crate) fn new(
        (relaxation, known): (Rc<RefCell<Relaxation>>, Rc<RefCell<Deviations>>),
        strategy: SearchStrategy,
        settings: &Settings,
        halt: &Halt,
    ) -> Result<BranchAndCut, Trouble> {
        let (formulation, solver) = (relaxation.borrow().formulation.clone(), Solver::new(settings, halt.clone()));
        let (space, mut descents) = (formulation.space.clone(), Vec::new());
        for &player in space.players.iter().filter(|_| space.seeks_equilibria()) {
            halt.check()?;
            descents.extend(Descent::new(&space, player, &solver)?);
        }
        let stage = |player: usize| match formulation.is_in_squares[player] && !space.states_moves_in_totals() {
            _ if formulation.is_bounded[player] || !settings.move_branching => Stage::Refused,
            true => Stage::Integral,
            false => Stage::Fractional,
        };
        let stages = (0..space.game.players().len()).map(stage).collect();
        let rounds = Rounds::new(relaxation.borrow().is_first_order);
        Ok(BranchAndCut {
            separator: Separator { kind: PaperCuts::Auto, is_choosy: true, intersections_left: 0 },
            moves: Moves::new(space.clone(), known, descents, stages),
            subgames: Subgames::default(),
            enumeration: Enumeration::default(),
            rounds,
            pseudo_costs: PseudoCosts::new(space.variables),
            is_steered: strategy == SearchStrategy::Steered && !formulation.is_scored,
            response_work: 0,
            relaxation,
            space,
        })
    }

    /// Returns whether a cut from these responses cuts the point off.
    fn separate(
        &mut self,
        round: &mut Round<'_>,
        responses: &[Response],
        context: &mut Context<'_>,
    ) -> Result<bool, Trouble> {
        self.separator.separate((round.relaxation, round.trail), &round.point.values, None, responses, context)
    }

    /// A proof splits only boxes, so there the move is just learned.
    fn broken_move(&mut self, round: &Round<'_>, stage: Stage) -> Result<Option<Outcome>, Trouble> {
        Ok(self.moves.broken(round.trail, &round.point.values, Some(stage))?.filter(|_| !round.trail.is_proving()))
    }
}
