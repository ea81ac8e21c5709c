//! A node whose integers are fixed and whose rest is convex, by an interior-point method with sparse algebra.
//!
//! The method's point and multipliers are not trusted. The Lagrangian is convex, so its tangent there gives the bound.

use super::Tools;
use super::duality::{Estimate, Relaxed, Tangent};
use super::propagate::Region;
use crate::game::{Halt, Trouble, tolerance};
use crate::lp::interior::{Conditions, Limit};
use crate::model::Curvature;
use crate::response::program::Program;

/// The effort of a solve, for each of its terms.
const EFFORT_PER_TERM: usize = 12;

/// Whether the cost, and each row on its finite sides, is convex in the continuous variables.
pub(super) fn is_convex(program: &Program, halt: &Halt) -> Result<bool, Trouble> {
    let curvature = |terms: &mut dyn Iterator<Item = (u32, u32, f64)>, sign: f64| {
        let terms: Vec<_> = terms
            .filter(|&(i, j, value)| value != 0.0 && !program.integer[i as usize] && !program.integer[j as usize])
            .collect();
        let mut variables: Vec<u32> = terms.iter().flat_map(|term| [term.0, term.1]).collect();
        variables.sort_unstable();
        variables.dedup();
        let place = |j: u32| variables.partition_point(|&other| other < j);
        let mut curvature = Curvature { diagonal: vec![0.0; variables.len()], products: Vec::new() };
        for (i, j, value) in terms {
            if i == j {
                curvature.diagonal[place(j)] = sign * value
            } else {
                curvature.products.push((place(i) as u32, place(j) as u32, sign * value))
            }
        }
        curvature
    };
    for row in program.rows.iter().filter(|row| !row.products.is_empty()) {
        for (sign, _) in [(1.0, row.upper), (-1.0, row.lower)].into_iter().filter(|side| side.1.is_finite()) {
            if !curvature(&mut row.products.iter().copied(), sign).is_convex(halt)? {
                return Ok(false);
            }
        }
    }
    curvature(&mut cost_products(program), 1.0).is_convex(halt)
}

fn cost_products(program: &Program) -> impl Iterator<Item = (u32, u32, f64)> {
    let squares = (0..).zip(&program.squares).filter(|entry| *entry.1 != 0.0).map(|(j, &square)| (j, j, square));
    squares.chain(program.products.iter().copied())
}

/// The program must be convex. A start near the optimum saves most of the work.
pub(super) fn relax(
    program: &Program,
    region: &Region,
    start: Option<&[f64]>,
    estimate: &mut Estimate,
    tools: &Tools,
) -> Result<Relaxed, Trouble> {
    let rows = region.active.iter().map(|&row| &program.rows[row]);
    let conditions = Conditions {
        bounds: region.bounds.clone(),
        slopes: program.costs.clone(),
        curvature: cost_products(program).flat_map(|(i, j, value)| [(i, j, value), (j, i, value)]).collect(),
        rows: rows
            .map(|row| Limit {
                terms: row.terms.clone(),
                products: row.products.clone(),
                sides: (row.lower, row.upper),
                only: None,
            })
            .collect(),
        owners: Vec::new(),
    };
    tools.spend(EFFORT_PER_TERM * conditions.terms());
    let Some(solution) = conditions.solve(start, &tools.halt)? else { return Ok(Relaxed::Failed) };
    estimate.point = solution.values;
    estimate.multipliers.fill(0.0);
    region.active.iter().zip(solution.multipliers).for_each(|(&row, value)| estimate.multipliers[row] = value);
    let mut tangent = Tangent::default();
    program.gradient(&estimate.point, &mut tangent.slopes, &mut tangent.sizes);
    let rows = program.rows.iter().zip(estimate.multipliers.iter().copied());
    let (descent, (cost, size)) =
        (tangent.descent(rows, &estimate.point, &solution.bounds, &program.integer), program.cost(&estimate.point));
    (estimate.bound, estimate.shortfall) = (cost - descent.safe - tolerance::rounding(size), descent.plain);
    estimate.errors.fill(0.0);
    Ok(Relaxed::Estimated)
}
