//! Gives a total on which many slopes depend, such as a market's supply, a variable of its own.
//!
//! Written out, such a total is a dense block of the curvature, and a few rows between blocks fill the whole factor.
//! The new variable's slope is its value less the total, so at a solution the two agree.

use std::collections::BTreeMap;

use super::Conditions;
use crate::game::{interval, tolerance};

/// A total pays from this many variables on.
const LEAST_MEMBERS: usize = 8;

type Terms = Vec<(u32, f64)>;

impl Conditions {
    /// The new variables come last. `start` gets their values.
    pub(super) fn name_totals(&mut self, mut start: Option<&mut Vec<f64>>) {
        if self.curvature.len() < LEAST_MEMBERS * LEAST_MEMBERS {
            return;
        }
        let mut lines: Vec<Terms> = (0..self.bounds.len() as u32).map(|j| vec![(j, 0.0)]).collect();
        self.curvature.drain(..).for_each(|(i, j, value)| lines[i as usize].push((j, value)));
        let mut groups: BTreeMap<Vec<u32>, Vec<usize>> = BTreeMap::new();
        for (index, line) in lines.iter_mut().enumerate() {
            line.sort_by_key(|term| term.0);
            line.dedup_by(|term, kept| {
                kept.1 += if term.0 == kept.0 { term.1 } else { 0.0 };
                term.0 == kept.0
            });
            if line.len() >= LEAST_MEMBERS {
                groups.entry(line.iter().map(|term| term.0).collect()).or_default().push(index);
            }
        }
        for members in groups.into_values().filter(|members| members.len() >= LEAST_MEMBERS) {
            let Some(total) = common_total(&lines, &members) else { continue };
            let column = lines.len() as u32;
            let rests: Vec<Terms> = members.iter().map(|&member| less_total(&lines[member], &total, column)).collect();
            if 4 * rests.iter().map(Vec::len).sum::<usize>() > members.len() * total.len() + 8 * members.len() {
                continue;
            }
            members.iter().zip(rests).for_each(|(&member, rest)| lines[member] = rest);
            let reach: f64 =
                total.iter().map(|&(j, weight)| weight.abs() * interval::reach(self.bounds[j as usize])).sum();
            if let Some(start) = &mut start {
                start.push(total.iter().map(|&(j, weight)| weight * start[j as usize]).sum());
            }
            lines.push(total.into_iter().map(|(j, weight)| (j, -weight)).chain([(column, 1.0)]).collect());
            self.bounds.push((-2.0 * reach, 2.0 * reach));
            self.slopes.push(0.0);
        }
        self.curvature
            .extend((0..).zip(lines).flat_map(|(i, line)| line.into_iter().map(move |(j, value)| (i, j, value))));
    }
}

/// The weights that most of the members' slopes are multiples of: for each variable, the median of three members' views.
fn common_total(lines: &[Terms], members: &[usize]) -> Option<Terms> {
    let [first, middle, last] = [0, members.len() / 2, members.len() - 1].map(|place| &lines[members[place]]);
    let factors = [1.0, ratio(middle, first), ratio(last, first)];
    let weight = |place: usize| {
        median([first, middle, last].iter().zip(factors).map(|(line, factor)| line[place].1 / factor).collect())
    };
    factors
        .iter()
        .all(|factor| factor.is_normal())
        .then(|| first.iter().enumerate().map(|(place, term)| (term.0, weight(place))).collect())
}

/// The line as a multiple of the total's column, and the terms in which it differs from that.
fn less_total(line: &Terms, total: &Terms, column: u32) -> Terms {
    let factor = Some(ratio(line, total)).filter(|factor| factor.is_finite()).unwrap_or(0.0);
    let rests = line.iter().zip(total).map(|(&(j, value), &(_, weight))| (j, value - factor * weight, value));
    let rests = rests.filter(|&(_, rest, value)| rest.abs() > tolerance::FLOAT_NOISE * value.abs());
    rests.map(|(j, rest, _)| (j, rest)).chain([(column, factor)]).collect()
}

/// The usual ratio of two lines over the same variables.
fn ratio(line: &Terms, other: &Terms) -> f64 {
    median(line.iter().zip(other).map(|(a, b)| a.1 / b.1).collect())
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}
