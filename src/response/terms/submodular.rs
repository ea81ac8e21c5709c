//! An exact best response for choices of diminishing returns, such as sites that share their customers.
//!
//! All variables are binary, all rows are budgets, and each curve costs a convex function of a sum with one sign. Then a
//! choice gains no more later than it does now (Nemhauser and Wolsey), so the present gains bound every completion.

use super::reduced::{Reduced, ReducedRow};
use crate::game::tolerance;

/// The gains that one call may compute, with little effort and for a proof.
const MOST_GAINS: (usize, usize) = (60_000, 15_000_000);

/// The halvings in the search for the budget's price.
const HALVINGS: usize = 6;

#[derive(Clone, Default)]
struct Item {
    cost: f64,
    /// Its parts in the curves' arguments, and in the rows.
    parts: Vec<(usize, f64)>,
    weights: Vec<(usize, f64)>,
    /// Its weight in the longest row.
    size: f64,
    /// At most one item of a group is chosen.
    group: usize,
}

pub(super) struct Submodular<'a, 'b> {
    reduced: &'b Reduced<'a>,
    items: Vec<Item>,
    /// By curve, its factor in the cost, its argument and its value.
    factors: Vec<f64>,
    state: Vec<(f64, f64)>,
    rooms: Vec<f64>,
    longest: usize,
    chosen: Vec<usize>,
    gap: f64,
    most_gains: usize,
    pub(super) gains: usize,
    /// The best strategy so far, as a point, and its cost.
    pub(super) best: (Vec<f64>, f64),
}

impl<'a, 'b> Submodular<'a, 'b> {
    /// `None` if the problem has another shape.
    pub(super) fn new(reduced: &'b Reduced<'a>, best: &(Vec<f64>, f64), gap: f64) -> Option<Submodular<'a, 'b>> {
        let count = reduced.variables;
        let is_binary = |place: usize| reduced.integer[place] && reduced.bounds[place] == (0.0, 1.0);
        if reduced.curves.is_empty() || !reduced.cost.products.is_empty() || !(0..count).all(is_binary) {
            return None;
        }
        let mut items: Vec<Item> = (0..count).map(|group| Item { group, ..Item::default() }).collect();
        let mut factors = vec![0.0; reduced.curves.len()];
        for &(id, value) in &reduced.cost.linear {
            *items.get_mut(id.index()).map_or_else(|| &mut factors[id.index() - count], |it| &mut it.cost) = value;
        }
        for (place, curve) in reduced.curves.iter().enumerate() {
            let has_sign = |sign: f64| curve.argument.linear.iter().all(|part| sign * part.1 >= 0.0);
            let is_convex = curve.term.function.is_convex(factors[place].signum(), curve.range);
            if !is_convex || !curve.argument.products.is_empty() || !(has_sign(1.0) || has_sign(-1.0)) {
                return None;
            }
            for &(id, value) in &curve.argument.linear {
                items.get_mut(id.index())?.parts.push((place, value));
            }
        }
        let mut rooms = Vec::new();
        for (place, reduced_row @ ReducedRow { row, form, sides, .. }) in reduced.rows.iter().enumerate() {
            let sign = if row.lower == f64::NEG_INFINITY { 1.0 } else { -1.0 };
            let room = if sign > 0.0 { sides.1 - form.constant } else { form.constant - sides.0 };
            let room = room + reduced_row.noise(form.constant.abs() + room.abs());
            let is_budget = form.products.is_empty() && form.linear.iter().all(|term| sign * term.1 >= 0.0);
            if !is_budget || room < 0.0 || (row.lower.is_finite() && row.upper.is_finite()) {
                return None;
            }
            let is_group = form.linear.iter().all(|term| 2.0 * sign * term.1 > room);
            for &(id, value) in &form.linear {
                let item = items.get_mut(id.index())?;
                item.weights.push((place, sign * value));
                item.group = if is_group { count + place } else { item.group };
            }
            rooms.push(room);
        }
        let longest = (0..rooms.len()).max_by_key(|&place| reduced.rows[place].form.linear.len()).unwrap_or(0);
        for item in &mut items {
            item.size = item.weights.iter().find(|it| it.0 == longest).map_or(0.0, |it| it.1);
        }
        let state = reduced.curves.iter().map(|it| (it.argument.constant, it.term.value_at(it.argument.constant)));
        let (state, best, chosen) = (state.collect(), best.clone(), Vec::new());
        Some(Submodular { reduced, items, factors, state, rooms, longest, chosen, gap, most_gains: 0, gains: 0, best })
    }

    /// Whether the best strategy is proved.
    pub(super) fn search(&mut self, is_quick: bool) -> bool {
        self.most_gains = if is_quick { MOST_GAINS.0 } else { MOST_GAINS.1 };
        let cost = self.reduced.cost_at(&mut self.reduced.point(&[]));
        let mut open: Vec<(usize, f64)> = (0..self.items.len()).map(|item| (item, 0.0)).collect();
        open.sort_by_key(|it| self.items[it.0].group);
        // Sums of gains must be good to the gap.
        let size = self.reduced.cost.magnitude(|id| crate::game::interval::reach(self.reduced.bounds[id.index()]));
        let is_precise = tolerance::rounding(size + self.reduced.cost.constant.abs()) <= self.gap;
        cost.is_finite() && is_precise && self.extend(cost, &open)
    }

    fn gain(&self, item: &Item) -> f64 {
        let change = |&(curve, part): &(usize, f64)| {
            let (argument, value) = self.state[curve];
            self.factors[curve] * (self.reduced.curves[curve].term.value_at(argument + part) - value)
        };
        -item.cost - item.parts.iter().map(change).sum::<f64>()
    }

    /// Searches all ways to add some of the candidates, which are in the order of their groups.
    fn extend(&mut self, cost: f64, candidates: &[(usize, f64)]) -> bool {
        if cost < self.best.1 - self.gap {
            let mut point = self.reduced.point(&[]);
            self.chosen.iter().for_each(|&item| point[item] = 1.0);
            let cost = self.reduced.cost_at(&mut point);
            if !cost.is_finite() {
                return false;
            }
            self.best = (point, cost);
        }
        let fits = |item: &Item| item.weights.iter().all(|&(row, weight)| weight <= self.rooms[row]);
        let fitting = candidates.iter().map(|it| it.0).filter(|&item| fits(&self.items[item]));
        let mut open: Vec<(usize, f64)> = fitting.map(|item| (item, self.gain(&self.items[item]))).collect();
        self.gains += 1 + open.len();
        open.retain(|it| it.1 > 0.0);
        while !open.is_empty() && self.bound(&open) > cost - self.best.1 + self.gap {
            if self.gains > self.most_gains || self.chosen.len() > 1_000 {
                return false;
            }
            let worth = |place: usize| open[place].1 / self.items[open[place].0].size.max(f64::MIN_POSITIVE).sqrt();
            let place = (0..open.len()).max_by(|&a, &b| worth(a).total_cmp(&worth(b))).unwrap_or(0);
            let (item, gain) = open.remove(place);
            let before = (self.state.clone(), self.rooms.clone());
            for &(curve, part) in &self.items[item].parts {
                let argument = self.state[curve].0 + part;
                self.state[curve] = (argument, self.reduced.curves[curve].term.value_at(argument));
            }
            self.items[item].weights.iter().for_each(|&(row, weight)| self.rooms[row] -= weight);
            self.chosen.push(item);
            if !self.extend(cost - gain, &open) {
                return false;
            }
            self.chosen.pop();
            (self.state, self.rooms) = before;
        }
        true
    }

    /// The most that these items can gain together, with the longest row priced. Any price gives a bound.
    fn bound(&self, open: &[(usize, f64)]) -> f64 {
        let room = self.rooms.get(self.longest).copied().unwrap_or(0.0);
        let sized = open.iter().filter(|it| self.items[it.0].size > 0.0);
        let (mut low, mut high) = (0.0, sized.map(|it| it.1 / self.items[it.0].size).fold(0.0, f64::max));
        let mut least = f64::INFINITY;
        for _ in 0..HALVINGS {
            let price = f64::midpoint(low, high);
            let (mut total, mut used) = (price * room, 0.0);
            for group in open.chunk_by(|a, b| self.items[a.0].group == self.items[b.0].group) {
                let nets = group.iter().map(|it| (it.1 - price * self.items[it.0].size, self.items[it.0].size));
                let (net, size) = nets.fold((0.0, 0.0), |most, it| if it.0 > most.0 { it } else { most });
                (total, used) = (total + net, used + size);
            }
            least = least.min(total);
            *if used > room { &mut low } else { &mut high } = price;
        }
        least
    }
}
