//! Scaling studies of runs that are too long to simulate: the real masters, with workers that search nothing.
//!
//! The tree is drawn to branch as a recorded one does, and each node takes that one's mean time. A subtree knows its
//! size, so a worker passes over any number of nodes in a few steps.

mod model;

use std::sync::Arc;

use self::model::{Model, Subtree};
use super::simulated::{self, Conditions, Hand, Measured, Progress};
use crate::equilibrium::{Goal, Node, Problem, describe};
use crate::game::{Counters, Settings};
use crate::parallel::protocol::{Finds, Reply, Report, Task, WorkerId};
use crate::parallel::worker::{Board, Urgency};
use crate::parallel::{Conclusion, Control, RunError};

/// Sizes travel as floats.
const MOST_NODES: f64 = (1_u64 << 52) as f64;

/// What a replay keeps of a real listing.
pub(crate) struct Recording {
    problem: Arc<Problem>,
    model: Model,
    node_seconds: f64,
}

impl Recording {
    /// Searches the tree twice: for its time, and for its shape. Also returns the conclusion of the first search.
    pub(crate) fn new(problem: Arc<Problem>, control: &Control<'_>) -> Result<(Recording, Conclusion), RunError> {
        // A recording is of one tree, so the first strategy searches alone.
        let settings =
            Settings { strategy: describe(&problem).strategies.first().copied(), ..problem.settings.clone() };
        let problem = Arc::new(Problem::new(problem.stated.clone(), settings).map_err(RunError::Refused)?);
        let (conclusion, seconds) = simulated::simulate(problem.clone(), control, 1, 0.0)?;
        let model = Model::record(&problem, control)?;
        Ok((Recording { node_seconds: seconds / model.nodes as f64, model, problem }, conclusion))
    }

    /// Runs a tree that takes one worker `work` seconds. Returns the simulated seconds, and a conclusion of which only
    /// the stop, the nodes and the traffic mean anything.
    pub(crate) fn replay(
        &self,
        control: &Control<'_>,
        (workers, latency): (usize, f64),
        work: f64,
    ) -> Result<(Conclusion, f64), RunError> {
        let size = (work / self.node_seconds).clamp(1.0, MOST_NODES) as u64;
        let hire = |id, board| Replaying { recording: self, size, id, board, stack: Vec::new(), lease: None };
        let mut conditions = Measured::new(latency);
        simulated::run_with(self.problem.clone(), control, (workers, 1), &mut conditions, hire)
    }
}

struct Replaying<'a> {
    recording: &'a Recording,
    /// That of the whole tree.
    size: u64,
    id: WorkerId,
    board: Arc<Board>,
    stack: Vec<Subtree>,
    lease: Option<Underway>,
}

struct Underway {
    task: Task,
    /// When it began, and the seconds that its core has gone to a submaster since.
    began: f64,
    lost: f64,
    /// The nodes after which it ends, and whether a recall has had its say in that.
    nodes: u64,
    is_cut_short: bool,
}

impl Replaying<'_> {
    fn is_wanted_back(&self, lease: &Underway) -> bool {
        !lease.is_cut_short
            && (self.board.is_recalled(self.id, lease.task.lease, Urgency::Overdue) || self.board.halt.is_raised())
    }

    /// Passes over this many nodes, and returns how many at the shallow end of the stack are as they were.
    fn skip(&mut self, mut nodes: u64) -> usize {
        let mut untouched = self.stack.len();
        while nodes > 0
            && let Some(subtree) = self.stack.pop()
        {
            untouched = untouched.min(self.stack.len());
            if subtree.size <= nodes {
                nodes -= subtree.size;
            } else {
                self.recording.model.expand(subtree, &mut self.stack);
                nodes -= 1;
            }
        }
        untouched
    }
}

impl Hand for Replaying<'_> {
    fn begin(&mut self, time: f64, task: Task) -> Result<(), RunError> {
        let subtree = |node: &Node| {
            let size = match (node.goal, node.depth) {
                (Goal::Equilibrium, 0) => self.size,
                (Goal::Equilibrium, _) => node.bound as u64,
                _ => 1,
            };
            Subtree { id: node.id, depth: node.depth, size }
        };
        let sent: Vec<Subtree> = task.nodes.iter().map(subtree).collect();
        self.stack.drain(..self.stack.len() - task.kept);
        self.stack.extend(sent);
        let nodes = self.stack.iter().map(|subtree| subtree.size).sum::<u64>().min(task.budget);
        self.lease = Some(Underway { task, began: time, lost: 0.0, nodes, is_cut_short: false });
        Ok(())
    }

    fn work(&mut self, time: f64, _: &mut impl Conditions) -> Progress {
        let Some(mut lease) = self.lease.take() else { return Progress::Idle };
        let (model, node_seconds) = (&self.recording.model, self.recording.node_seconds);
        if self.is_wanted_back(&lease) {
            let spent = (time - lease.began - lease.lost).max(lease.task.youth);
            (lease.nodes, lease.is_cut_short) = (lease.nodes.min((spent / node_seconds) as u64 + 1), true);
        }
        let seconds = lease.nodes as f64 * node_seconds;
        let end = lease.began + lease.lost + seconds;
        if time < end {
            self.lease = Some(lease);
            return Progress::Until(end);
        }
        let untouched = self.skip(lease.nodes);
        let open = self.stack[untouched..].iter().map(|&subtree| model.node(subtree)).collect();
        let counters = Counters { nodes: lease.nodes, ..Counters::default() };
        let report = Report { untouched, open, counters, seconds, ..Report::default() };
        let reply = Reply::Report(Box::new(report), Finds::default());
        Progress::Done { lease: lease.task.lease, budget: lease.task.budget, reply }
    }

    fn lose(&mut self, seconds: f64) {
        self.lease.iter_mut().for_each(|lease| lease.lost += seconds);
    }

    fn heeds_news(&mut self) -> bool {
        self.lease.as_ref().is_some_and(|lease| self.is_wanted_back(lease))
    }
}
