//! Deviations that follow the profile, such as "take all the room that the rivals leave".
//!
//! A best response in continuous variables touches coupling rows, so as a fixed strategy it is blocked right next to the
//! profile that it answers. An *affine* deviation has the response's integers, and solves for its continuous values so that
//! what is tight stays tight, and a term that is at a corner stays there, as in parametric programming. It is open
//! throughout a polyhedron. With a piecewise linear cost, best responses are vertices, so there are finitely many and
//! splits on them come to an end.
//!
//! Any affine function of the profile gives a valid disjunction, since each side is derived from the function anew.

mod elimination;
mod gain;
#[cfg(test)]
mod tests;

use self::elimination::{Equation, eliminate};
use super::Space;
use super::deviation::{PLAYABLE_NOISE, blocking_forms, side};
use crate::engine::{Column, Disjunct, Disjunction, Form, Origin};
use crate::game::interval::Interval;
use crate::game::tolerance::search::{TIGHT, VIOLATION};
use crate::game::{Function, Number, PlayerId, Quadratic, VarId, tolerance};

/// The elimination is dense, so it takes no more unknowns than this.
const MOST_UNKNOWNS: usize = 200;

/// A player who has affine deviations.
pub(crate) struct AffinePlayer {
    id: PlayerId,
    /// Its own cost, with its sums multiplied out.
    cost: Quadratic,
    /// Whether the gain of each is piecewise linear.
    pub(crate) is_exact: bool,
}

pub(crate) struct AffineDeviation<'a> {
    space: &'a Space,
    player: PlayerId,
    /// The node's box, within which the disjunction holds.
    bounds: &'a [Interval],
    cost: &'a Quadratic,
    /// The new value of each of the player's variables.
    values: Vec<Form>,
}

/// How a deviation treats the rows that its strategy makes tight.
#[derive(Clone, Copy)]
pub(crate) struct Approach {
    /// It keeps about this many times their largest coefficient away from the coupling rows.
    pub(crate) margin: f64,
    /// Whether it takes whatever room they have, or the same amount at every profile. The gain of the latter is linear even if
    /// the cost is not.
    pub(crate) follows: bool,
}

/// A row or a term's argument, with the value that it is to have.
struct Tight<'a> {
    form: &'a Quadratic,
    /// For a coupling inequality, 1 if it is at its upper side and −1 at its lower. Otherwise 0.
    way: f64,
    target: Form,
}

impl AffinePlayer {
    /// `None` unless the player has a continuous variable in a coupling row or under a term. Its rows and the terms' arguments
    /// must be linear in the variables, and no term may be a factor.
    pub(crate) fn of(space: &Space, id: PlayerId) -> Option<AffinePlayer> {
        let (game, player, cost) = (&space.game, space.game.player(id), multiplied_out(space, id));
        let is_linear = |form: &Quadratic| form.products.is_empty() && !game.has_term_in(form);
        let is_moved = |form: &Quadratic| form.variables().any(|it| game.owner(it) == id && !space.integer[it.index()]);
        let terms = || cost.variables().filter_map(|it| game.term(it));
        let arguments = || terms().map(|term| &term.form);
        let coupling = player.rows.iter().filter(|&&row| game.couples(row, id)).map(|&row| &game.row(row).form);
        let suits = cost.products.iter().all(|&(a, b, _)| game.term(a).or(game.term(b)).is_none())
            && player.rows.iter().map(|&row| &game.row(row).form).chain(arguments()).all(is_linear)
            && coupling.chain(arguments()).any(is_moved);
        let is_exact = cost.products.is_empty() && terms().all(|term| matches!(term.function, Function::Piecewise(_)));
        suits.then_some(AffinePlayer { id, cost, is_exact })
    }
}

impl<'a> AffineDeviation<'a> {
    /// The one that leads from the point to the strategy, and leaves alone what that does not change. What the tight rows and
    /// bounds leave free moves by a fixed step.
    pub(crate) fn towards(
        (space, bounds): (&'a Space, &'a [Interval]),
        (&AffinePlayer { id: player, ref cost, .. }, strategy): (&'a AffinePlayer, &[f64]),
        (point, approach): (&[f64], Approach),
    ) -> Option<AffineDeviation<'a>> {
        let own = &space.game.player(player).variables;
        let changed = changed(space, (player, strategy), point);
        let start = |place: usize| match changed[place] {
            true => Form::constant(strategy[place]),
            false => Form::term(own[place].index() as Column, 1.0),
        };
        let values = (0..own.len()).map(start).collect();
        let mut deviation = AffineDeviation { space, player, bounds, cost, values };
        let tight = deviation.tight(point, approach);

        let bound_at = |place: usize| {
            let (lower, upper) = space.bounds[own[place].index()];
            [(-1.0, lower), (1.0, upper)].into_iter().find(|end| (strategy[place] - end.1).abs() <= TIGHT)
        };
        let may_give_way = |place: usize| {
            bound_at(place)
                .is_none_or(|(way, _)| tight.iter().any(|it| way * it.way * it.form.weight(own[place]) > 0.0))
        };
        let is_unknown = |&place: &usize| !space.integer[own[place].index()] && changed[place] && may_give_way(place);
        let unknowns: Vec<usize> = (0..own.len()).filter(is_unknown).collect();
        if unknowns.len() > MOST_UNKNOWNS {
            return None;
        }
        unknowns.iter().for_each(|&place| deviation.values[place] = Form::default());
        let of_rows = tight.into_iter().map(|Tight { form, mut target, .. }| {
            target.add_scaled(&deviation.activity(form), -1.0);
            Equation { weights: unknowns.iter().map(|&place| form.weight(own[place])).collect(), sum: target }
        });
        // These come last, and so decide only what is still free.
        let of_variables = unknowns.iter().map(|&place| {
            let mut step = Form::term(own[place].index() as Column, 1.0);
            step.add_constant(strategy[place] - point[own[place].index()]);
            let weights = unknowns.iter().map(|&other| f64::from(other == place)).collect();
            (
                bound_at(place).is_none(),
                Equation { weights, sum: bound_at(place).map_or(step, |end| Form::constant(end.1)) },
            )
        });
        let (of_steps, of_bounds): (Vec<_>, Vec<_>) = of_variables.partition(|it| it.0);
        for (unknown, solved) in eliminate(of_rows.chain(of_bounds.into_iter().chain(of_steps).map(|it| it.1)), bounds)
        {
            deviation.values[unknowns[unknown]] = solved.sum;
        }
        Some(deviation)
    }

    /// What is tight after the deviation, in the order in which it is kept so: equalities, coupling rows, other rows, and the
    /// arguments of terms that are at a corner.
    fn tight(&self, point: &[f64], Approach { margin, follows }: Approach) -> Vec<Tight<'a>> {
        let (game, player, mut tight) = (&*self.space.game, self.space.game.player(self.player), Vec::new());
        let mut rows = player.rows.clone();
        rows.sort_by_key(|&id| (game.row(id).lower != game.row(id).upper, !game.couples(id, self.player)));
        let sides = rows.into_iter().flat_map(|id| {
            let row = game.row(id);
            let gives_way = f64::from(row.lower != row.upper && game.couples(id, self.player));
            [(&row.form, row.lower, -gives_way), (&row.form, row.upper, gives_way)]
        });
        let terms = self.cost.variables().filter_map(|it| game.term(it));
        let corners = terms.flat_map(|term| term.function.corners().map(Number::float).map(|at| (&term.form, at, 0.0)));
        for (form, side, way) in sides.chain(corners).filter(|it| it.1.is_finite()) {
            let (before, unit, mut target) = (form.value(point), form.largest_coefficient(), self.space.lift(form));
            let is_at_side = |value: f64| (value - side).abs() <= TIGHT * unit;
            if !is_at_side(self.activity(form).value(point)) {
                continue;
            }
            // What is tight already keeps its value, so it cannot block.
            match is_at_side(before) {
                true => {}
                false if follows => target = Form::constant(side),
                false => target.add_constant(side - before),
            }
            // The margins differ, so that they do not cancel along a chain of rows.
            target.add_constant(-way * margin * unit * (2.0 - 1.0 / (1 + tight.len()) as f64));
            tight.push(Tight { form, way, target });
        }
        tight
    }

    /// The variable's value after the deviation.
    fn value(&self, variable: VarId) -> Form {
        let place = self.space.game.player(self.player).variables.binary_search(&variable);
        place.map_or_else(|_| Form::term(variable.index() as Column, 1.0), |place| self.values[place].clone())
    }

    /// The value of a linear polynomial after the deviation.
    fn activity(&self, form: &Quadratic) -> Form {
        let mut activity = Form::constant(form.constant);
        form.linear.iter().for_each(|&(variable, weight)| activity.add_scaled(&self.value(variable), weight));
        activity
    }

    /// "Blocked or no gain" within the node, or `None` if that always holds or cannot be stated.
    pub(crate) fn disjunction(&self, point: &[f64]) -> Option<Disjunction> {
        let (space, player, mut sides) = (self.space, self.space.game.player(self.player), Vec::new());
        for (variable, value) in player.variables.iter().zip(&self.values) {
            let (lower, upper) = space.bounds[variable.index()];
            for (way, bound) in [(1.0, lower), (-1.0, upper)] {
                let mut room = value.scaled(way);
                room.add_constant(-way * bound);
                sides.extend(self.may_be_negative(room.clone(), 1.0).then(|| self.blocked(room)));
            }
        }
        for row in player.rows.iter().map(|&row| space.game.row(row)) {
            // A big-M must not pass for the row's scale.
            let unit = row.form.linear.iter().map(|term| term.1.abs()).fold(f64::INFINITY, f64::min);
            let activity = self.activity(&row.form);
            let mut relief = space.lift(&row.form);
            relief.add_scaled(&activity, -1.0);
            // The row holds before the deviation, so it can block only on a side that is approached.
            let ways = [1.0, -1.0].into_iter().filter(|&way| self.may_be_negative(relief.scaled(way), unit));
            sides.extend(ways.flat_map(|way| blocking_forms(row, &activity, Some(way))).filter_map(|room| {
                match row.whole {
                    true => Some(side(space, room, true)),
                    false => self.may_be_negative(room.clone(), unit).then(|| self.blocked(room)),
                }
            }));
        }
        let gain = self.least_gain(point, &mut sides)?;
        let no_gain = Disjunct::with_closed_complement(space.no_gain(self.player, gain));
        Disjunction::finish((space, self.player), sides, no_gain, Origin::Unknown)
    }

    /// Whether it is somewhere in the box, by more than rounding. `unit` is the scale of its row.
    fn may_be_negative(&self, mut form: Form, unit: f64) -> bool {
        let noise = PLAYABLE_NOISE / tolerance::rounding(1.0) * form.merge(self.bounds);
        form.least(self.bounds).0 < -noise.min(VIOLATION * unit)
    }

    /// The side on which the room is negative. The later children of a split get its complement, so that they do not overlap.
    fn blocked(&self, room: Form) -> Disjunct {
        Disjunct { gap: Some(0.0), ..side(self.space, room, false) }
    }
}

/// For each of the player's variables, whether the strategy changes it. An amount counts as changed if its switch is: an integer
/// with which it shares a private row.
fn changed(space: &Space, (player, strategy): (PlayerId, &[f64]), point: &[f64]) -> Vec<bool> {
    let (game, own) = (&space.game, &space.game.player(player).variables);
    let mut changed: Vec<bool> =
        own.iter().zip(strategy).map(|(id, value)| (value - point[id.index()]).abs() > TIGHT).collect();
    for &row in game.player(player).rows.iter().filter(|&&row| !game.couples(row, player)) {
        let places = game.row(row).form.variables().filter_map(|id| own.binary_search(&id).ok());
        let (switches, amounts): (Vec<usize>, Vec<usize>) =
            places.partition(|&place| space.integer[own[place].index()]);
        if switches.into_iter().any(|place| changed[place]) {
            amounts.into_iter().for_each(|place| changed[place] = true);
        }
    }
    changed
}

/// The player's own cost, in which each term that only names a sum is replaced by that, unless it is a factor.
fn multiplied_out(space: &Space, player: PlayerId) -> Quadratic {
    let (game, mut cost) = (&space.game, space.game.player(player).own_cost.clone());
    let sum = |id: VarId| game.term(id).filter(|term| term.function == Function::Identity);
    while let Some(place) = cost.linear.iter().rposition(|&(id, _)| sum(id).is_some()) {
        let (id, weight) = cost.linear.remove(place);
        sum(id).into_iter().for_each(|term| cost.add_scaled(&term.form, weight));
        cost.normalize();
    }
    cost
}
