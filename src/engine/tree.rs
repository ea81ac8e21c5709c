//! The loop over nodes: propagate, then close or split, depth first.
//!
//! The node in hand is the path's *committed* decisions. It and the pending nodes cover all that is still wanted in
//! the subtree. Where clauses are learned, further decisions follow that bind nobody: they are undone by a backjump or a
//! restart, and become a part of the tree only when they are committed.

use super::conflict::{Analysis, Learner};
use super::{Child, Clause, Engine, Failure, Host, Literal, Outcome, Place, Role, Step, Subtree, Supervision, Tier};
use crate::game::Trouble;

/// A clause is shared if it spans no more levels and has no more literals than this.
const SHARED_CLAUSE: (u32, usize) = (4, 16);

/// A node takes the latest of its local cuts along, up to this many.
const TRAVELLING_CUTS: usize = 32;

/// After this many conflicts in one node, its first free decision is committed, so that checkpoints see progress.
pub(crate) const CONFLICT_LIMIT: u64 = 100_000;

/// A way to split nodes.
pub(crate) trait Rule<H: Host> {
    fn branch(
        &mut self,
        engine: &mut Engine<H>,
        place: Place,
        context: &mut H::Context<'_>,
    ) -> Result<Outcome, Failure>;
}

/// A node that waits: the path's first decisions, and its own.
struct Pending {
    level: usize,
    steps: Vec<Step>,
    bound: f64,
    place: Place,
}

pub(crate) struct Tree<H> {
    engine: Engine<H>,
    rules: Vec<Box<dyn Rule<H>>>,
    /// The decisions from the root on, one for each level of the trail, and how many of them are committed.
    path: Vec<Step>,
    committed: usize,
    /// `None` once the subtree is done.
    place: Option<Place>,
    /// Where the last visit was, if it was cut short. If that node is next, it goes on with the same round.
    interrupted: Option<Place>,
    /// The deepest is last.
    pending: Vec<Pending>,
    stuck: Vec<(Subtree, String)>,
    /// Whether the last decision has failed at once, and whether the whole tree has.
    has_failed: bool,
    is_refuted: bool,
    learner: Option<Learner>,

    /// The conflicts since the last commitment, and how many make one due.
    conflicts: u64,
    conflict_limit: u64,
    /// The sum of the shares of the tree that learned conflicts have refuted. They overlap, so it can exceed 1.
    pub(crate) refuted_share: f64,
}

impl<H: Host> Tree<H> {
    /// `conflict_limit` enables clause learning. After this many conflicts in one node, its first free decision becomes
    /// a branch, so that checkpoints see progress. The last rule must close every node that the others pass on.
    pub(crate) fn new(engine: Engine<H>, rules: Vec<Box<dyn Rule<H>>>, conflict_limit: Option<u64>) -> Tree<H> {
        Tree {
            engine,
            rules,
            path: Vec::new(),
            committed: 0,
            place: None,
            interrupted: None,
            pending: Vec::new(),
            stuck: Vec::new(),
            has_failed: false,
            is_refuted: false,
            learner: conflict_limit.map(|_| Learner::default()),
            conflicts: 0,
            conflict_limit: conflict_limit.unwrap_or(0),
            refuted_share: 0.0,
        }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.place.is_none()
    }

    pub(crate) fn work(&self) -> u64 {
        self.engine.trail.work
    }

    /// After this much more work, a visit pauses with `Trouble::Paused`.
    pub(crate) fn limit_work(&mut self, more: u64) {
        self.engine.trail.work_limit = self.work().saturating_add(more);
    }

    /// The nodes that could be neither closed nor split since the last call, each with the cause.
    pub(crate) fn take_stuck(&mut self) -> Vec<(Subtree, String)> {
        std::mem::take(&mut self.stuck)
    }

    /// Goes to a node, and keeps what the trail has for the decisions that it shares with the last one.
    pub(crate) fn enter(&mut self, node: Subtree, context: &mut H::Context<'_>) {
        let (Subtree { mut steps, implied, cuts, warm_start, bound, place }, is_proving) =
            (node, self.engine.trail.is_proving());
        let is_root = steps.is_empty();
        if is_proving {
            // A record starts from nothing but its box, so all that is deduced in it gets a level.
            self.undo(0);
            steps.push(Step::Bound(Literal::at_least(0, f64::NEG_INFINITY)));
        }
        let shared = self.path.iter().zip(&steps).take_while(|(held, wanted)| held == wanted).count();
        let is_new = shared < steps.len();
        if is_new || shared != self.committed {
            self.undo(shared);
            self.interrupted = None;
        }
        self.pending.clear();
        self.committed = steps.len();
        self.place = Some(place);
        for step in steps.drain(shared..) {
            if self.has_failed
                || (!is_proving && matches!(self.engine.propagate(Tier::Cheap, context), Err(Failure::Conflict)))
            {
                return self.close();
            }
            self.decide(step);
        }
        let trail = &mut self.engine.trail;
        if self.learner.is_none() && !is_root {
            self.has_failed |= implied.iter().any(|&literal| trail.set(literal, 0).is_err());
        }
        trail.raise_lower_bound(bound);
        cuts.into_iter().filter(|_| is_new).for_each(|cut| trail.add_row(cut, Role::Cut));
        trail.set_warm_start(warm_start);
        trail.write_to_log(|log| log.begin(trail.bounds()));
    }

    pub(crate) fn learn(&mut self, clause: Clause) {
        if self.learner.is_some() {
            self.engine.clauses.add(clause, &self.engine.trail);
        }
    }

    /// Works on the node in hand, and goes to the next. After an error, that node is still in hand.
    pub(crate) fn visit(&mut self, context: &mut H::Context<'_>) -> Result<(), Trouble> {
        let Some(place) = self.place else { return Ok(()) };
        let mut reached = self.interrupted.take().filter(|it| it.id == place.id).unwrap_or(place);
        let mut outcome = self.work_on(&mut reached, context);
        while let Ok(Outcome::Halves(literal)) = outcome
            && self.learner.is_some()
            && self.conflict_limit > 0
        {
            self.decide(Step::Bound(literal));
            reached = place;
            outcome = self.work_on(&mut reached, context);
        }

        match outcome {
            Ok(Outcome::Halves(literal)) => self.halve(literal),
            Ok(Outcome::Split(children)) => self.split(children),
            Ok(Outcome::Closed | Outcome::Again | Outcome::Pass) => self.close(),
            Ok(Outcome::Stuck(reason)) => self.give_up(reason.to_owned()),
            Err(Failure::Conflict) => self.resolve(context),
            Err(Failure::Trouble(trouble @ Trouble::Numerical(_))) => self.give_up(trouble.to_string()),
            Err(Failure::Trouble(trouble)) => {
                self.interrupted = Some(reached);
                return Err(trouble);
            }
        }
        Ok(())
    }

    fn work_on(&mut self, place: &mut Place, context: &mut H::Context<'_>) -> Result<Outcome, Failure> {
        if self.has_failed || self.is_refuted {
            return Ok(Outcome::Closed);
        }
        loop {
            context.halt().check()?;
            self.follow_cutoff(context);
            let trail = &self.engine.trail;
            if is_over(context) || (trail.lower_bound() > trail.cutoff() && !trail.is_proving()) {
                return Ok(Outcome::Closed);
            }
            self.engine.propagate(Tier::Expensive, context)?;
            let mut outcomes = self.rules.iter_mut().map(|rule| rule.branch(&mut self.engine, *place, context));
            match outcomes.find(|outcome| !matches!(outcome, Ok(Outcome::Pass))).transpose()? {
                Some(Outcome::Again) => {
                    place.round += 1;
                    self.engine.trail.check_work()?;
                }
                Some(outcome) => return Ok(outcome),
                None => return Ok(Outcome::Stuck("no rule can split a node")),
            }
        }
    }

    fn follow_cutoff(&mut self, context: &H::Context<'_>) {
        let (trail, cutoff) = (&mut self.engine.trail, context.cutoff());
        if cutoff != trail.cutoff() {
            trail.set_cutoff(cutoff);
            trail.write_to_log(|log| log.follow(context.incumbent()));
        }
    }

    fn halve(&mut self, literal: Literal) {
        self.engine.trail.write_to_log(|log| log.split(literal));
        self.decide(Step::Bound(literal));
        self.commit(usize::MAX);
    }

    fn split(&mut self, children: Vec<Child>) {
        self.commit(usize::MAX);
        let (level, Some(place)) = (self.path.len(), self.place) else { return };
        let count = children.len();
        self.pending.extend(children.into_iter().enumerate().rev().map(|(index, child)| Pending {
            level,
            place: place.child(index, count, child.is_spatial),
            steps: child.steps,
            bound: child.bound,
        }));
        self.advance();
    }

    /// Splits the node in hand for another worker's sake, unless there are nodes to share already. Returns whether that
    /// took a visit.
    pub(crate) fn split_for_donation(&mut self, context: &mut H::Context<'_>) -> Result<bool, Trouble> {
        if self.pending.is_empty() && self.learner.is_some() {
            if self.path.len() > self.committed {
                self.commit(1);
                return Ok(false);
            }
            self.limit_work(u64::MAX);
            let conflict_limit = std::mem::take(&mut self.conflict_limit);
            let visited = self.visit(context);
            self.conflict_limit = conflict_limit;
            return visited.map(|()| true);
        }
        Ok(false)
    }

    /// Makes up to this many of the free decisions a part of the tree.
    fn commit(&mut self, most: usize) {
        for level in (self.committed..self.path.len()).take(most) {
            let (Some(place), Some(literal)) = (self.place, self.path[level].literal()) else { return };
            let steps = vec![Step::Bound(literal.negated())];
            self.pending.push(Pending { level, steps, bound: f64::NEG_INFINITY, place: place.child(1, 2, false) });
            (self.place, self.committed, self.conflicts) = (Some(place.child(0, 2, false)), level + 1, 0);
        }
    }

    fn resolve(&mut self, context: &mut H::Context<'_>) {
        self.is_refuted |= self.path.is_empty();
        let Some(learner) = &mut self.learner else { return self.close() };
        let Some(Analysis { clause, level, mut backjump }) = learner.analyse(&mut self.engine, &self.path) else {
            return self.close();
        };
        let is_short = clause.glue <= SHARED_CLAUSE.0 && clause.literals.len() <= SHARED_CLAUSE.1;
        if is_short && level > 0 {
            context.share_clause(&clause);
        }
        self.is_refuted |= level == 0;
        if learner.wants_restart() {
            backjump = 0;
        }
        if learner.wants_reduction() {
            self.engine.clauses.reduce(&self.engine.trail);
        }
        if !learner.pays() {
            tracing::debug!("learning ends, as its clauses are long");
            self.learner = None;
            return self.close();
        }
        self.engine.clauses.add(clause, &self.engine.trail);
        if level > self.committed {
            let depth = self.place.map_or(1, |place| place.depth) as usize + self.path.len() - self.committed;
            self.refuted_share += 0.5_f64.powi(depth as i32 - 1);
            self.conflicts += 1;
            if self.conflicts > self.conflict_limit && backjump > self.committed {
                self.commit(1);
            }
            return self.undo(backjump.max(self.committed));
        }
        self.pending.retain(|pending| pending.level < level);
        self.undo(level);
        self.advance();
    }

    fn give_up(&mut self, reason: String) {
        self.commit(usize::MAX);
        self.stuck.extend(self.node_in_hand().map(|node| (node, reason)));
        self.engine.trail.write_to_log(|log| log.leave_open());
        self.advance();
    }

    /// Is done with the whole path, the free decisions included.
    fn close(&mut self) {
        self.commit(usize::MAX);
        self.advance();
    }

    /// Goes to the deepest pending node.
    fn advance(&mut self) {
        let trail = &self.engine.trail;
        let cutoff = if trail.is_proving() { f64::INFINITY } else { trail.cutoff() };
        while let Some(Pending { level, steps, bound, place }) = self.pending.pop() {
            if bound <= cutoff {
                self.undo(level);
                steps.into_iter().for_each(|step| self.decide(step));
                self.engine.trail.raise_lower_bound(bound);
                (self.place, self.committed) = (Some(place), self.path.len());
                return;
            }
        }
        self.undo(self.path.len().saturating_sub(1));
        (self.place, self.committed) = (None, usize::MAX);
    }

    /// A decision that fails ends the path.
    fn decide(&mut self, step: Step) {
        if !self.has_failed {
            self.has_failed = self.engine.decide(&step).is_err();
            self.path.push(step);
        }
    }

    fn undo(&mut self, level: usize) {
        self.has_failed &= level >= self.path.len();
        self.engine.undo(level);
        self.path.truncate(level);
    }

    /// Ends the search of the subtree. The node in hand is the last of those that are still open.
    pub(crate) fn leave(&mut self, context: &H::Context<'_>) -> Vec<Subtree> {
        while self.place.is_some() && (self.has_failed || is_over(context)) {
            self.advance();
        }
        if !self.engine.trail.is_proving() {
            let pending = self.pending.iter().map(|it| self.node(it.level, &it.steps, it.bound, it.place));
            return pending.chain(self.node_in_hand()).collect();
        }
        let mut open = Vec::new();
        while let Some(node) = self.node_in_hand() {
            open.push(node);
            self.engine.trail.write_to_log(|log| log.leave_open());
            self.advance();
        }
        open.reverse();
        open
    }

    fn node_in_hand(&self) -> Option<Subtree> {
        Some(self.node(self.committed, &[], f64::NEG_INFINITY, self.place?))
    }

    /// The node of the path's first decisions and these steps. While a proof is written, a node is the trail's box, by
    /// which its record is known.
    fn node(&self, level: usize, steps: &[Step], bound: f64, place: Place) -> Subtree {
        let trail = &self.engine.trail;
        let bound = bound.max(trail.lower_bound_at(level));
        let mut node =
            Subtree { steps: Vec::new(), implied: Vec::new(), cuts: Vec::new(), warm_start: None, bound, place };
        if trail.is_proving() {
            let moved =
                (0..2 * trail.bounds().len() as u32).filter(|&view| trail.least(view) > trail.least_at(view, 0));
            node.steps = moved.map(|view| Step::Bound(Literal { view, least: trail.least(view) })).collect();
            return node;
        }
        (node.steps, node.warm_start) = ([&self.path[..level], steps].concat(), trail.warm_start_at(level).cloned());
        if self.learner.is_none() {
            let cuts = trail.rows_at(level).iter().filter(|(_, role)| *role == Role::Cut);
            node.cuts = cuts.rev().take(TRAVELLING_CUTS).map(|(cut, _)| cut.clone()).collect();
            node.implied = self.engine.costly_bounds(level).collect();
        }
        node
    }
}

fn is_over(context: &impl Supervision) -> bool {
    context.cutoff() == f64::NEG_INFINITY
}
