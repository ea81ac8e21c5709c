//! Best-response cuts (Duguet et al., "Branch-and-Cut for Mixed-Integer Nash Equilibrium Problems").
//!
//! A best response costs no more than any strategy that the player may play. So a strategy that no rival can block
//! bounds the player's best-response cost: in the whole tree if that is so within the game's bounds, and in a subtree if it is
//! so within the node's. With one bound for all players, the sum of such bounds is the aggregated cut.

use super::no_good;
use crate::engine::{Constraint, Form};
use crate::equilibrium::core::{GlobalCut, Space, blocking_forms};
use crate::equilibrium::propagators::lp::formulation::Formulation;
use crate::equilibrium::propagators::lp::responses::Response;
use crate::game::interval::Interval;
use crate::game::{PlayerId, VarId, tolerance};

/// What a coupling row leaves a strategy: wherever rivals block it, `form ≤ 0`.
pub(crate) struct Room {
    pub(crate) form: Form,
    kind: Kind,
}

#[derive(Clone, Copy)]
enum Kind {
    Integral,
    /// Over integers, with this tolerance.
    Integer(f64),
    Continuous,
}

impl Room {
    /// A row that is not integral and can at worst be touched does not block.
    pub(crate) fn may_block(&self, bounds: &[Interval]) -> bool {
        let (least, size) = self.form.least(bounds);
        let noise = tolerance::LAST_DIGITS * size;
        match self.kind {
            Kind::Integral => least <= 0.0,
            Kind::Integer(allowed) => least < -noise || least - tolerance::rounding(size) < -allowed,
            Kind::Continuous => least < -noise,
        }
    }
}

/// The rooms of the rows with which rivals can block the strategy within the game's bounds.
pub(crate) fn rooms(space: &Space, player: PlayerId, strategy: &[f64]) -> Vec<Room> {
    let mut rooms = Vec::new();
    for row in space.blocking_rows(player, strategy) {
        let activity = space.lift_at(&row.form, player, strategy);
        let forms = blocking_forms(row, &activity, None);
        let kind = match row.form.variables().all(|variable| space.integer[variable.index()]) {
            _ if row.whole => Kind::Integral,
            true => Kind::Integer(row.tolerance),
            false => Kind::Continuous,
        };
        rooms.extend(forms.map(|form| Room { form, kind }).filter(|room| room.may_block(&space.bounds)));
    }
    rooms
}

/// The player's best-response bound less its cost with the strategy, if it has one and the strategy meets its private rows.
pub(crate) fn excess(formulation: &Formulation, player: PlayerId, strategy: &[f64]) -> Option<Form> {
    let space = &formulation.space;
    let bound = formulation.best_costs[player.index()].filter(|_| space.is_playable(player, strategy))?;
    let own = &space.game.player(player).variables;
    let value_of = |variable| own.binary_search(&variable).ok().map(|place| strategy[place]);
    let mut excess = formulation.lift_with(formulation.cost(player), value_of).scaled(-1.0);
    excess.add(bound, 1.0);
    Some(excess)
}

pub(crate) fn cut(formulation: &Formulation, (player, strategy): (PlayerId, &[f64]), excess: Form) -> Constraint {
    excess.at_most(0.0, &formulation.bounds).of_origin(formulation.space.switch_to(player, strategy))
}

/// Whether the cut would do more than lower a bound that stands above the player's relaxed cost for no reason.
pub(crate) fn beats_relaxed_cost(formulation: &Formulation, player: PlayerId, excess: &Form, point: &[f64]) -> bool {
    let (slack, column) = (&formulation.space.slack, |column: Option<u32>| column.map_or(0.0, |it| point[it as usize]));
    let Some(cost) = formulation.relaxed_costs[player.index()].as_ref().map(|cost| cost.value(point)) else {
        return false;
    };
    let gain = cost - column(formulation.best_costs[player.index()]) + excess.value(point);
    gain > column(slack.column(player)) + slack.constant(player)
}

/// Whether the cuts together would break the row on the sum of the costs.
pub(crate) fn beat_relaxed_sum(formulation: &Formulation, responses: &[Response], point: &[f64]) -> bool {
    let Some(regret) = &formulation.regret else { return false };
    let excesses = responses.iter().filter_map(|(player, strategy)| excess(formulation, *player, strategy));
    let allowed: f64 = formulation.space.players.iter().map(|&id| formulation.space.slack.constant(id)).sum();
    regret.value(point) + excesses.map(|excess| excess.value(point).max(0.0)).sum::<f64>() > 2.0 * allowed
}

/// The row of a global cut, if the formulation has its columns.
pub(crate) fn row_of(formulation: &Formulation, origin: &GlobalCut) -> Option<Constraint> {
    let game = &formulation.space.game;
    match origin {
        &GlobalCut::Response { player, ref strategy } => {
            Some(cut(formulation, (player, strategy), excess(formulation, player, strategy)?))
        }
        GlobalCut::Aggregated { profile } => {
            let mut excess = Form::term(formulation.best_costs[0]?, 1.0);
            for player in game.player_ids() {
                let own = |variable: VarId| (game.owner(variable) == player).then(|| profile[variable.index()]);
                excess.add_scaled(&formulation.lift_with(formulation.cost(player), own), -1.0);
            }
            Some(excess.at_most(0.0, &formulation.bounds))
        }
        GlobalCut::NoGood { profile } => formulation.best_costs[0].map(|_| no_good::cut(&formulation.space, profile)),
        GlobalCut::Listed(_) => None,
    }
}
