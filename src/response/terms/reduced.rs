//! One player's problem with the rivals' values put in, in its own numbering: its variables, and then the terms that
//! are still curved.

use rustc_hash::FxHashMap;

use crate::game::interval::{self, Interval};
use crate::game::tolerance::oracle::{GAP_SHARE, SOLVE_NOISE};
use crate::game::{Function, Game, Number, PlayerId, Quadratic, Row, RowId, Term, Trouble, VarId, tolerance};
use crate::lp::Solver;
use crate::response::refine::{self, Polished};

pub(super) struct Curve<'a> {
    pub(super) term: &'a Term,
    pub(super) argument: Quadratic,
    /// The argument's range.
    pub(super) range: Interval,
}

pub(super) struct Reduced<'a> {
    pub(super) variables: usize,
    /// Of the variables and then the curves.
    pub(super) bounds: Vec<Interval>,
    pub(super) integer: Vec<bool>,
    pub(super) curves: Vec<Curve<'a>>,
    pub(super) cost: Quadratic,
    pub(super) rows: Vec<ReducedRow<'a>>,
    pub(super) game: &'a Game,
    pub(super) player: PlayerId,
    /// The values of all quantities, at which the player is asked.
    pub(super) values: &'a [f64],
}

pub(super) struct ReducedRow<'a> {
    pub(super) id: RowId,
    pub(super) row: &'a Row,
    pub(super) form: Quadratic,
    /// If the player's own strategy breaks the row within its tolerance, they move just far enough to admit it.
    pub(super) sides: Interval,
    /// The size of the monomials as stated. Those of rivals have been rounded into the form's constant.
    pub(super) stated_size: f64,
}

impl ReducedRow<'_> {
    /// No feasible strategy is outside the sides by more than this, if its monomials have this size.
    pub(super) fn noise(&self, size: f64) -> f64 {
        match (self.row.whole, self.row.is_discrete) {
            (true, _) => 0.5,
            (false, true) => self.row.float_error(size + self.stated_size),
            (false, false) => (SOLVE_NOISE * (size + self.stated_size)).min(self.row.tolerance),
        }
    }
}

/// The state of a substitution.
struct Images<'a> {
    own: &'a [VarId],
    /// The quantities' values.
    values: &'a [f64],
    /// What each of the player's terms has become: a linear polynomial.
    terms: FxHashMap<VarId, Quadratic>,
}

impl Images<'_> {
    /// The constant and the terms of a quantity. A variable needs room for its one term.
    fn of<'b>(&'b self, id: VarId, room: &'b mut [(VarId, f64); 1]) -> (f64, &'b [(VarId, f64)]) {
        if let Ok(place) = self.own.binary_search(&id) {
            room[0] = (VarId::new(place), 1.0);
            return (0.0, room);
        }
        self.terms.get(&id).map_or((self.values[id.index()], &[]), |image| (image.constant, &image.linear))
    }

    fn substitute(&self, polynomial: &Quadratic, is_binary: impl Fn(VarId) -> bool) -> Quadratic {
        let (mut sum, mut rooms) =
            (Quadratic { constant: polynomial.constant, ..Quadratic::default() }, [[(VarId::new(0), 0.0)]; 2]);
        let [first_room, second_room] = &mut rooms;
        for &(id, value) in &polynomial.linear {
            let (constant, terms) = self.of(id, first_room);
            sum.constant += value * constant;
            sum.linear.extend(terms.iter().map(|&(id, weight)| (id, value * weight)));
        }
        for &(a, b, value) in &polynomial.products {
            let (first, second) = (self.of(a, first_room), self.of(b, second_room));
            sum.constant += value * first.0 * second.0;
            sum.linear.extend(second.1.iter().map(|&(id, weight)| (id, value * first.0 * weight)));
            for &(left, weight) in first.1 {
                sum.linear.push((left, value * second.0 * weight));
                for &(right, other) in second.1 {
                    match left == right && is_binary(left) {
                        true => sum.linear.push((left, value * weight * other)),
                        false => sum.products.push((left.min(right), left.max(right), value * weight * other)),
                    }
                }
            }
        }
        sum.normalize();
        sum
    }
}

impl<'a> Reduced<'a> {
    /// `values` are those of all quantities. Only these of the player's rows are taken.
    pub(super) fn new(game: &'a Game, id: PlayerId, values: &'a [f64], rows: &[RowId]) -> Reduced<'a> {
        let player = game.player(id);
        let own = || player.variables.iter().map(|&variable| game.variable(variable));
        let mut reduced = Reduced {
            variables: player.variables.len(),
            bounds: own().map(|variable| (variable.lower.float(), variable.upper.float())).collect(),
            integer: own().map(|variable| variable.integer).collect(),
            curves: Vec::new(),
            cost: Quadratic::default(),
            rows: Vec::new(),
            game,
            player: id,
            values,
        };
        let mut images = Images { own: &player.variables, values, terms: FxHashMap::default() };
        for (id, term) in player.terms.iter().filter_map(|&id| Some((id, game.term(id)?))) {
            let argument = images.substitute(&term.form, |it| reduced.is_binary(it));
            images.terms.insert(id, reduced.image(term, argument));
        }
        reduced.cost = images.substitute(&player.own_cost, |it| reduced.is_binary(it));
        let reduce_row = |&id: &RowId| {
            let row = game.row(id);
            let (mut sides, activity) = (row.sides(), row.form.value(values));
            if !row.is_discrete && (sides.0 - activity).max(activity - sides.1) <= row.tolerance {
                sides = (sides.0.min(activity), sides.1.max(activity));
            }
            let stated_size = row.form.magnitude(|it| values[it.index()].abs());
            ReducedRow { id, row, form: images.substitute(&row.form, |it| reduced.is_binary(it)), sides, stated_size }
        };
        reduced.rows = rows.iter().map(reduce_row).collect();
        reduced.cancel_shares();
        reduced
    }

    /// A strategy that is better by no more than this need not be found.
    pub(super) fn gap(&self) -> f64 {
        GAP_SHARE * self.game.player(self.player).regret_tolerance
    }

    fn is_binary(&self, id: VarId) -> bool {
        self.integer[id.index()] && self.bounds[id.index()] == (0.0, 1.0)
    }

    /// A line in the argument if that has two values or the function is straight on its range, and else a new curve.
    fn image(&mut self, term: &'a Term, argument: Quadratic) -> Quadratic {
        let range = term.confined(interval::range(&argument, &self.bounds));
        let through = |at: f64, slope: f64| Quadratic {
            constant: term.value_at(at) + slope * (argument.constant - at),
            linear: argument.linear.iter().map(|&(id, value)| (id, slope * value)).filter(|it| it.1 != 0.0).collect(),
            products: Vec::new(),
        };
        let is_straight = matches!(term.function, Function::Identity | Function::Piecewise(_))
            && term.function.outline(range).count() == 2;
        match (&argument.linear[..], argument.products.is_empty()) {
            ([], true) => through(argument.constant, 0.0),
            (&[(id, value)], true) if self.is_binary(id) => {
                let [off, on] = [0.0, value].map(|part| term.value_at(argument.constant + part));
                Quadratic { constant: off, linear: vec![(id, on - off)], products: Vec::new() }
            }
            (_, true) if is_straight => through(range.0, term.function.slope(range.0.midpoint(range.1))),
            _ => {
                self.bounds.push(term.function.range(range));
                self.integer.push(false);
                self.curves.push(Curve { term, argument, range });
                Quadratic { linear: vec![(VarId::new(self.bounds.len() - 1), 1.0)], ..Quadratic::default() }
            }
        }
    }

    /// A share `u/(c + u)` is `1 − c/(c + u)`, which has no product and shows that it is concave.
    fn cancel_shares(&mut self) {
        let mut factors: FxHashMap<VarId, Vec<(VarId, f64)>> = FxHashMap::default();
        self.cost.products.iter().for_each(|&(a, b, value)| factors.entry(b).or_default().push((a, value)));
        for (id, Curve { term, argument, .. }) in (self.variables..).map(VarId::new).zip(&self.curves) {
            let Some(factor) =
                factors.get(&id).filter(|it| it.len() == argument.linear.len() && argument.products.is_empty())
            else {
                continue;
            };
            let ratio = factor[0].1 / argument.linear[0].1;
            let agrees = |(a, b): (&(VarId, f64), &(VarId, f64))| {
                a.0 == b.0 && (a.1 - ratio * b.1).abs() <= tolerance::FLOAT_NOISE * a.1.abs()
            };
            if term.function == Function::Power(Number::from(-1)) && factor.iter().zip(&argument.linear).all(agrees) {
                self.cost.products.retain(|product| product.1 != id);
                self.cost.linear.push((id, -ratio * argument.constant));
                self.cost.constant += ratio;
            }
        }
        self.cost.normalize();
    }

    /// Sets the curves' values from the variables'.
    #[inline]
    pub(super) fn complete(&self, point: &mut [f64]) {
        for (place, curve) in (self.variables..).zip(&self.curves) {
            point[place] = curve.term.value_at(curve.argument.value(point));
        }
    }

    /// The cost of the point's strategy, or infinity if that breaks a row.
    pub(super) fn cost_at(&self, point: &mut [f64]) -> f64 {
        self.complete(point);
        if self.is_feasible(point) { self.cost.value(point) } else { f64::INFINITY }
    }

    pub(super) fn is_feasible(&self, point: &[f64]) -> bool {
        self.rows.iter().all(|row| self.holds(row, point))
    }

    /// Whether a completed point meets the row. Its tolerance gives the point no room.
    pub(super) fn holds(&self, reduced: &ReducedRow<'_>, point: &[f64]) -> bool {
        let ReducedRow { row, form, sides, .. } = reduced;
        let activity = form.value(point);
        let violation = (sides.0 - activity).max(activity - sides.1);
        if row.whole {
            return violation <= 0.5;
        }
        let noise = reduced.noise(form.constant.abs() + form.magnitude(|id| point[id.index()].abs()));
        let is_in_doubt = row.is_discrete && violation > -noise - row.tolerance;
        violation <= noise && (!is_in_doubt || self.game.holds(row, &self.values_with(point)))
    }

    /// The values of all the game's quantities when the player plays the point's strategy.
    fn values_with(&self, point: &[f64]) -> Vec<f64> {
        self.game.after_playing(self.player, point, self.values)
    }

    /// Moves the point's continuous values onto the rows that it breaks, if that can be done.
    pub(super) fn polish(&self, point: &mut [f64], solver: &Solver) -> Result<(), Trouble> {
        self.complete(point);
        if self.is_feasible(point) || !self.integer[..self.variables].contains(&false) {
            return Ok(());
        }
        match refine::polish_strategy(self.game, &self.values_with(point), self.player, solver) {
            Ok(Polished::Moved(profile)) => {
                let own = &self.game.player(self.player).variables;
                point.iter_mut().zip(own).for_each(|(value, id)| *value = profile[id.index()]);
            }
            Ok(Polished::Unchanged | Polished::Impossible(_)) | Err(Trouble::Numerical(_)) => {}
            Err(trouble) => return Err(trouble),
        }
        Ok(())
    }

    /// A point with this strategy.
    pub(super) fn point(&self, strategy: &[f64]) -> Vec<f64> {
        let mut point = strategy.to_vec();
        point.resize(self.bounds.len(), 0.0);
        point
    }
}
