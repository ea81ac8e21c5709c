//! Best-response cuts (Duguet et al., "Branch-and-Cut for Mixed-Integer Nash Equilibrium Problems").
//!
//! A best response costs no more than any strategy that the player may play. So a strategy that no rival can block
//! bounds the player's ceiling: in the whole tree if that is so within the game's bounds, and in a subtree if it is
//! so within the node's. With one ceiling for all players, the sum of such bounds is the aggregated cut.

use super::no_good;
use crate::game::interval::Interval;
use crate::game::{PlayerId, VarId, tolerance};
use crate::search::GlobalCut;
use crate::search::branch_and_cut::constraint::{Constraint, Form, Origin};
use crate::search::branch_and_cut::disjunction::blocking_forms;
use crate::search::branch_and_cut::model::Model;

/// What a coupling row leaves a strategy: wherever rivals block it, `form ≤ 0`.
pub(in crate::search::branch_and_cut) struct Room {
    pub(in crate::search::branch_and_cut) form: Form,
    kind: Kind,
}

#[derive(Clone, Copy)]
enum Kind {
    Whole,
    /// Over integers, with this tolerance.
    Integer(f64),
    Continuous,
}

impl Room {
    /// A row that is not whole and can at worst be touched does not block.
    pub(super) fn may_block(&self, bounds: &[Interval]) -> bool {
        let (least, size) = self.form.least(bounds);
        let noise = tolerance::LAST_DIGITS * size;
        match self.kind {
            Kind::Whole => least <= 0.0,
            Kind::Integer(allowed) => least < -noise || least - tolerance::rounding(size) < -allowed,
            Kind::Continuous => least < -noise,
        }
    }
}

/// The rooms of the rows with which rivals can block the strategy within the game's bounds.
pub(in crate::search::branch_and_cut) fn rooms(model: &Model, player: PlayerId, strategy: &[f64]) -> Vec<Room> {
    let game = &model.game;
    let mut rooms = Vec::new();
    for &row in game.player(player).rows.iter().filter(|&&row| game.couples(row, player)) {
        let row = game.row(row);
        let activity = model.lift_at(&row.form, player, strategy);
        let forms = blocking_forms(row, &activity, None);
        let kind = match row.form.variables().all(|variable| model.integer[variable.index()]) {
            _ if row.whole => Kind::Whole,
            true => Kind::Integer(row.tolerance),
            false => Kind::Continuous,
        };
        rooms.extend(forms.map(|form| Room { form, kind }).filter(|room| room.may_block(&model.bounds)));
    }
    rooms
}

/// The player's ceiling less its cost with the strategy, if it has a ceiling and the strategy meets its private rows.
pub(in crate::search::branch_and_cut) fn excess(model: &Model, player: PlayerId, strategy: &[f64]) -> Option<Form> {
    let ceiling = model.ceilings[player.index()].filter(|_| model.is_playable(player, strategy))?;
    let mut excess = model.lift_at(model.cost(&model.game, player), player, strategy).scaled(-1.0);
    excess.add(ceiling, 1.0);
    Some(excess)
}

pub(super) fn cut(model: &Model, excess: Form) -> Constraint {
    excess.at_most(0.0, Origin::ResponseCut, &model.bounds)
}

/// Whether the cut would do more than lower a ceiling that stands above the player's relaxed cost for no reason.
pub(super) fn beats_relaxed_cost(model: &Model, player: PlayerId, excess: &Form, point: &[f64]) -> bool {
    let column = |column: Option<u32>| column.map_or(0.0, |column| point[column as usize]);
    let cost = model.lift(model.cost(&model.game, player)).value(point);
    let gain = cost - column(model.ceilings[player.index()]) + excess.value(point);
    gain > column(model.leeways[player.index()]) + model.tolerances[player.index()]
}

/// The row of a global cut, if the model has its columns.
pub(in crate::search::branch_and_cut) fn row_of(model: &Model, origin: &GlobalCut) -> Option<Constraint> {
    match origin {
        GlobalCut::Response { player, strategy } => Some(cut(model, excess(model, *player, strategy)?)),
        GlobalCut::Aggregated { profile } => {
            let mut excess = Form::default();
            excess.add(model.ceilings[0]?, 1.0);
            for player in model.game.player_ids() {
                let own = |variable: VarId| (model.game.owner(variable) == player).then(|| profile[variable.index()]);
                excess.add_scaled(&model.lift_with(model.cost(&model.game, player), own), -1.0);
            }
            Some(cut(model, excess))
        }
        GlobalCut::NoGood { profile } => model.ceilings[0].map(|_| no_good::cut(model, profile)),
        GlobalCut::Listed(_) => None,
    }
}
