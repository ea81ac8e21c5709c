//! The shifts that make a convex relaxation of a cost over two-valued variables as tight as it can be (Billionnet and
//! Elloumi).
//!
//! `(x − lower)(x − upper)` is zero at both values, so any multiple of it may be added. The best multiples are the
//! multipliers of the semidefinite relaxation, which coordinate descent on short unit vectors finds (Wang, Chang and
//! Kolter). They are only a suggestion: a Cholesky factorization shows that the result is convex.

use super::convexify::Convexification;
use crate::model::Symmetric;
use crate::response::program::Program;

const RANK: usize = 8;
const SWEEPS: usize = 150;

/// The first share by which the multipliers are raised to make the Hessian definite, and how often it may double.
const MARGIN: (f64, i32) = (1.0 / 512.0, 12);

pub(super) fn suits(program: &Program) -> bool {
    !program.has_continuous
        && !program.products.is_empty()
        && program.widest.iter().all(|(lower, upper)| upper - lower <= 1.0)
}

/// For the program's present costs. `hessian` is over all its variables.
pub(super) fn convexification(program: &Program, hessian: &Symmetric) -> Option<Convexification> {
    let count = program.size();
    let middle: Vec<f64> = program.bounds.iter().map(|&(lower, upper)| lower.midpoint(upper)).collect();
    let (mut slopes, mut sizes) = (Vec::new(), Vec::new());
    program.gradient(&middle, &mut slopes, &mut sizes);
    // The cost in variables of ±1, with one more that turns the slopes into products.
    let weight = |i: usize, j: usize| match (i.min(j), i.max(j)) {
        _ if i == j => 0.0,
        (first, last) if last == count => 2.0 * slopes[first],
        _ => hessian.row(i)[j],
    };
    let weights: Vec<Vec<f64>> = (0..=count).map(|i| (0..=count).map(|j| weight(i, j)).collect()).collect();
    let mut vectors: Vec<[f64; RANK]> =
        (0..=count).map(|i| std::array::from_fn(|k| ((i * RANK + k) as f64).powi(2).sin())).collect();
    let mut multipliers = vec![0.0; count + 1];
    for i in (0..SWEEPS).flat_map(|_| 0..=count) {
        let mut pull = [0.0; RANK];
        for (weight, vector) in weights[i].iter().zip(&vectors) {
            pull.iter_mut().zip(vector).for_each(|(pull, entry)| *pull -= weight * entry);
        }
        multipliers[i] = pull.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        if multipliers[i] > 0.0 {
            vectors[i] = pull.map(|entry| entry / multipliers[i]);
        }
    }
    let mean = multipliers[..count].iter().sum::<f64>() / count as f64;
    let shifts =
        |margin: f64| (0..count).map(|j| multipliers[j] + margin * mean - hessian.diagonal(j)).collect::<Vec<f64>>();
    let mut margins = (0..MARGIN.1).map(|doubling| MARGIN.0 * 2_f64.powi(doubling));
    let margin = margins.find(|&margin| {
        let halfway = shifts(margin / 2.0);
        hessian.is_definite_with(|j| halfway[j])
    })?;
    Some(Convexification { shifts: shifts(margin), pulls: vec![0.0; count] })
}
