//! Outer approximation (Duran and Grossmann) on the back end's MILP solver, for a program that the tree finds hard.
//!
//! The MILP holds each square by tangents, so its optimum is a lower bound. Its integers are fixed, the rest is solved
//! exactly, and the tangents there make the MILP exact for those integers. A linear program takes one round.
//!
//! The back end's tolerances are absolute. So big-M coefficients are shrunk and costs are scaled until the gap is well
//! above them, and a bound counts only if a strategy that is exactly feasible meets it.

use super::lifting::{Lift, Lifting};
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

/// A quick call solves this many MILPs, each with this many nodes.
const QUICK_ROUNDS: usize = 2;
const QUICK_NODES: u64 = 20;

/// A MILP may end within this share of the slack that is left. The tangents' error gets the rest.
const SLACK_SHARE: f64 = 0.5;

/// The square of a total gets tangents on both sides of its latest value, at distances that halve this often.
const HALVINGS: i32 = 7;

/// A sum is long from this many terms on.
const LEAST_TOTAL: usize = 4;

/// It is given up after this many rounds that bring no new tangent or no better bound.
const MOST_STALLS: usize = 4;

/// Each square starts a call with this many tangents spread over its likely values, and keeps this many from before.
const SPREAD: usize = 6;
const KEPT: usize = 8;

/// The effort of a MILP solve: this much, and this much for each term.
const EFFORT: (usize, usize) = (20_000, 150);

pub(in crate::response::oracle) struct Outer {
    lifting: Lifting,
    /// For each lift, where earlier rounds have put tangents, the latest last.
    places: Vec<Vec<f64>>,
}

impl Outer {
    /// `None` if the program has a term that only branching can make exact.
    pub(in crate::response::oracle) fn new(program: &Program, tools: &Tools) -> Result<Option<Outer>, Trouble> {
        let lifting = Lifting::new(program, &program.widest, &tools.halt)?;
        Ok(lifting.is_exact().then(|| Outer { places: vec![Vec::new(); lifting.lifts.len()], lifting }))
    }

    /// `None` if it cannot settle the program. `complete` finds the best continuous values for a point's integers.
    pub(in crate::response::oracle) fn solve(
        &mut self,
        program: &Program,
        incumbent: &mut Incumbent<'_>,
        (tools, effort): (&Tools, Effort),
        mut complete: impl FnMut(&[f64]) -> Result<Option<Vec<f64>>, Trouble>,
    ) -> Result<Option<Ending>, Trouble> {
        self.places.iter_mut().for_each(|places| drop(places.drain(..places.len().saturating_sub(KEPT))));
        if incumbent.exists() {
            self.touch(incumbent.strategy());
        }
        let Some((mut milp, factor, gap)) = self.program(program, incumbent) else { return Ok(None) };
        let known = incumbent.cost();
        let (fixed_rows, mut highest, mut stalls) = (milp.rows.len(), f64::NEG_INFINITY, 0);
        let is_quick = effort == Effort::Quick && incumbent.exists();
        milp.node_limit = is_quick.then_some(QUICK_NODES);
        for round in 0..MOST_ROUNDS {
            milp.rows.truncate(fixed_rows);
            milp.rows.extend(self.tangents(program, &milp));
            milp.start = incumbent.exists().then(|| self.columns_at(incumbent.strategy()));
            let room = if incumbent.is_within_slack() { incumbent.cost() - incumbent.slack_cutoff() } else { 0.0 };
            milp.gap = SLACK_SHARE * room * factor;
            tools.spend(EFFORT.0 + EFFORT.1 * milp.rows.iter().map(|row| row.0.len()).sum::<usize>());
            let (claimed, bound) = match tools.solver.milp(&milp) {
                Ok(MilpOutcome { values: Some(values), bound }) => (values, bound / factor),
                Ok(MilpOutcome { bound, .. }) if is_quick && bound < f64::INFINITY => {
                    return Ok(Some(Ending::Bounded(highest.max(bound / factor))));
                }
                // The back end calls some feasible programs infeasible, so the tree must prove that.
                Ok(_) | Err(Trouble::Numerical(_)) => return Ok(None),
                Err(trouble) => return Err(trouble),
            };
            let sizes = milp.costs.iter().zip(&claimed).map(|(cost, value)| (cost * value / factor).abs());
            let gap = gap + tolerance::FLOAT_NOISE * sizes.sum::<f64>();
            if bound > incumbent.cost() + gap {
                return Ok(None);
            }
            let rounded =
                |(j, &range)| clamp(if program.integer[j] { f64::round(claimed[j]) } else { claimed[j] }, range);
            let point: Vec<f64> = program.bounds.iter().enumerate().map(rounded).collect();
            let (is_feasible, mut has_new) = (incumbent.offer(&point), false);
            if program.has_continuous
                && !(is_feasible && program.is_linear())
                && let Some(completed) = complete(&point)?
            {
                incumbent.offer_stationary(&completed);
                has_new = self.touch(&completed);
            }
            tracing::trace!(bound, cost = incumbent.cost(), rows = milp.rows.len(), "outer approximation");
            if incumbent.cost() <= bound + gap {
                return Ok(Some(Ending::Proved));
            }
            let has_quick_answer = effort == Effort::Quick && incumbent.cost() < known - gap;
            let is_out_of_budget = is_quick && (round + 1 == QUICK_ROUNDS || !has_new);
            if has_quick_answer || is_out_of_budget || bound - gap >= incumbent.slack_cutoff() {
                return Ok(Some(Ending::Bounded(highest.max(bound) - gap)));
            }
            if !has_new && !self.touch(&point) {
                break;
            }
            (stalls, highest) = (stalls + usize::from(bound <= highest), highest.max(bound));
            if stalls > MOST_STALLS {
                break;
            }
        }
        Ok(None)
    }

    /// The values of the MILP's columns: the strategy, the lifts and the totals.
    fn columns_at(&self, strategy: &[f64]) -> Vec<f64> {
        let totals = self.lifting.lifts.iter().filter(|lift| is_total(lift)).map(|lift| lift.factor(strategy));
        self.lifting.lifted(strategy).into_iter().chain(totals).collect()
    }

    /// Notes tangents at the strategy, and returns whether any is new.
    fn touch(&mut self, strategy: &[f64]) -> bool {
        let mut has_new = false;
        for (lift, places) in self.lifting.lifts.iter().zip(&mut self.places).filter(|entry| entry.0.takes_tangents()) {
            let value = lift.factor(strategy);
            for place in [value, value - 1.0].into_iter().take(1 + usize::from(lift.is_integer)) {
                let known = places.iter().position(|known| (known - place).abs() <= tolerance::rounding(place.abs()));
                has_new |= known.map(|known| places.remove(known)).is_none();
                places.push(place);
            }
        }
        has_new
    }

    /// The tangents that have been noted, and some over the values to which the cost draws each square's factor.
    fn tangents(&self, program: &Program, milp: &Milp) -> Vec<OwnedRow> {
        let (mut rows, reach) =
            (Vec::new(), self.places.iter().flatten().fold(0.0, |reach: f64, place| reach.max(place.abs())));
        let mut total_columns = (program.size() + self.lifting.lifts.len()) as u32..;
        for (lift, noted) in self.lifting.lifts.iter().zip(&self.places).filter(|entry| entry.0.takes_tangents()) {
            let total = is_total(lift).then(|| total_columns.next()).flatten();
            let range = lift.factor_range(&milp.bounds);
            let vertex = match lift.form[..] {
                [(j, _)] if lift.cost > 0.0 => clamp(-program.costs[j as usize] / (2.0 * lift.cost), range),
                _ => clamp(0.0, range),
            };
            // Where the cost draws it nowhere, the rows may push it as far as they have pushed others.
            let ends = if vertex == clamp(0.0, range) { [-2.0 * reach, 2.0 * reach] } else { [0.0, vertex] };
            let [from, to] = ends.map(|end| clamp(end, range));
            let spread = (0..=SPREAD).map(|step| from + (to - from) * step as f64 / SPREAD as f64);
            let mut places: Vec<f64> =
                spread.map(|place| if lift.is_integer { place.floor() } else { place }).collect();
            if let Some(&latest) = noted.last().filter(|_| lift.form.len() > 1) {
                let distances = (2..2 + HALVINGS).map(|halvings| (range.1 - range.0) / 2_f64.powi(halvings));
                let around = distances.flat_map(|distance| [latest - distance, latest + distance]);
                places.extend(around.map(|place| clamp(if lift.is_integer { place.floor() } else { place }, range)));
            }
            places.extend(noted);
            places.sort_by(f64::total_cmp);
            places.dedup();
            rows.extend(
                places
                    .into_iter()
                    .filter(|&place| place != 0.0 || lift.is_integer)
                    .map(|place| through_total(owned(&lift.tangent(place)), lift, total)),
            );
        }
        rows
    }

    /// The MILP without tangents, the factor on its costs, and the gap to which it can be trusted; `None` if its
    /// numbers are too far apart for that.
    fn program(&self, program: &Program, incumbent: &Incumbent<'_>) -> Option<(Milp, f64, f64)> {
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
        for lift in lifts.iter().filter(|lift| is_total(lift)) {
            let terms = lift.form.iter().copied().chain([(milp.costs.len() as u32, -1.0)]).collect();
            milp.rows.push((terms, 0.0, 0.0));
            milp.bounds.push(lift.factor_range(&milp.bounds));
            milp.costs.push(0.0);
            milp.integer.push(false);
        }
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
        is_tame.then_some((milp, factor, gap))
    }
}

/// Whether the lift is the square of a long sum, which gets a column so that its tangents are short.
fn is_total(lift: &Lift) -> bool {
    lift.takes_tangents() && lift.form.len() >= LEAST_TOTAL
}

/// The tangent with the total's column, if there is one, in place of the total's parts.
fn through_total((terms, lower, upper): OwnedRow, lift: &Lift, total: Option<u32>) -> OwnedRow {
    let Some(total) = total else { return (terms, lower, upper) };
    let (first, weight) = lift.form[0];
    let slope = terms.iter().find(|term| term.0 == first).map(|term| (total, term.1 / weight));
    (terms.into_iter().filter(|term| term.0 == lift.column).chain(slope).collect(), lower, upper)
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
