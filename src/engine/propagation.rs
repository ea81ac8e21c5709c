//! A trail with its propagators, which run the cheap ones first until none has more to say.

use std::cell::RefCell;
use std::rc::Rc;

use super::clauses::Clauses;
use super::trail::{CLAUSES, Entry, UNEXPLAINED};
use super::{Conflict, Deduction, Host, Literal, Role, Step, Trail};
use crate::game::Trouble;

/// Why the work on a node ends early.
#[derive(Debug)]
pub(crate) enum Failure {
    Conflict,
    Trouble(Trouble),
}

impl From<Conflict> for Failure {
    fn from(_: Conflict) -> Failure {
        Failure::Conflict
    }
}

impl From<Trouble> for Failure {
    fn from(trouble: Trouble) -> Failure {
        Failure::Trouble(trouble)
    }
}

/// When a propagator runs. One of a later tier waits until those of the earlier tiers have no more to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Tier {
    /// It also runs on the levels on the way to a leased node.
    Cheap,
    /// It runs in every node, once the cheap ones have no more to say.
    Expensive,
    /// It runs only when a branching rule asks for it.
    Relaxation,
}

/// A technique that narrows a node.
pub(crate) trait Propagator<H: Host> {
    fn tier(&self) -> Tier;

    /// Narrows the trail's bounds, or shows that nothing wanted is left. Its own deductions do not wake it again.
    fn propagate(&mut self, trail: &mut Trail, context: &mut H::Context<'_>) -> Result<(), Failure>;

    /// Adds the bounds that implied one of its deductions, and returns whether it knows them.
    fn explain(&self, _deduction: Deduction, _trail: &Trail, _reason: &mut Vec<Literal>) -> bool {
        false
    }

    /// The trail is about to go back to this level.
    fn undo(&mut self, _trail: &Trail, _level: usize) {}
}

/// For a propagator that a branching rule consults too.
impl<H: Host, Shared: Propagator<H>> Propagator<H> for Rc<RefCell<Shared>> {
    fn tier(&self) -> Tier {
        self.borrow().tier()
    }

    fn propagate(&mut self, trail: &mut Trail, context: &mut H::Context<'_>) -> Result<(), Failure> {
        self.borrow_mut().propagate(trail, context)
    }

    fn explain(&self, deduction: Deduction, trail: &Trail, explanation: &mut Vec<Literal>) -> bool {
        self.borrow().explain(deduction, trail, explanation)
    }

    fn undo(&mut self, trail: &Trail, level: usize) {
        self.borrow_mut().undo(trail, level);
    }
}

struct Slot<H> {
    propagator: Box<dyn Propagator<H>>,
    tier: Tier,
    /// The trail's count of changes when it last ended.
    seen: u64,
}

pub(crate) struct Engine<H> {
    pub(crate) trail: Trail,
    slots: Vec<Slot<H>>,
    /// The trail's entries that every worker starts with.
    given: usize,
    pub(crate) clauses: Clauses,
    /// The columns that conflicts have rested on since a branching rule last took them.
    pub(crate) blamed: Vec<u32>,
}

impl<H: Host> Engine<H> {
    /// Propagators of one tier run in the order given.
    pub(crate) fn new(trail: Trail, propagators: Vec<Box<dyn Propagator<H>>>) -> Engine<H> {
        let mut slots: Vec<Slot<H>> =
            propagators.into_iter().map(|propagator| Slot { tier: propagator.tier(), propagator, seen: 0 }).collect();
        slots.sort_by_key(|slot| slot.tier);
        Engine { given: trail.entries().len(), trail, slots, clauses: Clauses::default(), blamed: Vec::new() }
    }

    pub(crate) fn propagate(&mut self, last_tier: Tier, context: &mut H::Context<'_>) -> Result<(), Failure> {
        let outcome = self.run(last_tier, context);
        self.trail.source = UNEXPLAINED;
        outcome
    }

    fn run(&mut self, last_tier: Tier, context: &mut H::Context<'_>) -> Result<(), Failure> {
        let trail = &mut self.trail;
        loop {
            trail.source = CLAUSES;
            self.clauses.propagate(trail)?;
            let before = trail.changes();
            for (source, slot) in (0..).zip(&mut self.slots).take_while(|(_, slot)| slot.tier <= last_tier) {
                if slot.seen != before {
                    trail.source = source;
                    slot.propagator.propagate(trail, context)?;
                    slot.seen = trail.changes();
                    if slot.seen != before {
                        break;
                    }
                }
            }
            if trail.changes() == before {
                return Ok(());
            }
        }
    }

    /// Opens a level with this decision.
    pub(crate) fn decide(&mut self, step: &Step) -> Result<(), Conflict> {
        self.trail.push_level();
        match step {
            Step::Bound(literal) => self.trail.set(*literal, 0),
            Step::Row(row) => {
                self.trail.add_row(row.clone(), Role::Decision);
                Ok(())
            }
        }
    }

    pub(crate) fn undo(&mut self, level: usize) {
        if level < self.trail.level() {
            self.slots.iter_mut().for_each(|slot| slot.propagator.undo(&self.trail, level));
            self.clauses.undo(&self.trail, level);
            self.trail.undo(level);
        }
    }

    /// What `look` sees once these bounds are propagated, or `None` if they lead to a conflict. Nothing of it stays.
    pub(crate) fn probe<Seen>(
        &mut self,
        literals: &[Literal],
        last_tier: Tier,
        context: &mut H::Context<'_>,
        look: impl FnOnce(&Trail) -> Seen,
    ) -> Result<Option<Seen>, Trouble> {
        self.trail.check_work()?;
        let (level, was_muted) = (self.trail.level(), std::mem::replace(&mut self.trail.is_muted, true));
        self.trail.push_level();
        let set = literals.iter().try_for_each(|&literal| self.trail.set(literal, 0));
        let seen = match set.map_err(Failure::from).and_then(|()| self.propagate(last_tier, context)) {
            Ok(()) => Ok(Some(look(&self.trail))),
            Err(Failure::Conflict) => Ok(None),
            Err(Failure::Trouble(trouble)) => Err(trouble),
        };
        self.undo(level);
        self.trail.is_muted = was_muted;
        seen
    }

    /// The bounds up to this level that probing or a relaxation has found.
    pub(crate) fn costly_bounds(&self, level: usize) -> impl Iterator<Item = Literal> {
        let entries = self.trail.entries()[..self.trail.length_at(level)].iter().enumerate().skip(self.given);
        let is_costly = |&(place, entry): &(usize, &Entry)| match self.slots.get(usize::from(entry.source)) {
            Some(slot) => slot.tier == Tier::Relaxation,
            None => entry.level == 0 || place > self.trail.length_at(entry.level as usize - 1),
        };
        entries.filter(is_costly).map(|(_, entry)| entry.literal)
    }

    pub(crate) fn explain(&self, source: u16, deduction: Deduction, explanation: &mut Vec<Literal>) -> bool {
        match source {
            UNEXPLAINED => false,
            CLAUSES => self.clauses.explain(deduction, explanation),
            _ => self.slots[usize::from(source)].propagator.explain(deduction, &self.trail, explanation),
        }
    }
}
