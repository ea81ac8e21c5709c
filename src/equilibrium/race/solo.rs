//! A race on one thread, with the open nodes of all its trees.

use std::mem::take;

use super::Race;
use crate::equilibrium::core::{Explored, Node, Order, Outlook, Problem, Turn, Unresolved};
use crate::game::SearchStrategy;

/// A tree gives its node of lowest bound next while it has no more than this many, and then goes depth first.
const MOST_RANKED_NODES: usize = 20_000;
/// A tree with so many open nodes takes further ones without their warm starts.
const MOST_WARM_STARTS: usize = 200;
/// The nodes of a dive: this share of the tree's nodes so far, within these limits.
const DIVE_SHARE: u64 = 64;
const DIVE_NODES: (u64, u64) = (16, 256);

pub(in crate::equilibrium) struct Solo {
    root: Node,
    race: Race,
    trees: Vec<Tree>,
    /// The tree that had the last turn.
    current: usize,
}

/// What one strategy has made of the root.
#[derive(Default)]
struct Tree {
    strategy: Option<SearchStrategy>,
    open: Vec<Node>,
    unresolved: Vec<Unresolved>,
    proof: Vec<u8>,
    nodes_searched: u64,
}

/// One strategy's turn on one of its nodes.
pub(in crate::equilibrium) struct Dive {
    pub(in crate::equilibrium) turn: Turn,
    pub(in crate::equilibrium) node: Node,
    pub(in crate::equilibrium) budget: u64,
}

impl Solo {
    pub(in crate::equilibrium) fn new(root: Node, problem: &Problem) -> Solo {
        let trees = vec![Tree { open: vec![root.clone()], ..Tree::default() }];
        Solo { root: root.begun(), race: Race::new(&problem.settings, 1), trees, current: 0 }
    }

    /// The next dive, unless some tree is refuted or all have given up. What comes of it goes to `note`.
    pub(in crate::equilibrium) fn next(&mut self, problem: &Problem) -> Option<Dive> {
        let running = self.running().filter(|_| !self.is_over());
        self.current = running.min_by(|&a, &b| self.race.due(a).total_cmp(&self.race.due(b)))?;
        let Tree { strategy, open, nodes_searched, .. } = &mut self.trees[self.current];
        let is_ranked = problem.order(self.root.goal, *strategy) == Order::BestBound && open.len() <= MOST_RANKED_NODES;
        let ranked = (0..open.len()).rev().filter(|_| is_ranked);
        let lowest = ranked.min_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound));
        let node = lowest.map(|place| open.remove(place)).or_else(|| open.pop())?;
        let budget = (*nodes_searched / DIVE_SHARE).clamp(DIVE_NODES.0, DIVE_NODES.1);
        Some(Dive { turn: Turn { strategy: *strategy, ..self.race.turn(self.current, 1) }, node, budget })
    }

    /// Takes in what the last dive has left open after so many nodes, and takes from `explored` what is stuck and what is
    /// proved. These belong to its tree alone, until that wins.
    pub(in crate::equilibrium) fn note(
        &mut self,
        (open, nodes): (Vec<Node>, u64),
        explored: &mut Explored,
        (problem, cutoff): (&Problem, f64),
    ) {
        let (tree, effort) = (&mut self.trees[self.current], take(&mut explored.effort));
        (tree.strategy, tree.nodes_searched) = (tree.strategy.or(effort.strategy), tree.nodes_searched + nodes);
        for mut node in open {
            node.warm_start.take_if(|_| tree.open.len() >= MOST_WARM_STARTS);
            tree.open.push(node);
        }
        tree.unresolved.append(&mut explored.unresolved);
        tree.proof.append(&mut explored.proof);
        // A certificate needs a record for every node, so there the bound alone prunes none.
        if problem.settings.certificate.is_none() {
            tree.open.retain(|node| node.bound <= cutoff);
            self.trees.iter_mut().for_each(|tree| tree.unresolved.retain(|stuck| stuck.node.bound <= cutoff));
        }
        let outlook = Outlook::of(&self.trees[self.current].open);
        if let Some(entrants) = self.race.note(self.current, effort) {
            let root = self.root.clone().raised_to(entrants.bound);
            let tree =
                |&(strategy, _): &_| Tree { strategy: Some(strategy), open: vec![root.clone()], ..Tree::default() };
            self.trees.extend(entrants.strategies[1..].iter().map(tree));
        }
        self.race.observe(self.current, outlook, cutoff);
    }

    /// The trees that have open nodes.
    fn running(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.trees.len()).filter(|&tree| !self.trees[tree].open.is_empty())
    }

    fn refuted(&self) -> Option<usize> {
        self.trees.iter().position(|tree| tree.open.is_empty() && tree.unresolved.is_empty())
    }

    /// Whether some tree is refuted, or all are left with nodes that they can neither close nor split.
    pub(in crate::equilibrium) fn is_over(&self) -> bool {
        self.refuted().is_some() || self.running().next().is_none()
    }

    /// Whether the race has taken this much work, or has only one strategy left.
    pub(in crate::equilibrium) fn is_decided_after(&self, work: u64) -> bool {
        self.race.has_entrants() && (self.race.work() > work || self.running().count() <= 1)
    }

    /// Makes the best tree the result of `explored`. Returns its strategy and its open nodes.
    pub(in crate::equilibrium) fn hand_in(&mut self, explored: &mut Explored) -> (Option<SearchStrategy>, Vec<Node>) {
        let winner = self.refuted().or_else(|| self.race.leader(self.running())).unwrap_or(0);
        let tree = &mut self.trees[winner];
        explored.unresolved.append(&mut tree.unresolved);
        explored.proof.append(&mut tree.proof);
        (tree.strategy, take(&mut tree.open))
    }
}
