//! Decides which inequality to derive bounds from next, so that the work is near linear in the terms.
//!
//! An inequality gives a bound only once nearly all its terms are bounded below. It is visited at each of the few
//! steps that lead there, so every bound that follows is found. Visits that can only tighten a bound are rationed,
//! because around a cycle they never end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::super::draft::DraftVariable;
use super::super::{Polynomial, VarId};
use super::{End, is_signed, needs_no_bounds};

/// How often an inequality is visited for tighter bounds alone, and how often a tighter bound is passed on.
const TIGHTENINGS: u8 = 6;

/// A square and the linear term of its variable may both be unbounded, and still bound that variable.
const USEFUL_OPEN_TERMS: usize = 2;

struct Progress {
    /// For each term, linear ones first, whether it has no least value yet.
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
    /// Each stands for `polynomial ≤ 0`.
    inequalities: Vec<&'a Polynomial>,
    progress: Vec<Progress>,
    readers: Vec<[Readers; 2]>,
    /// By the work already spent on each, so that short rows settle before a long one is read again.
    waiting: BinaryHeap<Reverse<(usize, usize)>>,
}

impl<'a> WorkList<'a> {
    /// `is_derived` tells for each variable which of its ends may change.
    pub(super) fn new(
        inequalities: Vec<&'a Polynomial>,
        variables: &[DraftVariable],
        is_derived: &[[bool; 2]],
    ) -> Self {
        let mut readers: Vec<[Readers; 2]> = variables.iter().map(|_| Default::default()).collect();
        let mut progress = Vec::with_capacity(inequalities.len());
        for (index, inequality) in inequalities.iter().enumerate() {
            let terms = 0..inequality.linear.len() + inequality.products.len();
            for term in terms.clone() {
                for (variable, end) in ends_of(inequality, term).filter(|&(v, end)| is_derived[v.index()][end as usize])
                {
                    readers[variable.index()][end as usize].terms.push((index as u32, term as u32));
                }
            }
            let is_open: Vec<bool> = terms.map(|term| is_open(inequality, term, variables)).collect();
            let open_terms = is_open.iter().filter(|&&is_open| is_open).count();
            progress.push(Progress { is_open, open_terms, visits: 0, is_waiting: false });
        }
        let mut list = WorkList { inequalities, progress, readers, waiting: BinaryHeap::new() };
        (0..list.progress.len()).for_each(|index| list.schedule(index));
        list
    }

    /// The inequality to visit.
    pub(super) fn next(&mut self) -> Option<usize> {
        let Reverse((_, index)) = self.waiting.pop()?;
        let progress = &mut self.progress[index];
        (progress.is_waiting, progress.visits) = (false, progress.visits + 1);
        Some(index)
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
            let closes = progress.is_open[term] && !is_open(self.inequalities[index], term, variables);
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

/// The bounds on which the term's least value depends.
fn ends_of(inequality: &Polynomial, term: usize) -> impl Iterator<Item = (VarId, End)> {
    let ends = match inequality.linear.get(term) {
        Some((variable, value)) => {
            [Some((*variable, if value.is_negative() { End::Upper } else { End::Lower })), None, None, None]
        }
        None => {
            let ((a, b), _) = inequality.products[term - inequality.linear.len()];
            [(a, End::Lower), (a, End::Upper), (b, End::Lower), (b, End::Upper)].map(Some)
        }
    };
    ends.into_iter().flatten()
}

fn is_open(inequality: &Polynomial, term: usize, variables: &[DraftVariable]) -> bool {
    let product = term.checked_sub(inequality.linear.len()).map(|offset| &inequality.products[offset]);
    !product.is_some_and(|((a, b), value)| needs_no_bounds(value, *a, *b, variables))
        && ends_of(inequality, term).any(|(variable, end)| end.of(&variables[variable.index()]).is_none())
}
