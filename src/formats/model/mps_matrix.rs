//! The quadratic sections of an MPS file, which list a symmetric matrix `Q` in several ways.
//!
//! A section that has the other layout's shape is refused: read on, it would double or halve the cross terms.

use std::ops::Range;

use crate::formats::{Fault, limits};
use crate::game::{Number, VarId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// `QUADOBJ`: one triangle, for `½xᵀQx`.
    HalvedTriangle,
    /// `QMATRIX`: every entry, for `½xᵀQx`.
    HalvedSquare,
    /// Pyomo's `QUADOBJ`, which is the one or the other by its version.
    HalvedEither,
    /// `QCMATRIX`: every entry, for `xᵀQx`.
    Square,
}

type Pair = (VarId, VarId);
type Entry = (Pair, Number, Range<usize>);

pub(super) struct QuadraticSection {
    layout: Layout,
    entries: Vec<Entry>,
}

impl QuadraticSection {
    pub(super) fn new(layout: Layout) -> QuadraticSection {
        QuadraticSection { layout, entries: Vec::new() }
    }

    pub(super) fn add(&mut self, pair: Pair, value: Number, place: Range<usize>) -> Result<(), Fault> {
        self.entries.push((pair, value, place));
        // An entry that is repeated without end is refused before it fills the memory.
        if self.entries.len() >= limits::UNMERGED_TERMS && self.entries.len().is_power_of_two() {
            self.sort();
            self.groups().filter(|group| group.len() > 2).try_for_each(|group| self.coefficient(group).map(drop))?;
        }
        Ok(())
    }

    pub(super) fn into_products(mut self) -> Result<Vec<(Pair, Number)>, Fault> {
        self.sort();
        self.groups().map(|group| Ok((group[0].0, self.coefficient(group)?))).collect()
    }

    fn sort(&mut self) {
        self.entries.sort_unstable_by_key(|(pair, _, place)| (unordered(*pair), place.start));
    }

    /// The sorted entries, by product.
    fn groups(&self) -> impl Iterator<Item = &[Entry]> {
        self.entries.chunk_by(|(first, ..), (second, ..)| unordered(*first) == unordered(*second))
    }

    /// The coefficient of the product that all entries of `group` are about.
    fn coefficient(&self, group: &[Entry]) -> Result<Number, Fault> {
        let ((a, b), value, place) = &group[group.len() - 1];
        let is_mirrored = matches!(group, [(pair, other, _), _] if *pair == (*b, *a) && other == value);
        let fault = match (self.layout, group.len(), a == b) {
            (Layout::Square, 1, true) | (Layout::HalvedTriangle | Layout::HalvedEither, 1, false) => {
                return Ok(value.clone());
            }
            (_, 1, true) => return Ok(value * &Number::half()),
            (Layout::HalvedSquare | Layout::HalvedEither, _, false) if is_mirrored => return Ok(value.clone()),
            // SCIP splits a square into two halves, as it does any product.
            (Layout::Square, ..) if is_mirrored => return Ok(value + value),
            (_, _, true) => Fault::new("this entry of the matrix is given twice").hint("add the two up"),
            (Layout::HalvedTriangle, ..) => Fault::new("QUADOBJ lists each pair of variables once, and this one twice")
                .hint("if the section has both halves of the matrix, rename it to QMATRIX"),
            _ => Fault::new("the matrix is not symmetric")
                .hint("QMATRIX and QCMATRIX list each pair of variables in both orders, with the same value"),
        };
        Err(fault.at(place.clone()))
    }
}

fn unordered((a, b): Pair) -> Pair {
    (a.min(b), a.max(b))
}
