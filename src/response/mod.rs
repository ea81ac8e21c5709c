//! Best responses, and the verifier that makes an `Equilibrium`.

mod blocks;
mod exact;
mod incumbent;
pub(crate) mod joint;
pub(crate) mod mixed;
mod model;
mod oracle;
mod program;
mod system;
#[cfg(test)]
mod tests;
mod verifier;

use std::sync::Arc;
use std::time::Instant;

pub(crate) use verifier::{Assessment, Breach, Deviation, Equilibrium, Verdict};

use crate::game::{Counters, Game, Halt, PlayerId, Settings, Trouble, VarId, fault};
use crate::lp::Solver;
use incumbent::{Incumbent, Origin};
use model::Model;
use oracle::{Effort, Oracle, Tools};

/// Reading the clock would be a tenth of a quick call, so one in this many is timed and stands for the others.
const TIMING_STRIDE: u32 = 15;

/// Calls that take longer than this are all timed.
const QUICK_SECONDS: f64 = 1e-5;

/// A strategy of least cost.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Response {
    /// One value for each of the player's variables; exact integers for the integer ones.
    pub(crate) strategy: Vec<f64>,
    /// The player's `own_cost` with this strategy.
    pub(crate) own_cost: f64,
}

/// One worker's oracles. Each is built when its player is first asked about.
pub(crate) struct Responder {
    game: Arc<Game>,
    tools: Tools,
    players: Vec<Seat>,
    counters: Counters,
}

/// What is kept about one player.
#[derive(Default)]
struct Seat {
    parts: Vec<Part>,
    /// How many calls to leave untimed, and how many have been.
    stride: u32,
    untimed: u32,
}

/// One block of a player's variables.
struct Part {
    model: Model,
    oracle: Oracle,
    /// The place of each of the block's variables in the player's strategy.
    places: Vec<usize>,
}

impl Responder {
    pub(crate) fn new(game: Arc<Game>, settings: &Settings, halt: Halt) -> Responder {
        let players = game.players().iter().map(|_| Seat::default()).collect();
        let tools = Tools { solver: Solver::new(settings, halt.clone()), halt };
        Responder { game, tools, players, counters: Counters::default() }
    }

    /// An exact best response to the rivals' values in the profile, or `None` if the player has no feasible strategy.
    /// The rivals' values may be fractional or infeasible. The player's own values are a hint, which wins ties.
    pub(crate) fn best(&mut self, player: PlayerId, profile: &[f64]) -> Result<Option<Response>, Trouble> {
        self.best_with_margin(player, profile, 0.0)
    }

    /// As `best`, among the strategies that keep each coupling inequality that is not `whole` slack by
    /// `margin` times its largest coefficient.
    pub(crate) fn best_with_margin(
        &mut self,
        player: PlayerId,
        profile: &[f64],
        margin: f64,
    ) -> Result<Option<Response>, Trouble> {
        self.counted(player, profile, margin, Effort::Exact)
    }

    /// As `best`, but a player whose exact oracle is slow gets the result of a short search: a feasible strategy that
    /// is no worse than its own. That it is the player's own proves nothing.
    pub(crate) fn improve(&mut self, player: PlayerId, profile: &[f64]) -> Result<Option<Response>, Trouble> {
        self.counted(player, profile, 0.0, Effort::Quick)
    }

    /// The oracle calls and seconds since the last time. The seconds of quick calls are estimated from a sample.
    pub(crate) fn take_counters(&mut self) -> Counters {
        std::mem::take(&mut self.counters)
    }

    fn counted(
        &mut self,
        player: PlayerId,
        profile: &[f64],
        margin: f64,
        effort: Effort,
    ) -> Result<Option<Response>, Trouble> {
        fault::strike()?;
        self.counters.oracle_calls += 1;
        let seat = &mut self.players[player.index()];
        if seat.untimed < seat.stride {
            seat.untimed += 1;
            return self.respond(player, profile, margin, effort);
        }
        self.tools.halt.check()?;
        let start = Instant::now();
        let response = self.respond(player, profile, margin, effort);
        let (seconds, seat) = (start.elapsed().as_secs_f64(), &mut self.players[player.index()]);
        self.counters.oracle_seconds += seconds + seconds.min(QUICK_SECONDS) * f64::from(seat.untimed);
        (seat.stride, seat.untimed) = (if seconds < QUICK_SECONDS { TIMING_STRIDE } else { 0 }, 0);
        response
    }

    fn respond(
        &mut self,
        player: PlayerId,
        profile: &[f64],
        margin: f64,
        effort: Effort,
    ) -> Result<Option<Response>, Trouble> {
        let (game, parts) = (&*self.game, &mut self.players[player.index()].parts);
        if parts.is_empty() {
            *parts = compile(game, player);
        }
        let mut response = Response { strategy: vec![0.0; game.player(player).variables.len()], own_cost: 0.0 };
        for Part { model, oracle, places } in parts {
            let is_feasible = model.substitute(profile, margin);
            let origin = Origin { game, player, profile, variables: &model.variables, coarse_rows: &model.coarse_rows };
            let mut incumbent = Incumbent::new(&model.program, origin, &mut model.hint, is_feasible);
            oracle.solve(&model.program, &mut incumbent, &self.tools, effort)?;
            if !incumbent.exists() {
                return Ok(None);
            }
            response.own_cost += incumbent.cost();
            for (&place, &value) in places.iter().zip(incumbent.strategy()) {
                response.strategy[place] = value;
            }
        }
        Ok(Some(response))
    }
}

/// Writes the variables' values into the profile.
fn play(variables: &[VarId], values: &[f64], profile: &mut [f64]) {
    variables.iter().zip(values).for_each(|(variable, &value)| profile[variable.index()] = value);
}

fn compile(game: &Game, player: PlayerId) -> Vec<Part> {
    let blocks = blocks::split(game, player);
    let (count, own) = (blocks.len(), &game.player(player).variables);
    let mut in_block = vec![None; game.variables().len()];
    for (place, variable) in blocks.iter().flat_map(|block| block.variables.iter().enumerate()) {
        in_block[variable.index()] = Some(place as u32);
    }
    let parts = blocks.into_iter().map(|block| {
        let places = block.variables.iter().map(|variable| own.partition_point(|other| other < variable)).collect();
        let model = Model::new(game, player, block, &in_block, count);
        Part { oracle: Oracle::new(&model.program), model, places }
    });
    parts.collect()
}

/// The oracle that the player gets, in words: that of its hardest block.
pub(crate) fn oracle_name(game: &Game, player: PlayerId) -> &'static str {
    let kinds = compile(game, player).into_iter().map(|part| part.oracle.kind(&part.model.program));
    kinds.max().unwrap_or(oracle::Kind::Separable).name()
}

/// Whether the player's cost is convex in its own variables.
pub(crate) fn has_convex_cost(game: &Game, player: PlayerId) -> bool {
    let (own, products) = (&game.player(player).variables, &game.player(player).own_cost.products);
    let mut hessian = oracle::Symmetric::zeros(own.len());
    for (a, b, value) in products {
        if let (Ok(a), Ok(b)) = (own.binary_search(a), own.binary_search(b)) {
            hessian.add_product(a, b, *value);
        }
    }
    hessian.is_convex()
}
