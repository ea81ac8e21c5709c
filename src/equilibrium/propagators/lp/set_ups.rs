//! A set-up must pay for itself.
//!
//! A *set-up* is a binary with the variables that must be zero while it is off. If a player can always turn one
//! off and leave all else as it is, then at an equilibrium the monomials of its cost in those variables add up to no loss.

use crate::equilibrium::core::Space;
use crate::game::{PlayerId, Quadratic, Row, VarId};

/// For each set-up that the player can always turn off, the part of its cost that then vanishes.
pub(super) fn avoidable_costs(space: &Space, player: PlayerId) -> Vec<Quadratic> {
    let is_binary = |id: &&VarId| space.integer[id.index()] && space.bounds[id.index()] == (0.0, 1.0);
    let avoidable = |&switch: &VarId| {
        let mut set_up: Vec<(VarId, f64)> = gated(space, switch).map(|id| (id, -1.0)).collect();
        set_up.sort_by_key(|entry| entry.0);
        set_up.dedup();
        let is_in = |id: VarId| set_up.iter().any(|entry| entry.0 == id);
        let is_free =
            || space.incidence.rows_of(&set_up).into_iter().all(|row| holds_without(space.game.row(row), is_in));
        (set_up.len() > 1 && space.is_plain(&set_up) && is_free()).then(|| space.incidence.cost_along(&set_up))
    };
    space.game.player(player).variables.iter().filter(is_binary).filter_map(avoidable).collect()
}

/// The switch, with the owner's variables that start at zero and that a row holds below a multiple of it, alone or together.
fn gated(space: &Space, switch: VarId) -> impl Iterator<Item = VarId> {
    let is_gate = move |row: &&Row| {
        let is_amount = |&(id, weight): &(VarId, f64)| {
            let is_own = id.index() < space.variables && space.game.owner(id) == space.game.owner(switch);
            let side = if weight > 0.0 { row.upper } else { row.lower };
            is_own && space.bounds[id.index()].0 == 0.0 && side == 0.0 && weight * row.form.weight(switch) < 0.0
        };
        row.form.linear.iter().all(|term| term.0 == switch || is_amount(term))
    };
    let gates = space.incidence.rows(switch).iter().map(|&row| space.game.row(row)).filter(is_gate);
    gates.flat_map(|row| &row.form.linear).map(|term| term.0)
}

/// Whether a row that holds still does once these variables, which are not negative, are zero.
fn holds_without(row: &Row, is_in: impl Fn(VarId) -> bool) -> bool {
    let terms = &row.form.linear;
    let is_eased =
        |&(id, weight): &(VarId, f64)| !is_in(id) || (if weight > 0.0 { row.lower } else { row.upper }).is_infinite();
    let is_emptied = terms.iter().all(|term| is_in(term.0)) && (row.lower..=row.upper).contains(&row.form.constant);
    row.form.products.is_empty() && (is_emptied || terms.iter().all(is_eased))
}
