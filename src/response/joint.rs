//! All players' continuous variables at once, with the integers fixed.
//!
//! Taking turns converges only linearly, and not at all in many markets. The players' optimality conditions together
//! are one system. A shared row gets one multiplier for all, which picks one equilibrium where there are many.

use super::refine;
use crate::game::{Game, Halt, PlayerId, Row, Trouble, VarId};
use crate::lp::Solver;
use crate::lp::interior::{Conditions, Limit};

/// The work of a solve, for each of the game's terms, in the units of `Responder::work`.
const WORK_PER_TERM: usize = 15;

/// The profile with continuous values at which no player gains by a small move, if they are found near its own.
/// The result is only a candidate.
pub(crate) fn settle(game: &Game, profile: &[f64], solver: &Solver, halt: &Halt) -> Result<Option<Vec<f64>>, Trouble> {
    // The interior-point method takes polynomials of degree two in the variables alone.
    if game.player_ids().any(|id| game.meets_term(id)) {
        return refine::any_stationary_point(game, profile, solver);
    }
    solve(game, Some(profile), halt)
}

/// A profile at which no player gains by a small move if integers may be fractional. It is a start for the dynamics.
pub(crate) fn relaxed(game: &Game, halt: &Halt) -> Result<Option<Vec<f64>>, Trouble> {
    if game.player_ids().any(|id| game.meets_term(id)) { Ok(None) } else { solve(game, None, halt) }
}

/// With a profile, its integers stay as they are.
fn solve(game: &Game, profile: Option<&[f64]>, halt: &Halt) -> Result<Option<Vec<f64>>, Trouble> {
    let fixed = |id: VarId| profile.filter(|_| game.variable(id).integer).map(|profile| profile[id.index()]);
    // The auctioneer's own conditions clear the markets.
    let auctioneer = game.auctioneer().filter(|&id| game.player(id).own_cost.variables().next().is_some());
    let is_open = |row: &&Row| {
        !(row.whole && profile.is_some())
            && row.stated_by.is_none_or(|id| id != PlayerId::NOBODY && Some(id) != auctioneer)
    };
    let column = |variable: VarId| variable.index() as u32;
    let mut conditions = Conditions { slopes: vec![0.0; game.variables().len()], ..Conditions::default() };
    for (id, variable) in game.variable_ids().zip(game.variables()) {
        conditions
            .bounds
            .push(fixed(id).map_or((variable.lower.float(), variable.upper.float()), |value| (value, value)));
        conditions.owners.push(variable.owner.index() as u32);
    }
    for (id, player) in game.player_ids().zip(game.players()) {
        player.own_cost.linear.iter().for_each(|&(variable, value)| conditions.slopes[variable.index()] = value);
        let products = player.own_cost.products.iter().flat_map(|&(a, b, value)| [(a, b, value), (b, a, value)]);
        let own = products.filter(|&(own, ..)| game.owner(own) == id && fixed(own).is_none());
        conditions.curvature.extend(own.map(|(own, other, value)| (column(own), column(other), value)));
    }
    conditions.rows.extend(game.rows().iter().filter(is_open).map(|row| Limit {
        terms: row.form.linear.iter().map(|&(variable, value)| (column(variable), value)).collect(),
        products: row.form.products.iter().map(|&(a, b, value)| (column(a), column(b), value)).collect(),
        sides: (row.lower, row.upper),
        only: row.stated_by.map(|player| player.index() as u32),
    }));
    Ok(conditions.solve(profile, halt)?.map(|solution| solution.values))
}

pub(crate) fn work(game: &Game) -> u64 {
    (WORK_PER_TERM * game.terms()) as u64
}
