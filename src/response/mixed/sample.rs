//! The strategies met so far, and their costs against one another as the tables of a polymatrix game.
//!
//! With degree two, a strategy's cost is its cost against the rivals' first strategies, plus one term for each
//! rival who plays another. All of it counts from the cost of the player's own first strategy. That keeps large terms
//! that cancel out of the tables, and a player with one strategy out of every table. Terms fit in as long as none has
//! two rivals with several strategies under it.

use rustc_hash::FxHashSet;

use super::parts;
use crate::game::{Game, PlayerId, VarId};

pub(super) struct Sample<'a> {
    game: &'a Game,
    players: Vec<Sampled>,
    /// The place of each variable in its owner's strategies.
    places: Vec<u32>,
    /// Everyone's first strategy.
    firsts: Vec<f64>,
}

#[derive(Default)]
struct Sampled {
    strategies: Vec<Vec<f64>>,
    /// Each strategy's cost against the rivals' first ones.
    bases: Vec<f64>,
    /// One for each rival whose cost this player moves, in their order.
    links: Vec<Link>,
    /// The rivals who move this player's cost, each with the place of its link.
    sources: Vec<(PlayerId, usize)>,
}

/// What one player's strategies add to the costs of another's.
pub(super) struct Link {
    pub(super) target: PlayerId,
    /// The places of the source's and the target's variable, and the coefficient. None is listed for a cost with terms.
    terms: Vec<([u32; 2], f64)>,
    /// A row for each of the source's strategies but the first, with an entry for each of the target's.
    table: Vec<Vec<f64>>,
}

const SOURCE: usize = 0;
const TARGET: usize = 1;

impl Link {
    /// What the source's strategy of this rank adds to each of the target's. Empty stands for zeros.
    pub(super) fn effects(&self, rank: usize) -> &[f64] {
        rank.checked_sub(1).map_or(&[], |row| &self.table[row])
    }

    /// The table's entries for the last strategy at one end, and each strategy at the other.
    fn entries(&self, end: usize, own: &[Vec<f64>], others: &[Vec<f64>]) -> Vec<f64> {
        if others.len() == 1 {
            return vec![0.0];
        }
        let (first, last, mut slopes) = (&own[0], &own[own.len() - 1], vec![0.0; others[0].len()]);
        for (places, value) in &self.terms {
            let place = places[end] as usize;
            slopes[places[1 - end] as usize] += value * (last[place] - first[place]);
        }
        let slopes: Vec<(usize, f64)> = slopes.into_iter().enumerate().filter(|(_, slope)| *slope != 0.0).collect();
        let entry = |other: &Vec<f64>| slopes.iter().map(|&(j, slope)| slope * (other[j] - others[0][j])).sum();
        others.iter().map(entry).collect()
    }
}

impl<'a> Sample<'a> {
    /// The sample with each player's strategy in the profile.
    pub(super) fn new(game: &'a Game, profile: &[f64]) -> Sample<'a> {
        let (mut places, mut players) = (vec![0; profile.len()], Vec::new());
        for player in game.players() {
            player.variables.iter().zip(0..).for_each(|(variable, place)| places[variable.index()] = place);
            let first = player.variables.iter().map(|variable| profile[variable.index()]).collect();
            players.push(Sampled { strategies: vec![first], bases: vec![0.0], ..Sampled::default() });
        }
        for target in game.player_ids() {
            let cost = &game.player(target).own_cost;
            let mut link = |source: PlayerId, term: Option<([u32; 2], f64)>| {
                let links = &mut players[source.index()].links;
                match links.last_mut().filter(|link| link.target == target) {
                    _ if source == target => {}
                    Some(link) => link.terms.extend(term),
                    None => {
                        links.push(Link { target, terms: term.into_iter().collect(), table: Vec::new() });
                        let place = links.len() - 1;
                        players[target.index()].sources.push((source, place));
                    }
                }
            };
            if game.has_term_in(cost) {
                cost.variables().flat_map(|id| game.owners(id)).for_each(|&source| link(source, None));
                continue;
            }
            for &(first, second, value) in &cost.products {
                let (rival, own) = if game.owner(first) == target { (second, first) } else { (first, second) };
                link(game.owner(rival), Some(([places[rival.index()], places[own.index()]], value)));
            }
        }
        Sample { game, players, places, firsts: profile.to_vec() }
    }

    pub(super) fn game(&self) -> &'a Game {
        self.game
    }

    pub(super) fn strategies(&self, player: PlayerId) -> &[Vec<f64>] {
        &self.players[player.index()].strategies
    }

    pub(super) fn bases(&self, player: PlayerId) -> &[f64] {
        &self.players[player.index()].bases
    }

    pub(super) fn links(&self, player: PlayerId) -> &[Link] {
        &self.players[player.index()].links
    }

    /// The rivals who move the player's cost.
    pub(super) fn sources(&self, player: PlayerId) -> impl Iterator<Item = PlayerId> {
        self.players[player.index()].sources.iter().map(|&(source, _)| source)
    }

    /// The player and all who are linked to it through players with several strategies, in ascending order.
    pub(super) fn group(&self, player: PlayerId) -> Vec<PlayerId> {
        let (mut group, mut met, mut visited) = (vec![player], FxHashSet::from_iter([player]), 0);
        while let Some(&next) = group.get(visited) {
            let neighbours = self.links(next).iter().map(|link| link.target).chain(self.sources(next));
            group.extend(neighbours.filter(|&it| self.strategies(it).len() > 1 && met.insert(it)));
            visited += 1;
        }
        group.sort_unstable();
        group
    }

    /// Returns whether the strategy is new.
    pub(super) fn add(&mut self, player: PlayerId, strategy: Vec<f64>) -> bool {
        if self.strategies(player).contains(&strategy) {
            return false;
        }
        let base = self.base(player, &strategy);
        let mut own = std::mem::take(&mut self.players[player.index()]);
        own.strategies.push(strategy);
        own.bases.push(base);
        for link in &mut own.links {
            link.table.push(self.entries(link, SOURCE, (player, &own.strategies), link.target));
        }
        for &(source, place) in &own.sources {
            let column = self.entries(&self.links(source)[place], TARGET, (player, &own.strategies), source);
            self.players[source.index()].links[place]
                .table
                .iter_mut()
                .zip(&column[1..])
                .for_each(|(row, &entry)| row.push(entry));
        }
        self.players[player.index()] = own;
        true
    }

    /// As `Link::entries`, also for a cost with terms.
    fn entries(&self, link: &Link, end: usize, (id, own): (PlayerId, &[Vec<f64>]), other: PlayerId) -> Vec<f64> {
        if !link.terms.is_empty() {
            return link.entries(end, own, self.strategies(other));
        }
        let mut profile = self.firsts.clone();
        let change = |strategy: &Vec<f64>| {
            self.game.play(other, strategy, &mut profile);
            self.change(link.target, (id, &own[own.len() - 1]), &profile)
        };
        let changes: Vec<f64> = self.strategies(other).iter().map(change).collect();
        changes.iter().map(|change| change - changes[0]).collect()
    }

    /// What the mover's strategy adds to the target's cost at the profile.
    fn change(&self, target: PlayerId, (mover, strategy): (PlayerId, &[f64]), profile: &[f64]) -> f64 {
        let mut after = profile.to_vec();
        self.game.play(mover, strategy, &mut after);
        let cost = |profile: &[f64]| self.game.player(target).own_cost.value(&self.game.extended(profile));
        cost(&after) - cost(profile)
    }

    /// Whether the tables hold these players' costs, since no monomial has two rivals with several strategies.
    pub(super) fn is_polymatrix(&self, players: &[PlayerId]) -> bool {
        let is_pairwise = |&id: &PlayerId| {
            let draws = |rival: PlayerId| rival != id && self.strategies(rival).len() > 1;
            parts::split(self.game, &self.game.exact_own_cost(id), draws).iter().all(|part| part.players.len() <= 1)
        };
        !self.game.has_terms() || players.iter().all(is_pairwise)
    }

    /// Summed on the difference from the first strategy, so that terms which do not change add no rounding error.
    fn base(&self, player: PlayerId, strategy: &[f64]) -> f64 {
        if self.game.has_term_in(&self.game.player(player).own_cost) {
            return self.change(player, (player, strategy), &self.firsts);
        }
        let place = |variable: VarId| self.places[variable.index()] as usize;
        let before = |variable: VarId| self.strategies(self.game.owner(variable))[0][place(variable)];
        let after = |it: VarId| if self.game.owner(it) == player { strategy[place(it)] } else { before(it) };
        let change = |variable: VarId| after(variable) - before(variable);
        let cost = &self.game.player(player).own_cost;
        let linear = cost.linear.iter().map(|&(variable, value)| value * change(variable));
        let products =
            cost.products.iter().map(|&(a, b, value)| value * (change(a) * before(b) + after(a) * change(b)));
        linear.chain(products).sum()
    }
}
