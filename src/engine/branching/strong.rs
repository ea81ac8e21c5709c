//! Reliability branching (Achterberg, Koch and Martin): a variable of which little is known has both its sides solved
//! before it is chosen. A side that fails is pruned from the node.

use super::pseudo_costs::{PseudoCosts, Rise};
use crate::engine::relaxation::Point;
use crate::engine::{Engine, Failure, Host, Literal, Outcome, Tier};

/// Trials end after so many in a row that find nothing better.
const LOOKAHEAD: usize = 4;

/// Trials take at most this share of the tree's work.
const WORK_SHARE: f64 = 0.25;
/// A side that does not raise the bound counts as this share of the other side's rise.
const LEAST_SHARE: f64 = 0.01;

/// The LP among the engine's propagators.
pub(crate) trait TrialLp {
    /// Between these two calls, a solve need only give a bound.
    fn begin_trials(&self);
    fn end_trials(&self);

    /// The bound of the last solve, if it has one.
    fn bound(&self) -> Option<f64>;
}

/// Without `may_try`, the pseudo-costs decide alone. There must be a fractional variable.
pub(crate) fn choose<H: Host>(
    (relaxation, pseudo_costs): (&dyn TrialLp, &mut PseudoCosts),
    (point, fractional): (&Point, &[usize]),
    may_try: bool,
    engine: &mut Engine<H>,
    context: &mut H::Context<'_>,
) -> Result<Outcome, Failure> {
    let (ranked, started) = (pseudo_costs.ranked(fractional, point), engine.trail.work);
    let may_try =
        may_try && pseudo_costs.trial_work as f64 <= WORK_SHARE * started as f64 && ranked.iter().any(|it| !it.2);
    if !may_try {
        return Ok(split(ranked[0].0, point, pseudo_costs, engine));
    }
    relaxation.begin_trials();
    let outcome = try_out((relaxation, pseudo_costs), (point, ranked), engine, context);
    relaxation.end_trials();
    pseudo_costs.trial_work += engine.trail.work - started;
    outcome
}

fn split<H: Host>(column: usize, point: &Point, pseudo_costs: &mut PseudoCosts, engine: &Engine<H>) -> Outcome {
    pseudo_costs.follow(column, point, &engine.trail);
    Outcome::by_rounding(column, point.values[column], point.values[column].round())
}

fn try_out<H: Host>(
    (relaxation, pseudo_costs): (&dyn TrialLp, &mut PseudoCosts),
    (point, ranked): (&Point, Vec<(usize, f64, bool)>),
    engine: &mut Engine<H>,
    context: &mut H::Context<'_>,
) -> Result<Outcome, Failure> {
    let (mut best, mut fruitless) = ((ranked[0].0, f64::NEG_INFINITY), 0);
    for (column, mut merit, is_known) in ranked {
        if !is_known {
            let (value, mut rises) = (point.values[column], [0.0; 2]);
            let down = Literal::at_most(column, value.floor());
            for (way, side) in [down, down.negated()].into_iter().enumerate() {
                let bound = || relaxation.bound().unwrap_or(point.bound);
                let rise = engine.probe(&[side], Tier::Relaxation, context, |_| bound() - point.bound)?;
                pseudo_costs.learn(Rise::of((column, value), way == 1, rise));
                let Some(rise) = rise else {
                    engine.trail.set(side.negated(), 0)?;
                    return Ok(Outcome::Again);
                };
                rises[way] = rise.max(0.0);
            }
            merit = (rises[0] + LEAST_SHARE * rises[1]) * (rises[1] + LEAST_SHARE * rises[0]);
        }
        (best, fruitless) = if merit > best.1 { ((column, merit), 0) } else { (best, fruitless + 1) };
        if fruitless >= LOOKAHEAD {
            break;
        }
    }
    Ok(split(best.0, point, pseudo_costs, engine))
}
