//! Scale factors. All are powers of two, so scaling changes no digit and a proof for the scaled program is one for
//! the program as given.

use super::{Milp, RowView};

/// Factors stay within this and its reciprocal, so that nothing overflows.
const LARGEST_FACTOR: f64 = 1e100;

/// Wide bounds are often loose, so a column is never scaled down by more than this.
const LARGEST_COLUMN_UNIT: f64 = 1024.0 * 1024.0;

/// MILP solvers' absolute tolerances suit rows and costs whose largest coefficient is between 1 and this.
const LARGEST_TAME_COEFFICIENT: f64 = 1024.0 * 1024.0;

fn power_of_two_below(value: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    f64::from_bits(value.clamp(1.0 / LARGEST_FACTOR, LARGEST_FACTOR).to_bits() & EXPONENT_BITS)
}

/// The factor that brings the largest of the values to between 1 and 2.
pub(super) fn normalizer(values: impl Iterator<Item = f64>) -> f64 {
    let largest = values.fold(0.0, |largest, value| if value.abs() > largest { value.abs() } else { largest });
    if largest > 0.0 { 1.0 / power_of_two_below(largest) } else { 1.0 }
}

/// The unit in which a column is measured. The root of a wide range is a compromise: columns with wide ranges tend
/// to have small coefficients, but an integer among them must still be told from its neighbour.
pub(super) fn column_unit((lower, upper): (f64, f64)) -> f64 {
    match lower.abs().max(upper.abs()) {
        reach if reach > 1.0 => power_of_two_below(reach.sqrt().min(LARGEST_COLUMN_UNIT)),
        reach if reach > 0.0 => power_of_two_below(reach),
        _ => 1.0,
    }
}

/// The same program with rows and costs of a moderate size, and the factor on its costs; or `None` if a bound or an
/// empty row cannot hold.
pub(super) fn tame(program: &Milp) -> Option<(Milp, f64)> {
    let moderate = |factor: f64| factor.max((factor * LARGEST_TAME_COEFFICIENT).min(1.0));
    let mut tamed = program.clone();
    let cost_factor = moderate(normalizer(program.costs.iter().copied()));
    tamed.costs.iter_mut().for_each(|cost| *cost *= cost_factor);
    tamed.gap *= cost_factor;
    for (terms, lower, upper) in &mut tamed.rows {
        if (RowView { terms, lower: *lower, upper: *upper }).is_contradictory() {
            return None;
        }
        let factor = moderate(normalizer(terms.iter().map(|term| term.1)));
        terms.iter_mut().for_each(|term| term.1 *= factor);
        (*lower, *upper) = (*lower * factor, *upper * factor);
    }
    program.bounds.iter().all(|(lower, upper)| lower <= upper).then_some((tamed, cost_factor))
}
