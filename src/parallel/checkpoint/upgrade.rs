//! Carries a search on from a checkpoint of version 1 or 2, whose rules for tolerances and listings were looser.
//!
//! Its equilibria are kept as far as the verifier accepts them. Its tree is kept unless those rules could have closed a
//! node that today's would not.

use std::sync::Arc;

use super::contents::{Restored, Unverified};
use crate::equilibrium::{GlobalCut, Goal, Node, Problem};
use crate::game::{Game, Question, interval, tolerance};
use crate::parallel::admission::{self, Admission};

/// The profiles must be in the problem's own variables. `is_reframed` says that presolve now gives another game.
pub(super) fn restore(stored: Unverified, is_reframed: bool, problem: &Arc<Problem>) -> Restored {
    let Unverified { goal, mut nodes, mut cuts, equilibria: claims, witness: claimed_witness, certified, strategy } =
        stored;
    let mut admission = Admission::new(problem.clone());
    let equilibria = admission::verify_all(problem, &claims)
        .unwrap_or_else(|_| claims.iter().filter_map(|claim| admission.equilibrium(claim).ok()).collect());
    let witness = claimed_witness.clone().filter(|profile| admission.check_witness(profile).is_ok());
    let is_refused = equilibria.len() < claims.len() || witness != claimed_witness;
    if is_refused || may_have_erred(problem, is_reframed) || (problem.lists_points() && goal == Goal::Optimum) {
        tracing::warn!(
            "tolerances may have misled the search that this checkpoint holds, so its tree is searched anew"
        );
        return Restored { equilibria, witness, ..Restored::fresh() };
    }
    if problem.lists_points() {
        // That listing was done with a choice of the integers at its first equilibrium.
        cuts.retain(|cut| matches!(cut, GlobalCut::Response { .. }));
        nodes.extend((0..).zip(&equilibria).map(|(id, found)| with_integers_of(&problem.game, id, found.profile())));
    }
    Restored { goal, nodes, cuts, equilibria, witness, certified, strategy }
}

fn may_have_erred(problem: &Problem, is_reframed: bool) -> bool {
    let (game, question) = (&problem.stated, problem.settings.question);
    let has_other_tolerances = game.has_terms()
        || game.rows().iter().any(|row| row.is_discrete && !row.whole)
        || game.selection().filters.iter().any(|filter| !filter.whole);
    // The gap had the scale of all players' costs, whatever was ranked.
    let sizes = game.players().iter().map(|player| player.cost.magnitude(|id| game.variable(id).reach()));
    let had_other_gap = game.selection().score.is_some()
        || (!matches!(question, Question::Any | Question::All) && tolerance::rounding(sizes.sum()) > tolerance::GAP);
    has_other_tolerances || (!game.is_pure_integer() && (is_reframed || had_other_gap))
}

/// The node of all profiles that have this one's integer values.
fn with_integers_of(game: &Game, id: u64, profile: &[f64]) -> Node {
    let around = interval::game_box(game);
    let mut bounds = around.clone();
    for ((range, variable), &value) in bounds.iter_mut().zip(game.variables()).zip(profile) {
        *range = if variable.integer { (value, value) } else { *range };
    }
    Node::of_box((id, 1), f64::NEG_INFINITY, Goal::Equilibrium, &bounds, &around)
}
