//! Outer approximation (Duran and Grossmann) on the back end's MILP solver, for a program that the tree finds hard.
//!
//! The MILP holds each square and each convex function by tangents, so its optimum is a lower bound. Its integers are
//! fixed, the rest is solved exactly, and the tangents there make the MILP exact for those integers. A linear program
//! takes one round. A quick call searches only where the relaxation and the incumbent differ (the RINS of Danna,
//! Rothberg and Le Pape).
//!
//! The back end's tolerances are absolute. So big-M coefficients are shrunk and costs are scaled until the gap is well
//! above them, and a bound counts only if a strategy that is exactly feasible meets it.

use super::lifting::Lifting;
use super::tangents::Tangents;
use crate::game::tolerance::oracle::SCALED_GAP;
use crate::game::{Trouble, tolerance};
use crate::lp::{Milp, MilpOutcome, OwnedRow};
use crate::response::incumbent::Incumbent;
use crate::response::oracle::{Effort, Ending, Tools};
use crate::response::program::{Constraint, Program, clamp};

/// The widest ratio of coefficients in a row: at the back end's tolerance, no term leaks a hundredth of another.
const WIDEST_RATIO: f64 = 1e6;

/// Beyond this, the back end cannot tell an integer from its neighbours with room to spare.
const LARGEST_INTEGER: f64 = 1e7;

/// Beyond this, the back end's rounding in scaled costs comes near the gap.
const LARGEST_SCALED_COST: f64 = 1e6;

const MOST_ROUNDS: usize = 200;

/// The nodes of a quick call's MILP.
const QUICK_NODES: u64 = 20;
/// A MILP may end within this share of the slack that is left. The tangents' error gets the rest.
const SLACK_SHARE: f64 = 0.5;

/// It is given up after this many rounds that bring no new tangent or no better bound.
const MOST_STALLS: usize = 4;

/// The effort of a MILP solve: this much, and this much for each term.
const EFFORT: (usize, usize) = (20_000, 150);

pub(in crate::response::oracle) struct Outer {
    lifting: Lifting,
    tangents: Tangents,
}

/// Finds the best continuous values for a point's integers.
type Complete<'a> = dyn FnMut(&[f64]) -> Result<Option<Vec<f64>>, Trouble> + 'a;

/// The inputs of one call.
pub(in crate::response::oracle) struct Request<'a> {
    pub(in crate::response::oracle) program: &'a Program,
    pub(in crate::response::oracle) tools: &'a Tools,
    pub(in crate::response::oracle) effort: Effort,
    /// The optimum of the relaxation; empty if it is not known.
    pub(in crate::response::oracle) root_point: &'a [f64],
    pub(in crate::response::oracle) complete: &'a mut Complete<'a>,
}

/// A MILP whose first rows are the program's, and whose last are tangents.
struct Master {
    milp: Milp,
    fixed_rows: usize,
    /// Its costs are the program's times this.
    factor: f64,
    /// Its bound can be trusted to within this, in the program's units.
    gap: f64,
}

/// What one solve of the master has shown.
struct Round {
    bound: f64,
    /// The master's gap, with the rounding of this solution's cost.
    gap: f64,
    has_new_tangents: bool,
}

impl Outer {
    /// `None` if the program has a term that only branching can make exact.
    pub(in crate::response::oracle) fn new(program: &Program, tools: &Tools) -> Result<Option<Outer>, Trouble> {
        let lifting = Lifting::new(program, &program.widest, &tools.halt)?;
        let is_exact = lifting.is_exact() && program.functions.iter().all(|row| row.convex_sign(program).is_some());
        Ok(is_exact.then(|| Outer { tangents: Tangents::new(program, &lifting), lifting }))
    }

    /// `None` if it cannot settle the program.
    pub(in crate::response::oracle) fn solve(
        &mut self,
        mut request: Request<'_>,
        incumbent: &mut Incumbent<'_>,
    ) -> Result<Option<Ending>, Trouble> {
        self.tangents.forget_old();
        if incumbent.exists() {
            self.tangents.touch(request.program, &self.lifting, incumbent.strategy());
        }
        let Some(mut master) = self.master(request.program, incumbent) else { return Ok(None) };
        if request.effort == Effort::Quick {
            self.search_neighbourhood(&mut request, &master, incumbent)?;
            if incumbent.exists() {
                return Ok(Some(Ending::Bounded(f64::NEG_INFINITY)));
            }
        }
        let (mut highest, mut stalls) = (f64::NEG_INFINITY, 0);
        for _ in 0..MOST_ROUNDS {
            let room = if incumbent.is_within_slack() { incumbent.cost() - incumbent.slack_cutoff() } else { 0.0 };
            master.milp.gap = SLACK_SHARE * room * master.factor;
            // The back end calls some feasible programs infeasible, so the tree must prove that.
            let Some(Round { bound, gap, has_new_tangents }) = self.round(&mut request, &mut master, incumbent)? else {
                break;
            };
            if incumbent.cost() <= bound + gap {
                return Ok(Some(Ending::Proved));
            } else if (request.effort == Effort::Quick && incumbent.exists()) || bound - gap >= incumbent.slack_cutoff()
            {
                return Ok(Some(Ending::Bounded(highest.max(bound) - gap)));
            }
            (stalls, highest) = (stalls + usize::from(bound <= highest), highest.max(bound));
            if !has_new_tangents || stalls > MOST_STALLS {
                break;
            }
        }
        Ok(None)
    }

    /// One short solve, with each integer fixed on which the relaxation agrees with the incumbent.
    fn search_neighbourhood(
        &mut self,
        request: &mut Request<'_>,
        master: &Master,
        incumbent: &mut Incumbent<'_>,
    ) -> Result<(), Trouble> {
        let mut milp = Milp { node_limit: Some(QUICK_NODES), ..master.milp.clone() };
        for (j, &relaxed) in request.root_point.iter().enumerate().filter(|&(j, _)| request.program.integer[j]) {
            let value = if incumbent.exists() { incumbent.strategy()[j] } else { relaxed.round() };
            if (value - relaxed).abs() <= tolerance::INTEGRALITY {
                milp.bounds[j] = (value, value);
            }
        }
        self.round(request, &mut Master { milp, ..*master }, incumbent).map(drop)
    }

    /// Solves the master with the present tangents, and offers what it finds. `None` if it gives no solution, or a
    /// bound that the incumbent refutes.
    fn round(
        &mut self,
        request: &mut Request<'_>,
        Master { milp, fixed_rows, factor, gap }: &mut Master,
        incumbent: &mut Incumbent<'_>,
    ) -> Result<Option<Round>, Trouble> {
        let Request { program, tools, root_point, .. } = *request;
        milp.rows.truncate(*fixed_rows);
        milp.rows.extend(self.tangents.rows(program, &self.lifting, &milp.bounds, root_point).iter().map(owned));
        milp.start = incumbent.exists().then(|| self.lifting.lifted(incumbent.strategy()));
        tools.spend(EFFORT.0 + EFFORT.1 * milp.rows.iter().map(|row| row.0.len()).sum::<usize>());
        let (claimed, bound) = match tools.solver.milp(milp) {
            Ok(MilpOutcome { values: Some(values), bound }) => (values, bound / *factor),
            Ok(_) | Err(Trouble::Numerical(_)) => return Ok(None),
            Err(trouble) => return Err(trouble),
        };
        let sizes = milp.costs.iter().zip(&claimed).map(|(cost, value)| (cost * value / *factor).abs());
        let gap = *gap + tolerance::FLOAT_NOISE * sizes.sum::<f64>();
        if bound > incumbent.cost() + gap {
            return Ok(None);
        }
        let rounded = |(j, &range)| clamp(if program.integer[j] { f64::round(claimed[j]) } else { claimed[j] }, range);
        let point: Vec<f64> = program.bounds.iter().enumerate().map(rounded).collect();
        let (is_feasible, mut has_new_tangents) = (incumbent.offer(&point), false);
        if program.has_continuous
            && !(is_feasible && program.is_linear())
            && let Some(completed) = (request.complete)(&point)?
        {
            incumbent.offer_stationary(&completed);
            has_new_tangents = self.tangents.touch(program, &self.lifting, &completed);
        }
        has_new_tangents = has_new_tangents || self.tangents.touch(program, &self.lifting, &point);
        tracing::trace!(bound, cost = incumbent.cost(), rows = milp.rows.len(), "outer approximation");
        Ok(Some(Round { bound, gap, has_new_tangents }))
    }

    /// The master without tangents; `None` if its numbers are too far apart for the back end.
    fn master(&self, program: &Program, incumbent: &Incumbent<'_>) -> Option<Master> {
        let lifts = &self.lifting.lifts;
        let mut milp = Milp {
            costs: program.costs.iter().copied().chain(lifts.iter().map(|lift| lift.cost)).collect(),
            bounds: program
                .bounds
                .iter()
                .copied()
                .chain(lifts.iter().map(|lift| lift.range(&program.bounds)))
                .collect(),
            integer: program.integer.iter().copied().chain(lifts.iter().map(|_| false)).collect(),
            rows: program.rows.iter().map(|row| owned(&self.lifting.linear(row))).collect(),
            ..Milp::default()
        };
        milp.tighten(incumbent.cost());
        milp.rows
            .extend(lifts.iter().flat_map(|lift| lift.corners(&milp.bounds).map(|corner| owned(&lift.plane(corner)))));
        let largest = milp.costs.iter().fold(0.0, |largest: f64, cost| largest.max(cost.abs()));
        let finest = SCALED_GAP * largest / LARGEST_SCALED_COST;
        let is_tame = (program.has_continuous || (!program.coarse && finest <= program.gap))
            && milp
                .bounds
                .iter()
                .zip(&milp.integer)
                .all(|(&(lower, upper), &integer)| !integer || upper.max(-lower) <= LARGEST_INTEGER)
            && program.rows.iter().all(|row| !row.coarse)
            && milp.rows.iter_mut().all(rescale);
        let gap = program.gap.max(finest);
        let factor = (SCALED_GAP / gap).max(1.0).min(LARGEST_SCALED_COST / largest);
        milp.costs.iter_mut().for_each(|cost| *cost *= factor);
        is_tame.then_some(Master { fixed_rows: milp.rows.len(), milp, factor, gap })
    }
}

fn owned(row: &Constraint) -> OwnedRow {
    (row.terms.iter().copied().filter(|term| term.1 != 0.0).collect(), row.lower, row.upper)
}

/// Scales the row's least coefficient up to 1. Returns whether its coefficients are near enough to each other.
fn rescale((terms, lower, upper): &mut OwnedRow) -> bool {
    let least = terms.iter().map(|term| term.1.abs()).reduce(f64::min).unwrap_or(1.0);
    let scale = (-least.log2().floor()).exp2().max(1.0);
    let is_even = terms.iter().all(|term| term.1.abs() <= WIDEST_RATIO * least);
    terms.iter_mut().for_each(|term| term.1 *= scale);
    (*lower, *upper) = (*lower * scale, *upper * scale);
    is_even
}
