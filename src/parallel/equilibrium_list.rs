//! The list that answers `Question::All`: each equilibrium once, and one for each continuum.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::equilibrium::Identity;
use crate::game::Game;
use crate::game::tolerance::SAME_EQUILIBRIUM;
use crate::response::{Equilibrium, Extent, refine};

#[derive(Default)]
pub(super) struct EquilibriumList {
    /// In the order of finding, and shared with a checkpoint that is being written.
    found: Vec<Arc<Equilibrium>>,
    /// For each choice of the integers, the place in `found` of its latest entry.
    latest: FxHashMap<Identity, usize>,
    /// For an entry that is not the first with its integer values, the place of the one before it.
    previous: FxHashMap<usize, usize>,
    /// The number of entries, which leaves out those that later ones have replaced.
    entries: usize,
}

/// What an equilibrium does to the entries that have its integer values.
enum Effect {
    Nothing,
    Joins,
    /// It is the only entry, at this place, made exact or known better.
    Refines(usize),
    ReplacesAll,
}

impl EquilibriumList {
    pub(super) fn add(&mut self, game: &Game, identity: Identity, equilibrium: Equilibrium) {
        let place = self.found.len();
        match self.effect(game, &identity, equilibrium.profile(), equilibrium.extent) {
            Effect::Nothing => return,
            Effect::Refines(known) => return self.found[known] = Arc::new(equilibrium),
            Effect::Joins => self.previous.extend(self.latest.insert(identity, place).map(|before| (place, before))),
            Effect::ReplacesAll => {
                self.entries -= self.places(self.latest.get(&identity)).count();
                self.latest.insert(identity, place);
            }
        }
        self.found.push(Arc::new(equilibrium));
        self.entries += 1;
    }

    pub(super) fn would_change(&self, game: &Game, identity: &Identity, profile: &[f64], extent: Extent) -> bool {
        !matches!(self.effect(game, identity, profile, extent), Effect::Nothing)
    }

    /// An entry that is unexamined or stands for a continuum is the only one with its integer values.
    fn effect(&self, game: &Game, identity: &Identity, profile: &[f64], extent: Extent) -> Effect {
        let Some(latest) = self.latest.get(identity) else { return Effect::Joins };
        let is_same = |place: usize| refine::distance(game, self.found[place].profile(), profile) <= SAME_EQUILIBRIUM;
        match (self.found[*latest].extent, extent) {
            (Extent::Continuum, _) | (_, Extent::Unexamined) => Effect::Nothing,
            (Extent::Point, Extent::Point) if self.places(Some(latest)).any(is_same) => Effect::Nothing,
            (Extent::Point, Extent::Point) => Effect::Joins,
            _ if !self.previous.contains_key(latest) && is_same(*latest) => Effect::Refines(*latest),
            _ => Effect::ReplacesAll,
        }
    }

    /// The places of this entry and of the earlier ones that have its integer values.
    fn places(&self, latest: Option<&usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(latest.copied(), |place| self.previous.get(place).copied())
    }

    pub(super) fn len(&self) -> usize {
        self.entries
    }

    /// All that were ever entries, in the order of finding.
    pub(super) fn history(&self) -> &[Arc<Equilibrium>] {
        &self.found
    }

    /// The entries, in the order of finding.
    pub(super) fn entries(&self) -> impl Iterator<Item = &Arc<Equilibrium>> {
        let mut is_entry = vec![false; self.found.len()];
        self.latest.values().flat_map(|latest| self.places(Some(latest))).for_each(|place| is_entry[place] = true);
        self.found.iter().zip(is_entry).filter(|(_, is_entry)| *is_entry).map(|(entry, _)| entry)
    }

    /// Whether the list wants nothing more with these integer values.
    pub(super) fn is_done_with(&self, game: &Game, identity: &Identity) -> bool {
        let is_last = |&place: &usize| game.is_pure_integer() || self.found[place].extent == Extent::Continuum;
        self.latest.get(identity).is_some_and(is_last)
    }

    /// The first entries, up to this many, in an order that does not depend on who found what when.
    pub(super) fn into_sorted(mut self, limit: usize) -> Vec<Equilibrium> {
        let mut places: Vec<(Identity, usize)> = Vec::with_capacity(self.entries);
        for (identity, latest) in std::mem::take(&mut self.latest) {
            places.extend(self.places(self.previous.get(&latest)).map(|place| (identity.clone(), place)));
            places.push((identity, latest));
        }
        // The order of finding has long sorted runs and follows the memory, so this is far quicker than one sort.
        places.sort_unstable_by_key(|entry| entry.1);
        places.truncate(limit);
        let profile = |place: usize| self.found[place].profile();
        let by_values = |a: usize, b: usize| profile(a).partial_cmp(profile(b)).unwrap_or(std::cmp::Ordering::Equal);
        places.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| by_values(a.1, b.1)));
        let mut found: Vec<Option<Arc<Equilibrium>>> = self.found.into_iter().map(Some).collect();
        places.into_iter().filter_map(|(_, place)| found[place].take()).map(Arc::unwrap_or_clone).collect()
    }
}
