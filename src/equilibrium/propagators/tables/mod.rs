//! Iterated strict dominance on the listed strategies of small blocks: the box shrinks to those that are left.

mod aggregates;
mod limit;
mod listing;
mod patterns;
mod table;
#[cfg(test)]
mod tests;
mod wide;

use std::rc::Rc;
use std::sync::Arc;

pub(crate) use self::listing::{Listing, listing_work};
pub(crate) use self::patterns::Patterns;
use self::table::{MOST_VARIABLES, Strategy};
use crate::engine::{Failure, Literal, PerLevel, Propagator, Reason, Tier, Trail, Undoable};
use crate::equilibrium::core::{Context, GameSearch, Space};

/// A short list keeps the strategies outside the block's own bounds, which can still prune those inside.
const LONG_LIST: usize = 100;

/// The shortest list is chosen among this many stale ones.
const CHOICES: usize = 16;

pub(crate) struct Tables {
    space: Rc<Space>,
    listing: Arc<Listing>,
    /// Each table's strategies that are undominated so far.
    survivors: Undoable<Arc<Vec<Strategy>>>,
    /// By column, the table that has it, and those whose tests depend on it.
    holders: Vec<Option<u32>>,
    watchers: Vec<Vec<u32>>,
    /// The trail's entries that the tables know of; `None` until each has been tested.
    seen: PerLevel<Option<usize>>,
    /// The tables to look at, and for each whether its own box has shrunk, and whether the others' has.
    due: Vec<u32>,
    news: Vec<(bool, bool)>,
}

impl Tables {
    /// The space must have the listing's totals, and no others.
    pub(crate) fn new(space: Rc<Space>, listing: Arc<Listing>) -> Tables {
        let (mut holders, mut watchers) = (vec![None; space.bounds.len()], vec![Vec::new(); space.bounds.len()]);
        for (index, table) in (0..).zip(&listing.tables) {
            table.variables.iter().for_each(|variable| holders[variable.index()] = Some(index));
            let totals = listing.aggregates.totals_of(index as usize).map(|total| space.first_total() + total);
            let slack = space.slack.column(table.player).map(|column| column as usize);
            table
                .others()
                .map(|it| it.index())
                .chain(totals)
                .chain(slack)
                .for_each(|column| watchers[column].push(index));
        }
        let (survivors, news) = (Undoable::new(listing.playable.clone()), vec![(false, false); listing.tables.len()]);
        Tables { space, listing, survivors, holders, watchers, seen: PerLevel::new(None), due: Vec::new(), news }
    }

    /// Adds to each variable how much one unit of it changes the slopes of the tables that are still undecided.
    pub(crate) fn add_influence(&self, influence: &mut [f64]) {
        for (table, survivors) in self.listing.tables.iter().zip(self.survivors.iter()) {
            table.variables.iter().for_each(|variable| influence[variable.index()] += f64::MIN_POSITIVE);
            for (other, coefficients) in table.couplings.iter().filter(|_| survivors.len() > 1) {
                influence[other.index()] += coefficients.iter().map(|value| value.abs()).sum::<f64>();
            }
        }
    }

    fn wake(due: &mut Vec<u32>, news: &mut [(bool, bool)], index: u32, is_own: bool) {
        let news = &mut news[index as usize];
        if *news == (false, false) {
            due.push(index);
        }
        *if is_own { &mut news.0 } else { &mut news.1 } = true;
    }

    fn settle(&mut self, trail: &mut Trail, context: &Context<'_>) -> Result<(), Failure> {
        let mut seen = self.seen.get().unwrap_or_else(|| {
            (0..self.news.len() as u32).for_each(|index| Self::wake(&mut self.due, &mut self.news, index, false));
            trail.entries().len()
        });
        let mut fitted = None;
        loop {
            for column in trail.entries()[seen..].iter().map(|entry| entry.literal.column()) {
                let holder = self.holders[column].filter(|&holder| Some(holder) != fitted);
                holder.into_iter().for_each(|index| Self::wake(&mut self.due, &mut self.news, index, true));
                self.watchers[column].iter().for_each(|&index| Self::wake(&mut self.due, &mut self.news, index, false));
            }
            seen = trail.entries().len();
            let effort = |&place: &usize| {
                let index = self.due[place] as usize;
                if self.news[index].1 { self.survivors[index].len() } else { 0 }
            };
            let Some(place) = (self.due.len().saturating_sub(CHOICES)..self.due.len()).min_by_key(effort) else {
                break;
            };
            let index = self.due.swap_remove(place) as usize;
            if std::mem::take(&mut self.news[index]).1 {
                context.halt.check()?;
                self.prune(index, trail);
            }
            self.fit(index, trail)?;
            fitted = Some(index as u32);
        }
        *self.seen.get_mut(trail) = Some(seen);
        Ok(())
    }

    fn prune(&mut self, index: usize, trail: &mut Trail) {
        let (table, survivors, bounds) = (&self.listing.tables[index], &self.survivors[index], trail.bounds());
        let (allowed, aggregates) =
            (self.space.slack.most(&self.space.game, table.player, bounds), &self.listing.aggregates);
        let left = if aggregates.serves(index) {
            // Once the totals are fixed, so are a strategy's slopes, and it has met its best response before.
            let totals = &bounds[self.space.first_total()..];
            let was_fixed = |column: usize, seen: usize| {
                trail.least_at(2 * column as u32, seen) == -trail.least_at(2 * column as u32 + 1, seen)
            };
            let is_settled = self.seen.get().is_some_and(|seen| {
                aggregates.totals_of(index).all(|total| was_fixed(self.space.first_total() + total, seen))
            });
            let deviations = if is_settled { survivors } else { &self.listing.playable[index] };
            aggregates.undominated((index, table), (survivors, deviations), (bounds, totals), allowed)
        } else {
            table.undominated(survivors, bounds, allowed)
        };
        trail.work += 2 + survivors.len() as u64 / 2;
        if left.len() < survivors.len() {
            self.survivors.set(index, Arc::new(left), trail);
        }
    }

    /// Shrinks the block's bounds to its strategies within them.
    fn fit(&mut self, index: usize, trail: &mut Trail) -> Result<(), Failure> {
        let (table, mut lower, mut upper) = (&self.listing.tables[index], [0; MOST_VARIABLES], [0; MOST_VARIABLES]);
        for (place, (variable, origin)) in table.variables.iter().zip(&table.lowers).enumerate() {
            let range = trail.bounds()[variable.index()];
            (lower[place], upper[place]) = ((range.0 - origin) as u8, (range.1 - origin) as u8);
        }
        let least = |a: &Strategy, b: &Strategy| -> Strategy { std::array::from_fn(|place| a[place].min(b[place])) };
        let most = |a: &Strategy, b: &Strategy| -> Strategy { std::array::from_fn(|place| a[place].max(b[place])) };
        let is_inside = |strategy: &&Strategy| least(&most(strategy, &lower), &upper) == **strategy;
        if self.survivors[index].len() > LONG_LIST {
            let inside = self.survivors[index].iter().filter(is_inside).copied().collect();
            self.survivors.set(index, Arc::new(inside), trail);
        }
        let corners = self.survivors[index].iter().filter(is_inside).map(|strategy| (*strategy, *strategy));
        let Some(hull) = corners.reduce(|hull, next| (least(&hull.0, &next.0), most(&hull.1, &next.1))) else {
            return Ok(trail.refute(0, || Reason::None)?);
        };
        for (place, (variable, origin)) in table.variables.iter().zip(&table.lowers).enumerate() {
            trail.set(Literal::at_least(variable.index(), origin + f64::from(hull.0[place])), 0)?;
            trail.set(Literal::at_most(variable.index(), origin + f64::from(hull.1[place])), 0)?;
        }
        Ok(())
    }
}

impl Propagator<GameSearch> for Tables {
    fn tier(&self) -> Tier {
        Tier::Expensive
    }

    fn propagate(&mut self, trail: &mut Trail, context: &mut Context<'_>) -> Result<(), Failure> {
        let outcome = self.settle(trail, context);
        self.due.drain(..).for_each(|index| self.news[index as usize] = (false, false));
        outcome
    }

    fn undo(&mut self, _: &Trail, level: usize) {
        self.survivors.undo(level);
        self.seen.undo(level);
    }
}
