//! The bounds of the node in hand, and the order in which they came about, so that they can be explained and undone.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::{Constraint, Literal, ProofLog, Reason, WarmStart};
use crate::game::Trouble;
use crate::game::interval::Interval;

const NONE: u32 = u32::MAX;

/// The source of a decision, and of whatever else has no explanation.
pub(crate) const UNEXPLAINED: u16 = u16::MAX;

/// The source of what the learned clauses deduce.
pub(crate) const CLAUSES: u16 = UNEXPLAINED - 1;

/// The node holds nothing wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conflict;

/// One change of a bound.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) literal: Literal,
    /// The view's bound until then.
    pub(crate) before: f64,
    /// The entry that had set that bound.
    previous: u32,
    pub(crate) level: u32,
    /// The propagator, and its own note of how it got there.
    pub(crate) source: u16,
    pub(crate) tag: u32,
    /// How often the view had moved on this level.
    repeats: u16,
}

/// What a propagator is asked to explain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Deduction {
    /// `None` for a conflict.
    pub(crate) literal: Option<Literal>,
    pub(crate) tag: u32,
    /// The entries before this one were known.
    pub(crate) position: usize,
}

/// Why a row holds in a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Decision,
    /// A propagator has found that it holds, and keeps propagating it.
    Implied,
    Cut,
}

/// What to go back to when a level is undone.
struct Level {
    entries: usize,
    rows: usize,
    lower_bound: f64,
    /// Never used twice.
    stamp: u64,
}

pub(crate) struct Trail {
    bounds: Vec<Interval>,
    integer: Vec<bool>,
    entries: Vec<Entry>,
    /// By view.
    latest: Vec<u32>,
    levels: Vec<Level>,
    rows: Vec<(Arc<Constraint>, Role)>,
    /// The last LP of each level that has solved one, if that is worth going back to.
    warm_starts: Vec<(usize, Option<Arc<WarmStart>>)>,
    /// Nothing wanted in the node has a lower score.
    lower_bound: f64,
    cutoff: f64,
    /// The last value that each column had to itself.
    phases: Vec<f64>,
    /// Grows with every change, undoing included.
    changes: u64,
    pub(crate) source: u16,
    /// The source of the last conflict, and what it could not set.
    pub(crate) conflict: (u16, Deduction),
    /// If given, every deduction is logged for the certificate.
    log: Option<Rc<RefCell<dyn ProofLog>>>,
    /// In a probe, deductions are taken on trust and nothing is logged.
    pub(super) is_muted: bool,
    /// The work of all propagators, in units of about a tenth of a microsecond.
    pub(crate) work: u64,
    /// Long computations pause once the work is beyond this.
    pub(crate) work_limit: u64,
}

impl Trail {
    pub(crate) fn new(bounds: &[Interval], integer: &[bool], log: Option<Rc<RefCell<dyn ProofLog>>>) -> Trail {
        Trail {
            bounds: bounds.to_vec(),
            integer: integer.to_vec(),
            entries: Vec::new(),
            latest: vec![NONE; 2 * bounds.len()],
            levels: Vec::new(),
            rows: Vec::new(),
            warm_starts: Vec::new(),
            lower_bound: f64::NEG_INFINITY,
            cutoff: f64::INFINITY,
            phases: vec![0.0; bounds.len()],
            changes: 1,
            source: UNEXPLAINED,
            conflict: (UNEXPLAINED, Deduction { literal: None, tag: 0, position: 0 }),
            log,
            is_muted: false,
            work: 0,
            work_limit: u64::MAX,
        }
    }

    pub(crate) fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    /// The LP that is nearest to the node of this level, on the path to it.
    pub(crate) fn warm_start_at(&self, level: usize) -> Option<&Arc<WarmStart>> {
        self.warm_starts.iter().rfind(|start| start.0 <= level)?.1.as_ref()
    }

    pub(crate) fn set_warm_start(&mut self, start: Option<Arc<WarmStart>>) {
        self.warm_starts.pop_if(|last| last.0 == self.levels.len());
        self.warm_starts.push((self.levels.len(), start));
    }

    /// Fails if it is another strategy's turn. Call it only where the work can be begun again.
    pub(crate) fn check_work(&self) -> Result<(), Trouble> {
        if self.work > self.work_limit { Err(Trouble::Paused) } else { Ok(()) }
    }

    pub(crate) fn is_integer(&self, column: usize) -> bool {
        self.integer[column]
    }

    pub(crate) fn is_open(&self, column: usize) -> bool {
        self.bounds[column].0 < self.bounds[column].1
    }

    #[inline]
    pub(crate) fn least(&self, view: u32) -> f64 {
        let (lower, upper) = self.bounds[view as usize / 2];
        if view & 1 == 0 { lower } else { -upper }
    }

    #[inline]
    pub(crate) fn holds(&self, literal: Literal) -> bool {
        self.least(literal.view) >= literal.least
    }

    #[inline]
    pub(crate) fn excludes(&self, literal: Literal) -> bool {
        -self.least(literal.view ^ 1) < literal.least
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub(crate) fn rows(&self) -> &[(Arc<Constraint>, Role)] {
        &self.rows
    }

    /// The rows up to and with this level.
    pub(crate) fn rows_at(&self, level: usize) -> &[(Arc<Constraint>, Role)] {
        &self.rows[..self.levels.get(level).map_or(self.rows.len(), |next| next.rows)]
    }

    pub(crate) fn lower_bound_at(&self, level: usize) -> f64 {
        self.levels.get(level).map_or(self.lower_bound, |next| next.lower_bound)
    }

    pub(crate) fn has(&self, row: &Constraint) -> bool {
        self.rows.iter().any(|(held, _)| held.id == row.id)
    }

    pub(crate) fn lower_bound(&self) -> f64 {
        self.lower_bound
    }

    /// Nothing with a score above this is wanted.
    pub(crate) fn cutoff(&self) -> f64 {
        self.cutoff
    }

    pub(crate) fn phase(&self, column: usize) -> f64 {
        self.phases[column]
    }

    pub(crate) fn is_proving(&self) -> bool {
        self.log.is_some()
    }

    /// Whether a deduction's reason will be asked for.
    pub(crate) fn wants_reasons(&self) -> bool {
        self.log.is_some() && !self.is_muted
    }

    pub(super) fn write_to_log(&self, write: impl FnOnce(&mut dyn ProofLog)) {
        if let Some(log) = &self.log {
            write(&mut *log.borrow_mut());
        }
    }

    /// Whether there is no log, or it accepts the reason: for cutting off the part of the box where the literal does not
    /// hold, or with no literal for refuting the whole box.
    #[inline]
    fn is_accepted(&self, literal: Option<Literal>, reason: impl FnOnce() -> Reason) -> bool {
        let Some(log) = &self.log else { return true };
        let part = literal.filter(|&literal| !self.excludes(literal)).map(Literal::negated);
        literal.is_none_or(|literal| log.borrow().can_split(literal.column()))
            && (self.is_muted || log.borrow_mut().write_leaf(part, &self.bounds, reason()))
    }

    /// The number of decisions.
    pub(crate) fn level(&self) -> usize {
        self.levels.len()
    }

    /// Tells a level from all others that have had its place.
    pub(crate) fn stamp(&self, level: usize) -> Option<u64> {
        level.checked_sub(1).map_or(Some(0), |place| self.levels.get(place).map(|level| level.stamp))
    }

    /// The number of entries up to and with this level.
    pub(crate) fn length_at(&self, level: usize) -> usize {
        self.levels.get(level).map_or(self.entries.len(), |next| next.entries)
    }

    pub(crate) fn changes(&self) -> u64 {
        self.changes
    }

    /// How often the view has moved on this level.
    pub(crate) fn repeats(&self, view: u32) -> u16 {
        let latest = self.entries.get(self.latest[view as usize] as usize);
        latest.filter(|entry| entry.level as usize == self.level()).map_or(0, |entry| entry.repeats.saturating_add(1))
    }

    /// The view's bound when there were so many entries.
    pub(crate) fn least_at(&self, view: u32, position: usize) -> f64 {
        let (mut least, mut place) = (self.least(view), self.latest[view as usize]);
        while place != NONE && place as usize >= position {
            (least, place) = (self.entries[place as usize].before, self.entries[place as usize].previous);
        }
        least
    }

    /// Adds the bounds that the columns had at this position, as far as they have moved since before the first decision.
    pub(crate) fn bounds_at(&self, columns: impl IntoIterator<Item = usize>, position: usize, out: &mut Vec<Literal>) {
        let views = columns.into_iter().flat_map(|column| [2 * column as u32, 2 * column as u32 + 1]);
        let literals = views.map(|view| Literal { view, least: self.least_at(view, position) });
        out.extend(literals.filter(|&literal| self.cause(literal).is_some()));
    }

    /// The first entry that made the literal true, unless it has held since before the first decision.
    pub(crate) fn cause(&self, literal: Literal) -> Option<usize> {
        let mut place = self.latest[literal.view as usize] as usize;
        while self.entries.get(place)?.before >= literal.least {
            place = self.entries[place].previous as usize;
        }
        (self.entries[place].level > 0).then_some(place)
    }

    /// Makes a deduction. While a proof is written, it counts only if its reason is a valid leaf.
    #[inline]
    pub(crate) fn narrow(
        &mut self,
        literal: Literal,
        tag: u32,
        reason: impl FnOnce() -> Reason,
    ) -> Result<(), Conflict> {
        if self.holds(literal) || !self.is_accepted(Some(literal), reason) {
            return Ok(());
        }
        self.set(literal, tag)
    }

    /// Declares a conflict, on the same terms.
    pub(crate) fn refute(&mut self, tag: u32, reason: impl FnOnce() -> Reason) -> Result<(), Conflict> {
        if !self.is_accepted(None, reason) {
            return Ok(());
        }
        self.conflict = (self.source, Deduction { literal: None, tag, position: self.entries.len() });
        Err(Conflict)
    }

    /// Sets a bound that needs no proof: a decision, or one that says no more than the variables' bounds do.
    #[inline]
    pub(crate) fn set(&mut self, literal: Literal, tag: u32) -> Result<(), Conflict> {
        let (before, position) = (self.least(literal.view), self.entries.len());
        if before >= literal.least {
            return Ok(());
        } else if self.excludes(literal) {
            self.conflict = (self.source, Deduction { literal: Some(literal), tag, position });
            return Err(Conflict);
        }
        let repeats = self.repeats(literal.view);
        let previous = std::mem::replace(&mut self.latest[literal.view as usize], position as u32);
        let (level, source) = (self.levels.len() as u32, self.source);
        self.entries.push(Entry { literal, before, previous, level, source, tag, repeats });
        self.write(literal);
        self.changes += 1;
        Ok(())
    }

    #[inline]
    fn write(&mut self, literal: Literal) {
        let range = &mut self.bounds[literal.column()];
        *if literal.is_upper() { &mut range.1 } else { &mut range.0 } = literal.value();
    }

    /// Adds a row that holds in the node. It is kept until the level is undone.
    pub(crate) fn add_row(&mut self, row: Arc<Constraint>, role: Role) {
        self.rows.push((row, role));
        self.changes += u64::from(role != Role::Implied);
    }

    pub(crate) fn raise_lower_bound(&mut self, bound: f64) {
        self.lower_bound = self.lower_bound.max(bound);
    }

    pub(crate) fn set_cutoff(&mut self, cutoff: f64) {
        self.changes += u64::from(std::mem::replace(&mut self.cutoff, cutoff) != cutoff);
    }

    /// Wakes the propagators after a change that no bound shows.
    pub(crate) fn touch(&mut self) {
        self.changes += 1;
    }

    pub(crate) fn push_level(&mut self) {
        self.changes += 1;
        let (entries, rows) = (self.entries.len(), self.rows.len());
        self.levels.push(Level { entries, rows, lower_bound: self.lower_bound, stamp: self.changes });
    }

    pub(crate) fn undo(&mut self, level: usize) {
        let Some(Level { entries, rows, lower_bound, .. }) = self.levels.drain(level..).next() else { return };
        while self.entries.len() > entries
            && let Some(Entry { literal, before, previous, .. }) = self.entries.pop()
        {
            if !self.is_open(literal.column()) {
                self.phases[literal.column()] = literal.value();
            }
            self.latest[literal.view as usize] = previous;
            self.write(Literal { least: before, ..literal });
        }
        self.rows.truncate(rows);
        while self.warm_starts.pop_if(|start| start.0 > level).is_some() {}
        (self.lower_bound, self.changes) = (lower_bound, self.changes + 1);
    }
}
