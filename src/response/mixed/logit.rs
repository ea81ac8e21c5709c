//! An equilibrium of a sampled game in which three or more players meet in one term.
//!
//! In a logit equilibrium each strategy's probability is its prior times `exp(−λ·cost)`, scaled to add up to 1. From the
//! prior at λ = 0 these form a curve that leads to a Nash equilibrium as λ grows (McKelvey and Palfrey; Turocy). It is
//! followed by arc length, in the logarithms of the probabilities, until Newton's method can jump to its end.

use std::ops::Range;

use super::parts;
use super::subgame::Subgame;
use super::table::Table;
use crate::game::tolerance::newton::{LOGIT_CORRECTED, LOGIT_DAMPING};
use crate::game::{Halt, Trouble};
use crate::response::system::System;

/// A curve that takes more steps than this is given up for another.
const MOST_STEPS: usize = 2_000;
/// The Newton steps that may bring a point back to the curve, and those of a jump.
const CORRECTIONS: usize = 5;
const JUMP_STEPS: usize = 30;
/// A step is too long if the cosine between the tangents at its ends is below this.
const LEAST_COSINE: f64 = 0.95;

/// Vectors have an entry for each strategy, as in the subgame.
pub(super) struct Logit<'a> {
    subgame: &'a Subgame<'a>,
    /// By seat: the player's tables, and the spread of its costs, which is their unit here.
    tables: Vec<Vec<Table>>,
    spreads: Vec<f64>,
    system: System,
}

/// A point of the curve, and the unit tangent there.
type OnCurve = (Vec<f64>, Vec<f64>);

/// Each strategy's expected cost, and a row with its slopes in the logarithms of the probabilities.
struct Costs {
    values: Vec<f64>,
    slopes: Vec<Vec<f64>>,
}

impl<'a> Logit<'a> {
    pub(super) fn new(subgame: &'a Subgame<'a>, mut tables: Vec<Vec<Table>>) -> Logit<'a> {
        // Costs count from that of the first strategy, which takes out what only the rivals move.
        for table in tables.iter_mut().flatten() {
            let first = table.costs[0].clone();
            table.costs.iter_mut().for_each(|costs| super::basis::add(costs, -1.0, &first));
        }
        let largest = |table: &Table| table.costs.iter().flatten().fold(0.0, |size: f64, cost| size.max(cost.abs()));
        let spread = |(own, &slack): (&Vec<Table>, &f64)| own.iter().map(largest).sum::<f64>().max(slack);
        Logit {
            subgame,
            spreads: tables.iter().zip(&subgame.slacks).map(spread).collect(),
            tables,
            system: System::default(),
        }
    }

    /// The probabilities at the end of the curve from this prior, or `None` if the curve is lost.
    pub(super) fn follow(&mut self, prior: &[f64], halt: &Halt) -> Result<Option<Vec<f64>>, Trouble> {
        // A point has the logarithms, each player's logarithm of the scale, and λ.
        let origin: Vec<f64> = prior.iter().map(|chance| chance.ln()).collect();
        let mut point = [&origin[..], &vec![0.0; self.tables.len() + 1]].concat();
        let (last, mut length, mut next_jump) = (point.len() - 1, 0.25, 4.0);
        let upwards: Vec<f64> = (0..=last).map(|place| f64::from(place == last)).collect();
        let Some((_, mut tangent)) = self.corrected(point.clone(), &upwards, &origin)? else { return Ok(None) };
        for _ in 0..MOST_STEPS {
            halt.check()?;
            let predicted = point.iter().zip(&tangent).map(|(at, slope)| at + length * slope).collect();
            let is_straight =
                |(_, next): &(_, Vec<f64>)| next.iter().zip(&tangent).map(|(a, b)| a * b).sum::<f64>() >= LEAST_COSINE;
            let Some(next) = self.corrected(predicted, &tangent, &origin)?.filter(is_straight) else {
                length /= 4.0;
                continue;
            };
            (point, tangent, length) = (next.0, next.1, 1.5 * length);
            if point[last] >= next_jump {
                next_jump = 1.5 * point[last];
                if let Some(chances) = self.jump(point[..prior.len()].iter().map(|it| it.exp()).collect())? {
                    return Ok(Some(chances));
                }
            } else if point[last] < 0.0 {
                break;
            }
        }
        Ok(None)
    }

    /// The point of the curve next to this one across the direction.
    fn corrected(
        &mut self,
        mut point: Vec<f64>,
        direction: &[f64],
        origin: &[f64],
    ) -> Result<Option<OnCurve>, Trouble> {
        let (size, last) = (origin.len(), point.len() - 1);
        for _ in 0..CORRECTIONS {
            let chances: Vec<f64> = point[..size].iter().map(|it| it.exp()).collect();
            let (Costs { values, slopes }, system, lambda) = (self.costs(&chances)?, &mut self.system, point[last]);
            system.clear(point.len(), 2);
            for (scale, range) in (size..).zip(&self.subgame.ranges) {
                *system.side(scale, 0) = 1.0 - chances[range.clone()].iter().sum::<f64>();
                for k in range.clone() {
                    (0..size).for_each(|l| *system.entry(k, l) = lambda * slopes[k][l] + f64::from(k == l));
                    (*system.entry(k, scale), *system.entry(k, last)) = (-1.0, values[k]);
                    *system.entry(scale, k) = chances[k];
                    *system.side(k, 0) = origin[k] + point[scale] - point[k] - lambda * values[k];
                }
            }
            direction.iter().enumerate().for_each(|(l, &slope)| *system.entry(last, l) = slope);
            *system.side(last, 1) = 1.0;
            if !system.eliminate() {
                break;
            }
            let step = system.solution(0);
            super::basis::add(&mut point, 1.0, step);
            if step.iter().zip(&point).all(|(step, at)| step.abs() <= LOGIT_CORRECTED * (1.0 + at.abs())) {
                let tangent = system.solution(1);
                let norm = tangent.iter().map(|it| it * it).sum::<f64>().sqrt();
                return Ok(Some((point, tangent.iter().map(|it| it / norm).collect())));
            }
        }
        Ok(None)
    }

    /// Keeps the strategies whose probability is above their regret, and makes each player's cost the same for them.
    fn jump(&mut self, mut chances: Vec<f64>) -> Result<Option<Vec<f64>>, Trouble> {
        let regrets = self.regrets(&self.costs(&chances)?);
        chances.iter_mut().zip(regrets).filter(|(chance, regret)| **chance < *regret).for_each(|it| *it.0 = 0.0);
        for _ in 0..JUMP_STEPS {
            normalize(&mut chances, &self.subgame.ranges);
            let costs = self.costs(&chances)?;
            let regrets = self.regrets(&costs);
            let is_content = |seat: usize| {
                let is_tie = |k: usize| regrets[k] * self.spreads[seat] <= self.subgame.slacks[seat];
                self.subgame.ranges[seat].clone().all(|k| chances[k] == 0.0 || is_tie(k))
            };
            if chances.iter().any(|chance| !chance.is_finite()) {
                break;
            } else if (0..self.tables.len()).all(is_content) {
                return Ok(Some(chances));
            }
            self.equalize(&mut chances, &costs);
        }
        Ok(None)
    }

    /// One step of Levenberg and Marquardt, which also converges where the equilibrium is not isolated.
    fn equalize(&mut self, chances: &mut [f64], costs: &Costs) {
        let played: Vec<usize> = (0..chances.len()).filter(|&k| chances[k] > 0.0).collect();
        let mut equations: Vec<(Vec<f64>, f64)> = Vec::new();
        for range in &self.subgame.ranges {
            equations.push((played.iter().map(|l| f64::from(range.contains(l))).collect(), 0.0));
            let own: Vec<usize> = played.iter().copied().filter(|k| range.contains(k)).collect();
            for pair in own.windows(2) {
                let slope = |&l: &usize| (costs.slopes[pair[0]][l] - costs.slopes[pair[1]][l]) / chances[l];
                equations.push((played.iter().map(slope).collect(), costs.values[pair[1]] - costs.values[pair[0]]));
            }
        }
        let damping = LOGIT_DAMPING + equations.iter().map(|(_, miss)| miss * miss).sum::<f64>();
        self.system.clear(played.len(), 1);
        for i in 0..played.len() {
            *self.system.entry(i, i) = damping;
            for (row, miss) in &equations {
                (0..played.len()).for_each(|j| *self.system.entry(i, j) += row[i] * row[j]);
                *self.system.side(i, 0) += row[i] * miss;
            }
        }
        self.system.eliminate();
        played.iter().zip(self.system.solution(0)).for_each(|(&k, step)| chances[k] = (chances[k] + step).max(0.0));
    }

    fn regrets(&self, costs: &Costs) -> Vec<f64> {
        let of_player = |range: &Range<usize>| {
            let least = costs.values[range.clone()].iter().copied().fold(f64::INFINITY, f64::min);
            costs.values[range.clone()].iter().map(move |cost| cost - least)
        };
        self.subgame.ranges.iter().flat_map(of_player).collect()
    }

    fn costs(&self, chances: &[f64]) -> Result<Costs, Trouble> {
        let (size, Subgame { players, ranges, .. }) = (chances.len(), self.subgame);
        let mut costs = Costs { values: vec![0.0; size], slopes: vec![vec![0.0; size]; size] };
        for (seat, table) in self.tables.iter().enumerate().flat_map(|(seat, own)| own.iter().map(move |it| (seat, it)))
        {
            let start = |rival| ranges[players.partition_point(|id| id < rival)].start;
            let (starts, mut cell): (Vec<usize>, _) = (table.part.players.iter().map(start).collect(), 0);
            parts::each_cell(&table.counts, |ranks| {
                let drawn = || starts.iter().zip(ranks).map(|(start, rank)| start + rank);
                let weight = drawn().map(|l| chances[l]).product::<f64>() / self.spreads[seat];
                for (k, own) in ranges[seat].clone().zip(&table.costs) {
                    costs.values[k] += weight * own[cell];
                    drawn().for_each(|l| costs.slopes[k][l] += weight * own[cell]);
                }
                cell += 1;
                Ok(())
            })?;
        }
        Ok(costs)
    }
}

/// Scales each player's weights to add up to 1.
pub(super) fn normalize(weights: &mut [f64], ranges: &[Range<usize>]) {
    for range in ranges {
        let total: f64 = weights[range.clone()].iter().sum();
        weights[range.clone()].iter_mut().for_each(|weight| *weight /= total);
    }
}
