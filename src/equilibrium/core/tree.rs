//! The engine's tree, for nodes that are stated in the game's own quantities.

use std::cell::RefCell;
use std::rc::Rc;

use super::node::{Path, misfit};
use super::packed::Packed;
use super::{Context, GameSearch, Goal, Log, Node, Space, Subject, Unresolved};
use crate::engine::{Clause, Place, Subtree, Tree};
use crate::game::Trouble;

pub(crate) struct GameTree {
    pub(crate) search: Tree<GameSearch>,
    pub(crate) space: Rc<Space>,
    /// The proof that the tree writes, if a certificate is asked for.
    pub(crate) log: Option<Rc<RefCell<Log>>>,
}

impl GameTree {
    pub(crate) fn enter(&mut self, node: &Node, context: &mut Context<'_>) -> Result<(), Trouble> {
        let Path { decisions, implied, spatial_depth, cuts } = node.path()?;
        if implied.iter().any(|literal| literal.column() >= self.space.variables || literal.least.is_nan()) {
            return Err(misfit());
        }
        let place = Place { id: node.id, depth: node.depth.max(1), spatial_depth: *spatial_depth, round: 0 };
        let steps = self.space.steps_of(decisions)?;
        let (implied, cuts, warm_start) =
            (implied.clone(), cuts.clone(), node.warm_start.as_ref().and_then(Packed::open).cloned());
        self.search.enter(Subtree { steps, implied, cuts, warm_start, bound: node.bound, place }, context);
        Ok(())
    }

    /// Takes in another worker's clause, unless it is on columns that workers may number differently.
    pub(crate) fn learn(&mut self, clause: Clause) {
        if clause.literals.iter().all(|literal| literal.column() < self.space.variables) {
            self.search.learn(clause);
        }
    }

    /// Works on the node in hand, and goes to the next. After an error, that node is still in hand.
    pub(crate) fn visit(&mut self, context: &mut Context<'_>) -> Result<(), Trouble> {
        let visited = self.search.visit(context);
        self.report_stuck(context);
        visited
    }

    /// Ends the lease. The node in hand is the last of those that are still open.
    pub(crate) fn leave(&mut self, context: &mut Context<'_>) -> Vec<Node> {
        self.report_stuck(context);
        self.search.leave(context).into_iter().map(|subtree| self.node_of(subtree)).collect()
    }

    fn report_stuck(&mut self, context: &mut Context<'_>) {
        for (subtree, reason) in self.search.take_stuck() {
            context
                .explored
                .unresolved
                .push(Unresolved { node: self.node_of(Subtree { warm_start: None, ..subtree }), reason });
        }
    }

    fn node_of(&self, Subtree { mut steps, mut implied, cuts, warm_start, bound, place }: Subtree) -> Node {
        let variables = self.space.variables;
        implied.retain(|literal| literal.column() < variables);
        if self.log.is_some() {
            // A certificate knows a box by its variables alone.
            steps.retain(|step| step.literal().is_some_and(|literal| literal.column() < variables));
        }
        let decisions = steps.iter().map(|step| self.space.decision_of(step)).collect();
        let goal = if let Subject::Goal(goal) = self.space.subject { goal } else { Goal::Equilibrium };
        let path = Path { decisions, implied, spatial_depth: place.spatial_depth, cuts };
        let mut node = Node::new((place.id, place.depth), bound, goal, path);
        node.warm_start = warm_start.map(Packed::Open);
        node
    }
}
