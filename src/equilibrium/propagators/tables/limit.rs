//! One side of a row, as a block of variables sees it: `weights·strategy + others ≤ 0`.

use crate::game::interval::{self, Interval};
use crate::game::{Game, Quadratic, Row, VarId, tolerance};

/// A strategy is each variable's distance from its lower bound.
pub(super) struct Limit<const VARIABLES: usize> {
    pub(super) weights: [f64; VARIABLES],
    pub(super) others: Quadratic,
    /// A bound on the rounding error of its sums.
    pub(super) doubt: f64,
    tolerance: f64,
    is_integral: bool,
}

impl<const VARIABLES: usize> Limit<VARIABLES> {
    /// The row must have no product with a variable of the block.
    pub(super) fn sides(game: &Game, row: &Row, block: &[VarId]) -> impl Iterator<Item = Self> {
        let size = row.form.magnitude(|variable| 2.0 * game.variable(variable).reach());
        let sides = [(1.0, row.upper), (-1.0, -row.lower)].into_iter().filter(|side| side.1.is_finite());
        sides.map(move |(sign, side): (f64, f64)| {
            let (mut weights, mut others) = ([0.0; VARIABLES], Quadratic { constant: -side, ..Quadratic::default() });
            others.products = row.form.products.iter().map(|&(a, b, value)| (a, b, sign * value)).collect();
            for &(variable, value) in &row.form.linear {
                match block.binary_search(&variable) {
                    Ok(place) => {
                        weights[place] = sign * value;
                        others.constant += sign * value * game.variable(variable).lower.float();
                    }
                    Err(_) => others.linear.push((variable, sign * value)),
                }
            }
            let doubt = if row.whole { 0.0 } else { tolerance::rounding(size + side.abs()) };
            Limit { weights, others, doubt, tolerance: row.tolerance, is_integral: row.whole }
        })
    }

    /// The most weight that surely fits in the box, and the most that may.
    pub(super) fn room(&self, bounds: &[Interval]) -> (f64, f64) {
        match interval::range(&self.others, bounds) {
            (least, most) if self.is_integral => (-most.round(), -least.round()),
            (least, most) => (-most - self.doubt, self.tolerance + self.doubt - least),
        }
    }
}
