//! Narrows the root by probing, before the relaxation is laid out, so that it needs no columns for what is settled.
//!
//! An integer variable is put at one end of its range, and the rows and disjunctions are propagated. If they fail, it
//! is not there at any wanted solution. For a binary variable, whatever follows from both ends holds anyway, and what
//! follows from one is an implication. None of this knows of a score, so every worker finds the same.

use super::disjunctions::Disjunctions;
use crate::engine::{Conflict, Literal, Trail};
use crate::game::interval::Interval;
use crate::game::{Halt, Trouble};

/// Probing may take this much work, and this many times the mean work of a probe for each probe that narrows something.
const FREE_WORK: u64 = 200_000;
const EARNED_PROBES: u64 = 20;
const MOST_WORK: u64 = 20_000_000;
const MOST_PASSES: usize = 4;
const MOST_IMPLICATIONS: usize = 20_000;

/// The ranges of a variable when a binary one is at its lower bound, and at its upper bound.
pub(crate) struct Implication {
    pub(crate) switch: usize,
    pub(crate) column: usize,
    pub(crate) ranges: [Interval; 2],
}

/// Narrows the first so many columns of the trail, which must have no decision. Returns the implications between those
/// that are left open; `None` if
/// nothing is.
pub(crate) fn probe(
    variables: usize,
    known: &mut Disjunctions,
    trail: &mut Trail,
    halt: &Halt,
) -> Result<Option<Vec<Implication>>, Trouble> {
    let integers: Vec<usize> = (0..variables).filter(|&column| trail.is_integer(column)).collect();
    let mut prober = Prober { variables, known, trail, implications: Vec::new() };
    if prober.known.narrow(prober.trail).is_err() {
        return Ok(None);
    }
    let (started, mut probes, mut successes) = (prober.trail.work, 0, 0);
    'passes: for _ in 0..MOST_PASSES {
        let settled = prober.trail.entries().len();
        prober.implications.clear();
        for column in integers.iter().copied() {
            halt.check()?;
            prober.trail.check_work()?;
            let before = prober.trail.entries().len();
            let work = prober.trail.work - started;
            probes += 1;
            if work > MOST_WORK.min(FREE_WORK + EARNED_PROBES * successes * work / probes) {
                break 'passes;
            } else if prober.probe(column).is_err() {
                return Ok(None);
            } else if prober.trail.entries().len() > before {
                successes += 1;
            }
        }
        if prober.trail.entries().len() == settled {
            break;
        }
    }
    prober
        .implications
        .retain(|implication| prober.trail.is_open(implication.switch) && prober.trail.is_open(implication.column));
    Ok(Some(prober.implications))
}

struct Prober<'a> {
    variables: usize,
    known: &'a mut Disjunctions,
    trail: &'a mut Trail,
    implications: Vec<Implication>,
}

impl Prober<'_> {
    /// The variables that the literal narrows, in ascending order and with their ranges; `None` if it fails.
    fn suppose(&mut self, literal: Literal) -> Option<Vec<(usize, Interval)>> {
        let first = self.trail.entries().len();
        self.trail.push_level();
        let narrowed = self.trail.set(literal, 0).and_then(|()| self.known.narrow(self.trail)).ok().map(|()| {
            let columns = self.trail.entries()[first..].iter().map(|entry| entry.literal.column());
            let mut ranges: Vec<_> =
                columns.filter(|&it| it < self.variables).map(|it| (it, self.trail.bounds()[it])).collect();
            ranges.sort_by_key(|range| range.0);
            ranges.dedup();
            ranges
        });
        self.known.undo(self.trail, 0);
        self.trail.undo(0);
        narrowed
    }

    fn probe(&mut self, switch: usize) -> Result<(), Conflict> {
        let (lower, upper) = self.trail.bounds()[switch];
        let mut outcomes = Vec::new();
        for end in
            [Literal::at_most(switch, lower), Literal::at_least(switch, upper)].into_iter().filter(|_| lower < upper)
        {
            let Some(outcome) = self.suppose(end) else {
                self.trail.set(end.negated(), 0)?;
                return self.known.narrow(self.trail);
            };
            outcomes.push(outcome);
        }
        if upper - lower != 1.0 {
            return Ok(());
        }
        let mut columns: Vec<usize> = outcomes.iter().flatten().map(|it| it.0).filter(|&it| it != switch).collect();
        columns.sort_unstable();
        columns.dedup();
        for column in columns {
            let ranges = [&outcomes[0], &outcomes[1]].map(|outcome| {
                outcome.binary_search_by_key(&column, |it| it.0).map_or(self.trail.bounds()[column], |it| outcome[it].1)
            });
            self.trail.set(Literal::at_least(column, ranges[0].0.min(ranges[1].0)), 0)?;
            self.trail.set(Literal::at_most(column, ranges[0].1.max(ranges[1].1)), 0)?;
            self.implications.extend((self.implications.len() < MOST_IMPLICATIONS).then_some(Implication {
                switch,
                column,
                ranges,
            }));
        }
        self.known.narrow(self.trail)
    }
}
