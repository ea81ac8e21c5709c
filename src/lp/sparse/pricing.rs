//! Dual steepest-edge pricing (Forrest and Goldfarb, "Steepest-edge simplex algorithms for linear programming").
//!
//! The leaving variable is the one whose violation is largest beside the length of its row of the basis's inverse. A
//! basic row that comes or goes changes no other such length, so the weights outlive changes of the rows. A new row
//! starts with the least weight that it can have, which is put right when the row is first chosen.

use super::{NONE, Sparse, Variable};
use crate::game::tolerance::simplex::SMALLEST_WEIGHT;
use crate::lp::program::Program;
use crate::lp::ratio::Violation;

/// A variable whose true weight is more than this many times its recorded one must compete again.
const WEIGHT_ERROR: f64 = 4.0;

/// The basic variables that have been outside their bounds, each with its squared violation over its weight.
#[derive(Debug, Default)]
pub(super) struct Candidates {
    variables: Vec<u32>,
    scores: Vec<f64>,
    /// The factor on the feasibility tolerances.
    pub(super) leniency: f64,
}

impl Candidates {
    /// Takes note of a basic variable's value and weight.
    #[inline(always)]
    pub(super) fn note(&mut self, index: usize, variable: &mut Variable) {
        let excess = variable.limits.excess(variable.value);
        let is_violated = excess > variable.limits.tolerance * self.leniency;
        if variable.candidate != NONE {
            self.scores[variable.candidate as usize] =
                if is_violated { excess * excess / variable.weight } else { 0.0 };
        } else if is_violated {
            variable.candidate = self.variables.len() as u32;
            self.variables.push(index as u32);
            self.scores.push(excess * excess / variable.weight);
        }
    }

    /// Takes note that a variable has left the basis.
    pub(super) fn dismiss(&mut self, variable: &Variable) {
        if let Some(score) = self.scores.get_mut(variable.candidate as usize) {
            *score = 0.0;
        }
    }

    pub(super) fn clear(&mut self, variables: &mut [Variable]) {
        self.variables.drain(..).for_each(|index| variables[index as usize].candidate = NONE);
        self.scores.clear();
    }

    /// The variable with the best score. Those within their bounds go off the list once they are most of it.
    fn best(&mut self, variables: &mut [Variable]) -> Option<usize> {
        let (mut best, mut best_score, mut violated) = (None, 0.0, 0);
        for (&score, &index) in self.scores.iter().zip(&self.variables) {
            violated += usize::from(score > 0.0);
            if score > best_score {
                (best, best_score) = (Some(index as usize), score);
            }
        }
        if 3 * violated < self.scores.len() {
            let mut kept = 0;
            for place in 0..self.scores.len() {
                let (index, score) = (self.variables[place], self.scores[place]);
                (self.variables[kept], self.scores[kept]) = (index, score);
                variables[index as usize].candidate = if score > 0.0 { kept as u32 } else { NONE };
                kept += usize::from(score > 0.0);
            }
            self.variables.truncate(kept);
            self.scores.truncate(kept);
        }
        best
    }
}

impl Sparse {
    /// The variable that is to leave the basis, with its row of the tableau in `row`; `None` if all are within bounds.
    pub(super) fn choose_leaving(&mut self, program: &Program) -> Option<(usize, Violation)> {
        loop {
            self.ticks += self.candidates.scores.len();
            let index = self.candidates.best(&mut self.variables)?;
            let recorded = self.variables[index].weight;
            self.compute_row(program, index);
            let variable = &mut self.variables[index];
            if variable.weight > WEIGHT_ERROR * recorded {
                self.candidates.note(index, variable);
            } else {
                return Some((index, Violation::of(&variable.limits, variable.value, self.candidates.leniency)));
            }
        }
    }

    /// Puts a basic variable's row of the tableau in `row`, which also gives its true weight.
    pub(super) fn compute_row(&mut self, program: &Program, index: usize) {
        let unit = [(index as u32, 1.0)];
        let terms = index.checked_sub(program.width()).map_or(&unit[..], |row| program.row(row).terms);
        self.inverse_entries = self.kernel.express(program, terms, &mut self.row);
        let squares: f64 = self.row[..self.inverse_entries].iter().map(|entry| entry.1 * entry.1).sum();
        self.variables[index].weight = (squares + f64::from(index >= program.width())).max(SMALLEST_WEIGHT);
    }

    /// Carries the weights through the pivot on this entry of `row` and `column`.
    pub(super) fn update_weights(&mut self, program: &Program, leaving: usize, entering: usize, entry: f64) {
        let (variables, column, inverse) = (&mut self.variables, &self.column, 1.0 / entry);
        let weight = variables[leaving].weight;
        let moves = &self.row[..self.inverse_entries];
        self.kernel.follow_at(program, moves, column, &mut self.changes, |(index, value), product| {
            let (other, ratio) = (&mut variables[index as usize], value * inverse);
            let updated = other.weight + ratio * (ratio * weight - 2.0 * product);
            let least = if index as usize >= program.width() { 1.0 } else { SMALLEST_WEIGHT };
            other.weight = if updated > least { updated } else { least };
        });
        variables[entering].weight = (weight * inverse * inverse).max(SMALLEST_WEIGHT);
    }
}
