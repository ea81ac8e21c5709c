//! Simulated annealing on the players' regrets, for games in which the dynamics cycle.
//!
//! The dynamics reach only an equilibrium that attracts them. Here a player also moves to make its rivals content.
//! The energy is the sum of the regrets' square roots, which prefers one discontented player to many. Regrets are
//! estimated from known deviations; the oracles add to those now and then, and whenever the estimate is zero.
//!
//! It serves the integer players with quadratic costs and private linear rows who depend on one another alone. Every
//! equilibrium is one among them, to which the other players respond.

use rand::Rng;

use super::bystanders;
use super::player_state::{Column, PlayerState, STEPS, Stand, dot};
use crate::equilibrium::core::{Context, Offer};
use crate::game::{Allowance, Game, PlayerId, Trouble};
use crate::response::Responder;

/// A cheap oracle call in the units of the trail's work: this much, and 1 for each variable of the player.
pub(super) const CALL_EFFORT: usize = 10;

/// The largest group that is annealed: the variables of one player and of all, and the rows of one.
const LARGEST: (usize, usize, usize) = (128, 1_024, 256);

/// Single precision holds the values and their sums exactly up to this size.
const LARGEST_VALUE: f64 = 1e4;

/// The random profiles from which the typical regrets and the first strategies are learned.
const FIRST_LESSONS: usize = 256;

/// So many of those strategies are never forgotten. Later ones come from where the annealing has been, and would
/// keep it there.
const KEPT_STRATEGIES: usize = 128;

/// The oracles are asked once in this many steps.
const STEPS_PER_LESSON: u64 = 20_000;

const STEPS_PER_POLL: u64 = 256;

/// Exact responses make better proposals, but beyond this many variables they may be too slow.
const WIDEST_EXACT: usize = 8;

/// The temperature at the start and at the end of a run. A typical regret has an energy of 1.
const TEMPERATURES: (f32, f32) = (0.12, 0.025);

/// A run has at most this many steps for each pair of variables.
const STEPS_PER_PAIR: usize = 40;

/// The shares of the proposals up to which a player follows its wish, takes a known strategy, and takes a random step.
/// The rest are known steps.
const PROPOSALS: [f32; 3] = [0.03, 0.5, 0.6];

/// A step, and an estimate of a regret for each variable, in the units of `Responder::work`.
const EFFORTS: (f64, f64) = (0.25, 0.15);

/// The square root is rounded off below this share of the typical regret.
const SOFTENING: f32 = 1e-3;

/// A profile with each player's part in its energy.
#[derive(Clone, Default)]
struct State {
    values: Vec<f32>,
    /// For each variable, the rivals' part of what one unit of it costs its owner.
    slopes: Vec<f32>,
    /// Each player's best known deviation, as a change.
    wishes: Vec<f32>,
    regrets: Vec<f32>,
}

pub(super) struct Annealing {
    /// The players who are annealed, in ascending order, and a state for each.
    players: Vec<PlayerId>,
    states: Vec<PlayerState>,
    bystanders: Vec<PlayerId>,
    /// A profile of the whole game, which holds the bystanders' last responses.
    background: Vec<f64>,
    /// Whether the annealed players were content at a profile that was no equilibrium for a bystander's sake. More
    /// annealing would not help that player.
    pub(super) is_exhausted: bool,
    /// The annealed variables, in the players' order.
    order: Vec<usize>,
    /// For each variable, what one unit of it adds to all slopes.
    influences: Vec<Vec<f32>>,
    /// For each player: the inverse of its typical regret, and the regret that the question tolerates.
    weights: Vec<(f32, f32)>,
    state: State,
    trial: State,
    own_costs: Vec<f32>,
    open_steps: Vec<Column>,
    now: u64,
    /// Of the current run, in the units of `Responder::work`.
    effort: f64,
}

impl Annealing {
    /// For each player, whether it suits the annealing, and so do all on whom it depends.
    fn served(game: &Game) -> Vec<bool> {
        let suits = |id: PlayerId| {
            let player = game.player(id);
            player.variables.len() <= LARGEST.0
                && player.rows.len() <= LARGEST.2
                && player
                    .variables
                    .iter()
                    .map(|&it| game.variable(it))
                    .all(|it| it.integer && it.reach() <= LARGEST_VALUE)
                && player.rows.iter().all(|&row| game.row(row).form.products.is_empty() && !game.couples(row, id))
                && !game.has_term_in(&player.own_cost)
        };
        let mut is_served: Vec<bool> = game.player_ids().map(suits).collect();
        let mut dependents = vec![Vec::new(); is_served.len()];
        for id in game.player_ids().filter(|id| is_served[id.index()]) {
            let owners = game.player(id).own_cost.variables().map(|it| game.owner(it));
            owners.filter(|&owner| owner != id).for_each(|owner| dependents[owner.index()].push(id));
        }
        let mut unserved = bystanders::of(game, &is_served);
        while let Some(id) = unserved.pop() {
            unserved.extend(dependents[id.index()].iter().filter(|it| std::mem::take(&mut is_served[it.index()])));
        }
        is_served
    }

    /// A generous estimate, in the units of `Responder::work`.
    pub(super) fn set_up_effort(game: &Game) -> f64 {
        let count = game.variables().len();
        (FIRST_LESSONS * count * (CALL_EFFORT + count / 2)) as f64
    }

    /// `None` if it serves no player or too many, or one has no feasible strategy.
    pub(super) fn new(context: &mut Context<'_>, random: &mut impl Rng) -> Result<Option<Annealing>, Trouble> {
        let (game, epsilon) = (&context.problem.game, Allowance::of(&context.problem.settings).epsilon);
        let is_served = Annealing::served(game);
        let served: Vec<PlayerId> = game.player_ids().filter(|id| is_served[id.index()]).collect();
        let order: Vec<usize> = served.iter().flat_map(|&id| &game.player(id).variables).map(|v| v.index()).collect();
        let (count, players) = (order.len(), served.len());
        if !(1..=LARGEST.1).contains(&count) {
            return Ok(None);
        }
        let mut places = vec![0; game.variables().len()];
        order.iter().enumerate().for_each(|(place, &variable)| places[variable] = place);
        let (mut states, mut weights, mut influences) = (Vec::new(), Vec::new(), vec![vec![0.0; count]; count]);
        for (id, player) in served.iter().map(|&id| (id, game.player(id))) {
            let unit = player.own_cost.largest_coefficient().max(f64::MIN_POSITIVE);
            for &(a, b, value) in
                player.own_cost.products.iter().filter(|term| game.owner(term.0) != game.owner(term.1))
            {
                let (own, rival) = if game.owner(a) == id { (a, b) } else { (b, a) };
                influences[places[rival.index()]][places[own.index()]] = (value / unit) as f32;
            }
            states.push(PlayerState::new(game, id, places[player.variables[0].index()], unit));
            weights.push((1.0, (epsilon / unit) as f32));
        }
        let zeros = vec![0.0; count];
        let state = State { values: zeros.clone(), slopes: zeros.clone(), wishes: zeros, regrets: vec![0.0; players] };
        let mut annealing = Annealing {
            players: served,
            states,
            bystanders: bystanders::of(game, &is_served),
            background: game.variables().iter().map(|variable| variable.lower.float()).collect(),
            is_exhausted: false,
            order,
            influences,
            weights,
            trial: state.clone(),
            state,
            own_costs: vec![0.0; players],
            open_steps: vec![[0.0; STEPS]; players],
            now: 0,
            effort: 0.0,
        };
        let mut totals = vec![0.0; players];
        for _ in 0..FIRST_LESSONS {
            annealing.learn(context)?;
            annealing.states.iter_mut().for_each(|player_state| player_state.strategies.keep_first(KEPT_STRATEGIES));
            if annealing.states.iter().any(|player_state| player_state.strategies.len() == 0) {
                return Ok(None);
            }
            annealing.scatter(random);
            totals.iter_mut().zip(&annealing.state.regrets).for_each(|(total, regret)| *total += regret);
        }
        for (weight, total) in annealing.weights.iter_mut().zip(totals) {
            weight.0 = FIRST_LESSONS as f32 / total.max(1.0);
        }
        Ok(Some(annealing))
    }

    /// Cools once in so many steps, and offers the best profile that it meets. Returns the effort spent.
    pub(super) fn run(&mut self, steps: u64, context: &mut Context<'_>, random: &mut impl Rng) -> Result<f64, Trouble> {
        let steps = steps.min((STEPS_PER_PAIR * self.order.len().pow(2)) as u64);
        let (hot, cold) = TEMPERATURES;
        let (mut temperature, cooling) = (hot, (cold / hot).powf(1.0 / steps as f32));
        self.scatter(random);
        let (mut energy, mut best) = (self.energy(&self.state), (f32::INFINITY, self.state.values.clone()));
        for step in 0..steps {
            (self.now, temperature) = (self.now + 1, temperature * cooling);
            if step % STEPS_PER_POLL == 0 {
                context.halt.check()?;
            }
            if energy == 0.0 || step % STEPS_PER_LESSON == STEPS_PER_LESSON - 1 {
                self.learn(context)?;
                self.assess();
                energy = self.energy(&self.state);
            }
            if energy < best.0 {
                best = (energy, self.state.values.clone());
            }
            self.effort += EFFORTS.0;
            if energy == 0.0 {
                break;
            }
            let limit = energy - temperature * (1.0 - random.random::<f32>()).ln();
            energy = self.try_move(limit, random).unwrap_or(energy);
        }
        self.state.values = best.1;
        self.offer(context)?;
        Ok(std::mem::take(&mut self.effort))
    }

    fn profile(&self) -> Vec<f64> {
        let mut profile = self.background.clone();
        self.order.iter().zip(&self.state.values).for_each(|(&variable, &value)| profile[variable] = f64::from(value));
        profile
    }

    /// Offers the current profile, and learns the deviations that refute it.
    fn offer(&mut self, context: &mut Context<'_>) -> Result<(), Trouble> {
        self.background = self.profile();
        bystanders::respond(&self.bystanders, &mut self.background, context)?;
        let offer = context.offer(&self.background)?;
        let mut is_refuted = false;
        if let Offer::Unstable(deviations) = &offer {
            for deviation in deviations {
                let Ok(place) = self.players.binary_search(&deviation.player) else { continue };
                let player_state = &mut self.states[place];
                player_state.learn(&deviation.strategy, &self.state.values[player_state.span()], self.now);
                is_refuted = true;
            }
        }
        self.is_exhausted = !(is_refuted || self.bystanders.is_empty() || matches!(offer, Offer::Taken));
        if self.is_exhausted {
            context.suggest(&self.background);
        }
        Ok(())
    }

    /// Asks each player's oracle about the current profile.
    fn learn(&mut self, context: &mut Context<'_>) -> Result<(), Trouble> {
        context.halt.check()?;
        let profile = self.profile();
        for (id, player_state) in self.players.iter().copied().zip(&mut self.states) {
            self.effort += (CALL_EFFORT + player_state.width()) as f64;
            let respond = if player_state.width() <= WIDEST_EXACT { Responder::best } else { Responder::improve };
            if let Some(response) = respond(context.responder, id, &profile)? {
                player_state.learn(&response.strategy, &self.state.values[player_state.span()], self.now);
            }
        }
        Ok(())
    }

    /// Gives each player one of its known strategies at random.
    fn scatter(&mut self, random: &mut impl Rng) {
        for player_state in &self.states {
            let strategy = player_state.strategies.vector(random.random_range(0..player_state.strategies.len()));
            self.state.values[player_state.span()].copy_from_slice(strategy);
        }
        self.assess();
    }

    /// Computes all that follows from the values anew.
    fn assess(&mut self) {
        let State { values, slopes, wishes, regrets } = &mut self.state;
        slopes.fill(0.0);
        self.influences.iter().zip(&*values).for_each(|(influence, &value)| add_scaled(slopes, influence, value));
        for (player, player_state) in self.states.iter_mut().enumerate() {
            let (strategy, slopes) = (&values[player_state.span()], &slopes[player_state.span()]);
            (self.own_costs[player], self.open_steps[player]) =
                (player_state.own_cost(strategy), player_state.open_steps(strategy));
            let stand =
                Stand { strategy, own_cost: self.own_costs[player], slopes, open_steps: &self.open_steps[player] };
            regrets[player] = player_state.regret(stand, &mut wishes[player_state.span()], self.now);
        }
    }

    fn discontent(&self, player: usize, regret: f32) -> f32 {
        let (weight, tolerated) = self.weights[player];
        let excess = weight * (regret - tolerated);
        if excess > 0.0 { (excess + SOFTENING).sqrt() - SOFTENING.sqrt() } else { 0.0 }
    }

    fn energy(&self, state: &State) -> f32 {
        state.regrets.iter().enumerate().map(|(player, &regret)| self.discontent(player, regret)).sum()
    }

    /// Writes another strategy of the player into the trial: a known one, or its own after a step. Returns whether
    /// that is feasible.
    fn propose(&mut self, player: usize, random: &mut impl Rng) -> bool {
        let player_state = &self.states[player];
        let (held, strategy) = (&self.state.values[player_state.span()], &mut self.trial.values[player_state.span()]);
        let kind: f32 = random.random();
        strategy.copy_from_slice(held);
        if kind < PROPOSALS[0] {
            add_scaled(strategy, &self.state.wishes[player_state.span()], 1.0);
        } else if kind < PROPOSALS[1] {
            strategy
                .copy_from_slice(player_state.strategies.vector(random.random_range(0..player_state.strategies.len())));
        } else if kind < PROPOSALS[2] || player_state.steps.len() == 0 {
            for _ in 0..random.random_range(1..=2) {
                strategy[random.random_range(0..player_state.width())] += if random.random() { 1.0 } else { -1.0 };
            }
            return strategy != held && player_state.allows(strategy);
        } else {
            let place = random.random_range(0..player_state.steps.len());
            add_scaled(strategy, player_state.steps.vector(place), 1.0);
            return self.open_steps[player][place].is_finite();
        }
        strategy != held
    }

    /// Moves one player if the energy stays within the limit, and returns the new energy.
    fn try_move(&mut self, limit: f32, random: &mut impl Rng) -> Option<f32> {
        let mover = random.random_range(0..self.states.len());
        if !self.propose(mover, random) {
            return None;
        }
        let span = self.states[mover].span();
        let own_cost = self.states[mover].own_cost(&self.trial.values[span.clone()]);
        let mut energy = self.least_energy(mover, own_cost, limit)?;
        let open_steps = self.states[mover].open_steps(&self.trial.values[span.clone()]);
        for player in (mover + 1..self.states.len()).chain(0..=mover) {
            let own = self.states[player].span();
            let (values, own_cost, open_steps) = if player == mover {
                (&self.trial.values, own_cost, &open_steps)
            } else {
                (&self.state.values, self.own_costs[player], &self.open_steps[player])
            };
            let stand =
                Stand { strategy: &values[own.clone()], own_cost, slopes: &self.trial.slopes[own.clone()], open_steps };
            self.effort += EFFORTS.1 * own.len() as f64;
            let regret = self.states[player].regret(stand, &mut self.trial.wishes[own], self.now);
            energy += self.discontent(player, regret) - self.discontent(player, self.trial.regrets[player]);
            self.trial.regrets[player] = regret;
            if energy > limit {
                return None;
            }
        }
        self.state.values[span.clone()].copy_from_slice(&self.trial.values[span]);
        std::mem::swap(&mut self.state.values, &mut self.trial.values);
        std::mem::swap(&mut self.state, &mut self.trial);
        (self.own_costs[mover], self.open_steps[mover]) = (own_cost, open_steps);
        Some(self.energy(&self.state))
    }

    /// The trial's energy if each player could only deviate as it now wishes, unless that is past the limit already.
    /// Fills in the trial's slopes, and those regrets.
    fn least_energy(&mut self, mover: usize, own_cost: f32, limit: f32) -> Option<f32> {
        let (state, span) = (&self.state, self.states[mover].span());
        let change = |place: usize| self.trial.values[place] - state.values[place];
        let rise = own_cost - self.own_costs[mover]
            + span.clone().map(|place| state.slopes[place] * change(place)).sum::<f32>();
        if self.discontent(mover, state.regrets[mover] + rise) > limit {
            return None;
        }
        self.trial.slopes.copy_from_slice(&state.slopes);
        for place in span.filter(|&place| change(place) != 0.0) {
            add_scaled(&mut self.trial.slopes, &self.influences[place], change(place));
        }
        for (player, own) in self.states.iter().map(PlayerState::span).enumerate() {
            let wish = &state.wishes[own.clone()];
            self.trial.regrets[player] =
                state.regrets[player] + dot(&state.slopes[own.clone()], wish) - dot(&self.trial.slopes[own], wish);
        }
        self.trial.regrets[mover] += rise;
        Some(self.energy(&self.trial)).filter(|&energy| energy <= limit)
    }
}

fn add_scaled(sums: &mut [f32], terms: &[f32], factor: f32) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
