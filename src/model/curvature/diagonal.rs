//! Splits a small dense convex form into as large a diagonal as it can spare, and the squares of what is left.
//!
//! Coordinate ascent with a barrier (Dong) raises each diagonal entry while the rest stays definite. In a factor model
//! that rest is nearly of low rank, so a Cholesky factorization by the largest pivot leaves few squares that matter.

use super::{Curvature, Symmetric, WeightedSquare};

const MOST_VARIABLES: usize = 200;

/// The barrier's first weight, and its factor in each of so many sweeps.
const BARRIER: (f64, f64, usize) = (0.5, 0.85, 36);

/// The rest must stay definite without this share of each diagonal entry.
const FIRMNESS: f64 = 1e-4;

/// `None` if the form is too large or not firmly convex.
pub(super) fn squares(curvature: &Curvature) -> Option<Vec<WeightedSquare>> {
    let variables: Vec<u32> =
        (0..).zip(&curvature.diagonal).filter(|entry| *entry.1 > 0.0).map(|entry| entry.0).collect();
    let count = Some(variables.len()).filter(|&count| count <= MOST_VARIABLES)?;
    let (mut rest, place) = (Symmetric::zeros(count), |j: u32| variables.partition_point(|&other| other < j));
    let diagonal: Vec<f64> = variables.iter().map(|&j| curvature.diagonal[j as usize]).collect();
    (0..count).for_each(|i| rest.add_product(i, i, diagonal[i] / 2.0));
    curvature.products.iter().for_each(|&(i, j, value)| rest.add_product(place(i), place(j), value / 2.0));
    if !rest.is_definite_with(|i| -FIRMNESS * diagonal[i]) {
        return None;
    }
    let spared = spare(&rest, &diagonal);
    (0..count).for_each(|i| rest.add_product(i, i, -spared[i] / 2.0));
    let mut squares: Vec<WeightedSquare> =
        variables.iter().zip(spared).map(|(&j, weight)| (weight, vec![(j, 1.0)])).collect();
    let mut left: Vec<usize> = (0..count).collect();
    while let Some(next) = (0..left.len()).max_by(|&a, &b| rest.diagonal(left[a]).total_cmp(&rest.diagonal(left[b]))) {
        let (pivot, line) =
            (Some(rest.diagonal(left[next])).filter(|&pivot| pivot > 0.0)?, rest.row(left[next]).to_vec());
        squares.push((
            pivot,
            left.iter().filter(|&&i| line[i] != 0.0).map(|&i| (variables[i], line[i] / pivot)).collect(),
        ));
        left.remove(next);
        subtract_square(&mut rest, &line, 1.0 / pivot);
    }
    Some(squares)
}

/// What each diagonal entry can spare: the most of the shares' sum plus the barrier's weight times `log det` of the rest.
fn spare(form: &Symmetric, diagonal: &[f64]) -> Vec<f64> {
    let (mut inverse, mut spared, mut scratch) = (form.clone(), vec![0.0; form.size], Vec::new());
    (0..form.size).for_each(|k| inverse.sweep(k, 1.0, &mut scratch));
    inverse.entries.iter_mut().for_each(|entry| *entry = -*entry);
    for weight in (0..BARRIER.2).map(|sweep| BARRIER.0 * BARRIER.1.powi(sweep as i32)) {
        for i in 0..form.size {
            let (own, line) = (inverse.diagonal(i), inverse.row(i).to_vec());
            let step = (1.0 / own - weight * diagonal[i]).max(-spared[i]);
            spared[i] += step;
            subtract_square(&mut inverse, &line, -step / (1.0 - step * own));
        }
    }
    spared
}

fn subtract_square(matrix: &mut Symmetric, line: &[f64], factor: f64) {
    for (row, first) in matrix.entries.chunks_exact_mut(line.len()).zip(line) {
        row.iter_mut().zip(line).for_each(|(entry, second)| *entry -= factor * first * second);
    }
}
