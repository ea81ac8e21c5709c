//! Propagates linear rows, and disjunctions of linear inequalities.
//!
//! When all sides of a disjunction but one are impossible, that one holds in the whole node. A row is a disjunction
//! with one side.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::activities::{Activities, Squeezed};
use super::linear;
use crate::engine::{
    Conflict, Constraint, Deduction, Disjunct, Disjunction, Literal, Origin, PerLevel, Reason, Role, Trail, Undoable,
    mix,
};
use crate::game::interval::Interval;

/// Past this many learned disjunctions, the older half is forgotten.
const MOST_LEARNED: usize = 600;

/// The tag of what follows from a decision's row.
const DECISION: u32 = u32::MAX;

/// So many terms count as one unit of work.
const TERMS_PER_WORK: u64 = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Open,
    /// Only this side is left.
    Forced(u32),
    /// Nothing more can follow from it.
    Met,
}

/// What becomes of a side that is known to hold.
#[derive(Clone, Copy)]
pub(crate) struct Duties {
    /// Whether it tightens bounds.
    pub(crate) narrows: bool,
    /// Whether it becomes a row of the trail, for a relaxation to see.
    pub(crate) publishes: bool,
}

pub(crate) struct Disjunctions {
    /// The box at the root.
    root: Vec<Interval>,
    duties: Duties,
    /// The rows come first. A forgotten one leaves its place vacant.
    known: Vec<Disjunction>,
    rows: usize,
    states: Undoable<State>,
    activities: Activities,
    due: VecDeque<u32>,
    is_due: Vec<bool>,
    /// The trail's entries that have woken their watchers.
    seen: PerLevel<usize>,
    /// Those that have not been looked at on this path, and the level at which each of the others first was.
    fresh: Vec<u32>,
    examined: Vec<(usize, u32)>,
    /// The oldest is first.
    learned: VecDeque<(u32, u64)>,
    learned_ids: FxHashSet<u64>,
    vacant: Vec<u32>,
}

impl Disjunctions {
    pub(crate) fn new(root: &[Interval], duties: Duties) -> Disjunctions {
        Disjunctions {
            duties,
            known: Vec::new(),
            rows: 0,
            states: Undoable::new(Vec::new()),
            activities: Activities::new(root.len()),
            due: VecDeque::new(),
            is_due: Vec::new(),
            seen: PerLevel::new(0),
            fresh: Vec::new(),
            examined: Vec::new(),
            learned: VecDeque::new(),
            learned_ids: FxHashSet::default(),
            vacant: Vec::new(),
            root: root.to_vec(),
        }
    }

    /// All rows must be added before the first disjunction. `origin` gives the fact of the upper side, or of the lower one.
    pub(crate) fn add_row(
        &mut self,
        terms: &[(u32, f64)],
        (lower, upper): (f64, f64),
        origin: impl Fn(bool) -> Origin,
        trail: &Trail,
    ) {
        for (sign, side) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|side| side.1.is_finite()) {
            let terms = terms.iter().map(|&(column, value)| (column, sign * value)).collect();
            let sides = vec![Disjunct::closed(Constraint::new(terms, (f64::NEG_INFINITY, side)))];
            self.add(Disjunction { sides, origin: origin(sign > 0.0), is_slope: false, subject: None }, trail);
            self.rows += 1;
        }
    }

    /// Adds a disjunction for good, and returns its place.
    pub(crate) fn add(&mut self, disjunction: Disjunction, trail: &Trail) -> u32 {
        let index = self.vacant.pop().unwrap_or(self.known.len() as u32);
        for (place, side) in (0..).zip(&disjunction.sides) {
            self.activities.add(&side.row, (index, place), &self.root, trail);
        }
        if let Some(slot) = self.known.get_mut(index as usize) {
            *slot = disjunction;
        } else {
            self.known.push(disjunction);
            self.states.push(State::Open);
            self.is_due.push(false);
        }
        self.fresh.push(index);
        index
    }

    /// Adds a disjunction that may be forgotten. It is propagated with the next change of the trail.
    pub(crate) fn learn(&mut self, disjunction: &Disjunction, trail: &Trail) {
        let id = disjunction.sides.iter().fold(0, |hash, side| mix(hash, side.row.id));
        if self.learned_ids.insert(id) {
            if self.learned.len() >= MOST_LEARNED {
                self.forget(trail);
            }
            let index = self.add(disjunction.clone(), trail);
            self.learned.push_back((index, id));
        }
    }

    /// Spares those that have a state on this path, as they may have to explain it.
    fn forget(&mut self, trail: &Trail) {
        let mut is_gone = vec![false; self.known.len()];
        for _ in 0..MOST_LEARNED / 2 {
            let Some((index, id)) = self.learned.pop_front() else { break };
            if self.states[index as usize] != State::Open && trail.level() > 0 {
                self.learned.push_back((index, id));
                continue;
            }
            self.states.set(index as usize, State::Open, trail);
            self.known[index as usize].sides = Vec::new();
            self.learned_ids.remove(&id);
            self.vacant.push(index);
            is_gone[index as usize] = true;
        }
        self.activities.remove(&is_gone);
        self.fresh.retain(|&index| !is_gone[index as usize]);
        self.examined.retain(|&(_, index)| !is_gone[index as usize]);
    }

    /// The known disjunctions that the point does not respect.
    pub(crate) fn broken<'a>(&'a self, trail: &'a Trail, point: &'a [f64]) -> impl Iterator<Item = &'a Disjunction> {
        let open =
            self.known.iter().zip(self.states.iter()).skip(self.rows).filter(|(_, state)| **state == State::Open);
        let is_off_all_sides = |known: &&Disjunction| known.sides.iter().all(|side| side.row.cuts_off(point));
        let stated = open.map(|(known, _)| known).filter(|known| !known.sides.is_empty());
        stated.filter(is_off_all_sides).filter(|known| known.cuts_off(trail, point))
    }

    #[inline]
    fn wake(due: &mut VecDeque<u32>, is_due: &mut [bool], index: u32) {
        if !std::mem::replace(&mut is_due[index as usize], true) {
            due.push_back(index);
        }
    }

    pub(crate) fn narrow(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        let outcome = self.settle(trail);
        self.due.drain(..).for_each(|index| self.is_due[index as usize] = false);
        outcome
    }

    fn settle(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        for index in self.fresh.drain(..) {
            Self::wake(&mut self.due, &mut self.is_due, index);
            self.examined.extend((trail.level() > 0).then_some((trail.level(), index)));
        }
        let mut terms = 0;
        loop {
            terms += self.activities.follow(trail, |Squeezed { owner, place, may_have_broken }| {
                let may_deduce = match self.states[owner as usize] {
                    State::Open => may_have_broken || (owner as usize) < self.rows,
                    State::Forced(side) => side == place,
                    State::Met => false,
                };
                if may_deduce {
                    Self::wake(&mut self.due, &mut self.is_due, owner);
                }
            });
            let seen = trail.entries().len();
            if let Some(index) = self.due.pop_front() {
                self.is_due[index as usize] = false;
                let outcome = self.examine(index as usize, trail, &mut terms);
                trail.work += std::mem::replace(&mut terms, 0).div_ceil(TERMS_PER_WORK);
                outcome?;
                continue;
            }
            follow_decisions(trail)?;
            trail.work += std::mem::take(&mut terms) / TERMS_PER_WORK;
            if trail.entries().len() == seen {
                *self.seen.get_mut(trail) = seen;
                return Ok(());
            }
        }
    }

    fn examine(&mut self, index: usize, trail: &mut Trail, terms: &mut u64) -> Result<(), Conflict> {
        let Disjunction { sides, origin, .. } = &self.known[index];
        let candidates = match self.states[index] {
            State::Met => return Ok(()),
            State::Forced(side) => side as usize..side as usize + 1,
            State::Open => 0..sides.len(),
        };
        let mut only = None;
        for place in candidates {
            let standing = linear::standing(&sides[place].row, trail);
            *terms += sides[place].row.terms.len() as u64;
            if standing.is_certain && self.states[index] == State::Open {
                self.states.set(index, State::Met, trail);
                return Ok(());
            } else if standing.room >= 0.0 && only.replace((place, standing)).is_some() {
                return Ok(());
            }
        }
        let reason = || Reason::Fact(origin.clone());
        let Some((place, standing)) = only else { return trail.refute(index as u32, reason) };
        let row = &sides[place].row;
        if self.states[index] == State::Open && index >= self.rows {
            self.states.set(index, State::Forced(place as u32), trail);
            let is_bound = matches!(row.terms[..], [(_, value)] if value.abs() == 1.0);
            if self.duties.publishes && !is_bound && !(trail.is_proving() && row.origin == Origin::Unknown) {
                trail.add_row(Arc::clone(row), Role::Implied);
                trail.touch();
            }
        }
        linear::tighten(row, standing, trail, index as u32, reason)
    }
}

fn follow_decisions(trail: &mut Trail) -> Result<(), Conflict> {
    for place in (0..trail.rows().len()).rev() {
        let (row, Role::Decision) = &trail.rows()[place] else { continue };
        let (row, standing) = (row.clone(), linear::standing(row, trail));
        trail.work += row.terms.len() as u64 / TERMS_PER_WORK;
        if standing.room < 0.0 {
            return trail.refute(DECISION, || Reason::None);
        }
        linear::tighten(&row, standing, trail, DECISION, || Reason::None)?;
    }
    Ok(())
}

impl Disjunctions {
    /// As `Propagator::propagate`.
    pub(crate) fn propagate(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        if !self.duties.narrows {
            self.fresh.clear();
            return Ok(());
        }
        self.narrow(trail)
    }

    /// As `Propagator::explain`.
    pub(crate) fn explain(
        &self,
        Deduction { literal, tag, position }: Deduction,
        trail: &Trail,
        explanation: &mut Vec<Literal>,
    ) -> bool {
        let Some(Disjunction { sides, .. }) = self.known.get(tag as usize) else { return false };
        let assumed = literal.map(|it| match trail.is_integer(it.column()) {
            true => it.negated(),
            false => Literal { view: it.view ^ 1, least: -it.least },
        });
        sides.iter().for_each(|side| linear::explain(&side.row, assumed, (trail, position), explanation));
        true
    }

    /// As `Propagator::undo`.
    pub(crate) fn undo(&mut self, trail: &Trail, level: usize) {
        self.states.undo(level);
        self.seen.undo(level);
        // Entries that were first propagated on a later level must wake their watchers again.
        self.activities.undo(trail, *self.seen.get());
        while let Some((_, index)) = self.examined.pop_if(|examined| examined.0 > level) {
            self.fresh.push(index);
        }
    }
}
