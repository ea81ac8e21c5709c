//! The relaxation's columns and the rows that hold everywhere. Every worker numbers them alike.
//!
//! The columns are the space's, less its totals, then the hulls' weights, and one for each further product. A *bounded* player's cost is
//! held below its best-response bound (the paper's `η`), which cuts push down.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::hulls::Hulls;
use crate::game::interval::{self, Interval};
use crate::game::{PlayerId, Quadratic, Settings, VarId};
use crate::presolve;
use crate::search::core::{Column, Constraint, Form, Origin, Space};
use crate::search::propagators::curvature;

pub(super) struct Product {
    pub(super) factors: (VarId, VarId),
    pub(super) column: usize,
    /// Whether anything gains by a value below the true product, and above it. Only such a side needs an envelope.
    pub(super) tempted: [bool; 2],
    /// Whether its envelope waits until one of the factors' owners is a suspect in the node.
    pub(super) is_deferred: bool,
}

pub(crate) struct Formulation {
    pub(crate) space: Rc<Space>,
    /// The bounds at the root, before any inference.
    pub(crate) bounds: Vec<Interval>,
    pub(super) products: Vec<Product>,
    places: FxHashMap<(VarId, VarId), usize>,
    hulls: Hulls,
    /// The terms that need envelopes, each with its argument.
    pub(super) terms: Vec<(VarId, Form)>,
    /// By player, the column of its best-response bound.
    pub(crate) best_costs: Vec<Option<Column>>,
    /// Whether those bound whole costs. The terms of rivals alone cancel in a regret.
    has_rival_terms: bool,
    pub(super) rows: Vec<Arc<Constraint>>,
    /// What the LP minimizes.
    pub(super) objective: Form,
    /// Whether the objective is the score.
    pub(crate) is_scored: bool,
}

impl Formulation {
    /// With the rows, and their products.
    fn of_rows(space: Rc<Space>, has_rival_terms: bool) -> Formulation {
        let product = |(column, &factors)| Product { factors, column, tempted: [true; 2], is_deferred: false };
        let row = |&id| {
            let mut form = space.lift(&space.game.row(id).form);
            form.merge(&space.bounds);
            Arc::new(Constraint::new(form.terms, space.sides_of(id)).of_origin(Origin::Row(id, true)))
        };
        Formulation {
            bounds: space.bounds[..space.first_total()].to_vec(),
            products: (space.quantities..).zip(&space.products).map(product).collect(),
            places: space.products.iter().copied().zip(0..).collect(),
            hulls: Hulls::default(),
            terms: Vec::new(),
            best_costs: vec![None; space.game.players().len()],
            rows: space.rows.iter().map(row).collect(),
            objective: Form::default(),
            is_scored: false,
            has_rival_terms,
            space,
        }
    }

    /// It minimizes the score, and where there is none the potential as a guide.
    pub(crate) fn new(space: Rc<Space>, settings: &Settings) -> Formulation {
        let (mut lp, game) = (Formulation::of_rows(space.clone(), false), &*space.game);
        let is_curved = |&id: &PlayerId| curvature::is_curved(&space, settings, id);
        let seekers = space.players.iter().copied().filter(|_| space.seeks_equilibria());
        lp.add_hulls();
        let bounded: Vec<PlayerId> =
            seekers.filter(|id| !is_curved(id) && lp.can_bound(*id) && needs_bound(&space, *id)).collect();
        lp.add_terms(bounded.iter().map(|&id| &game.player(id).own_cost).chain(&space.score));
        bounded.iter().for_each(|&id| lp.add_products(&game.player(id).own_cost, false));
        if !space.slack.is_approximate && space.score.is_none() {
            lp.defer_products();
        }
        for id in bounded {
            lp.best_costs[id.index()] = Some(space.best_cost(id));
            let mut gain = lp.lift(&game.player(id).own_cost);
            gain.add(space.best_cost(id), -1.0);
            lp.rows.push(Arc::new(lp.no_gain(id, gain).of_origin(Origin::Implicit)));
        }
        if let Some(score) = &space.score {
            lp.add_products(score, false);
            if space.seeks_equilibria() && space.players.iter().all(is_curved) {
                lp.products.iter_mut().for_each(|product| product.tempted = [false; 2]);
            }
            (lp.objective, lp.is_scored) = (lp.lift(score), true);
        } else if let Some(column) = space.slack.column(PlayerId::new(0)).filter(|_| space.slack.is_score) {
            (lp.objective, lp.is_scored) = (Form::term(column, 1.0), true);
        } else if space.seeks_equilibria() {
            let mut potential = presolve::potential(game);
            potential.products.retain(|&(a, b, _)| lp.places.contains_key(&(a, b)) || lp.hulls.holds(&space, a, b));
            lp.objective = lp.lift(&potential);
        }
        lp
    }

    /// The paper's: it minimizes the players' costs less their best-response bounds, or less one bound on their sum.
    pub(crate) fn of_regret(space: Rc<Space>, is_aggregated: bool) -> Formulation {
        let (mut lp, game) = (Formulation::of_rows(space.clone(), true), &*space.game);
        for id in game.player_ids() {
            let (cost, column) =
                (&game.player(id).cost, space.best_cost(if is_aggregated { PlayerId::new(0) } else { id }));
            let (range, is_first) = (interval::range(cost, &space.bounds), column == space.best_cost(id));
            let before = if is_first { (0.0, 0.0) } else { lp.bounds[column as usize] };
            lp.bounds[column as usize] = (before.0 + range.0, before.1 + range.1);
            lp.best_costs[id.index()] = Some(column);
            lp.add_products(cost, true);
            let lifted = lp.lift(cost);
            lp.objective.add_scaled(&lifted, 1.0);
            lp.objective.add(column, -f64::from(is_first));
        }
        lp
    }

    fn add_hulls(&mut self) {
        self.hulls = Hulls::detect(&self.space);
        self.hulls.first_column = self.bounds.len();
        self.bounds.resize(self.bounds.len() + self.hulls.columns(), (0.0, 1.0));
        for mut form in self.hulls.equations() {
            form.merge(&self.bounds);
            self.rows.push(Arc::new(Constraint::new(form.terms, (-form.constant, -form.constant))));
        }
    }

    /// Gives envelopes to the terms in the rows, and to those in these polynomials that no hull holds.
    fn add_terms<'a>(&mut self, polynomials: impl Iterator<Item = &'a Quadratic>) {
        let space = self.space.clone();
        let loose: Vec<Quadratic> =
            polynomials.filter(|_| space.game.has_terms()).map(|it| self.hulls.lift(&space, it, |_| None).1).collect();
        let forms = space.rows.iter().map(|&row| &space.game.row(row).form).chain(&loose);
        let used = space.game.closure(forms.flat_map(Quadratic::variables).filter(|id| id.index() >= space.variables));
        for (id, term) in used.into_iter().filter_map(|id| Some((id, space.game.term(id)?))) {
            self.add_products(&term.form, true);
            self.terms.push((id, self.lift(&term.form)));
        }
    }

    /// Whether the player's cost and rows with a fixed strategy are linear in the columns.
    fn can_bound(&self, id: PlayerId) -> bool {
        let (game, player) = (&self.space.game, self.space.game.player(id));
        let has_plain_rows =
            || player.rows.iter().flat_map(|&row| game.row(row).form.variables()).all(|it| game.term(it).is_none());
        player.terms.is_empty() || (self.hulls.hold(&self.space, &player.own_cost) && has_plain_rows())
    }

    /// The cost that the player's bound is on.
    pub(crate) fn cost(&self, player: PlayerId) -> &Quadratic {
        let player = self.space.game.player(player);
        if self.has_rival_terms { &player.cost } else { &player.own_cost }
    }

    /// Where a cost is strictly convex in a continuous variable, equilibria lie inside the box, far from where envelopes
    /// are exact. Optimality conditions find them sooner, so the loose products of the costs wait.
    fn defer_products(&mut self) {
        let (space, mut is_interior) = (&*self.space, vec![false; self.space.quantities]);
        for &(a, b, value) in space.game.players().iter().flat_map(|player| &player.own_cost.products) {
            is_interior[a.index()] |= a == b && value > 0.0 && !space.integer[a.index()];
        }
        for product in &mut self.products[space.products.len()..] {
            let (a, b) = product.factors;
            product.is_deferred = is_loose(space, a, b) && (is_interior[a.index()] || is_interior[b.index()]);
        }
    }

    /// The polynomial is pushed down, or with `both_ways` in either direction.
    fn add_products(&mut self, polynomial: &Quadratic, both_ways: bool) {
        for &(a, b, value) in polynomial.products.iter().filter(|term| !self.hulls.holds(&self.space, term.0, term.1)) {
            let place = *self.places.entry((a, b)).or_insert_with(|| {
                let column = self.bounds.len();
                self.bounds.push(self.space.product_bounds(a, b, &self.space.bounds));
                self.products.push(Product { factors: (a, b), column, tempted: [false; 2], is_deferred: false });
                self.products.len() - 1
            });
            self.products[place].tempted[0] |= both_ways || value > 0.0;
            self.products[place].tempted[1] |= both_ways || value < 0.0;
        }
    }

    /// The row "this gain is no more than the player's slack".
    fn no_gain(&self, player: PlayerId, mut gain: Form) -> Constraint {
        self.space.slack.column(player).into_iter().for_each(|column| gain.add(column, -1.0));
        gain.at_most(self.space.slack.constant(player), &self.bounds)
    }

    /// The columns' bounds in a node. One that the trail has not narrowed keeps those of the root.
    pub(super) fn fit(&self, node: &[Interval], bounds: &mut Vec<Interval>) {
        bounds.clone_from(&self.bounds);
        for ((range, node), root) in bounds.iter_mut().zip(&node[..self.space.first_total()]).zip(&self.space.bounds) {
            *range = if node == root { *range } else { *node };
        }
        for &Product { factors: (a, b), column, .. } in &self.products {
            let (lower, upper) = self.space.product_bounds(a, b, node);
            let lower = lower.max(bounds[column].0);
            bounds[column] = (lower, upper.min(bounds[column].1).max(lower));
        }
        self.hulls.fit(bounds);
    }

    pub(crate) fn bounds_all_players(&self) -> bool {
        self.best_costs.iter().all(Option::is_some)
    }

    pub(crate) fn defers_products(&self) -> bool {
        self.products.iter().any(|product| product.is_deferred)
    }

    pub(crate) fn product_column(&self, a: VarId, b: VarId) -> Option<usize> {
        self.places.get(&(a, b)).map(|&place| self.products[place].column)
    }

    /// The polynomial as a form. Its products must have columns.
    pub(super) fn lift(&self, polynomial: &Quadratic) -> Form {
        self.lift_with(polynomial, |_| None)
    }

    /// As `lift`, with some variables replaced by values.
    pub(super) fn lift_with(&self, polynomial: &Quadratic, value_of: impl Fn(VarId) -> Option<f64>) -> Form {
        let column_of = |a, b| self.products[self.places[&(a, b)]].column as Column;
        if self.hulls.columns() == 0 {
            return Form::of(polynomial, value_of, column_of);
        }
        let (mut form, rest) = self.hulls.lift(&self.space, polynomial, &value_of);
        form.add_scaled(&Form::of(&rest, value_of, column_of), 1.0);
        form
    }
}

/// The product of a continuous variable and a wide one is relaxed so loosely that it mostly just slows the LP.
fn is_loose(space: &Space, a: VarId, b: VarId) -> bool {
    let is_wide =
        |it: VarId| !space.integer[it.index()] || space.bounds[it.index()].1 - space.bounds[it.index()].0 > 1.0;
    is_wide(a) && is_wide(b) && !space.are_integer([a, b])
}

/// A player with loose products gets no bound if moves alone decide whether it is content: with a linear cost over
/// integers, or over continuous variables.
fn needs_bound(space: &Space, id: PlayerId) -> bool {
    let (game, player) = (&space.game, space.game.player(id));
    let products = || player.own_cost.products.iter();
    let is_linear = products().all(|&(a, b, _)| game.owner(a) != game.owner(b))
        && player.rows.iter().all(|&row| game.row(row).form.products.is_empty());
    let integers = player.variables.iter().filter(|variable| space.integer[variable.index()]).count();
    let moves_decide = is_linear && (integers == 0 || integers == player.variables.len());
    space.slack.is_approximate
        || !player.terms.is_empty()
        || !(moves_decide && products().any(|&(a, b, _)| is_loose(space, a, b)))
}
