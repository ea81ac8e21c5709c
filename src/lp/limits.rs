//! The bounds of a variable, as both built-in simplex methods see them.
//!
//! Every column has two finite bounds, and every row's activity has two that follow from them. So any basis becomes
//! dual feasible once each non-basic variable sits at the bound that its reduced cost prefers, and the dual method
//! can start from wherever the last solve and the edits since have left it.

use super::Position;
use super::program::Program;
use crate::game::tolerance::simplex::{FEASIBILITY, PRECISION, Pass, SCALED_FEASIBILITY, SMALLEST_BASIS_PIVOT};

/// The pivot that frees a row is at least this share of the largest one possible.
const RELEASE_THRESHOLD: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) lower: f64,
    pub(super) upper: f64,
    /// The violation that counts as none.
    pub(super) tolerance: f64,
}

impl Limits {
    pub(super) fn of(program: &Program, variable: usize) -> Limits {
        let (lower, upper) = program.range(variable);
        let size = |bound: f64| if bound.is_finite() { bound.abs() } else { 0.0 };
        let tolerance = (FEASIBILITY * program.factor(variable)).clamp(SCALED_FEASIBILITY.0, SCALED_FEASIBILITY.1);
        Limits { lower, upper, tolerance: tolerance + PRECISION * size(lower).max(size(upper)) }
    }

    pub(super) fn range(&self) -> f64 {
        self.upper - self.lower
    }

    /// The bound from which a variable moves in this direction: the lower one for 1, and the upper one for −1.
    pub(super) fn bound(&self, direction: f64) -> f64 {
        if direction > 0.0 { self.lower } else { self.upper }
    }

    /// How far a value is outside the bounds. It is negative between them.
    pub(super) fn excess(&self, value: f64) -> f64 {
        let (below, above) = (self.lower - value, value - self.upper);
        if below > above { below } else { above }
    }

    fn is_nearer_upper(&self, value: f64) -> bool {
        value - self.lower > self.upper - value
    }

    /// The position of a non-basic variable with this value.
    pub(super) fn position(&self, value: f64) -> Position {
        if self.is_nearer_upper(value) { Position::AtUpper } else { Position::AtLower }
    }

    /// The bound that this reduced cost prefers, or else the one nearer to `value`, and the direction that leads inwards.
    #[inline(always)]
    pub(super) fn preferred_bound(
        &self,
        program: &Program,
        variable: usize,
        cost: f64,
        value: f64,
        pass: &Pass,
    ) -> (f64, f64) {
        let at_upper = if cost.abs() > pass.optimality { cost < 0.0 } else { self.is_nearer_upper(value) };
        let (bound, direction) = if at_upper { (self.upper, -1.0) } else { (self.lower, 1.0) };
        (if bound.is_infinite() { out_of_reach(program, variable, direction) } else { bound }, direction)
    }

    /// Whether a row's terms at these values of the columns add up to the activity that a method has kept for it.
    pub(super) fn bears_out(&self, activity: f64, terms: &[(u32, f64)], values: &[f64], pass: &Pass) -> bool {
        let terms = terms.iter().map(|&(column, value)| value * values[column as usize]);
        let error = (terms.clone().sum::<f64>() - activity).abs() / pass.leniency;
        error <= self.tolerance || error <= self.tolerance + PRECISION * terms.map(f64::abs).sum::<f64>()
    }
}

/// A stand-in for a row's missing lower (`direction` 1) or upper (−1) side. It lies strictly beyond every activity
/// that the columns' bounds allow, so no feasible basis has a row there.
#[cold]
fn out_of_reach(program: &Program, variable: usize, direction: f64) -> f64 {
    let Some(row) = variable.checked_sub(program.width()) else {
        return f64::NAN;
    };
    let least = |&(column, value): &(u32, f64)| {
        let (lower, upper) = program.bounds()[column as usize];
        (direction * value * lower).min(direction * value * upper)
    };
    let (lower, upper) = program.range(variable);
    let other_side = if direction > 0.0 { upper } else { -lower };
    let extreme = program.row(row).terms.iter().map(least).sum::<f64>().min(other_side);
    direction * (extreme - 1.0 - extreme.abs() / 16.0)
}

/// A basic variable that changes at some rate in a step of the primal method.
#[derive(Clone, Copy)]
pub(super) struct Moving<'a> {
    /// The caller's number for it.
    pub(super) index: usize,
    pub(super) limits: &'a Limits,
    pub(super) value: f64,
    pub(super) rate: f64,
}

/// The primal ratio test: the variable that meets a bound first, among those whose rate makes a steady pivot.
pub(super) fn first_to_block<'a>(moving: impl Iterator<Item = Moving<'a>> + Clone) -> Option<Moving<'a>> {
    let blockers = moving.filter(|one| one.rate != 0.0 && one.limits.bound(-one.rate).is_finite());
    let largest = blockers.clone().map(|one| one.rate.abs()).fold(0.0, f64::max);
    let steps = blockers.filter(|one| one.rate.abs() >= RELEASE_THRESHOLD * largest).map(|one| {
        let room = ((one.limits.bound(-one.rate) - one.value) * one.rate.signum()).max(0.0) + one.limits.tolerance;
        (room / one.rate.abs(), one)
    });
    steps.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| largest > SMALLEST_BASIS_PIVOT).map(|first| first.1)
}

/// A fixed number between 1 and 2 for each index, no two alike, that makes perturbations differ.
pub(super) fn jitter(index: usize) -> f64 {
    // The multiples of the golden ratio spread evenly. This is its fractional part, in units of 2⁻³².
    const GOLDEN_RATIO: u32 = 0x9e37_79b9;
    1.0 + f64::from((index as u32).wrapping_mul(GOLDEN_RATIO)) / (1u64 << 32) as f64
}
