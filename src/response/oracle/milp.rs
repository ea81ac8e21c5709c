//! Hands a linear program that the tree finds hard to the back end, where the back end's tolerances can hide nothing.
//!
//! Those tolerances are absolute. So costs are scaled until the gap is well above them, and the answer counts only if
//! it costs what the back end claims once it is made exactly feasible. A leak through a big-M row fails that test.

use super::Tools;
use super::stationary::Stationary;
use crate::game::Trouble;
use crate::game::tolerance::oracle::SCALED_GAP;
use crate::lp::Milp;
use crate::response::incumbent::Incumbent;
use crate::response::program::{Constraint, Program, clamp};

/// The widest ratio of coefficients in a row: at the back end's tolerance, no term leaks a hundredth of another.
const WIDEST_RATIO: f64 = 1e6;

const LARGEST_BOUND: f64 = 1e6;

/// Beyond this, the back end's rounding in scaled costs comes near the gap.
const LARGEST_SCALED_COST: f64 = 1e6;

/// Terms, the lower side and the upper side.
type MilpRow = (Vec<(u32, f64)>, f64, f64);

/// Returns whether it has settled the program.
pub(super) fn solve(
    program: &Program,
    newton: &mut Stationary,
    incumbent: &mut Incumbent<'_>,
    tools: &Tools,
) -> Result<bool, Trouble> {
    let Some(milp) = scaled(program) else {
        return Ok(false);
    };
    let claimed = match tools.solver.milp(&milp) {
        Ok(Some(values)) => values,
        Ok(None) => return Ok(!incumbent.exists()),
        Err(Trouble::Numerical(_)) => return Ok(false),
        Err(trouble) => return Err(trouble),
    };
    let rounded =
        |(j, &value): (usize, &f64)| clamp(if program.integer[j] { value.round() } else { value }, program.bounds[j]);
    let point: Vec<f64> = claimed.iter().enumerate().map(rounded).collect();
    let known = incumbent.cost();
    if !incumbent.offer(&point) && program.has_continuous {
        newton.polish(program, &point, &vec![0.0; program.rows.len()]);
        incumbent.offer_stationary(&newton.point);
    }
    let cost = program.cost(&claimed).0;
    Ok(cost <= known + program.gap && incumbent.cost() <= cost + program.gap)
}

fn scaled(program: &Program) -> Option<Milp> {
    let factor = (SCALED_GAP / program.gap).max(1.0);
    let costs: Vec<f64> = program.costs.iter().map(|cost| cost * factor).collect();
    let is_tame = program.is_linear()
        && !program.coarse
        && costs.iter().all(|cost| cost.abs() <= LARGEST_SCALED_COST * (factor * program.gap).max(1.0))
        && program.bounds.iter().all(|&(lower, upper)| upper.max(-lower) <= LARGEST_BOUND);
    let rows = program.rows.iter().map(scaled_row).collect::<Option<_>>().filter(|_| is_tame)?;
    Some(Milp { costs, bounds: program.bounds.clone(), integer: program.integer.clone(), rows, node_limit: None })
}

/// The row with its least coefficient scaled to 1, unless its coefficients are too far apart.
fn scaled_row(row: &Constraint) -> Option<MilpRow> {
    let terms = || row.terms.iter().filter(|&&(_, value)| value != 0.0);
    let least = terms().map(|(_, value)| value.abs()).reduce(f64::min).unwrap_or(1.0);
    let scale = if row.whole { 1.0 } else { 1.0 / least };
    let is_even = terms().all(|(_, value)| value.abs() * scale <= WIDEST_RATIO);
    is_even.then(|| (terms().map(|&(j, value)| (j, value * scale)).collect(), row.lower * scale, row.upper * scale))
}
