//! The LP relaxation of a node, with a column for each term of degree two. With no such term it is the plain LP.
//!
//! The rows that hold those columns are added when a point breaks them. Most hold in every call, so they stay, with
//! the basis, until they have long been idle. The bound is recomputed from the multipliers.

mod functions;
mod lifting;
mod outer;
mod tangents;

pub(super) use outer::{Outer, Request};

use super::Tools;
use super::duality::{Estimate, Relaxed, Tangent};
use crate::game::tolerance::search::VIOLATION;
use crate::game::{Trouble, tolerance};
use crate::lp::{Lp, RowView, Status};
use crate::response::program::{Constraint, Program, Range, clamp, is_open};
use lifting::{Lifting, Scope};
use tangents::Convex;

/// The LP's tolerances are absolute, so its largest cost is scaled to about this.
const LARGEST_COST: f64 = 1024.0;

/// The most rounds of tangents on continuous squares at a node, and of all rows.
const ROUNDS: [usize; 2] = [6, 40];

/// Tangents are added while together they may close this share of the way to the cutoff.
const WORTHWHILE_SHARE: f64 = 0.2;

/// A row that holds a column leaves the LP after this many solves without a multiplier.
const IDLE_SOLVES: u32 = 24;

/// Why a row is in the LP.
enum Source {
    /// It stands for this row of the program.
    Program(usize),
    /// It holds a column, in every box within the scope. It has had no multiplier for so many solves.
    Envelope { scope: Scope, idle: u32 },
}

pub(super) struct Lifted {
    lifting: Lifting,
    lp: Box<dyn Lp>,
    rows: Vec<(Constraint, Source)>,
    bounds: Vec<Range>,
    costs: Vec<f64>,
    /// The LP's costs are the true ones times this.
    scale: f64,
    point: Vec<f64>,
    tangent: Tangent,
    /// The LP's work that has been charged to a call.
    counted_work: u64,
}

impl Lifted {
    pub(super) fn new(program: &Program, tools: &Tools) -> Result<Lifted, Trouble> {
        let lifting = Lifting::new(program, &program.widest, &tools.halt)?;
        let mut bounds = program.bounds.clone();
        bounds.extend(lifting.lifts.iter().map(|lift| lift.range(&program.bounds)));
        Ok(Lifted {
            lp: tools.solver.lp(&bounds)?,
            lifting,
            rows: Vec::new(),
            bounds,
            costs: Vec::new(),
            scale: 1.0,
            point: Vec::new(),
            tangent: Tangent::default(),
            counted_work: 0,
        })
    }

    /// Whether it is likely to prune better than a convex relaxation of the whole cost: with a switch in front of a
    /// square, with no product, or with few products that all have a binary factor.
    pub(super) fn suits(program: &Program, tools: &Tools) -> Result<bool, Trouble> {
        const MOST_PRODUCTS_PER_VARIABLE: usize = 12;
        let is_flat = |j: usize| program.squares[j] == 0.0;
        if !(0..program.size()).any(is_flat) {
            return Ok(false);
        }
        let lifting = Lifting::new(program, &program.widest, &tools.halt)?;
        let (products, size) = (program.products.len(), program.size());
        let is_sparse = products <= MOST_PRODUCTS_PER_VARIABLE * size && products <= size * size / 3;
        Ok(lifting.is_exact() && (is_sparse || lifting.lifts.iter().any(|lift| lift.has_switch())))
    }

    /// Takes over a call's costs, and replaces the rows that have changed.
    pub(super) fn load(&mut self, program: &Program) {
        self.costs.clone_from(&program.costs);
        self.costs.extend(self.lifting.lifts.iter().map(|lift| lift.cost));
        self.set_costs(false);
        let is_current = |loaded: &Constraint, row: &Constraint| {
            (loaded.lower, loaded.upper, loaded.noise) == (row.lower, row.upper, row.noise)
                && (!row.varies || loaded.terms.starts_with(&row.terms))
        };
        let mut is_loaded = vec![false; program.rows.len()];
        self.retain_rows(|(loaded, source)| match *source {
            Source::Program(row) => {
                is_loaded[row] = is_current(loaded, &program.rows[row]);
                is_loaded[row]
            }
            Source::Envelope { .. } => true,
        });
        for (index, row) in program.rows.iter().enumerate().filter(|&(index, _)| !is_loaded[index]) {
            self.add_row(self.lifting.linear(row), Source::Program(index));
        }
    }

    /// With `only_open`, fixed columns cost nothing, so that their costs cannot push the others below tolerances.
    fn set_costs(&mut self, only_open: bool) {
        let counted = self.costs.iter().zip(&self.bounds);
        let mut costs: Vec<f64> =
            counted.map(|(&cost, &range)| if only_open && !is_open(range) { 0.0 } else { cost }).collect();
        let largest = costs.iter().fold(0.0, |largest: f64, cost| largest.max(cost.abs()));
        self.scale = if largest.is_normal() { (LARGEST_COST / largest).log2().floor().exp2() } else { 1.0 };
        costs.iter_mut().for_each(|cost| *cost *= self.scale);
        self.lp.set_costs(&costs);
    }

    fn retain_rows(&mut self, keeps: impl FnMut(&(Constraint, Source)) -> bool) {
        let keep: Vec<bool> = self.rows.iter().map(keeps).collect();
        self.lp.retain_rows(&keep);
        let mut keep = keep.into_iter();
        self.rows.retain(|_| keep.next() == Some(true));
    }

    fn add_row(&mut self, row: Constraint, source: Source) {
        let terms: Vec<(u32, f64)> = row.terms.iter().copied().filter(|&(_, value)| value != 0.0).collect();
        self.lp.add_row(RowView { terms: &terms, lower: row.lower, upper: row.upper });
        self.rows.push((row, source));
    }

    /// Adds the tangents at a strategy that are not there yet, and returns whether there were any. At the optimum for
    /// some integer values, they make the bound exact for those.
    pub(super) fn touch(&mut self, program: &Program, strategy: &[f64]) -> bool {
        let continuous = Convex::all(program, &self.lifting).filter(|part| !part.is_integral());
        let mut tangents: Vec<Constraint> = continuous.map(|part| part.tangent(part.argument(strategy))).collect();
        let key = |row: &Constraint| row.terms.iter().map(|&(j, value)| (j, value.to_bits())).collect::<Vec<_>>();
        let known: rustc_hash::FxHashSet<_> =
            self.rows.iter().filter(|_| !tangents.is_empty()).map(|(row, _)| key(row)).collect();
        tangents.retain(|row| row.terms[0].1 != 0.0 && !known.contains(&key(row)));
        let has_new = !tangents.is_empty();
        tangents.into_iter().for_each(|row| self.add_row(row, Source::Envelope { scope: Vec::new(), idle: 0 }));
        has_new
    }

    pub(super) fn relax(
        &mut self,
        program: &Program,
        bounds: &[Range],
        cutoff: f64,
        estimate: &mut Estimate,
        tools: &Tools,
    ) -> Result<Relaxed, Trouble> {
        self.enter(program, bounds);
        let mut relaxed = self.solve(program, estimate, tools)?;
        for round in 0..ROUNDS[1] {
            let room = cutoff - estimate.bound;
            let wanted = if round >= ROUNDS[0] {
                f64::INFINITY
            } else if room.is_finite() {
                WORTHWHILE_SHARE * room
            } else {
                0.0
            };
            if relaxed != Relaxed::Estimated || room < 0.0 || !self.separate(program, wanted) {
                break;
            }
            relaxed = self.solve(program, estimate, tools)?;
        }
        let is_leaf = || !bounds.iter().zip(&program.integer).any(|(&range, &integer)| integer && is_open(range));
        if relaxed == Relaxed::Estimated
            && self.lifting.lifts.is_empty()
            && program.functions.is_empty()
            && estimate.shortfall > program.gap
            && is_leaf()
        {
            self.set_costs(true);
            relaxed = self.solve(program, estimate, tools)?;
            self.set_costs(false);
        }
        Ok(relaxed)
    }

    fn enter(&mut self, program: &Program, bounds: &[Range]) {
        let lifted = self.lifting.lifts.iter().map(|lift| lift.range(bounds));
        for (column, range) in bounds.iter().copied().chain(lifted).enumerate() {
            if self.bounds[column] != range {
                self.bounds[column] = range;
                self.lp.set_bounds(column, range.0, range.1);
            }
        }
        if !(self.lifting.lifts.is_empty() && program.functions.is_empty()) {
            let covers =
                |&(j, (lower, upper)): &(u32, Range)| lower <= bounds[j as usize].0 && bounds[j as usize].1 <= upper;
            self.retain_rows(|(_, source)| match source {
                Source::Program(_) => true,
                Source::Envelope { scope, idle } => *idle <= IDLE_SOLVES && scope.iter().all(covers),
            });
        }
    }

    /// Adds the rows that the point breaks, and returns whether there were any. Tangents on a continuous square never
    /// end, so those in the cost are added only if together they are worth more than `wanted`.
    fn separate(&mut self, program: &Program, wanted: f64) -> bool {
        let (point, mut found, mut tangents, mut worth) = (&self.point, Vec::new(), Vec::new(), 0.0);
        for (lift, &range) in self.lifting.lifts.iter().zip(&self.bounds[program.size()..]) {
            let bounds = if lift.has_binary_factor { &program.widest } else { &self.bounds };
            let noise = VIOLATION * range.1.max(-range.0).min(lift.factor(point).powi(2).max(1.0));
            if lift.takes_tangents() && is_open(range) {
                match lift.deepest_tangent(point, &self.bounds) {
                    (_, depth) if depth <= noise => {}
                    (place, _) if lift.is_integer => found.push((lift.tangent(place), Vec::new())),
                    (place, depth) => {
                        worth += if lift.cost > 0.0 { lift.cost * depth } else { f64::MAX / 2.0 };
                        tangents.push((lift.tangent(place), Vec::new()));
                    }
                }
            }
            let broken = lift.corners(bounds).filter(|&corner| lift.excess(corner, point) > noise);
            found.extend(broken.map(|corner| (lift.plane(corner), lift.scope(bounds))));
        }
        for row in &program.functions {
            let Some(cut) = functions::cut(program, row, point, &self.bounds) else { continue };
            if row.is_integral || !cut.scope.is_empty() && row.convex_sign(program).is_none() {
                found.push((cut.row, cut.scope));
            } else {
                let cost = self.costs[row.value].abs();
                worth += if cost > 0.0 { cost * cut.depth } else { f64::MAX / 2.0 };
                tangents.push((cut.row, cut.scope));
            }
        }
        if worth.min(f64::MAX) > wanted {
            found.append(&mut tangents);
        }
        let has_new = !found.is_empty();
        found.into_iter().for_each(|(row, scope)| self.add_row(row, Source::Envelope { scope, idle: 0 }));
        has_new
    }

    fn solve(&mut self, program: &Program, estimate: &mut Estimate, tools: &Tools) -> Result<Relaxed, Trouble> {
        let solved = self.lp.solve(f64::INFINITY);
        let lp_work = self.lp.work() - std::mem::replace(&mut self.counted_work, self.lp.work());
        tools.spend(lp_work as usize + (self.bounds.len() + self.rows.len()) / 2);
        let status = match solved {
            Err(Trouble::Numerical(_)) | Ok(Status::CutOff) => return Ok(Relaxed::Failed),
            result => result?,
        };
        self.point.clear();
        if status == Status::Infeasible {
            self.point.extend(self.bounds.iter().map(|&range| clamp(0.0, range)));
            let rows = self.rows.iter().map(|(row, _)| row).zip(self.lp.multipliers().iter().copied());
            let is_proved = self.tangent.refutes(rows, &self.point, &self.bounds, &program.integer);
            return Ok(if is_proved { Relaxed::Infeasible } else { Relaxed::Failed });
        }
        self.point.extend(self.lp.values().iter().zip(&self.bounds).map(|(&value, &range)| clamp(value, range)));
        self.measure(program, estimate);
        Ok(Relaxed::Estimated)
    }

    fn measure(&mut self, program: &Program, estimate: &mut Estimate) {
        let count = program.size();
        self.tangent.slopes.clone_from(&self.costs);
        self.tangent.sizes.clone_from(&program.cost_sizes);
        self.tangent.sizes.extend(self.costs[count..].iter().map(|cost| cost.abs()));
        let value: f64 = self.costs.iter().zip(&self.point).map(|(cost, value)| cost * value).sum();
        let size: f64 = self.tangent.sizes.iter().zip(&self.point).map(|(size, value)| size * value.abs()).sum();
        let multipliers = || self.lp.multipliers().iter().map(|multiplier| multiplier / self.scale);
        let rows = self.rows.iter().map(|(row, _)| row).zip(multipliers());
        let descent = self.tangent.descent(rows, &self.point, &self.bounds, &program.integer);
        (estimate.bound, estimate.shortfall) = (value - descent.safe - tolerance::rounding(size), descent.plain);
        estimate.point.copy_from_slice(&self.point[..count]);
        self.tangent.safe_slopes(count, &mut estimate.slopes);
        for ((_, source), multiplier) in self.rows.iter_mut().zip(multipliers()) {
            match source {
                Source::Program(row) => estimate.multipliers[*row] = multiplier,
                Source::Envelope { idle, .. } => *idle = if multiplier == 0.0 { *idle + 1 } else { 0 },
            }
        }
        estimate.errors.fill(0.0);
        for (lift, size) in self.lifting.lifts.iter().zip(&self.tangent.sizes[count..]) {
            let error = lift.error(&self.point).abs();
            estimate.shortfall += lift.cost.abs() * error;
            // Tangents mend a convex square. Branching must do that only where no integer is left to branch on.
            let factors = lift.form.iter().map(|term| term.0).chain(lift.other).map(|j| j as usize);
            for factor in factors.filter(|&j| is_open(self.bounds[j]) && !(lift.is_convex() && program.integer[j])) {
                let (range, whole) = (self.bounds[factor], program.bounds[factor]);
                estimate.errors[factor] += (size + program.gap) * error * (range.1 - range.0) / (whole.1 - whole.0);
            }
        }
        functions::blame(program, &self.point, &self.bounds, &self.tangent.sizes, &mut estimate.errors);
    }
}
