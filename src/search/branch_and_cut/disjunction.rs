//! "Blocked or no gain": what a deviation says about every equilibrium.
//!
//! At an equilibrium each deviation of a player breaks one of its bounds or rows, or gains no more than is
//! tolerated. For a *move*, which adds a direction to the player's strategy, each of these sides is linear in the
//! profile. For a direction in continuous variables the step is as small as needed, so a row blocks only where it is
//! tight, and the gain is the slope: these are the player's optimality conditions, which need an exact equilibrium. A
//! row that is curved in the variables moved blocks only where it is tight and the direction does not lead inside it.
//! Either half of that is a valid side.

use std::sync::Arc;

use super::constraint::{Constraint, Form, Origin};
use super::cuts::response;
use super::model::Model;
use super::polytope::Subproblem;
use crate::game::interval::Interval;
use crate::game::tolerance::search::CANCELLATION;
use crate::game::{PlayerId, Quadratic, Row, VarId, tolerance};

/// A change to some of one player's variables, which are in ascending order.
pub(super) type Direction = [(VarId, f64)];

#[derive(Clone, Debug)]
pub(super) struct Side {
    /// It has an upper side only.
    pub(super) row: Arc<Constraint>,
    /// The row that holds wherever this one does not, if that is worth stating.
    pub(super) complement: Option<Arc<Constraint>>,
}

/// One of the sides holds at every equilibrium.
#[derive(Clone, Debug)]
pub(super) struct Disjunction {
    pub(super) sides: Vec<Side>,
}

impl Side {
    /// `form ≤ 0`, for a form with whole values.
    fn whole(form: Form, bounds: &[Interval]) -> Side {
        let complement = form.scaled(-1.0).exactly_at_most(-1.0, Origin::Branch, bounds);
        Side {
            row: Arc::new(form.exactly_at_most(0.0, Origin::Branch, bounds)),
            complement: Some(Arc::new(complement)),
        }
    }

    fn closed(row: Constraint) -> Side {
        Side { row: Arc::new(row), complement: None }
    }

    fn with_complement(row: Constraint) -> Side {
        let opposite = row.terms.iter().map(|&(column, value)| (column, -value)).collect();
        let complement = Constraint::new(Origin::Branch, opposite, (f64::NEG_INFINITY, -row.upper));
        Side { row: Arc::new(row), complement: Some(Arc::new(complement)) }
    }
}

/// For each side of the row, the form that is not positive where a deviation with this activity is blocked.
/// A whole row blocks when it is broken by 1, and any other already when it is touched. `change` is what the deviation adds to the activity, where that is a constant.
pub(super) fn blocking_forms(row: &Row, activity: &Form, change: Option<f64>) -> impl Iterator<Item = Form> {
    let sides = [(1.0, row.upper), (-1.0, row.lower)].into_iter();
    let reachable =
        sides.filter(move |&(sign, side)| side.is_finite() && change.is_none_or(|change| sign * change > 0.0));
    reachable.map(move |(sign, side)| {
        let mut room = activity.scaled(-sign);
        room.add_constant(sign * side + f64::from(row.whole));
        room
    })
}

impl Disjunction {
    /// The disjunction of a move by the whole direction, or `None` if it always holds.
    pub(super) fn of_step(model: &Model, player: PlayerId, direction: &Direction) -> Option<Disjunction> {
        let mut sides = Vec::new();
        for &(variable, step) in direction {
            let (column, (lower, upper)) = (variable.index() as u32, model.bounds[variable.index()]);
            let is_integer = model.integer[variable.index()];
            let mut room = Form::default();
            room.add(column, -step.signum());
            room.add_constant(if step > 0.0 { upper } else { -lower } - step.abs() + f64::from(is_integer));
            sides.push(if is_integer {
                Side::whole(room, &model.bounds)
            } else {
                Side::closed(room.at_most(0.0, Origin::Branch, &model.bounds))
            });
        }
        for &row in &model.game.player(player).rows {
            let row = model.game.row(row);
            let change = change(&row.form, direction, true);
            let doubt = if row.whole { 0.0 } else { tolerance::rounding(linear_size(&row.form, direction)) };
            // Large coefficients can differ by more than the row's tolerance and still be one float.
            let Some(change) = change.or_else(|| (doubt > row.tolerance).then(Form::default)) else { continue };
            let is_sure = change.terms.is_empty() && (change.constant.abs() > doubt || doubt <= row.tolerance);
            let mut activity = model.lift(&row.form);
            activity.add_scaled(&change, 1.0);
            sides.extend(row_sides(model, row, &activity, is_sure.then_some(change.constant)));
        }
        let gain = change(&model.game.player(player).own_cost, direction, true)?.scaled(-1.0);
        Disjunction::finish(model, sides, model.no_gain(player, gain, Origin::Branch))
    }

    /// The optimality condition along a direction in continuous variables, or `None` if it always holds. Of a curved
    /// row it takes the half that is false at the point.
    pub(super) fn of_slope(
        model: &Model,
        player: PlayerId,
        direction: &Direction,
        point: Option<&[f64]>,
    ) -> Option<Disjunction> {
        let mut sides = Vec::new();
        for &(variable, step) in direction {
            let (lower, upper) = model.bounds[variable.index()];
            let terms = vec![(variable.index() as u32, -step.signum())];
            sides.push(Side::closed(Constraint::new(
                Origin::Branch,
                terms,
                (f64::NEG_INFINITY, if step > 0.0 { -upper } else { lower }),
            )));
        }
        for &row in &model.game.player(player).rows {
            let row = model.game.row(row);
            let Some(change) = change(&row.form, direction, false) else { continue };
            if row.lower == row.upper {
                return None;
            }
            let closed = |form: Form| form.at_most(0.0, Origin::Branch, &model.bounds);
            let activity = model.lift(&row.form);
            if change.terms.is_empty() {
                sides.extend(blocking_forms(row, &activity, Some(change.constant)).map(closed).map(Side::closed));
                continue;
            }
            for way in [1.0, -1.0] {
                let halves =
                    blocking_forms(row, &activity, Some(way)).map(|room| (closed(room), closed(change.scaled(-way))));
                sides.extend(halves.map(|(tight, outwards)| {
                    let is_inwards = point.is_some_and(|point| !tight.cuts_off(point));
                    Side::closed(if is_inwards || outwards.is_impossible(&model.bounds) { outwards } else { tight })
                }));
            }
        }
        let cost = &model.game.player(player).own_cost;
        let (slope, noise) = (change(cost, direction, false)?, tolerance::LAST_DIGITS * cost.largest_coefficient());
        Disjunction::finish(model, sides, slope.scaled(-1.0).at_most(noise, Origin::Branch, &model.bounds))
    }

    /// The disjunction of a switch to the strategy, or `None` if it gives no cut or always holds.
    pub(super) fn of_strategy(model: &Model, player: PlayerId, strategy: &[f64]) -> Option<Disjunction> {
        let game = &model.game;
        let mut sides = Vec::new();
        for &row in game.player(player).rows.iter().filter(|&&row| game.couples(row, player)) {
            let activity = model.lift_at(&game.row(row).form, player, strategy);
            sides.extend(row_sides(model, game.row(row), &activity, None));
        }
        let excess = response::excess(model, player, strategy)?;
        Disjunction::finish(model, sides, excess.at_most(0.0, Origin::Branch, &model.bounds))
    }

    /// Sides with exact complements come first, so that the later ones inherit them.
    fn finish(model: &Model, mut sides: Vec<Side>, no_gain: Constraint) -> Option<Disjunction> {
        sides.push(Side::with_complement(no_gain));
        sides.sort_by_key(|side| side.complement.is_none());
        sides.retain(|side| !side.row.is_impossible(&model.bounds));
        (!sides.iter().any(|side| side.row.is_certain(&model.bounds))).then_some(Disjunction { sides })
    }

    pub(super) fn possible_sides(&self, bounds: &[Interval]) -> impl Iterator<Item = &Side> {
        self.sides.iter().filter(|side| !side.row.is_impossible(bounds))
    }

    /// Whether branching on it makes progress: the point is on no side that the node has or leaves possible.
    pub(super) fn cuts_off(&self, node: &Subproblem, point: &[f64]) -> bool {
        self.sides.iter().all(|side| side.row.cuts_off(point) || side.row.is_impossible(&node.bounds))
            && !self.sides.iter().any(|side| node.has(&side.row))
    }
}

fn row_sides(model: &Model, row: &Row, activity: &Form, change: Option<f64>) -> Vec<Side> {
    let side = |room: Form| {
        if row.whole {
            Side::whole(room, &model.bounds)
        } else {
            Side::closed(room.at_most(0.0, Origin::Branch, &model.bounds))
        }
    };
    blocking_forms(row, activity, change).map(side).collect()
}

/// What the direction adds to the polynomial, or without `second_order` its slope; `None` if nothing.
fn change(polynomial: &Quadratic, direction: &Direction, second_order: bool) -> Option<Form> {
    let step = |variable: VarId| {
        direction.binary_search_by_key(&variable, |entry| entry.0).map_or(0.0, |place| direction[place].1)
    };
    let mut form = Form::default();
    linear_changes(polynomial, direction).for_each(|term| form.add_constant(term));
    for &(a, b, value) in &polynomial.products {
        let (first, second) = (step(a), step(b));
        form.add(b.index() as u32, value * first);
        form.add(a.index() as u32, value * second);
        if second_order {
            form.add_constant(value * first * second);
        }
    }
    let is_integral = second_order && direction.iter().all(|entry| entry.1.fract() == 0.0);
    let noise = if is_integral { 0.0 } else { CANCELLATION * linear_size(polynomial, direction) };
    (!form.terms.is_empty() || form.constant.abs() > noise).then_some(form)
}

/// What the direction adds to each linear term that it moves.
fn linear_changes(polynomial: &Quadratic, direction: &Direction) -> impl Iterator<Item = f64> {
    direction.iter().filter_map(|&(variable, step)| {
        polynomial
            .linear
            .binary_search_by_key(&variable, |term| term.0)
            .ok()
            .map(|place| polynomial.linear[place].1 * step)
    })
}

fn linear_size(polynomial: &Quadratic, direction: &Direction) -> f64 {
    linear_changes(polynomial, direction).map(f64::abs).sum()
}
