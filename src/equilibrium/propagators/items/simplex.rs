//! A dual simplex method for a few equations over groups of choices, with one basic column for each equation.

use crate::game::tolerance;
use crate::game::tolerance::simplex::SMALLEST_PIVOT;

const MOST_PIVOTS: usize = 40;

/// The mean number of choices from which groups are crowded.
const CROWD: usize = 8;

/// One state of an item, or one end of a slack's range.
#[derive(Clone, Copy)]
pub(super) struct Choice<const N: usize> {
    weights: [f64; N],
    score: f64,
    /// The score with the weights at their prices.
    pub(super) priced: f64,
    /// How fast `priced` changes along the current direction.
    rate: f64,
    pub(super) state: usize,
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

#[derive(Default)]
pub(super) struct Simplex<const N: usize> {
    choices: Vec<Choice<N>>,
    groups: Vec<Group>,
}

#[inline]
pub(super) fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    // Two sums side by side compile to vector instructions.
    let mut sums = [0.0; 2];
    (0..N).for_each(|place| sums[place % 2] += a[place] * b[place]);
    sums[0] + sums[1]
}

impl<const N: usize> Simplex<N> {
    pub(super) fn clear(&mut self) {
        self.choices.clear();
        self.groups.clear();
    }

    /// Each choice is its weights, its score and its state.
    #[inline]
    pub(super) fn add_group(&mut self, choices: impl Iterator<Item = ([f64; N], f64, usize)>) {
        let first = self.choices.len();
        self.choices.extend(choices.map(|(weights, score, state)| Choice {
            weights,
            score,
            priced: 0.0,
            rate: 0.0,
            state,
        }));
        self.groups.push(Group { first, end: self.choices.len(), key: first, next: (0.0, first) });
    }

    /// A cheapest choice of the group, and all of them.
    #[inline]
    pub(super) fn group(&self, index: usize) -> (&Choice<N>, &[Choice<N>]) {
        let group = &self.groups[index];
        (&self.choices[group.key], &self.choices[group.first..group.end])
    }

    /// Prices every choice, makes a cheapest one the key of each group, and returns the keys' total.
    pub(super) fn reprice(&mut self, prices: &[f64; N]) -> f64 {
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

    pub(super) fn choices(&self) -> usize {
        self.choices.len()
    }

    /// Whether its groups have so many choices that it pays to leave the dear ones out.
    pub(super) fn is_crowded(&self) -> bool {
        self.choices.len() > CROWD * self.groups.len()
    }

    /// Becomes the other's choices that are priced no further than this above their keys, and the ends of its slacks.
    pub(super) fn select(&mut self, all: &Simplex<N>, (items, reach): (usize, f64)) {
        self.clear();
        for (index, group) in all.groups.iter().enumerate() {
            let (first, limit) = (self.choices.len(), all.choices[group.key].priced + reach);
            self.choices.push(all.choices[group.key]);
            let others = (group.first..group.end).filter(|&place| place != group.key).map(|place| &all.choices[place]);
            self.choices.extend(others.filter(|choice| choice.priced <= limit || index >= items));
            self.groups.push(Group { first, end: self.choices.len(), key: first, next: (0.0, first) });
        }
    }

    /// The basis has, for each row, a group with a second choice that ties with its key, or else nothing yet.
    /// Returns false if no choices meet the capacities.
    pub(super) fn improve(&mut self, prices: &mut [f64; N], free: &[f64; N]) -> bool {
        let mut basis: [Option<(usize, usize)>; N] = [None; N];
        let mut inverse: [[f64; N]; N] =
            std::array::from_fn(|row| std::array::from_fn(|column| f64::from(row == column)));
        for _ in 0..MOST_PIVOTS {
            let mut residual = *free;
            for group in &self.groups {
                residual.iter_mut().zip(self.choices[group.key].weights).for_each(|(left, weight)| *left -= weight);
            }
            let shares = inverse.map(|row| dot(&row, &residual));
            let groups = basis.map(|basic| basic.map(|(group, _)| group));
            let group_of = |place: usize| groups[place];
            let overfull = || {
                (0..N).find(|&place| {
                    groups[place].is_some()
                        && (0..N)
                            .filter(|&other| group_of(other) == group_of(place))
                            .map(|other| shares[other])
                            .sum::<f64>()
                            > 1.0 + SMALLEST_PIVOT
                })
            };
            let misfit = |place: usize| if basis[place].is_some() { -shares[place] } else { shares[place].abs() };
            let leaving =
                (0..N).filter(|&place| misfit(place) > SMALLEST_PIVOT).max_by(|&a, &b| misfit(a).total_cmp(&misfit(b)));
            if let Some(place) = leaving {
                let direction = inverse[place].map(|entry| -entry * shares[place].signum());
                basis[place] = None;
                let Some((step, group, choice)) = self.walk(&direction, shares[place].abs(), &basis) else {
                    return !self.is_unbounded(&direction, free);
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
            } else if let Some((place, (group, choice))) = overfull().and_then(|place| Some((place, basis[place]?))) {
                // The key's own share is negative. It changes places with a tied choice, and so can leave.
                let siblings = (0..N).filter(|&other| group_of(other) == Some(group));
                inverse[place] = siblings
                    .fold([0.0; N], |sum, other| std::array::from_fn(|column| sum[column] - inverse[other][column]));
                basis[place] = Some((group, std::mem::replace(&mut self.groups[group].key, choice)));
            } else {
                break;
            }
        }
        true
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
            for (place, choice) in (group.first..).zip(&choices[group.first..group.end]) {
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
