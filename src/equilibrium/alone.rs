//! A search on the calling thread, with no master.

use super::core::{Explored, Goal, Link, Node, Outlook};
use super::searcher::Searcher;
use crate::game::{SearchStrategy, Trouble};

/// The open nodes of one goal, which are searched depth first.
pub(crate) struct Alone {
    open: Vec<Node>,
    strategy: Option<SearchStrategy>,
}

/// The caller's link, with what a master would say of the tree.
struct Informed<'a> {
    link: &'a mut dyn Link,
    strategy: Option<SearchStrategy>,
    outlook: Outlook,
}

impl Alone {
    pub(crate) fn new(id: u64) -> Alone {
        let mut root = Node::root(Goal::Equilibrium);
        root.id = id;
        Alone { open: vec![root], strategy: None }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.open.is_empty()
    }

    /// Searches the deepest node, and keeps what is left open of it.
    pub(crate) fn advance(
        &mut self,
        searcher: &mut Searcher,
        budget: u64,
        link: &mut dyn Link,
    ) -> Result<Explored, Trouble> {
        let mut link = Informed { link, strategy: self.strategy, outlook: Outlook::of(&self.open) };
        let Some(node) = self.open.pop() else { return Ok(Explored::default()) };
        let mut explored = searcher.explore(node, budget, &mut link)?;
        self.open.append(&mut explored.open);
        self.strategy = self.strategy.or(explored.strategy);
        if let Some(takeover) = explored.takeover.take() {
            (self.open, self.strategy) = (takeover.nodes, Some(takeover.strategy));
        }
        Ok(explored)
    }
}

impl Link for Informed<'_> {
    fn incumbent(&mut self) -> f64 {
        self.link.incumbent()
    }

    fn shared_incumbent(&self) -> Option<&std::sync::Arc<super::core::SharedIncumbent>> {
        self.link.shared_incumbent()
    }

    fn strategy(&self) -> Option<SearchStrategy> {
        self.strategy
    }

    fn outlook(&self) -> Outlook {
        self.outlook
    }
}
