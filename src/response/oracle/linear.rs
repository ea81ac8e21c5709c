//! The LP relaxation of a node, warm-started from the last one.
//!
//! Each product of variables gets a column, held by the McCormick rows of the node's box; a square is held by its
//! secant and by tangents. With no products this is the plain LP. The bound is recomputed from the multipliers.

use rustc_hash::FxHashMap;

use super::Tools;
use super::duality::{Estimate, Relaxed, Tangent};
use crate::game::Trouble;
use crate::game::tolerance;
use crate::game::tolerance::search::TANGENT_SHARE;
use crate::lp::{Lp, RowView, Status};
use crate::response::program::{Constraint, Program, Range, clamp, is_open, product_range};

/// The LP's tolerances are absolute, so its largest cost is scaled to about this.
const LARGEST_COST: f64 = 1024.0;

/// How often tangents at the LP's point are added at a node.
const TANGENT_ROUNDS: usize = 4;

pub(super) struct Linear {
    lp: Box<dyn Lp>,
    /// The factors of each column after the program's own.
    pairs: Vec<(u32, u32)>,
    columns: FxHashMap<(u32, u32), u32>,
    /// The LP's rows, and for each the program's row that it stands for, if it is no envelope.
    rows: Vec<(Constraint, Option<usize>)>,
    bounds: Vec<Range>,
    costs: Vec<f64>,
    /// The LP's costs are the true ones times this.
    scale: f64,
    point: Vec<f64>,
    tangent: Tangent,
}

impl Linear {
    pub(super) fn new(program: &Program, tools: &Tools) -> Result<Linear, Trouble> {
        let squares = (0..program.size() as u32).filter(|&j| program.squares[j as usize] != 0.0).map(|j| (j, j));
        let products = program.products.iter().chain(program.rows.iter().flat_map(|row| &row.products));
        let mut pairs: Vec<(u32, u32)> = squares.chain(products.map(|&(i, j, _)| (i, j))).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let mut bounds = program.bounds.clone();
        bounds.extend(pairs.iter().map(|&(i, j)| product_range((i, j, 1.0), &program.bounds)));
        Ok(Linear {
            lp: tools.solver.lp(&bounds)?,
            columns: pairs.iter().copied().zip(program.size() as u32..).collect(),
            pairs,
            rows: Vec::new(),
            bounds,
            costs: Vec::new(),
            scale: 1.0,
            point: Vec::new(),
            tangent: Tangent::default(),
        })
    }

    /// Takes over a call's costs, and replaces the rows that have changed.
    pub(super) fn load(&mut self, program: &Program) {
        self.costs.clone_from(&program.costs);
        self.costs.extend(self.pairs.iter().map(|&(i, j)| if i == j { program.squares[j as usize] } else { 0.0 }));
        for &(i, j, value) in &program.products {
            self.costs[self.columns[&(i, j)] as usize] = value;
        }
        self.set_costs(false);
        let is_current = |loaded: &Constraint, row: &Constraint| {
            (loaded.lower, loaded.upper, loaded.noise) == (row.lower, row.upper, row.noise)
                && (!row.varies || loaded.terms.starts_with(&row.terms))
        };
        self.retain_rows(|(loaded, origin)| origin.is_some_and(|row| is_current(loaded, &program.rows[row])));
        let mut is_loaded = vec![false; program.rows.len()];
        self.rows.iter().filter_map(|(_, origin)| *origin).for_each(|row| is_loaded[row] = true);
        for (index, row) in program.rows.iter().enumerate().filter(|&(index, _)| !is_loaded[index]) {
            let lifted = row.products.iter().map(|&(i, j, value)| (self.columns[&(i, j)], value));
            let terms = row.terms.iter().copied().chain(lifted).collect();
            self.add_row(Constraint { terms, products: Vec::new(), ..*row }, Some(index));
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

    fn retain_rows(&mut self, keeps: impl Fn(&(Constraint, Option<usize>)) -> bool) {
        if !self.rows.iter().all(&keeps) {
            self.lp.retain_rows(&self.rows.iter().map(&keeps).collect::<Vec<bool>>());
            self.rows.retain(keeps);
        }
    }

    fn add_row(&mut self, row: Constraint, origin: Option<usize>) {
        let terms: Vec<(u32, f64)> = row.terms.iter().copied().filter(|&(_, value)| value != 0.0).collect();
        self.lp.add_row(RowView { terms: &terms, lower: row.lower, upper: row.upper });
        self.rows.push((row, origin));
    }

    pub(super) fn relax(
        &mut self,
        program: &Program,
        bounds: &[Range],
        estimate: &mut Estimate,
    ) -> Result<Relaxed, Trouble> {
        self.enter(bounds);
        let mut relaxed = self.solve(program, estimate)?;
        for _ in 0..TANGENT_ROUNDS {
            if relaxed != Relaxed::Estimated || !self.add_tangents() {
                break;
            }
            relaxed = self.solve(program, estimate)?;
        }
        let is_leaf = || !bounds.iter().zip(&program.integer).any(|(&range, &integer)| integer && is_open(range));
        if relaxed == Relaxed::Estimated && self.pairs.is_empty() && estimate.shortfall > program.gap && is_leaf() {
            self.set_costs(true);
            relaxed = self.solve(program, estimate)?;
            self.set_costs(false);
        }
        Ok(relaxed)
    }

    fn enter(&mut self, bounds: &[Range]) {
        let lifted = self.pairs.iter().map(|&(i, j)| product_range((i, j, 1.0), bounds));
        for (column, range) in bounds.iter().copied().chain(lifted).enumerate() {
            if self.bounds[column] != range {
                self.bounds[column] = range;
                self.lp.set_bounds(column, range.0, range.1);
            }
        }
        if self.pairs.is_empty() {
            return;
        }
        self.retain_rows(|(_, origin)| origin.is_some());
        for pair in 0..self.pairs.len() {
            let (i, j) = self.pairs[pair];
            let (first, second) = (bounds[i as usize], bounds[j as usize]);
            if !is_open(self.bounds[bounds.len() + pair]) {
                continue;
            }
            self.add_plane(pair, (first.0, second.0), true);
            self.add_plane(pair, (first.0, second.1), false);
            if is_open(first) && is_open(second) {
                self.add_plane(pair, (first.1, second.1), true);
                if i != j {
                    self.add_plane(pair, (first.1, second.0), false);
                }
            }
        }
    }

    /// The row `(x − a)(y − b) ≥ 0` if `is_below`, and else `≤ 0`, with the product's column for `xy`.
    fn add_plane(&mut self, pair: usize, (a, b): (f64, f64), is_below: bool) {
        let ((i, j), column) = (self.pairs[pair], (self.bounds.len() - self.pairs.len() + pair) as u32);
        let terms = if i == j { vec![(i, -a - b), (column, 1.0)] } else { vec![(i, -b), (j, -a), (column, 1.0)] };
        let (lower, upper) = if is_below { (-a * b, f64::INFINITY) } else { (f64::NEG_INFINITY, -a * b) };
        self.add_row(Constraint { terms, lower, upper, ..Constraint::default() }, None);
    }

    fn add_tangents(&mut self) -> bool {
        let (rows, first) = (self.rows.len(), self.bounds.len() - self.pairs.len());
        for pair in 0..self.pairs.len() {
            let (i, j) = self.pairs[pair];
            let (value, (lower, upper)) = (self.point[j as usize], self.bounds[j as usize]);
            let depth = TANGENT_SHARE * (upper - lower).powi(2) + tolerance::rounding(value) * value;
            if i == j && value * value - self.point[first + pair] > depth {
                self.add_plane(pair, (value, value), true);
            }
        }
        self.rows.len() > rows
    }

    fn solve(&mut self, program: &Program, estimate: &mut Estimate) -> Result<Relaxed, Trouble> {
        let status = match self.lp.solve(f64::INFINITY) {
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
        for ((_, origin), multiplier) in self.rows.iter().zip(multipliers()) {
            if let Some(row) = *origin {
                estimate.multipliers[row] = multiplier;
            }
        }
        estimate.errors.fill(0.0);
        for (&(i, j), column) in self.pairs.iter().zip(count..) {
            let error = self.point[i as usize] * self.point[j as usize] - self.point[column];
            estimate.shortfall += (self.costs[column] * error).abs();
            for factor in [i as usize, j as usize] {
                let (range, whole) = (self.bounds[factor], program.bounds[factor]);
                if is_open(range) {
                    let weight = self.tangent.sizes[column] + program.gap;
                    estimate.errors[factor] += weight * error.abs() * (range.1 - range.0) / (whole.1 - whole.0);
                }
            }
        }
    }
}
