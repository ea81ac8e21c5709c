//! The race of strategies, after CP-SAT's subsolvers and ParaSCIP's racing ramp-up.
//!
//! Every strategy that applies searches a whole tree of its own, and the first tree to run out of nodes has answered the
//! question. They share the incumbent and the global cuts. A [`Race`] holds no node: it hears what each strategy's work
//! has brought, and says how much work each has earned. The trees are with the master, or in a [`Solo`] where there is none.

mod lane;
mod neighbourhood;
mod pace;
mod record;
mod solo;

pub(super) use self::lane::{Lanes, SharedTools, Valuer};
pub(super) use self::neighbourhood::NeighbourhoodSearch;
use self::pace::Pace;
use self::record::Record;
pub(super) use self::solo::Solo;
use super::core::{Effort, Entrants, Outlook, Turn};
use crate::game::{SearchStrategy, Settings};

/// The weight that the strategies which make no progress share: with no cutoff as a share of the largest weight, and with
/// one, which makes progress easier to tell, beside 1 for a strategy that is about to finish.
const EXPLORATION: [f64; 2] = [0.12, 0.06];
/// The first strategy has this much more weight for so many first turns, since most games are finished before any estimate can
/// be trusted. Many workers divide that time, as they have enough for all strategies.
const HEAD_START: (f64, u64) = (0.4, 20);
/// The weight of a strategy whose first relaxation is yet to be solved, since its bound will tell much.
const FIRST_BOUND_WEIGHT: f64 = 0.06;
/// The weight of a strategy that waits. It is served only by workers that nothing else needs.
const WAITING_WEIGHT: f64 = f64::EPSILON;

/// A strategy is slow if slow LP solves have taken this share of its work. Its stand-in then has at least so many times its
/// weight, since that has the same relaxation, and its bounds only lag at first.
const SLOW_SHARE: f64 = 0.4;
const STAND_IN_LEAD: f64 = 3.0;

/// The least that a strategy's weight is multiplied by for a bound that is worse than another's.
const LEAST_GAP_FACTOR: f64 = 0.1;
/// After restarts, conflicts refute the same part of a tree about this often before all of it is refuted.
const CONFLICT_OVERLAP: f64 = 16.0;

/// Strategies and their trees are numbered alike. The first has the game to itself until the entrants are known.
pub(crate) struct Race {
    /// In the order of their first turns.
    entries: Vec<Entry>,
    first_turn: u64,
    workers: u64,
    /// What a response from each player has cost the first worker.
    sweep_work: u64,
}

struct Entry {
    strategy: SearchStrategy,
    record: Record,
    pace: Pace,
    /// The work that the last attempt at the set-up was allowed, or that the next one is.
    set_up_work: u64,
    is_set_up: bool,
    /// The part of its work that went into slow LP solves.
    slow_lp_work: u64,
    /// A stand-in waits until there is a cutoff for its inexact bounds to pass, and the strategy that it stands in for is slow.
    is_waiting: bool,
    /// The sum of the shares of its tree that conflicts have refuted.
    refuted_share: f64,
    /// The share of the work that it has earned, but for a common factor.
    weight: f64,
}

impl Race {
    pub(crate) fn new(settings: &Settings, workers: usize) -> Race {
        Race { entries: Vec::new(), first_turn: settings.first_turn, workers: workers.max(1) as u64, sweep_work: 0 }
    }

    /// Takes note of a lease in this tree. Returns the entrants if it is the first to name them. Each but the
    /// first then needs a tree.
    pub(crate) fn note(&mut self, tree: usize, effort: Effort) -> Option<Entrants> {
        if let Some(entry) = self.entries.get_mut(tree) {
            entry.record.work += effort.work;
            entry.slow_lp_work += effort.slow_lp_work;
            entry.refuted_share += effort.refuted_share;
            if !entry.is_set_up {
                (entry.is_set_up, entry.set_up_work) = (effort.is_set_up, entry.set_up_work.max(effort.set_up_work));
            }
            return None;
        }
        let entrants = effort.entrants?;
        let entries = entrants.strategies.iter().map(|&(strategy, set_up_work)| Entry {
            strategy,
            record: Record::new(entrants.bound, strategy.has_relaxation()),
            pace: Pace::default(),
            set_up_work,
            is_set_up: false,
            slow_lp_work: 0,
            is_waiting: strategy.stands_in_for().is_some(),
            refuted_share: 0.0,
            weight: 1.0,
        });
        (self.entries, self.sweep_work) = (entries.collect(), entrants.sweep_work);
        self.note(0, Effort { work: entrants.first_work, entrants: None, ..effort });
        Some(entrants)
    }

    /// Takes note of how this tree stands, and weighs all strategies again.
    pub(crate) fn observe(&mut self, tree: usize, outlook: Outlook, cutoff: f64) {
        let Some(entry) = self.entries.get_mut(tree) else { return };
        let refuted_share = entry.refuted_share / CONFLICT_OVERLAP;
        entry.record.note(outlook.open_share * (-refuted_share).exp(), outlook.bound);
        // Conflicts overlap the more, the more there have been.
        entry.pace.note(entry.record.work, outlook, refuted_share.ln_1p());
        let narrowest = self.entries.iter().filter_map(|it| it.record.gap(cutoff)).fold(f64::INFINITY, f64::min);
        let relieved: Vec<_> =
            self.entries.iter().map(|it| self.slow_tree_of(it).filter(|_| cutoff.is_finite())).collect();
        for (entry, relieved) in self.entries.iter_mut().zip(&relieved) {
            entry.is_waiting = entry.strategy.stands_in_for().is_some() && relieved.is_none();
        }
        let rivals = self.entries.iter().skip(1).filter(|entry| !entry.is_waiting).count();
        let least = EXPLORATION[usize::from(cutoff.is_finite())] / rivals.max(1) as f64;
        let head_start_work = HEAD_START.1 * self.first_turn;
        for (tree, entry) in self.entries.iter_mut().enumerate() {
            let is_starting = tree == 0 && entry.record.work < (entry.set_up_work + head_start_work) / self.workers;
            let head_start = if is_starting { HEAD_START.0 } else { 0.0 };
            entry.weight = match cutoff.is_finite() {
                _ if entry.is_waiting => WAITING_WEIGHT,
                true => entry.earned_under(cutoff, narrowest, (least, head_start)),
                false => head_start + entry.pace.promise(entry.record.work),
            };
        }
        if !cutoff.is_finite() {
            let largest = self.entries.iter().map(|entry| entry.weight).fold(0.0, f64::max);
            let racing = self.entries.iter_mut().filter(|entry| !entry.is_waiting);
            racing.for_each(|entry| entry.weight = entry.weight.max(least * largest));
        }
        for (stand_in, slow) in relieved.into_iter().enumerate().filter_map(|(tree, slow)| Some((tree, slow?))) {
            self.entries[stand_in].weight =
                self.entries[stand_in].weight.max(STAND_IN_LEAD * self.entries[slow].weight);
        }
    }

    /// What a lease in this tree is for, while so many workers search that tree. Its limit grows with the
    /// work, so that a node which is paused and begun again is finished in the end.
    pub(crate) fn turn(&self, tree: usize, workers: usize) -> Turn {
        let Some(entry) = self.entries.get(tree) else {
            return Turn { work: self.first_turn, wants_entrants: true, ..Turn::UNRACED };
        };
        Turn {
            strategy: Some(entry.strategy),
            work: self.first_turn.max(entry.record.work / (2 * workers.max(1) as u64)),
            sweep_work: self.sweep_work,
            tree_progress: self.entries.iter().map(|entry| entry.record.tree_progress()).fold(0.0, f64::max),
            wants_entrants: false,
        }
    }

    pub(crate) fn first_turn(&self) -> u64 {
        self.first_turn
    }

    pub(crate) fn has_entrants(&self) -> bool {
        !self.entries.is_empty()
    }

    /// The tree of the strategy that this one stands in for, if that is slow.
    fn slow_tree_of(&self, stand_in: &Entry) -> Option<usize> {
        let is_slow = |entry: &Entry| entry.slow_lp_work as f64 > SLOW_SHARE * entry.record.work as f64;
        self.entries
            .iter()
            .position(|entry| stand_in.strategy.stands_in_for() == Some(entry.strategy) && is_slow(entry))
    }

    /// Whether a stand-in has taken over from this tree's strategy.
    pub(crate) fn is_relieved(&self, tree: usize) -> bool {
        self.entries.iter().any(|entry| !entry.is_waiting && self.slow_tree_of(entry) == Some(tree))
    }

    pub(crate) fn is_waiting(&self, tree: usize) -> bool {
        self.entries.get(tree).is_some_and(|entry| entry.is_waiting)
    }

    pub(crate) fn weight(&self, tree: usize) -> f64 {
        self.entries.get(tree).map_or(1.0, |entry| entry.weight)
    }

    /// The work that counts against the strategy. A set-up counts beforehand, as it cannot be paused.
    pub(crate) fn spent(&self, tree: usize) -> f64 {
        let spent = |entry: &Entry| entry.record.work + if entry.is_set_up { 0 } else { entry.set_up_work / 2 };
        self.entries.get(tree).map_or(0, spent) as f64
    }

    /// The strategy for which this is least is next.
    pub(crate) fn due(&self, tree: usize) -> f64 {
        self.spent(tree) / self.weight(tree)
    }

    /// Of these trees, the one to keep if only one can be: it has had much work, and still earns much.
    pub(crate) fn leader(&self, trees: impl DoubleEndedIterator<Item = usize>) -> Option<usize> {
        let merit = |&tree: &usize| {
            let started = self.entries.get(tree).filter(|entry| entry.is_set_up);
            started.map_or(0.0, |entry| entry.record.work as f64 * entry.weight)
        };
        trees.rev().max_by(|a, b| merit(a).total_cmp(&merit(b)))
    }

    /// The work of all strategies.
    pub(crate) fn work(&self) -> u64 {
        self.entries.iter().map(|entry| entry.record.work).sum()
    }
}

impl Entry {
    /// The weight grows with the strategy's recent progress, and shrinks as far as its gap to the cutoff is wider than the
    /// narrowest.
    fn earned_under(&self, cutoff: f64, narrowest: f64, (least, head_start): (f64, f64)) -> f64 {
        let Some(gap) = self.record.gap(cutoff) else { return head_start + least.max(FIRST_BOUND_WEIGHT) };
        let factor = if gap > narrowest { (narrowest / gap).max(LEAST_GAP_FACTOR) } else { 1.0 };
        factor * (least + head_start + self.record.tree_progress().max(self.record.gap_progress(cutoff)))
    }
}
