//! Decides which inequality to derive bounds from next, so that the work is near linear in the terms.
//!
//! An inequality gives a bound only once nearly all its terms are bounded below. It is visited at each of the few
//! steps that lead there, so every bound that follows is found. Visits that can only tighten a bound are rationed,
//! because around a cycle they never end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{End, is_signed, is_unsigned_product};
use crate::game::draft::{DraftRow, DraftVariable};
use crate::game::{Polynomial, VarId};

/// How often an inequality is visited for tighter bounds alone, and how often a tighter bound is passed on.
const TIGHTENINGS: u8 = 6;

/// A square and the linear term of its variable may both be unbounded, and still bound that variable.
const USEFUL_OPEN_TERMS: usize = 2;

/// The row's difference, or its negative, is at most 0. Its terms are counted with the linear ones first.
#[derive(Clone, Copy)]
pub(super) struct Inequality<'a> {
    pub(super) row: &'a DraftRow,
    pub(super) is_negated: bool,
}

impl Inequality<'_> {
    /// The bounds on which the term's least value depends.
    fn ends_of(self, term: usize) -> impl Iterator<Item = (VarId, End)> {
        let Polynomial { linear, products, .. } = &self.row.difference;
        let ends = match linear.get(term) {
            Some((variable, value)) => {
                let end = if value.is_negative() == self.is_negated { End::Lower } else { End::Upper };
                [Some((*variable, end)), None, None, None]
            }
            None => {
                let ((a, b), _) = products[term - linear.len()];
                [(a, End::Lower), (a, End::Upper), (b, End::Lower), (b, End::Upper)].map(Some)
            }
        };
        ends.into_iter().flatten()
    }

    /// Whether the term has no least value yet.
    fn is_open(self, term: usize, variables: &[DraftVariable]) -> bool {
        let Polynomial { linear, products, .. } = &self.row.difference;
        let is_never_negative = term.checked_sub(linear.len()).is_some_and(|offset| {
            let ((a, b), value) = &products[offset];
            value.is_negative() == self.is_negated && is_unsigned_product(*a, *b, variables)
        });
        !is_never_negative && self.ends_of(term).any(|(variable, end)| end.of(&variables[variable.index()]).is_none())
    }
}

struct Progress {
    /// For each term.
    is_open: Vec<bool>,
    open_terms: usize,
    visits: u8,
    is_waiting: bool,
}

/// What depends on one end of a variable's interval.
#[derive(Default)]
struct Readers {
    /// An inequality, and one of its terms.
    terms: Vec<(u32, u32)>,
    changes: u8,
    was_signed: bool,
}

pub(super) struct WorkList<'a> {
    inequalities: Vec<Inequality<'a>>,
    progress: Vec<Progress>,
    readers: Vec<[Readers; 2]>,
    /// By the work already spent on each, so that short rows settle before a long one is read again.
    waiting: BinaryHeap<Reverse<(usize, usize)>>,
}

impl<'a> WorkList<'a> {
    /// `is_derived` tells for each variable which of its ends may change.
    pub(super) fn new(
        inequalities: Vec<Inequality<'a>>,
        variables: &[DraftVariable],
        is_derived: &[[bool; 2]],
    ) -> Self {
        let mut readers: Vec<[Readers; 2]> = variables.iter().map(|_| Default::default()).collect();
        let mut progress = Vec::with_capacity(inequalities.len());
        for (index, inequality) in inequalities.iter().enumerate() {
            let terms = 0..inequality.row.difference.linear.len() + inequality.row.difference.products.len();
            for term in terms.clone() {
                for (variable, end) in inequality.ends_of(term).filter(|&(v, end)| is_derived[v.index()][end as usize])
                {
                    readers[variable.index()][end as usize].terms.push((index as u32, term as u32));
                }
            }
            let is_open: Vec<bool> = terms.map(|term| inequality.is_open(term, variables)).collect();
            let open_terms = is_open.iter().filter(|&&is_open| is_open).count();
            progress.push(Progress { is_open, open_terms, visits: 0, is_waiting: false });
        }
        let mut list = WorkList { inequalities, progress, readers, waiting: BinaryHeap::new() };
        (0..list.progress.len()).for_each(|index| list.schedule(index));
        list
    }

    /// The inequality to visit.
    pub(super) fn next(&mut self) -> Option<Inequality<'a>> {
        let Reverse((_, index)) = self.waiting.pop()?;
        let progress = &mut self.progress[index];
        (progress.is_waiting, progress.visits) = (false, progress.visits + 1);
        Some(self.inequalities[index])
    }

    /// To be called when a bound was found or tightened.
    pub(super) fn pass_on(&mut self, variable: VarId, end: End, variables: &[DraftVariable]) {
        let readers = &mut self.readers[variable.index()][end as usize];
        // A product of variables that are not negative is bounded below, so a change of sign always matters.
        let is_signed = is_signed(&variables[variable.index()]);
        let lost_sign = std::mem::replace(&mut readers.was_signed, is_signed) && !is_signed;
        if readers.changes > TIGHTENINGS && !lost_sign {
            return;
        }
        readers.changes += 1;
        let terms = std::mem::take(&mut readers.terms);
        for (index, term) in terms.iter().map(|&(index, term)| (index as usize, term as usize)) {
            let progress = &mut self.progress[index];
            let closes = progress.is_open[term] && !self.inequalities[index].is_open(term, variables);
            if closes {
                (progress.is_open[term], progress.open_terms) = (false, progress.open_terms - 1);
            }
            if closes || progress.visits <= TIGHTENINGS {
                self.schedule(index);
            }
        }
        self.readers[variable.index()][end as usize].terms = terms;
    }

    fn schedule(&mut self, index: usize) {
        let progress = &mut self.progress[index];
        if progress.open_terms <= USEFUL_OPEN_TERMS && !std::mem::replace(&mut progress.is_waiting, true) {
            self.waiting.push(Reverse((usize::from(progress.visits) * progress.is_open.len(), index)));
        }
    }
}
