//! Reliability branching (Achterberg, Koch and Martin): a variable of which little is known has both its sides solved
//! before it is chosen. A side that fails is pruned from the node.

use std::cell::RefCell;

use super::pseudo_costs::PseudoCosts;
use crate::search::branching::splits;
use crate::search::core::{Context, Cost, Engine, Failure, Literal, Outcome};
use crate::search::propagators::lp::{Point, Relaxation};

/// Trials end after so many in a row that find nothing better.
const LOOKAHEAD: usize = 4;

/// A side that does not raise the bound counts as this share of the other side's rise.
const LEAST_SHARE: f64 = 0.01;

/// Without `may_try`, the pseudo-costs decide alone. There must be a fractional variable.
pub(super) fn choose(
    (relaxation, pseudo_costs): (&RefCell<Relaxation>, &mut PseudoCosts),
    (point, fractional): (&Point, &[usize]),
    may_try: bool,
    engine: &mut Engine,
    context: &mut Context<'_>,
) -> Result<Outcome, Failure> {
    let ranked = pseudo_costs.ranked(fractional, point);
    let (mut best, mut fruitless) = ((ranked[0].0, f64::NEG_INFINITY), 0);
    for (column, mut merit, is_known) in ranked.into_iter().filter(|_| may_try) {
        if !is_known {
            let (value, mut rises) = (point.values[column], [0.0; 2]);
            let down = Literal::at_most(column, value.floor());
            for (way, side) in [down, down.negated()].into_iter().enumerate() {
                let bound = || relaxation.borrow().point.clone().ok().flatten().map_or(point.bound, |it| it.bound);
                let rise = engine.probe(&[side], Cost::Relaxation, context, |_| bound() - point.bound)?;
                pseudo_costs.learn((column, value), way == 1, rise);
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
    pseudo_costs.follow(best.0, point, &engine.trail);
    Ok(splits::by_rounding(best.0, point.values[best.0], point.values[best.0].round()))
}
