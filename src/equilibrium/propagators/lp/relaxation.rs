//! Solves the node's LP, prunes by its bound and reduced costs, and keeps its point for the branching rules.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::cuts::response;
use super::envelope::Envelopes;
use super::formulation::{Formulation, Product};
use crate::engine::branching::strong::TrialLp;
use crate::engine::relaxation::cuts::hull::Hull;
use crate::engine::relaxation::cuts::rlt::Rlt;
use crate::engine::relaxation::cuts::rounding::Rounding;
use crate::engine::relaxation::slow_solves::SlowSolves;
use crate::engine::relaxation::{NodeLp, Point, Scope};
use crate::engine::{Failure, PerLevel, Propagator, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch, GlobalCut, Identity};
use crate::equilibrium::propagators::clusters::Cluster;
use crate::game::{PlayerId, Trouble, VarId};
use crate::lp::Solver;

pub(crate) struct Relaxation {
    pub(crate) formulation: Rc<Formulation>,
    pub(super) lp: NodeLp,
    /// Whether its points may be inexact while an integer variable is open.
    pub(crate) is_first_order: bool,
    slow_solves: SlowSolves,
    hulls: Vec<Hull>,
    rlt: Option<Rlt>,
    rounding: Option<Rounding>,
    solver: Solver,
    enveloped: PerLevel<Vec<PlayerId>>,
    /// The last optimal point, if a level that still stands has it and no cut has come since; or why there is none.
    pub(crate) point: Result<Option<Rc<Point>>, Trouble>,
    stamp: Option<u64>,
    /// The integer assignments whose equilibria have all been listed, in a game with continuous variables.
    pub(crate) listed: FxHashSet<Identity>,
    /// The ids of the global cuts made here that have not yet come back from the store.
    pub(super) own_cuts: FxHashSet<u64>,
    /// How many of the store's cuts it has taken in.
    cuts_seen: usize,
}

impl Relaxation {
    pub(crate) fn new(formulation: Formulation, solver: &Solver) -> Result<Relaxation, Trouble> {
        Ok(Relaxation {
            lp: NodeLp::new(formulation.layout(), solver)?,
            is_first_order: false,
            slow_solves: SlowSolves::default(),
            rounding: None,
            formulation: Rc::new(formulation),
            hulls: Vec::new(),
            rlt: None,
            solver: solver.clone(),
            enveloped: PerLevel::new(Vec::new()),
            point: Ok(None),
            stamp: None,
            listed: FxHashSet::default(),
            own_cuts: FxHashSet::default(),
            cuts_seen: 0,
        })
    }

    /// An optimal point, or `None` if nothing in the node has an objective up to the cutoff.
    pub(crate) fn solve(
        &mut self,
        trail: &mut Trail,
        cutoff: f64,
        context: &mut Context<'_>,
    ) -> Result<Option<Point>, Trouble> {
        let node = Envelopes { formulation: &self.formulation, enveloped: self.enveloped.get() };
        self.lp.allow_inexact(
            self.is_first_order && Identity::of_box(&self.formulation.space.game, trail.bounds()).is_none(),
        );
        let point = self.lp.solve(&node, trail, cutoff, &mut context.explored.counters);
        let work = self.lp.take_work();
        trail.work += work + self.formulation.bounds.len() as u64 / 4;
        let is_paused = matches!(point, Err(Trouble::Paused));
        context.explored.effort.slow_lp_work += self.slow_solves.note(work, self.lp.lines(), is_paused);
        point
    }

    /// An optimal point for other costs, or `None` if the node is empty.
    pub(super) fn least(
        &mut self,
        trail: &Trail,
        costs: &[f64],
        context: &mut Context<'_>,
    ) -> Result<Option<Point>, Trouble> {
        self.stamp = None;
        let node = Envelopes { formulation: &self.formulation, enveloped: self.enveloped.get() };
        self.lp.least(&node, trail, costs, &mut context.explored.counters)
    }

    /// Replaces an objective that is only a guide.
    pub(crate) fn steer(&mut self, slopes: &[f64]) {
        self.lp.steer(slopes);
    }

    /// Makes the squares of totals exact at the point, and returns whether that cuts it off.
    pub(crate) fn sharpen(&mut self, point: &[f64], trail: &mut Trail) -> bool {
        let (root, mut is_cut) = (&self.formulation.bounds[..], false);
        for row in self.formulation.squares.iter().filter_map(|square| square.cut((root, root), point, 0.0)) {
            is_cut |= self.lp.add_unpooled_cut(row, Scope::new());
        }
        if is_cut {
            self.refresh(trail);
        }
        is_cut
    }

    pub(crate) fn add_hulls(&mut self, clusters: &[Cluster]) {
        let product_column = |a, b| self.formulation.product_column(VarId::new(a), VarId::new(b));
        for Cluster { variables, values } in clusters {
            let columns: Vec<usize> = variables.iter().map(|id| id.index()).collect();
            self.hulls.extend(Hull::new(&columns, values, product_column));
        }
    }

    /// Returns whether the point is cut off the hull of any cluster.
    pub(crate) fn cut_to_hulls(&mut self, point: &[f64], trail: &mut Trail) -> Result<bool, Trouble> {
        let (mut is_cut, mut work) = (false, 0);
        for hull in &mut self.hulls {
            if let Some(cut) = hull.cut((&self.lp.bounds, point), &self.solver, &mut work)? {
                is_cut |= self.lp.add_scoped_cut(cut, hull.scope(&self.lp.bounds));
            }
        }
        trail.work += work;
        if is_cut {
            self.refresh(trail);
        }
        Ok(is_cut)
    }

    pub(crate) fn allow_rlt(&mut self) {
        let (space, products) = (&self.formulation.space, self.formulation.products.iter());
        let products: Vec<_> = products.filter(|product| product.has_envelope()).map(Product::columns).collect();
        let is_binary: Vec<bool> =
            (0..space.quantities).map(|it| space.integer[it] && space.bounds[it] == (0.0, 1.0)).collect();
        self.rlt = Rlt::new(&self.formulation.rows, &products, &is_binary);
    }

    /// Returns whether a row times a bound cuts the point off.
    pub(crate) fn cut_by_rlt(&mut self, point: &[f64], trail: &mut Trail) -> bool {
        let (Some(rlt), mut is_cut) = (&mut self.rlt, false) else { return false };
        for (cut, factor) in rlt.separate((&self.formulation.bounds, &self.lp.bounds), point, &mut trail.work) {
            self.formulation.require_estimators_for(&cut);
            is_cut |= self.lp.add_unpooled_cut(cut, vec![(factor, self.lp.bounds[factor])]);
        }
        if is_cut {
            self.refresh(trail);
        }
        is_cut
    }

    pub(crate) fn allow_rounding(&mut self) {
        let Formulation { rows, bounds, space, .. } = &*self.formulation;
        self.rounding = Some(Rounding::new(rows, bounds, &space.integer[..space.quantities]));
    }

    /// Returns whether the rounding of some rows cuts the point off.
    pub(crate) fn cut_by_rounding(&mut self, point: &[f64], trail: &mut Trail) -> bool {
        let (Some(rounding), mut is_cut) = (&self.rounding, false) else { return false };
        for cut in rounding.separate(point, &mut trail.work) {
            is_cut |= self.lp.add_scoped_cut(cut, Scope::new());
        }
        if is_cut {
            self.refresh(trail);
        }
        is_cut
    }

    /// Has the LP solved again.
    pub(crate) fn refresh(&mut self, trail: &mut Trail) {
        self.stamp = None;
        trail.touch();
    }

    /// Whether none of the player's products still waits for its envelope.
    pub(crate) fn has_envelopes_of(&self, player: PlayerId) -> bool {
        !self.formulation.has_deferred[player.index()] || self.enveloped.get().contains(&player)
    }

    /// Gives the player's deferred products their envelopes in the subtree.
    pub(crate) fn add_envelopes_of(&mut self, player: PlayerId, trail: &mut Trail) {
        self.enveloped.get_mut(trail).push(player);
        self.refresh(trail);
    }

    /// Takes in what other workers have learned.
    pub(crate) fn receive_cuts(&mut self, context: &mut Context<'_>) {
        for cut in context.link.cuts_after(self.cuts_seen) {
            self.cuts_seen += 1;
            if let GlobalCut::Listed(identity) = &*cut {
                self.listed.insert(identity.clone());
            } else if !self.own_cuts.remove(&cut.id())
                && let Some(row) = response::row_of(&self.formulation, &cut)
            {
                self.lp.add_global_cut(row);
            }
        }
    }

    /// Whether the node's integers are fixed at values that are on the list.
    pub(crate) fn is_listed(&self, trail: &Trail) -> bool {
        let identity = || Identity::of_box(&self.formulation.space.game, trail.bounds());
        !self.listed.is_empty() && identity().is_some_and(|identity| self.listed.contains(&identity))
    }

    /// Tells all workers that a listing wants nothing more with these integer values.
    pub(crate) fn close_listing(&mut self, identity: Identity, context: &mut Context<'_>) {
        context.share(GlobalCut::Listed(identity.clone()));
        self.listed.insert(identity);
    }

    /// Whether what has been deduced since the last solve leaves its point in the node.
    fn has_point(&self, trail: &Trail) -> bool {
        let Ok(Some(point)) =
            self.point.as_ref().map(|it| it.as_ref().filter(|_| self.stamp == trail.stamp(trail.level())))
        else {
            return false;
        };
        let mut columns = point.values.iter().zip(trail.bounds());
        columns.all(|(value, (lower, upper))| lower <= value && value <= upper)
            && !trail.rows().iter().any(|(row, _)| row.cuts_off(&point.values))
    }
}

impl Propagator<GameSearch> for Relaxation {
    fn tier(&self) -> Tier {
        Tier::Relaxation
    }

    fn propagate(&mut self, trail: &mut Trail, context: &mut Context<'_>) -> Result<(), Failure> {
        let (space, is_scored) = (self.formulation.space.clone(), self.formulation.is_scored);
        if self.has_point(trail) || space.is_one_profile(trail.bounds()) {
            return Ok(());
        }
        let cutoff = if is_scored { trail.cutoff() } else { f64::INFINITY };
        self.stamp = trail.stamp(trail.level());
        self.point = self.solve(trail, cutoff, context).map(|point| point.map(Rc::new));
        let bound = match &self.point {
            Ok(Some(point)) => point.bound,
            Ok(None) => return Ok(trail.refute(0, || self.lp.reason())?),
            Err(Trouble::Numerical(_)) => return Ok(()),
            Err(trouble) => return Err(trouble.clone().into()),
        };
        if is_scored && !self.lp.is_on_trial() {
            trail.raise_lower_bound(bound);
            let integers = (0..space.variables)
                .chain(space.first_total()..space.bounds.len())
                .filter(|&column| space.integer[column]);
            for literal in integers.filter_map(|column| self.lp.reduced_cost_bound(column, cutoff - bound)) {
                trail.narrow(literal, 0, || self.lp.reason())?;
            }
        }
        Ok(())
    }

    fn undo(&mut self, _: &Trail, level: usize) {
        self.enveloped.undo(level);
        self.stamp = None;
    }
}

impl TrialLp for RefCell<Relaxation> {
    fn begin_trials(&self) {
        self.borrow_mut().lp.begin_trials();
    }

    fn end_trials(&self) {
        let mut relaxation = self.borrow_mut();
        relaxation.lp.end_trials();
        relaxation.stamp = None;
    }

    fn bound(&self) -> Option<f64> {
        self.borrow().point.as_ref().ok()?.as_ref().map(|point| point.bound)
    }
}
