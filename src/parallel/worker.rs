//! A worker: searches one lease at a time in its own solver environment.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use super::cut_store::CutStore;
use super::protocol::{Bound, Finds, LeaseId, Reply, Report, Task, WorkerId};
use super::travel;
use crate::equilibrium::{GlobalCut, Goal, Lesson, Link, Node, Problem, Searcher, SharedIncumbent, Turn};
use crate::game::{Halt, Question, Trouble};
use crate::response::Nearest;

/// Where a process posts the master's news for its workers, who look at it between nodes.
pub(super) struct Board {
    pub(super) halt: Halt,
    pub(super) cuts: CutStore,
    pub(super) shared_incumbent: Arc<SharedIncumbent>,
    /// The bits of the best score, for each goal.
    scores: [AtomicU64; 3],
    first_worker: WorkerId,
    /// For each worker and urgency, the latest lease that was recalled with at least that.
    recalled: Vec<[AtomicU64; 2]>,
}

#[derive(Clone, Copy)]
pub(super) enum Urgency {
    /// The lease has lasted too long.
    Overdue,
    /// Workers wait for its nodes, or nodes for its worker.
    Awaited,
}

impl Board {
    pub(super) fn new(first_worker: WorkerId, workers: usize, halt: Halt) -> Board {
        let scores = [f64::INFINITY; 3].map(|score| AtomicU64::new(score.to_bits()));
        let recalled = std::iter::repeat_with(Default::default).take(workers).collect();
        Board { halt, cuts: CutStore::default(), shared_incumbent: Arc::default(), scores, first_worker, recalled }
    }

    pub(super) fn post(&self, bound: Bound) {
        let lower = |bits: u64| (bound.score < f64::from_bits(bits)).then_some(bound.score.to_bits());
        // An error means that a better score is posted already.
        let _ = self.scores[bound.goal as usize].fetch_update(Ordering::Relaxed, Ordering::Relaxed, lower);
    }

    pub(super) fn recall(&self, worker: WorkerId, lease: LeaseId, urgency: Urgency) {
        for latest in &self.recalled(worker)[..=urgency as usize] {
            latest.fetch_max(lease.0, Ordering::Relaxed);
        }
    }

    /// With at least this urgency.
    pub(super) fn is_recalled(&self, worker: WorkerId, lease: LeaseId, urgency: Urgency) -> bool {
        self.recalled(worker)[urgency as usize].load(Ordering::Relaxed) == lease.0
    }

    fn wants_back(&self, worker: WorkerId, shift: &Shift<'_>, urgency: Urgency) -> bool {
        shift.clock.catch_up();
        self.is_recalled(worker, shift.lease, urgency) && shift.clock.seconds() >= shift.youth
    }

    pub(super) fn score(&self, goal: Goal) -> f64 {
        f64::from_bits(self.scores[goal as usize].load(Ordering::Relaxed))
    }

    fn recalled(&self, worker: WorkerId) -> &[AtomicU64; 2] {
        &self.recalled[worker.index() - self.first_worker.index()]
    }
}

pub(super) struct Worker {
    id: WorkerId,
    problem: Arc<Problem>,
    board: Arc<Board>,
    /// Made when first needed, and again after a failure.
    searcher: Option<Searcher>,
    /// How many of the store's cuts some tree of this worker has taken in.
    cuts_seen: usize,
    /// The lease, and after a report what was left of it.
    stack: Vec<Node>,
}

/// The time of a lease, which is real or simulated.
pub(super) trait Clock {
    /// The seconds since the lease began.
    fn seconds(&self) -> f64;

    /// Is called before a worker looks at its board. A simulation lets the rest of the run catch up here.
    fn catch_up(&self) {}
}

impl Clock for Instant {
    fn seconds(&self) -> f64 {
        self.elapsed().as_secs_f64()
    }
}

/// A lease in progress.
struct Shift<'a> {
    lease: LeaseId,
    goal: Goal,
    turn: Turn,
    /// How many of the lease's first nodes were here before.
    kept: usize,
    budget: u64,
    /// These two are the task's, until the search takes them.
    lessons: Option<Vec<Lesson>>,
    incumbent: Option<(f64, Arc<[f64]>)>,
    clock: &'a dyn Clock,
    /// For so many seconds it heeds no recall.
    youth: f64,
    report: Report,
    finds: Finds,
}

impl Worker {
    pub(super) fn new(id: WorkerId, problem: Arc<Problem>, board: Arc<Board>) -> Worker {
        Worker { id, problem, board, searcher: None, cuts_seen: 0, stack: Vec::new() }
    }

    /// Searches a lease to its end.
    pub(super) fn work(&mut self, task: Task) -> Reply {
        self.work_by(task, &Instant::now())
    }

    pub(super) fn work_by(&mut self, task: Task, clock: &dyn Clock) -> Reply {
        let mut shift = self.begin(task, clock);
        let search = || {
            while !(self.explore(&mut shift)? || self.must_report(&shift)) {}
            Ok::<_, Trouble>(self.report(&mut shift))
        };
        let failure = match catch_unwind(AssertUnwindSafe(search)) {
            Ok(Ok(mut report)) => {
                report.stamp(clock.seconds());
                return report;
            }
            Ok(Err(trouble)) => Reply::Unavailable(trouble.to_string()),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                Reply::Failed(format!("internal error: {}", text.unwrap_or("a panic")))
            }
        };
        self.forget();
        failure
    }

    fn begin<'a>(&mut self, task: Task, clock: &'a dyn Clock) -> Shift<'a> {
        self.stack.drain(..self.stack.len() - task.kept);
        self.stack.extend(task.nodes);
        self.board.post(task.bound);
        Shift {
            lease: task.lease,
            goal: task.bound.goal,
            turn: task.turn,
            kept: task.kept,
            budget: task.budget,
            lessons: task.lessons,
            incumbent: task.incumbent,
            clock,
            youth: task.youth,
            report: Report { untouched: self.stack.len(), ..Report::default() },
            finds: Finds::default(),
        }
    }

    /// Drops all that was learnt. After a lease that does not count, the searcher may take things as listed or proved
    /// that the master has never seen.
    pub(super) fn forget(&mut self) {
        (self.searcher, self.cuts_seen) = (None, 0);
    }

    /// Searches the subtree on top of the stack. Returns whether there is news that the master should hear at once, such as a better score.
    fn explore(&mut self, shift: &mut Shift<'_>) -> Result<bool, Trouble> {
        let Some(mut node) = self.stack.pop() else { return Ok(false) };
        travel::unseal(&mut node).map_err(|reason| Trouble::Unavailable(format!("a node is garbled: {reason}")))?;
        let has_travelled = (shift.kept..shift.report.untouched).contains(&self.stack.len());
        shift.report.untouched = shift.report.untouched.min(self.stack.len());
        let board = &*self.board;
        let searcher = self.searcher.get_or_insert_with(|| Searcher::new(self.problem.clone(), board.halt.clone()));
        // A split for another worker's sake may take one node more, for which a node limit must have room.
        let left = shift.budget - shift.report.counters.nodes;
        let spare = u64::from(self.problem.settings.node_limit.is_some() && shift.lessons.is_some());
        let (worker, may_split, cuts_seen) = (self.id, left > spare, &mut self.cuts_seen);
        let mut view = View { worker, shift, may_split, board, cuts_seen };
        let mut explored = searcher.explore(node, (left - spare).max(1), &mut view)?;
        let Shift { goal, turn, report, finds, .. } = shift;
        explored.counters.local_cuts_received *= u64::from(has_travelled);
        let has_news = match goal {
            Goal::Equilibrium => !explored.found.is_empty() && self.problem.settings.question != Question::All,
            Goal::Feasibility | Goal::Optimum => explored.witness.is_some(),
        };
        let has_news = has_news || explored.effort.is_paused || explored.effort.entrants.is_some();
        turn.strategy = turn.strategy.or(explored.effort.strategy);
        report.effort.add(explored.effort);
        self.stack.extend(explored.open);
        report.unresolved.extend(explored.unresolved);
        report.cuts.extend(explored.cuts);
        report.lessons.extend(explored.lessons);
        report.score =
            explored.found.iter().map(|found| self.problem.score(found)).chain(report.score).reduce(f64::min);
        finds.equilibria.extend(explored.found);
        finds.witness = explored.witness.or(finds.witness.take());
        Nearest::keep_nearer(&mut finds.nearest, explored.nearest);
        report.proof.extend(explored.proof);
        report.counters += explored.counters;
        Ok(has_news)
    }

    fn must_report(&self, shift: &Shift<'_>) -> bool {
        self.stack.is_empty()
            || shift.report.counters.nodes >= shift.budget
            || shift.report.effort.work >= shift.turn.work
            || self.board.wants_back(self.id, shift, Urgency::Overdue)
            || self.board.halt.is_raised()
    }

    fn report(&self, shift: &mut Shift<'_>) -> Reply {
        let report = std::mem::take(&mut shift.report);
        Reply::Report(
            Box::new(Report { open: self.stack[report.untouched..].to_vec(), ..report }),
            std::mem::take(&mut shift.finds),
        )
    }
}

/// The board, as one lease sees it.
struct View<'a, 'b> {
    worker: WorkerId,
    shift: &'a mut Shift<'b>,
    may_split: bool,
    board: &'a Board,
    cuts_seen: &'a mut usize,
}

impl Link for View<'_, '_> {
    fn is_recalled(&mut self) -> bool {
        self.board.wants_back(self.worker, self.shift, Urgency::Overdue)
    }

    fn is_awaited(&mut self) -> bool {
        self.board.wants_back(self.worker, self.shift, Urgency::Awaited)
    }

    fn wants_split(&mut self) -> bool {
        self.may_split && self.is_awaited()
    }

    fn has_peers(&self) -> bool {
        self.shift.lessons.is_some()
    }

    fn new_lessons(&mut self) -> Vec<Lesson> {
        self.shift.lessons.as_mut().map(std::mem::take).unwrap_or_default()
    }

    fn new_incumbent(&mut self) -> Option<(f64, Arc<[f64]>)> {
        self.shift.incumbent.take()
    }

    fn incumbent(&mut self) -> f64 {
        self.board.score(self.shift.goal)
    }

    fn shared_incumbent(&self) -> Option<&Arc<SharedIncumbent>> {
        Some(&self.board.shared_incumbent)
    }

    fn spare_threads(&self) -> usize {
        self.board.recalled.len() - 1
    }

    fn turn(&self) -> Turn {
        Turn { work: self.shift.turn.work.saturating_sub(self.shift.report.effort.work), ..self.shift.turn }
    }

    fn cuts_after(&mut self, count: usize) -> Vec<Arc<GlobalCut>> {
        let cuts = self.board.cuts.since(count);
        let unseen = cuts.iter().skip(self.cuts_seen.saturating_sub(count));
        let received = unseen.filter(|shared| shared.maker != Some(self.worker)).count();
        self.shift.report.counters.global_cuts_received += received as u64;
        *self.cuts_seen = (count + cuts.len()).max(*self.cuts_seen);
        cuts.into_iter().map(|shared| shared.cut).collect()
    }
}
