//! The relaxation's columns and the rows that hold everywhere. Every worker numbers them alike.
//!
//! The columns are the space's, then the hulls' weights, and one for each further product. A *bounded* player's cost is
//! held below its best-response bound (the paper's `η`), which cuts push down.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::hulls::Hulls;
use super::set_ups;
use crate::engine::propagators::probing::Implication;
use crate::engine::relaxation::Layout;
use crate::engine::relaxation::envelopes::{ProductColumn, SwitchedSquare};
use crate::engine::relaxation::tangents::Square;
use crate::engine::{Column, Constraint, Form, Origin};
use crate::equilibrium::core::Space;
use crate::equilibrium::propagators::{clusters, curvature};
use crate::game::interval::{self, Interval};
use crate::game::{Halt, PlayerId, Quadratic, Settings, VarId, tolerance};
use crate::model::{self, Group, Squares, Total};

/// The most global cuts that are loaded for one point, or one for each player if that is more.
const CUTS_AT_ONCE: usize = 8;

pub(super) struct Product {
    pub(super) factors: (VarId, VarId),
    pub(super) column: usize,
    /// Whether anything gains by a value below the true product, and above it. Only such a side needs an envelope.
    pub(super) needs_estimator: Cell<[bool; 2]>,
    /// Whether its envelope waits until one of the factors' owners has been found discontent in the node.
    pub(super) is_deferred: bool,
    /// Whether a convex bound has it beside its squares, so that it must not wait.
    is_needed: bool,
}

impl Product {
    pub(super) fn columns(&self) -> ProductColumn {
        ProductColumn { column: self.column, first: self.factors.0.index(), second: self.factors.1.index() }
    }

    pub(super) fn has_envelope(&self) -> bool {
        !self.is_deferred && self.needs_estimator.get() != [false; 2]
    }

    pub(super) fn require_estimators(&self, [below, above]: [bool; 2]) {
        let before = self.needs_estimator.get();
        self.needs_estimator.set([before[0] || below, before[1] || above]);
    }
}

pub(crate) struct Formulation {
    pub(crate) space: Rc<Space>,
    /// The bounds at the root, before any inference.
    pub(crate) bounds: Vec<Interval>,
    pub(super) products: Vec<Product>,
    places: FxHashMap<(VarId, VarId), usize>,
    hulls: Hulls,
    pub(super) squares: Vec<Square>,
    pub(super) implications: Vec<Implication>,
    pub(super) switched_squares: Vec<SwitchedSquare>,
    /// By variable, the value that probing has fixed it at. Its products get no columns.
    settled: Vec<Option<f64>>,
    /// The terms that need envelopes, each with its argument.
    pub(crate) terms: Vec<(VarId, Form)>,
    /// By player, the column of its best-response bound.
    pub(crate) best_costs: Vec<Option<Column>>,
    /// By player, whether its own cost is held below that bound, and not only the sum of the costs.
    pub(crate) is_bounded: Vec<bool>,
    /// By player, a form that is at most its own cost, if that is held below the bound.
    pub(super) relaxed_costs: Vec<Option<Form>>,
    /// The sum of the costs less the sum of those bounds, where squares hold it better than the single costs.
    pub(crate) regret: Option<Form>,
    /// By player, whether one of those squares has a variable of its own.
    pub(crate) is_in_squares: Vec<bool>,
    /// By player, whether one of its variables is in a product whose envelope waits.
    pub(crate) has_deferred: Vec<bool>,
    /// Whether the best-response bounds are on whole costs. The terms of rivals alone cancel in a regret.
    has_rival_terms: bool,
    /// Whether small groups of integer variables get cuts to their hulls.
    has_hull_cuts: bool,
    pub(super) rows: Vec<Arc<Constraint>>,
    /// What the LP minimizes.
    pub(super) objective: Form,
    /// Whether the objective is the score.
    pub(crate) is_scored: bool,
}

impl Formulation {
    /// With the rows, and their products.
    fn of_rows(space: Rc<Space>, has_rival_terms: bool) -> Formulation {
        let product = |(column, &factors)| Product {
            factors,
            column,
            needs_estimator: Cell::new([true; 2]),
            is_deferred: false,
            is_needed: false,
        };
        let row = |&id| {
            let mut form = space.lift(&space.game.row(id).form);
            form.merge(&space.bounds);
            Arc::new(Constraint::new(form.terms, space.sides_of(id)).of_origin(Origin::Row(id, true)))
        };
        let total = |(column, terms): (Column, &Arc<[(VarId, f64)]>)| {
            let terms = terms.iter().map(|&(variable, weight)| (variable.index() as Column, weight));
            Arc::new(Constraint::new(terms.chain([(column, -1.0)]).collect(), (0.0, 0.0)))
        };
        let totals = (space.first_total() as Column..).zip(&space.totals).map(total);
        Formulation {
            bounds: space.bounds.clone(),
            products: (space.quantities..).zip(&space.products).map(product).collect(),
            places: space.products.iter().copied().zip(0..).collect(),
            hulls: Hulls::default(),
            squares: Vec::new(),
            relaxed_costs: vec![None; space.game.players().len()],
            implications: Vec::new(),
            switched_squares: Vec::new(),
            settled: vec![None; space.quantities],
            is_bounded: vec![has_rival_terms; space.game.players().len()],
            regret: None,
            is_in_squares: vec![false; space.game.players().len()],
            has_deferred: vec![false; space.game.players().len()],
            terms: Vec::new(),
            best_costs: vec![None; space.game.players().len()],
            rows: space.rows.iter().map(row).chain(totals).collect(),
            objective: Form::default(),
            is_scored: false,
            has_hull_cuts: false,
            has_rival_terms,
            space,
        }
    }

    /// It minimizes the score, and where there is none the potential as a guide.
    pub(crate) fn new(
        space: Rc<Space>,
        (probed, implications): (&[Interval], Vec<Implication>),
        settings: &Settings,
        halt: &Halt,
    ) -> Formulation {
        let (mut lp, game) = (Formulation::of_rows(space.clone(), false), &*space.game);
        (lp.implications, lp.has_hull_cuts) =
            (implications, settings.hull_cuts && settings.probing && space.seeks_equilibria());
        for (column, &(lower, upper)) in probed[..space.variables].iter().enumerate() {
            lp.settled[column] = (lower == upper && space.bounds[column].0 < space.bounds[column].1).then_some(lower);
        }
        let is_curved = |&id: &PlayerId| curvature::is_curved(&space, settings, id);
        let seekers = space.players.iter().copied().filter(|_| space.seeks_equilibria());
        lp.add_hulls();
        let bounded: Vec<PlayerId> =
            seekers.filter(|id| !is_curved(id) && lp.can_bound(*id) && needs_bound(&space, *id)).collect();
        lp.add_terms(bounded.iter().map(|&id| &game.player(id).own_cost).chain(&space.score));
        let costs: Vec<Form> = bounded.iter().map(|&id| lp.relax(&game.player(id).own_cost)).collect();
        if !space.slack.is_approximate && space.score.is_none() {
            lp.defer_products();
        }
        for (id, mut gain) in bounded.into_iter().zip(costs) {
            lp.is_bounded[id.index()] = true;
            lp.best_costs[id.index()] = Some(space.best_cost(id));
            lp.relaxed_costs[id.index()] = Some(gain.clone());
            gain.add(space.best_cost(id), -1.0);
            lp.rows.push(Arc::new(lp.no_gain(id, gain).of_origin(Origin::Implicit)));
        }
        if space.seeks_equilibria() && settings.propagation && settings.certificate.is_none() {
            space.players.iter().for_each(|&id| lp.add_set_ups(id));
        }
        let keeps_convexity = settings.convex_bounds && settings.certificate.is_none();
        if keeps_convexity && space.seeks_equilibria() {
            lp.add_regret(halt);
        }
        if let Some(score) = &space.score {
            let whole = keeps_convexity.then(|| lp.lift_whole(score, |_| false, halt)).flatten();
            lp.objective = whole.unwrap_or_else(|| {
                let relaxed = lp.relax(score);
                if space.seeks_equilibria() {
                    let has_only_moves = |id: PlayerId| is_curved(&id) && !lp.is_in_squares[id.index()];
                    lp.drop_envelopes_among(&game.player_ids().map(has_only_moves).collect::<Vec<_>>());
                }
                relaxed
            });
            lp.is_scored = true;
        } else if !space.slack.score().is_empty() {
            space.slack.score().iter().for_each(|&column| lp.objective.add(column, 1.0));
            lp.is_scored = true;
        } else if let Some(regret) = &lp.regret {
            lp.objective = regret.clone();
        } else if space.seeks_equilibria() {
            let mut potential = model::potential(game);
            potential.products.retain(|&(a, b, _)| lp.places.contains_key(&(a, b)) || !lp.needs_column(a, b));
            lp.objective = lp.lift(&potential);
        }
        let deferred =
            lp.products.iter().filter(|product| product.is_deferred).flat_map(|it| [it.factors.0, it.factors.1]);
        deferred.flat_map(|factor| game.owners(factor)).for_each(|owner| lp.has_deferred[owner.index()] = true);
        lp.switched_squares = lp.implications.iter().filter_map(|it| lp.switched_square(it)).collect();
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

    /// The polynomial as a form, with columns for its products that can only fall short of it.
    fn relax(&mut self, polynomial: &Quadratic) -> Form {
        self.add_products(polynomial, false);
        self.lift(polynomial)
    }

    /// Holds the player's avoidable costs below its slack. Only a bounded player has columns for their products.
    fn add_set_ups(&mut self, id: PlayerId) {
        for cost in set_ups::avoidable_costs(&self.space.clone(), id) {
            if self.is_bounded[id.index()] || cost.products.is_empty() {
                self.rows.push(Arc::new(self.no_gain(id, self.lift(&cost))));
            }
        }
    }

    /// The paper's aggregated bound: the costs add up to no more than the best-response bounds and the slacks. In a
    /// market no single cost is convex, but their sum is.
    fn add_regret(&mut self, halt: &Halt) {
        let (space, mut sum) = (self.space.clone(), Quadratic::default());
        let players = || space.players.iter().copied().filter(|&id| space.game.player(id).terms.is_empty());
        players().for_each(|id| sum.add_scaled(&space.game.player(id).own_cost, 1.0));
        sum.normalize();
        // A binary factor makes a product's envelope exact, while the square of a continuous total takes tangents without end.
        let is_binary =
            |id: VarId| space.integer[id.index()] && space.bounds[id.index()].1 - space.bounds[id.index()].0 <= 1.0;
        let suits_envelopes = |Group { products, .. }: &Group| {
            products.iter().all(|&(a, b, _)| is_binary(a) || is_binary(b))
                && products.iter().any(|&(a, b, _)| !space.are_integer([a, b]))
        };
        let Some(mut regret) = self.lift_whole(&sum, suits_envelopes, halt) else { return };
        let mut allowed = 0.0;
        for id in players() {
            let cost = &space.game.player(id).own_cost;
            allowed += space.slack.constant(id)
                + tolerance::rounding(cost.magnitude(|it| interval::reach(space.bounds[it.index()])));
            self.best_costs[id.index()] = Some(space.best_cost(id));
            regret.add(space.best_cost(id), -1.0);
            space.slack.column(id).into_iter().for_each(|column| regret.add(column, -1.0));
        }
        self.rows.push(Arc::new(regret.clone().at_most(allowed, &self.bounds)));
        self.regret = Some(regret);
        for &(column, _) in self.squares.iter().flat_map(|square| &square.total) {
            self.is_in_squares[space.game.owner(VarId::new(column as usize)).index()] = true;
        }
    }

    /// A form that is at most the polynomial, with columns for the squares of its totals; `None` if it has none. The
    /// envelopes of the products in them are then of little use, and wait. Groups that are left keep theirs.
    fn lift_whole(&mut self, polynomial: &Quadratic, is_left: impl Fn(&Group) -> bool, halt: &Halt) -> Option<Form> {
        let (space, mut form) = (self.space.clone(), Form::default());
        let mut rest = Quadratic { products: Vec::new(), ..polynomial.clone() };
        for group in model::groups(&polynomial.products) {
            let is_plain = group.variables.iter().all(|it| it.index() < space.variables) && !is_left(&group);
            // A group's hull is exact, so it serves better than squares that leave some of the products over.
            let has_hull =
                self.has_hull_cuts && clusters::assignments(&space, &space.bounds, &group.variables).is_some();
            let found = is_plain.then(|| group.best_squares(&space.bounds, halt)).flatten();
            let Some(Squares { squares, rest: left }) = found.filter(|it| !has_hull || it.rest.products.is_empty())
            else {
                rest.products.extend(group.products);
                continue;
            };
            rest.add_scaled(&left, 1.0);
            squares.iter().for_each(|(weight, total)| form.add(self.square_column(total), *weight));
            for place in group.products.iter().filter_map(|&(a, b, _)| self.places.get(&(a, b))) {
                let product = &mut self.products[*place];
                product.is_deferred |=
                    *place >= space.products.len() && !product.is_needed && !space.slack.is_approximate;
            }
        }
        if form.terms.is_empty() {
            return None;
        }
        form.add_scaled(&self.relax(&rest), 1.0);
        for place in rest.products.iter().filter_map(|&(a, b, _)| self.places.get(&(a, b))) {
            (self.products[*place].is_deferred, self.products[*place].is_needed) = (false, true);
        }
        Some(form)
    }

    fn square_column(&mut self, total: &Total) -> Column {
        let is_integral = total.iter().all(|&(it, weight)| self.space.integer[it.index()] && weight.fract() == 0.0);
        let terms = total.iter().map(|&(it, weight)| (it.index() as Column, weight)).collect();
        let square = Square::new(terms, is_integral, self.bounds.len());
        if let Some(known) = self.squares.iter().find(|known| known.total == square.total) {
            return known.column as Column;
        }
        self.bounds.push(square.range(&self.bounds));
        self.squares.push(square);
        self.bounds.len() as Column - 1
    }

    /// The square of the implied variable, if it has a column and one value of the switch leaves the variable only zero.
    fn switched_square(&self, &Implication { switch, column: base, ranges }: &Implication) -> Option<SwitchedSquare> {
        let column = self.product_column(VarId::new(base), VarId::new(base))?;
        let (ends, is_integer) = (self.space.bounds[switch], self.space.integer[base]);
        let off = ranges.iter().position(|&range| range == (0.0, 0.0)).filter(|_| ends == (0.0, 1.0))?;
        Some(SwitchedSquare { column, base, is_integer, switch, off: off as f64 })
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

    /// Leaves no envelope to the products of the players who are flagged, but for those in rows.
    fn drop_envelopes_among(&self, is_flagged: &[bool]) {
        let is_theirs = |id: VarId| self.space.game.owners(id).iter().all(|owner| is_flagged[owner.index()]);
        let of_costs = self.products[self.space.products.len()..].iter();
        for product in of_costs.filter(|product| is_theirs(product.factors.0) && is_theirs(product.factors.1)) {
            product.needs_estimator.set([false; 2]);
        }
    }

    fn needs_column(&self, a: VarId, b: VarId) -> bool {
        self.settled[a.index()].or(self.settled[b.index()]).is_none() && !self.hulls.holds(&self.space, a, b)
    }

    /// The polynomial is pushed down, or with `both_ways` in either direction.
    fn add_products(&mut self, polynomial: &Quadratic, both_ways: bool) {
        for &(a, b, value) in &polynomial.products {
            if !self.needs_column(a, b) {
                continue;
            }
            let place = *self.places.entry((a, b)).or_insert_with(|| {
                let column = self.bounds.len();
                self.bounds.push(self.space.product_bounds(a, b, &self.space.bounds));
                self.products.push(Product {
                    factors: (a, b),
                    column,
                    needs_estimator: Cell::default(),
                    is_deferred: false,
                    is_needed: false,
                });
                self.products.len() - 1
            });
            self.products[place].require_estimators([both_ways || value > 0.0, both_ways || value < 0.0]);
        }
    }

    /// The row "this gain is no more than the player's slack".
    fn no_gain(&self, player: PlayerId, gain: Form) -> Constraint {
        gain.at_most_with_slack(self.space.slack.constant(player), self.space.slack.column(player), &self.bounds)
    }

    /// The columns' bounds in a node. One that the trail has not narrowed keeps those of the root.
    pub(super) fn fit(&self, node: &[Interval], bounds: &mut Vec<Interval>) {
        bounds.clone_from(&self.bounds);
        for ((range, node), root) in bounds.iter_mut().zip(node).zip(&self.space.bounds) {
            *range = if node == root { *range } else { *node };
        }
        for &Product { factors: (a, b), column, .. } in &self.products {
            let (lower, upper) = self.space.product_bounds(a, b, node);
            let lower = lower.max(bounds[column].0);
            bounds[column] = (lower, upper.min(bounds[column].1).max(lower));
        }
        self.squares.iter().for_each(|square| bounds[square.column] = square.range(node));
        self.hulls.fit(bounds);
    }

    pub(super) fn layout(&self) -> Layout<'_> {
        let cuts_at_once = CUTS_AT_ONCE.max(self.best_costs.len());
        Layout { bounds: &self.bounds, rows: &self.rows, objective: &self.objective, cuts_at_once }
    }

    /// Gives the products in a new cut the envelopes without which they could evade it.
    pub(super) fn require_estimators_for(&self, cut: &Constraint) {
        for &(column, value) in &cut.terms {
            if let Ok(place) = self.products.binary_search_by_key(&(column as usize), |product| product.column) {
                self.products[place].require_estimators([value > 0.0, value < 0.0]);
            }
        }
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
        let known = |variable: VarId| value_of(variable).or(self.settled[variable.index()]);
        if self.hulls.columns() == 0 {
            return Form::of(polynomial, known, column_of);
        }
        let (mut form, rest) = self.hulls.lift(&self.space, polynomial, &value_of);
        form.add_scaled(&Form::of(&rest, known, column_of), 1.0);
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
