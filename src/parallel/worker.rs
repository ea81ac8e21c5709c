//! A worker: searches one lease at a time in its own solver environment.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::codec;
use super::cut_store::CutStore;
use super::protocol::{Bound, Finds, LeaseId, Reply, Report, Task, TreeState, WorkerId};
use crate::equilibrium::{Clause, GlobalCut, Goal, Link, Node, Outlook, Problem, Searcher, SharedIncumbent};
use crate::game::{Halt, Question, SearchStrategy, Trouble, interval};
use crate::response::Nearest;

/// The rank whose first worker is leased the root. Its other threads help with that, so none has time to spare.
pub(super) const ROOT_RANK: usize = 1;

/// Where a process posts the master's news for its workers, who look at it between nodes.
pub(super) struct Board {
    pub(super) halt: Halt,
    pub(super) cuts: CutStore,
    pub(super) shared_incumbent: Arc<SharedIncumbent>,
    /// The bits of the best score, for each goal.
    scores: [AtomicU64; 3],
    first_worker: WorkerId,
    /// The latest lease that was recalled from each worker.
    recalled: Vec<AtomicU64>,
}

impl Board {
    pub(super) fn new(first_worker: WorkerId, workers: usize, halt: Halt) -> Board {
        let scores = [f64::INFINITY; 3].map(|score| AtomicU64::new(score.to_bits()));
        let recalled = std::iter::repeat_with(AtomicU64::default).take(workers).collect();
        Board { halt, cuts: CutStore::default(), shared_incumbent: Arc::default(), scores, first_worker, recalled }
    }

    pub(super) fn post(&self, bound: Bound) {
        let lower = |bits: u64| (bound.score < f64::from_bits(bits)).then_some(bound.score.to_bits());
        // An error means that a better score is posted already.
        let _ = self.scores[bound.goal as usize].fetch_update(Ordering::Relaxed, Ordering::Relaxed, lower);
    }

    pub(super) fn recall(&self, worker: WorkerId, lease: LeaseId) {
        self.recalled(worker).fetch_max(lease.0, Ordering::Relaxed);
    }

    pub(super) fn is_recalled(&self, worker: WorkerId, lease: LeaseId) -> bool {
        self.recalled(worker).load(Ordering::Relaxed) == lease.0
    }

    fn wants_back(&self, worker: WorkerId, (lease, young_until): (LeaseId, Instant)) -> bool {
        self.is_recalled(worker, lease) && Instant::now() >= young_until
    }

    pub(super) fn score(&self, goal: Goal) -> f64 {
        f64::from_bits(self.scores[goal as usize].load(Ordering::Relaxed))
    }

    fn recalled(&self, worker: WorkerId) -> &AtomicU64 {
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
    /// What it came across while warming up, for its first report.
    early: (Report, Finds),
}

/// A lease in progress.
pub(super) struct Shift {
    pub(super) lease: LeaseId,
    goal: Goal,
    tree: TreeState,
    /// How many of the lease's first nodes were here before.
    kept: usize,
    pub(super) budget: u64,
    /// Those of the task that the search has not taken.
    clauses: Option<Vec<Clause>>,
    /// Until then it heeds no recall.
    pub(super) young_until: Instant,
    report: Report,
    finds: Finds,
}

impl Worker {
    pub(super) fn new(id: WorkerId, problem: Arc<Problem>, board: Arc<Board>) -> Worker {
        Worker { id, problem, board, searcher: None, cuts_seen: 0, stack: Vec::new(), early: Default::default() }
    }

    /// Sets its solvers up while the first nodes are searched elsewhere, by searching a node that holds no profile.
    /// Otherwise every doubling of the busy workers would wait for that.
    pub(super) fn warm_up(&mut self, rank: usize) {
        let (goal, around) = (Goal::Equilibrium, interval::game_box(&self.problem.game));
        let Some(&(lower, _)) = around.first() else { return };
        if rank == ROOT_RANK || self.problem.settings.certificate.is_some() {
            return;
        }
        let place = ((rank as u64) << 32 | self.id.index() as u64, 1);
        let empty = Node::of_box(place, f64::NEG_INFINITY, goal, &[(lower, lower - 1.0 - lower.abs())], &around);
        if let Reply::Report(report, finds) = self.work(Task::plain(goal, vec![empty])) {
            self.early = (Report { cuts: report.cuts, score: report.score, ..Report::default() }, finds);
        }
    }

    /// Searches a lease to its end.
    pub(super) fn work(&mut self, task: Task) -> Reply {
        let started = Instant::now();
        let mut shift = self.begin(task);
        loop {
            if let Some(mut reply) = self.advance(&mut shift, None) {
                reply.stamp(started.elapsed().as_secs_f64());
                return reply;
            }
        }
    }

    pub(super) fn begin(&mut self, task: Task) -> Shift {
        self.stack.drain(..self.stack.len() - task.kept);
        self.stack.extend(task.nodes);
        self.board.post(task.bound);
        let (report, finds) = std::mem::take(&mut self.early);
        Shift {
            lease: task.lease,
            goal: task.bound.goal,
            tree: task.tree,
            kept: task.kept,
            budget: task.budget,
            clauses: task.clauses,
            young_until: Instant::now() + Duration::from_secs_f64(task.youth),
            report: Report { untouched: self.stack.len(), ..report },
            finds,
        }
    }

    /// Searches the subtree on top of the stack, but not past the first node that ends after `pause`.
    /// Returns the reply once the lease is over.
    pub(super) fn advance(&mut self, shift: &mut Shift, pause: Option<Instant>) -> Option<Reply> {
        let explore = || self.explore(shift, pause).map(|has_news| has_news || self.must_report(shift));
        let failure = match catch_unwind(AssertUnwindSafe(explore)) {
            Ok(Ok(is_over)) => return is_over.then(|| self.report(shift)),
            Ok(Err(trouble)) => Reply::Unavailable(trouble.to_string()),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                Reply::Failed(format!("internal error: {}", text.unwrap_or("a panic")))
            }
        };
        self.forget();
        Some(failure)
    }

    /// Drops all that was learnt. After a lease that does not count, the searcher may take things as listed or proved
    /// that the master has never seen.
    pub(super) fn forget(&mut self) {
        (self.searcher, self.cuts_seen) = (None, 0);
    }

    /// Returns whether there is news that the master should hear at once, such as a better score.
    fn explore(&mut self, shift: &mut Shift, pause: Option<Instant>) -> Result<bool, Trouble> {
        let Some(mut node) = self.stack.pop() else { return Ok(false) };
        node.unseal(codec::decode).map_err(|reason| Trouble::Unavailable(format!("a node is garbled: {reason}")))?;
        let Shift { lease, goal, tree, kept, budget, clauses, young_until, report, finds } = shift;
        let has_travelled = (*kept..report.untouched).contains(&self.stack.len());
        report.untouched = report.untouched.min(self.stack.len());
        let board = &*self.board;
        let searcher = self.searcher.get_or_insert_with(|| Searcher::new(self.problem.clone(), board.halt.clone()));
        let cuts_seen = &mut self.cuts_seen;
        let lease = (*lease, *young_until);
        // A split for another worker's sake may take one node more, for which a node limit must have room.
        let (left, spare) = (*budget - report.counters.nodes, self.problem.settings.node_limit.is_some());
        let spare = u64::from(spare && clauses.is_some());
        let (worker, may_split) = (self.id, left > spare);
        let mut view =
            View { worker, lease, may_split, goal: *goal, tree: *tree, board, pause, cuts_seen, clauses, received: 0 };
        let mut explored = searcher.explore(node, (left - spare).max(1), &mut view)?;
        explored.counters.local_cuts_received *= u64::from(has_travelled);
        let has_news = match goal {
            Goal::Equilibrium => !explored.found.is_empty() && self.problem.settings.question != Question::All,
            Goal::Feasibility | Goal::Optimum => explored.witness.is_some(),
        };
        let has_news = has_news || explored.takeover.is_some() || explored.wants_outlook;
        tree.strategy = tree.strategy.or(explored.strategy);
        (report.strategy, report.takeover) = (tree.strategy, explored.takeover);
        report.dual_bound = report.dual_bound.into_iter().chain(explored.dual_bound).reduce(f64::max);
        self.stack.extend(explored.open);
        report.unresolved.extend(explored.unresolved);
        report.cuts.extend(explored.cuts);
        report.clauses.extend(explored.clauses);
        report.score =
            explored.found.iter().map(|found| self.problem.score(found)).chain(report.score).reduce(f64::min);
        finds.equilibria.extend(explored.found);
        finds.witness = explored.witness.or(finds.witness.take());
        Nearest::keep_nearer(&mut finds.nearest, explored.nearest);
        report.proof.extend(explored.proof);
        report.counters += explored.counters;
        report.counters.global_cuts_received += view.received;
        Ok(has_news)
    }

    fn must_report(&self, shift: &Shift) -> bool {
        self.stack.is_empty()
            || shift.report.counters.nodes >= shift.budget
            || self.board.wants_back(self.id, (shift.lease, shift.young_until))
            || self.board.halt.is_raised()
    }

    fn report(&self, shift: &mut Shift) -> Reply {
        let report = std::mem::take(&mut shift.report);
        Reply::Report(
            Box::new(Report { open: self.stack[report.untouched..].to_vec(), ..report }),
            std::mem::take(&mut shift.finds),
        )
    }
}

/// The board, as one lease sees it.
struct View<'a> {
    worker: WorkerId,
    /// With the end of its youth.
    lease: (LeaseId, Instant),
    may_split: bool,
    goal: Goal,
    tree: TreeState,
    board: &'a Board,
    pause: Option<Instant>,
    cuts_seen: &'a mut usize,
    clauses: &'a mut Option<Vec<Clause>>,
    received: u64,
}

impl Link for View<'_> {
    fn is_recalled(&mut self) -> bool {
        self.board.wants_back(self.worker, self.lease) || self.pause.is_some_and(|pause| Instant::now() >= pause)
    }

    fn wants_split(&mut self) -> bool {
        self.may_split && self.board.wants_back(self.worker, self.lease)
    }

    fn has_peers(&self) -> bool {
        self.clauses.is_some()
    }

    fn new_clauses(&mut self) -> Vec<Clause> {
        self.clauses.as_mut().map(std::mem::take).unwrap_or_default()
    }

    fn incumbent(&mut self) -> f64 {
        self.board.score(self.goal)
    }

    fn shared_incumbent(&self) -> Option<&Arc<SharedIncumbent>> {
        Some(&self.board.shared_incumbent)
    }

    fn spare_threads(&self) -> usize {
        self.board.recalled.len() - 1
    }

    fn strategy(&self) -> Option<SearchStrategy> {
        self.tree.strategy
    }

    fn outlook(&self) -> Outlook {
        self.tree.outlook
    }

    fn cuts_after(&mut self, count: usize) -> Vec<Arc<GlobalCut>> {
        let cuts = self.board.cuts.since(count);
        let unseen = cuts.iter().skip(self.cuts_seen.saturating_sub(count));
        self.received += unseen.filter(|shared| shared.maker != Some(self.worker)).count() as u64;
        *self.cuts_seen = (count + cuts.len()).max(*self.cuts_seen);
        cuts.into_iter().map(|shared| shared.cut).collect()
    }
}
