//! Local search over the integer variables: the best move of one, or unit steps of two, until none gains.
//!
//! It proves nothing. It gives a tree a good strategy to prune with, and dynamics a quick better response. Best
//! responses tend to recur, so the latest ones are kept as starts.

use super::Tools;
use crate::response::incumbent::Incumbent;
use crate::response::program::{Program, clamp};

/// The search is dense, and meant for programs up to this size.
const MOST_VARIABLES: usize = 256;
const MOST_ENTRIES: usize = 8_192;

const MOST_MOVES: usize = 200;

/// Tabu search takes this many steps for each variable.
const WANDERING_STEPS: usize = 6;

const MOST_REMEMBERED: usize = 128;

/// Up to two variables with their steps; a step of zero is none.
type Move = [(usize, f64); 2];

#[derive(Default)]
pub(super) struct Local {
    /// The Hessian's rows.
    curvatures: Vec<Vec<f64>>,
    /// The rows' columns.
    columns: Vec<Vec<f64>>,
    /// Earlier responses, the latest last, each after the terms of degree two of its cost.
    remembered: Vec<(f64, Vec<f64>)>,
    point: Vec<f64>,
    slopes: Vec<f64>,
    /// How far each row's activity may fall and rise.
    rooms: Vec<(f64, f64)>,
    /// The unit steps that stay within bounds, each with what it adds to the cost.
    steps: Vec<((usize, f64), f64)>,
    sizes: Vec<f64>,
}

impl Local {
    pub(super) fn suits(program: &Program) -> bool {
        let is_steady = program.has_linear_rows && program.rows.iter().all(|row| !row.varies);
        program.size() <= MOST_VARIABLES
            && program.size() * program.rows.len() <= MOST_ENTRIES
            && is_steady
            && !program.has_continuous
    }

    pub(super) fn new(program: &Program) -> Local {
        let count = program.size();
        let (mut curvatures, mut columns) = (vec![vec![0.0; count]; count], vec![vec![0.0; program.rows.len()]; count]);
        (0..count).for_each(|j| curvatures[j][j] = 2.0 * program.squares[j]);
        for &(i, j, value) in &program.products {
            (curvatures[i as usize][j as usize], curvatures[j as usize][i as usize]) = (value, value);
        }
        for (index, row) in program.rows.iter().enumerate() {
            row.terms.iter().for_each(|&(j, value)| columns[j as usize][index] = value);
        }
        Local { curvatures, columns, ..Local::default() }
    }

    pub(super) fn remember(&mut self, program: &Program, strategy: &[f64]) {
        let known = self.remembered.iter().rposition(|(_, other)| other == strategy);
        let dropped = known.or((self.remembered.len() == MOST_REMEMBERED).then_some(0));
        let mut kept = dropped.map(|place| self.remembered.remove(place).1).unwrap_or_default();
        strategy.clone_into(&mut kept);
        self.remembered.push((program.cost(strategy).0 - dot(&program.costs, strategy), kept));
    }

    /// Descends from the cheapest of the incumbent and the remembered responses.
    pub(super) fn recall(&mut self, program: &Program, incumbent: &mut Incumbent<'_>) {
        let (mut start, mut lowest) = (incumbent.strategy(), incumbent.cost());
        for (curved, strategy) in &self.remembered {
            let cost = curved + dot(&program.costs, strategy);
            if cost < lowest {
                (start, lowest) = (strategy, cost);
            }
        }
        start.clone_into(&mut self.point);
        self.walk(program, incumbent);
    }

    pub(super) fn descend(&mut self, program: &Program, start: &[f64], incumbent: &mut Incumbent<'_>) {
        start.clone_into(&mut self.point);
        self.walk(program, incumbent);
    }

    /// Rounds the point, walks into the feasible set if it can, and offers where the descent ends.
    fn walk(&mut self, program: &Program, incumbent: &mut Incumbent<'_>) {
        self.start(program);
        for _ in 0..MOST_MOVES {
            self.list_steps(program);
            let next = match self.fits([(0, 0.0); 2]) {
                true => self.best_single(program).or_else(|| self.best_pair(program)),
                false => self.best_repair(),
            };
            let Some(steps) = next else { break };
            steps.into_iter().filter(|&(_, step)| step != 0.0).for_each(|step| self.take(step));
        }
        incumbent.offer(&self.point);
    }

    /// Tabu search from the incumbent: always the best unit step, uphill too, but none that undoes a recent one.
    pub(super) fn wander(&mut self, program: &Program, incumbent: &mut Incumbent<'_>, tools: &Tools) {
        incumbent.strategy().clone_into(&mut self.point);
        self.start(program);
        let (count, mut best) = (program.size(), self.point.clone());
        let (mut frozen_until, mut height) = (vec![0; count], 0.0);
        tools.spend(WANDERING_STEPS * count * count / 16);
        for now in 1..=WANDERING_STEPS * count {
            self.list_steps(program);
            let mut next = (None, f64::INFINITY);
            for &(step, rise) in &self.steps {
                let is_allowed = frozen_until[step.0] < now || height + rise < -program.gap;
                if rise < next.1 && is_allowed && self.fits([step, (0, 0.0)]) {
                    next = (Some(step), rise);
                }
            }
            let (Some(step), rise) = next else { continue };
            self.take(step);
            (frozen_until[step.0], height) = (now + count / 12 + 1 + now * now % 7, height + rise);
            if height < -program.gap {
                best.clone_from(&self.point);
                height = 0.0;
            }
        }
        self.descend(program, &best, incumbent);
    }

    fn start(&mut self, program: &Program) {
        self.point.iter_mut().zip(&program.bounds).for_each(|(value, &range)| *value = clamp(value.round(), range));
        program.gradient(&self.point, &mut self.slopes, &mut self.sizes);
        self.rooms.clear();
        let activities = program.rows.iter().map(|row| (row, row.activity(&self.point).0));
        self.rooms.extend(activities.map(|(row, activity)| (row.lower - activity, row.upper - activity)));
    }

    fn take(&mut self, (j, step): (usize, f64)) {
        self.point[j] += step;
        self.slopes.iter_mut().zip(&self.curvatures[j]).for_each(|(slope, entry)| *slope += step * entry);
        for (room, entry) in self.rooms.iter_mut().zip(&self.columns[j]) {
            *room = (room.0 - step * entry, room.1 - step * entry);
        }
    }

    fn list_steps(&mut self, program: &Program) {
        self.steps.clear();
        for (j, &(lower, upper)) in program.bounds.iter().enumerate() {
            for (step, has_room) in [((j, 1.0), self.point[j] < upper), ((j, -1.0), self.point[j] > lower)] {
                if has_room {
                    self.steps.push((step, self.rise(step)));
                }
            }
        }
    }

    fn rise(&self, (j, step): (usize, f64)) -> f64 {
        step * (self.slopes[j] + step * self.curvatures[j][j] / 2.0)
    }

    /// For each row, how far the move leaves it broken; not positive where it holds.
    fn violations(&self, [(i, first), (j, second)]: Move) -> impl Iterator<Item = f64> + '_ {
        let changes = self.columns[i].iter().zip(&self.columns[j]).map(move |(a, b)| first * a + second * b);
        changes.zip(&self.rooms).map(|(change, room)| if change > room.1 { change - room.1 } else { room.0 - change })
    }

    fn fits(&self, steps: Move) -> bool {
        self.violations(steps).all(|violation| violation <= 0.0)
    }

    /// The unit step that costs least for the violation that it removes.
    fn best_repair(&self) -> Option<Move> {
        let total = |step| self.violations([step, (0, 0.0)]).map(|violation| violation.max(0.0)).sum::<f64>();
        let violation = total((0, 0.0));
        let removals = self.steps.iter().map(|&(step, rise)| (step, rise, violation - total(step)));
        let priced =
            removals.filter(|&(.., removed)| removed > 0.0).map(|(step, rise, removed)| (rise / removed, step));
        priced.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, step)| [step, (0, 0.0)])
    }

    /// Each variable goes as far as the rows allow, or to its own optimum.
    fn best_single(&self, program: &Program) -> Option<Move> {
        let (mut best, mut lowest) = (None, -program.gap);
        for &((j, sign), rise) in &self.steps {
            let curvature = self.curvatures[j][j];
            if (rise >= 0.0 && curvature >= 0.0) || !self.fits([(j, sign), (0, 0.0)]) {
                continue;
            }
            let mut length =
                sign * (if sign > 0.0 { program.bounds[j].1 } else { program.bounds[j].0 } - self.point[j]);
            if curvature > 0.0 {
                length = length.min(0.5 - sign * self.slopes[j] / curvature);
            }
            for (room, entry) in self.rooms.iter().zip(&self.columns[j]) {
                let (rate, room) = (entry.abs(), if sign * entry > 0.0 { room.1 } else { -room.0 });
                if rate * length > room {
                    length = room / rate;
                }
            }
            let step = (j, sign * (length as i64 as f64));
            if self.rise(step) < lowest {
                (best, lowest) = (Some([step, (0, 0.0)]), self.rise(step));
            }
        }
        best
    }

    /// One of the two steps must gain on its own.
    fn best_pair(&self, program: &Program) -> Option<Move> {
        let (mut best, mut lowest) = (None, -program.gap);
        for &(first, first_rise) in self.steps.iter().filter(|(_, rise)| *rise < 0.0) {
            let curvatures = &self.curvatures[first.0];
            for &(second, second_rise) in &self.steps {
                let rise = first_rise + second_rise + first.1 * second.1 * curvatures[second.0];
                if rise < lowest && second.0 != first.0 && self.fits([first, second]) {
                    (best, lowest) = (Some([first, second]), rise);
                }
            }
        }
        best
    }
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}
