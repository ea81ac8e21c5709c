//! A bound for a leader whose score rises with what one follower packs into a knapsack (Weninger and Fukasawa, "A fast
//! combinatorial algorithm for the bilevel knapsack problem with interdiction constraints").
//!
//! Let the two decide item by item, the leader first. The follower then knows less than it does in the game, so it
//! gains no more, and the value of that sequential game is a dynamic program over the two budgets. Where the leader's
//! first items are fixed, the follower packs those with full knowledge, and the table bounds the rest.

use rustc_hash::FxHashMap;

use crate::equilibrium::core::Space;
use crate::game::interval::{self, Interval};
use crate::game::{Halt, PlayerId, Quadratic, Row, Trouble, VarId, tolerance};

/// The table has at most this many entries, of four bytes each.
const MOST_ENTRIES: f64 = (1 << 25) as f64;

/// One of the follower's binaries, with the leader's binary that changes what it is worth.
struct Item {
    weight: usize,
    switch: Option<VarId>,
    /// What the switch takes of the leader's budget.
    cost: usize,
    /// What the follower gains by the item while the switch is off, and while it is on. A blocked item gains nothing.
    gains: [f32; 2],
}

pub(crate) struct Interdiction {
    pub(crate) follower: PlayerId,
    /// By falling gain for their weight.
    items: Vec<Item>,
    capacity: usize,
    budget: usize,
    /// The score is this times the follower's gain, plus the rest.
    factor: f64,
    rest: Quadratic,
    /// The follower's slack, and the rounding error of the table.
    error: f64,
    /// The values of the first switches at the last call, and for each count of them the follower's best gain from
    /// those items within each capacity.
    prefix: Vec<bool>,
    packed: Vec<Vec<f32>>,
}

/// The value of the sequential game from each item on, by the leader's budget and the follower's capacity.
pub(crate) struct Table(Vec<Vec<f32>>);

/// The weights and the side of a row that limits one player's binaries.
fn knapsack(space: &Space, owner: PlayerId, row: &Row) -> Option<Knapsack> {
    let sign = if row.lower == f64::NEG_INFINITY { 1.0 } else { -1.0 };
    let (side, other_side) = if sign > 0.0 { (row.upper, row.lower) } else { (-row.lower, row.upper) };
    let fits =
        |&(id, weight): &(VarId, f64)| is_binary(space, id) && space.game.owner(id) == owner && sign * weight > 0.0;
    let is_knapsack = row.whole && row.form.products.is_empty() && other_side.is_infinite() && side >= 0.0;
    (is_knapsack && row.form.linear.iter().all(fits))
        .then(|| (row.form.linear.iter().map(|&(id, weight)| (id, weight.abs() as usize)).collect(), side as usize))
}

/// Each variable's weight, and the capacity.
type Knapsack = (FxHashMap<VarId, usize>, usize);

fn is_binary(space: &Space, id: VarId) -> bool {
    space.integer[id.index()] && space.bounds[id.index()] == (0.0, 1.0) && space.game.term(id).is_none()
}

/// The player's longest knapsack row, by its place among the player's rows.
fn longest_knapsack(space: &Space, id: PlayerId) -> Option<(usize, Knapsack)> {
    let rows = space.game.player(id).rows.iter().enumerate();
    rows.filter_map(|(place, &row)| Some((place, knapsack(space, id, space.game.row(row))?)))
        .max_by_key(|it| it.1.0.len())
}

impl Interdiction {
    /// `None` unless the game has this structure, and its table fits.
    pub(crate) fn detect(space: &Space) -> Option<Interdiction> {
        let (game, follower) = (&*space.game, PlayerId::new(0));
        let (leader, player) = (game.leader_id().filter(|_| game.followers().len() == 1)?, game.player(follower));
        let is_plain = space.seeks_equilibria() && space.slack.column(follower).is_none();
        (is_plain && player.variables.iter().all(|&id| is_binary(space, id))).then_some(())?;
        let (factor, rest) = opposition(space.score.as_ref()?, &player.own_cost, |id| game.follows(id, follower))?;
        let ((place, (weights, capacity)), (_, (costs, budget))) =
            (longest_knapsack(space, follower)?, longest_knapsack(space, leader)?);
        ((player.variables.len() + 1) as f64 * (capacity + 1) as f64 * (budget + 1) as f64 <= MOST_ENTRIES)
            .then_some(())?;

        let item = |id: &VarId| {
            (*id, Item { weight: weights.get(id).copied().unwrap_or(0), switch: None, cost: 0, gains: [0.0; 2] })
        };
        let mut items: FxHashMap<VarId, Item> = player.variables.iter().map(item).collect();
        for (id, value) in &player.own_cost.linear {
            items.get_mut(id)?.gains = [-*value as f32; 2];
        }
        let mut switched: FxHashMap<VarId, VarId> = FxHashMap::default();
        let mut pair = |items: &mut FxHashMap<VarId, Item>, a: VarId, b: VarId| {
            let (own, switch) = if game.owner(a) == follower { (a, b) } else { (b, a) };
            let item = items.get_mut(&own).filter(|_| game.owner(switch) == leader && is_binary(space, switch))?;
            item.cost = costs.get(&switch).copied().unwrap_or(0);
            (*item.switch.get_or_insert(switch) == switch && *switched.entry(switch).or_insert(own) == own)
                .then_some(own)
        };
        for &(a, b, value) in &player.own_cost.products {
            let own = pair(&mut items, a, b)?;
            items.get_mut(&own)?.gains[1] -= value as f32;
        }
        for (_, row) in player.rows.iter().map(|&row| game.row(row)).enumerate().filter(|it| it.0 != place) {
            let ([a, b], true) = (&row.form.linear[..], row.whole && row.form.products.is_empty()) else { return None };
            let own = pair(&mut items, a.0, b.0)?;
            let (weight, other) = if own == a.0 { (a.1, b.1) } else { (b.1, a.1) };
            for (gain, taken) in items.get_mut(&own)?.gains.iter_mut().zip([0.0, other]) {
                (row.lower..=row.upper).contains(&taken).then_some(())?;
                *gain = if (row.lower..=row.upper).contains(&(taken + weight)) { *gain } else { 0.0 };
            }
        }

        let mut items: Vec<Item> = player.variables.iter().filter_map(|id| items.remove(id)).collect();
        let density = |item: &Item| item.gains[0].max(item.gains[1]) / (item.weight as f32).max(f32::MIN_POSITIVE);
        items.sort_by(|a, b| density(b).total_cmp(&density(a)));
        let rounding = f64::from(tolerance::single_rounding(items.len() + 2)) * player.own_cost.magnitude(|_| 1.0);
        let (error, packed) =
            (space.slack.constant(follower) + rounding, vec![vec![0.0; capacity + 1]; items.len() + 1]);
        Some(Interdiction { follower, items, capacity, budget, factor, rest, error, prefix: Vec::new(), packed })
    }

    pub(crate) fn entries(&self) -> usize {
        (self.items.len() + 1) * (self.budget + 1) * (self.capacity + 1)
    }

    pub(crate) fn table(&self, halt: &Halt) -> Result<Table, Trouble> {
        let width = self.capacity + 1;
        let (mut layers, mut if_on) = (vec![vec![0.0; (self.budget + 1) * width]], vec![0.0; width]);
        for item in self.items.iter().rev() {
            halt.check()?;
            let (later, mut layer) = (&layers[layers.len() - 1], vec![0.0; (self.budget + 1) * width]);
            for (budget, values) in layer.chunks_mut(width).enumerate() {
                item.pack(false, &later[budget * width..][..width], values);
                if let Some(left) = budget.checked_sub(item.cost).filter(|_| item.switch.is_some()) {
                    item.pack(true, &later[left * width..][..width], &mut if_on);
                    values
                        .iter_mut()
                        .zip(&if_on)
                        .for_each(|(value, &other)| *value = if other < *value { other } else { *value });
                }
            }
            layers.push(layer);
        }
        layers.reverse();
        Ok(Table(layers))
    }

    /// A bound on the score in the box, and the first of the leader's switches that is open there.
    pub(crate) fn bound(&mut self, table: &Table, bounds: &[Interval]) -> (f64, Option<VarId>) {
        let (mut spent, mut fixed) = (0, 0);
        for item in &self.items {
            let (lower, upper) = item.switch.map_or((0.0, 0.0), |switch| bounds[switch.index()]);
            if lower < upper {
                break;
            } else if self.prefix.get(fixed) != Some(&(lower > 0.0)) {
                self.prefix.truncate(fixed);
                self.prefix.push(lower > 0.0);
                let (before, after) = self.packed.split_at_mut(fixed + 1);
                item.pack(lower > 0.0, &before[fixed], &mut after[0]);
            }
            (spent, fixed) = (spent + item.cost * lower as usize, fixed + 1);
        }
        let width = self.capacity + 1;
        let later = &table.0[fixed][self.budget.saturating_sub(spent) * width..][..width];
        let gain = self.packed[fixed].iter().zip(later.iter().rev()).map(|(a, b)| a + b).fold(0.0, f32::max);
        let bound = self.factor * (f64::from(gain) - self.error) + interval::range(&self.rest, bounds).0;
        (bound, self.items.get(fixed).and_then(|item| item.switch))
    }
}

impl Item {
    /// From the best gains within each capacity without the item, those with it.
    fn pack(&self, is_on: bool, without: &[f32], with: &mut [f32]) {
        let (gain, weight) = (self.gains[usize::from(is_on)], self.weight.min(without.len()));
        with[..weight].copy_from_slice(&without[..weight]);
        for ((best, &skipped), &before) in with[weight..].iter_mut().zip(&without[weight..]).zip(without) {
            *best = if before + gain > skipped { before + gain } else { skipped };
        }
    }
}

/// The positive factor and the rest with which the score is that factor times the follower's gain, plus a rest that
/// the follower does not move but by rounding.
fn opposition(score: &Quadratic, cost: &Quadratic, is_followers: impl Fn(VarId) -> bool) -> Option<(f64, Quadratic)> {
    let &(first, value) = cost.linear.first()?;
    let factor = Some(-score.linear.iter().find(|term| term.0 == first)?.1 / value).filter(|&factor| factor > 0.0)?;
    let mut rest = score.clone();
    rest.add_scaled(cost, factor);
    rest.normalize();
    let left = rest.magnitude(|id| f64::from(is_followers(id)))
        + rest.products.iter().filter(|it| is_followers(it.0) || is_followers(it.1)).map(|it| it.2.abs()).sum::<f64>();
    (left <= tolerance::rounding(score.magnitude(|_| 1.0))).then_some((factor, rest))
}
