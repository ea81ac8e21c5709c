//! Integer solutions of a MILP, one after another, good ones early.
//!
//! A best-first branch-and-bound that dives from each open node and never prunes by value, because a plan that is not
//! the best may be the one that has prices. Some dives start from the root with disturbed costs.

use rand::Rng;

use crate::game::interval::Interval;
use crate::game::{Halt, Trouble, tolerance};
use crate::lp::{Lp, Milp, RowView, Solver, Status};

/// Past this many open nodes the worse half is dropped.
const MOST_OPEN: usize = 2_000;

/// One dive in this many has disturbed costs.
const DISTURBED_EVERY: u64 = 3;

/// The largest share by which a group's costs are disturbed, and that of a single column within it.
const DISTURBANCE: (f64, f64) = (0.8, 0.3);

type Decisions = Vec<(usize, Interval)>;

pub(super) struct Plans {
    program: Milp,
    lp: Box<dyn Lp>,
    /// The rows that no point has broken yet, which are not in the LP.
    waiting: Vec<usize>,
    /// How much a column matters to branch on: the sum of its absolute coefficients.
    weights: Vec<f64>,
    open: Vec<(f64, Decisions)>,
    dives: u64,
    pub(super) solves: u64,
}

impl Plans {
    pub(super) fn new(program: Milp, solver: &Solver) -> Result<Plans, Trouble> {
        let (mut lp, mut waiting, mut weights) =
            (solver.lp(&program.bounds)?, Vec::new(), vec![0.0; program.costs.len()]);
        for (place, (terms, lower, upper)) in program.rows.iter().enumerate() {
            terms.iter().for_each(|&(column, value)| weights[column as usize] += value.abs());
            if lower == upper {
                lp.add_row(RowView { terms, lower: *lower, upper: *upper })
            } else {
                waiting.push(place)
            }
        }
        Ok(Plans { program, lp, waiting, weights, open: vec![(0.0, Vec::new())], dives: 0, solves: 0 })
    }

    /// The end of one more dive, unless it runs into an infeasible node. Columns of one group are disturbed alike.
    pub(super) fn next(
        &mut self,
        groups: &[Option<usize>],
        random: &mut impl Rng,
        halt: &Halt,
    ) -> Result<Option<Vec<f64>>, Trouble> {
        self.dives += 1;
        self.open.sort_by(|a, b| b.0.total_cmp(&a.0));
        if self.open.len() > MOST_OPEN {
            self.open.drain(..MOST_OPEN / 2);
        }
        let resumed = if self.dives.is_multiple_of(DISTURBED_EVERY) { None } else { self.open.pop() };
        let costs = if resumed.is_some() { self.program.costs.clone() } else { self.disturbed_costs(groups, random) };
        self.lp.set_costs(&costs);
        let (is_kept, mut decisions) = (resumed.is_some(), resumed.map_or(Vec::new(), |node| node.1));
        let mut bounds = self.program.bounds.clone();
        decisions.iter().for_each(|&(column, interval)| bounds[column] = interval);
        bounds.iter().enumerate().for_each(|(column, bounds)| self.lp.set_bounds(column, bounds.0, bounds.1));
        while let Some(point) = self.solve(halt)? {
            let distance = |column: usize| (point[column] - point[column].round()).abs();
            let fractional = (0..point.len())
                .filter(|&column| self.program.integer[column] && distance(column) > tolerance::INTEGRALITY);
            let urgency = |column: usize| self.weights[column] * (0.1 + distance(column));
            let Some(column) = fractional.max_by(|&a, &b| urgency(a).total_cmp(&urgency(b))) else {
                return Ok(Some(point));
            };
            let (down, up) = ((bounds[column].0, point[column].floor()), (point[column].ceil(), bounds[column].1));
            let share = point[column] - down.1;
            let (taken, left) =
                if share > if is_kept { 0.5 } else { random.random() } { (up, down) } else { (down, up) };
            if is_kept {
                let value = point.iter().zip(&costs).map(|(value, cost)| value * cost).sum();
                self.open.push((value, [decisions.as_slice(), &[(column, left)]].concat()));
            }
            decisions.push((column, taken));
            bounds[column] = taken;
            self.lp.set_bounds(column, taken.0, taken.1);
        }
        Ok(None)
    }

    fn disturbed_costs(&self, groups: &[Option<usize>], random: &mut impl Rng) -> Vec<f64> {
        let spread: f64 = random.random_range(0.0..DISTURBANCE.0);
        let factors: Vec<f64> = (0..=groups.iter().flatten().copied().max().unwrap_or(0))
            .map(|_| 1.0 + spread * random.random_range(-1.0..1.0))
            .collect();
        let mut factor =
            |group: usize| factors[group] * (1.0 + DISTURBANCE.1 * spread * random.random_range(-1.0..1.0));
        self.program.costs.iter().zip(groups).map(|(cost, group)| cost * group.map_or(1.0, &mut factor)).collect()
    }

    fn solve(&mut self, halt: &Halt) -> Result<Option<Vec<f64>>, Trouble> {
        loop {
            halt.check()?;
            self.solves += 1;
            if self.lp.solve(f64::INFINITY)? != Status::Optimal {
                return Ok(None);
            }
            let (point, before) = (self.lp.values().to_vec(), self.waiting.len());
            self.waiting.retain(|&place| {
                let (terms, lower, upper) = &self.program.rows[place];
                let activity: f64 = terms.iter().map(|&(column, value)| value * point[column as usize]).sum();
                let holds = (lower - activity).max(activity - upper) <= tolerance::ABSOLUTE;
                if !holds {
                    self.lp.add_row(RowView { terms, lower: *lower, upper: *upper });
                }
                holds
            });
            if self.waiting.len() == before {
                return Ok(Some(point));
            }
        }
    }
}
