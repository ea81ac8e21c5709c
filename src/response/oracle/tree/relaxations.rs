//! Picks a node's relaxation, and builds each when it is first needed.

use crate::game::Trouble;
use crate::response::oracle::convex::Convex;
use crate::response::oracle::duality::{Estimate, Relaxed};
use crate::response::oracle::lifted::Lifted;
use crate::response::oracle::propagate::Region;
use crate::response::oracle::{Tools, semidefinite, sparse};
use crate::response::program::Program;

/// The convex relaxation is dense. With more variables and rows than this, the LP does better.
const LARGEST_DENSE: usize = 600;

/// A convex node with its integers fixed is quicker with sparse algebra from this many variables and rows on.
const LEAST_SPARSE: usize = 24;

/// With more products than this, an LP is too slow to be tried against it.
const MOST_LIFTED_PRODUCTS: usize = 1_500;

#[derive(Default)]
pub(super) struct Relaxations {
    lifted: Option<Lifted>,
    /// One over all variables, and one over the continuous ones for nodes whose integers are fixed.
    convex: [Option<Convex>; 2],
    /// Whether each of the three has this call's data.
    is_loaded: [bool; 3],
    were_used: bool,
    /// Whether nodes with open integers get the LP, and whether those without are convex; once that is known.
    traits: Option<(bool, bool)>,
}

impl Relaxations {
    pub(super) fn start(&mut self) {
        (self.is_loaded, self.were_used) = Default::default();
    }

    pub(super) fn were_used(&self) -> bool {
        self.were_used
    }

    /// Whether nodes with open integers are known to get the LP.
    pub(super) fn is_lifted(&self) -> bool {
        self.traits.is_some_and(|traits| traits.0)
    }

    pub(super) fn has_convex_leaves(&self) -> bool {
        self.traits.is_some_and(|traits| traits.1)
    }

    /// Fits the convex relaxation to this call, which is worth it once the tree has grown. The first time, it is also
    /// held against the LP at the root, and gives way if that leaves far less of a gap.
    pub(super) fn tune(
        &mut self,
        program: &Program,
        cutoff: f64,
        estimate: &mut Estimate,
        tools: &Tools,
    ) -> Result<(), Trouble> {
        if self.convex[0].is_none() || self.is_lifted() || !semidefinite::suits(program) {
            return Ok(());
        }
        let convex = self.convex[0].insert(Convex::new(program, (0..program.size()).collect(), true));
        if self.lifted.is_some() || program.products.len() > MOST_LIFTED_PRODUCTS {
            return Ok(());
        }
        let gap = |relaxed, estimate: &Estimate| {
            if relaxed == Relaxed::Estimated { cutoff - estimate.bound } else { f64::INFINITY }
        };
        let convex_gap = gap(convex.relax(program, &program.bounds, cutoff, estimate, &tools.halt)?, estimate);
        let lifted = self.lifted.insert(Lifted::new(program, tools)?);
        lifted.load(program);
        let is_better =
            gap(lifted.relax(program, &program.bounds, cutoff, estimate, tools)?, estimate) < convex_gap / 2.0;
        self.traits.iter_mut().for_each(|traits| traits.0 = is_better);
        Ok(())
    }

    /// Makes the LP exact for the strategy's integers, if the strategy is best for them. Returns whether it changed.
    pub(super) fn touch(&mut self, program: &Program, strategy: &[f64]) -> bool {
        self.lifted.as_mut().is_some_and(|lifted| lifted.touch(program, strategy))
    }

    /// `hint` is a feasible strategy, if one is known.
    pub(super) fn relax(
        &mut self,
        program: &Program,
        region: &Region,
        (cutoff, hint): (f64, Option<&[f64]>),
        estimate: &mut Estimate,
        tools: &Tools,
    ) -> Result<Relaxed, Trouble> {
        let size = program.size() + program.rows.len();
        let is_dense = !program.has_linear_cost && program.has_linear_rows && size <= LARGEST_DENSE;
        // The dense method reaches the optimum of a flat continuous variable only in the limit.
        let is_sparse =
            || size >= LEAST_SPARSE || (0..program.size()).any(|j| !program.integer[j] && program.squares[j] == 0.0);
        let (is_lifted, is_convex) = match self.traits {
            Some(traits) => traits,
            None => *self.traits.insert((
                !is_dense || (is_sparse() && Lifted::suits(program, tools)?),
                program.has_continuous
                    && !program.is_linear()
                    && program.functions.is_empty()
                    && sparse::is_convex(program, &tools.halt)?,
            )),
        };
        let is_leaf = !region.open().any(|j| program.integer[j]);
        self.were_used = true;
        if is_leaf && is_convex && (!is_dense || is_sparse()) {
            let relaxed = sparse::relax(program, region, hint, estimate, tools)?;
            if relaxed == Relaxed::Estimated && (estimate.shortfall <= program.gap || estimate.bound > cutoff) {
                return Ok(relaxed);
            }
        }
        if is_dense && (is_leaf || !is_lifted) {
            let variables = || (0..program.size()).filter(|&j| !(is_leaf && program.integer[j])).collect();
            let convex =
                self.convex[usize::from(is_leaf)].get_or_insert_with(|| Convex::new(program, variables(), false));
            if !std::mem::replace(&mut self.is_loaded[usize::from(is_leaf)], true) {
                convex.load(program);
            }
            tools.spend(size + size * size / 30);
            let relaxed = convex.relax(program, &region.bounds, cutoff, estimate, &tools.halt)?;
            if relaxed != Relaxed::Failed {
                return Ok(relaxed);
            }
        }
        let lifted = match &mut self.lifted {
            Some(lifted) => lifted,
            slot => slot.insert(Lifted::new(program, tools)?),
        };
        if !std::mem::replace(&mut self.is_loaded[2], true) {
            lifted.load(program);
            if let Some(hint) = hint {
                lifted.touch(program, hint);
            }
        }
        lifted.relax(program, &region.bounds, cutoff, estimate, tools)
    }
}
