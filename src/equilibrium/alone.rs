//! A search on the calling thread, with no master.

use std::sync::Arc;

use super::core::{Explored, Goal, Link, Node, Problem, SharedIncumbent, Turn};
use super::race::Solo;
use super::searcher::Searcher;
use crate::game::Trouble;

/// The race for the equilibria of one problem.
pub(crate) struct Alone<'a> {
    problem: &'a Problem,
    solo: Solo,
}

/// The caller's link, with the turn that a master would give.
struct Informed<'a> {
    link: &'a mut dyn Link,
    turn: Turn,
}

impl<'a> Alone<'a> {
    /// The id seeds the heuristics.
    pub(crate) fn new(problem: &'a Problem, id: u64) -> Alone<'a> {
        let mut root = Node::root(Goal::Equilibrium);
        root.id = id;
        Alone { problem, solo: Solo::new(root, problem) }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.solo.is_over()
    }

    /// Makes one dive. Nodes are reported as unresolved only once every strategy has given up.
    pub(crate) fn advance(
        &mut self,
        searcher: &mut Searcher,
        budget: u64,
        link: &mut dyn Link,
    ) -> Result<Explored, Trouble> {
        let Some(dive) = self.solo.next(self.problem) else { return Ok(Explored::default()) };
        let mut explored =
            searcher.explore(dive.node, dive.budget.min(budget), &mut Informed { link, turn: dive.turn })?;
        let incumbent = explored.found.iter().map(|found| self.problem.score(found)).fold(link.incumbent(), f64::min);
        let searched = (std::mem::take(&mut explored.open), explored.counters.nodes);
        self.solo.note(searched, &mut explored, (self.problem, self.problem.cutoff(Goal::Equilibrium, incumbent)));
        if self.is_done() {
            self.solo.hand_in(&mut explored);
        }
        Ok(explored)
    }
}

impl Link for Informed<'_> {
    fn incumbent(&mut self) -> f64 {
        self.link.incumbent()
    }

    fn shared_incumbent(&self) -> Option<&Arc<SharedIncumbent>> {
        self.link.shared_incumbent()
    }

    fn turn(&self) -> Turn {
        self.turn
    }
}
