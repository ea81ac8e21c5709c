//! One player as the annealing sees it: dense, in single precision, and with the deviations that it has been seen to
//! make. Those give a quick estimate of its regret from below.

use super::repertoire::Repertoire;
use crate::game::tolerance::search::SINGLE_NOISE;
use crate::game::{Game, PlayerId};

/// The strategies and the steps that a player knows at most.
const STRATEGIES: usize = 192;
pub(super) const STEPS: usize = 96;

/// At most this many steps are stated at the start.
const KEPT_STEPS: usize = 64;

/// One number for each step.
pub(super) type Column = [f32; STEPS];

/// A step is learned from a best response that changes no variable by more than this.
const LONGEST_STEP: f32 = 2.0;

pub(super) struct PlayerState {
    /// The place of its first variable, with all players' variables in the players' order.
    pub(super) first: usize,
    bounds: Vec<(f32, f32)>,
    linear: Vec<f32>,
    /// The second derivatives in its own variables; empty if all are zero.
    curvature: Vec<f32>,
    rows: Vec<Limit>,
    /// Best responses, each with its cost when the rivals are at zero.
    pub(super) strategies: Repertoire<STRATEGIES>,
    /// Short moves, each with the second-order part of its cost.
    pub(super) steps: Repertoire<STEPS>,
    gradient: Vec<f32>,
}

/// `coefficients·strategy ≤ side`.
struct Limit {
    coefficients: Vec<f32>,
    side: f32,
    /// What each step adds.
    usage: Column,
}

pub(super) fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl PlayerState {
    /// The player's rows must be linear and private. Its cost is divided by `unit`.
    pub(super) fn new(game: &Game, id: PlayerId, first: usize, unit: f64) -> PlayerState {
        let (player, width) = (game.player(id), game.player(id).variables.len());
        let dense = |terms: &[(_, f64)], factor: f64| {
            let mut values = vec![0.0; width];
            for (variable, value) in terms {
                player
                    .variables
                    .binary_search(variable)
                    .into_iter()
                    .for_each(|at| values[at] = (factor * value) as f32);
            }
            values
        };
        let (mut curvature, mut rows) = (Vec::new(), Vec::new());
        for (a, b, value) in &player.own_cost.products {
            if let (Ok(a), Ok(b)) = (player.variables.binary_search(a), player.variables.binary_search(b)) {
                curvature.resize(width * width, 0.0);
                curvature[a * width + b] += (value / unit) as f32;
                curvature[b * width + a] += (value / unit) as f32;
            }
        }
        for row in player.rows.iter().map(|&row| game.row(row)) {
            for (sign, side) in [(1.0, row.upper), (-1.0, -row.lower)].into_iter().filter(|side| side.1.is_finite()) {
                let coefficients = dense(&row.form.linear, sign);
                rows.push(Limit { coefficients, side: (side + row.tolerance) as f32, usage: [0.0; STEPS] });
            }
        }
        let variables = player.variables.iter().map(|&variable| game.variable(variable));
        let mut player_state = PlayerState {
            first,
            bounds: variables.map(|variable| (variable.lower.float() as f32, variable.upper.float() as f32)).collect(),
            linear: dense(&player.own_cost.linear, 1.0 / unit),
            curvature,
            rows,
            strategies: Repertoire::new(width),
            steps: Repertoire::new(width),
            gradient: vec![0.0; width],
        };
        player_state.state_small_steps();
        player_state
    }

    /// Steps in one variable, and then in two, where all of a kind fit in `KEPT_STEPS`. They are never forgotten.
    fn state_small_steps(&mut self) {
        let width = self.width();
        let singles = (0..width).map(|place| (place, place)).filter(|_| 2 * width <= KEPT_STEPS);
        let pairs = (0..width).flat_map(|a| (0..a).map(move |b| (a, b))).filter(|_| 2 * width * width <= KEPT_STEPS);
        for (a, b) in singles.chain(pairs) {
            for (first, second) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
                let mut step = vec![0.0; width];
                step[a] = first;
                step[b] = second;
                self.learn_step(&step, u64::MAX);
            }
        }
    }

    pub(super) fn width(&self) -> usize {
        self.bounds.len()
    }

    /// Its variables' places.
    pub(super) fn span(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.width()
    }

    fn bend(&self, vector: &[f32]) -> f32 {
        let rows = self.curvature.chunks_exact(vector.len()).zip(vector);
        0.5 * rows.filter(|(_, value)| **value != 0.0).map(|(row, value)| value * dot(row, vector)).sum::<f32>()
    }

    /// Its cost when the rivals are at zero.
    pub(super) fn own_cost(&self, strategy: &[f32]) -> f32 {
        dot(&self.linear, strategy) + self.bend(strategy)
    }

    pub(super) fn allows(&self, strategy: &[f32]) -> bool {
        self.bounds.iter().zip(strategy).all(|(&(lower, upper), value)| (lower..=upper).contains(value))
            && self.rows.iter().all(|row| dot(&row.coefficients, strategy) <= row.side)
    }

    /// Learns a best response, and the way to it from the strategy held.
    pub(super) fn learn(&mut self, response: &[f64], held: &[f32], now: u64) {
        let response: Vec<f32> = response.iter().map(|&value| value as f32).collect();
        self.strategies.learn(&response, self.own_cost(&response), now);
        let step: Vec<f32> = response.iter().zip(held).map(|(response, held)| response - held).collect();
        if response != held && step.iter().all(|change| change.abs() <= LONGEST_STEP) {
            self.learn_step(&step, now);
        }
    }

    fn learn_step(&mut self, step: &[f32], now: u64) {
        if let Some(place) = self.steps.learn(step, self.bend(step), now) {
            self.rows.iter_mut().for_each(|row| row.usage[place] = dot(&row.coefficients, step));
        }
    }

    /// The steps' constants, infinite for those that the strategy has no room for.
    pub(super) fn open_steps(&self, strategy: &[f32]) -> Column {
        let mut open = self.steps.constants;
        let mut keep = |changes: &Column, least: f32, most: f32| {
            for (constant, &change) in open.iter_mut().zip(changes) {
                *constant = if (change < least) | (change > most) { f32::INFINITY } else { *constant };
            }
        };
        for ((column, &(lower, upper)), value) in self.steps.columns.iter().zip(&self.bounds).zip(strategy) {
            keep(column, lower - value, upper - value);
        }
        for row in &self.rows {
            keep(&row.usage, f32::NEG_INFINITY, row.side - dot(&row.coefficients, strategy));
        }
        open
    }

    /// The most that a known deviation gains. `wish` becomes the change that it makes.
    pub(super) fn regret(&mut self, stand: Stand<'_>, wish: &mut [f32], now: u64) -> f32 {
        let Stand { strategy, own_cost, slopes, open_steps } = stand;
        let rivals_part = dot(slopes, strategy);
        let (cost, noise) = (own_cost + rivals_part, SINGLE_NOISE * (own_cost.abs() + rivals_part.abs()));
        let mut regret = 0.0;
        wish.fill(0.0);
        if let Some((least, place)) = self.strategies.cheapest(&self.strategies.constants, slopes, cost - noise) {
            self.strategies.touch(place, now);
            let changes = self.strategies.vector(place).iter().zip(strategy).map(|(other, held)| other - held);
            wish.iter_mut().zip(changes).for_each(|(wish, change)| *wish = change);
            regret = cost - least;
        }
        self.gradient.iter_mut().zip(slopes).zip(&self.linear).for_each(|((sum, slope), own)| *sum = slope + own);
        let rows = self.curvature.chunks_exact(strategy.len());
        self.gradient.iter_mut().zip(rows).for_each(|(sum, row)| *sum += dot(row, strategy));
        if let Some((least, place)) = self.steps.cheapest(open_steps, &self.gradient, -regret - noise) {
            self.steps.touch(place, now);
            wish.copy_from_slice(self.steps.vector(place));
            regret = -least;
        }
        regret
    }
}

/// Where a player stands.
pub(super) struct Stand<'a> {
    pub(super) strategy: &'a [f32],
    pub(super) own_cost: f32,
    /// The rivals' part of the cost of one unit of each variable.
    pub(super) slopes: &'a [f32],
    pub(super) open_steps: &'a Column,
}
