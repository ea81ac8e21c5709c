//! The least change that meets some linearized conditions, as an LP.
//!
//! The conditions are often broken by less than the LP's own tolerance. So the LP is magnified until the largest
//! violation is 1, as in iterative refinement (Gleixner, Steffy and Wolter).

use crate::game::interval::{self, Interval};
use crate::game::tolerance::newton::SNAP;
use crate::game::{Game, Trouble, VarId};
use crate::lp::{RowView, Solver, Status};

/// An unknown may change by this many times the largest violation. The second is for badly scaled conditions, and
/// is tried with the conditions' noise given away.
const REACH: [f64; 2] = [1e3, 1e8];

#[derive(Clone, Copy)]
pub(super) struct Unknown {
    /// The changes that it may take; they include zero.
    pub(super) range: Interval,
    /// A change of this size costs `weight`.
    pub(super) unit: f64,
    pub(super) weight: f64,
}

/// The weighted sum of the changes must lie within the sides.
pub(super) struct Condition {
    /// Each unknown appears once.
    pub(super) terms: Vec<(usize, f64)>,
    pub(super) sides: Interval,
    /// A violation up to this is rounding error, and is left as it is.
    pub(super) noise: f64,
}

#[derive(Default)]
pub(super) struct Correction {
    unknowns: Vec<Unknown>,
    pub(super) conditions: Vec<Condition>,
}

impl Unknown {
    /// The change of a variable that has this value now.
    pub(super) fn of_variable(game: &Game, id: VarId, value: f64) -> Unknown {
        let variable = game.variable(id);
        let range = ((variable.lower.float() - value).min(0.0), (variable.upper.float() - value).max(0.0));
        Unknown { range, unit: super::scale(game, id, value), weight: 1.0 }
    }
}

/// The variable's value after a change, exactly on a bound or at zero if only the change's rounding keeps it off.
pub(super) fn changed(game: &Game, id: VarId, value: f64, change: f64) -> f64 {
    let (lower, upper) = (game.variable(id).lower.float(), game.variable(id).upper.float());
    let target = [lower, upper, 0.0].into_iter().find(|end| (value + change - end).abs() <= SNAP * change.abs());
    target.unwrap_or(value + change).clamp(lower, upper) + 0.0
}

impl Condition {
    fn violation(&self) -> f64 {
        self.sides.0.max(-self.sides.1)
    }

    pub(super) fn is_broken(&self) -> bool {
        self.violation() > self.noise
    }
}

impl Correction {
    /// Returns the unknown's place.
    pub(super) fn add(&mut self, unknown: Unknown) -> usize {
        self.unknowns.push(unknown);
        self.unknowns.len() - 1
    }

    pub(super) fn unknown(&self, place: usize) -> Unknown {
        self.unknowns[place]
    }

    /// The change of each unknown, or `None` if no small change meets the conditions.
    pub(super) fn solve(&self, solver: &Solver) -> Result<Option<Vec<f64>>, Trouble> {
        let broken = self.conditions.iter().filter(|condition| condition.is_broken());
        let violation = broken.map(|it| it.violation() / self.largest_term(it)).fold(0.0, f64::max);
        if violation == 0.0 {
            return Ok(Some(vec![0.0; self.unknowns.len()]));
        } else if !violation.is_finite() {
            return Ok(None);
        }
        match self.solve_within(violation, REACH[0], 0.0, solver) {
            Ok(None) | Err(Trouble::Numerical(_)) => self.solve_within(violation, REACH[1], 0.5, solver),
            solved => solved,
        }
    }

    fn largest_term(&self, condition: &Condition) -> f64 {
        condition.terms.iter().map(|&(place, value)| value.abs() * self.unknowns[place].unit).fold(0.0, f64::max)
    }

    /// The LP has a column for each unknown's rise and one for its fall, in multiples of its unit times the violation.
    fn solve_within(
        &self,
        violation: f64,
        reach: f64,
        noise_share: f64,
        solver: &Solver,
    ) -> Result<Option<Vec<f64>>, Trouble> {
        let rooms = |it: &Unknown| [it.range.1, -it.range.0].map(|room| (0.0, reach.min(room / it.unit / violation)));
        let bounds: Vec<Interval> = self.unknowns.iter().flat_map(rooms).collect();
        let mut lp = solver.lp(&bounds)?;
        lp.set_costs(&self.unknowns.iter().flat_map(|unknown| [unknown.weight; 2]).collect::<Vec<_>>());
        for condition in self.conditions.iter().filter(|it| self.largest_term(it) > 0.0) {
            let (largest, room) = (self.largest_term(condition), noise_share * condition.noise);
            let (lower, upper) = (condition.sides.0 - room, condition.sides.1 + room);
            let sides = if condition.is_broken() { (lower, upper) } else { (lower.min(0.0), upper.max(0.0)) };
            let (lower, upper) = interval::scaled(1.0 / largest / violation, sides);
            let both_ways = |&(place, value): &(usize, f64)| {
                let value = value * self.unknowns[place].unit / largest;
                [(2 * place as u32, value), (2 * place as u32 + 1, -value)]
            };
            if f64::min(-lower, upper) < reach * condition.terms.len() as f64 {
                let terms: Vec<(u32, f64)> = condition.terms.iter().flat_map(both_ways).collect();
                lp.add_row(RowView { terms: &terms, lower, upper });
            }
        }
        if lp.solve(f64::INFINITY)? != Status::Optimal {
            return Ok(None);
        }
        let changes = lp.values().chunks(2).zip(&self.unknowns);
        Ok(Some(changes.map(|(ways, unknown)| (ways[0] - ways[1]) * unknown.unit * violation).collect()))
    }
}
