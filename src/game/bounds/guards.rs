//! Tightens bounds, stated ones too, so that a term is defined wherever the rows let its argument be.
//!
//! `30/flow` is undefined at `flow = 0`, which the row `flow*(1 + salt) = 40` excludes. As for a missing bound, only
//! rows that bind a variable's owner count, so no player loses a strategy or a deviation.

use std::collections::BTreeMap;

use super::{End, implied, inequalities, least_linear, least_product, rounded_down, tighten, without_noise};
use crate::game::draft::{DraftRow, DraftVariable};
use crate::game::graph::Node;
use crate::game::{Number, Polynomial, VarId};

/// The most passes over the rows. Around a cycle of rows, tightening never ends.
const MOST_PASSES: usize = 8;

/// Tightens the bounds of the variables in the terms' arguments.
pub(in crate::game) fn tighten_arguments(variables: &mut [DraftVariable], rows: &[DraftRow], terms: &[Node]) {
    let (mut tightened, mut inequalities) = (variables.to_vec(), inequalities(rows, variables.len(), |_| true));
    for _ in 0..MOST_PASSES {
        let mut has_moved = false;
        for inequality in &inequalities {
            let side = inequality.row.difference.scaled(&Number::from(if inequality.is_negated { -1 } else { 1 }));
            for (id, end, bound) in implied(&side, &tightened).into_iter().chain(of_factors(&side, &tightened)) {
                let variable = &mut tightened[id.index()];
                let binds_owner = inequality.row.stated_by.is_none_or(|player| player == variable.owner);
                has_moved |= binds_owner && tighten(variable, end, bound);
            }
        }
        if !has_moved {
            break;
        }
        inequalities.reverse();
    }
    for id in terms.iter().flat_map(|term| term.argument.variables()) {
        if let Some((variable, tight)) = variables.get_mut(id.index()).zip(tightened.get(id.index())) {
            (variable.lower, variable.upper) = (tight.lower.clone(), tight.upper.clone());
        }
    }
}

/// The monomials of an inequality that have a variable `x`, written as `multiplier·x`.
#[derive(Default)]
struct Factored {
    multiplier: Polynomial,
    /// The sum of the least values of those monomials that have one.
    least: Number,
    /// The number of those that have none.
    unbounded: usize,
}

impl Factored {
    fn count(&mut self, least: &Option<Number>) {
        match least {
            Some(least) => self.least = &self.least + least,
            None => self.unbounded += 1,
        }
    }
}

/// The bounds, as (variable, end, value), that `side ≤ 0` implies for the factors of its products.
fn of_factors(side: &Polynomial, variables: &[DraftVariable]) -> Vec<(VarId, End, Number)> {
    let mut factors: BTreeMap<VarId, Factored> = BTreeMap::new();
    let (mut total, mut unbounded) = (side.constant.clone(), 0);
    let mut count = |least: &Option<Number>| match least {
        Some(least) => total = rounded_down(&total + least),
        None => unbounded += 1,
    };
    for &((a, b), ref value) in &side.products {
        let least = least_product(value, a, b, variables);
        count(&least);
        for (id, other) in [(a, b), (b, a)].into_iter().take(if a == b { 1 } else { 2 }) {
            let factored = factors.entry(id).or_default();
            factored.multiplier.linear.push((other, value.clone()));
            factored.count(&least);
        }
    }
    for (id, value) in &side.linear {
        let least = least_linear(value, &variables[id.index()]);
        count(&least);
        if let Some(factored) = factors.get_mut(id) {
            factored.multiplier.constant = value.clone();
            factored.count(&least);
        }
    }
    let bound = |(id, factored): (VarId, Factored)| {
        let room = &factored.least - &total;
        let (end, divisor) = divisor(&factored.multiplier, room.is_negative(), variables)?;
        let factor = divisor.reciprocal()?;
        let (bound, size) = (&room * &factor, side.constant.float() * factor.float());
        Some((id, end, if variables[id.index()].integer { without_noise(bound, size) } else { bound }))
    };
    factors.into_iter().filter(|(_, factored)| factored.unbounded == unbounded).filter_map(bound).collect()
}

/// The end of `x` that `multiplier·x ≤ room` bounds, and the value of the multiplier at which that bound is weakest.
/// `None` if the multiplier can have either sign. It may reach zero if the room is negative, since the row fails there.
fn divisor(multiplier: &Polynomial, is_room_negative: bool, variables: &[DraftVariable]) -> Option<(End, Number)> {
    let least_of = |sum: &Polynomial| {
        let add = |total: Number, (id, value): &(VarId, Number)| {
            Some(rounded_down(&total + &least_linear(value, &variables[id.index()])?))
        };
        sum.linear.iter().try_fold(sum.constant.clone(), add)
    };
    let (least, most) = (least_of(multiplier), least_of(&multiplier.scaled(&Number::from(-1))).map(|it| -&it));
    if least.as_ref().is_some_and(|least| !least.is_negative()) {
        Some((End::Upper, if is_room_negative { most } else { least }?))
    } else if most.as_ref().is_some_and(|most| *most <= Number::ZERO) {
        Some((End::Lower, if is_room_negative { least } else { most }?))
    } else {
        None
    }
}
