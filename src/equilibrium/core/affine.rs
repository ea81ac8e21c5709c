//! Deviations that follow the profile, such as "take all the room that the rivals leave".
//!
//! A best response in continuous variables touches coupling rows, so as a fixed strategy it is blocked right next to the
//! profile that it answers. An *affine* deviation has the response's integers, and solves for its continuous values so that
//! what is tight stays tight, as in parametric programming. It is open throughout a polyhedron. With a linear cost a player
//! has finitely many of them, so that splits on them come to an end.
//!
//! Any affine function of the profile gives a valid disjunction, since each side is derived from the function anew.

use super::Space;
use super::deviation::{PLAYABLE_NOISE, blocking_forms, side};
use crate::engine::{Column, Disjunct, Disjunction, Form, Origin};
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::{TIGHT, VIOLATION};
use crate::game::tolerance::simplex::SMALLEST_PIVOT;
use crate::game::{PlayerId, Row, VarId, tolerance};

/// The elimination is dense, so it takes no more unknowns than this.
const MOST_UNKNOWNS: usize = 200;

pub(crate) struct AffineDeviation<'a> {
    space: &'a Space,
    player: PlayerId,
    /// The node's box, within which the disjunction holds.
    bounds: &'a [Interval],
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

/// A row with the activity that it is to have.
struct Tight<'a> {
    row: &'a Row,
    /// For a coupling inequality, 1 if it is at its upper side and −1 at its lower. Otherwise 0.
    way: f64,
    target: Form,
}

/// The unknowns, with these weights, add up to the form.
struct Equation {
    weights: Vec<f64>,
    sum: Form,
}

impl<'a> AffineDeviation<'a> {
    /// Whether the player has a continuous variable in a coupling row, linear rows and no term.
    pub(crate) fn suits(space: &Space, player: PlayerId) -> bool {
        let (game, rows) = (&space.game, &space.game.player(player).rows);
        let is_own_continuous = |id: VarId| game.owner(id) == player && !space.integer[id.index()];
        !game.meets_term(player)
            && rows.iter().all(|&row| game.row(row).form.products.is_empty())
            && rows
                .iter()
                .any(|&row| game.couples(row, player) && game.row(row).form.variables().any(is_own_continuous))
    }

    /// The one that leads from the point to the strategy, and leaves alone what that does not change. What the tight rows and
    /// bounds leave free moves by a fixed step.
    pub(crate) fn towards(
        (space, bounds): (&'a Space, &'a [Interval]),
        (player, strategy): (PlayerId, &[f64]),
        (point, approach): (&[f64], Approach),
    ) -> Option<AffineDeviation<'a>> {
        let own = &space.game.player(player).variables;
        let is_changed = |place: usize| (strategy[place] - point[own[place].index()]).abs() > TIGHT;
        let start = |place: usize| match is_changed(place) {
            true => Form::constant(strategy[place]),
            false => Form::term(own[place].index() as Column, 1.0),
        };
        let mut deviation = AffineDeviation { space, player, bounds, values: (0..own.len()).map(start).collect() };
        let tight = deviation.tight_rows(point, approach);

        let bound_at = |place: usize| {
            let (lower, upper) = space.bounds[own[place].index()];
            [(-1.0, lower), (1.0, upper)].into_iter().find(|end| (strategy[place] - end.1).abs() <= TIGHT)
        };
        let may_give_way = |place: usize| {
            bound_at(place)
                .is_none_or(|(way, _)| tight.iter().any(|it| way * it.way * weight(it.row, own[place]) > 0.0))
        };
        let is_unknown =
            |&place: &usize| !space.integer[own[place].index()] && is_changed(place) && may_give_way(place);
        let unknowns: Vec<usize> = (0..own.len()).filter(is_unknown).collect();
        if unknowns.len() > MOST_UNKNOWNS {
            return None;
        }
        unknowns.iter().for_each(|&place| deviation.values[place] = Form::default());
        let of_rows = tight.into_iter().map(|Tight { row, mut target, .. }| {
            target.add_scaled(&deviation.activity(row), -1.0);
            Equation { weights: unknowns.iter().map(|&place| weight(row, own[place])).collect(), sum: target }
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

    /// The rows that are tight after the deviation, in the order in which they are kept so: equalities, coupling rows and others.
    fn tight_rows(&self, point: &[f64], Approach { margin, follows }: Approach) -> Vec<Tight<'a>> {
        let (game, mut tight) = (&self.space.game, Vec::new());
        let mut rows = game.player(self.player).rows.clone();
        rows.sort_by_key(|&id| (game.row(id).lower != game.row(id).upper, !game.couples(id, self.player)));
        for (id, row) in rows.into_iter().map(|id| (id, game.row(id))) {
            let (after, unit) = (self.activity(row).value(point), row.form.largest_coefficient());
            let is_at = |activity: f64, side: f64| (activity - side).abs() <= TIGHT * unit;
            let Some((way, side)) = [(-1.0, row.lower), (1.0, row.upper)].into_iter().find(|it| is_at(after, it.1))
            else {
                continue;
            };
            // A row that is tight already keeps its activity, so it cannot block.
            let (before, mut target) = (row.form.value(point), self.space.lift(&row.form));
            match is_at(before, side) {
                true => {}
                false if follows => target = Form::constant(side),
                false => target.add_constant(side - before),
            }
            let way = if row.lower != row.upper && game.couples(id, self.player) { way } else { 0.0 };
            // The margins differ, so that they do not cancel along a chain of rows.
            target.add_constant(-way * margin * unit * (2.0 - 1.0 / (1 + tight.len()) as f64));
            tight.push(Tight { row, way, target });
        }
        tight
    }

    /// The variable's value after the deviation.
    fn value(&self, variable: VarId) -> Form {
        let place = self.space.game.player(self.player).variables.binary_search(&variable);
        place.map_or_else(|_| Form::term(variable.index() as Column, 1.0), |place| self.values[place].clone())
    }

    fn activity(&self, row: &Row) -> Form {
        let mut activity = Form::constant(row.form.constant);
        row.form.linear.iter().for_each(|&(variable, weight)| activity.add_scaled(&self.value(variable), weight));
        activity
    }

    /// "Blocked or no gain" within the node, or `None` if that always holds. The gain is exact at the point if the cost is linear.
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
            let (activity, unit) = (self.activity(row), row.form.largest_coefficient());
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
        let no_gain = Disjunct::with_closed_complement(space.no_gain(self.player, self.least_gain(point)));
        Disjunction::finish(space, sides, no_gain, Origin::Unknown)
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

    /// A form that is at most the gain throughout the box. The cost changes by each step times the cost's slope halfway.
    fn least_gain(&self, point: &[f64]) -> Form {
        let player = self.space.game.player(self.player);
        let (cost, mut slopes) = (&player.own_cost, vec![Form::default(); self.values.len()]);
        let place = |variable: VarId| player.variables.binary_search(&variable).ok();
        for &(variable, weight) in &cost.linear {
            place(variable).into_iter().for_each(|place| slopes[place].add_constant(weight));
        }
        for (own, other, weight) in cost.products.iter().flat_map(|&(a, b, weight)| [(a, b, weight), (b, a, weight)]) {
            if let Some(place) = place(own) {
                slopes[place].add(other.index() as Column, weight / 2.0);
                slopes[place].add_scaled(&self.value(other), weight / 2.0);
            }
        }
        let mut gain = Form::default();
        for ((variable, value), slope) in player.variables.iter().zip(&self.values).zip(slopes) {
            let mut saving = value.scaled(-1.0);
            saving.add(variable.index() as Column, 1.0);
            gain.add_scaled(&self.below_product(saving, slope, point), 1.0);
        }
        gain
    }

    /// The product's tangent at the point, lowered by the most that the product falls below it in the box.
    fn below_product(&self, first: Form, second: Form, point: &[f64]) -> Form {
        let (here, mut tangent) = ((first.value(point), second.value(point)), Form::default());
        tangent.add_scaled(&first, here.1);
        tangent.add_scaled(&second, here.0);
        tangent.add_constant(-here.0 * here.1);
        let change = |mut form: Form, here: f64| {
            let error = form.merge(self.bounds);
            (form.least(self.bounds).0 - here - error, -form.scaled(-1.0).least(self.bounds).0 - here + error)
        };
        tangent.add_constant(interval::times(change(first, here.0), change(second, here.1)).0);
        tangent
    }
}

fn weight(row: &Row, variable: VarId) -> f64 {
    row.form.linear.binary_search_by_key(&variable, |term| term.0).map_or(0.0, |place| row.form.linear[place].1)
}

/// Gauss-Jordan elimination. Each equation that is independent of those before it is returned with the unknown that it solves
/// for, whose weight is 1 there and 0 in the others.
fn eliminate(equations: impl Iterator<Item = Equation>, bounds: &[Interval]) -> Vec<(usize, Equation)> {
    let mut solved: Vec<(usize, Equation)> = Vec::new();
    for mut equation in equations {
        let size = equation.weights.iter().fold(0.0, |size: f64, weight| size.max(weight.abs()));
        solved.iter().for_each(|(pivot, known)| equation.clear(*pivot, known, bounds));
        let by_size = |a: &usize, b: &usize| equation.weights[*a].abs().total_cmp(&equation.weights[*b].abs());
        let pivot = (0..equation.weights.len()).max_by(by_size);
        let Some(pivot) = pivot.filter(|&it| equation.weights[it].abs() > SMALLEST_PIVOT * size) else { continue };
        let divisor = equation.weights[pivot];
        equation.weights.iter_mut().for_each(|weight| *weight /= divisor);
        equation.sum = equation.sum.scaled(1.0 / divisor);
        solved.iter_mut().for_each(|(_, known)| known.clear(pivot, &equation, bounds));
        solved.push((pivot, equation));
    }
    solved
}

impl Equation {
    /// Subtracts as much of the other, which solves for this unknown, as takes it out.
    fn clear(&mut self, unknown: usize, other: &Equation, bounds: &[Interval]) {
        let factor = self.weights[unknown];
        if factor != 0.0 {
            self.weights.iter_mut().zip(&other.weights).for_each(|(weight, other)| *weight -= factor * other);
            self.sum.add_scaled(&other.sum, -factor);
            self.sum.merge(bounds);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::equilibrium::core::{Goal, Problem, Subject};
    use crate::equilibrium::tests::{parse, seeds};
    use crate::game::{Halt, Settings};

    /// Two players with two set-ups each, and shared rows of mixed signs.
    fn random_game(random: &mut impl Rng) -> String {
        let mut draw = |least: i32, most: i32| random.random_range(least..=most);
        let mut text = format!(
            "version = 1\nshared_constraints = ['a0 + b0 <= {}', 'a1 + 2*b1 + ({})*a0 + ({})*b0 <= {}']\n",
            draw(3, 6),
            draw(-1, 2),
            draw(-1, 2),
            draw(4, 8)
        );
        for own in ["a", "b"] {
            let amounts = [0, 1].map(|it| format!("{{ name = '{own}{it}', type = 'continuous', upper = 4 }}"));
            let switches = [0, 1].map(|it| format!("{{ name = 'on_{own}{it}', type = 'binary' }}"));
            let profits = [0, 1].map(|it| format!("{}*{own}{it} - {}*on_{own}{it}", draw(1, 6), draw(0, 6)));
            text += &format!(
                "[[players]]\nname = '{own}'\nvariables = [{}]\nmaximize = '{} - {}*{own}0*(a0 + b0)/4'\n\
                 constraints = ['{own}0 <= 4*on_{own}0', '{own}1 <= 4*on_{own}1', '{own}0 + {own}1 <= {}']\n",
                [amounts, switches].concat().join(", "),
                profits.join(" + "),
                draw(0, 1),
                draw(3, 6)
            );
        }
        text
    }

    #[test]
    fn a_profile_on_no_side_has_a_better_response() {
        let mut profiles_cut_off = 0;
        for seed in seeds(40) {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
            let problem = Problem::new(Arc::new(parse(&random_game(&mut random))), Settings::default()).unwrap();
            let (space, game) = (Space::new(&problem, Subject::Goal(Goal::Equilibrium)), &problem.game);
            let mut draw =
                |&(lower, upper): &Interval| lower + (upper - lower) * f64::from(random.random_range(0..=4)) / 4.0;
            let mut profile = || -> Vec<f64> {
                let columns = space.bounds.iter().zip(&space.integer);
                columns.map(|(range, &integer)| if integer { draw(range).ceil() } else { draw(range) }).collect()
            };
            let is_feasible = |profile: &Vec<f64>| game.rows().iter().all(|row| game.holds(row, profile));
            let profiles: Vec<Vec<f64>> = (0..400).map(|_| profile()).filter(is_feasible).collect();
            let (player, mut responder) = (PlayerId::new(0), problem.responder(Halt::default()));
            let cost = |profile: &[f64]| game.player(player).own_cost.value(profile);
            for (point, margin) in profiles.iter().zip([0.0, 1e-3].repeat(3)) {
                let response = responder.best(player, &point[..space.variables]).unwrap().unwrap();
                let deviation = AffineDeviation::towards(
                    (&space, &space.bounds),
                    (player, &response.strategy),
                    (point, Approach { margin, follows: seed % 2 == 0 }),
                );
                let deviation = deviation.unwrap();
                let Some(disjunction) = deviation.disjunction(point) else { continue };
                for before in profiles.iter().filter(|it| disjunction.sides.iter().all(|side| side.row.cuts_off(it))) {
                    let (mut after, strategy) = (before.clone(), deviation.values.iter().map(|it| it.value(before)));
                    game.play(player, &strategy.collect::<Vec<_>>(), &mut after);
                    let is_in_box = after[..space.variables]
                        .iter()
                        .zip(&space.bounds)
                        .all(|(value, range)| (range.0..=range.1).contains(value));
                    assert!(
                        is_in_box && is_feasible(&after) && cost(&after) < cost(before),
                        "seed {seed}: {before:?} to {after:?}"
                    );
                    profiles_cut_off += 1;
                }
            }
        }
        assert!(profiles_cut_off > 1_000, "{profiles_cut_off}");
    }
}
