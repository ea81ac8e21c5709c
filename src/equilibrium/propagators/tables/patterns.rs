//! Iterated strict dominance on the strategies of wide binary blocks.

use std::rc::Rc;
use std::sync::Arc;

use super::listing::Listing;
use super::wide::{Pattern, Wide};
use crate::engine::{Failure, Literal, PerLevel, Propagator, Reason, Tier, Trail, Undoable};
use crate::equilibrium::core::{Context, GameSearch, Space};
use crate::game::interval::Interval;

/// A strategy must withstand so many champions.
const CHAMPIONS: usize = 4;

/// Of the strategies that a node's own bounds exclude, the best so many stay on as champions.
const MOST_OUTSIDE: usize = 24;

/// So many tests of a strategy count as one unit of work.
const TESTS_PER_WORK: usize = 6;

#[derive(Clone)]
struct Survivors {
    inside: Arc<Vec<Pattern>>,
    outside: Arc<Vec<Pattern>>,
}

pub(crate) struct Patterns {
    space: Rc<Space>,
    listing: Arc<Listing>,
    survivors: Undoable<Survivors>,
    /// By column, the blocks that it matters to, and whether it is one of theirs.
    watchers: Vec<Vec<(usize, bool)>>,
    /// The trail's entries that the blocks know of; `None` until each has been tested.
    seen: PerLevel<Option<usize>>,
    /// The strategies of the block in hand with their costs at the centre: those within its bounds, and the others.
    priced: [Vec<(f32, Pattern)>; 2],
}

impl Patterns {
    /// `None` if no wide block is listed.
    pub(crate) fn new(space: Rc<Space>, listing: Arc<Listing>) -> Option<Patterns> {
        let mut watchers = vec![Vec::new(); space.bounds.len()];
        for (index, (block, _)) in listing.wide.iter().enumerate() {
            let slack = space.slack.column(block.player).map(|column| column as usize);
            block.others().map(|it| it.index()).chain(slack).for_each(|column| watchers[column].push((index, false)));
            block.variables.iter().for_each(|variable| watchers[variable.index()].push((index, true)));
        }
        let survivors = listing.wide.iter().map(|it| Survivors { inside: it.1.clone(), outside: Arc::default() });
        let (survivors, seen) = (Undoable::new(survivors.collect()), PerLevel::new(None));
        (!survivors.is_empty()).then(|| Patterns {
            space,
            listing,
            survivors,
            watchers,
            seen,
            priced: Default::default(),
        })
    }

    /// The open variable that sways the undecided blocks most, of a long list rather than a short one.
    pub(crate) fn most_influential(&self, bounds: &[Interval]) -> Option<Literal> {
        let blocks = self.listing.wide.iter().map(|it| &it.0).zip(self.survivors.iter().map(|it| it.inside.len()));
        let (blocks, mut sway) = (blocks.filter(|it| it.1 > 1), vec![f32::EPSILON; self.space.quantities]);
        let is_open = |column: usize| bounds[column].0 < bounds[column].1;
        for (other, values) in blocks.clone().flat_map(|it| &it.0.couplings).filter(|it| is_open(it.0.index())) {
            sway[other.index()] += values.iter().map(|value| value.abs()).sum::<f32>();
        }
        let merits = blocks.flat_map(|(block, length)| {
            let (weight, sway) = ((length as f32).sqrt().sqrt(), &sway);
            block.variables.iter().map(move |variable| (variable.index(), weight * sway[variable.index()]))
        });
        merits.filter(|it| is_open(it.0)).max_by(|a, b| a.1.total_cmp(&b.1)).map(|it| Literal::at_most(it.0, 0.0))
    }

    /// Without news of the others, only the block's own bounds are applied.
    fn prune(&mut self, block: &Wide, index: usize, has_news: bool, bounds: &[Interval]) -> Survivors {
        let (Survivors { inside, outside }, mut fixed, mut taken) = (&self.survivors[index], 0, 0);
        for (bit, (lower, upper)) in block.variables.iter().map(|variable| bounds[variable.index()]).enumerate() {
            (fixed, taken) = (fixed | u32::from(lower == upper) << bit, taken | u32::from(lower > 0.0) << bit);
        }
        let outlook = block.outlook(bounds, self.space.slack.most(&self.space.game, block.player, bounds));
        let (mut champions, mut bar) = (Vec::<(f32, Pattern)>::new(), f32::INFINITY);
        self.priced.iter_mut().for_each(Vec::clear);
        for &pattern in [outside, inside].into_iter().flat_map(|list| list.iter()) {
            let cost = outlook.cost(pattern);
            if cost < bar && outlook.surely_fits(pattern.bits) {
                champions.insert(champions.partition_point(|it| it.0 <= cost), (cost, pattern));
                champions.truncate(CHAMPIONS);
                bar = champions.get(CHAMPIONS - 1).map_or(bar, |it| it.0);
            }
            self.priced[usize::from(pattern.bits & fixed != taken)].push((cost, pattern));
        }
        let [inside, outside] = &mut self.priced;
        if outside.len() > MOST_OUTSIDE {
            outside.select_nth_unstable_by(MOST_OUTSIDE, |a, b| a.0.total_cmp(&b.0));
            outside.truncate(MOST_OUTSIDE);
        }
        for &champion in champions.iter().filter(|_| has_news) {
            let mut kept = 0;
            for place in 0..inside.len() {
                inside[kept] = inside[place];
                kept += usize::from(block.withstands(inside[place], champion, &outlook));
            }
            inside.truncate(kept);
        }
        inside.retain(|it| outlook.may_fit(it.1.bits));
        let [inside, outside] = [inside, outside].map(|list| Arc::new(list.iter().map(|it| it.1).collect()));
        Survivors { inside, outside }
    }
}

impl Propagator<GameSearch> for Patterns {
    fn tier(&self) -> Tier {
        Tier::Expensive
    }

    fn propagate(&mut self, trail: &mut Trail, context: &mut Context<'_>) -> Result<(), Failure> {
        // For each block that is due, whether it has news of the others.
        let mut due = vec![self.seen.get().is_none().then_some(true); self.survivors.len()];
        let (mut seen, mut pruned) = (self.seen.get().unwrap_or(trail.entries().len()), None);
        let listing = self.listing.clone();
        loop {
            let watchers = trail.entries()[seen..].iter().flat_map(|entry| &self.watchers[entry.literal.column()]);
            watchers.filter(|it| Some(it.0) != pruned).for_each(|&(at, is_own)| due[at] = due[at].max(Some(!is_own)));
            seen = trail.entries().len();
            pruned = (0..due.len()).filter(|&it| due[it].is_some()).min_by_key(|&it| self.survivors[it].inside.len());
            let Some(index) = pruned else { break };
            context.halt.check()?;
            trail.work += 12 + (self.survivors[index].inside.len() / TESTS_PER_WORK) as u64;
            let block = &listing.wide[index].0;
            let left = self.prune(block, index, due[index].take() == Some(true), trail.bounds());
            let corners = left.inside.iter().map(|pattern| (pattern.bits, pattern.bits));
            let Some((always, ever)) = corners.reduce(|a, b| (a.0 & b.0, a.1 | b.1)) else {
                return Ok(trail.refute(0, || Reason::None)?);
            };
            self.survivors.set(index, left, trail);
            for (bit, variable) in block.variables.iter().enumerate() {
                trail.set(Literal::at_least(variable.index(), f64::from(always >> bit & 1)), 0)?;
                trail.set(Literal::at_most(variable.index(), f64::from(ever >> bit & 1)), 0)?;
            }
        }
        *self.seen.get_mut(trail) = Some(seen);
        Ok(())
    }

    fn undo(&mut self, _: &Trail, level: usize) {
        self.survivors.undo(level);
        self.seen.undo(level);
    }
}
