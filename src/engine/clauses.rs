//! Learned clauses: bounds on integer columns, of which one holds at every profile that is still wanted.
//!
//! Two literals of each are watched (Moskewicz et al.), and those that span many levels and go unused are forgotten.

use serde::{Deserialize, Serialize};

use super::trail::CLAUSES;
use super::{Conflict, Deduction, Literal, Reason, Trail};

/// A clause that spans no more levels than this is kept for good.
const LASTING_GLUE: u32 = 2;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Clause {
    /// The first two are watched. A forgotten clause has none.
    pub(crate) literals: Vec<Literal>,
    /// The number of levels that its literals came from when it was learned.
    pub(crate) glue: u32,
}

#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// The watched literal is false once the view is above this.
    limit: f64,
    /// Another of its literals. While that holds, the clause needs no look.
    blocker: Literal,
}

#[derive(Default)]
pub(crate) struct Clauses {
    all: Vec<Clause>,
    /// When each last took part in a conflict.
    used: Vec<u64>,
    clock: u64,
    vacant: Vec<u32>,
    /// By view.
    watches: Vec<Vec<Watch>>,
    seen: usize,
    /// Clauses that may deduce something with no watch to wake them, as long as the trail is at or below this level.
    late: Vec<(u32, usize)>,
    has_undone: bool,
}

impl Clauses {
    /// It is propagated with the next round.
    pub(crate) fn add(&mut self, mut clause: Clause, trail: &Trail) {
        let falsified = |literal: &Literal| match trail.excludes(*literal) {
            true => trail.cause(literal.negated()).map_or(0, |place| trail.entries()[place].level as usize),
            false => usize::MAX,
        };
        clause.literals.sort_by_cached_key(|literal| std::cmp::Reverse(falsified(literal)));
        let unit_from = clause.literals.get(1).map_or(0, falsified);
        let index = self.vacant.pop().unwrap_or(self.all.len() as u32);
        self.watches.resize_with(2 * trail.bounds().len(), Vec::new);
        if let [first, second, ..] = clause.literals[..] {
            self.watch(index, first, second);
            self.watch(index, second, first);
        }
        if unit_from != usize::MAX {
            self.late.push((index, unit_from));
            self.has_undone = true;
        }
        self.all.resize_with(self.all.len().max(index as usize + 1), Clause::default);
        self.used.resize(self.all.len(), 0);
        self.clock += 1;
        (self.all[index as usize], self.used[index as usize]) = (clause, self.clock);
    }

    fn watch(&mut self, clause: u32, literal: Literal, blocker: Literal) {
        self.watches[literal.view as usize ^ 1].push(Watch { clause, limit: -literal.least, blocker });
    }

    #[inline]
    pub(crate) fn propagate(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        if self.all.is_empty() {
            self.seen = trail.entries().len();
            return Ok(());
        }
        if std::mem::take(&mut self.has_undone) {
            self.catch_up(trail)?;
        }
        while let Some(entry) = trail.entries().get(self.seen).copied() {
            self.seen += 1;
            let mut watches = std::mem::take(&mut self.watches[entry.literal.view as usize]);
            trail.work += 1 + watches.len() as u64 / 4;
            let mut outcome = Ok(());
            watches.retain_mut(|watch| {
                outcome.is_err()
                    || entry.literal.least <= watch.limit
                    || trail.holds(watch.blocker)
                    || self.stays(watch, entry.literal.view, trail, &mut outcome)
            });
            self.watches[entry.literal.view as usize] = watches;
            outcome?;
        }
        Ok(())
    }

    /// Moves the watch on a literal that has become false, or else propagates the other watched one.
    fn stays(&mut self, watch: &mut Watch, view: u32, trail: &mut Trail, outcome: &mut Result<(), Conflict>) -> bool {
        let literals = &mut self.all[watch.clause as usize].literals;
        if literals[0].view ^ 1 == view {
            literals.swap(0, 1);
        }
        watch.blocker = literals[0];
        if trail.holds(literals[0]) {
            return true;
        }
        let Some(place) = (2..literals.len()).find(|&place| !trail.excludes(literals[place])) else {
            *outcome = trail.set(literals[0], watch.clause);
            return true;
        };
        literals.swap(1, place);
        let next = literals[1];
        self.watch(watch.clause, next, watch.blocker);
        false
    }

    fn catch_up(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        self.late.retain(|&(_, unit_from)| unit_from <= trail.level());
        for &(index, _) in &self.late {
            let mut possible = self.all[index as usize].literals.iter().filter(|&&literal| !trail.excludes(literal));
            match (possible.next(), possible.next()) {
                (None, _) => trail.refute(index, || Reason::None)?,
                (Some(&only), None) => trail.set(only, index)?,
                _ => {}
            }
        }
        self.late.retain(|&(_, unit_from)| unit_from < trail.level());
        Ok(())
    }

    pub(crate) fn explain(&self, Deduction { literal, tag, .. }: Deduction, explanation: &mut Vec<Literal>) -> bool {
        let others = self.all[tag as usize].literals.iter().filter(|&&other| Some(other) != literal);
        explanation.extend(others.map(|other| other.negated()));
        true
    }

    pub(crate) fn note_use(&mut self, clause: u32) {
        self.used[clause as usize] = self.clock;
    }

    pub(crate) fn undo(&mut self, trail: &Trail, level: usize) {
        (self.seen, self.has_undone) = (self.seen.min(trail.length_at(level)), !self.late.is_empty());
    }

    /// Forgets half of the clauses that explain nothing on the trail: those that have gone unused longest for their glue.
    pub(crate) fn reduce(&mut self, trail: &Trail) {
        let mut is_needed: Vec<bool> = self.all.iter().map(|clause| clause.glue <= LASTING_GLUE).collect();
        let reasons = trail.entries().iter().filter(|entry| entry.source == CLAUSES).map(|entry| entry.tag);
        reasons.chain(self.late.iter().map(|late| late.0)).for_each(|index| is_needed[index as usize] = true);
        let mut spare: Vec<usize> = (0..self.all.len()).filter(|&index| !is_needed[index]).collect();
        spare.sort_by_key(|&index| (1 + self.clock - self.used[index]) * u64::from(self.all[index].glue).pow(2));
        for &index in &spare[spare.len() / 2..] {
            self.all[index] = Clause::default();
            self.vacant.push(index as u32);
        }
        for watches in &mut self.watches {
            watches.retain(|watch| !self.all[watch.clause as usize].literals.is_empty());
        }
    }
}
