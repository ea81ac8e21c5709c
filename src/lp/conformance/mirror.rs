//! An LP beside a plain copy of its data, against which each result is checked.

use rand::{Rng, SeedableRng};

use crate::lp::managed::Managed;
use crate::lp::{Lp, OwnedRow, RowView, SafeBound, Solver, Status};

pub(super) type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// The error accepted, relative to the largest coefficient involved.
const ERROR: f64 = 1e-7;

#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// The most columns, and the most rows at the start.
    pub(super) size: usize,
    /// Rows and costs are multiplied by up to this power of ten, or divided by it.
    pub(super) decades: i32,
    /// Whether most rows have about three terms, as envelopes do.
    pub(super) is_sparse: bool,
}

pub(super) struct Mirror {
    pub(super) lp: Managed,
    costs: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    widest: Vec<(f64, f64)>,
    rows: Vec<OwnedRow>,
    /// Most rows hold at this point, many with equality.
    anchor: Vec<f64>,
    decades: i32,
    is_sparse: bool,
    seed: u64,
    random: Random,
}

impl Mirror {
    pub(super) fn new(solver: &Solver, bounds: Vec<(f64, f64)>) -> Mirror {
        let (lp, costs, widest) = (Managed::new(solver.clone(), &bounds), vec![0.0; bounds.len()], bounds.clone());
        let random = Random::seed_from_u64(0);
        Mirror {
            lp,
            costs,
            bounds,
            widest,
            rows: Vec::new(),
            anchor: Vec::new(),
            decades: 0,
            is_sparse: false,
            seed: 0,
            random,
        }
    }

    pub(super) fn random(solver: &Solver, shape: Shape, seed: u64) -> Mirror {
        let mut random = Random::seed_from_u64(seed);
        let width = random.random_range(shape.size / 3..=shape.size);
        let ranges = [(0, 1), (0, 1), (-3, 4), (2, 2), (0, 100)];
        let bounds: Vec<(i32, i32)> = (0..width).map(|_| ranges[random.random_range(0..ranges.len())]).collect();
        let anchor = bounds.iter().map(|&(lower, upper)| random.random_range(lower..=upper).into()).collect();
        let bounds = bounds.into_iter().map(|(lower, upper)| (lower.into(), upper.into())).collect();
        let mut mirror = Mirror {
            anchor,
            decades: shape.decades,
            is_sparse: shape.is_sparse,
            seed,
            random,
            ..Mirror::new(solver, bounds)
        };
        mirror.draw_costs();
        (0..mirror.random.random_range(0..=shape.size)).for_each(|_| mirror.draw_row());
        mirror
    }

    pub(super) fn set_costs(&mut self, costs: Vec<f64>) {
        self.lp.set_costs(&costs);
        self.costs = costs;
    }

    pub(super) fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        self.lp.set_bounds(column, lower, upper);
        self.bounds[column] = (lower, upper);
    }

    pub(super) fn add_row(&mut self, terms: Vec<(u32, f64)>, lower: f64, upper: f64) {
        self.lp.add_row(RowView { terms: &terms, lower, upper });
        self.rows.push((terms, lower, upper));
    }

    pub(super) fn retain_rows(&mut self, keep: &[bool]) {
        self.lp.retain_rows(keep);
        let mut keep = keep.iter();
        self.rows.retain(|_| *keep.next().unwrap());
    }

    /// Small whole numbers, many of them zero, in a random unit.
    fn draw_form(&mut self, density: f64) -> (Vec<f64>, f64) {
        let unit = 2f64.powi(self.random.random_range(-self.decades..=self.decades) * 10 / 3);
        let mut draw = || if self.random.random_bool(density) { self.random.random_range(-5..=5) } else { 0 };
        (self.anchor.iter().map(|_| f64::from(draw()) * unit).collect(), unit)
    }

    fn draw_costs(&mut self) {
        let density = [0.0, 0.3, 1.0, 1.0][self.random.random_range(0..4)];
        let (costs, _) = self.draw_form(density);
        self.set_costs(costs);
    }

    fn draw_row(&mut self) {
        let is_short = self.is_sparse && self.random.random_bool(0.95);
        let density = if is_short { 3.0 / self.anchor.len() as f64 } else { self.random.random_range(0.1..0.9) };
        let (form, unit) = self.draw_form(density);
        let terms: Vec<(u32, f64)> = (0..).zip(form).filter(|term| term.1 != 0.0).collect();
        let centre = activity(&terms, &self.anchor);
        let room = f64::from(self.random.random_range(0..3)) * unit;
        let (lower, upper) = match self.random.random_range(0..20) {
            0 => (f64::NEG_INFINITY, f64::INFINITY),
            1 | 2 => (centre, centre),
            3 | 4 => (centre - room, centre + unit),
            5..12 => (centre - room, f64::INFINITY),
            _ => (f64::NEG_INFINITY, centre + room),
        };
        self.add_row(terms, lower, upper);
    }

    /// One of the things that a tree or an oracle does between two solves.
    pub(super) fn edit(&mut self) {
        match self.random.random_range(0..10) {
            0 => self.draw_costs(),
            1 | 2 => (0..2).for_each(|_| self.draw_row()),
            3 => {
                let keep: Vec<bool> = self.rows.iter().map(|_| self.random.random_bool(0.7)).collect();
                self.retain_rows(&keep);
            }
            4 | 5 => self.widen(),
            _ => (0..=self.bounds.len() / 8).for_each(|_| self.branch()),
        }
    }

    /// Takes back all branches.
    pub(super) fn widen(&mut self) {
        self.widest.clone().into_iter().enumerate().for_each(|(at, (low, up))| self.set_bounds(at, low, up));
    }

    pub(super) fn branch(&mut self) {
        let column = self.random.random_range(0..self.bounds.len());
        let (lower, upper) = self.bounds[column];
        let split = f64::from(self.random.random_range(lower as i32..=upper as i32));
        let (lower, upper) = if self.random.random() { (lower, split) } else { (split, upper) };
        self.set_bounds(column, lower, upper);
    }

    /// What the multipliers prove after a solve that ended in this way.
    pub(super) fn safe_bound(&self, status: Status) -> f64 {
        let rows = self.rows.iter().map(|(terms, lower, upper)| RowView { terms, lower: *lower, upper: *upper });
        let costs = if status == Status::Infeasible { &[] } else { &self.costs[..] };
        assert_eq!(self.lp.multipliers().len(), self.rows.len());
        SafeBound::default().compute(costs, &self.bounds, rows, self.lp.multipliers())
    }

    pub(super) fn solve_and_check(&mut self, cutoff: f64) -> Status {
        let seed = self.seed;
        let status = self.lp.solve(cutoff).unwrap_or_else(|trouble| panic!("seed {seed}: {trouble}"));
        let bound = self.safe_bound(status);
        match status {
            Status::Unfinished | Status::Inexact => panic!("seed {seed}: an exact solve without a limit is {status:?}"),
            Status::Infeasible => assert!(bound > 0.0, "seed {seed}: the ray proves nothing"),
            Status::CutOff => assert!(bound > cutoff, "seed {seed}: {bound} is not above the cutoff"),
            Status::Optimal => {
                self.check_point();
                let value: f64 = self.costs.iter().zip(self.lp.values()).map(|(cost, value)| cost * value).sum();
                assert!((value - bound).abs() <= ERROR * self.cost_unit(), "seed {seed}: value {value}, bound {bound}");
            }
        }
        status
    }

    pub(super) fn cost_unit(&self) -> f64 {
        self.costs.iter().fold(f64::MIN_POSITIVE, |unit, cost| unit.max(cost.abs()))
    }

    fn check_point(&self) {
        let (values, seed) = (self.lp.values(), self.seed);
        assert!(values.iter().zip(&self.bounds).all(|(value, (lower, upper))| (lower..=upper).contains(&value)));
        for (terms, lower, upper) in &self.rows {
            let (activity, error) = (activity(terms, values), ERROR * largest(terms));
            assert!((lower - error..=upper + error).contains(&activity), "seed {seed}: {lower} ≤ {activity} ≤ {upper}");
        }
    }

    /// Each ray leaves its own bound and stays on those of the others, and the optimum is the cone's cheapest point.
    pub(super) fn check_cone(&mut self) {
        let (rays, seed) = (self.lp.corner_cone().unwrap(), self.seed);
        let columns = (0..).zip(&self.bounds).map(|(column, &(lower, upper))| (vec![(column, 1.0)], lower, upper));
        let variables: Vec<OwnedRow> = columns.chain(self.rows.iter().cloned()).collect();
        let fixed = |column: &usize| self.bounds[*column].0 == self.bounds[*column].1;
        let moves = |column: usize| rays.iter().any(|ray| ray.direction.iter().any(|term| term.0 as usize == column));
        let held = (0..self.bounds.len()).filter(fixed).filter(|&column| !moves(column)).count();
        assert!((rays.len()..=rays.len() + held).contains(&self.bounds.len()), "seed {seed}: rays are missing");
        for ray in &rays {
            let mut direction = vec![0.0; self.bounds.len()];
            ray.direction.iter().for_each(|&(column, change)| direction[column as usize] += change);
            let slope: f64 = self.costs.iter().zip(&direction).map(|(cost, change)| cost * change).sum();
            let is_equation = variables[ray.leaving].1 == variables[ray.leaving].2;
            assert!(is_equation || slope >= -ERROR * self.cost_unit() * largest(&ray.direction), "seed {seed}");
            for other in &rays {
                let (terms, lower, upper) = &variables[other.leaving];
                let (side, step) = if ray.from_upper { (upper, -1.0) } else { (lower, 1.0) };
                let (leaves, error) = (other.leaving == ray.leaving, ERROR * largest(terms));
                let miss = activity(terms, &direction) - if leaves { step } else { 0.0 };
                assert!(miss.abs() <= error * largest(&ray.direction), "seed {seed}: a ray misses by {miss}");
                assert!(!leaves || (activity(terms, self.lp.values()) - side).abs() <= error, "seed {seed}");
            }
        }
    }
}

fn activity(terms: &[(u32, f64)], point: &[f64]) -> f64 {
    terms.iter().map(|&(column, value)| value * point[column as usize]).sum()
}

fn largest(terms: &[(u32, f64)]) -> f64 {
    terms.iter().fold(0.0, |largest, term| largest.max(term.1.abs()))
}
