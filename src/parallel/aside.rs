//! What a rank does until its first task: it searches for equilibria from a start of its own.
//!
//! The search is thrown away, and so proves nothing. Only the equilibria that it posts on the shared incumbent count.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::worker::Board;
use crate::equilibrium::{Alone, Goal, Link, Problem, Searcher, SharedIncumbent};
use crate::game::{Halt, Method, Question, Settings};

/// The rank whose first worker is leased the root. Its other threads help with that, so none has time to spare.
pub(super) const ROOT_RANK: usize = 1;

fn is_helpful(settings: &Settings) -> bool {
    let has_heuristics = settings.heuristics && settings.method == Method::Auto;
    has_heuristics && settings.question != Question::All && settings.certificate.is_none()
}

/// Searches until the halt is raised. The rank and the thread choose the start.
pub(super) fn run(problem: &Arc<Problem>, (rank, thread): (usize, usize), board: &Board, halt: Halt) {
    if rank == ROOT_RANK || !is_helpful(&problem.settings) {
        return;
    }
    let mut tree = Alone::new(problem, (rank as u64) << 32 | thread as u64);
    // A failure costs no more than this search.
    let _ = catch_unwind(AssertUnwindSafe(|| {
        let mut searcher = Searcher::new(problem.clone(), halt.clone());
        let mut link = Aside { board, best: f64::INFINITY };
        while !tree.is_done()
            && !halt.is_raised()
            && let Ok(explored) = tree.advance(&mut searcher, u64::MAX, &mut link)
        {
            link.best = explored.found.iter().map(|found| problem.score(found)).fold(link.best, f64::min);
        }
    }));
}

struct Aside<'a> {
    board: &'a Board,
    /// The score of this search's own best equilibrium, which the master may not have verified yet.
    best: f64,
}

impl Link for Aside<'_> {
    fn incumbent(&mut self) -> f64 {
        self.board.score(Goal::Equilibrium).min(self.best)
    }

    fn shared_incumbent(&self) -> Option<&Arc<SharedIncumbent>> {
        Some(&self.board.shared_incumbent)
    }
}
