//! Newton's method on all players' optimality conditions at once, with the integers fixed.
//!
//! Each player has multipliers of its own, also for a shared row, so the solutions need not be isolated. Each step is
//! therefore the shortest that solves the linearized conditions, which leads to a solution near the start (Facchinei,
//! Fischer and Herrich, "An LP-Newton method"). A round has two LPs: one picks the multipliers and with them the active
//! constraints, and one finds the step.

use std::collections::BTreeMap;

use super::conditions::{Rests, Solved, Step, System};
use super::correction::changed;
use crate::game::tolerance::SAME_EQUILIBRIUM;
use crate::game::tolerance::newton::{ACTIVE, CONVERGED, FLAT_ERROR, FLAT_REACH, STEADY};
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
            found.extend(Newton { filters, ..Newton::new(game, radius, solver) }.solve(profile)?);
        }
    }
    Ok(found.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))))
}

/// The ends to which Newton's method leads from either side of a stationary point, as far as they are next to it and
/// not the point itself. Floats cannot place a flat optimum exactly, so each of these is as good as the point is.
pub(crate) fn twins(game: &Game, root: &[f64], solver: &Solver) -> Result<Vec<Vec<f64>>, Trouble> {
    let (ways, mut twins) = (ways_to_room(game), Vec::new());
    for sign in [1.0, -1.0].into_iter().filter(|_| !ways.is_empty()) {
        let mut start = root.to_vec();
        for (&id, way) in &ways {
            let value = root[id.index()];
            start[id.index()] = changed(game, id, value, sign * way * FLAT_REACH * super::scale(game, id, value));
        }
        let nearness = FLAT_ERROR.min(super::distance(game, root, &start) / 2.0);
        let is_twin = |end: &Vec<f64>| end != root && super::distance(game, root, end) <= nearness;
        let newton = Newton { extrapolates: false, ..Newton::new(game, ACTIVE[0], solver) };
        if let Ending::Reached(end, _) | Ending::Stalled(end) = newton.iterate(start, Rests::Forbidden)? {
            twins.extend(Some(end).filter(is_twin));
        }
    }
    Ok(twins)
}

/// The continuous variables whose owners' optima may be flat and that are in a rival's row, each with the direction that
/// leaves more room in the first such row.
fn ways_to_room(game: &Game) -> BTreeMap<VarId, f64> {
    let mut ways = BTreeMap::new();
    for (id, player) in game.player_ids().zip(game.players()) {
        for row in player.rows.iter().map(|&row| game.row(row)).filter(|row| !row.is_discrete) {
            let under = game.closure(row.form.variables()).into_iter().filter(|&it| game.term(it).is_none());
            let may_be_flat = |&it: &VarId| {
                game.owner(it) != id && !game.scales().is_discrete(it) && !game.player(game.owner(it)).terms.is_empty()
            };
            for variable in under.filter(may_be_flat) {
                let place = row.form.linear.binary_search_by_key(&variable, |term| term.0);
                let slope = place.map_or(1.0, |place| row.form.linear[place].1.signum());
                ways.entry(variable).or_insert(if row.upper.is_finite() { -slope } else { slope });
            }
        }
    }
    ways
}

/// As `stationary_point`, for a profile that is next to one, and only if the conditions are solved with nothing left over.
pub(crate) fn exact_stationary_point(
    game: &Game,
    profile: &[f64],
    solver: &Solver,
) -> Result<Option<Vec<f64>>, Trouble> {
    Ok(match Newton::new(game, ACTIVE[0], solver).iterate(profile.to_vec(), Rests::Penalized)? {
        Ending::Reached(root, Solved::Exactly) => Some(root),
        _ => None,
    })
}

/// The first stationary point that is found from the profile, however far away.
pub(crate) fn any_stationary_point(game: &Game, profile: &[f64], solver: &Solver) -> Result<Option<Vec<f64>>, Trouble> {
    let solve = |radius| Newton::new(game, radius, solver).solve(profile).transpose();
    ACTIVE.into_iter().find_map(solve).transpose()
}

struct Newton<'a> {
    game: &'a Game,
    filters: &'a [Row],
    /// Variables that no step moves.
    held: &'a [VarId],
    /// A face counts if it is this near to the point.
    radius: f64,
    /// Whether steps that shrink steadily are summed, which can lead past the root.
    extrapolates: bool,
    solver: &'a Solver,
}

enum Ending {
    Reached(Vec<f64>, Solved),
    /// The linearized conditions have no solution at the start.
    NoStep,
    /// They have none at this later point, as where an optimum is too flat for floats.
    Stalled(Vec<f64>),
    Wandered,
}

impl<'a> Newton<'a> {
    fn new(game: &'a Game, radius: f64, solver: &'a Solver) -> Newton<'a> {
        Newton { game, filters: &[], held: &[], radius, extrapolates: true, solver }
    }

    fn solve(&self, start: &[f64]) -> Result<Option<Vec<f64>>, Trouble> {
        let nearly = match self.iterate(start.to_vec(), Rests::Penalized)? {
            Ending::Reached(root, Solved::Exactly) => return self.finished(root),
            Ending::Reached(point, Solved::Nearly) => Some(point),
            Ending::Reached(_, Solved::Not) | Ending::Stalled(_) | Ending::Wandered => None,
            Ending::NoStep => return Ok(None),
        };
        // Where two reaction curves touch or an optimum is flat, a rest is cheaper than the long way to the root.
        let from = nearly.as_deref().unwrap_or(start);
        match self.iterate(from.to_vec(), Rests::Forbidden)? {
            Ending::Reached(root, _) => self.finished(root),
            Ending::NoStep => Ok(self.on_bounds_within(ACTIVE[1], from)?.or(nearly)),
            Ending::Stalled(end) => match self.iterate(end, Rests::Penalized)? {
                Ending::Reached(root, Solved::Exactly | Solved::Nearly) => {
                    Ok(self.on_bounds_within(ACTIVE[1], &root)?.or(Some(root)))
                }
                _ => self.on_bounds_within(ACTIVE[1], from),
            },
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
                Ok(None) | Err(Trouble::Numerical(_)) => return Ok(Ending::Stalled(point)),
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
            let is_steady = self.extrapolates && (ratio - last_ratio).abs() < STEADY * ratio;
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
