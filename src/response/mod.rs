//! Best responses, and the verifier that makes an `Equilibrium`.

mod blocking;
mod blocks;
pub(crate) mod correlated;
mod exact;
mod function_row;
mod incumbent;
pub(crate) mod joint;
pub(crate) mod market;
pub(crate) mod mixed;
mod model;
pub(crate) mod monotone;
mod oracle;
mod position;
mod program;
pub(crate) mod refine;
mod system;
mod team;
mod terms;
#[cfg(test)]
mod tests;
mod verifier;

use std::sync::Arc;
use std::time::Instant;

pub(crate) use oracle::Effort;
pub(crate) use position::Position;
pub(crate) use terms::{feasible_strategies, listed_strategies};
pub(crate) use verifier::{
    AsRead, Assessment, Breach, Deviation, Equilibrium, Extent, Nearest, Proof, Regrets, Verdict,
};

use crate::game::{Allowance, Counters, Game, Halt, PlayerId, Settings, Trouble, VarId, fault};
use crate::lp::Solver;
use incumbent::{Incumbent, Origin};
use model::{Margin, Model, View};
use oracle::{Ending, Oracle, Tools};
use position::LongRows;
use team::Team;
use terms::TermOracle;

/// Reading the clock would be a tenth of a quick call, so one in this many is timed and stands for the others.
const TIMING_STRIDE: u32 = 15;

/// Calls that take longer than this are all timed.
const QUICK_SECONDS: f64 = 1e-5;

/// The work of any call, in the units of `Responder::work`.
const CALL_WORK: usize = 10;

/// A call of more work than this is worth remembering, and worth another thread.
const SLOW_WORK: u64 = 3_000;

/// The best strategy that a call has found.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Response {
    /// One value for each of the player's variables; exact integers for the integer ones.
    pub(crate) strategy: Vec<f64>,
    /// The player's `own_cost` with this strategy.
    pub(crate) own_cost: f64,
    /// How much less a best response may cost; zero if this is one.
    pub(crate) shortfall: f64,
}

impl Response {
    /// Whether it gives one of the player's integer variables another value than the profile does.
    pub(crate) fn moves_integer(&self, game: &Game, player: PlayerId, profile: &[f64]) -> bool {
        let mut moves = game.player(player).variables.iter().zip(&self.strategy);
        moves.any(|(&id, &value)| game.variable(id).integer && value != profile[id.index()])
    }
}

/// One worker's oracles. Each is built when its player is first asked about.
pub(crate) struct Responder {
    game: Arc<Game>,
    tools: Tools,
    players: Vec<Seat>,
    long_rows: Arc<LongRows>,
    counters: Counters,
    /// All calls so far.
    calls: u64,
    settings: Settings,
    /// How many threads may compute responses at once, and they themselves once a call has been slow.
    threads: usize,
    team: Option<Team>,
    /// The largest regret in the nearest profile so far, and that profile until it is taken.
    nearest: (f64, Option<Nearest>),
    /// Whether some response has been left unproved, which shows that a proof may take long.
    pub(crate) has_cut_short: bool,
    /// The players whom a rival's last digits could block, once they are needed.
    sensitive: Option<Vec<PlayerId>>,
    /// If the game is presolved, the one that has the last word on an equilibrium, and its oracles once they are needed.
    as_read: Option<AsRead>,
    as_read_responder: Option<Box<Responder>>,
}

/// What is kept about one player.
#[derive(Default)]
struct Seat {
    parts: Vec<Part>,
    /// In their place, for a player with terms of its own.
    term_oracle: Option<Box<TermOracle>>,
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
    /// The model's state after the last slow call, and how that call left the hint.
    last_slow: Option<(Vec<f64>, Ending)>,
}

impl Responder {
    pub(crate) fn new(game: Arc<Game>, settings: &Settings, halt: Halt) -> Responder {
        let players = game.players().iter().map(|_| Seat::default()).collect();
        let tools = Tools::new(Solver::new(settings, halt.clone()), halt);
        Responder {
            long_rows: Arc::new(LongRows::of(&game)),
            game,
            tools,
            players,
            counters: Counters::default(),
            calls: 0,
            settings: settings.clone(),
            threads: 1,
            team: None,
            nearest: (f64::INFINITY, None),
            has_cut_short: false,
            sensitive: None,
            as_read: None,
            as_read_responder: None,
        }
    }

    /// An exact best response to the rivals' values in the profile, or `None` if the player has no feasible strategy.
    /// The rivals' values may be fractional or infeasible. The player's own values are a hint, which wins ties.
    pub(crate) fn best(&mut self, player: PlayerId, profile: &[f64]) -> Result<Option<Response>, Trouble> {
        self.with_effort(player, profile, Effort::Exact)
    }

    /// As `best`, for as good a response as the effort asks for.
    pub(crate) fn with_effort(
        &mut self,
        player: PlayerId,
        profile: &[f64],
        effort: Effort,
    ) -> Result<Option<Response>, Trouble> {
        self.counted(player, (profile, None), Margin::None, effort)
    }

    /// As `best`, among the strategies that keep each coupling inequality that is not `whole` slack by
    /// `margin` times its largest coefficient.
    pub(crate) fn best_with_margin(
        &mut self,
        player: PlayerId,
        profile: &[f64],
        margin: f64,
    ) -> Result<Option<Response>, Trouble> {
        self.counted(player, (profile, None), Margin::Inwards(margin), Effort::Exact)
    }

    /// As `best`, but a player whose exact oracle is slow gets the result of a short search: a feasible strategy that
    /// is no worse than its own. That it is the player's own proves nothing.
    pub(crate) fn improve(&mut self, player: PlayerId, profile: &[f64]) -> Result<Option<Response>, Trouble> {
        self.with_effort(player, profile, Effort::Quick)
    }

    /// A response for which it is proved that none gains more than `slack` over the player's strategy, or else a best one.
    pub(crate) fn within(
        &mut self,
        player: PlayerId,
        profile: &[f64],
        slack: f64,
    ) -> Result<Option<Response>, Trouble> {
        self.with_effort(player, profile, Effort::Within(Allowance { epsilon: slack, alpha: 1.0 }))
    }

    pub(crate) fn position(&self, profile: Vec<f64>) -> Position {
        Position::new(&self.game, self.long_rows.clone(), profile)
    }

    /// Asks the players in turn, and lets `hear` change the position. Slow calls may overlap; `hear` is then told
    /// whether the position has changed since its player was asked.
    pub(crate) fn each(
        &mut self,
        (players, effort): (&[PlayerId], Effort),
        position: &mut Position,
        mut hear: impl FnMut(&mut Position, PlayerId, Option<Response>, bool),
    ) -> Result<(), Trouble> {
        let started = self.work();
        for (place, &player) in players.iter().enumerate() {
            if self.team.is_none() && self.threads > 1 && self.work() - started > SLOW_WORK * (place as u64).max(4) {
                self.team =
                    Team::new(self.threads.min(self.players.len()), &self.game, &self.settings, &self.tools.halt);
            }
            if let Some(team) = self.team.take() {
                let outcome = team.each(self, (&players[place..], effort), position, hear);
                self.team = Some(team);
                return outcome;
            }
            let response = self.counted(player, (position.profile(), Some(&position.loads)), Margin::None, effort)?;
            hear(position, player, response, false);
        }
        Ok(())
    }

    /// Asks the oracles of another game, and counts their calls as its own.
    fn in_game<Answer>(&mut self, game: Game, ask: impl FnOnce(&mut Responder) -> Answer) -> Answer {
        let mut other = Responder::new(Arc::new(game), &self.settings, self.tools.halt.clone());
        let answer = ask(&mut other);
        self.counters += other.take_counters();
        answer
    }

    pub(crate) fn solver(&self) -> &Solver {
        &self.tools.solver
    }

    /// Sets how many threads `each` and the verifier may keep busy.
    pub(crate) fn use_threads(&mut self, threads: usize) {
        (self.threads, self.team) = (threads, None);
    }

    pub(crate) fn has_team(&self) -> bool {
        self.team.is_some()
    }

    /// The work of all calls so far. It is counted, so that a run repeats; a unit takes about a tenth of a microsecond.
    pub(crate) fn work(&self) -> u64 {
        self.tools.work()
    }

    /// The work of asking each player once, by the mean of the calls so far.
    pub(crate) fn sweep_work(&self) -> u64 {
        self.work() / self.calls.max(1) * self.players.len() as u64
    }

    /// The oracle calls and seconds since the last time. The seconds of quick calls are estimated from a sample.
    pub(crate) fn take_counters(&mut self) -> Counters {
        std::mem::take(&mut self.counters)
    }

    fn counted(
        &mut self,
        player: PlayerId,
        view: View<'_>,
        margin: Margin,
        effort: Effort,
    ) -> Result<Option<Response>, Trouble> {
        fault::strike()?;
        (self.counters.oracle_calls, self.calls) = (self.counters.oracle_calls + 1, self.calls + 1);
        let seat = &mut self.players[player.index()];
        if seat.untimed < seat.stride {
            seat.untimed += 1;
            return self.respond(player, view, margin, effort);
        }
        self.tools.halt.check()?;
        let start = Instant::now();
        let response = self.respond(player, view, margin, effort);
        self.has_cut_short |= matches!(&response, Ok(Some(response)) if response.shortfall > 0.0);
        let (seconds, seat) = (start.elapsed().as_secs_f64(), &mut self.players[player.index()]);
        self.counters.oracle_seconds += seconds + seconds.min(QUICK_SECONDS) * f64::from(seat.untimed);
        (seat.stride, seat.untimed) = (if seconds < QUICK_SECONDS { TIMING_STRIDE } else { 0 }, 0);
        response
    }

    fn respond(
        &mut self,
        player: PlayerId,
        view: View<'_>,
        margin: Margin,
        effort: Effort,
    ) -> Result<Option<Response>, Trouble> {
        let game = &*self.game.clone();
        let view = (&*game.extended(view.0), view.1);
        if !game.player(player).terms.is_empty() {
            return self.respond_with_terms(player, view.0, effort);
        }
        let parts = &mut self.players[player.index()].parts;
        if parts.is_empty() {
            *parts = compile(game, player, &self.long_rows);
        }
        let strategy = vec![0.0; game.player(player).variables.len()];
        let mut response = Response { strategy, own_cost: 0.0, shortfall: 0.0 };
        let mut slack = effort.slack(game.player(player), view.0);
        for Part { model, oracle, places, last_slow } in parts {
            let (is_feasible, started) = (model.substitute(game, view, margin), self.tools.work());
            let suffices = |ending: Ending| is_feasible && (ending == Ending::Proved || effort == Effort::Quick);
            let known = last_slow.as_ref().filter(|last| suffices(last.1) && Some(&last.0) == model.state().as_ref());
            let origin = Origin {
                game,
                player,
                profile: view.0,
                variables: &model.variables,
                coarse_rows: &model.coarse_rows,
                completion: None,
            };
            let mut incumbent = Incumbent::new(&model.program, origin, &mut model.hint, is_feasible);
            let held_cost = incumbent.cost();
            incumbent.allow(slack);
            let ending = if let Some(&(_, ending)) = known {
                ending
            } else {
                oracle.solve(&model.program, &mut incumbent, &self.tools, effort)?
            };
            let (cost, shortfall) = (incumbent.cost(), incumbent.shortfall(ending));
            (slack, response.shortfall) = (slack - (held_cost - cost + shortfall), response.shortfall + shortfall);
            // A quick call that has improved the hint may do so again.
            if (ending == Ending::Proved || cost >= held_cost) && self.tools.work() - started > SLOW_WORK {
                *last_slow = model.state().map(|state| (state, ending));
            }
            self.tools.spend(CALL_WORK + model.size());
            if cost == f64::INFINITY {
                return Ok(None);
            }
            response.own_cost += cost;
            for (&place, &value) in places.iter().zip(&model.hint) {
                response.strategy[place] = value;
            }
        }
        // A part that was searched late has used up slack on which an earlier one relied.
        if matches!(effort, Effort::Within(_)) && response.shortfall > 0.0 && (slack < 0.0 || slack.is_nan()) {
            return self.respond(player, view, margin, Effort::Exact);
        }
        Ok(Some(response))
    }

    fn respond_with_terms(
        &mut self,
        player: PlayerId,
        values: &[f64],
        effort: Effort,
    ) -> Result<Option<Response>, Trouble> {
        let (game, tools) = (&*self.game, &self.tools);
        let oracle =
            self.players[player.index()].term_oracle.get_or_insert_with(|| Box::new(TermOracle::new(game, player)));
        let response = oracle.respond(game, values, effort, tools);
        tools.spend(CALL_WORK + std::mem::take(&mut oracle.work));
        response
    }

    /// If a player with terms has few strategies: those that cost at most `slack` more than its best response.
    pub(crate) fn near_best(&mut self, player: PlayerId, profile: &[f64], slack: f64) -> Option<Vec<Vec<f64>>> {
        let game = &*self.game;
        let oracle =
            self.players[player.index()].term_oracle.get_or_insert_with(|| Box::new(TermOracle::new(game, player)));
        let near = oracle
            .is_listed()
            .then(|| oracle.near_best(game, &game.extended(profile), slack).into_iter().map(<[f64]>::to_vec).collect());
        self.counters.oracle_calls += u64::from(near.is_some());
        self.tools.spend(std::mem::take(&mut oracle.work));
        near
    }
}

/// Writes the variables' values into the profile.
fn play(variables: &[VarId], values: &[f64], profile: &mut [f64]) {
    variables.iter().zip(values).for_each(|(variable, &value)| profile[variable.index()] = value);
}

fn compile(game: &Game, player: PlayerId, long_rows: &LongRows) -> Vec<Part> {
    let own = &game.player(player).variables;
    let terms = long_rows.terms(own);
    let long = |row| long_rows.place(row).map(|place| (place, &long_rows.rows[place], &terms[&place][..]));
    let blocks = blocks::split(game, player, |row| long(row).map(|long| long.2));
    let count = blocks.len();
    let parts = blocks.into_iter().map(|block| {
        let places = block.variables.iter().filter_map(|&variable| blocks::place_in(own, variable)).collect();
        let model = Model::new(game, player, block, count, long);
        Part { oracle: Oracle::new(&model.program), model, places, last_slow: None }
    });
    parts.collect()
}

/// The oracle that each player gets, in words: that of its hardest block.
pub(crate) fn oracle_names(game: &Game) -> Vec<&'static str> {
    let long_rows = LongRows::of(game);
    let kinds =
        |player| compile(game, player, &long_rows).into_iter().map(|part| part.oracle.kind(&part.model.program));
    let name = |player: PlayerId| match game.player(player).terms.is_empty() {
        true => kinds(player).max().unwrap_or(oracle::Kind::Separable).name(),
        false => TermOracle::new(game, player).name(game),
    };
    game.player_ids().map(name).collect()
}
