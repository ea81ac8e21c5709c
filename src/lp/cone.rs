//! The corner cone from a basis's statuses alone, so that a back end needs no tableau.
//!
//! Each non-basic row is an equation `Σ value·column − activity = 0`, and there are as many of them as basic columns.
//! Sparse Gaussian elimination solves them for the basic columns in terms of the non-basic variables.

use super::program::Program;
use super::{Basis, Position, Ray, numerical};
use crate::game::tolerance::simplex::NEGLIGIBLE;
use crate::game::tolerance::simplex::PRECISION;
use crate::game::{Halt, Trouble};

/// `column = Σ value·variable`, with variables numbered as in `Ray::leaving`.
struct Definition {
    column: usize,
    terms: Vec<(usize, f64)>,
}

pub(super) fn of_basis(program: &Program, basis: &Basis, halt: &Halt) -> Result<Vec<Ray>, Trouble> {
    let mut rays: Vec<Option<Ray>> = (basis.columns.iter().chain(&basis.rows).enumerate())
        .map(|(variable, position)| {
            (*position != Position::Basic).then_some((variable, *position == Position::AtUpper))
        })
        .map(|edge| edge.and_then(|(variable, from_upper)| start_ray(program, variable, from_upper)))
        .collect();
    for definition in eliminate(program, basis, halt)? {
        for (variable, value) in definition.terms {
            if let Some(ray) = &mut rays[variable] {
                ray.direction.push((definition.column as u32, if ray.from_upper { -value } else { value }));
            }
        }
    }
    Ok(rays.into_iter().flatten().collect())
}

/// A non-basic variable's ray before the basic columns' moves are added, unless it is a fixed column.
pub(super) fn start_ray(program: &Program, leaving: usize, from_upper: bool) -> Option<Ray> {
    let (lower, upper) = program.range(leaving);
    let own = (leaving < program.width()).then_some((leaving as u32, if from_upper { -1.0 } else { 1.0 }));
    (lower < upper || own.is_none()).then(|| Ray { leaving, from_upper, direction: own.into_iter().collect() })
}

fn eliminate(program: &Program, basis: &Basis, halt: &Halt) -> Result<Vec<Definition>, Trouble> {
    let singular = || numerical("an LP's basis is singular");
    let is_basic_column = |variable: usize| basis.columns.get(variable) == Some(&Position::Basic);
    let mut tight: Vec<usize> = (0..program.height()).filter(|&row| basis.rows[row] != Position::Basic).collect();
    if tight.len() != (0..program.width()).filter(|&column| is_basic_column(column)).count() {
        return Err(singular());
    }
    tight.sort_by_key(|&row| program.row(row).terms.len());
    let mut sum = Sum { values: vec![0.0; program.width() + program.height()], support: Vec::new() };
    let mut definitions: Vec<Definition> = Vec::with_capacity(tight.len());
    for row in tight {
        halt.check()?;
        program.row(row).terms.iter().for_each(|&(column, value)| sum.add(column as usize, value));
        sum.add(program.width() + row, -1.0);
        let mut terms = sum.substitute(&definitions);
        let candidates = terms.iter().filter(|term| is_basic_column(term.0) && term.1.abs() > NEGLIGIBLE);
        let &(column, pivot) = candidates.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).ok_or_else(singular)?;
        terms.retain(|term| term.0 != column);
        terms.iter_mut().for_each(|term| term.1 /= -pivot);
        definitions.push(Definition { column, terms });
    }
    for index in (0..definitions.len()).rev() {
        halt.check()?;
        definitions[index].terms.iter().for_each(|&(variable, value)| sum.add(variable, value));
        definitions[index].terms = sum.substitute(&definitions[index + 1..]);
    }
    Ok(definitions)
}

/// A sparse linear form under construction. `support` may name a variable twice.
struct Sum {
    values: Vec<f64>,
    support: Vec<usize>,
}

impl Sum {
    fn add(&mut self, variable: usize, value: f64) {
        let old = self.values[variable];
        if old == 0.0 {
            self.support.push(variable);
        }
        self.values[variable] = if (old + value).abs() <= PRECISION * value.abs() { 0.0 } else { old + value };
    }

    /// Replaces the defined columns in order, and hands over the terms, which leaves the sum empty.
    fn substitute(&mut self, definitions: &[Definition]) -> Vec<(usize, f64)> {
        for definition in definitions {
            let factor = std::mem::take(&mut self.values[definition.column]);
            if factor != 0.0 {
                definition.terms.iter().for_each(|&(variable, value)| self.add(variable, factor * value));
            }
        }
        let terms = self.support.drain(..).map(|variable| (variable, std::mem::take(&mut self.values[variable])));
        terms.filter(|term| term.1 != 0.0).collect()
    }
}
