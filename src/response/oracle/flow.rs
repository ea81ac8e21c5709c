//! Integer flows: successive shortest paths.
//!
//! Whole rows in which each variable has at most one +1 and one −1 are the nodes of a network. A missing end of an
//! arc, and each row's activity, go to one more node. Every arc starts at its cheaper bound, which leaves no
//! negative cycle, and shortest paths keep it so while they move the surpluses to the deficits. Costs are scaled to
//! 64-bit integers, so that paths are compared without rounding. An arc with a convex cost starts at its own optimum
//! and carries one unit at a time, each dearer than the last.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Tools;
use crate::game::Trouble;
use crate::response::program::{Program, Range, scaled_range};

const PATHS_PER_POLL: usize = 256;

/// With convex costs each unit takes a path of its own, so the LP is quicker for more than this many.
const MOST_UNITS: i64 = 4_096;

/// The sum of all scaled costs stays below two to this power, which leaves room for potentials and distances.
const COST_BITS: i32 = 59;

pub(super) struct Network {
    /// The row of each node but the last.
    rows: Vec<usize>,
    is_switch: Vec<bool>,
    /// The variable of each of the first arcs. The others carry the rows' activities.
    variables: Vec<usize>,
    /// Where each edge ends. Edge `2a` runs along arc `a`, and edge `2a + 1` against it.
    heads: Vec<usize>,
    leaving: Vec<Vec<usize>>,
    rooms: Vec<i64>,
    costs: Vec<i64>,
    /// What each unit on an arc adds to the cost of the next.
    bends: Vec<i64>,
    surpluses: Vec<i64>,
    potentials: Vec<i64>,
    /// Each node's distance from a surplus, and the edge by which it is reached.
    labels: Vec<(i64, Option<usize>)>,
    queue: BinaryHeap<Reverse<(i64, usize)>>,
}

impl Network {
    /// The network that the program is once the switches are fixed and rows with one other variable are bounds.
    pub(super) fn find(program: &Program, is_switch: &[bool]) -> Option<Network> {
        if program.has_continuous || !program.products.is_empty() || program.squares.iter().any(|&square| square < 0.0)
        {
            return None;
        }
        let (mut rows, mut ends) = (Vec::new(), vec![[None, None]; program.size()]);
        for (index, row) in program.rows.iter().enumerate() {
            let arcs = || row.terms.iter().filter(|&&(j, _)| !is_switch[j as usize]);
            if arcs().count() > 1 {
                for &(j, value) in arcs() {
                    if value.abs() != 1.0 || ends[j as usize][usize::from(value < 0.0)].replace(rows.len()).is_some() {
                        return None;
                    }
                }
                rows.push(index);
            }
        }
        let outside = rows.len();
        let variables: Vec<usize> = (0..program.size()).filter(|&j| !is_switch[j]).collect();
        let arcs = variables.iter().map(|&j| ends[j].map(|end| end.unwrap_or(outside)));
        let arcs = arcs.chain((0..outside).map(|node| [outside, node]));
        let heads: Vec<usize> = arcs.flat_map(|[tail, head]| [head, tail]).collect();
        let mut leaving = vec![Vec::new(); outside + 1];
        (0..heads.len()).for_each(|edge| leaving[heads[edge ^ 1]].push(edge));
        Some(Network {
            is_switch: is_switch.to_vec(),
            rooms: vec![0; heads.len()],
            costs: vec![0; heads.len()],
            bends: vec![0; heads.len() / 2],
            surpluses: vec![0; outside + 1],
            potentials: vec![0; outside + 1],
            labels: vec![(0, None); outside + 1],
            queue: BinaryHeap::new(),
            rows,
            variables,
            heads,
            leaving,
        })
    }

    /// Whether the program is this network within the bounds, given the rows that are active there.
    pub(super) fn covers(&self, program: &Program, bounds: &[Range], active: &[usize]) -> bool {
        // A rival's value may be a factor in a row, and then its coefficients are not those seen at first.
        let is_unchanged = |&row: &usize| program.rows[row].whole && !program.rows[row].varies;
        let weight = |(&(lower, upper), &square): (&Range, &f64)| {
            (upper - lower) * if square > 0.0 { 2.0 + 2.0 * upper.max(-lower) } else { 1.0 }
        };
        let widths: f64 = bounds.iter().zip(&program.squares).map(weight).sum();
        widths * self.cost_unit(program) < program.gap / 2.0
            && self.rows.iter().all(is_unchanged)
            && active.iter().all(|row| self.rows.binary_search(row).is_ok())
    }

    /// Writes an optimal flow to the point, with the switches at their lower bounds. Returns whether there is a flow,
    /// or `None` if finding out would take too many paths.
    pub(super) fn solve(
        &mut self,
        program: &Program,
        bounds: &[Range],
        point: &mut [f64],
        tools: &Tools,
    ) -> Result<Option<bool>, Trouble> {
        if !self.load(program, bounds) {
            return Ok(Some(false));
        }
        if !program.has_linear_cost && self.surpluses.iter().map(|surplus| surplus.max(&0)).sum::<i64>() > MOST_UNITS {
            return Ok(None);
        }
        let mut paths = 0;
        while self.surpluses.iter().any(|&surplus| surplus > 0) {
            let Some(deficit) = self.nearest_deficit() else {
                return Ok(Some(false));
            };
            self.push_to(deficit);
            paths += 1;
            tools.spend(self.labels.len() / 2);
            if paths % PATHS_PER_POLL == 0 {
                tools.halt.check()?;
            }
        }
        point.iter_mut().zip(bounds).for_each(|(value, range)| *value = range.0);
        for (arc, &j) in self.variables.iter().enumerate() {
            point[j] += self.rooms[2 * arc + 1] as f64;
        }
        Ok(Some(true))
    }

    /// A power of two, so that costs that are small integers lose nothing.
    fn cost_unit(&self, program: &Program) -> f64 {
        let steepest = |&j: &usize| {
            let (lower, upper) = program.bounds[j];
            program.costs[j].abs() + program.squares[j] * (2.0 * upper.max(-lower) + 1.0)
        };
        let total: f64 = self.variables.iter().map(steepest).sum();
        const EXPONENT: u64 = 0x7ff << 52;
        f64::from_bits((total + program.gap).to_bits() & EXPONENT) * 0.5_f64.powi(COST_BITS - 1)
    }

    /// Returns false if a row cannot hold.
    fn load(&mut self, program: &Program, bounds: &[Range]) -> bool {
        self.surpluses.fill(0);
        self.potentials.fill(0);
        let scale = 1.0 / self.cost_unit(program);
        for arc in 0..self.variables.len() {
            let j = self.variables[arc];
            self.set_arc(arc, bounds[j], (program.costs[j] * scale) as i64, (program.squares[j] * scale) as i64);
        }
        for node in 0..self.rows.len() {
            let row = &program.rows[self.rows[node]];
            let (mut fixed, mut least, mut most) = (0.0, 0.0, 0.0);
            for &(j, value) in &row.terms {
                let (low, high) = scaled_range(value, bounds[j as usize]);
                if self.is_switch[j as usize] {
                    fixed += low;
                } else {
                    (least, most) = (least + low, most + high);
                }
            }
            let range = ((row.lower - fixed).max(least), (row.upper - fixed).min(most));
            if range.0 > range.1 {
                return false;
            }
            self.set_arc(self.variables.len() + node, range, 0, 0);
        }
        true
    }

    fn set_arc(&mut self, arc: usize, (lower, upper): Range, cost: i64, square: i64) {
        let (lower, upper) = (lower as i64, upper as i64);
        let flow = match square {
            0 if cost < 0 => upper,
            0 => lower,
            _ => (square - cost).div_euclid(2 * square).clamp(lower, upper),
        };
        (self.rooms[2 * arc], self.rooms[2 * arc + 1]) = (upper - flow, flow - lower);
        let slope = cost + 2 * square * flow;
        (self.costs[2 * arc], self.costs[2 * arc + 1], self.bends[arc]) = (square + slope, square - slope, 2 * square);
        self.surpluses[self.heads[2 * arc]] += flow;
        self.surpluses[self.heads[2 * arc + 1]] -= flow;
    }

    /// Dijkstra's method from all surpluses at once. The new potentials keep every reduced cost non-negative.
    fn nearest_deficit(&mut self) -> Option<usize> {
        self.queue.clear();
        for (node, label) in self.labels.iter_mut().enumerate() {
            *label = (if self.surpluses[node] > 0 { 0 } else { i64::MAX }, None);
        }
        let mut sources = 0..self.labels.len();
        loop {
            let source = sources.find(|&node| self.surpluses[node] > 0).map(|node| Reverse((0, node)));
            let Reverse((distance, node)) = source.or_else(|| self.queue.pop())?;
            if distance > self.labels[node].0 {
                continue;
            }
            if self.surpluses[node] < 0 {
                for (potential, label) in self.potentials.iter_mut().zip(&self.labels) {
                    *potential += label.0.min(distance);
                }
                return Some(node);
            }
            for &edge in self.leaving[node].iter().filter(|&&edge| self.rooms[edge] > 0) {
                let head = self.heads[edge];
                let through = distance + self.costs[edge] + self.potentials[node] - self.potentials[head];
                if through < self.labels[head].0 {
                    self.labels[head] = (through, Some(edge));
                    self.queue.push(Reverse((through, head)));
                }
            }
        }
    }

    fn push_to(&mut self, deficit: usize) {
        let (mut source, mut amount) = (deficit, -self.surpluses[deficit]);
        while let Some(edge) = self.labels[source].1 {
            let room = if self.bends[edge / 2] > 0 { 1 } else { self.rooms[edge] };
            (source, amount) = (self.heads[edge ^ 1], amount.min(room));
        }
        amount = amount.min(self.surpluses[source]);
        self.surpluses[source] -= amount;
        self.surpluses[deficit] += amount;
        let mut node = deficit;
        while let Some(edge) = self.labels[node].1 {
            self.rooms[edge] -= amount;
            self.rooms[edge ^ 1] += amount;
            self.costs[edge] += self.bends[edge / 2];
            self.costs[edge ^ 1] -= self.bends[edge / 2];
            node = self.heads[edge ^ 1];
        }
    }
}
