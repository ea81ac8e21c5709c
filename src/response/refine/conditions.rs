//! All players' optimality conditions, linearized at one point, and the step of Newton's method that solves them.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::correction::{Condition, Correction, Unknown, changed};
use super::derivatives::{Derivatives, Slope};
use super::polish::linearized;
use crate::game::interval::{Interval, UNBOUNDED};
use crate::game::tolerance::newton::CONVERGED;
use crate::game::{Function, Game, PlayerId, Quadratic, Row, Trouble, VarId, tolerance};
use crate::lp::Solver;

/// A round may visit this many monomials. Second derivatives can be dense where the game is not.
const MOST_WORK: usize = 3_000_000;

/// Leaving an optimality condition unsolved costs this many times a step that would solve it.
const PENALTY: f64 = 1e5;

/// Whether a step may leave some of a player's slope.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rests {
    Penalized,
    Forbidden,
}

/// How well the last step meets the linearized conditions.
#[derive(Clone, Copy)]
pub(super) enum Solved {
    Not,
    /// To within `CONVERGED`.
    Nearly,
    /// To within rounding.
    Exactly,
}

/// A bound, a row or the corner of a piecewise linear term, near enough to be active.
struct Face<'a> {
    /// The polynomial that it constrains, unless that is one variable.
    form: Option<&'a Quadratic>,
    /// Its gradient, with the variables' indices as the unknowns.
    terms: Vec<(usize, f64)>,
    /// The change of the polynomial that makes it active, and the rounding error of that.
    gap: f64,
    noise: f64,
    /// The gap as a share of the variables' scales.
    distance: f64,
}

/// What a face adds to one player's slopes.
struct Multiplier {
    face: usize,
    player: PlayerId,
    /// The face's gradient in the player's variables.
    terms: Vec<(usize, f64)>,
    /// The values that it may have: not negative on an upper side, and not positive on a lower one.
    signs: Interval,
    value: f64,
}

/// The optimality conditions at one point.
pub(super) struct System<'a> {
    derivatives: Derivatives<'a>,
    /// By variable, the slope of its owner's cost; `None` for one that stays put.
    slopes: Vec<Option<Slope>>,
    rows: Vec<Condition>,
    faces: Vec<Face<'a>>,
    multipliers: Vec<Multiplier>,
}

pub(super) struct Step {
    pub(super) point: Vec<f64>,
    pub(super) solved: Solved,
}

impl<'a> System<'a> {
    /// `None` if it is too large. A face counts if it is within `radius` of the point.
    pub(super) fn at(game: &'a Game, point: &[f64], radius: f64) -> Option<System<'a>> {
        let mut system = System {
            derivatives: Derivatives::at(game, point),
            slopes: game.variable_ids().map(|id| (!game.scales().is_discrete(id)).then(Slope::default)).collect(),
            rows: Vec::new(),
            faces: Vec::new(),
            multipliers: Vec::new(),
        };
        for (id, player) in game.player_ids().zip(game.players()) {
            for (variable, slope) in system.derivatives.gradient(&player.own_cost, Some(id)).variables {
                // A root's slope is infinite at zero, where the variable is left for the verifier to judge.
                system.slopes[variable.index()] = slope.size.is_finite().then_some(slope);
            }
            (system.derivatives.work() <= MOST_WORK).then_some(())?;
        }
        system.add_bounds(radius);
        system.add_rows(radius);
        system.add_corners(radius);
        (system.derivatives.work() <= MOST_WORK).then_some(system)
    }

    fn scale(&self, index: usize) -> f64 {
        super::scale(self.derivatives.game, VarId::new(index), self.derivatives.values[index])
    }

    fn add_bounds(&mut self, radius: f64) {
        let game = self.derivatives.game;
        for (index, variable) in game.variables().iter().enumerate() {
            for (bound, signs) in [(&variable.lower, (UNBOUNDED.0, 0.0)), (&variable.upper, (0.0, UNBOUNDED.1))] {
                let gap = bound.float() - self.derivatives.values[index];
                let face = Face { form: None, terms: vec![(index, 1.0)], gap, noise: 0.0, distance: 0.0 };
                self.add_face(face, signs, None, radius);
            }
        }
    }

    /// Adds a row that steps must keep, and that has no multiplier.
    pub(super) fn require(&mut self, row: &Row) {
        self.rows.push(self.condition_of(row));
    }

    /// Keeps steps from moving the variable. Its slope must still vanish.
    pub(super) fn hold(&mut self, id: VarId) {
        self.rows.push(Condition { terms: vec![(id.index(), 1.0)], sides: (0.0, 0.0), noise: 0.0 });
    }

    fn condition_of(&self, row: &Row) -> Condition {
        let mut condition = linearized(&self.derivatives, row, None, VarId::index);
        condition.terms.retain(|term| self.slopes[term.0].is_some());
        condition
    }

    /// Whether a face that the point is on curves in the variable and has no slope in it, as a disc at its far edge.
    /// It then holds the variable in place with no multiplier, which is left for the verifier to judge.
    fn is_pinched(&self, index: usize) -> bool {
        let (id, flat) = (VarId::new(index), |face: &&Face<'_>| face.terms.iter().all(|term| term.0 != index));
        self.faces.iter().filter(|face| face.distance == 0.0).filter(flat).filter_map(|face| face.form).any(|form| {
            let mut bend = 0.0;
            self.derivatives.curvature(form, self.derivatives.game.owner(id), |own, other, value| {
                bend += if own == id && other == id { value } else { 0.0 };
            });
            bend != 0.0
        })
    }

    fn add_rows(&mut self, radius: f64) {
        for row in self.derivatives.game.rows().iter().filter(|row| !row.is_discrete) {
            let condition = self.condition_of(row);
            let Condition { terms, sides: (lower, upper), noise } = &condition;
            let sides: &[(f64, Interval)] = if lower == upper {
                &[(*upper, UNBOUNDED)]
            } else {
                &[(*lower, (UNBOUNDED.0, 0.0)), (*upper, (0.0, UNBOUNDED.1))]
            };
            for &(gap, signs) in sides.iter().filter(|side| side.0.is_finite()) {
                let face = Face { form: Some(&row.form), terms: terms.clone(), gap, noise: *noise, distance: 0.0 };
                self.add_face(face, signs, row.stated_by, if lower == upper { f64::INFINITY } else { radius });
            }
            self.rows.push(condition);
        }
    }

    /// At a corner a term has every slope between those of its two pieces. The multiplier stands for that choice, and
    /// whether it lies between them is left to the verifier.
    fn add_corners(&mut self, radius: f64) {
        let game = self.derivatives.game;
        let mut users: BTreeMap<VarId, Vec<PlayerId>> = BTreeMap::new();
        for (id, player) in game.player_ids().zip(game.players()) {
            player.terms.iter().for_each(|&term| users.entry(term).or_default().push(id));
        }
        for (id, players) in users.into_iter().filter(|entry| !game.scales().is_discrete(entry.0)) {
            let Some(term) = game.term(id).filter(|term| matches!(term.function, Function::Piecewise(_))) else {
                continue;
            };
            let values = &self.derivatives.values;
            let (argument, size) = (term.form.value(values), term.form.magnitude(|it| values[it.index()].abs()));
            let gaps = term.function.corners().map(|corner| corner.float() - argument);
            let Some(gap) = gaps.min_by(|a, b| a.abs().total_cmp(&b.abs())) else { continue };
            let slopes = self.derivatives.gradient(&term.form, None).variables.into_iter();
            let terms = slopes.map(|(id, slope)| (id.index(), slope.value)).filter(|it| it.1.is_finite()).collect();
            let face = Face { form: Some(&term.form), terms, gap, noise: tolerance::rounding(size), distance: 0.0 };
            let first = self.multipliers.len();
            self.add_face(face, UNBOUNDED, None, radius);
            let added = self.multipliers.split_off(first);
            self.multipliers.extend(added.into_iter().filter(|it| players.binary_search(&it.player).is_ok()));
        }
    }

    /// If the face is near, gives a multiplier to the only player whom it binds, or else to all who can move it.
    fn add_face(&mut self, mut face: Face<'a>, signs: Interval, only: Option<PlayerId>, radius: f64) {
        face.terms.retain(|&(index, value)| value != 0.0 && self.slopes[index].is_some());
        let reach: f64 = face.terms.iter().map(|&(index, value)| value.abs() * self.scale(index)).sum();
        face.distance = if face.gap.abs() <= face.noise { 0.0 } else { face.gap.abs() / reach };
        if face.terms.is_empty() || face.distance > radius {
            return;
        }
        let mut by_owner: BTreeMap<PlayerId, Vec<(usize, f64)>> = BTreeMap::new();
        for &(index, value) in &face.terms {
            by_owner.entry(self.derivatives.game.owner(VarId::new(index))).or_default().push((index, value));
        }
        for (player, terms) in by_owner.into_iter().filter(|entry| only.is_none_or(|only| only == entry.0)) {
            self.multipliers.push(Multiplier { face: self.faces.len(), player, terms, signs, value: 0.0 });
        }
        self.faces.push(Face { distance: face.distance / radius, ..face });
    }

    /// By player, the largest of these amounts among its variables, each times the variable's scale; or 1 if all are zero.
    fn largest_by_player(&self, amount: impl Fn(usize) -> f64) -> Vec<f64> {
        let largest =
            |own: &[VarId]| own.iter().map(|id| amount(id.index()) * self.scale(id.index())).fold(0.0, f64::max);
        let by_player = self.derivatives.game.players().iter().map(|player| largest(&player.variables));
        by_player.map(|largest| if largest > 0.0 { largest } else { 1.0 }).collect()
    }

    /// A multiplier of this size changes its player's cost by `cost_unit` over a variable's scale.
    fn unit_of(&self, multiplier: &Multiplier, cost_unit: f64) -> f64 {
        cost_unit / multiplier.terms.iter().map(|&(index, value)| value.abs() * self.scale(index)).fold(0.0, f64::max)
    }

    /// For each variable that moves, the condition that its slope with the multipliers is zero. Its terms are those of
    /// the multipliers' changes, which follow `first` unknowns.
    fn stationarity(&self, first: usize) -> Vec<Option<Condition>> {
        let (mut slopes, mut terms) = (self.slopes.clone(), vec![Vec::new(); self.slopes.len()]);
        for (place, multiplier) in self.multipliers.iter().enumerate() {
            for &(index, value) in &multiplier.terms {
                terms[index].push((first + place, value));
                let part = multiplier.value * value;
                slopes[index] = slopes[index].map(|it| Slope { value: it.value + part, size: it.size + part.abs() });
            }
        }
        let condition = |(slope, terms): (Option<Slope>, Vec<(usize, f64)>)| {
            slope.map(|it| Condition { terms, sides: (-it.value, -it.value), noise: tolerance::rounding(it.size) })
        };
        slopes.into_iter().zip(terms).map(condition).collect()
    }

    /// Sets the multipliers so that they leave least of the slopes, on the nearest faces. Returns whether it could.
    pub(super) fn pick_multipliers(&mut self, solver: &Solver) -> Result<bool, Trouble> {
        let (game, mut correction) = (self.derivatives.game, Correction::default());
        let cost_units = self.largest_by_player(|index| self.slopes[index].map_or(0.0, |slope| slope.size));
        for multiplier in &self.multipliers {
            let unit = self.unit_of(multiplier, cost_units[multiplier.player.index()]);
            correction.add(Unknown {
                range: multiplier.signs,
                unit,
                weight: self.faces[multiplier.face].distance / 2.0,
            });
        }
        for (id, condition) in game.variable_ids().zip(self.stationarity(0)) {
            let Some(mut condition) = condition.filter(|it| !it.terms.is_empty()) else { continue };
            let unit = cost_units[game.owner(id).index()] / self.scale(id.index());
            condition.terms.push((correction.add(Unknown { range: UNBOUNDED, unit, weight: 1.0 }), 1.0));
            correction.conditions.push(condition);
        }
        let Some(values) = correction.solve(solver)? else { return Ok(false) };
        for (multiplier, value) in self.multipliers.iter_mut().zip(values) {
            multiplier.value = value.clamp(multiplier.signs.0, multiplier.signs.1);
        }
        Ok(true)
    }

    /// By variable, the derivatives of its slope with the multipliers; `None` if they are too many.
    fn hessian(&self) -> Option<Vec<Vec<(usize, f64)>>> {
        let game = self.derivatives.game;
        let costs = game.player_ids().map(|id| (id, &game.player(id).own_cost, 1.0));
        let active = self.multipliers.iter().filter(|multiplier| multiplier.value != 0.0);
        let faces = active.filter_map(|it| Some((it.player, self.faces[it.face].form?, it.value)));
        let mut rows: Vec<FxHashMap<usize, f64>> = vec![FxHashMap::default(); self.slopes.len()];
        for (player, form, weight) in
            costs.chain(faces).filter(|it| !it.1.products.is_empty() || game.has_term_in(it.1))
        {
            self.derivatives.curvature(form, player, |own, other, value| {
                *rows[own.index()].entry(other.index()).or_default() += weight * value;
            });
            (self.derivatives.work() <= MOST_WORK).then_some(())?;
        }
        let is_usable = |&(index, value): &(usize, f64)| self.slopes[index].is_some() && value.is_finite();
        Some(rows.into_iter().map(|row| row.into_iter().filter(is_usable).collect()).collect())
    }

    /// The shortest step that keeps the rows, ends on the faces that have multipliers, and makes the slopes zero.
    pub(super) fn step(&mut self, rests: Rests, solver: &Solver) -> Result<Option<Step>, Trouble> {
        let (game, mut correction) = (self.derivatives.game, Correction::default());
        let mut point = self.derivatives.values[..self.slopes.len()].to_vec();
        let stationarity = self.stationarity(point.len());
        correction.conditions = std::mem::take(&mut self.rows);
        let mut active: Vec<usize> = self.multipliers.iter().filter(|it| it.value != 0.0).map(|it| it.face).collect();
        active.dedup();
        for Face { terms, gap, noise, .. } in active.into_iter().map(|face| &self.faces[face]) {
            correction.conditions.push(Condition { terms: terms.clone(), sides: (*gap, *gap), noise: *noise });
        }
        if !stationarity.iter().flatten().chain(&correction.conditions).any(Condition::is_broken) {
            return Ok(Some(Step { point, solved: Solved::Exactly }));
        }
        let Some(hessian) = self.hessian() else { return Ok(None) };
        let bend = |index: usize| hessian[index].iter().map(|it| it.1.abs() * self.scale(it.0)).fold(0.0, f64::max);
        let slope_size = |index: usize| self.slopes[index].map_or(0.0, |slope| slope.size);
        let slope_unit = |index: usize| if bend(index) > 0.0 { bend(index) } else { slope_size(index) };
        let cost_units = self.largest_by_player(slope_unit);
        for id in game.variable_ids() {
            let unknown = Unknown::of_variable(game, id, point[id.index()]);
            let stays_put = Unknown { range: (0.0, 0.0), unit: 1.0, ..unknown };
            correction.add(if self.slopes[id.index()].is_some() { unknown } else { stays_put });
        }
        for multiplier @ &Multiplier { signs, value, face, player, .. } in &self.multipliers {
            // A face with no multiplier is free to be left, so it may only gain one if the point is on it already.
            let is_usable = value != 0.0 || self.faces[face].distance == 0.0;
            let range = if is_usable { (signs.0 - value, signs.1 - value) } else { (0.0, 0.0) };
            let unit = self.unit_of(multiplier, cost_units[player.index()]);
            correction.add(Unknown { range, unit, weight: f64::from(value == 0.0) });
        }
        let mut unsolved = Vec::new();
        for (index, mut condition) in stationarity.into_iter().enumerate().filter_map(|it| Some((it.0, it.1?))) {
            let player_unit = cost_units[game.owner(VarId::new(index)).index()] / self.scale(index);
            let unit = if bend(index) > 0.0 { bend(index) } else { player_unit };
            let range = if rests == Rests::Forbidden { (0.0, 0.0) } else { UNBOUNDED };
            let rest = correction.add(Unknown { range, unit, weight: PENALTY });
            condition.terms.extend(hessian[index].iter().copied().chain([(rest, 1.0)]));
            unsolved.push((index, rest, condition.noise));
            correction.conditions.push(condition);
        }
        let Some(changes) = correction.solve(solver)? else { return Ok(None) };
        for id in game.variable_ids().filter(|id| changes[id.index()] != 0.0) {
            point[id.index()] = changed(game, id, point[id.index()], changes[id.index()]);
        }
        let length = super::distance(game, &self.derivatives.values[..point.len()], &point);
        let mut solved = Solved::Exactly;
        for (index, rest, noise) in unsolved.into_iter().filter(|_| length <= CONVERGED) {
            if changes[rest].abs() <= noise {
                continue;
            } else if changes[rest].abs() <= CONVERGED * correction.unknown(rest).unit {
                solved = Solved::Nearly;
            } else if !self.is_pinched(index) {
                return Ok(Some(Step { point, solved: Solved::Not }));
            }
        }
        Ok(Some(Step { point, solved }))
    }
}
