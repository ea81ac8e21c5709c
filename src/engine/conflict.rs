//! Learns a clause from a conflict (Marques-Silva and Sakallah), and decides when to restart.
//!
//! Each bound in the conflict is replaced by the bounds that implied it, until one is left from the last level. No
//! profile that is still wanted meets them all, so the clause holds in the whole tree. A lease's decisions are among
//! them like any other. A deduction that has no explanation follows from the decisions up to its level.

use std::collections::BinaryHeap;

use super::trail::CLAUSES;
use super::{Clause, Deduction, Engine, Host, Literal, Step};

/// How deep the search for a literal's redundancy goes.
const DEEPEST_REDUNDANCY: usize = 12;

/// The weights of the newest clause in the quick and the slow mean of the glue.
const AVERAGING: (f64, f64) = (1.0 / 32.0, 1.0 / 4096.0);

/// A restart is due when the quick mean is this many times the slow one, but not before this many conflicts.
const RESTART: (f64, u64) = (1.1, 50);

/// The conflicts until clauses are first forgotten, and how many more each time.
const REDUCTION: (u64, u64) = (2_000, 300);

/// After this many conflicts, learning ends if the clauses span more than this share of the decisions: they then say
/// little more than the path does.
const TRIAL: (u64, f64) = (2_000, 0.9);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Unseen,
    /// It is in the clause, or follows from what is.
    Covered,
    Needed,
}

pub(crate) struct Analysis {
    pub(crate) clause: Clause,
    /// The decisions up to this level hold nothing wanted.
    pub(crate) level: usize,
    /// From this level on, the clause deduces something.
    pub(crate) backjump: usize,
}

#[derive(Default)]
pub(crate) struct Learner {
    /// By entry.
    marks: Vec<Mark>,
    marked: Vec<usize>,
    explanation: Vec<Literal>,
    conflicts: u64,
    /// The quick and the slow mean of the glue, and the sums of all glues and all levels.
    glue: (f64, f64),
    totals: (f64, f64),
    last_restart: u64,
    reductions: u64,
    last_reduction: u64,
}

impl Learner {
    /// `None` if the conflict rests on a decision that no clause can state.
    pub(crate) fn analyse<H: Host>(&mut self, engine: &mut Engine<H>, path: &[Step]) -> Option<Analysis> {
        self.marked.drain(..).for_each(|place| self.marks[place] = Mark::Unseen);
        self.marks.resize(self.marks.len().max(engine.trail.entries().len()), Mark::Unseen);
        let (mut open, (source, conflict)) = (BinaryHeap::new(), engine.trail.conflict);
        self.explanation.clear();
        self.explanation.extend(conflict.literal.map(|it| Literal { view: it.view ^ 1, least: (-it.least).next_up() }));
        self.expand(engine, path, (source, conflict, path.len()), &mut open)?;
        while let Some(last) = open.pop() {
            let level = |place: usize| engine.trail.entries()[place].level;
            if open.peek().is_none_or(|&next| level(next) < level(last)) {
                open.push(last);
                break;
            }
            self.marks[last] = Mark::Needed;
            self.expand(engine, path, deduction(engine, last), &mut open)?;
        }
        let mut places = open.into_sorted_vec();
        let last = places.pop();
        places.retain(|&place| !self.is_redundant(engine, place, 0));
        places.extend(last);
        Some(self.analysis(engine, &places))
    }

    /// Adds the causes of a deduction. Those on continuous columns have no negation, and are replaced at once.
    fn expand<H: Host>(
        &mut self,
        engine: &mut Engine<H>,
        path: &[Step],
        first: (u16, Deduction, usize),
        open: &mut BinaryHeap<usize>,
    ) -> Option<()> {
        let mut next = Some(first);
        while let Some((source, asked, level)) = next.take() {
            if source == CLAUSES {
                engine.clauses.note_use(asked.tag);
            }
            if !engine.explain(source, asked, &mut self.explanation) {
                for step in &path[..level] {
                    self.explanation.push(step.literal().filter(|literal| engine.trail.is_integer(literal.column()))?);
                }
            }
            while next.is_none()
                && let Some(literal) = self.explanation.pop()
            {
                let Some(place) = engine.trail.cause(literal).filter(|&it| self.marks[it] == Mark::Unseen) else {
                    continue;
                };
                self.mark(place, Mark::Covered);
                if engine.trail.is_integer(literal.column()) {
                    engine.blamed.push(literal.column() as u32);
                    open.push(place);
                } else {
                    next = Some(deduction(engine, place));
                }
            }
        }
        Some(())
    }

    fn mark(&mut self, place: usize, mark: Mark) {
        self.marks[place] = mark;
        self.marked.push(place);
    }

    /// Whether the entry follows from earlier ones in the clause.
    fn is_redundant<H: Host>(&mut self, engine: &Engine<H>, place: usize, depth: usize) -> bool {
        let (start, (source, asked, _)) = (self.explanation.len(), deduction(engine, place));
        let mut follows = depth < DEEPEST_REDUNDANCY && engine.explain(source, asked, &mut self.explanation);
        for index in start..self.explanation.len() {
            let Some(cause) = engine.trail.cause(self.explanation[index]).filter(|_| follows) else { continue };
            if self.marks[cause] == Mark::Unseen {
                let is_covered = self.is_redundant(engine, cause, depth + 1);
                self.mark(cause, if is_covered { Mark::Covered } else { Mark::Needed });
            }
            follows = self.marks[cause] == Mark::Covered;
        }
        self.explanation.truncate(start);
        follows
    }

    /// The clause that rules out these entries, which are in ascending order.
    fn analysis<H: Host>(&mut self, engine: &Engine<H>, places: &[usize]) -> Analysis {
        let entries = engine.trail.entries();
        let mut literals: Vec<Literal> = places.iter().rev().map(|&place| entries[place].literal.negated()).collect();
        literals.sort_by_key(|literal| literal.view);
        literals.dedup_by_key(|literal| literal.view);
        let level = |back: usize| places.len().checked_sub(back).map_or(0, |at| entries[places[at]].level as usize);
        let glue = places.chunk_by(|&a, &b| entries[a].level == entries[b].level).count() as f64;
        self.conflicts += 1;
        let weight = |least: f64| least.max(1.0 / self.conflicts as f64);
        self.glue.0 += weight(AVERAGING.0) * (glue - self.glue.0);
        self.glue.1 += weight(AVERAGING.1) * (glue - self.glue.1);
        self.totals = (self.totals.0 + glue, self.totals.1 + engine.trail.level() as f64);
        Analysis { clause: Clause { literals, glue: glue as u32 }, level: level(1), backjump: level(2) }
    }

    pub(crate) fn wants_restart(&mut self) -> bool {
        let is_due = self.conflicts >= self.last_restart + RESTART.1 && self.glue.0 > RESTART.0 * self.glue.1;
        if is_due {
            self.last_restart = self.conflicts;
        }
        is_due
    }

    pub(crate) fn wants_reduction(&mut self) -> bool {
        let is_due = self.conflicts >= self.last_reduction + REDUCTION.0 + REDUCTION.1 * self.reductions;
        if is_due {
            (self.last_reduction, self.reductions) = (self.conflicts, self.reductions + 1);
        }
        is_due
    }

    pub(crate) fn pays(&self) -> bool {
        self.conflicts < TRIAL.0 || self.totals.0 < TRIAL.1 * self.totals.1
    }
}

/// An entry's source, what to ask it, and its level.
fn deduction<H: Host>(engine: &Engine<H>, position: usize) -> (u16, Deduction, usize) {
    let entry = engine.trail.entries()[position];
    (entry.source, Deduction { literal: Some(entry.literal), tag: entry.tag, position }, entry.level as usize)
}
