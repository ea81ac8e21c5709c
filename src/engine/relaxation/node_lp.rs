//! The LP of a node. Rows are loaded when a point breaks them and unloaded when they have long been idle. Every
//! bound and every "infeasible" is recomputed from the multipliers.

use std::ops::Deref;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::warm_start::{LpRow, Scope, Validity};
use crate::engine::{Constraint, Form, Literal, Origin, Reason, Trail, WarmStart};
use crate::game::interval::{self, Interval};
use crate::game::tolerance::search::VIOLATION;
use crate::game::{Counters, Trouble, tolerance};
use crate::lp::{Basis, Lp, Ray, SafeBound, Solver, Status};

/// A row leaves the LP after it has been slack at this many points in a row.
const IDLE_SOLVES: u32 = 6;
/// A long solve first stops after this many pivots, to see whether its strategy's turn is over.
const PIVOTS_BETWEEN_PAUSES: u64 = 500;
/// A trial of strong branching loads rows this often, and takes at most this many pivots in each solve.
const TRIAL_LOADINGS: u32 = 1;
const TRIAL_PIVOTS: u64 = 60;

/// An inexact point always breaks some row. It is not solved for again unless the new rows are this share of the others.
const FEW_ROWS: f64 = 0.1;

/// Past this many global cuts, the half that has gone unused longest is forgotten. The oracles can make them again.
const MOST_CUTS: usize = 600;

/// So many cuts that hold within some bounds are kept for each column.
const SCOPED_PER_COLUMN: usize = 4;

/// So many terms of rows count as one unit of work.
const TERMS_PER_WORK: u64 = 40;

struct Loaded {
    shared: Arc<LpRow>,
    /// The points in a row at which it has been slack.
    idle: u32,
}

impl Deref for Loaded {
    type Target = LpRow;

    fn deref(&self) -> &LpRow {
        &self.shared
    }
}

/// An optimal point of the relaxation, within the node's bounds.
pub(crate) struct Point {
    pub(crate) values: Vec<f64>,
    /// A safe lower bound on the objective in the node.
    pub(crate) bound: f64,
    /// If not, it is only near an optimum and may break rows a little, so a cut or a branching row need not move it.
    pub(crate) is_exact: bool,
}

/// What is the same in every node.
pub(crate) struct Layout<'a> {
    /// The trail's columns come first.
    pub(crate) bounds: &'a [Interval],
    pub(crate) rows: &'a [Arc<Constraint>],
    pub(crate) objective: &'a Form,
    /// The most global cuts that are loaded for one point.
    pub(crate) cuts_at_once: usize,
}

/// What depends on the node's box, such as the envelopes of products.
pub(crate) trait LazyRows {
    /// Sets the bounds of all the LP's columns, given those of the trail's.
    fn fit(&self, node: &[Interval], bounds: &mut Vec<Interval>);

    /// Calls `found` with rows that the point breaks, which must hold within these bounds of the LP's columns.
    fn separate(&self, bounds: &[Interval], point: &[f64], found: &mut dyn FnMut(Constraint, Scope));
}

/// A node as the LP sees it.
#[derive(Clone, Copy)]
struct Subproblem<'a> {
    lazy: &'a dyn LazyRows,
    trail: &'a Trail,
}

pub(crate) struct NodeLp {
    lp: Box<dyn Lp>,
    /// The rows that hold everywhere.
    rows: Vec<Arc<Constraint>>,
    cuts_at_once: usize,
    costs: Vec<f64>,
    /// The objective's constant.
    offset: f64,
    /// Those of the last solve.
    pub(crate) bounds: Vec<Interval>,
    node_bounds: Vec<Interval>,
    status: Status,
    loaded: Vec<Loaded>,
    loaded_ids: FxHashSet<u64>,
    /// The global cuts, each with the solve at which it was last loaded.
    cuts: Vec<(Arc<Constraint>, u64)>,
    cut_ids: FxHashSet<u64>,
    /// The same for the cuts that hold within some bounds.
    scoped: Vec<(Arc<Constraint>, Scope, u64)>,
    solves: u64,
    /// The terms that this type itself has looked at, and the work that has been taken.
    terms_seen: u64,
    work_taken: u64,
    safe_bound: SafeBound,
    is_strong_branching: bool,
    /// The basis that strong branching goes back to, if that is quicker than pivoting back.
    saved_basis: Option<Basis>,
    /// The warm start that was made last, unless another node has been solved since.
    at: Option<Arc<WarmStart>>,
}

impl NodeLp {
    pub(crate) fn new(layout: Layout<'_>, solver: &Solver) -> Result<NodeLp, Trouble> {
        let (mut costs, offset) = (vec![0.0; layout.bounds.len()], layout.objective.constant);
        layout.objective.terms.iter().for_each(|&(column, value)| costs[column as usize] += value);
        let mut lp = solver.lp(layout.bounds)?;
        lp.set_costs(&costs);
        let mut lp = NodeLp {
            lp,
            rows: layout.rows.to_vec(),
            cuts_at_once: layout.cuts_at_once,
            costs,
            offset,
            bounds: layout.bounds.to_vec(),
            loaded: Vec::new(),
            loaded_ids: FxHashSet::default(),
            cuts: Vec::new(),
            cut_ids: FxHashSet::default(),
            scoped: Vec::new(),
            node_bounds: Vec::new(),
            status: Status::Optimal,
            solves: 0,
            terms_seen: 0,
            work_taken: 0,
            safe_bound: SafeBound::default(),
            is_strong_branching: false,
            saved_basis: None,
            at: None,
        };
        for row in layout.rows.iter().filter(|row| row.lower == row.upper && !row.terms.is_empty()) {
            lp.load(row.clone(), Validity::Everywhere);
        }
        Ok(lp)
    }

    fn check_work(&self, trail: &Trail) -> Result<(), Trouble> {
        if trail.work + self.new_work() > trail.work_limit { Err(Trouble::Paused) } else { Ok(()) }
    }

    fn new_work(&self) -> u64 {
        self.lp.work() + self.terms_seen / TERMS_PER_WORK - self.work_taken
    }

    /// The work since the last call.
    pub(crate) fn take_work(&mut self) -> u64 {
        let work = self.new_work();
        self.work_taken += work;
        work
    }

    /// Its columns and its loaded rows.
    pub(crate) fn lines(&self) -> usize {
        self.loaded.len() + self.costs.len()
    }

    /// Loads a cut that is cheaper to find again than to keep, and returns whether it is new.
    pub(crate) fn add_unpooled_cut(&mut self, cut: Constraint, scope: Scope) -> bool {
        let is_new = !self.is_loaded(&cut);
        self.load(Arc::new(cut), Validity::Within(scope));
        is_new
    }

    /// Returns whether the cut is new.
    pub(crate) fn add_global_cut(&mut self, cut: Constraint) -> bool {
        if self.cuts.len() >= MOST_CUTS {
            self.cuts.sort_by_key(|(_, used)| std::cmp::Reverse(*used));
            self.cuts.truncate(MOST_CUTS / 2);
            self.cut_ids = self.cuts.iter().map(|(cut, _)| cut.id).collect();
        }
        let is_new = self.cut_ids.insert(cut.id);
        if is_new {
            self.cuts.push((Arc::new(cut), self.solves));
        }
        is_new
    }

    /// As `add_global_cut`, for one that cuts the last point off.
    pub(crate) fn add_violated_cut(&mut self, cut: Constraint) -> bool {
        let is_new = self.add_global_cut(cut);
        // An inexact solve is not repeated for a few rows, so the cut would miss the next one.
        if is_new && self.status == Status::Inexact {
            self.load(self.cuts[self.cuts.len() - 1].0.clone(), Validity::Everywhere);
        }
        is_new
    }

    /// Loads a cut, and returns whether it is new.
    pub(crate) fn add_scoped_cut(&mut self, cut: Constraint, scope: Scope) -> bool {
        let most = MOST_CUTS.max(SCOPED_PER_COLUMN * self.costs.len());
        if self.scoped.len() >= most {
            self.scoped.sort_by_key(|(.., used)| std::cmp::Reverse(*used));
            self.scoped.truncate(most / 2);
        }
        let (is_new, cut) = (!self.is_loaded(&cut), Arc::new(cut));
        if is_new {
            self.scoped.push((cut.clone(), scope.clone(), self.solves));
            self.load(cut, Validity::Within(scope));
        }
        is_new
    }

    /// Until `end_trials`, a solve gives a bound after little work, and its point need not be optimal or feasible.
    pub(crate) fn begin_trials(&mut self) {
        (self.is_strong_branching, self.saved_basis) = (true, self.lp.restores_quickly().then(|| self.lp.basis()));
    }

    pub(crate) fn end_trials(&mut self) {
        self.restore_basis();
        (self.is_strong_branching, self.saved_basis) = (false, None);
    }

    pub(crate) fn is_on_trial(&self) -> bool {
        self.is_strong_branching
    }

    fn restore_basis(&mut self) {
        if let Some(basis) = &self.saved_basis {
            self.lp.set_basis(basis);
        }
    }

    /// Says whether the next points may be inexact.
    pub(crate) fn allow_inexact(&mut self, is_allowed: bool) {
        self.lp.allow_inexact(is_allowed);
    }

    /// Replaces an objective that is only a guide.
    pub(crate) fn steer(&mut self, slopes: &[f64]) {
        self.costs.fill(0.0);
        self.costs[..slopes.len()].copy_from_slice(slopes);
        self.lp.set_costs(&self.costs);
    }

    fn is_loaded(&self, row: &Constraint) -> bool {
        self.loaded_ids.contains(&row.id)
    }

    /// An optimal point, or `None` if it is proved that nothing in the node has an objective up to the cutoff. It starts from
    /// the nearest LP on the node's path, and leaves its own on the trail.
    pub(crate) fn solve(
        &mut self,
        lazy: &dyn LazyRows,
        trail: &mut Trail,
        cutoff: f64,
        counters: &mut Counters,
    ) -> Result<Option<Point>, Trouble> {
        if self.is_strong_branching {
            return self.solve_from_here(lazy, trail, cutoff, counters);
        }
        let (at, nearest) = (self.at.take(), trail.warm_start_at(trail.level()));
        if let Some(start) = nearest.filter(|&start| !at.is_some_and(|at| Arc::ptr_eq(&at, start))) {
            self.restore(start);
        }
        let result = self.solve_from_here(lazy, trail, cutoff, counters);
        if matches!(result, Ok(Some(_)) | Err(Trouble::Paused)) {
            self.at = self.lp.restores_quickly().then(|| {
                self.terms_seen += 8 * self.lines() as u64;
                let rows = self.loaded.iter().map(|loaded| loaded.shared.clone()).collect();
                Arc::new(WarmStart { rows, basis: self.lp.basis() })
            });
            trail.set_warm_start(self.at.clone());
        }
        result
    }

    /// Loads the start's rows and takes over its basis. The other rows are then basic, so they go with no pivot.
    fn restore(&mut self, start: &WarmStart) {
        start.rows.iter().for_each(|row| self.load_shared(row));
        let places: FxHashMap<u64, usize> = start.rows.iter().map(|it| it.row.id).zip(0..).collect();
        let place = |loaded: &Loaded| places.get(&loaded.row.id).copied();
        self.lp.set_basis(&start.basis.with_rows(self.loaded.iter().map(place)));
        for loaded in &mut self.loaded {
            loaded.idle = match place(loaded) {
                Some(place) if start.basis.binds(place) => 0,
                Some(_) => loaded.idle.min(IDLE_SOLVES),
                None => IDLE_SOLVES + 1,
            };
        }
        self.terms_seen += 16 * self.loaded.len() as u64;
    }

    fn solve_from_here(
        &mut self,
        lazy: &dyn LazyRows,
        trail: &Trail,
        cutoff: f64,
        counters: &mut Counters,
    ) -> Result<Option<Point>, Trouble> {
        let (node, started) = (Subproblem { lazy, trail }, Instant::now());
        self.move_to(node);
        let result = self.solve_and_load(node, cutoff, counters);
        counters.lp_seconds += started.elapsed().as_secs_f64();
        result
    }

    /// An optimal point for other costs, or `None` if the node is proved empty.
    pub(crate) fn least(
        &mut self,
        lazy: &dyn LazyRows,
        trail: &Trail,
        costs: &[f64],
        counters: &mut Counters,
    ) -> Result<Option<Point>, Trouble> {
        let usual = (std::mem::replace(&mut self.costs, costs.to_vec()), std::mem::take(&mut self.offset));
        self.lp.set_costs(costs);
        self.lp.allow_inexact(false);
        let point = self.solve_from_here(lazy, trail, f64::INFINITY, counters);
        (self.costs, self.offset) = usual;
        self.lp.set_costs(&self.costs);
        point
    }

    fn solve_and_load(
        &mut self,
        node: Subproblem<'_>,
        cutoff: f64,
        counters: &mut Counters,
    ) -> Result<Option<Point>, Trouble> {
        let sizes = self.costs.iter().zip(&self.bounds).map(|(cost, &range)| cost.abs() * interval::reach(range));
        let offset = self.offset - tolerance::rounding(self.offset.abs() + sizes.sum::<f64>());
        let (mut loadings, mut pivots) =
            (0, if self.is_strong_branching { TRIAL_PIVOTS } else { PIVOTS_BETWEEN_PAUSES });
        loop {
            counters.lp_solves += 1;
            self.terms_seen += 4 * self.lines() as u64;
            self.status = self.lp.solve_within(cutoff - offset, pivots)?;
            if matches!(self.status, Status::Infeasible | Status::CutOff) {
                return Ok(None);
            }
            if self.status == Status::Unfinished && !self.is_strong_branching {
                self.check_work(node.trail)?;
                pivots = pivots.saturating_mul(2);
                continue;
            }
            let inside = self.lp.values().iter().zip(&self.bounds);
            let values: Vec<f64> = inside.map(|(value, bounds)| value.clamp(bounds.0, bounds.1)).collect();
            loadings += 1;
            let is_last = self.is_strong_branching && loadings > TRIAL_LOADINGS;
            let (rows, is_exact) = (self.loaded.len(), self.status != Status::Inexact);
            if is_last
                || self.status == Status::Unfinished
                || !self.load_violated(node, &values)
                || (!is_exact && ((self.loaded.len() - rows) as f64) < FEW_ROWS * rows as f64)
            {
                if !self.is_strong_branching {
                    self.note_idle_rows(&values);
                }
                let rows = self.loaded.iter().map(|loaded| loaded.row.view());
                let bound = offset + self.safe_bound.compute(&self.costs, &self.bounds, rows, self.lp.multipliers());
                return Ok((bound <= cutoff).then_some(Point { values, bound, is_exact }));
            }
            self.check_work(node.trail)?;
        }
    }

    /// The facts behind the last solve's bound or infeasibility, with its multipliers.
    pub(crate) fn reason(&self) -> Reason {
        let used = self.loaded.iter().zip(self.lp.multipliers()).filter(|(_, multiplier)| **multiplier != 0.0);
        let facts = used.filter_map(|(loaded, &multiplier)| {
            let row = &loaded.row;
            let origin = match &row.origin {
                _ if (if multiplier > 0.0 { row.lower } else { row.upper }).is_infinite() => return None,
                &Origin::Row(id, _) => Origin::Row(id, multiplier < 0.0),
                origin => origin.clone(),
            };
            Some((multiplier.abs() * row.scale, origin))
        });
        Reason::Checked(facts.chain((self.status != Status::Infeasible).then_some((1.0, Origin::Score))).collect())
    }

    /// The bound on an integer column that cannot move far from the last point without passing the cutoff.
    pub(crate) fn reduced_cost_bound(&self, column: usize, room: f64) -> Option<Literal> {
        let (slope, (lower, upper)) = (self.safe_bound.reduced_costs()[column], self.bounds[column]);
        let steps = (room / slope.abs() + tolerance::INTEGRALITY).floor();
        let bound = if slope > 0.0 {
            Literal::at_most(column, lower + steps)
        } else {
            Literal::at_least(column, upper - steps)
        };
        (steps < upper - lower).then_some(bound)
    }

    /// The rays at the last point.
    pub(crate) fn corner_cone(&mut self) -> Result<Vec<Ray>, Trouble> {
        self.lp.corner_cone()
    }

    /// The rows that the rays count from.
    pub(crate) fn rows(&self) -> Vec<&Constraint> {
        self.loaded.iter().map(|loaded| &*loaded.row).collect()
    }

    /// Sets the node's bounds, and unloads the rows that do not hold in it or have long been idle.
    fn move_to(&mut self, node: Subproblem<'_>) {
        self.restore_basis();
        node.lazy.fit(node.trail.bounds(), &mut self.node_bounds);
        let stays = |loaded: &Loaded| match &loaded.validity {
            Validity::Everywhere if loaded.row.lower == loaded.row.upper => true,
            _ if loaded.idle > IDLE_SOLVES && !self.is_strong_branching => false,
            Validity::Everywhere => true,
            Validity::Local => node.trail.has(&loaded.row),
            Validity::Within(scope) => covers(scope, &self.node_bounds),
        };
        let keep: Vec<bool> = self.loaded.iter().map(stays).collect();
        if keep.contains(&false) {
            self.lp.retain_rows(&keep);
            let mut keep = keep.iter();
            self.loaded.retain(|loaded| keep.next() == Some(&true) || !self.loaded_ids.remove(&loaded.row.id));
        }
        for (column, (held, node_bounds)) in self.bounds.iter_mut().zip(&self.node_bounds).enumerate() {
            if held != node_bounds {
                *held = *node_bounds;
                self.lp.set_bounds(column, node_bounds.0, node_bounds.1);
            }
        }
        self.solves += 1;
    }

    fn note_idle_rows(&mut self, point: &[f64]) {
        for (loaded, &multiplier) in self.loaded.iter_mut().zip(self.lp.multipliers()) {
            loaded.idle =
                if multiplier == 0.0 && loaded.row.violation(point) < -VIOLATION { loaded.idle + 1 } else { 0 };
        }
    }

    /// Returns whether any row was loaded. The global cuts are many and dense, so they wait until no other row is broken. An
    /// inexact point always breaks one, so there they cannot wait.
    fn load_violated(&mut self, node: Subproblem<'_>, point: &[f64]) -> bool {
        let before = self.loaded.len();
        let scoped = self.scoped.iter().map(|it| &it.0);
        let rows = self.rows.iter().chain(node.trail.rows().iter().map(|it| &it.0)).chain(scoped);
        self.terms_seen += rows.map(|row| 4 + row.terms.len() as u64).sum::<u64>();
        for row in self.rows.iter().filter(|row| row.cuts_off(point)).cloned().collect::<Vec<_>>() {
            self.load(row, Validity::Everywhere);
        }
        for (row, _) in node.trail.rows().iter().filter(|(row, _)| row.cuts_off(point)) {
            self.load(row.clone(), Validity::Local);
        }
        let bounds = std::mem::take(&mut self.node_bounds);
        node.lazy.separate(&bounds, point, &mut |row, scope| self.load(Arc::new(row), Validity::Within(scope)));
        self.node_bounds = bounds;
        for place in 0..self.scoped.len() {
            let (cut, scope, used) = &mut self.scoped[place];
            if covers(scope, &self.node_bounds) && cut.cuts_off(point) {
                let (cut, scope) = (cut.clone(), scope.clone());
                *used = self.solves;
                self.load(cut, Validity::Within(scope));
            }
        }
        if self.loaded.len() == before || self.status == Status::Inexact {
            self.terms_seen += self.cuts.iter().map(|(cut, _)| cut.terms.len() as u64).sum::<u64>();
            let open = self.cuts.iter().enumerate().map(|(place, (cut, _))| (cut.violation(point), place));
            let mut violated: Vec<(f64, usize)> = open
                .filter(|&(violation, place)| violation > VIOLATION && !self.is_loaded(&self.cuts[place].0))
                .collect();
            violated.sort_by(|a, b| b.0.total_cmp(&a.0));
            for &(_, place) in violated.iter().take(self.cuts_at_once) {
                self.cuts[place].1 = self.solves;
                self.load(self.cuts[place].0.clone(), Validity::Everywhere);
            }
        }
        self.loaded.len() > before
    }

    fn load(&mut self, row: Arc<Constraint>, validity: Validity) {
        if !self.is_loaded(&row) {
            self.load_shared(&Arc::new(LpRow { row, validity }));
        }
    }

    fn load_shared(&mut self, shared: &Arc<LpRow>) {
        if self.loaded_ids.insert(shared.row.id) {
            self.terms_seen += 4 * TERMS_PER_WORK;
            self.lp.add_row(shared.row.view());
            self.loaded.push(Loaded { shared: shared.clone(), idle: 0 });
        }
    }
}

fn covers(scope: &Scope, bounds: &[Interval]) -> bool {
    scope.iter().all(|&(column, (lower, upper))| lower <= bounds[column].0 && bounds[column].1 <= upper)
}
