//! The relaxation's columns and the rows that hold everywhere. Every worker numbers them alike.
//!
//! The columns are the game's variables, one for each product of two, and for each player a *ceiling* (the paper's
//! `η`) that stands for its best-response cost. In an approximate game a *leeway* column holds the regret allowed.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::constraint::{Constraint, Form, Origin};
use crate::game::interval::{self, Interval};
use crate::game::{Game, Method, PaperCuts, PlayerId, Quadratic, Question, Row, VarId, tolerance};
use crate::search::{Goal, Problem, curvature, guide, leeway};

/// The violation of a row, as a share of its terms, that is only the rounding of a best response. The slack that each
/// cut gets for rounding is larger.
const PLAYABLE_NOISE: f64 = tolerance::rounding(0.1);

pub(super) struct Product {
    pub(super) factors: (VarId, VarId),
    /// Whether anything gains by a value below the true product, and above it. Only such a side needs an envelope.
    pub(super) tempted: [bool; 2],
    /// Whether its envelope waits until one of the factors' owners is a suspect in the node.
    pub(super) is_deferred: bool,
}

pub(super) struct Model {
    pub(super) game: Arc<Game>,
    pub(super) is_paper: bool,
    pub(super) is_approximate: bool,
    /// Whether every player is settled by moves for its curved cost.
    pub(super) is_curved: bool,
    /// The bounds at the root, before any inference.
    pub(super) bounds: Vec<Interval>,
    pub(super) integer: Vec<bool>,
    /// Their columns follow the variables'.
    pub(super) products: Vec<Product>,
    product_columns: FxHashMap<(VarId, VarId), u32>,
    pub(super) ceilings: Vec<Option<u32>>,
    pub(super) leeways: Vec<Option<u32>>,
    pub(super) tolerances: Vec<f64>,
    pub(super) rows: Vec<Arc<Constraint>>,
    /// What the LP minimizes.
    pub(super) objective: Form,
    /// Whether the objective is the score.
    pub(super) is_scored: bool,
}

impl Model {
    pub(super) fn new(problem: &Problem, goal: Goal) -> Model {
        let (game, settings) = (problem.game_of(goal), &problem.settings);
        let mut model = Model {
            game: game.clone(),
            is_paper: settings.method == Method::Paper && goal == Goal::Equilibrium,
            is_approximate: leeway::is_approximate(settings),
            is_curved: false,
            bounds: interval::game_box(game),
            integer: game.variables().iter().map(|variable| variable.integer).collect(),
            products: Vec::new(),
            product_columns: FxHashMap::default(),
            ceilings: vec![None; game.players().len()],
            leeways: vec![None; game.players().len()],
            tolerances: leeway::tolerances(game),
            rows: Vec::new(),
            objective: Form::default(),
            is_scored: false,
        };
        let mut is_curved = curvature::curved_players(problem);
        if model.is_paper || goal != Goal::Equilibrium {
            is_curved.fill(false);
        }
        model.is_curved = !is_curved.contains(&false);
        let is_capped = |&id: &PlayerId| goal == Goal::Equilibrium && !is_curved[id.index()] && model.needs_ceiling(id);
        let capped: Vec<PlayerId> = game.player_ids().filter(is_capped).collect();
        let score = problem.score_polynomial(goal).filter(|_| !model.is_paper);
        for row in game.rows() {
            model.add_products(&row.form, true);
        }
        let in_rows = model.products.len();
        for &player in &capped {
            model.add_products(model.cost(game, player), model.is_paper);
        }
        if !(model.is_paper || model.is_approximate || score.is_some()) {
            model.defer_products(in_rows);
        }
        if let Some(score) = &score {
            model.add_products(score, false);
            if model.is_curved {
                model.products.iter_mut().for_each(|product| product.tempted = [false; 2]);
            }
        }
        model.rows = game.rows().iter().map(|row| Arc::new(model.relax_row(row))).collect();
        if goal == Goal::Equilibrium {
            model.add_ceilings(&capped, settings.paper_cuts == PaperCuts::Aggregated);
        }
        if goal == Goal::Equilibrium && !model.is_paper {
            model.add_contentment(settings.question == Question::ClosestAbsolute);
        }
        if let Some(score) = &score {
            (model.objective, model.is_scored) = (model.lift(score), true);
        }
        model
    }

    /// The cost that the player's ceiling bounds. Rival-only terms cancel in a regret, but the paper keeps them.
    pub(super) fn cost<'a>(&self, game: &'a Game, player: PlayerId) -> &'a Quadratic {
        if self.is_paper { &game.player(player).cost } else { &game.player(player).own_cost }
    }

    /// The product of a continuous variable and a wide one is relaxed so loosely that it mostly just slows the LP.
    fn is_loose(&self, (a, b): (VarId, VarId)) -> bool {
        let is_wide = |column: usize| !self.integer[column] || self.bounds[column].1 - self.bounds[column].0 > 1.0;
        is_wide(a.index()) && is_wide(b.index()) && !(self.integer[a.index()] && self.integer[b.index()])
    }

    /// Where a cost is strictly convex in a continuous variable, equilibria lie inside the box, far from where envelopes
    /// are exact. Optimality conditions find them sooner, so the loose products from this one on wait.
    fn defer_products(&mut self, first: usize) {
        let mut is_interior = vec![false; self.variable_count()];
        for &(a, b, value) in self.game.players().iter().flat_map(|player| &player.own_cost.products) {
            is_interior[a.index()] |= a == b && value > 0.0 && !self.integer[a.index()];
        }
        for index in first..self.products.len() {
            let (a, b) = self.products[index].factors;
            self.products[index].is_deferred =
                self.is_loose((a, b)) && (is_interior[a.index()] || is_interior[b.index()]);
        }
    }

    /// A player with loose products gets no ceiling if moves alone decide whether it is content: with a linear cost
    /// over integers, or over continuous variables.
    fn needs_ceiling(&self, id: PlayerId) -> bool {
        let (game, player) = (&self.game, self.game.player(id));
        let is_integer = |variable: VarId| self.integer[variable.index()];
        let products = || player.own_cost.products.iter();
        let is_loose = products().any(|&(a, b, _)| self.is_loose((a, b)));
        let is_linear = products().all(|&(a, b, _)| game.owner(a) != game.owner(b))
            && player.rows.iter().all(|&row| game.row(row).form.products.is_empty());
        let integers = player.variables.iter().filter(|&&variable| is_integer(variable)).count();
        let moves_decide = is_linear && (integers == 0 || integers == player.variables.len());
        self.is_paper || self.is_approximate || !(is_loose && moves_decide)
    }

    fn add_column(&mut self, bounds: Interval, integer: bool) -> u32 {
        self.bounds.push(bounds);
        self.integer.push(integer);
        self.bounds.len() as u32 - 1
    }

    /// The polynomial is pushed down, or with `both_ways` in either direction.
    fn add_products(&mut self, polynomial: &Quadratic, both_ways: bool) {
        for &(a, b, value) in &polynomial.products {
            if !self.product_columns.contains_key(&(a, b)) {
                let integer = self.integer[a.index()] && self.integer[b.index()];
                let column = self.add_column(self.product_bounds(a, b, &self.bounds), integer);
                self.product_columns.insert((a, b), column);
                self.products.push(Product { factors: (a, b), tempted: [false; 2], is_deferred: false });
            }
            let product = &mut self.products[self.product_columns[&(a, b)] as usize - self.game.variables().len()];
            product.tempted[0] |= both_ways || value > 0.0;
            product.tempted[1] |= both_ways || value < 0.0;
        }
    }

    /// The product's range in the box, rounded outwards where it may be inexact.
    pub(super) fn product_bounds(&self, a: VarId, b: VarId, bounds: &[Interval]) -> Interval {
        let (lower, upper) = interval::product(a, b, bounds);
        let is_exact =
            self.integer[a.index()] && self.integer[b.index()] && interval::reach((lower, upper)) < 1.0 / f64::EPSILON;
        let error = if is_exact { 0.0 } else { f64::EPSILON };
        (lower - lower.abs() * error, upper + upper.abs() * error)
    }

    /// A row over integers that floats cannot sum exactly holds within its tolerance, as in the verifier.
    fn relax_row(&self, row: &Row) -> Constraint {
        let mut form = self.lift(&row.form);
        let error = form.merge(&self.bounds);
        let is_integer = row.form.variables().all(|variable| self.integer[variable.index()]);
        let room = if is_integer && !row.whole { row.tolerance + error } else { 0.0 };
        Constraint::new(Origin::Model, form.terms, (row.lower - room, row.upper + room))
    }

    /// Adds the ceilings and an objective: the paper's `Σ cost − Σ ceiling`, or else the potential as a guide.
    fn add_ceilings(&mut self, players: &[PlayerId], aggregated: bool) {
        let game = self.game.clone();
        let ranges: Vec<Interval> =
            players.iter().map(|&id| interval::range(self.cost(&game, id), &self.bounds)).collect();
        let total = ranges.iter().fold((0.0, 0.0), |sum, range| (sum.0 + range.0, sum.1 + range.1));
        let shared = aggregated.then(|| self.add_column(total, false));
        for (&player, range) in players.iter().zip(ranges) {
            let ceiling = shared.unwrap_or_else(|| self.add_column(range, false));
            self.ceilings[player.index()] = Some(ceiling);
            if self.is_paper {
                self.objective.add_scaled(&self.lift(self.cost(&game, player)), 1.0);
                self.objective.add(ceiling, -f64::from(shared.is_none() || player == players[0]));
            }
        }
        if !self.is_paper {
            let mut potential = guide::potential(&game);
            potential.products.retain(|&(a, b, _)| self.product_columns.contains_key(&(a, b)));
            self.objective = self.lift(&potential);
        }
    }

    /// Adds `cost ≤ ceiling + leeway` for each player. With `is_score`, all share one leeway, which is minimized.
    fn add_contentment(&mut self, is_score: bool) {
        let game = self.game.clone();
        let widths = game.players().iter().map(|player| interval::range(&player.own_cost, &self.bounds));
        let widest = widths.map(|(least, most)| most - least).fold(0.0, f64::max);
        let shared = is_score.then(|| self.add_column((0.0, widest), false));
        for player in game.player_ids() {
            if self.is_approximate {
                self.leeways[player.index()] = Some(shared.unwrap_or_else(|| self.add_column((0.0, widest), false)));
            }
            if let Some(ceiling) = self.ceilings[player.index()] {
                let mut gain = self.lift(&game.player(player).own_cost);
                gain.add(ceiling, -1.0);
                self.rows.push(Arc::new(self.no_gain(player, gain, Origin::Model)));
            }
        }
        if let Some(column) = shared {
            (self.objective, self.is_scored) = (Form::default(), true);
            self.objective.add(column, 1.0);
        }
    }

    /// The row "this gain is no more than the player tolerates".
    pub(super) fn no_gain(&self, player: PlayerId, mut gain: Form, origin: Origin) -> Constraint {
        if let Some(leeway) = self.leeways[player.index()] {
            gain.add(leeway, -1.0);
        }
        gain.at_most(self.tolerances[player.index()], origin, &self.bounds)
    }

    /// Whether the strategy meets the player's private rows over continuous variables to within rounding. An oracle
    /// admits the violation of the point that it is asked about, and a cut from such a strategy could remove an
    /// equilibrium.
    pub(super) fn is_playable(&self, player: PlayerId, strategy: &[f64]) -> bool {
        let private = self
            .game
            .player(player)
            .rows
            .iter()
            .filter(|&&row| !self.game.row(row).whole && !self.game.couples(row, player));
        let mut continuous = private
            .map(|&row| self.game.row(row))
            .filter(|row| row.form.variables().any(|variable| !self.integer[variable.index()]));
        continuous.all(|row| {
            let (activity, size) = self.lift_at(&row.form, player, strategy).least(&self.bounds);
            let continuous = row.form.linear.iter().filter(|term| !self.integer[term.0.index()]);
            let unit = continuous.map(|&(variable, value)| value.abs() * self.game.variable(variable).reach().min(1.0));
            (row.lower - activity).max(activity - row.upper) <= PLAYABLE_NOISE * unit.fold(size, f64::max)
        })
    }

    pub(super) fn has_all_ceilings(&self) -> bool {
        self.ceilings.iter().all(Option::is_some)
    }

    pub(super) fn defers_products(&self) -> bool {
        self.products.iter().any(|product| product.is_deferred)
    }

    pub(super) fn variable_count(&self) -> usize {
        self.game.variables().len()
    }

    pub(super) fn product_column(&self, a: VarId, b: VarId) -> Option<u32> {
        self.product_columns.get(&(a, b)).copied()
    }

    /// The polynomial as a form. Its products must have columns.
    pub(super) fn lift(&self, polynomial: &Quadratic) -> Form {
        self.lift_with(polynomial, |_| None)
    }

    /// As `lift`, with some variables replaced by values.
    pub(super) fn lift_with(&self, polynomial: &Quadratic, value_of: impl Fn(VarId) -> Option<f64>) -> Form {
        let mut form = Form::default();
        form.add_constant(polynomial.constant);
        for &(variable, value) in &polynomial.linear {
            match value_of(variable) {
                Some(fixed) => form.add_constant(value * fixed),
                None => form.add(variable.index() as u32, value),
            }
        }
        for &(a, b, value) in &polynomial.products {
            match (value_of(a), value_of(b)) {
                (Some(first), Some(second)) => form.add_constant(value * first * second),
                (Some(first), None) => form.add(b.index() as u32, value * first),
                (None, Some(second)) => form.add(a.index() as u32, value * second),
                (None, None) => form.add(self.product_columns[&(a, b)], value),
            }
        }
        form
    }

    /// The polynomial when the player plays the strategy, as a form in its rivals' columns.
    pub(super) fn lift_at(&self, polynomial: &Quadratic, player: PlayerId, strategy: &[f64]) -> Form {
        let own = &self.game.player(player).variables;
        self.lift_with(polynomial, |variable| own.binary_search(&variable).ok().map(|place| strategy[place]))
    }
}
