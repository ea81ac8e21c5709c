//! How a real tree branches, and trees of any size that branch alike.

use std::sync::Arc;

use crate::equilibrium::{Goal, Node, Problem, Turn};
use crate::game::Halt;
use crate::parallel::protocol::{Reply, Task, WorkerId};
use crate::parallel::worker::{Board, Worker};
use crate::parallel::{Control, RunError, travel};

/// The most splits that are kept for subtrees of one size class.
const MOST_SPLITS: usize = 4_096;
/// Subtrees beyond the recorded sizes split like at least this many of the largest.
const LARGEST_SPLITS: usize = 64;
/// A child this small was refuted at once, and stays as it is under a larger parent.
const REFUTED: u64 = 2;

pub(super) struct Model {
    /// The sizes of the children of recorded nodes, in the order of the stack. Those of a subtree of size `n` are in the
    /// class `log2(n)`, and the last class has all that are larger.
    splits: Vec<Vec<Vec<u64>>>,
    /// A real node of each depth, so that messages have their real lengths.
    samples: Vec<Node>,
    pub(super) nodes: u64,
}

/// A subtree of a drawn tree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Subtree {
    pub(super) id: u64,
    pub(super) depth: u32,
    pub(super) size: u64,
}

impl Model {
    /// Searches the whole tree, one node at a time.
    pub(super) fn record(problem: &Arc<Problem>, control: &Control<'_>) -> Result<Model, RunError> {
        let (id, goal) = (WorkerId::new(0), Goal::Equilibrium);
        let halt = Halt::new(control.cancel.clone(), None);
        let mut worker = Worker::new(id, problem.clone(), Arc::new(Board::new(id, 1, halt.clone())));
        let mut model = Model { splits: Vec::new(), samples: vec![Node::root(goal)], nodes: 0 };
        let turn = Turn { strategy: problem.settings.strategy, ..Turn::UNRACED };
        let (mut nodes, mut kept) = (model.samples.clone(), 0);
        // The nodes on the way down, each with its number of children and the sizes of those that are done.
        let mut ancestors: Vec<(usize, Vec<u64>)> = Vec::new();
        while model.nodes == 0 {
            let task = Task { kept, turn, ..Task::plain(goal, std::mem::take(&mut nodes)) };
            let (Reply::Report(report, _), false) = (worker.work(task), halt.is_raised()) else {
                return Err(RunError::Failed("the search that was to be recorded has not come to its end".to_owned()));
            };
            kept = report.untouched + report.open.len();
            ancestors.push((report.open.len(), Vec::new()));
            for mut node in report.open {
                if node.depth as usize >= model.samples.len() {
                    travel::seal(std::slice::from_mut(&mut node));
                    model.samples.resize(node.depth as usize + 1, node);
                }
            }
            while let Some((_, sizes)) = ancestors.pop_if(|(children, sizes)| sizes.len() == *children) {
                let size = model.add(sizes);
                match ancestors.last_mut() {
                    Some((_, sizes)) => sizes.push(size),
                    None => model.nodes = size,
                }
            }
        }
        while model.splits.len() > 1
            && let Some(rare) = model.splits.pop_if(|class| class.len() < LARGEST_SPLITS)
        {
            model.splits.last_mut().into_iter().for_each(|class| class.extend(rare.iter().cloned()));
        }
        model.splits.iter_mut().for_each(|class| class.retain(|sizes| !sizes.is_empty()));
        Ok(model)
    }

    /// Notes a node with children of these sizes, in the order of their search, and returns its own.
    fn add(&mut self, mut sizes: Vec<u64>) -> u64 {
        let size = 1 + sizes.iter().sum::<u64>();
        let class = size.ilog2() as usize;
        self.splits.resize(self.splits.len().max(class + 1), Vec::new());
        if self.splits[class].len() < MOST_SPLITS {
            sizes.reverse();
            self.splits[class].push(sizes);
        }
        size
    }

    /// Pushes the children of a subtree. They depend on nothing else, so every run has the same tree.
    pub(super) fn expand(&self, parent: Subtree, stack: &mut Vec<Subtree>) {
        let class = &self.splits[(parent.size.ilog2() as usize).min(self.splits.len() - 1)];
        let pattern = class.get(mix(parent.id, 0) as usize % class.len().max(1)).map_or(&[1, 1][..], Vec::as_slice);
        let (whole, below) = (pattern.iter().sum::<u64>(), parent.size - 1);
        let largest = (0..pattern.len()).max_by_key(|&place| pattern[place]).unwrap_or(0);
        let scaled = |size: u64| match size <= REFUTED && below >= whole && whole > 2 * REFUTED {
            true => size,
            false => (u128::from(size) * u128::from(below) / u128::from(whole)) as u64,
        };
        let rest = below - pattern.iter().map(|&size| scaled(size)).sum::<u64>();
        for (place, &size) in pattern.iter().enumerate() {
            let size = scaled(size) + if place == largest { rest } else { 0 };
            let child = Subtree { id: mix(parent.id, place as u64 + 1), depth: parent.depth + 1, size };
            stack.extend((size > 0).then_some(child));
        }
    }

    /// A listing prunes by no bound, so a node's bound is free to hold the size.
    pub(super) fn node(&self, subtree: Subtree) -> Node {
        let mut node = self.samples[(subtree.depth as usize).min(self.samples.len() - 1)].clone();
        (node.id, node.depth, node.bound) = (subtree.id, subtree.depth, subtree.size as f64);
        node
    }
}

/// SplitMix64.
fn mix(id: u64, salt: u64) -> u64 {
    let start = id.wrapping_add((salt + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    let first = (start ^ (start >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let second = (first ^ (first >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    second ^ (second >> 31)
}
