//! A bound on the score from prices on the capacities.
//!
//! Each knapsack's load plus its slack equals its capacity. With any prices on these equations, the items and the
//! slacks can be chosen one by one, and the least total is a lower bound. A simplex method finds the best prices, but
//! the bound is computed anew from them, so it does not rest on that method.

use std::cell::RefCell;
use std::rc::Rc;

use super::domain::Domain;
use super::simplex::{Simplex, dot};
use super::states::States;
use super::structure::Items;
use crate::engine::{Conflict, Failure, Origin, PerLevel, Propagator, Reason, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch};
use crate::game::{interval, tolerance};

/// The most knapsacks that have a price. The others are relaxed.
const MOST_PRICES: usize = 16;

/// A state is cheap if it takes no more than this share of the gap.
const NEAR_SHARE: f64 = 0.4;

/// An open item with its cheapest state, and how much dearer the next one is.
pub(crate) type Margin = (usize, usize, f64);

/// The work for one number of prices.
trait Pricing<const WORDS: usize> {
    fn bound(&mut self, domain: &mut Domain<WORDS>, trail: &mut Trail, cutoff: f64) -> Result<f64, Conflict>;
    fn open(&self) -> &[u32];
    fn margins(&self) -> Vec<Margin>;
    fn undo(&mut self, level: usize);
}

pub(crate) struct Prices<const WORDS: usize> {
    domain: Rc<RefCell<Domain<WORDS>>>,
    pricing: Box<dyn Pricing<WORDS>>,
    /// Whether the items' scores are the question's, and not only a guide.
    is_scored: bool,
    /// The last one.
    pub(crate) bound: f64,
}

impl<const WORDS: usize> Prices<WORDS> {
    pub(crate) fn new(domain: Rc<RefCell<Domain<WORDS>>>, is_scored: bool) -> Self {
        let pricing: Box<dyn Pricing<WORDS>> = match domain.borrow() {
            domain if domain.slacks.len() <= 2 => Box::new(Priced::<2>::new(&domain.structure)),
            domain if domain.slacks.len() <= 3 => Box::new(Priced::<3>::new(&domain.structure)),
            domain if domain.slacks.len() <= 4 => Box::new(Priced::<4>::new(&domain.structure)),
            domain if domain.slacks.len() <= 8 => Box::new(Priced::<8>::new(&domain.structure)),
            domain => Box::new(Priced::<MOST_PRICES>::new(&domain.structure)),
        };
        Prices { domain, pricing, is_scored, bound: f64::NEG_INFINITY }
    }

    /// The items that had several states at the last bound.
    pub(crate) fn open(&self) -> &[u32] {
        self.pricing.open()
    }

    pub(crate) fn margins(&self) -> Vec<Margin> {
        self.pricing.margins()
    }
}

impl<const WORDS: usize> Propagator<GameSearch> for Prices<WORDS> {
    fn tier(&self) -> Tier {
        Tier::Expensive
    }

    fn propagate(&mut self, trail: &mut Trail, _: &mut Context<'_>) -> Result<(), Failure> {
        let (domain, cutoff) =
            (&mut *self.domain.borrow_mut(), if self.is_scored { trail.cutoff() } else { f64::INFINITY });
        domain.follow(trail)?;
        self.bound = self.pricing.bound(domain, trail, cutoff)?;
        if self.is_scored {
            trail.raise_lower_bound(self.bound);
        }
        Ok(())
    }

    fn undo(&mut self, _: &Trail, level: usize) {
        self.pricing.undo(level);
    }
}

/// The items that have one state left, and the prices as a warm start.
#[derive(Clone)]
struct Closed<const N: usize> {
    /// The others are the first of the `order`.
    open: usize,
    score: f64,
    weights: [f64; N],
    prices: [f64; N],
}

struct Priced<const N: usize> {
    simplex: Simplex<N>,
    /// The same with the cheap states alone.
    near: Simplex<N>,
    /// Each item's weights in each state, from its start on.
    weights: Vec<[f64; N]>,
    starts: Vec<usize>,
    order: Vec<u32>,
    closed: PerLevel<Closed<N>>,
}

impl<const N: usize> Priced<N> {
    fn new(structure: &Items) -> Priced<N> {
        let (mut starts, mut weights) = (Vec::new(), Vec::new());
        for item in &structure.items {
            starts.push(weights.len());
            weights.resize(weights.len() + item.scores.len(), [0.0; N]);
        }
        for (row, member) in
            (0..N).zip(&structure.knapsacks).flat_map(|(row, it)| it.members.iter().map(move |it| (row, it)))
        {
            for state in (0..member.gains.len()).filter(|state| state >> member.bit & 1 == 1) {
                weights[starts[member.item as usize] + state][row] = member.weight as f64;
            }
        }
        let closed = PerLevel::new(Closed { open: starts.len(), score: 0.0, weights: [0.0; N], prices: [0.0; N] });
        Priced {
            simplex: Simplex::default(),
            near: Simplex::default(),
            order: (0..starts.len() as u32).collect(),
            weights,
            starts,
            closed,
        }
    }

    /// One group for each open item, and then one for each slack. A proof has the rows alone, and no slack's range.
    fn gather<const WORDS: usize>(&mut self, domain: &Domain<WORDS>, trail: &Trail) -> [(i64, i64); N] {
        let (closed, mut place) = (self.closed.get_mut(trail), 0);
        self.simplex.clear();
        while place < closed.open {
            let item = self.order[place] as usize;
            let (states, scores, weights) =
                (&domain.states[item], &domain.structure.items[item].scores, &self.weights[self.starts[item]..]);
            if let Some(state) = states.iter().next().filter(|_| states.is_single()) {
                closed.weights.iter_mut().zip(weights[state]).for_each(|(sum, weight)| *sum += weight);
                (closed.score, closed.open) = (closed.score + scores[state], closed.open - 1);
                self.order.swap(place, closed.open);
            } else {
                self.simplex.add_group(states.iter().map(|state| (weights[state], scores[state], state)));
                place += 1;
            }
        }
        std::array::from_fn(|row| {
            let slack = match domain.structure.knapsacks.get(row) {
                Some(knapsack) if trail.is_proving() => (0, knapsack.capacity.max(0)),
                Some(_) => domain.slacks[row],
                None => (0, 0),
            };
            let choice = |end: i64| (std::array::from_fn(|other| if other == row { end as f64 } else { 0.0 }), 0.0, 0);
            self.simplex.add_group([slack.0, slack.1].into_iter().map(choice));
            slack
        })
    }
}

impl<const N: usize, const WORDS: usize> Pricing<WORDS> for Priced<N> {
    fn bound(&mut self, domain: &mut Domain<WORDS>, trail: &mut Trail, cutoff: f64) -> Result<f64, Conflict> {
        let slacks = self.gather(domain, trail);
        let (structure, closed) = (&domain.structure, self.closed.get_mut(trail));
        let knapsacks = || structure.knapsacks.iter().take(N);
        let (mut free, mut prices) = (closed.weights.map(|weight| -weight), closed.prices);
        free.iter_mut().zip(knapsacks()).for_each(|(free, knapsack)| *free += knapsack.capacity as f64);
        let rest_terms = structure.rest_of_score.linear.len() + structure.rest_of_score.products.len();
        trail.work += 4 + (self.simplex.choices() * (4 + N) / 32 + rest_terms / 20) as u64;
        let rest = interval::range(&structure.rest_of_score, trail.bounds()).0;
        let before = self.simplex.reprice(&prices) - dot(&prices, &free);
        let (reach, mut total) = (NEAR_SHARE * (cutoff - rest - closed.score - before), None);
        if WORDS > 1 && reach < 0.0 {
            total = Some(before + dot(&prices, &free));
        } else if WORDS > 1 && reach.is_finite() && self.simplex.is_crowded() {
            // Any prices give a bound, so they are sought among the cheap states alone, and kept if they are no worse.
            let mut tried = prices;
            self.near.select(&self.simplex, (closed.open, reach));
            if !self.near.improve(&mut tried, &free) {
                tried = prices;
            } else {
                total = Some(self.simplex.reprice(&tried)).filter(|total| total - dot(&tried, &free) >= before);
            }
            if total.is_some() {
                prices = tried;
            } else if tried != prices {
                self.simplex.reprice(&prices);
            }
        }
        if total.is_none() && !self.simplex.improve(&mut prices, &free) {
            trail.refute(0, || Reason::None)?;
        }
        closed.prices = prices;
        let priced_size: f64 = knapsacks().zip(prices).map(|(it, price)| price.abs() * it.total_weight as f64).sum();
        let error = tolerance::rounding(structure.score_size + rest.abs() + 2.0 * priced_size);
        let bound =
            rest + closed.score + total.unwrap_or_else(|| self.simplex.reprice(&prices)) - dot(&prices, &free) - error;
        let reason = |domain: &Domain<WORDS>, _: &[_]| {
            let rows = domain.structure.knapsacks.iter().map(|knapsack| &knapsack.packing).zip(prices);
            let rows =
                rows.filter(|row| row.1 > 0.0).map(|(it, price)| (price / it.unit, Origin::Row(it.row, it.is_upper)));
            Reason::Checked(rows.chain([(1.0, Origin::Score)]).collect())
        };
        if bound > cutoff {
            return trail.refute(0, || reason(domain, &[])).map(|()| bound);
        }
        let room = cutoff - bound;
        for (place, &item) in self.order[..closed.open].iter().enumerate().filter(|_| room.is_finite()) {
            let (key, choices) = self.simplex.group(place);
            let mut dear = States::NONE;
            choices.iter().for_each(|choice| dear.put(choice.state, choice.priced > key.priced + room));
            domain.prune(item as usize, dear, trail, reason)?;
        }
        for (row, (slack, price)) in slacks.into_iter().zip(prices).enumerate().filter(|(_, (_, price))| *price != 0.0)
        {
            let steps = ((room / price.abs() + tolerance::INTEGRALITY) as i64).min(slack.1 - slack.0);
            if steps < slack.1 - slack.0 && !trail.is_proving() {
                let range = if price > 0.0 { (slack.0, slack.0 + steps) } else { (slack.1 - steps, slack.1) };
                domain.slacks.set(row, range, trail);
            }
        }
        Ok(bound)
    }

    fn open(&self) -> &[u32] {
        &self.order[..self.closed.get().open]
    }

    fn margins(&self) -> Vec<Margin> {
        let margin = |(place, &item): (usize, &u32)| {
            let (key, choices) = self.simplex.group(place);
            let others = choices.iter().filter(|choice| choice.state != key.state);
            (item as usize, key.state, others.map(|choice| choice.priced - key.priced).fold(f64::INFINITY, f64::min))
        };
        Pricing::<WORDS>::open(self).iter().enumerate().map(margin).collect()
    }

    fn undo(&mut self, level: usize) {
        self.closed.undo(level);
    }
}
