//! Exchanges of a basic variable for a non-basic one, and the way back.
//!
//! An update of the factors only appends to them, so it is taken back by cutting that off. Strong branching returns to
//! its node's basis in this way, without a factorization.

use super::{Cause, Kernel};
use crate::lp::program::Program;
use crate::lp::sparse::NONE;

#[derive(Clone, Copy, Debug)]
pub(super) struct Exchange {
    leaving: usize,
    entering: usize,
    /// The entering variable's pivot before, which only a row has.
    pivot: u32,
}

impl Kernel {
    /// Changes the basis. The last `express` was of the leaving variable, the last `follow` for `Entering` was of the
    /// entering one, and `entry` is where these two meet in the tableau.
    pub(in super::super) fn exchange(&mut self, program: &Program, leaving: usize, entering: usize, entry: f64) {
        self.journal.push(Exchange { leaving, entering, pivot: self.pivots[entering] });
        let (across, down) = (&self.across, &self.down[Cause::Entering as usize]);
        let new = if leaving < self.width {
            let old = std::mem::replace(&mut self.pivots[leaving], NONE);
            self.column_at[old as usize] = NONE;
            self.row_at.push(NONE);
            self.factor.replace(old, across, down, entry)
        } else {
            self.pivots[leaving] = self.factor.extend(across, down, entry);
            self.row_at.push(leaving as u32);
            self.pivots[leaving]
        };
        if entering < self.width {
            self.pivots[entering] = new;
            self.column_at.push(entering as u32);
        } else {
            self.row_at[std::mem::replace(&mut self.pivots[entering], NONE) as usize] = NONE;
            self.column_at.push(NONE);
        }
        self.count_basic_terms(program, leaving, entering);
    }

    /// Makes these variables the basic ones, as far as they form a regular basis. Returns whether that changed any.
    pub(in super::super) fn move_to(&mut self, program: &Program, is_basic: impl Fn(usize) -> bool) -> bool {
        let mut wrong =
            (0..self.pivots.len()).filter(|&variable| is_basic(variable) != self.is_basic(variable)).count();
        if wrong == 0 {
            return false;
        }
        while let Some(last) = (wrong > 0).then(|| self.journal.pop()).flatten() {
            self.undo(program, last);
            let mended = usize::from(is_basic(last.leaving)) + usize::from(!is_basic(last.entering));
            wrong = wrong + 2 - 2 * mended;
        }
        if wrong > 0 {
            for (variable, pivot) in self.pivots.iter_mut().enumerate() {
                *pivot = if (variable < self.width) == is_basic(variable) { 0 } else { NONE };
            }
            self.factorize(program);
        }
        true
    }

    fn undo(&mut self, program: &Program, Exchange { leaving, entering, pivot }: Exchange) {
        self.row_at.pop();
        self.column_at.pop();
        self.pivots[entering] = pivot;
        if pivot != NONE {
            self.row_at[pivot as usize] = entering as u32;
        }
        let retired = self.factor.undo();
        self.pivots[leaving] = retired.unwrap_or(NONE);
        if let Some(retired) = retired {
            self.column_at[retired as usize] = leaving as u32;
        }
        self.count_basic_terms(program, entering, leaving);
    }

    fn count_basic_terms(&mut self, program: &Program, leaving: usize, entering: usize) {
        let terms = |variable: usize| variable.checked_sub(self.width).map_or(0, |row| program.row(row).terms.len());
        self.basic_terms = self.basic_terms + terms(entering) - terms(leaving);
    }
}
