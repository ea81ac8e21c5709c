//! Chooses the item to branch on by trying each state of a few. A state that fails is pruned from the node.

use std::cell::RefCell;
use std::rc::Rc;

use crate::engine::{Child, Engine, Failure, Literal, Outcome, Place, Rule, Step, Tier, Trail};
use crate::equilibrium::core::{Context, GameSearch};
use crate::equilibrium::propagators::items::{Domain, Prices, States};
use crate::game::{Trouble, VarId};

/// The items tried in a node: this many, and this many more for each bit of the domain's size, up to the last.
const TRIES: (f64, f64, f64) = (3.0, 0.08, 30.0);

/// An item whose second state is dearer than its first by the mean margin ranks as if its estimated work were this many bits more.
const MARGIN_WEIGHT: f64 = 0.1;

/// A subtree is taken to grow with this power of the gap between its bound and the cutoff.
const GAP_POWER: i32 = 8;

/// The weight of the latest trial in an item's history.
const RECENCY: f64 = 0.3;

/// A trial counts as at least this estimated work, so that one that fails outright does not rule an item's history.
const LEAST_ESTIMATED_WORK: f64 = 0.1;

/// A large item with more states than this is tried on the two values of one variable.
const MOST_TRIED: u32 = 16;

/// What is left once some of an item's variables, as a set of bits, are as in a state.
struct Trial {
    fixed: usize,
    state: usize,
    bound: f64,
    size: f64,
}

pub(crate) struct ItemProbing<const WORDS: usize> {
    domain: Rc<RefCell<Domain<WORDS>>>,
    prices: Rc<RefCell<Prices<WORDS>>>,
    /// Whether the prices bound the question's score.
    is_scored: bool,
    /// For each item, a running mean of the logarithm of `estimated_work`, once it has been tried.
    history: Vec<Option<f64>>,
    /// For each open item, the states that some trial has left it.
    unions: Vec<(usize, States<WORDS>)>,
}

impl<const WORDS: usize> ItemProbing<WORDS> {
    pub(crate) fn new(domain: Rc<RefCell<Domain<WORDS>>>, prices: Rc<RefCell<Prices<WORDS>>>, is_scored: bool) -> Self {
        let history = vec![None; domain.borrow().states.len()];
        ItemProbing { domain, prices, is_scored, history, unions: Vec::new() }
    }

    /// The open items, the most promising first. The cheapest profile is suggested to the heuristics.
    fn candidates(&self, trail: &Trail, context: &mut Context<'_>) -> Vec<usize> {
        let (domain, mut margins) = (self.domain.borrow(), self.prices.borrow().margins());
        margins.retain(|margin| !domain.states[margin.0].is_single());
        if context.wants_suggestion() {
            let variables = context.problem.game.variables().len();
            let mut profile: Vec<f64> = trail.bounds()[..variables].iter().map(|range| range.0).collect();
            margins.iter().for_each(|&(item, state, _)| domain.structure.items[item].write(state, &mut profile));
            context.suggest(&profile);
        }
        let typical = margins.iter().map(|margin| margin.2).sum::<f64>() / margins.len() as f64 + f64::MIN_POSITIVE;
        for (item, _, margin) in &mut margins {
            *margin =
                self.history[*item].unwrap_or(2.0 * LEAST_ESTIMATED_WORK.log2()) + MARGIN_WEIGHT * *margin / typical;
        }
        margins.sort_unstable_by(|a, b| a.2.total_cmp(&b.2));
        margins.into_iter().map(|margin| margin.0).collect()
    }

    /// The bounds that make these variables of the item as in the state, less those that the trail has.
    fn literals(&self, item: usize, (fixed, state): (usize, usize), trail: &Trail) -> Vec<Literal> {
        let domain = self.domain.borrow();
        let literal = |(bit, variable): (usize, &VarId)| match state >> bit & 1 {
            0 => Literal::at_most(variable.index(), 0.0),
            _ => Literal::at_least(variable.index(), 1.0),
        };
        let variables = domain.structure.items[item].variables.iter().enumerate().filter(|it| fixed >> it.0 & 1 == 1);
        variables.map(literal).filter(|&it| !trail.holds(it)).collect()
    }

    /// Parts that cover the item's states: each by itself, or else those on either side of its heaviest variable.
    fn parts(&self, item: usize) -> Vec<(usize, usize)> {
        let domain = self.domain.borrow();
        let states = &domain.states[item];
        if WORDS == 1 || states.len() <= MOST_TRIED {
            return states.iter().map(|state| (usize::MAX, state)).collect();
        }
        let (always, ever) = states.corners();
        let bit = domain.structure.items[item].heaviest(ever & !always);
        vec![(1 << bit, 0), (1 << bit, 1 << bit)]
    }

    /// The trials of the item's states that do not fail, the most promising first.
    fn try_states(
        &mut self,
        item: usize,
        engine: &mut Engine<GameSearch>,
        context: &mut Context<'_>,
    ) -> Result<Vec<Trial>, Trouble> {
        let mut trials = Vec::new();
        self.unions.iter_mut().for_each(|union| union.1 = States::NONE);
        for (fixed, state) in self.parts(item) {
            context.halt.check()?;
            let literals = self.literals(item, (fixed, state), &engine.trail);
            trials.extend(engine.probe(&literals, Tier::Expensive, context, |_| {
                let domain = self.domain.borrow();
                self.unions.iter_mut().for_each(|(item, union)| *union = *union | domain.states[*item]);
                let size = size(self.prices.borrow().open().iter().map(|&item| domain.states[item as usize].len()));
                Trial { fixed, state, bound: self.prices.borrow().bound, size }
            })?);
        }
        trials.sort_by(|a, b| a.bound.total_cmp(&b.bound));
        Ok(trials)
    }

    fn split(&self, item: usize, trials: &[Trial], trail: &Trail) -> Outcome {
        let states = self.domain.borrow().states[item];
        if trail.is_proving() {
            let state = trials.first().map(|trial| trial.state).or(states.iter().next()).unwrap_or(0);
            return self
                .literals(item, (usize::MAX, state), trail)
                .first()
                .map_or(Outcome::Pass, |&first| Outcome::Halves(first));
        }
        let child = |trial: &Trial| {
            let child = Child::of(
                self.literals(item, (trial.fixed, trial.state), trail).into_iter().map(Step::Bound).collect(),
            );
            Child { bound: if self.is_scored { trial.bound } else { child.bound }, ..child }
        };
        Outcome::Split(
            trials.iter().filter(|trial| trial.fixed != usize::MAX || states.has(trial.state)).map(child).collect(),
        )
    }
}

impl<const WORDS: usize> Rule<GameSearch> for ItemProbing<WORDS> {
    fn branch(
        &mut self,
        engine: &mut Engine<GameSearch>,
        _: Place,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Failure> {
        let (candidates, bound) = (self.candidates(&engine.trail, context), self.prices.borrow().bound);
        let gap = if self.is_scored { engine.trail.cutoff() - bound } else { f64::INFINITY };
        let size = size(candidates.iter().map(|&item| self.domain.borrow().states[item].len()));
        self.unions.clear();
        self.unions.extend(candidates.iter().map(|&item| (item, States::NONE)));
        let mut best: Option<(f64, usize, Vec<Trial>)> = None;
        for &item in candidates.iter().take((TRIES.0 + TRIES.1 * size).min(TRIES.2) as usize) {
            let trials = self.try_states(item, engine, context)?;
            let estimated_work = estimated_work(&trials, size, bound, gap);
            let seen = estimated_work.max(LEAST_ESTIMATED_WORK).log2();
            self.history[item] = Some(self.history[item].map_or(seen, |mean| mean + RECENCY * (seen - mean)));
            let mut domain = self.domain.borrow_mut();
            let is_proving = engine.trail.is_proving();
            for &(other, union) in self.unions.iter().filter(|_| !is_proving) {
                let states = domain.states[other];
                if !(states & !union).is_empty() {
                    domain.keep(other, states & union, &mut engine.trail)?;
                }
            }
            if trials.len() <= 1 && !is_proving {
                return Ok(Outcome::Again);
            } else if best.as_ref().is_none_or(|best| estimated_work < best.0) {
                best = Some((estimated_work, item, trials));
            }
        }
        Ok(match best {
            Some((_, item, _)) if self.domain.borrow().states[item].is_single() => Outcome::Again,
            Some((_, item, trials)) => self.split(item, &trials, &engine.trail),
            None => Outcome::Pass,
        })
    }
}

/// The logarithm of the number of profiles of items with so many states.
fn size(counts: impl Iterator<Item = u32>) -> f64 {
    const SMALL: [f32; 9] = [0.0, 0.0, 1.0, 1.585, 2.0, 2.322, 2.585, 2.807, 3.0];
    let size = |count: u32| SMALL.get(count as usize).copied().unwrap_or_else(|| (count as f32).log2());
    f64::from(counts.map(size).sum::<f32>())
}

/// A guess at the work left in the children, as a share of that in their parent.
fn estimated_work(trials: &[Trial], size: f64, bound: f64, gap: f64) -> f64 {
    let share = |trial: &Trial| {
        let gap_left =
            if gap.is_finite() && gap > 0.0 { (1.0 - (trial.bound - bound) / gap).clamp(0.01, 1.0) } else { 1.0 };
        ((trial.size - size) / size.max(1.0).sqrt()).exp2() * gap_left.powi(GAP_POWER)
    };
    trials.iter().map(share).sum()
}
