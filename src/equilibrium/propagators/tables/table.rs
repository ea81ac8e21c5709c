//! The strategies of a block of one player's variables, all listed, and the tests that prune them.
//!
//! The cost is `own(x) + x·Cz` for the variables outside the block at `z`, so what one strategy gains over another is
//! linear in `z`, and its least value in their box is at a corner. A strategy over which another gains too much even
//! there, and is not blocked anywhere in the box, is played in no equilibrium of the box.

use std::collections::BTreeMap;

use super::limit::Limit;
use crate::equilibrium::core::Space;
use crate::game::interval::Interval;
use crate::game::{Halt, PlayerId, Quadratic, Trouble, VarId, tolerance};

pub(super) const MOST_VARIABLES: usize = 8;

/// A strategy as each variable's distance from its lower bound.
pub(super) type Strategy = [u8; MOST_VARIABLES];

/// The most concave steps that a strategy is tested along.
const MOST_BENDS: usize = 200;

pub(super) struct Table {
    pub(super) player: PlayerId,
    pub(super) variables: Vec<VarId>,
    pub(super) lowers: Vec<f64>,
    sizes: Vec<usize>,
    strides: [usize; MOST_VARIABLES],
    /// The cost of each strategy with the others at zero; infinite if it breaks a row within the block.
    own_costs: Vec<f64>,
    /// Of the rows that also have variables outside the block.
    limits: Vec<Limit<MOST_VARIABLES>>,
    /// Each other variable that matters, in ascending order, with its products' coefficients by own variable.
    pub(super) couplings: Vec<(VarId, [f64; MOST_VARIABLES])>,
    /// A bound on the rounding error of a gain.
    error: f64,
    /// Steps of at most 1 in each variable along which the cost is concave, the shortest first: how much a step
    /// one way or the other is sure to gain, the variables moved as a bit set, and the change in the index.
    bends: Vec<(f64, u8, isize)>,
}

/// The slope of the cost in each own variable that is due to the rivals: at the box's centre, and the parts by which
/// each rival variable can move it either way.
#[derive(Default)]
pub(super) struct Slopes {
    centre: [f64; MOST_VARIABLES],
    swings: Vec<[f64; MOST_VARIABLES]>,
    /// The sum of the swings' absolute values.
    spread: [f64; MOST_VARIABLES],
    /// For each limit, the most weight that surely fits in the box, and the most that may.
    rooms: Vec<(f64, f64)>,
}

impl Slopes {
    pub(super) fn clear(&mut self) {
        (self.centre, self.spread) = Default::default();
        self.swings.clear();
    }

    /// Adds the coefficients times a value in this range.
    pub(super) fn add(&mut self, coefficients: &[f64; MOST_VARIABLES], (lower, upper): Interval) {
        self.centre.iter_mut().zip(coefficients).for_each(|(slope, value)| *slope += value * lower.midpoint(upper));
        if lower < upper {
            let swing = coefficients.map(|value| value * (upper - lower) / 2.0);
            self.spread.iter_mut().zip(swing).for_each(|(spread, swing)| *spread += swing.abs());
            self.swings.push(swing);
        }
    }
}

fn dot(slopes: &[f64; MOST_VARIABLES], values: &[f64; MOST_VARIABLES]) -> f64 {
    let terms: [f64; MOST_VARIABLES] = std::array::from_fn(|place| slopes[place] * values[place]);
    ((terms[0] + terms[4]) + (terms[2] + terms[6])) + ((terms[1] + terms[5]) + (terms[3] + terms[7]))
}

impl Table {
    /// No row may have a product of a variable of the block and any other, unless it is within the block.
    pub(super) fn new(space: &Space, variables: Vec<VarId>, halt: &Halt) -> Result<Table, Trouble> {
        halt.check()?;
        let (game, direction) = (&*space.game, variables.iter().map(|&it| (it, 1.0)).collect::<Vec<_>>());
        let (player, cost) = (game.owner(variables[0]), space.incidence.cost_along(&direction));
        let lowers: Vec<f64> = variables.iter().map(|&variable| game.variable(variable).lower.float()).collect();
        let sizes: Vec<usize> = variables
            .iter()
            .zip(&lowers)
            .map(|(&variable, lower)| (game.variable(variable).upper.float() - lower) as usize + 1)
            .collect();
        let strides = std::array::from_fn(|place| sizes.iter().take(place).product());
        let (mut own, mut couplings) =
            (Quadratic { linear: cost.linear.clone(), ..Quadratic::default() }, BTreeMap::new());
        for &(a, b, value) in &cost.products {
            match (variables.binary_search(&a), variables.binary_search(&b)) {
                (Ok(_), Ok(_)) => own.products.push((a, b, value)),
                (Ok(place), _) => couplings.entry(b).or_insert([0.0; MOST_VARIABLES])[place] = value,
                (_, Ok(place)) => couplings.entry(a).or_insert([0.0; MOST_VARIABLES])[place] = value,
                _ => {}
            }
        }
        let couplings = couplings.into_iter().collect();
        let error = 2.0 * tolerance::rounding(cost.magnitude(|variable| game.variable(variable).reach()));
        let (own_costs, limits, bends) = Default::default();
        let mut table = Table { player, variables, lowers, sizes, strides, own_costs, limits, couplings, error, bends };
        table.bends = table.concave_steps(&own);
        let mut profile = vec![0.0; table.variables[table.variables.len() - 1].index() + 1];
        table.own_costs = table.tabulate(&own, &mut profile);
        for row in space.incidence.rows_of(&direction).into_iter().map(|row| game.row(row)) {
            halt.check()?;
            if !row.form.variables().all(|variable| table.variables.binary_search(&variable).is_ok()) {
                table.limits.extend(Limit::sides(game, row, &table.variables));
                continue;
            }
            let activities = table.tabulate(&row.form, &mut profile);
            let size = row.form.magnitude(|variable| game.variable(variable).reach());
            for (index, activity) in activities.into_iter().enumerate() {
                if !row.admits(activity, size).unwrap_or_else(|| game.holds(row, table.write(index, &mut profile))) {
                    table.own_costs[index] = f64::INFINITY;
                }
            }
        }
        Ok(table)
    }

    /// The variables outside the block that its tests depend on.
    pub(super) fn others(&self) -> impl Iterator<Item = VarId> {
        self.couplings.iter().map(|it| it.0).chain(self.limits.iter().flat_map(|limit| limit.others.variables()))
    }

    /// Slopes of zero, with the rooms that the box leaves.
    pub(super) fn within(&self, bounds: &[Interval]) -> Slopes {
        Slopes { rooms: self.limits.iter().map(|limit| limit.room(bounds)).collect(), ..Slopes::default() }
    }

    /// Whether the box may leave room for the strategy.
    #[inline]
    pub(super) fn may_fit(&self, strategy: &Strategy, slopes: &Slopes) -> bool {
        self.limits
            .iter()
            .zip(&slopes.rooms)
            .all(|(limit, room)| dot(&limit.weights, &strategy.map(f64::from)) <= room.1)
    }

    /// Whether no limit can block the step from a feasible profile with this strategy.
    #[inline]
    fn is_free(&self, strategy: &Strategy, step: impl Fn(usize) -> f64, slopes: &Slopes) -> bool {
        self.limits.iter().zip(&slopes.rooms).all(|(limit, room)| {
            let added: [f64; MOST_VARIABLES] = std::array::from_fn(|place| step(place) * limit.weights[place]);
            let sum: f64 = added.iter().sum();
            added.iter().all(|&term| term <= 0.0)
                || sum + limit.doubt <= 0.0
                || dot(&limit.weights, &strategy.map(f64::from)) + sum <= room.0
        })
    }

    /// Writes the strategy with this index into the profile.
    fn write<'a>(&self, index: usize, profile: &'a mut [f64]) -> &'a [f64] {
        for (place, variable) in self.variables.iter().enumerate() {
            profile[variable.index()] = self.lowers[place] + (index / self.strides[place] % self.sizes[place]) as f64;
        }
        profile
    }

    /// A polynomial in the player's own variables at every strategy, one line along the first variable at a time.
    fn tabulate(&self, polynomial: &Quadratic, profile: &mut [f64]) -> Vec<f64> {
        let first = self.variables[0];
        profile[first.index()] = 0.0;
        let curvature =
            polynomial.products.iter().find(|term| (term.0, term.1) == (first, first)).map_or(0.0, |term| term.2);
        let mut slope = Quadratic {
            constant: polynomial.linear.iter().find(|term| term.0 == first).map_or(0.0, |term| term.1),
            ..Quadratic::default()
        };
        slope.linear = polynomial.products.iter().filter(|term| term.0 == first).map(|term| (term.1, term.2)).collect();
        let mut values = Vec::with_capacity(self.sizes.iter().product());
        for line in self.strategies(self.sizes[0]) {
            (1..self.sizes.len())
                .for_each(|place| profile[self.variables[place].index()] = self.lowers[place] + f64::from(line[place]));
            let (base, slope) = (polynomial.value(profile), slope.value(profile));
            values.extend(
                (0..self.sizes[0])
                    .map(|step| self.lowers[0] + step as f64)
                    .map(|value| base + (slope + curvature * value) * value),
            );
        }
        values
    }

    /// Every strategy in the order of `own_costs`, with the first variable in steps of this size.
    fn strategies(&self, first_step: usize) -> impl Iterator<Item = Strategy> {
        std::iter::successors(Some([0; MOST_VARIABLES]), move |&(mut next): &Strategy| {
            for (place, &size) in self.sizes.iter().enumerate() {
                let value = usize::from(next[place]) + if place == 0 { first_step } else { 1 };
                next[place] = if value < size { value as u8 } else { 0 };
                if value < size {
                    return Some(next);
                }
            }
            None
        })
    }

    fn concave_steps(&self, own: &Quadratic) -> Vec<(f64, u8, isize)> {
        let place = |variable: VarId| self.variables.partition_point(|&other| other < variable);
        let products: Vec<(usize, usize, f64)> =
            own.products.iter().map(|&(a, b, value)| (place(a), place(b), value)).collect();
        let mut bends = Vec::new();
        for code in 0..3_usize.pow(self.sizes.len() as u32) / 2 {
            let step: [isize; MOST_VARIABLES] = std::array::from_fn(|place| {
                if place < self.sizes.len() { (code / 3_usize.pow(place as u32) % 3) as isize - 1 } else { 0 }
            });
            let gain = -products.iter().map(|&(a, b, value)| value * (step[a] * step[b]) as f64).sum::<f64>();
            let moved = (0..MOST_VARIABLES).fold(0, |set, place| set | u8::from(step[place] != 0) << place);
            let offset = step.iter().zip(self.strides).map(|(step, stride)| step * stride as isize).sum();
            bends.extend((gain > 0.0).then_some((gain, moved, offset)));
        }
        bends.sort_by_key(|bend| bend.1.count_ones());
        bends.truncate(MOST_BENDS);
        bends
    }

    /// The feasible strategies, less those midway between two others along a concave step: whatever the rivals do,
    /// one of the two gains more than `allowed`.
    pub(super) fn playable(&self, allowed: f64, bounds: &[Interval]) -> Vec<Strategy> {
        let bends: Vec<&(f64, u8, isize)> = self.bends.iter().filter(|bend| bend.0 > allowed + self.error).collect();
        let slopes = self.within(bounds);
        let is_playable = |(index, strategy): &(usize, Strategy)| {
            let is_feasible = |offset: isize| {
                let other = index.wrapping_add_signed(offset);
                let value = |place: usize| self.sizes.get(place).map_or(0, |size| other / self.strides[place] % size);
                let step = |place: usize| value(place) as f64 - f64::from(strategy[place]);
                self.own_costs[other].is_finite() && self.is_free(strategy, step, &slopes)
            };
            let inner = || {
                self.sizes.iter().enumerate().fold(0, |set, (place, size)| {
                    set | u8::from(strategy[place] > 0 && usize::from(strategy[place]) + 1 < *size) << place
                })
            };
            is_feasible(0)
                && (bends.is_empty() || {
                    let inner = inner();
                    !bends
                        .iter()
                        .any(|&&(_, moved, offset)| moved & !inner == 0 && is_feasible(offset) && is_feasible(-offset))
                })
        };
        self.strategies(1).enumerate().filter(is_playable).map(|(_, strategy)| strategy).collect()
    }

    fn index(&self, strategy: &Strategy) -> usize {
        strategy.iter().zip(self.strides).map(|(&value, stride)| usize::from(value) * stride).sum()
    }

    /// The rivals' terms in the slope of one variable, in ascending order.
    pub(super) fn slope(&self, place: usize) -> Vec<(VarId, f64)> {
        let terms = self.couplings.iter().map(|(rival, coefficients)| (*rival, coefficients[place]));
        terms.filter(|term| term.1 != 0.0).collect()
    }

    fn cost_at_centre(&self, strategy: &Strategy, slopes: &Slopes) -> f64 {
        self.own_costs[self.index(strategy)] + dot(&slopes.centre, &strategy.map(f64::from))
    }

    /// Whether a step in one variable gains more than `allowed` at all these slopes.
    pub(super) fn has_better_neighbour(&self, strategy: &Strategy, slopes: &Slopes, allowed: f64) -> bool {
        let index = self.index(strategy);
        let limit = self.own_costs[index] - allowed - self.error;
        (0..self.sizes.len()).any(|place| {
            let (stride, limit) = (self.strides[place], limit - slopes.spread[place]);
            let is_free = |way: f64| self.is_free(strategy, |other| if other == place { way } else { 0.0 }, slopes);
            (strategy[place] > 0 && self.own_costs[index - stride] - slopes.centre[place] < limit && is_free(-1.0))
                || (usize::from(strategy[place]) + 1 < self.sizes[place]
                    && self.own_costs[index + stride] + slopes.centre[place] < limit
                    && is_free(1.0))
        })
    }

    /// Of the strategies that surely fit, the best at the centre of the slopes.
    pub(super) fn champion(&self, strategies: &[Strategy], slopes: &Slopes) -> Option<Strategy> {
        let fits = |strategy: &&Strategy| {
            self.limits.iter().zip(&slopes.rooms).all(|(it, room)| dot(&it.weights, &strategy.map(f64::from)) <= room.0)
        };
        let costs = strategies.iter().filter(fits).map(|strategy| (self.cost_at_centre(strategy, slopes), strategy));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| *best.1)
    }

    /// Whether a champion gains no more than `allowed` at some of these slopes.
    pub(super) fn withstands(&self, strategy: &Strategy, other: &Strategy, slopes: &Slopes, allowed: f64) -> bool {
        let step = std::array::from_fn(|place| f64::from(strategy[place]) - f64::from(other[place]));
        let own_gain = self.own_costs[self.index(strategy)] - self.own_costs[self.index(other)];
        let mut excess = own_gain + dot(&slopes.centre, &step) - allowed - self.error;
        excess <= 0.0
            || slopes.swings.iter().any(|swing| {
                excess -= dot(swing, &step).abs();
                excess <= 0.0
            })
    }

    /// The strategies over which neither a neighbour nor the best one at the centre of the rivals' box gains more than
    /// `allowed` throughout that box.
    pub(super) fn undominated(&self, strategies: &[Strategy], bounds: &[Interval], allowed: f64) -> Vec<Strategy> {
        let mut slopes = self.within(bounds);
        self.couplings.iter().for_each(|(rival, coefficients)| slopes.add(coefficients, bounds[rival.index()]));
        let mut kept = strategies.to_vec();
        kept.retain(|strategy| {
            self.may_fit(strategy, &slopes) && !self.has_better_neighbour(strategy, &slopes, allowed)
        });
        if let Some(champion) = self.champion(&kept, &slopes) {
            kept.retain(|strategy| self.withstands(strategy, &champion, &slopes, allowed));
        }
        kept.shrink_to_fit();
        kept
    }
}
