//! One run of best-response dynamics: a position, and the players whose rivals have moved since they last responded.

use rand::Rng;
use rand::seq::SliceRandom;
use rustc_hash::FxHashMap;

use super::influence::Influence;
use crate::engine::mix;
use crate::game::tolerance::search::{NEARNESS, SETTLED};
use crate::game::{Allowance, Game, PlayerId, RowId, Trouble, VarId};
use crate::response::{Effort, Position, Responder, Response};

/// A chase that comes back to a player more often than this runs in a circle, and is dropped.
const TURNS_IN_A_CHASE: u32 = 2;

/// What has changed since it was last taken.
#[derive(Debug, Default)]
pub(super) struct Change {
    pub(super) is_integer: bool,
    /// The largest step of a continuous variable, as a share of its size.
    pub(super) step: f64,
    /// Whether some player had no feasible strategy.
    pub(super) is_blocked: bool,
}

pub(super) struct Walk<'a> {
    pub(super) position: Position,
    pub(super) agenda: Agenda<'a>,
}

pub(super) struct Agenda<'a> {
    game: &'a Game,
    influence: &'a Influence,
    allowance: Allowance,
    due: Vec<PlayerId>,
    is_due: Vec<bool>,
    /// The coupling rows whose activities have changed. A shared row wakes its many players once in a sweep.
    moved_rows: Vec<RowId>,
    has_moved: Vec<bool>,
    /// How often each player has changed its integers of late.
    pub(super) moves: Vec<u32>,
    /// A hash of the integer values, less those of the start.
    pub(super) fingerprint: u64,
    pub(super) change: Change,
    /// A smaller step of a continuous variable wakes nobody.
    pub(super) least_step: f64,
}

impl<'a> Walk<'a> {
    /// All players are due.
    pub(super) fn new(game: &'a Game, influence: &'a Influence, allowance: Allowance, position: Position) -> Walk<'a> {
        let agenda = Agenda {
            game,
            influence,
            allowance,
            due: game.player_ids().collect(),
            is_due: vec![true; game.players().len()],
            moved_rows: Vec::new(),
            has_moved: vec![false; game.rows().len()],
            moves: vec![0; game.players().len()],
            fingerprint: 0,
            change: Change::default(),
            least_step: SETTLED,
        };
        Walk { position, agenda }
    }

    /// Lets each player who is due respond once, and returns those players.
    pub(super) fn sweep(&mut self, responder: &mut Responder, random: &mut impl Rng) -> Result<Vec<PlayerId>, Trouble> {
        let mut players = std::mem::take(&mut self.agenda.due);
        players.shuffle(random);
        self.ask(&players, responder)?;
        self.agenda.wake_rows();
        Ok(players)
    }

    /// As `sweep`, but always the player who was woken last goes next, for as many turns as there are players. Along a
    /// chain, changes that advance side by side never meet; one that runs ahead catches the others.
    pub(super) fn chase(&mut self, responder: &mut Responder) -> Result<Vec<PlayerId>, Trouble> {
        let (mut players, mut turns, mut circling) = (Vec::new(), FxHashMap::default(), Vec::new());
        while players.len() < self.agenda.is_due.len()
            && let Some(player) = self.agenda.due.pop()
        {
            if *turns.entry(player).and_modify(|turns| *turns += 1).or_insert(1) > TURNS_IN_A_CHASE {
                circling.push(player);
            } else {
                players.push(player);
                self.ask(&[player], responder)?;
            }
        }
        self.agenda.due.extend(circling);
        self.agenda.wake_rows();
        Ok(players)
    }

    fn ask(&mut self, players: &[PlayerId], responder: &mut Responder) -> Result<(), Trouble> {
        let agenda = &mut self.agenda;
        responder.each((players, Effort::Quick), &mut self.position, |position, player, response, is_stale| {
            agenda.is_due[player.index()] = false;
            agenda.change.is_blocked |= response.is_none();
            if let Some(Response { strategy, .. }) = response {
                agenda.adopt(position, player, &strategy, is_stale);
            }
            if is_stale {
                agenda.wake(player);
            }
        })
    }

    /// Takes on the continuous values of a joint solution. From then on, what a response adds to their digits is noise.
    pub(super) fn jump(&mut self, profile: &[f64]) {
        let Walk { position, agenda } = self;
        agenda.least_step = NEARNESS;
        agenda
            .game
            .variable_ids()
            .zip(profile)
            .for_each(|(variable, &value)| agenda.set(position, variable, value, None));
        agenda.wake_rows();
    }
}

impl Agenda<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.due.is_empty()
    }

    pub(super) fn len(&self) -> usize {
        self.due.len()
    }

    pub(super) fn wake(&mut self, player: PlayerId) {
        if !std::mem::replace(&mut self.is_due[player.index()], true) {
            self.due.push(player);
        }
    }

    pub(super) fn wake_rows(&mut self) {
        while let Some(row) = self.moved_rows.pop() {
            self.has_moved[row.index()] = false;
            self.influence.bound.of(row.index()).iter().for_each(|&player| self.wake(player));
        }
    }

    /// Plays a response. One to an older position must still be feasible and gain.
    pub(super) fn adopt(&mut self, position: &mut Position, id: PlayerId, strategy: &[f64], is_stale: bool) {
        let (game, player) = (self.game, self.game.player(id));
        let pairs = || player.variables.iter().copied().zip(strategy.iter().copied());
        if pairs().all(|(variable, value)| self.step(position, variable, value) <= self.least_step) {
            return;
        }
        if (is_stale || self.allowance != Allowance::NONE) && position.is_feasible_for(game, id) {
            let held: Vec<f64> = player.variables.iter().map(|variable| position.profile()[variable.index()]).collect();
            let before = player.own_cost.value(&game.extended(position.profile()));
            pairs().for_each(|(variable, value)| position.set(game, variable, value));
            let values = game.extended(position.profile());
            let gain = before - player.own_cost.value(&values);
            let is_worth_it =
                gain > self.allowance.regret(player.cost.value(&values)) && position.is_feasible_for(game, id);
            player.variables.iter().zip(held).for_each(|(&variable, value)| position.set(game, variable, value));
            if !is_worth_it {
                return;
            }
        }
        let before = self.fingerprint;
        pairs().for_each(|(variable, value)| self.set(position, variable, value, Some(id)));
        self.moves[id.index()] += u32::from(self.fingerprint != before);
    }

    /// Infinite for an integer that changes.
    fn step(&self, position: &Position, id: VarId, value: f64) -> f64 {
        match (position.profile()[id.index()], self.game.variable(id)) {
            (held, _) if held == value => 0.0,
            (_, variable) if variable.integer => f64::INFINITY,
            (held, variable) => (held - value).abs() / held.abs().max(variable.reach().min(1.0)),
        }
    }

    /// Changes a variable and wakes those whom it concerns; its owner too, unless the change is its own.
    pub(super) fn set(&mut self, position: &mut Position, variable: VarId, value: f64, mover: Option<PlayerId>) {
        let (step, held, index) =
            (self.step(position, variable, value), position.profile()[variable.index()], variable.index());
        if step == 0.0 {
            return;
        }
        position.set(self.game, variable, value);
        if step.is_infinite() {
            self.fingerprint ^= mix(index as u64, held.to_bits()) ^ mix(index as u64, value.to_bits());
            self.change.is_integer = true;
        } else {
            self.change.step = self.change.step.max(step);
        }
        if step > self.least_step {
            let owner = mover.is_none().then(|| self.game.owner(variable));
            self.influence.in_costs.of(index).iter().copied().chain(owner).for_each(|player| self.wake(player));
            let holder = self.game.owner(variable);
            self.influence.unlisted.iter().filter(|&&player| player != holder).for_each(|&player| self.wake(player));
            for &row in self.influence.in_rows.of(index) {
                if !std::mem::replace(&mut self.has_moved[row.index()], true) {
                    self.moved_rows.push(row);
                }
            }
        }
    }
}
