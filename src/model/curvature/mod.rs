//! Writes a convex quadratic form as a sum of weighted squares, each of which tangents can hold from below.
//!
//! As much as possible goes into the squares of single variables, since a switch can strengthen those.

mod diagonal;
mod symmetric;

pub(crate) use self::symmetric::Symmetric;
use crate::game::tolerance::FLOAT_NOISE;
use crate::game::{Halt, Trouble, tolerance};
use crate::lp::interior::Factor;

/// The shares of the diagonal that are tried for single squares.
const DIAGONAL_SHARES: [f64; 7] = [0.9, 0.7, 0.5, 0.3, 0.1, 0.01, 0.0];

/// A weight and the terms of the linear form that is squared.
pub(crate) type WeightedSquare = (f64, Vec<(u32, f64)>);

/// `Σ diagonal·x² + Σ value·x·x`.
pub(crate) struct Curvature {
    pub(crate) diagonal: Vec<f64>,
    pub(crate) products: Vec<(u32, u32, f64)>,
}

impl Curvature {
    /// Whether it is convex, up to noise in the last digits.
    pub(crate) fn is_convex(&self, halt: &Halt) -> Result<bool, Trouble> {
        Ok(self.may_be_convex() && (self.surplus().is_some() || self.factored(&[0.0], halt)?.is_some()))
    }

    /// `None` if it is not convex.
    pub(crate) fn squares(&self, halt: &Halt) -> Result<Option<Vec<WeightedSquare>>, Trouble> {
        if !self.may_be_convex() {
            return Ok(None);
        }
        let singles = |weights: Vec<f64>| weights.into_iter().zip(0..).map(|(weight, j)| (weight, vec![(j, 1.0)]));
        let mut squares: Vec<WeightedSquare> = if let Some(surplus) = self.surplus() {
            let pairs =
                self.products.iter().map(|&(i, j, value)| (value.abs() / 2.0, vec![(i, 1.0), (j, value.signum())]));
            singles(surplus).chain(pairs).collect()
        } else if let Some(squares) =
            (self.products.len() > 4 * self.diagonal.len()).then(|| diagonal::squares(self)).flatten()
        {
            squares
        } else if let Some((share, factor)) = self.factored(&DIAGONAL_SHARES, halt)? {
            // What is left of a pivot that has cancelled is noise, and leaving a square out only lowers the sum.
            let is_real =
                |(weight, form): &WeightedSquare| *weight > tolerance::rounding(self.diagonal[form[0].0 as usize]);
            singles(self.diagonal.iter().map(|value| share * value).collect())
                .chain(factor.squares().filter(is_real))
                .collect()
        } else {
            return Ok(None);
        };
        squares.retain(|square| square.0 > 0.0);
        Ok(Some(squares))
    }

    fn may_be_convex(&self) -> bool {
        let is_curved = |j: u32| self.diagonal[j as usize] > 0.0;
        self.diagonal.iter().all(|&value| value >= 0.0)
            && self.products.iter().all(|&(i, j, _)| is_curved(i) && is_curved(j))
    }

    /// What is left of the diagonal once each product is part of the square of a sum or a difference, if that works.
    fn surplus(&self) -> Option<Vec<f64>> {
        let mut surplus = self.diagonal.clone();
        for &(i, j, value) in &self.products {
            [i, j].into_iter().for_each(|factor| surplus[factor as usize] -= value.abs() / 2.0);
        }
        surplus.iter().zip(&self.diagonal).all(|(left, whole)| *left >= -FLOAT_NOISE * whole).then_some(surplus)
    }

    /// The first of these shares of the diagonal without which it is still convex, and the factors of that rest.
    fn factored(&self, shares: &[f64], halt: &Halt) -> Result<Option<(f64, Factor)>, Trouble> {
        let pattern: Vec<(u32, u32)> = self.products.iter().flat_map(|&(i, j, _)| [(i, j), (j, i)]).collect();
        let values: Vec<f64> = self.products.iter().flat_map(|product| [product.2 / 2.0; 2]).collect();
        let Some(mut factor) = Factor::new(self.diagonal.len(), &pattern) else { return Ok(None) };
        for &share in shares {
            let rest = |value: &f64| (value * (1.0 - share) + tolerance::rounding(value / 4.0)).max(f64::MIN_POSITIVE);
            if factor.compute(&self.diagonal.iter().map(rest).collect::<Vec<_>>(), &values, halt)? {
                return Ok(Some((share, factor)));
            }
        }
        Ok(None)
    }
}
