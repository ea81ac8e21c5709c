//! Proves that a stationary point is optimal within a box, which spares a spatial search the many tiny boxes
//! around an optimum.
//!
//! For a feasible step `d` from the point, the cost rises by exactly `½·dᵀHd + Σ slope·d + Σ multiplier·slack`, with
//! the Lagrangian's Hessian and slopes. The last two sums have no negative term, and a term `t` that is at most `T`
//! in the box is at least `t²/T`. So they add to the Hessian, and if the sum is semidefinite, no step gains.

use crate::model::Symmetric;
use crate::response::program::{Constraint, Program, Range, is_open};

/// A curved row's square also takes something from the Hessian, so smaller shares of it are tried too.
const SHARES: [f64; 3] = [1.0, 1.0 / 8.0, 1.0 / 64.0];

/// An equality's square may have any weight. It gets this many times the size of the Hessian's own terms.
const EQUALITY_WEIGHT: f64 = 256.0;

/// A feasible point at which the Lagrangian's slopes and the multipliers are complementary to the bounds and rows.
pub(super) struct Candidate<'a> {
    pub(super) program: &'a Program,
    pub(super) point: &'a [f64],
    pub(super) multipliers: &'a [f64],
    pub(super) slopes: &'a [f64],
}

/// The variables that may differ from the point within the box, and the most by which each does.
struct Reach {
    variables: Vec<usize>,
    distances: Vec<f64>,
}

impl Reach {
    fn place(&self, variable: usize) -> Option<usize> {
        self.variables.binary_search(&variable).ok()
    }

    fn products<'a>(&'a self, products: &'a [(u32, u32, f64)]) -> impl Iterator<Item = (usize, usize, f64)> + 'a {
        products.iter().filter_map(|&(i, j, value)| Some((self.place(i as usize)?, self.place(j as usize)?, value)))
    }

    /// The most that a linear form of the step can be, in absolute value.
    fn extent(&self, form: &[f64]) -> f64 {
        form.iter().zip(&self.distances).map(|(value, distance)| value.abs() * distance).sum()
    }
}

impl Candidate<'_> {
    pub(super) fn is_optimal_in(&self, bounds: &[Range]) -> bool {
        let moves = |&j: &usize| is_open(bounds[j]) || self.point[j] != bounds[j].0;
        let variables: Vec<usize> = (0..bounds.len()).filter(moves).collect();
        let distance = |&j: &usize| (self.point[j] - bounds[j].0).max(bounds[j].1 - self.point[j]);
        let reach = Reach { distances: variables.iter().map(distance).collect(), variables };
        let mut hessian = self.hessian(&reach);
        if hessian.is_convex() {
            return true;
        }
        let size: f64 = (0..hessian.size).map(|i| reach.extent(hessian.row(i)) * reach.distances[i]).sum();
        for (place, &j) in reach.variables.iter().enumerate() {
            let is_held =
                if self.slopes[j] > 0.0 { self.point[j] <= bounds[j].0 } else { self.point[j] >= bounds[j].1 };
            if is_held {
                hessian.add_product(place, place, self.slopes[j].abs() / reach.distances[place]);
            }
        }
        let shares = if self.program.has_linear_rows { &SHARES[..1] } else { &SHARES };
        shares.iter().any(|&share| {
            let mut sum = hessian.clone();
            self.weighted_rows()
                .for_each(|(row, multiplier)| self.add_square(&mut sum, row, &reach, [multiplier, size, share]));
            sum.is_convex()
        })
    }

    /// The rows that the Lagrangian has, and all equalities.
    fn weighted_rows(&self) -> impl Iterator<Item = (&Constraint, f64)> {
        self.program.rows.iter().zip(self.multipliers.iter().copied()).filter(|&(row, multiplier)| {
            let side = if multiplier > 0.0 { row.lower } else { row.upper };
            row.lower == row.upper || (multiplier != 0.0 && side.is_finite())
        })
    }

    fn hessian(&self, reach: &Reach) -> Symmetric {
        let mut hessian = Symmetric::zeros(reach.variables.len());
        for (place, &j) in reach.variables.iter().enumerate() {
            hessian.add_product(place, place, self.program.squares[j]);
        }
        let rows = self.weighted_rows().map(|(row, multiplier)| (&row.products, -multiplier));
        for (products, factor) in rows.chain([(&self.program.products, 1.0)]) {
            reach.products(products).for_each(|(i, j, value)| hessian.add_product(i, j, factor * value));
        }
        hessian
    }

    /// The row's change is `a·d + q(d)`, and its square is at least `(a·d)² − 2·|a·d|·|q(d)|`.
    fn add_square(&self, sum: &mut Symmetric, row: &Constraint, reach: &Reach, [multiplier, size, share]: [f64; 3]) {
        let mut gradient = vec![0.0; sum.size];
        row.slopes(self.point, |j, slope| reach.place(j).into_iter().for_each(|place| gradient[place] += slope));
        let (linear, distances) = (reach.extent(&gradient), &reach.distances);
        let curved: f64 =
            reach.products(&row.products).map(|(i, j, value)| value.abs() * distances[i] * distances[j]).sum();
        if linear == 0.0 {
            return;
        }
        let price = multiplier.abs() + if row.lower == row.upper { EQUALITY_WEIGHT * size / linear } else { 0.0 };
        let weight = share * price / (linear + curved);
        for (entries, first) in sum.entries.chunks_exact_mut(gradient.len()).zip(&gradient) {
            entries.iter_mut().zip(&gradient).for_each(|(entry, second)| *entry += 2.0 * weight * first * second);
        }
        for (i, j, value) in reach.products(&row.products) {
            sum.add_product(i, i, -weight * linear * value.abs());
            sum.add_product(j, j, -weight * linear * value.abs());
        }
    }
}
