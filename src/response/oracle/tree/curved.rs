//! A node of a program with function rows.
//!
//! Tangents hold the convex functions, and secants over the node's range hold the others. An integral point of the LP
//! is completed to a strategy, whose tangents make the bound exact if it is the node's optimum. What cuts leave of the
//! gap is branched on.

use super::branching::{self, Split};
use super::{Call, FRUITLESS_SPLIT, MOST_SPATIAL_SPLITS, Tree, unsettled};
use crate::game::Trouble;
use crate::game::tolerance::oracle::{GAP_SHARE, STALLED_GAP_SHARE};
use crate::response::oracle::duality::Relaxed;
use crate::response::oracle::propagate::Region;

/// The most times that a node's LP is cut down and its point completed.
const MOST_ROUNDS: usize = 200;
/// The rounds go on while each closes this share of the gap between the bound and the cutoff.
const LEAST_PROGRESS: f64 = 0.05;
/// A split of a continuous variable counts as this many towards the limit, since its node takes many LPs.
const SPLIT_WEIGHT: u64 = 20;

impl Tree {
    /// Closes the node, or says how to split it.
    pub(super) fn process_curved(
        &mut self,
        call: &mut Call<'_, '_>,
        region: &mut Region,
    ) -> Result<Option<Split>, Trouble> {
        let program = call.program;
        if region.open().next().is_none() {
            self.point.iter_mut().zip(&region.bounds).for_each(|(value, range)| *value = range.0);
            return self.offer_completed(call).map(|_| None);
        }
        let (mut is_integral, mut last_room) = (false, f64::INFINITY);
        for _ in 0..MOST_ROUNDS {
            match self.relax(call, region)? {
                Relaxed::Infeasible => return Ok(None),
                Relaxed::Failed => return counted(call, branching::widest(program, region), FRUITLESS_SPLIT),
                Relaxed::Estimated => {}
            }
            is_integral = self.estimate.bound <= call.incumbent.cutoff() && self.round_if_integral(program);
            let has_new_tangents = is_integral && self.offer_completed(call)?;
            let room = call.incumbent.cutoff() - self.estimate.bound;
            if room < 0.0 {
                return Ok(None);
            } else if !is_integral || !(has_new_tangents || room < (1.0 - LEAST_PROGRESS) * last_room) {
                break;
            }
            last_room = room;
        }
        // An LP's own tolerance can keep the last digits of the gap open.
        let left = (call.incumbent.cost() - self.estimate.bound) * GAP_SHARE / program.gap;
        let culprit = branching::most_wrong(program, region, &self.estimate);
        if is_integral && (left <= STALLED_GAP_SHARE || (left <= 1.0 && culprit.is_none())) {
            return Ok(None);
        }
        let in_row = &self.separable.in_row;
        if !region.open().any(|j| program.integer[j]) {
            return counted(call, branching::continuous(program, region, &self.estimate, in_row), SPLIT_WEIGHT);
        } else if let Some(j) = culprit.filter(|&j| is_integral && !program.integer[j]) {
            return counted(
                call,
                Some(branching::near_point(program, region, &self.estimate, in_row, j)),
                SPLIT_WEIGHT,
            );
        }
        let split = self.split_integer(program, region);
        branching::fix_by_slopes(program, region, &self.estimate.slopes, call.incumbent.cutoff() - self.estimate.bound);
        split.map(Some).ok_or_else(unsettled)
    }

    /// Offers the strategy that the point leads to. Returns whether it is a new incumbent that adds tangents to the LP.
    fn offer_completed(&mut self, call: &mut Call<'_, '_>) -> Result<bool, Trouble> {
        let (complete, before) = (call.incumbent.completion().ok_or_else(unsettled)?, call.incumbent.cost());
        call.incumbent.offer_stationary(&complete(&self.point)?);
        Ok(call.incumbent.cost() < before && self.relaxations.touch(call.program, call.incumbent.strategy()))
    }
}

/// The split, unless the call has had too many that need not end.
fn counted(call: &mut Call<'_, '_>, split: Option<Split>, weight: u64) -> Result<Option<Split>, Trouble> {
    call.spatial_splits += weight;
    split.filter(|_| call.spatial_splits <= MOST_SPATIAL_SPLITS).map(Some).ok_or_else(unsettled)
}
