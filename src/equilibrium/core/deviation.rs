//! "Blocked or no gain": what a deviation says about every equilibrium. Every technique applies this one lemma.
//!
//! At an equilibrium each deviation of a player breaks one of its bounds or rows, or gains no more than is
//! tolerated. For a *move*, which adds a direction to the player's strategy, each of these sides is linear in the
//! profile. For a direction in continuous variables the step is as small as needed, so a row blocks only where it is
//! tight, and the gain is the slope: these are the player's optimality conditions, which need an exact equilibrium. A
//! row that is curved in the variables moved blocks only where it is tight and the direction does not lead inside it.
//! Either half of that is a valid side.

use std::sync::Arc;

use super::Space;
use crate::certificate::Change;
use crate::engine::{Column, Constraint, Disjunct, Disjunction, Form, Origin};
use crate::game::tolerance::search::CANCELLATION;
use crate::game::{PlayerId, Quadratic, Row, VarId, tolerance};

/// The violation of a row, as a share of its terms, that is only the rounding of a best response. The slack that each
/// cut gets for rounding is larger.
pub(super) const PLAYABLE_NOISE: f64 = tolerance::rounding(0.1);

/// A change to some of one player's variables, which are in ascending order.
pub(crate) type Direction = [(VarId, f64)];

/// For each side of the row, the form that is not positive where a deviation with this activity is blocked.
/// An integral row blocks when it is broken by 1, and any other already when it is touched. `change` is what the deviation
/// adds to the activity, where that is a constant.
pub(crate) fn blocking_forms(row: &Row, activity: &Form, change: Option<f64>) -> impl Iterator<Item = Form> {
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
    pub(crate) fn of_step(space: &Space, player: PlayerId, direction: &Direction) -> Option<Disjunction> {
        let mut sides = space.is_plain(direction).then(Vec::new)?;
        for &(variable, step) in direction {
            let ((lower, upper), is_integer) = (space.bounds[variable.index()], space.integer[variable.index()]);
            let mut room = Form::term(variable.index() as Column, -step.signum());
            room.add_constant(if step > 0.0 { upper } else { -lower } - step.abs() + f64::from(is_integer));
            sides.push(side(space, room, is_integer));
        }
        for id in space.incidence.rows_of(direction) {
            let row = space.game.row(id);
            let change = change(&row.form, direction, true);
            let doubt = if row.whole { 0.0 } else { tolerance::rounding(linear_size(&row.form, direction)) };
            // Large coefficients can differ by more than the row's tolerance and still be one float.
            let Some(change) = change.or_else(|| (doubt > row.tolerance).then(Form::default)) else { continue };
            let is_sure = change.terms.is_empty() && (change.constant.abs() > doubt || doubt <= row.tolerance);
            if is_sure && row.lower == row.upper {
                return None;
            }
            let mut activity = space.lift(&row.form);
            activity.add_scaled(&change, 1.0);
            let rooms = blocking_forms(row, &activity, is_sure.then_some(change.constant));
            sides.extend(rooms.map(|room| side(space, room, row.whole)));
        }
        let gain = change(&space.incidence.cost_along(direction), direction, true)?.scaled(-1.0);
        let origin = Origin::Move(direction.iter().map(|&(id, step)| (id.index(), Change::By(step as i64))).collect());
        let step = space.game.player(player).cost_step.as_ref().filter(|_| space.slack.column(player).is_none());
        let no_gain = match step.filter(|_| direction.iter().all(|entry| entry.1.fract() == 0.0)) {
            Some(step) => in_steps(gain, space.slack.constant(player), step.float(), space),
            None => Disjunct::with_closed_complement(space.no_gain(player, space.condensed(gain))),
        };
        Disjunction::finish((space, player), sides, no_gain, origin)
    }

    /// The optimality condition along a direction in continuous variables, or `None` if it always holds. Of a curved
    /// row it takes the half that is false at the point.
    pub(crate) fn of_slope(
        space: &Space,
        player: PlayerId,
        direction: &Direction,
        point: Option<&[f64]>,
    ) -> Option<Disjunction> {
        let mut sides = space.is_plain(direction).then(Vec::new)?;
        for &(variable, step) in direction {
            let (lower, upper) = space.bounds[variable.index()];
            let terms = vec![(variable.index() as Column, -step.signum())];
            let bound = if step > 0.0 { -upper } else { lower };
            sides.push(Disjunct::closed(Constraint::new(terms, (f64::NEG_INFINITY, bound))));
        }
        for row in space.incidence.rows_of(direction).into_iter().map(|row| space.game.row(row)) {
            let Some(change) = change(&row.form, direction, false) else { continue };
            if row.lower == row.upper {
                return None;
            }
            let (closed, activity) = (|form: Form| form.at_most(0.0, &space.bounds), space.lift(&row.form));
            if change.terms.is_empty() {
                sides.extend(blocking_forms(row, &activity, Some(change.constant)).map(closed).map(Disjunct::closed));
                continue;
            }
            for way in [1.0, -1.0] {
                let halves =
                    blocking_forms(row, &activity, Some(way)).map(|room| (closed(room), closed(change.scaled(-way))));
                sides.extend(halves.map(|(tight, outwards)| {
                    let is_inwards = point.is_some_and(|point| !tight.cuts_off(point));
                    Disjunct::closed(if is_inwards || outwards.is_impossible(&space.bounds) { outwards } else { tight })
                }));
            }
        }
        let slope = change(&space.incidence.cost_along(direction), direction, false)?;
        let noise = tolerance::LAST_DIGITS * space.incidence.largest_cost(player);
        let no_gain = Disjunct::with_closed_complement(slope.scaled(-1.0).at_most(noise, &space.bounds));
        Some(Disjunction { is_slope: true, ..Disjunction::finish((space, player), sides, no_gain, Origin::Unknown)? })
    }

    /// The disjunction of a switch to the strategy, or `None` if it gives no cut or always holds.
    pub(crate) fn of_strategy(space: &Space, player: PlayerId, strategy: &[f64]) -> Option<Disjunction> {
        let mut sides = space.game.player(player).terms.is_empty().then(Vec::new)?;
        for row in space.blocking_rows(player, strategy) {
            let activity = space.lift_at(&row.form, player, strategy);
            sides.extend(blocking_forms(row, &activity, None).map(|room| side(space, room, row.whole)));
        }
        let no_gain = Disjunct::with_closed_complement(space.excess(player, strategy)?.at_most(0.0, &space.bounds));
        Disjunction::finish((space, player), sides, no_gain, Origin::Unknown)
    }

    /// Sides with complements come first, so that the later ones inherit them.
    pub(super) fn finish(
        (space, player): (&Space, PlayerId),
        mut sides: Vec<Disjunct>,
        mut no_gain: Disjunct,
        origin: Origin,
    ) -> Option<Disjunction> {
        Arc::make_mut(&mut no_gain.row).origin = origin.clone();
        sides.push(no_gain);
        sides.sort_by_key(|side| side.gap.is_none());
        sides.retain(|side| !side.row.is_impossible(&space.bounds));
        let is_moot = sides.iter().any(|side| side.row.is_certain(&space.bounds));
        (!is_moot).then_some(Disjunction { sides, origin, is_slope: false, subject: Some(player.index()) })
    }
}

impl Space {
    /// Whether the move changes no term of its player's problem, so that its sides are linear. Others get no disjunction.
    pub(crate) fn is_plain(&self, direction: &Direction) -> bool {
        !direction.iter().any(|step| self.incidence.feeds(step.0))
    }

    /// The coupling rows, less those that the strategy loads no more than any other does. Those hold after a switch to it,
    /// since they did before. A certificate cannot say so, and so rows over integers all stay.
    pub(crate) fn blocking_rows(&self, player: PlayerId, strategy: &[f64]) -> Vec<&Row> {
        let (game, own) = (&*self.game, &self.game.player(player).variables);
        let is_eased = |row: &Row, &(variable, weight): &(VarId, f64)| {
            let Ok(place) = own.binary_search(&variable) else { return game.term(variable).is_none() };
            let (lower, upper) = self.bounds[variable.index()];
            let (if_raised, if_lowered) = if weight > 0.0 { (row.upper, row.lower) } else { (row.lower, row.upper) };
            (if_raised.is_infinite() || strategy[place] <= lower)
                && (if_lowered.is_infinite() || strategy[place] >= upper)
        };
        let fits = |row: &Row| {
            !row.is_discrete && row.form.products.is_empty() && row.form.linear.iter().all(|term| is_eased(row, term))
        };
        let coupling = game.player(player).rows.iter().filter(|&&row| game.couples(row, player));
        coupling.map(|&row| game.row(row)).filter(|row| !fits(row)).collect()
    }

    /// The row "this gain is no more than the player's slack".
    pub(crate) fn no_gain(&self, player: PlayerId, gain: Form) -> Constraint {
        gain.at_most_with_slack(self.slack.constant(player), self.slack.column(player), &self.bounds)
    }

    /// The player's best-response cost less its cost with the strategy, if that meets its private rows.
    pub(crate) fn excess(&self, player: PlayerId, strategy: &[f64]) -> Option<Form> {
        let mut excess = self.lift_at(&self.game.player(player).own_cost, player, strategy).scaled(-1.0);
        excess.add(self.best_cost(player), 1.0);
        self.is_playable(player, strategy).then_some(excess)
    }

    /// Whether the strategy meets the player's private rows over continuous variables to within rounding. An oracle
    /// admits the violation of the point that it is asked about, and a cut from such a strategy could remove an
    /// equilibrium.
    pub(crate) fn is_playable(&self, player: PlayerId, strategy: &[f64]) -> bool {
        let game = &self.game;
        let private =
            game.player(player).rows.iter().filter(|&&row| !game.row(row).whole && !game.couples(row, player));
        private.map(|&row| game.row(row)).filter(|row| !self.are_integer(row.form.variables())).all(|row| {
            let (activity, size) = self.lift_at(&row.form, player, strategy).least(&self.bounds);
            let continuous = row.form.linear.iter().filter(|term| !self.integer[term.0.index()]);
            let unit = continuous.map(|&(variable, value)| value.abs() * game.variable(variable).reach().min(1.0));
            (row.lower - activity).max(activity - row.upper) <= PLAYABLE_NOISE * unit.fold(size, f64::max)
        })
    }
}

pub(super) fn side(space: &Space, room: Form, is_integral: bool) -> Disjunct {
    let room = space.condensed(room);
    if is_integral { Disjunct::integral(room, &space.bounds) } else { Disjunct::strict(room, &space.bounds) }
}

/// `gain ≤ slack`, where both are multiples of a step that floats can tell.
fn in_steps(mut gain: Form, slack: f64, step: f64, space: &Space) -> Disjunct {
    gain.merge(&space.bounds);
    let mut counted = Form::default();
    gain.terms.iter().for_each(|&(column, value)| counted.add(column, (value / step).round()));
    counted.add_constant((gain.constant / step).round() - (slack / step).round());
    let mut side = Disjunct::integral(space.condensed(counted), &space.bounds);
    Arc::make_mut(&mut side.row).scale /= step;
    side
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
        form.add(b.index() as Column, value * first);
        form.add(a.index() as Column, value * second);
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
        let place = polynomial.linear.binary_search_by_key(&variable, |term| term.0).ok()?;
        Some(polynomial.linear[place].1 * step)
    })
}

fn linear_size(polynomial: &Quadratic, direction: &Direction) -> f64 {
    linear_changes(polynomial, direction).map(f64::abs).sum()
}
