//! Solves optimality conditions with sparse algebra: those of one convex program, or those of all players at once.
//!
//! An interior-point method finds which bounds and rows hold the solution, and Newton's method then lands on it to the
//! last digits. Nothing here is trusted: callers verify the point, or recompute a bound from the multipliers.

mod factor;
mod landing;
mod path;
mod system;
#[cfg(test)]
mod tests;
mod totals;

pub(crate) use factor::Factor;
use system::System;

use crate::game::interval::{self, Interval};
use crate::game::{Halt, Trouble, fault, tolerance};

/// Rows of one open variable become bounds in this many passes.
const PASSES: usize = 8;

/// Each variable's slope, less the weighted gradients of the rows that bind it, is zero or presses it on a bound.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conditions {
    pub(crate) bounds: Vec<Interval>,
    /// Each variable's slope where all are zero.
    pub(crate) slopes: Vec<f64>,
    /// What one unit of the second variable adds to the slope of the first.
    pub(crate) curvature: Vec<(u32, u32, f64)>,
    pub(crate) rows: Vec<Limit>,
    /// Each variable's owner. It may be empty if no row names one.
    pub(crate) owners: Vec<u32>,
}

/// A row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Limit {
    pub(crate) terms: Vec<(u32, f64)>,
    pub(crate) products: Vec<(u32, u32, f64)>,
    pub(crate) sides: Interval,
    /// The only owner whose variables it binds.
    pub(crate) only: Option<u32>,
}

#[derive(Clone, Debug)]
pub(crate) struct Stationary {
    pub(crate) values: Vec<f64>,
    /// One for each row, positive on its lower side. A row that has become a bound has none.
    pub(crate) multipliers: Vec<f64>,
    /// The bounds, with those rows in them.
    pub(crate) bounds: Vec<Interval>,
}

impl Conditions {
    /// A solution, near the start if there is one. `None` proves nothing.
    pub(crate) fn solve(mut self, start: Option<&[f64]>, halt: &Halt) -> Result<Option<Stationary>, Trouble> {
        fault::strike()?;
        let kept = self.fold_rows_into_bounds();
        let open: Vec<usize> = (0..self.bounds.len()).filter(|&j| self.bounds[j].0 < self.bounds[j].1).collect();
        let mut solution = Stationary {
            values: self.bounds.iter().map(|range| range.0).collect(),
            multipliers: vec![0.0; self.rows.len()],
            bounds: self.bounds.clone(),
        };
        if open.is_empty() {
            return Ok(Some(solution));
        }
        let mut restricted = self.restricted(&open, &kept);
        let mut start: Option<Vec<f64>> = start.map(|start| open.iter().map(|&j| start[j]).collect());
        restricted.name_totals(start.as_mut());
        let Some(mut system) = System::new(restricted) else { return Ok(None) };
        let next_to_start = start.as_ref().map(|start| landing::from_point(&mut system, start, halt)).transpose()?;
        let iterate = match next_to_start.flatten() {
            Some(landed) => landed,
            None => match path::follow(&mut system, start.as_deref(), halt)? {
                Some(near) => landing::from_path(&mut system, near, halt)?,
                None => return Ok(None),
            },
        };
        for (&j, value) in open.iter().zip(&iterate.values) {
            solution.values[j] = value.clamp(self.bounds[j].0, self.bounds[j].1) + 0.0;
        }
        kept.iter().zip(&iterate.multipliers).for_each(|(&row, value)| solution.multipliers[row] = *value);
        Ok(Some(solution))
    }

    pub(crate) fn terms(&self) -> usize {
        let in_rows: usize = self.rows.iter().map(|row| row.terms.len() + row.products.len()).sum();
        self.bounds.len() + self.curvature.len() + in_rows
    }

    fn binds(&self, row: &Limit, variable: u32) -> bool {
        row.only.is_none_or(|owner| self.owners[variable as usize] == owner)
    }

    /// Returns the rows that are left to bind an open variable. An interior-point method needs room inside the others.
    fn fold_rows_into_bounds(&mut self) -> Vec<usize> {
        let mut kept: Vec<usize> = (0..self.rows.len()).collect();
        for _ in 0..PASSES {
            let before = kept.len();
            kept.retain(|&index| {
                let row = self.rows[index].substituted(&self.bounds);
                let mut variables =
                    row.terms.iter().map(|term| term.0).chain(row.products.iter().flat_map(|it| [it.0, it.1]));
                let is_binding = variables.any(|variable| self.binds(&row, variable));
                let ([(j, value)], true) = (&row.terms[..], is_binding && row.products.is_empty()) else {
                    return is_binding;
                };
                let (implied, (lower, upper)) = (interval::scaled(value.signum(), row.sides), self.bounds[*j as usize]);
                let (lower, upper) =
                    ((implied.0 / value.abs()).clamp(lower, upper), (implied.1 / value.abs()).clamp(lower, upper));
                let is_point = upper - lower <= tolerance::rounding(lower.abs());
                self.bounds[*j as usize] = (lower, if is_point { lower } else { upper });
                false
            });
            if kept.len() == before {
                break;
            }
        }
        kept
    }

    /// The conditions on these variables and rows, with the other variables at their fixed values.
    fn restricted(&self, open: &[usize], kept: &[usize]) -> Conditions {
        let mut places = vec![None; self.bounds.len()];
        open.iter().zip(0..).for_each(|(&j, place)| places[j] = Some(place));
        let mut restricted = Conditions {
            bounds: open.iter().map(|&j| self.bounds[j]).collect(),
            slopes: open.iter().map(|&j| self.slopes[j]).collect(),
            owners: open.iter().filter_map(|&j| self.owners.get(j).copied()).collect(),
            ..Conditions::default()
        };
        for &(i, j, value) in &self.curvature {
            match (places[i as usize], places[j as usize]) {
                (Some(i), Some(j)) => restricted.curvature.push((i, j, value)),
                (Some(i), None) => restricted.slopes[i as usize] += value * self.bounds[j as usize].0,
                _ => {}
            }
        }
        let place = |j: u32| places[j as usize].unwrap_or_default();
        for mut row in kept.iter().map(|&row| self.rows[row].substituted(&self.bounds)) {
            row.terms.iter_mut().for_each(|term| term.0 = place(term.0));
            row.products.iter_mut().for_each(|term| (term.0, term.1) = (place(term.0), place(term.1)));
            restricted.rows.push(row);
        }
        restricted
    }
}

impl Limit {
    /// The row over its open variables.
    fn substituted(&self, bounds: &[Interval]) -> Limit {
        let fixed = |j: u32| Some(bounds[j as usize]).filter(|range| range.0 == range.1).map(|range| range.0);
        let (mut row, mut constant) = (Limit { only: self.only, ..Limit::default() }, 0.0);
        for &(j, value) in &self.terms {
            match fixed(j) {
                Some(fixed) => constant += value * fixed,
                None => row.terms.push((j, value)),
            }
        }
        for &(i, j, value) in &self.products {
            match (fixed(i), fixed(j)) {
                (Some(first), Some(second)) => constant += value * first * second,
                (Some(first), None) => row.terms.push((j, value * first)),
                (None, Some(second)) => row.terms.push((i, value * second)),
                (None, None) => row.products.push((i, j, value)),
            }
        }
        row.terms.retain(|term| term.1 != 0.0);
        Limit { sides: (self.sides.0 - constant, self.sides.1 - constant), ..row }
    }

    /// Calls `visit` with the parts of the gradient. A variable may come more than once.
    fn gradient(&self, point: &[f64], mut visit: impl FnMut(u32, f64)) {
        self.terms.iter().for_each(|&(j, value)| visit(j, value));
        for &(i, j, value) in &self.products {
            visit(i, value * point[j as usize]);
            visit(j, value * point[i as usize]);
        }
    }

    fn activity(&self, point: &[f64]) -> f64 {
        let products = self.products.iter().map(|&(i, j, value)| value * point[i as usize] * point[j as usize]);
        self.terms.iter().map(|&(j, value)| value * point[j as usize]).chain(products).sum()
    }
}
