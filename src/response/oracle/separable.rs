//! Variables that stand alone, in closed form.
//!
//! A variable in no active row, and in no product with another open one, has a cost `slope·x + square·x²` of its
//! own. Its optimum is the point nearest the parabola's vertex if that opens upwards, and else one of its bounds.

use super::propagate::Region;
use crate::game::tolerance;
use crate::response::program::{Program, Range, clamp, is_open};

pub(super) struct Separable {
    /// Whether each variable is in an active row.
    pub(super) in_row: Vec<bool>,
    /// Each variable's partners in the cost's products, with the coefficients.
    partners: Vec<Vec<(usize, f64)>>,
}

impl Separable {
    pub(super) fn new(program: &Program) -> Separable {
        let mut partners = vec![Vec::new(); program.size()];
        for &(i, j, value) in &program.products {
            partners[i as usize].push((j as usize, value));
            partners[j as usize].push((i as usize, value));
        }
        Separable { in_row: vec![false; program.size()], partners }
    }

    /// Fixes every variable that stands alone at its optimum, which in a tie is its `preferred` value.
    pub(super) fn fix(&mut self, program: &Program, region: &mut Region, preferred: &[f64]) {
        let bounds = &mut region.bounds;
        self.in_row.fill(false);
        for &row in &region.active {
            program.rows[row].variables().for_each(|j| self.in_row[j] = true);
        }
        for row in &program.functions {
            (self.in_row[row.argument], self.in_row[row.value]) = (true, true);
        }
        for (j, partners) in self.partners.iter().enumerate() {
            if self.in_row[j] || !is_open(bounds[j]) || partners.iter().any(|&(other, _)| is_open(bounds[other])) {
                continue;
            }
            let mut curve =
                Curve { slope: program.costs[j], slope_size: program.cost_sizes[j], square: program.squares[j] };
            for term in partners.iter().map(|&(other, value)| value * bounds[other].0) {
                (curve.slope, curve.slope_size) = (curve.slope + term, curve.slope_size + term.abs());
            }
            bounds[j] = curve.optimum(program, program.integer[j], bounds[j], preferred[j]);
        }
    }
}

struct Curve {
    slope: f64,
    slope_size: f64,
    square: f64,
}

impl Curve {
    /// One point, or the least range that holds the optimum if floats cannot decide between its ends.
    fn optimum(&self, program: &Program, integer: bool, range: Range, preferred: f64) -> Range {
        let (low, high) = if self.square > 0.0 {
            let vertex = -self.slope / (2.0 * self.square);
            let blur = tolerance::rounding(self.slope_size) / self.square;
            match integer {
                false => return (clamp(vertex, range), clamp(vertex, range)),
                true if program.coarse => (clamp((vertex - blur).floor(), range), clamp((vertex + blur).ceil(), range)),
                true => (clamp(vertex.floor(), range), clamp(vertex.ceil(), range)),
            }
        } else {
            range
        };
        let rise = (self.slope + self.square * (low + high)) * (high - low);
        if program.coarse {
            let rounding = tolerance::rounding(self.slope_size + (self.square * (low + high)).abs()) * (high - low);
            let is_close = rise.abs() <= rounding && rounding > program.gap / program.size() as f64;
            if is_close || (self.square > 0.0 && high - low > 1.0) {
                return (low, high);
            }
        }
        let best = match rise {
            0.0 if self.square == 0.0 => clamp(if integer { preferred.round() } else { preferred }, range),
            0.0 if preferred == high => high,
            _ if rise < 0.0 => high,
            _ => low,
        };
        (best, best)
    }
}
