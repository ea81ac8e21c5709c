//! Solves linear equations whose right-hand sides are forms in the profile.

use crate::engine::Form;
use crate::game::interval::Interval;
use crate::game::tolerance::simplex::SMALLEST_PIVOT;

/// The unknowns, with these weights, add up to the form.
pub(super) struct Equation {
    pub(super) weights: Vec<f64>,
    pub(super) sum: Form,
}

/// Gauss-Jordan elimination. Each equation that is independent of those before it is returned with the unknown that it solves
/// for, whose weight is 1 there and 0 in the others.
pub(super) fn eliminate(equations: impl Iterator<Item = Equation>, bounds: &[Interval]) -> Vec<(usize, Equation)> {
    let mut solved: Vec<(usize, Equation)> = Vec::new();
    for mut equation in equations {
        let size = equation.weights.iter().fold(0.0, |size: f64, weight| size.max(weight.abs()));
        solved.iter().for_each(|(pivot, known)| equation.clear(*pivot, known, bounds));
        let by_size = |a: &usize, b: &usize| equation.weights[*a].abs().total_cmp(&equation.weights[*b].abs());
        let pivot = (0..equation.weights.len()).max_by(by_size);
        let Some(pivot) = pivot.filter(|&it| equation.weights[it].abs() > SMALLEST_PIVOT * size) else { continue };
        let divisor = equation.weights[pivot];
        equation.weights.iter_mut().for_each(|weight| *weight /= divisor);
        equation.sum = equation.sum.scaled(1.0 / divisor);
        solved.iter_mut().for_each(|(_, known)| known.clear(pivot, &equation, bounds));
        solved.push((pivot, equation));
    }
    solved
}

impl Equation {
    /// Subtracts as much of the other, which solves for this unknown, as takes it out.
    fn clear(&mut self, unknown: usize, other: &Equation, bounds: &[Interval]) {
        let factor = self.weights[unknown];
        if factor != 0.0 {
            self.weights.iter_mut().zip(&other.weights).for_each(|(weight, other)| *weight -= factor * other);
            self.sum.add_scaled(&other.sum, -factor);
            self.sum.merge(bounds);
        }
    }
}
