//! A bound on the score from prices on the capacities.
//!
//! Each player's load plus its slack equals its capacity. With any prices on these equations, the items and the slacks
//! can be chosen one by one, and the least total is a lower bound. A dual simplex method with one basic column for
//! each player finds the best prices, but the bound is computed anew from them, so it does not rest on that method.

use super::domain::{Domain, Refuted};
use super::structure::{Items, MOST_PLAYERS, each};
use crate::game::tolerance;
use crate::game::tolerance::simplex::SMALLEST_PIVOT;

const MOST_PIVOTS: usize = 40;

/// One state of an item, or one end of a slack's range.
#[derive(Clone, Copy)]
struct Choice<const N: usize> {
    weights: [f64; N],
    score: f64,
    /// The score with the weights at their prices.
    priced: f64,
    /// How fast `priced` changes along the current direction.
    rate: f64,
    state: usize,
}

/// The choices of which exactly one is made.
#[derive(Clone, Copy)]
struct Group {
    first: usize,
    end: usize,
    /// A cheapest one.
    key: usize,
    /// The step along the current direction at which another becomes cheaper, and that one.
    next: (f64, usize),
}

/// Computes the bound, with buffers that are used again.
pub(super) trait Pricing {
    /// A lower bound on the score. Strikes out the states that lift it above the cutoff, and says whether there were any.
    fn bound(&mut self, items: &Items, domain: &mut Domain, cutoff: f64) -> Result<(f64, bool), Refuted>;
    /// After `bound`, for each open item in order: a cheapest state, and how much dearer the next one is.
    fn margins(&self) -> Vec<(usize, f64)>;
}

pub(super) fn for_players(players: usize) -> Box<dyn Pricing> {
    match players {
        0..=2 => Box::new(Simplex::<2>::default()),
        3 => Box::new(Simplex::<3>::default()),
        4 => Box::new(Simplex::<4>::default()),
        _ => Box::new(Simplex::<MOST_PLAYERS>::default()),
    }
}

#[derive(Default)]
struct Simplex<const N: usize> {
    choices: Vec<Choice<N>>,
    groups: Vec<Group>,
}

fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<const N: usize> Pricing for Simplex<N> {
    fn bound(&mut self, items: &Items, domain: &mut Domain, cutoff: f64) -> Result<(f64, bool), Refuted> {
        let mut prices: [f64; N] = std::array::from_fn(|player| domain.prices[player]);
        let capacity = |player: usize| items.knapsacks.get(player).map_or(0, |knapsack| knapsack.capacity);
        let free: [f64; N] = std::array::from_fn(|player| (capacity(player) - domain.closed_weights[player]) as f64);
        self.gather(items, domain);
        self.reprice(&prices);
        self.improve(&mut prices, &free)?;
        domain.prices[..N].copy_from_slice(&prices);
        let base = items.constant_score + domain.closed_score;
        let size = items.score_size
            + 2.0 * (0..N).map(|player| prices[player].abs() * items.total_weights[player]).sum::<f64>();
        let bound = base + self.reprice(&prices) - dot(&prices, &free) - tolerance::rounding(size);
        if bound > cutoff {
            return Err(Refuted);
        }
        let (room, mut changed) = (cutoff - bound, false);
        for (group, &(item, _)) in self.groups.iter().zip(&domain.open) {
            let dearest = self.choices[group.key].priced + room;
            for choice in self.choices[group.first..group.end].iter().filter(|choice| choice.priced > dearest) {
                domain.states[item as usize] &= !(1 << choice.state);
                changed = true;
            }
        }
        for (slack, price) in domain.slacks.iter_mut().zip(prices).filter(|(_, price)| *price != 0.0) {
            let steps = ((room / price.abs() + tolerance::INTEGRALITY) as i64).min(slack.1 - slack.0);
            *slack = if price > 0.0 { (slack.0, slack.0 + steps) } else { (slack.1 - steps, slack.1) };
        }
        Ok((bound, changed))
    }

    fn margins(&self) -> Vec<(usize, f64)> {
        let margin = |group: &Group| {
            let others = (group.first..group.end).filter(|&choice| choice != group.key);
            let key = &self.choices[group.key];
            (key.state, others.map(|choice| self.choices[choice].priced - key.priced).fold(f64::INFINITY, f64::min))
        };
        self.groups[..self.groups.len() - N].iter().map(margin).collect()
    }
}

impl<const N: usize> Simplex<N> {
    /// One group for each open item, and then one for each slack.
    fn gather(&mut self, items: &Items, domain: &Domain) {
        self.choices.clear();
        self.groups.clear();
        let choice = |weights, score, state| Choice { weights, score, priced: 0.0, rate: 0.0, state };
        let group = |first: usize, end: usize| Group { first, end, key: first, next: (0.0, first) };
        for &(index, _) in &domain.open {
            let (item, first) = (&items.items[index as usize], self.choices.len());
            for state in each(domain.states[index as usize]) {
                let weights =
                    std::array::from_fn(|player| (item.weights[player] * (state >> player & 1) as i64) as f64);
                self.choices.push(choice(weights, item.scores[state], state));
            }
            self.groups.push(group(first, self.choices.len()));
        }
        for (player, slack) in domain.slacks[..N].iter().enumerate() {
            let ends = [slack.0, slack.1]
                .map(|end| choice(std::array::from_fn(|other| if other == player { end as f64 } else { 0.0 }), 0.0, 0));
            self.groups.push(group(self.choices.len(), self.choices.len() + 2));
            self.choices.extend(ends);
        }
    }

    /// Prices every choice, makes a cheapest one the key of each group, and returns the keys' total.
    fn reprice(&mut self, prices: &[f64; N]) -> f64 {
        self.choices.iter_mut().for_each(|choice| choice.priced = choice.score + dot(&choice.weights, prices));
        let mut total = 0.0;
        for group in &mut self.groups {
            let cheaper = |key: usize, choice: usize| {
                if self.choices[choice].priced < self.choices[key].priced { choice } else { key }
            };
            group.key = (group.first..group.end).fold(group.key, cheaper);
            total += self.choices[group.key].priced;
        }
        total
    }

    /// The basis has, for each player, a group with a second choice that ties with its key, or else nothing yet.
    fn improve(&mut self, prices: &mut [f64; N], free: &[f64; N]) -> Result<(), Refuted> {
        let mut basis: [Option<(usize, usize)>; N] = [None; N];
        let mut inverse: [[f64; N]; N] =
            std::array::from_fn(|row| std::array::from_fn(|column| f64::from(row == column)));
        for _ in 0..MOST_PIVOTS {
            let mut residual = *free;
            for group in &self.groups {
                residual.iter_mut().zip(self.choices[group.key].weights).for_each(|(left, weight)| *left -= weight);
            }
            let shares = inverse.map(|row| dot(&row, &residual));
            let group_of = |place: usize| basis[place].map(|(group, _)| group);
            let overfull = (0..N).find(|&place| {
                basis[place].is_some()
                    && (0..N)
                        .filter(|&other| group_of(other) == group_of(place))
                        .map(|other| shares[other])
                        .sum::<f64>()
                        > 1.0 + SMALLEST_PIVOT
            });
            let misfit = |place: usize| if basis[place].is_some() { -shares[place] } else { shares[place].abs() };
            let leaving =
                (0..N).filter(|&place| misfit(place) > SMALLEST_PIVOT).max_by(|&a, &b| misfit(a).total_cmp(&misfit(b)));
            if let Some(place) = leaving {
                let direction = inverse[place].map(|entry| -entry * shares[place].signum());
                basis[place] = None;
                let Some((step, group, choice)) = self.walk(&direction, shares[place].abs(), &basis) else {
                    return if self.is_unbounded(&direction, free) { Err(Refuted) } else { Ok(()) };
                };
                prices.iter_mut().zip(direction).for_each(|(price, rate)| *price += step * rate);
                self.choices.iter_mut().for_each(|choice| choice.priced += step * choice.rate);
                let (entering, key) = (self.choices[choice].weights, self.choices[self.groups[group].key].weights);
                let column = inverse.map(|row| dot(&row, &entering) - dot(&row, &key));
                let pivot_row = inverse[place].map(|entry| entry / column[place]);
                for (row, factor) in inverse.iter_mut().zip(column) {
                    row.iter_mut().zip(pivot_row).for_each(|(entry, pivot)| *entry -= factor * pivot);
                }
                (inverse[place], basis[place]) = (pivot_row, Some((group, choice)));
            } else if let Some((place, (group, choice))) = overfull.and_then(|place| Some((place, basis[place]?))) {
                // The key's own share is negative. It changes places with a tied choice, and so can leave.
                let siblings = (0..N).filter(|&other| group_of(other) == Some(group));
                inverse[place] = siblings
                    .fold([0.0; N], |sum, other| std::array::from_fn(|column| sum[column] - inverse[other][column]));
                basis[place] = Some((group, std::mem::replace(&mut self.groups[group].key, choice)));
            } else {
                break;
            }
        }
        Ok(())
    }

    /// Moves along the direction, changing keys, while the bound rises. Returns the step and the choice that stops it.
    fn walk(
        &mut self,
        direction: &[f64; N],
        mut slope: f64,
        basis: &[Option<(usize, usize)>; N],
    ) -> Option<(f64, usize, usize)> {
        self.choices.iter_mut().for_each(|choice| choice.rate = dot(&choice.weights, direction));
        let choices = &self.choices;
        let next_tie = |group: &Group| {
            let (key, mut next) = (&choices[group.key], (f64::INFINITY, group.key));
            for (place, choice) in choices.iter().enumerate().take(group.end).skip(group.first) {
                let (closing, gap) = (key.rate - choice.rate, choice.priced - key.priced);
                if closing > SMALLEST_PIVOT && gap < next.0 * closing {
                    next = (gap / closing, place);
                }
            }
            next
        };
        self.groups.iter_mut().for_each(|group| group.next = next_tie(group));
        loop {
            let (mut index, mut step) = (0, f64::INFINITY);
            for (place, group) in self.groups.iter().enumerate() {
                if group.next.0 < step {
                    (index, step) = (place, group.next.0);
                }
            }
            if step == f64::INFINITY {
                return None;
            }
            let group = &mut self.groups[index];
            slope -= choices[group.key].rate - choices[group.next.1].rate;
            if slope <= SMALLEST_PIVOT || basis.iter().flatten().any(|basic| basic.0 == index) {
                return Some((step.max(0.0), index, group.next.1));
            }
            group.key = group.next.1;
            group.next = next_tie(group);
        }
    }

    /// Whether the direction proves that no choices meet the capacities.
    fn is_unbounded(&self, direction: &[f64; N], free: &[f64; N]) -> bool {
        let least = |group: &Group| {
            self.choices[group.first..group.end].iter().map(|choice| choice.rate).fold(f64::INFINITY, f64::min)
        };
        let absolute = direction.map(f64::abs);
        let size = dot(&absolute, &free.map(f64::abs))
            + self.choices.iter().map(|choice| dot(&choice.weights, &absolute)).sum::<f64>();
        self.groups.iter().map(least).sum::<f64>() - dot(direction, free) > tolerance::rounding(size)
    }
}
