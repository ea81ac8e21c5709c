//! Newton's method on all players' optimality conditions at once, with the integers fixed.
//!
//! Each player has multipliers of its own, also for a shared row, so the solutions need not be isolated. Each step is
//! therefore the shortest that solves the linearized conditions, which leads to a solution near the start (Facchinei,
//! Fischer and Herrich, "An LP-Newton method"). A round has two LPs: one picks the multipliers and with them the active
//! constraints, and one finds the step.

use super::conditions::{Rests, Solved, Step, System};
use super::correction::changed;
use crate::game::tolerance::SAME_EQUILIBRIUM;
use crate::game::tolerance::newton::{ACTIVE, CONVERGED, STEADY};
use crate::game::{Game, Row, Trouble, VarId};
use crate::lp::Solver;

/// At a flat optimum, such as that of a fourth power, each step takes only a share of the way.
const MOST_ROUNDS: usize = 100;

/// It is given up after this many steps that are no shorter than the one before.
const MOST_SETBACKS: usize = 4;

/// A point near the profile at which no player gains by a small move of its continuous variables, as far as slopes
/// tell; `None` if none is found.
pub(crate) fn stationary_point(game: &Game, profile: &[f64], solver: &Solver) -> Result<Option<Vec<f64>>, Trouble> {
    stationary_point_within(game, &[], profile, solver)
}

/// A stationary point that also meets some filters, which hold no player in place.
pub(crate) fn stationary_point_within(
    game: &Game,
    filters: &[Row],
    profile: &[f64],
    solver: &Solver,
) -> Result<Option<Vec<f64>>, Trouble> {
    // From just off a face, the first radius can lead to another equilibrium than the one on that face.
    let distance = |point: &Vec<f64>| super::distance(game, profile, point);
    let mut found = Vec::new();
    for radius in ACTIVE {
        if found.iter().all(|point| distance(point) > SAME_EQUILIBRIUM) {
            found.extend(Newton { game, filters, held: &[], radius, solver }.solve(profile)?);
        }
    }
    Ok(found.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))))
}

/// The first stationary point that is found from the profile, however far away.
pub(crate) fn any_stationary_point(game: &Game, profile: &[f64], solver: &Solver) -> Result<Option<Vec<f64>>, Trouble> {
    let solve = |radius| Newton { game, filters: &[], held: &[], radius, solver }.solve(profile).transpose();
    ACTIVE.into_iter().find_map(solve).transpose()
}

struct Newton<'a> {
    game: &'a Game,
    filters: &'a [Row],
    /// Variables that no step moves.
    held: &'a [VarId],
    /// A face counts if it is this near to the point.
    radius: f64,
    solver: &'a Solver,
}

enum Ending {
    Reached(Vec<f64>, Solved),
    /// The linearized conditions have no solution at the start.
    NoStep,
    Wandered,
}

impl Newton<'_> {
    fn solve(&self, start: &[f64]) -> Result<Option<Vec<f64>>, Trouble> {
        let nearly = match self.iterate(start.to_vec(), Rests::Penalized)? {
            Ending::Reached(root, Solved::Exactly) => return self.finished(root),
            Ending::Reached(point, Solved::Nearly) => Some(point),
            Ending::Reached(_, Solved::Not) | Ending::Wandered => None,
            Ending::NoStep => return Ok(None),
        };
        // Where two reaction curves touch or an optimum is flat, a rest is cheaper than the long way to the root.
        let from = nearly.as_deref().unwrap_or(start);
        match self.iterate(from.to_vec(), Rests::Forbidden)? {
            Ending::Reached(root, _) => self.finished(root),
            Ending::NoStep => Ok(self.on_bounds_within(ACTIVE[1], from)?.or(nearly)),
            Ending::Wandered => self.on_bounds_within(ACTIVE[1], from),
        }
    }

    fn finished(&self, root: Vec<f64>) -> Result<Option<Vec<f64>>, Trouble> {
        Ok(self.on_bounds_within(SAME_EQUILIBRIUM / 10.0, &root)?.or(Some(root)))
    }

    /// The exact solution that has the variables which are near a bound on it, if there is one. Slopes in floats cannot
    /// tell the last of the way to a flat optimum, which is still enough to block a rival.
    fn on_bounds_within(&self, radius: f64, point: &[f64]) -> Result<Option<Vec<f64>>, Trouble> {
        let (game, mut start, mut held) = (self.game, point.to_vec(), Vec::new());
        for (id, variable) in game.variable_ids().zip(game.variables()).filter(|(_, it)| !it.integer) {
            let value = point[id.index()];
            let is_near = |bound: &f64| (bound - value).abs() <= radius * super::scale(game, id, value);
            if let Some(bound) = [variable.lower.float(), variable.upper.float()].into_iter().find(is_near) {
                start[id.index()] = bound;
                held.push(id);
            }
        }
        if start == point {
            return Ok(None);
        }
        Ok(match (Newton { held: &held, ..*self }).iterate(start, Rests::Penalized)? {
            Ending::Reached(root, Solved::Exactly) => Some(root),
            _ => None,
        })
    }

    fn iterate(&self, mut point: Vec<f64>, rests: Rests) -> Result<Ending, Trouble> {
        let (mut last_length, mut last_ratio, mut setbacks) = (f64::INFINITY, 0.0, 0);
        for round in 0..MOST_ROUNDS {
            let step = match self.step(&point, rests) {
                Ok(Some(step)) => step,
                Ok(None) | Err(Trouble::Numerical(_)) if round == 0 => return Ok(Ending::NoStep),
                Ok(None) | Err(Trouble::Numerical(_)) => break,
                Err(trouble) => return Err(trouble),
            };
            let length = super::distance(self.game, &point, &step.point);
            let ratio = length / last_length;
            if length <= CONVERGED {
                return Ok(Ending::Reached(extrapolated(self.game, &point, step.point, ratio), step.solved));
            }
            setbacks += usize::from(length >= last_length);
            if setbacks > MOST_SETBACKS {
                break;
            }
            // Near a flat optimum the LPs lose the digits that lead there, so steady steps are summed before that.
            let is_steady = (ratio - last_ratio).abs() < STEADY * ratio;
            point = if is_steady { extrapolated(self.game, &point, step.point, ratio) } else { step.point };
            (last_length, last_ratio) = (length, ratio);
        }
        Ok(Ending::Wandered)
    }

    fn step(&self, point: &[f64], rests: Rests) -> Result<Option<Step>, Trouble> {
        let Some(mut system) = System::at(self.game, point, self.radius) else { return Ok(None) };
        self.filters.iter().for_each(|filter| system.require(filter));
        self.held.iter().for_each(|&id| system.hold(id));
        if system.pick_multipliers(self.solver)? { system.step(rests, self.solver) } else { Ok(None) }
    }
}

/// Where steps that shrink by this ratio lead after the last one. At a flat optimum they shrink slowly, and leave a rest
/// that could still block a rival.
fn extrapolated(game: &Game, before: &[f64], mut point: Vec<f64>, ratio: f64) -> Vec<f64> {
    for id in game.variable_ids().filter(|_| (0.1..0.95).contains(&ratio)) {
        let (value, last_step) = (point[id.index()], point[id.index()] - before[id.index()]);
        point[id.index()] = changed(game, id, value, last_step * ratio / (1.0 - ratio));
    }
    point
}
