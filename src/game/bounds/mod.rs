//! Derives missing bounds from rows, in exact arithmetic or with all rounding given away.
//!
//! A bound must also hold for deviations, so only rows that bind the variable's owner count. Such a row holds for
//! every strategy that the owner may play against rivals who are within their own bounds.

mod guards;
mod objective;
mod tail;
#[cfg(test)]
mod tests;
mod work_list;

use num_bigint::BigInt;

use super::draft::{DraftRow, DraftVariable};
use super::{Number, Polynomial, Relation, VarId, tolerance};
pub(super) use guards::tighten_arguments;
pub(super) use objective::{Expressions, Room, from_objectives};
use work_list::{Inequality, WorkList};

/// A sweep tightens the bounds for this many rounds after the last missing one is found.
const TIGHTENING_ROUNDS: usize = 2;

/// It may take this many rounds, and more while they have this many terms together. A chain of rows in no order needs
/// a round for every other link, and goes to the work list.
const SWEEP_EFFORT: (usize, usize) = (8, 500_000);

/// Longer fractions are rounded. Exact ones would double in length along a chain of squares, and grow with each term
/// of a long row.
const LONGEST_BITS: u64 = 256;

/// They are rounded to multiples of one over this.
const GRID: i64 = 1_000_000_000_000_000_000;

/// A row with a longer coefficient holds measured data. Exact bounds from it would be slow to find and of no more use.
const MEASURED_BITS: u64 = 32;

/// One end of a variable's interval.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Lower,
    Upper,
}

impl End {
    /// The end that `value·x ≤ room` bounds.
    fn bounded_by(value: &Number) -> End {
        if value.is_negative() { End::Lower } else { End::Upper }
    }

    fn of(self, variable: &DraftVariable) -> &Option<Number> {
        if self == End::Upper { &variable.upper } else { &variable.lower }
    }
}

/// The sign of a move towards this end.
fn outwards(end: End) -> f64 {
    if end == End::Upper { 1.0 } else { -1.0 }
}

/// The inequalities of the wanted rows that have no term. Terms are numbered from the number of `variables` on.
fn inequalities(rows: &[DraftRow], variables: usize, is_wanted: impl Fn(&DraftRow) -> bool) -> Vec<Inequality<'_>> {
    let mut inequalities = Vec::new();
    for row in rows.iter().filter(|row| row.difference.variables().all(|id| id.index() < variables) && is_wanted(row)) {
        if row.relation != Relation::AtLeast {
            inequalities.push(Inequality { row, is_negated: false });
        }
        if row.relation != Relation::AtMost {
            inequalities.push(Inequality { row, is_negated: true });
        }
    }
    inequalities
}

/// Fills in the bounds that follow from one row at a time. Stated bounds never change.
pub(super) fn derive(variables: &mut [DraftVariable], rows: &[DraftRow]) {
    let is_derived: Vec<[bool; 2]> = variables.iter().map(|v| [v.lower.is_none(), v.upper.is_none()]).collect();
    let has_derived = |row: &DraftRow| row.difference.variables().any(|v| is_derived[v.index()].contains(&true));
    let inequalities = inequalities(rows, variables.len(), has_derived);
    if sweep(inequalities.clone(), variables, &is_derived) {
        return;
    }
    let mut work = WorkList::new(inequalities, variables, &is_derived);
    while let Some(inequality) = work.next() {
        apply(inequality, variables, &is_derived, |variable, end, _, variables| work.pass_on(variable, end, variables));
    }
}

/// Goes back and forth over the rows, and returns whether that has found all that there is before it became slow.
/// Checkpoints and certificates state the bounds, so those that come from here must stay the same in every release.
fn sweep(mut inequalities: Vec<Inequality<'_>>, variables: &mut [DraftVariable], is_derived: &[[bool; 2]]) -> bool {
    let terms: usize = inequalities.iter().map(|it| it.row.difference.variables().count()).sum();
    let mut quiet_rounds = 0;
    for _ in 0..SWEEP_EFFORT.0 + SWEEP_EFFORT.1 / terms.max(1) {
        quiet_rounds += 1;
        for &inequality in &inequalities {
            apply(inequality, variables, is_derived, |_, _, was_missing, _| quiet_rounds *= usize::from(!was_missing));
        }
        if quiet_rounds == TIGHTENING_ROUNDS {
            return variables.iter().all(|variable| !variable.has_huge_bound());
        }
        inequalities.reverse();
    }
    false
}

/// Tightens the derived bounds by one inequality. `moved` hears of each that changes, and whether it was missing.
fn apply(
    Inequality { row, is_negated }: Inequality<'_>,
    variables: &mut [DraftVariable],
    is_derived: &[[bool; 2]],
    mut moved: impl FnMut(VarId, End, bool, &[DraftVariable]),
) {
    let negated = is_negated.then(|| row.difference.scaled(&Number::from(-1)));
    let side = negated.as_ref().unwrap_or(&row.difference);
    for (variable, end, bound) in implied_in_floats(side, variables).unwrap_or_else(|| implied(side, variables)) {
        let entry = &mut variables[variable.index()];
        let (binds_owner, was_missing) =
            (row.stated_by.is_none_or(|player| player == entry.owner), end.of(entry).is_none());
        if binds_owner && is_derived[variable.index()][end as usize] && tighten(entry, end, bound) {
            moved(variable, end, was_missing, variables);
        }
    }
}

/// Returns whether the bound changed. Bounds never cross: the row itself then makes the game infeasible.
fn tighten(variable: &mut DraftVariable, end: End, bound: Number) -> bool {
    let before = end.of(variable).clone();
    let DraftVariable { lower, upper, integer, .. } = variable;
    let bound = if end == End::Upper { -&rounded_down(-&bound) } else { rounded_down(bound) };
    if bound.bits() > LONGEST_BITS {
        return false;
    }
    if end == End::Upper {
        let bound = if *integer { bound.floor() } else { bound };
        *upper = [Some(bound), upper.take()].into_iter().flatten().min().max(lower.clone());
    } else {
        let bound = Some(if *integer { bound.ceil() } else { bound }).max(lower.take());
        *lower = [bound, upper.clone()].into_iter().flatten().min();
    }
    *end.of(variable) != before
}

/// The integer next to the bound, if only noise parts them. A row admits that integer: `x ≤ 2.9999999999999996` holds
/// at 3. `size` is the row's right side in the variable's units.
fn without_noise(bound: Number, size: f64) -> Number {
    let nearest = (&bound + &Number::half()).floor();
    let noise = tolerance::INTEGRALITY + tolerance::LAST_DIGITS * size.abs();
    if (&bound - &nearest).float().abs() <= noise { nearest } else { bound }
}

/// The number itself or, if it is a long fraction, a slightly smaller and shorter one.
fn rounded_down(number: Number) -> Number {
    if number.bits() <= LONGEST_BITS {
        return number;
    }
    ((number.exact() * BigInt::from(GRID)).floor() / BigInt::from(GRID)).into()
}

/// The bounds, as (variable, end, value), that `side ≤ 0` implies.
fn implied(side: &Polynomial, variables: &[DraftVariable]) -> Vec<(VarId, End, Number)> {
    let linear = side.linear.iter().map(|(v, value)| least_linear(value, &variables[v.index()]));
    let products = side.products.iter().map(|((a, b), value)| least_product(value, *a, *b, variables));
    let least: Vec<Option<Number>> = linear.chain(products).collect();
    let unbounded = least.iter().filter(|term| term.is_none()).count();
    let total = least.iter().flatten().fold(side.constant.clone(), |sum, term| rounded_down(&sum + term));
    // The most that the given terms may add up to, with all others at their least.
    let room = |terms: &[usize]| {
        let missing = terms.iter().filter(|&&term| least[term].is_none()).count();
        let own = terms.iter().filter_map(|&term| least[term].as_ref());
        (missing == unbounded).then(|| own.fold(-&total, |room, term| &room + term))
    };
    let mut bounds = Vec::new();
    for (term, (variable, value)) in side.linear.iter().enumerate() {
        if let Some((room, factor)) = room(&[term]).zip(value.reciprocal()) {
            let (bound, size) = (&room * &factor, side.constant.float() * factor.float());
            let bound = if variables[variable.index()].integer { without_noise(bound, size) } else { bound };
            bounds.push((*variable, End::bounded_by(value), bound));
        }
    }
    for (offset, ((variable, other), curvature)) in side.products.iter().enumerate() {
        if variable != other || curvature.is_negative() {
            continue;
        }
        let linear = side.linear.binary_search_by_key(variable, |(key, _)| *key).ok();
        let terms: Vec<usize> = linear.into_iter().chain([side.linear.len() + offset]).collect();
        let slope = linear.map_or(0.0, |term| side.linear[term].1.float());
        if let Some([low, high]) = room(&terms).and_then(|room| outer_roots(curvature.float(), slope, room.float())) {
            bounds.extend([(*variable, End::Lower, low), (*variable, End::Upper, high)]);
        }
    }
    bounds
}

/// As `implied`, for a linear row of measured data. The bounds have nine digits and are rounded outwards.
fn implied_in_floats(side: &Polynomial, variables: &[DraftVariable]) -> Option<Vec<(VarId, End, Number)>> {
    if !side.products.is_empty() || side.coefficients().all(|value| value.bits() <= MEASURED_BITS) {
        return None;
    }
    let mut least = Vec::with_capacity(side.linear.len());
    for (variable, value) in &side.linear {
        let DraftVariable { lower, upper, .. } = &variables[variable.index()];
        let bound = if value.is_negative() { upper } else { lower }.as_ref();
        let term = bound.map(|bound| value.float() * bound.float());
        if term.is_some_and(|term| !term.is_normal()) && bound != Some(&Number::ZERO) {
            return None;
        }
        least.push(term);
    }
    let unbounded = least.iter().filter(|term| term.is_none()).count();
    let terms = || least.iter().flatten().copied().chain([side.constant.float()]);
    let error = (least.len() + 8) as f64 * f64::EPSILON * terms().map(f64::abs).sum::<f64>();
    let total = terms().sum::<f64>() - error;
    let mut bounds = Vec::new();
    for ((variable, value), own) in side.linear.iter().zip(&least) {
        let end = End::bounded_by(value);
        let outwards = if end == End::Upper { 1.0 } else { -1.0 };
        let bound = (own.unwrap_or(0.0) - total) / value.float();
        let bound = bound + outwards * tolerance::NINTH_DIGIT * bound.abs();
        let known = end.of(&variables[variable.index()]);
        let is_tighter = known.as_ref().is_none_or(|known| outwards * (known.float() - bound) > 0.0);
        if usize::from(own.is_none()) == unbounded && is_tighter {
            bounds.push((*variable, end, Number::parse(&format!("{bound:.8e}"))?));
        }
    }
    Some(bounds)
}

/// Integers strictly outside the interval in which `curvature·x² + slope·x ≤ room`.
fn outer_roots(curvature: f64, slope: f64, room: f64) -> Option<[Number; 2]> {
    let centre = -slope / (2.0 * curvature);
    let radius = (centre * centre + room / curvature).max(0.0).sqrt();
    let margin = 1.0 + tolerance::ABSOLUTE * (centre.abs() + radius);
    Some([
        Number::from_float((centre - radius - margin).floor())?,
        Number::from_float((centre + radius + margin).ceil())?,
    ])
}

fn least_linear(value: &Number, variable: &DraftVariable) -> Option<Number> {
    let bound = if value.is_negative() { &variable.upper } else { &variable.lower };
    bound.as_ref().map(|bound| value * bound)
}

fn is_signed(variable: &DraftVariable) -> bool {
    variable.lower.as_ref().is_none_or(Number::is_negative)
}

/// Whether the product is never negative.
fn is_unsigned_product(first: VarId, second: VarId, variables: &[DraftVariable]) -> bool {
    first == second || ![first, second].iter().any(|v| is_signed(&variables[v.index()]))
}

fn least_product(value: &Number, first: VarId, second: VarId, variables: &[DraftVariable]) -> Option<Number> {
    if !value.is_negative() && is_unsigned_product(first, second, variables) {
        return Some(Number::ZERO);
    }
    let (a, b) = (&variables[first.index()], &variables[second.index()]);
    let ends = |variable: &DraftVariable| Some([variable.lower.clone()?, variable.upper.clone()?]);
    let (a, b) = (ends(a)?, ends(b)?);
    a.iter().flat_map(|a| b.iter().map(move |b| &(a * b) * value)).min()
}
