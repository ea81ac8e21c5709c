//! What one tree searches: the profiles that it wants, and the columns that it bounds.
//!
//! The columns are the game's variables and terms, the products in its rows, each player's best-response cost (the paper's `η`),
//! the slack that an approximate question allows, and the totals. Every worker numbers them alike.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::node::{Decision, Quantity, misfit};
use super::slack::Slack;
use super::{Goal, Problem, Subject};
use crate::certificate::Change;
use crate::engine::{Column, Constraint, Form, Literal, Origin, Step, span};
use crate::game::interval::{self, Interval};
use crate::game::{Game, PlayerId, Quadratic, RowId, Trouble, VarId};
use crate::model::Incidence;

/// Variables in ascending order, with weights.
pub(crate) type LinearSum = [(VarId, f64)];

pub(crate) struct Space {
    pub(crate) game: Arc<Game>,
    pub(crate) subject: Subject,
    pub(crate) incidence: Incidence,
    /// The players who are content at every wanted profile, and the rows that hold there.
    pub(crate) players: Vec<PlayerId>,
    pub(crate) rows: Vec<RowId>,
    /// What is minimized, if it is a polynomial.
    pub(crate) score: Option<Quadratic>,
    pub(crate) slack: Slack,
    pub(crate) variables: usize,
    /// The variables and the terms, which are the game's nonlinear expressions beyond degree two.
    pub(crate) quantities: usize,
    /// The bounds at the root, before any inference.
    pub(crate) bounds: Vec<Interval>,
    pub(crate) integer: Vec<bool>,
    /// Their columns follow the terms'.
    pub(crate) products: Vec<(VarId, VarId)>,
    product_columns: FxHashMap<(VarId, VarId), Column>,
    first_best_cost: usize,
    /// Their columns are the last. The first weight of each is positive.
    pub(crate) totals: Vec<Arc<[(VarId, f64)]>>,
    /// By a hash of the terms.
    total_columns: FxHashMap<u64, Column>,
    /// The columns of the totals that moves are stated in, by their first variable.
    loads: FxHashMap<Column, Vec<Column>>,
}

impl Space {
    pub(crate) fn new(problem: &Problem, subject: Subject) -> Space {
        let game = if subject == Subject::Goal(Goal::Equilibrium) { &problem.game } else { &problem.centred };
        let all_rows = || (0..game.rows().len()).map(RowId::new).collect();
        let (players, rows, score) = match subject {
            Subject::Goal(goal) => {
                (game.player_ids().filter(|_| goal == Goal::Equilibrium).collect(), all_rows(), problem.score_of(goal))
            }
            Subject::Response(id) => (vec![id], game.player(id).rows.clone(), Some(game.player(id).own_cost.clone())),
        };
        let mut space = Space {
            game: game.clone(),
            subject,
            incidence: Incidence::of(game),
            players,
            rows,
            score,
            slack: Slack::default(),
            variables: game.variables().len(),
            bounds: interval::game_box(game),
            quantities: game.quantities(),
            integer: (0..game.quantities()).map(|index| game.variable(VarId::new(index)).integer).collect(),
            products: Vec::new(),
            product_columns: FxHashMap::default(),
            first_best_cost: 0,
            totals: Vec::new(),
            total_columns: FxHashMap::default(),
            loads: FxHashMap::default(),
        };
        for &(a, b, _) in space.rows.clone().into_iter().flat_map(|row| &game.row(row).form.products) {
            if space.product_column(a, b).is_none() {
                let (bounds, integer) = (space.product_bounds(a, b, &space.bounds), space.are_integer([a, b]));
                let column = space.add_column(bounds, integer);
                space.product_columns.insert((a, b), column);
                space.products.push((a, b));
            }
        }
        space.first_best_cost = space.bounds.len();
        for player in game.players() {
            space.add_column(interval::range(&player.own_cost, &space.bounds), false);
        }
        let widest = space.bounds[space.first_best_cost..].iter().map(|range| range.1 - range.0).fold(0.0, f64::max);
        space.slack = Slack::new(problem, subject, || space.add_column((0.0, widest), false));
        space
    }

    fn add_column(&mut self, bounds: Interval, integer: bool) -> Column {
        self.bounds.push(bounds);
        self.integer.push(integer);
        self.bounds.len() as Column - 1
    }

    /// Gives a column to a weighted sum of variables and terms.
    pub(crate) fn add_total(&mut self, terms: &LinearSum) {
        let (key, sign) = (key_of(terms), terms[0].1.signum());
        if !self.total_columns.contains_key(&key) {
            self.totals.push(terms.iter().map(|&(variable, weight)| (variable, sign * weight)).collect());
            let terms: Vec<_> = terms.iter().map(|&(variable, it)| (variable.index() as Column, sign * it)).collect();
            let ((least, most), error) = span(&terms, &self.bounds);
            let is_integer =
                error < 0.5 && terms.iter().all(|term| self.integer[term.0 as usize] && term.1.fract() == 0.0);
            let column =
                self.add_column(if is_integer { (least, most) } else { (least - error, most + error) }, is_integer);
            self.total_columns.insert(key, column);
        }
    }

    /// As `add_total`, for one that `condensed` is to use.
    pub(crate) fn add_total_for_moves(&mut self, terms: &LinearSum) {
        self.add_total(terms);
        let Some((column, _)) = self.total(terms) else { return };
        let columns = self.loads.entry(terms[0].0.index() as Column).or_default();
        if !columns.contains(&column) {
            columns.push(column);
        }
    }

    pub(crate) fn states_moves_in_totals(&self) -> bool {
        !self.loads.is_empty()
    }

    /// The same form with the columns of the loads of which it holds a whole multiple. What is left of each variable
    /// keeps its sign, so the form's range in a box does not grow.
    pub(crate) fn condensed(&self, mut form: Form) -> Form {
        if self.loads.is_empty() {
            return form;
        }
        let mut left = form.clone();
        left.merge(&self.bounds);
        for column in
            left.terms.iter().filter_map(|term| self.loads.get(&term.0)).flatten().copied().collect::<Vec<_>>()
        {
            let terms = &self.totals[column as usize - self.first_total()];
            let place = |it: VarId| left.terms.binary_search_by_key(&(it.index() as Column), |term| term.0).ok();
            let places: Option<Vec<usize>> = terms.iter().map(|term| place(term.0)).collect();
            let Some(places) = places else { continue };
            let ratios: Vec<f64> =
                places.iter().zip(terms.iter()).map(|(&at, term)| left.terms[at].1 / term.1).collect();
            let factor = ratios.iter().copied().fold(ratios[0], |a, b| if b.abs() < a.abs() { b } else { a });
            let cancelled = ratios.iter().filter(|&&ratio| ratio == factor).count();
            if factor.fract() == 0.0 && cancelled > 1 && ratios.iter().all(|ratio| ratio * factor > 0.0) {
                for (&at, &(variable, weight)) in places.iter().zip(terms.iter()) {
                    left.terms[at].1 -= factor * weight;
                    form.add(variable.index() as Column, -factor * weight);
                }
                form.add(column, factor);
            }
        }
        form
    }

    /// The column of a total, and the sign that makes it this sum.
    pub(crate) fn total(&self, terms: &LinearSum) -> Option<(Column, f64)> {
        let (sign, column) = (terms.first()?.1.signum(), *self.total_columns.get(&key_of(terms))?);
        let signed = terms.iter().map(|&(variable, weight)| (variable, sign * weight));
        self.terms_of(column as usize)?.iter().copied().eq(signed).then_some((column, sign))
    }

    pub(crate) fn first_total(&self) -> usize {
        self.bounds.len() - self.totals.len()
    }

    pub(crate) fn terms_of(&self, column: usize) -> Option<&Arc<[(VarId, f64)]>> {
        self.totals.get(column.checked_sub(self.first_total())?)
    }

    pub(crate) fn best_cost(&self, player: PlayerId) -> Column {
        (self.first_best_cost + player.index()) as Column
    }

    pub(crate) fn product_column(&self, a: VarId, b: VarId) -> Option<Column> {
        self.product_columns.get(&(a, b)).copied()
    }

    /// A value that is no integer may be rounded, so a refusal of it would prove nothing.
    pub(crate) fn is_one_profile(&self, bounds: &[Interval]) -> bool {
        bounds[..self.variables].iter().all(|(lower, upper)| lower == upper && lower.fract() == 0.0)
    }

    pub(crate) fn seeks_equilibria(&self) -> bool {
        self.subject == Subject::Goal(Goal::Equilibrium)
    }

    pub(crate) fn are_integer(&self, variables: impl IntoIterator<Item = VarId>) -> bool {
        variables.into_iter().all(|variable| self.integer[variable.index()])
    }

    /// The product's range in the box, rounded outwards where it may be inexact.
    pub(crate) fn product_bounds(&self, a: VarId, b: VarId, bounds: &[Interval]) -> Interval {
        let (lower, upper) = interval::product(a, b, bounds);
        let is_exact = self.are_integer([a, b]) && interval::reach((lower, upper)) < 1.0 / f64::EPSILON;
        let error = if is_exact { 0.0 } else { f64::EPSILON };
        (lower - lower.abs() * error, upper + upper.abs() * error)
    }

    /// A row's polynomial as a form.
    pub(crate) fn lift(&self, polynomial: &Quadratic) -> Form {
        Form::of(polynomial, |_| None, |a, b| self.product_columns[&(a, b)])
    }

    /// A row's polynomial, or the player's `own_cost`, when the player plays the strategy.
    pub(crate) fn lift_at(&self, polynomial: &Quadratic, player: PlayerId, strategy: &[f64]) -> Form {
        let own = &self.game.player(player).variables;
        let value_of = |variable| own.binary_search(&variable).ok().map(|place| strategy[place]);
        Form::of(polynomial, value_of, |a, b| self.product_columns[&(a, b)])
    }

    /// The sides of a row. Those of a discrete one that floats cannot sum exactly also give their rounding away.
    pub(crate) fn sides_of(&self, id: RowId) -> Interval {
        let row = self.game.row(id);
        let room = if row.is_discrete && !row.whole { self.lift(&row.form).merge(&self.bounds) } else { 0.0 };
        (row.sides().0 - room, row.sides().1 + room)
    }

    /// The way from a profile to one of the player's strategies.
    pub(crate) fn step_to(&self, player: PlayerId, strategy: &[f64], profile: &[f64]) -> Vec<(VarId, f64)> {
        let own = self.game.player(player).variables.iter().zip(strategy);
        own.map(|(&variable, value)| (variable, value - profile[variable.index()]))
            .filter(|step| step.1 != 0.0)
            .collect()
    }

    /// What a proof calls the deviation to this strategy.
    pub(crate) fn switch_to(&self, player: PlayerId, strategy: &[f64]) -> Origin {
        let own = self.game.player(player).variables.iter().zip(strategy);
        Origin::Move(own.map(|(variable, &value)| (variable.index(), Change::To(value as i64))).collect())
    }

    pub(super) fn decision_of(&self, step: &Step) -> Decision {
        let name = |column: usize| match column.checked_sub(self.first_best_cost) {
            None if column < self.quantities => Quantity::Variable(VarId::new(column)),
            None => {
                Quantity::Product(self.products[column - self.quantities].0, self.products[column - self.quantities].1)
            }
            Some(place) if place < self.game.players().len() => Quantity::BestCost(PlayerId::new(place)),
            Some(place) => self.terms_of(column).map_or_else(
                || Quantity::Slack(PlayerId::new(place - self.game.players().len())),
                |terms| Quantity::Total(terms.clone()),
            ),
        };
        match step {
            Step::Bound(literal) if literal.column() < self.variables => Decision::Bound(*literal),
            Step::Bound(literal) => {
                let sign = if literal.is_upper() { 1.0 } else { -1.0 };
                Decision::Sum([(name(literal.column()), sign)].into(), -literal.least)
            }
            Step::Row(row) => {
                Decision::Sum(row.terms.iter().map(|it| (name(it.0 as usize), it.1)).collect(), row.upper)
            }
        }
    }

    /// A decision on a quantity that has no column here is left out.
    pub(super) fn steps_of(&self, decisions: &[Decision]) -> Result<Vec<Step>, Trouble> {
        let step = |decision: &Decision| match decision {
            Decision::Bound(literal) if literal.column() >= self.variables || literal.least.is_nan() => {
                Some(Err(misfit()))
            }
            Decision::Bound(literal) => Some(Ok(Step::Bound(*literal))),
            Decision::Sum(terms, upper) => self.row_of(terms, *upper).map(|row| Ok(self.step_of(row))),
        };
        decisions.iter().filter_map(step).collect()
    }

    fn row_of(&self, terms: &[(Quantity, f64)], upper: f64) -> Option<Arc<Constraint>> {
        let (mut form, players) = (Form::default(), self.game.players().len());
        let known = |variable: VarId| (variable.index() < self.quantities).then_some(variable.index() as Column);
        for &(ref quantity, value) in terms {
            match *quantity {
                Quantity::Variable(variable) => form.add(known(variable)?, value),
                Quantity::Product(a, b) => form.add(self.product_column(a, b)?, value),
                Quantity::BestCost(id) => form.add((id.index() < players).then(|| self.best_cost(id))?, value),
                Quantity::Slack(id) => form.add(self.slack.column(id)?, value),
                Quantity::Total(ref terms) => match self.total(terms) {
                    Some((column, sign)) => form.add(column, sign * value),
                    None => terms.iter().try_for_each(|term| known(term.0).map(|it| form.add(it, value * term.1)))?,
                },
            }
        }
        Some(Arc::new(form.exactly_at_most(upper, &self.bounds)))
    }

    /// Whether the node has the point, which gives a value to each column.
    #[cfg(test)]
    pub(crate) fn holds(&self, node: &super::Node, point: &[f64]) -> bool {
        let path = node.path().unwrap();
        let steps =
            self.steps_of(&path.decisions).unwrap().into_iter().chain(path.implied.iter().copied().map(Step::Bound));
        steps.into_iter().all(|step| match step {
            Step::Bound(literal) => {
                (if literal.is_upper() { -1.0 } else { 1.0 }) * point[literal.column()] >= literal.least
            }
            Step::Row(row) => !row.cuts_off(point),
        })
    }

    /// The decision that a row holds: a bound, if it has one column.
    pub(crate) fn step_of(&self, row: Arc<Constraint>) -> Step {
        match row.terms[..] {
            [(column, value)] if value.abs() == 1.0 => {
                let upper = if self.integer[column as usize] { row.upper.floor() } else { row.upper };
                Step::Bound(Literal { view: Literal::view_of(column, -value), least: -upper })
            }
            _ => Step::Row(row),
        }
    }
}

/// The same for a sum and its negative.
fn key_of(terms: &LinearSum) -> u64 {
    let sign = terms.first().map_or(1.0, |first| first.1.signum());
    terms
        .iter()
        .fold(0, |hash, (variable, it)| crate::engine::mix(hash ^ variable.index() as u64, (sign * it).to_bits()))
}
