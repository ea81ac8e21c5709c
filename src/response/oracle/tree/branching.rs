//! How a node is split, and the bounds that its relaxation's slopes imply.

use crate::engine::branching::pseudo_costs::PseudoCosts;
use crate::game::tolerance;
use crate::response::oracle::duality::Estimate;
use crate::response::oracle::propagate::Region;
use crate::response::program::{Program, Range, clamp, is_open};

/// Below this depth, plus two for each variable, ranges are halved, so that a wide one is not peeled unit by unit.
const PEELING_DEPTH: usize = 32;

/// A continuous range is cut no nearer to an end than this share of it.
const LEAST_SHARE: f64 = 0.25;

/// Shares of ranges are kept within this ratio of each other, until all are narrow.
const LONGEST_BOX: f64 = 64.0;
const NARROW_SHARE: f64 = 1e-3;

pub(super) struct Split {
    pub(super) variable: usize,
    /// The ranges of the children, the more promising one first.
    pub(super) parts: [Range; 2],
    pub(super) bound: f64,
    /// The fractional value that the children round, if they do.
    pub(super) rounded: Option<f64>,
}

impl Split {
    fn new(variable: usize, [low, high]: [Range; 2], preferred: f64) -> Split {
        let parts = if preferred > f64::midpoint(low.1, high.0) { [high, low] } else { [low, high] };
        Split { variable, parts, bound: f64::NEG_INFINITY, rounded: None }
    }

    /// The two halves of an integer range.
    pub(super) fn halves(variable: usize, (lower, upper): Range, preferred: f64) -> Split {
        let last = lower + ((upper - lower) / 2.0) as i64 as f64;
        Split::new(variable, [(lower, last), (last + 1.0, upper)], preferred)
    }

    /// A variable in no active row, in which the cost is not strictly convex, has an optimum at one of its bounds.
    fn ends(
        program: &Program,
        variable: usize,
        (lower, upper): Range,
        in_row: &[bool],
        preferred: f64,
    ) -> Option<Split> {
        let parts = [(lower, lower), (upper, upper)];
        (!in_row[variable] && program.squares[variable] <= 0.0).then(|| Split::new(variable, parts, preferred))
    }
}

fn highest(candidates: impl Iterator<Item = usize>, score: impl Fn(usize) -> f64) -> Option<usize> {
    candidates.map(|j| (j, score(j))).reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|(j, _)| j)
}

/// The open integer variable with the largest error, or else the fractional one that promises to raise the bound most.
pub(super) fn choose_integer(
    program: &Program,
    region: &Region,
    estimate: &Estimate,
    pseudo_costs: &PseudoCosts,
) -> Option<usize> {
    let candidates = || region.open().filter(|&j| program.integer[j]);
    let distance = |j: usize| (estimate.point[j] - estimate.point[j].round()).abs();
    let fractional = || candidates().filter(|&j| distance(j) > tolerance::INTEGRALITY);
    let by_error = highest(candidates(), |j| estimate.errors[j]).filter(|&j| estimate.errors[j] > 0.0);
    let by_merit = || highest(fractional(), |j| pseudo_costs.merit(j, estimate.point[j]));
    by_error.or_else(by_merit).or_else(|| highest(candidates(), distance))
}

/// Splits an integer variable at this depth of the tree.
pub(super) fn integer(
    program: &Program,
    region: &Region,
    estimate: &Estimate,
    in_row: &[bool],
    (j, depth): (usize, usize),
) -> Split {
    let (value, (lower, upper)) = (estimate.point[j], region.bounds[j]);
    let last = clamp(value.floor(), (lower, upper - 1.0));
    let split = Split::ends(program, j, (lower, upper), in_row, value).unwrap_or_else(|| {
        if depth > PEELING_DEPTH + 2 * program.size() {
            Split::halves(j, (lower, upper), value)
        } else {
            let rounded = Some(value).filter(|value| (value - value.round()).abs() > tolerance::INTEGRALITY);
            Split { rounded, ..Split::new(j, [(lower, last), (last + 1.0, upper)], value) }
        }
    });
    Split { bound: estimate.bound, ..split }
}

/// The variable with the largest error that can still be split.
pub(super) fn most_wrong(program: &Program, region: &Region, estimate: &Estimate) -> Option<usize> {
    let candidates = region.open().filter(|&j| is_divisible(program, region, j));
    highest(candidates, |j| estimate.errors[j]).filter(|&j| estimate.errors[j] > 0.0)
}

/// For a node whose integers are fixed: splits the variable with the largest error.
pub(super) fn continuous(program: &Program, region: &Region, estimate: &Estimate, in_row: &[bool]) -> Option<Split> {
    match most_wrong(program, region, estimate) {
        Some(j) => Some(near_point(program, region, estimate, in_row, lagging(program, region, j).unwrap_or(j))),
        None => Some(Split { bound: estimate.bound, ..widest(program, region)? }),
    }
}

/// Splits a continuous variable near the relaxation's point.
pub(super) fn near_point(program: &Program, region: &Region, estimate: &Estimate, in_row: &[bool], j: usize) -> Split {
    let (value, (lower, upper)) = (estimate.point[j], region.bounds[j]);
    let least = LEAST_SHARE * (upper - lower);
    let cut = clamp(value, (lower + least, upper - least));
    let halves = || Split::new(j, [(lower, cut), (cut, upper)], value);
    Split { bound: estimate.bound, ..Split::ends(program, j, (lower, upper), in_row, value).unwrap_or_else(halves) }
}

/// A variable of a curved term whose range is far wider than that of `chosen`. A point on its bound shows no error in
/// it, yet no optimum can be proved in so long a box.
fn lagging(program: &Program, region: &Region, chosen: usize) -> Option<usize> {
    let products = program.products.iter().chain(program.rows.iter().flat_map(|row| &row.products));
    let in_products = products.flat_map(|&(i, j, _)| [i as usize, j as usize]);
    // The value of a function follows its argument, so it is never split itself.
    let curved = in_products
        .chain(region.open().filter(|&j| program.squares[j] != 0.0))
        .filter(|&j| program.functions.iter().all(|row| row.value != j));
    let widest = highest(curved.filter(|&j| is_open(region.bounds[j])), |j| share(program, region, j))?;
    let least = (LONGEST_BOX * share(program, region, chosen)).max(NARROW_SHARE);
    (share(program, region, widest) > least).then_some(widest)
}

/// The share of the variable's range that is left.
fn share(program: &Program, region: &Region, j: usize) -> f64 {
    (region.bounds[j].1 - region.bounds[j].0) / (program.bounds[j].1 - program.bounds[j].0)
}

/// Halves an integer variable if one is open, and else the variable with the largest share of its range left.
pub(super) fn widest(program: &Program, region: &Region) -> Option<Split> {
    let share = |j: usize| share(program, region, j);
    if let Some(j) = highest(region.open().filter(|&j| program.integer[j]), share) {
        return Some(Split::halves(j, region.bounds[j], 0.0));
    }
    let j = highest(region.open().filter(|&j| is_divisible(program, region, j)), share)?;
    let (lower, upper) = region.bounds[j];
    let middle = f64::midpoint(lower, upper);
    Some(Split::new(j, [(lower, middle), (middle, upper)], 0.0))
}

fn is_divisible(program: &Program, region: &Region, j: usize) -> bool {
    let ((lower, upper), whole) = (region.bounds[j], program.bounds[j]);
    upper - lower > tolerance::rounding(upper.max(-lower).max((whole.1 - whole.0).min(1.0)))
}

/// Cuts off the integer values at which the bound would rise by more than `room`.
pub(super) fn fix_by_slopes(program: &Program, region: &mut Region, slopes: &[f64], room: f64) {
    for (j, (lower, upper)) in region.bounds.iter_mut().enumerate() {
        if program.integer[j] && slopes[j].abs() * (*upper - *lower) > room {
            let steps = (room / slopes[j].abs()) as i64 as f64;
            if slopes[j] > 0.0 {
                *upper = upper.min(*lower + steps);
            } else {
                *lower = lower.max(*upper - steps);
            }
        }
    }
}
