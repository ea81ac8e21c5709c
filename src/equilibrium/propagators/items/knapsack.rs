//! A row that limits some of a player's binary variables, with what each of them gains by a flip.

use rustc_hash::FxHashMap;

use crate::equilibrium::core::Space;
use crate::game::interval::{self, Interval};
use crate::game::{Number, PlayerId, Quadratic, RowId, VarId, tolerance};

/// A player's gains are scaled to integers that add up to no more than this, so that `f32` sums them exactly.
const GAIN_RANGE: f64 = (1 << 22) as f64;

/// Weights are rounded to a grain so that the heaviest item has at most this many.
const MOST_GRAINS: i64 = 110;

/// The weights add up to no more than this, so that floats sum them exactly.
const MOST_WEIGHT: f64 = 1e15;

/// A shorter row is a knapsack only if it is the player's longest.
const SHORTEST: usize = 5;

/// A player's further rows only restrict its flips.
const MOST_PER_PLAYER: usize = 4;

/// One side of a row as `Σ weight·variable + others ≤ side`, with positive integer weights.
pub(super) struct Packing {
    pub(super) player: PlayerId,
    pub(super) row: RowId,
    pub(super) is_upper: bool,
    pub(super) weights: Vec<(VarId, i64)>,
    others: Quadratic,
    side: f64,
    tolerance: f64,
    /// One unit of weight in the units of the row's `form`.
    pub(super) unit: f64,
}

/// A packed variable.
pub(super) struct Member {
    pub(super) variable: VarId,
    pub(super) item: u32,
    pub(super) bit: u8,
    pub(super) weight: i64,
    /// The grains that its flip adds, rounded up: when it is taken, and when it is dropped.
    pub(super) grains: [i32; 2],
    /// By the item's state, what the flip gains there, rounded down, in the `gain_unit`. Negative infinity where a
    /// bound or a row within the item forbids it.
    pub(super) gains: Vec<f32>,
    /// The coefficient of its product with each variable that is outside its item and stays as it is.
    pub(super) outside: Vec<(VarId, f64)>,
    /// Its coefficient in each of the `limits`.
    pub(super) limited: Vec<(usize, f64)>,
}

/// One side of another row of the player: `sign·form ≤ side`.
pub(super) struct Limit {
    row: RowId,
    sign: f64,
    side: f64,
}

pub(super) struct Knapsack {
    pub(super) packing: Packing,
    pub(super) members: Vec<Member>,
    pub(super) limits: Vec<Limit>,
    /// The most that a feasible profile packs.
    pub(super) capacity: i64,
    pub(super) total_weight: i64,
    pub(super) grain: i64,
    pub(super) gain_unit: f64,
    is_stepped: bool,
}

pub(super) fn is_binary(space: &Space, variable: VarId) -> bool {
    let (lower, upper) = space.bounds[variable.index()];
    variable.index() < space.variables
        && !space.incidence.feeds(variable)
        && space.integer[variable.index()]
        && lower >= 0.0
        && upper <= 1.0
}

/// The sides of linear rows in which at least half of the terms, and at least two, are weights of one player.
pub(super) fn rows(space: &Space) -> Vec<Packing> {
    let (game, mut found) = (&space.game, Vec::new());
    for &player in &space.players {
        let (own, rows) = (&game.player(player).variables, game.player(player).rows.iter());
        let fits =
            |&&id: &&RowId| game.row(id).form.products.is_empty() && game.row(id).form.linear.len() <= 2 * own.len();
        let one_sided =
            rows.filter(fits).filter(|&&id| game.row(id).lower.is_finite() != game.row(id).upper.is_finite());
        let mut own: Vec<Packing> = one_sided.filter_map(|&row| Packing::of(space, player, row)).collect();
        own.sort_by_key(|packing| std::cmp::Reverse(packing.weights.len()));
        let is_long = |(place, packing): &(usize, Packing)| *place == 0 || packing.weights.len() >= SHORTEST;
        let mut is_packed = FxHashMap::<VarId, usize>::default();
        for (_, packing) in own.into_iter().enumerate().filter(is_long) {
            let counts =
                packing.weights.iter().map(|term| *is_packed.entry(term.0).and_modify(|it| *it += 1).or_insert(1));
            if counts.min().is_some_and(|count| count <= MOST_PER_PLAYER) {
                found.push(packing);
            }
        }
    }
    found
}

impl Packing {
    fn of(space: &Space, player: PlayerId, id: RowId) -> Option<Packing> {
        let (game, row) = (&space.game, space.game.row(id));
        let (is_upper, sign) = if row.upper.is_finite() { (true, 1.0) } else { (false, -1.0) };
        let is_weight =
            |&(it, value): &(VarId, f64)| game.owner(it) == player && is_binary(space, it) && sign * value > 0.0;
        let exact = || row.body.linear.iter().zip(&row.form.linear).filter(|(_, float)| is_weight(float));
        let count = exact().count();
        if count < 2 || 2 * count < row.form.linear.len() {
            return None;
        }
        let step = if row.whole { Number::ONE } else { exact().fold(Number::ZERO, |step, (it, _)| step.gcd(&it.1)) };
        let (unit, factor) = (step.float(), step.reciprocal()?);
        let weight = |(exact, float): (&(VarId, Number), &(VarId, f64))| {
            (float.0, if row.whole { float.1 } else { (&exact.1 * &factor).float() }.abs() as i64)
        };
        let weights: Vec<(VarId, i64)> = exact().map(weight).collect();
        let others =
            row.form.linear.iter().filter(|term| !is_weight(term)).map(|&(it, value)| (it, sign * value / unit));
        (weights.iter().map(|term| term.1 as f64).sum::<f64>() <= MOST_WEIGHT).then(|| Packing {
            others: Quadratic { linear: others.collect(), ..Quadratic::default() },
            side: if is_upper { row.upper } else { -row.lower } / unit,
            tolerance: if row.whole { 0.0 } else { row.tolerance / unit },
            player,
            row: id,
            is_upper,
            weights,
            unit,
        })
    }

    /// The most weight that surely fits in the box, and the most that may.
    fn capacities(&self, bounds: &[Interval]) -> (f64, f64) {
        let (least, most) = interval::range(&self.others, bounds);
        if self.tolerance == 0.0 {
            return ((self.side - most).round(), (self.side - least).round());
        }
        let error = tolerance::rounding(self.side.abs());
        ((self.side - most - error).floor(), (self.side - least + self.tolerance + error).floor())
    }
}

impl Knapsack {
    /// The closures give a variable's item and place, an item's variables, and whether a row is within one item.
    pub(super) fn new<'a>(
        space: &Space,
        packing: Packing,
        seat: &impl Fn(VarId) -> Option<(u32, u8)>,
        variables: &impl Fn(u32) -> &'a [VarId],
        is_inside: &impl Fn(RowId) -> bool,
    ) -> Knapsack {
        let player = space.game.player(packing.player);
        let size = player.own_cost.magnitude(|variable| space.game.variable(variable).reach().max(1.0));
        let step = player.cost_step.as_ref().map(Number::float).filter(|step| size / step <= GAIN_RANGE);
        let total_weight = packing.weights.iter().map(|term| term.1).sum();
        let mut knapsack = Knapsack {
            members: Vec::new(),
            limits: Vec::new(),
            capacity: packing.capacities(&space.bounds).1.clamp(-1.0, total_weight as f64) as i64,
            total_weight,
            grain: packing.weights.iter().map(|term| (term.1 + MOST_GRAINS - 1) / MOST_GRAINS).max().unwrap_or(1),
            gain_unit: step.unwrap_or(size / GAIN_RANGE),
            is_stepped: step.is_some(),
            packing,
        };
        let (mut profile, mut places) = (vec![0.0; space.variables], FxHashMap::default());
        for (variable, weight) in knapsack.packing.weights.clone() {
            let Some((item, bit)) = seat(variable) else { continue };
            let mut member = knapsack.member(space, (variable, weight), (item, bit), variables(item));
            for &id in space.incidence.rows(variable).iter().filter(|&&id| id != knapsack.packing.row) {
                let row = space.game.row(id);
                if is_inside(id) {
                    for state in 0..member.gains.len() {
                        (0..).zip(variables(item)).for_each(|(at, it)| profile[it.index()] = (state >> at & 1) as f64);
                        if !space.game.holds(row, &profile) {
                            member.gains[state ^ 1 << bit] = f32::NEG_INFINITY;
                        }
                    }
                } else if row.form.products.iter().any(|&(a, b, _)| a == variable || b == variable) {
                    member.gains.fill(f32::NEG_INFINITY);
                } else if let Ok(at) = row.form.linear.binary_search_by_key(&variable, |term| term.0) {
                    for (sign, side) in [(1.0, row.upper), (-1.0, -row.lower)].into_iter().filter(|it| it.1.is_finite())
                    {
                        let place = *places.entry((id, sign > 0.0)).or_insert_with(|| {
                            knapsack.limits.push(Limit { row: id, sign, side });
                            knapsack.limits.len() - 1
                        });
                        member.limited.push((place, sign * row.form.linear[at].1));
                    }
                }
            }
            knapsack.members.push(member);
        }
        knapsack
    }

    /// Flips are made one after another, so another packed variable may have either value when this one's turn comes.
    fn member(
        &self,
        space: &Space,
        (variable, weight): (VarId, i64),
        (item, bit): (u32, u8),
        together: &[VarId],
    ) -> Member {
        let mut costs = vec![space.incidence.slope(variable); 1 << together.len()];
        let (mut doubt, mut outside) = ((0.0, 0.0), Vec::new());
        for (other, value) in space.incidence.partners(variable) {
            if let Some(at) = together.iter().position(|&it| it == other) {
                let is_there = |state: usize| other == variable || state >> at & 1 == 1;
                costs.iter_mut().enumerate().filter(|(state, _)| is_there(*state)).for_each(|cost| *cost.1 += value);
            } else if self.packing.weights.binary_search_by_key(&other, |term| term.0).is_ok() {
                doubt = (doubt.0 + value.min(0.0), doubt.1 + value.max(0.0));
            } else {
                outside.push((other, value));
            }
        }
        let can_flip = space.bounds[variable.index()] == (0.0, 1.0);
        let gain = |(state, cost): (usize, &f64)| match state >> bit & 1 {
            _ if !can_flip => f32::NEG_INFINITY,
            0 => self.in_units(-cost - doubt.1),
            _ => self.in_units(cost + doubt.0),
        };
        let grains = [((weight + self.grain - 1) / self.grain) as i32, -(weight / self.grain) as i32];
        let gains = costs.iter().enumerate().map(gain).collect();
        Member { variable, item, bit, weight, grains, gains, outside, limited: Vec::new() }
    }

    fn in_units(&self, gain: f64) -> f32 {
        let units = gain / self.gain_unit;
        if self.is_stepped { units.round() as f32 } else { (units - 0.5).floor() as f32 }
    }

    /// The least and the most that the variables outside its item add to the gain of a member's flip in the box.
    #[inline]
    pub(super) fn outside_gain(&self, member: &Member, is_taken: bool, bounds: &[Interval]) -> (f32, f32) {
        if member.outside.is_empty() {
            return (0.0, 0.0);
        }
        let sign = if is_taken { 1.0 } else { -1.0 };
        let terms = member.outside.iter().map(|&(other, value)| interval::scaled(sign * value, bounds[other.index()]));
        let (least, most) = terms.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
        (self.in_units(least), self.in_units(most))
    }

    /// The part of the capacity that the row's other terms need at least in the box, and the part that they may need.
    #[inline]
    pub(super) fn reserved(&self, bounds: &[Interval]) -> (i64, i64) {
        if self.packing.tolerance == 0.0 && self.packing.others.linear.is_empty() {
            return (0, 0);
        }
        let (sure, possible) = self.packing.capacities(bounds);
        let part = |fitting: f64| self.capacity - fitting.clamp(-1.0, self.capacity as f64) as i64;
        (part(possible), part(sure))
    }

    /// For each limit, how much a deviation can surely add to it in the box.
    pub(super) fn rooms<'a>(&'a self, space: &'a Space, bounds: &'a [Interval]) -> impl Iterator<Item = f64> + 'a {
        self.limits.iter().map(move |limit| {
            let row = space.game.row(limit.row);
            let room = limit.side - interval::scaled(limit.sign, interval::range(&row.form, bounds)).1;
            if row.whole { room.round() } else { room - tolerance::rounding(limit.side.abs() + room.abs()) }
        })
    }
}
