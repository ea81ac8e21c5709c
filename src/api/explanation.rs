//! What is added to an answer to explain it, with a small share of the time that the answer took.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::verification::Verifier;
use super::{Solution, Status, conflict, cycle, traps, worst_case};
use crate::equilibrium::Problem;
use crate::game::Halt;

/// An explanation may take this long, or one part in this many of the run if that is longer, within the time limit.
const PATIENCE: (Duration, u32) = (Duration::from_secs(2), 4);

/// Of the likely slips in a model, this many are named.
const MOST_TRAPS: usize = 3;

pub(super) fn add(solution: &mut Solution, problem: &Problem, cancel: &Arc<AtomicBool>, started: Instant) {
    let (game, settings) = (solution.game.clone(), &problem.settings);
    solution.warnings.extend(traps::warnings(&game).take(MOST_TRAPS));
    let patience = Instant::now() + PATIENCE.0.max(started.elapsed() / PATIENCE.1);
    let deadline = settings.deadline(started).map_or(patience, |deadline| deadline.min(patience));
    match (solution.status(), solution.nearest()) {
        (Status::NoEquilibrium, Some(nearest))
            if game.selection().filters.is_empty() && game.auctioneer().is_none() =>
        {
            let mut verifier = Verifier::halted_by(&game, settings, Halt::new(cancel.clone(), Some(deadline)));
            solution.cycle = cycle::find(&mut verifier, nearest.values()).unwrap_or_default();
        }
        (Status::Infeasible, _) => solution.conflict = conflict::find(&game, settings, cancel, deadline),
        (Status::Equilibrium, _) if game.leader().is_some() => {
            solution.worst_case =
                worst_case::of(problem, &solution.equilibria()[0], &Halt::new(cancel.clone(), Some(deadline)));
            solution.end_clock(started);
        }
        _ => {}
    }
}
