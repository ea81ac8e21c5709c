//! A block of binary variables that is too wide for a table, with a strategy as a set of bits.
//!
//! The test is that of a table: a strategy goes if a *champion*, one that is good at the centre of the rivals' box, gains
//! too much over it even at the worst corner. Only the strategies that pass it at the root are ever stored, each with
//! its *exposure* to every rival variable: how far that can move its cost from the centre, in one byte.

use std::collections::BTreeMap;

use super::limit::Limit;
use crate::equilibrium::core::Space;
use crate::game::interval::Interval;
use crate::game::{Halt, PlayerId, Trouble, VarId, tolerance};

pub(super) const MOST_BITS: usize = 28;

/// A block is not listed if the exposures of its undominated strategies take more bytes.
const MOST_BYTES: usize = 64 << 20;

/// Tables have an entry for all values of so many variables.
const PART: usize = 7;

const LANES: usize = 16;

/// For some rival variables, a byte each.
pub(super) type Bytes = [u8; LANES];

#[derive(Clone, Copy, Debug)]
pub(super) struct Pattern {
    pub(super) bits: u32,
    /// With the other variables at zero, in the block's `unit`.
    cost: f32,
    /// Where its exposures start.
    start: u32,
}

pub(super) struct Wide {
    pub(super) player: PlayerId,
    pub(super) variables: Vec<VarId>,
    /// The costs of single variables on the diagonal, and of pairs on both sides of it.
    own: Vec<[f32; MOST_BITS]>,
    /// Each other variable that matters, with its products' coefficients by own variable.
    pub(super) couplings: Vec<(VarId, [f32; MOST_BITS])>,
    limits: Vec<Limit<MOST_BITS>>,
    /// No cost is larger than this.
    unit: f64,
    exposures: Vec<Bytes>,
    /// The cost that one step of an exposure stands for.
    grain: f32,
}

/// A linear function of the bits.
struct Linear<Value>([[Value; 1 << PART]; MOST_BITS / PART]);

impl<Value: Copy + Default + std::ops::Add<Output = Value>> Linear<Value> {
    fn new(weights: &[Value]) -> Self {
        let mut sums = [[Value::default(); 1 << PART]; MOST_BITS / PART];
        sums.iter_mut().zip(weights.chunks(PART)).for_each(|(sums, weights)| subset_sums(weights, sums));
        Linear(sums)
    }

    #[inline]
    fn at(&self, bits: u32) -> Value {
        let part = |place: usize| self.0[place][(bits as usize >> (PART * place)) % (1 << PART)];
        (part(0) + part(1)) + (part(2) + part(3))
    }
}

/// Adds each subset of the weights to the first of the sums.
fn subset_sums<Value: Copy + std::ops::Add<Output = Value>>(weights: &[Value], sums: &mut [Value]) {
    for (bit, &weight) in weights.iter().enumerate() {
        let (known, new) = sums.split_at_mut(1 << bit);
        new.iter_mut().zip(known).for_each(|(new, known)| *new = *known + weight);
    }
}

fn ones(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(bit)
    })
}

/// The block in one box of the other variables.
pub(super) struct Outlook {
    /// What they add to the cost at the box's centre.
    centre: Linear<f32>,
    /// Each limit's weights, with the most that surely fits and the most that may.
    rooms: Vec<(Linear<f64>, (f64, f64))>,
    /// All ones for a rival variable that is open.
    open: Vec<Bytes>,
    /// What a champion may gain, with the errors of the sums and of the bytes.
    allowed: f32,
}

impl Outlook {
    #[inline]
    pub(super) fn cost(&self, pattern: Pattern) -> f32 {
        pattern.cost + self.centre.at(pattern.bits)
    }

    #[inline]
    pub(super) fn may_fit(&self, bits: u32) -> bool {
        self.rooms.iter().all(|(weights, room)| weights.at(bits) <= room.1)
    }

    #[inline]
    pub(super) fn surely_fits(&self, bits: u32) -> bool {
        self.rooms.iter().all(|(weights, room)| weights.at(bits) <= room.0)
    }
}

/// It stays a function of its own, in which the compiler makes each sum one instruction.
#[inline(never)]
fn distance(first: &[Bytes], second: &[Bytes], open: &[Bytes]) -> u32 {
    let mut sum = 0;
    for ((first, second), open) in first.iter().zip(second).zip(open) {
        for lane in 0..LANES {
            sum += (i32::from(first[lane] & open[lane]) - i32::from(second[lane] & open[lane])).unsigned_abs();
        }
    }
    sum
}

impl Wide {
    /// The variables range from 0 to 1, and no row has a product with one.
    pub(super) fn new(space: &Space, variables: Vec<VarId>) -> Wide {
        let (game, direction) = (&*space.game, variables.iter().map(|&it| (it, 1.0)).collect::<Vec<_>>());
        let cost = space.incidence.cost_along(&direction);
        let unit = cost.magnitude(|variable| game.variable(variable).reach().max(1.0)).max(f64::MIN_POSITIVE);
        let (mut own, mut couplings) = (vec![[0.0; MOST_BITS]; variables.len()], BTreeMap::new());
        for (a, b, value) in cost.linear.iter().map(|&(it, value)| (it, it, value)).chain(cost.products) {
            let value = (value / unit) as f32;
            match (variables.binary_search(&a), variables.binary_search(&b)) {
                (Ok(first), Ok(second)) => {
                    own[first][second] += value;
                    own[second][first] = own[first][second];
                }
                (Ok(place), _) => couplings.entry(b).or_insert([0.0; MOST_BITS])[place] = value,
                (_, Ok(place)) => couplings.entry(a).or_insert([0.0; MOST_BITS])[place] = value,
                _ => {}
            }
        }
        let rows = space.incidence.rows_of(&direction).into_iter();
        let limits = rows.flat_map(|row| Limit::sides(game, game.row(row), &variables)).collect();
        let (player, couplings) = (game.owner(variables[0]), couplings.into_iter().collect());
        Wide { player, variables, own, couplings, limits, unit, exposures: Vec::new(), grain: 0.0 }
    }

    /// The variables outside the block that its tests depend on.
    pub(super) fn others(&self) -> impl Iterator<Item = VarId> {
        self.couplings.iter().map(|it| it.0).chain(self.limits.iter().flat_map(|limit| limit.others.variables()))
    }

    /// A deviation may gain what is `allowed`.
    pub(super) fn outlook(&self, bounds: &[Interval], allowed: f64) -> Outlook {
        let (mut centre, mut open) = ([0.0; MOST_BITS], vec![[0; LANES]; self.couplings.len().div_ceil(LANES)]);
        let mut allowed = (allowed / self.unit).min(4.0) as f32;
        for ((other, coefficients), mask) in self.couplings.iter().zip(open.as_flattened_mut()) {
            let (lower, upper) = bounds[other.index()];
            let middle = lower.midpoint(upper) as f32;
            centre.iter_mut().zip(coefficients).for_each(|(slope, value)| *slope += value * middle);
            (*mask, allowed) = if lower < upper { (u8::MAX, allowed + self.grain) } else { (0, allowed) };
        }
        allowed += tolerance::single_rounding(3 * MOST_BITS + 2 * self.couplings.len());
        let count = self.variables.len();
        let rooms = self.limits.iter().map(|limit| (Linear::new(&limit.weights[..count]), limit.room(bounds)));
        Outlook { centre: Linear::new(&centre[..count]), rooms: rooms.collect(), open, allowed }
    }

    /// Whether, somewhere in the box, the champion gains no more than is allowed. Both come with their cost at the centre.
    #[inline]
    pub(super) fn withstands(
        &self,
        (cost, pattern): (f32, Pattern),
        champion: (f32, Pattern),
        outlook: &Outlook,
    ) -> bool {
        let exposures = |pattern: Pattern| &self.exposures[pattern.start as usize..];
        let gain = cost - champion.0 - outlook.allowed;
        gain <= 0.0 || gain <= self.grain * distance(exposures(pattern), exposures(champion.1), &outlook.open) as f32
    }

    fn own_cost(&self, bits: u32) -> f32 {
        ones(bits).map(|bit| ones(bits >> bit << bit).map(|other| self.own[bit][other]).sum::<f32>()).sum()
    }

    /// Calls `visit` with the high bits of all strategies that may fit, and the cost at the centre for all low bits, for
    /// as long as it says so.
    fn sweep(
        &self,
        outlook: &Outlook,
        halt: &Halt,
        mut visit: impl FnMut(u32, &[f32]) -> bool,
    ) -> Result<bool, Trouble> {
        let at_centre = |bits: u32| self.own_cost(bits) + outlook.centre.at(bits);
        let (lows, mut costs): (Vec<f32>, _) = ((0..1 << PART).map(at_centre).collect(), [0.0; 1 << PART]);
        let lightest = |limit: &Limit<MOST_BITS>| (0..PART).map(|bit| u32::from(limit.weights[bit] < 0.0) << bit).sum();
        let lightest: Vec<u32> = self.limits.iter().map(lightest).collect();
        for high in (0..1_u32 << self.variables.len()).step_by(1 << PART) {
            if outlook.rooms.iter().zip(&lightest).any(|((weights, room), low)| weights.at(high | low) > room.1) {
                continue;
            }
            if high.trailing_zeros() >= 2 * PART as u32 {
                halt.check()?;
            }
            let mut cross = [0.0; PART];
            ones(high).for_each(|bit| cross.iter_mut().zip(&self.own[bit]).for_each(|(sum, value)| *sum += value));
            costs[0] = at_centre(high);
            subset_sums(&cross, &mut costs);
            costs.iter_mut().zip(&lows).for_each(|(cost, low)| *cost += low);
            if !visit(high, &costs) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The strategies that are undominated in the root's box, unless they are too many.
    pub(super) fn list(
        &mut self,
        root: &[Interval],
        (allowed, most): (f64, usize),
        halt: &Halt,
    ) -> Result<Option<Vec<Pattern>>, Trouble> {
        let (outlook, mut best) = (self.outlook(root, allowed), (0, f32::INFINITY));
        self.sweep(&outlook, halt, |high, costs| {
            for (bits, &cost) in (high..).zip(costs) {
                if cost < best.1 && outlook.surely_fits(bits) {
                    best = (bits, cost);
                }
            }
            true
        })?;
        let rates = Rates::new(self, root);
        let (champion, limit) = (rates.of(best.0), best.1 + outlook.allowed);
        let from_champion = |bits: u32, mask: u32| {
            let (mut sums, theirs) = (rates.of(bits & mask), rates.of(best.0 & mask));
            sums.iter_mut().zip(theirs).for_each(|(sum, theirs)| *sum -= theirs);
            (sums.iter().map(|sum| sum.abs()).sum::<f32>(), sums)
        };
        let lows: Vec<_> = (0..1 << PART).map(|low| from_champion(low, (1 << PART) - 1)).collect();
        let (mut patterns, mut exposures) = (Vec::new(), Vec::new());
        let is_whole = self.sweep(&outlook, halt, |high, costs| {
            let (high_swing, highs) = from_champion(high, u32::MAX << PART);
            for ((bits, &cost), (low_swing, lows)) in (high..).zip(costs).zip(&lows) {
                let differences = || highs.iter().zip(lows).map(|(high, low)| high + low);
                if cost - limit <= high_swing + low_swing
                    && outlook.may_fit(bits)
                    && cost - limit <= differences().map(f32::abs).sum()
                {
                    let start = exposures.len();
                    patterns.push(Pattern { bits, cost: cost - outlook.centre.at(bits), start: start as u32 });
                    exposures.resize(start + outlook.open.len(), [0; LANES]);
                    let raised = differences().zip(&champion).zip(&rates.least).map(|((a, b), least)| a + b - least);
                    let bytes = exposures[start..].as_flattened_mut();
                    bytes.iter_mut().zip(raised).for_each(|(byte, value)| *byte = (value / rates.grain) as u8);
                }
            }
            patterns.len() <= most && LANES * exposures.len() <= MOST_BYTES
        })?;
        (self.exposures, self.grain) = (exposures, rates.grain);
        Ok(is_whole.then_some(patterns))
    }
}

/// By own variable, what it adds to each exposure.
struct Rates {
    rows: Vec<Vec<f32>>,
    /// The least that each exposure can be.
    least: Vec<f32>,
    /// The widest range of an exposure, in so many steps as a byte has.
    grain: f32,
}

impl Rates {
    fn new(block: &Wide, root: &[Interval]) -> Rates {
        let half = |other: VarId| ((root[other.index()].1 - root[other.index()].0) / 2.0) as f32;
        let row = |bit: usize| block.couplings.iter().map(|(other, values)| values[bit] * half(*other)).collect();
        let rows: Vec<Vec<f32>> = (0..block.variables.len()).map(row).collect();
        let sums = |part: fn(f32) -> f32| {
            (0..block.couplings.len()).map(|place| rows.iter().map(|row| part(row[place])).sum()).collect::<Vec<f32>>()
        };
        let (least, widest) = (sums(|rate| rate.min(0.0)), sums(f32::abs).into_iter().fold(f32::EPSILON, f32::max));
        Rates { rows, least, grain: widest / f32::from(u8::MAX) }
    }

    fn of(&self, bits: u32) -> Vec<f32> {
        let mut sums = vec![0.0; self.least.len()];
        ones(bits).for_each(|bit| sums.iter_mut().zip(&self.rows[bit]).for_each(|(sum, rate)| *sum += rate));
        sums
    }
}
