//! A connected part of the sampled game.
//!
//! A player with one sampled strategy has nothing to decide. The others fall into groups that no term joins, so any
//! equilibria of the groups together are an equilibrium of the sampled game.

use std::ops::Range;

use super::basis::add;
use super::sample::{Link, Sample};
use crate::game::PlayerId;
use crate::game::tolerance::FLOAT_NOISE;
use crate::game::tolerance::oracle::GAP_SHARE;

/// A sampled strategy: its player's place in the subgame, and its place among that player's strategies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Choice {
    pub(super) seat: usize,
    pub(super) rank: usize,
}

/// Vectors over the subgame have an entry for each strategy, player by player.
pub(super) struct Subgame<'a> {
    /// In ascending order.
    pub(super) players: Vec<PlayerId>,
    /// Each player's entries.
    pub(super) ranges: Vec<Range<usize>>,
    pub(super) bases: Vec<f64>,
    /// For each player, the difference of costs that counts as a tie.
    pub(super) slacks: Vec<f64>,
    /// For each player, the links to others of the group, after their seats.
    links: Vec<Vec<(usize, &'a Link)>>,
}

impl<'a> Subgame<'a> {
    /// The group to which the player belongs.
    pub(super) fn around(sample: &'a Sample<'_>, player: PlayerId) -> Subgame<'a> {
        let players = sample.group(player);
        let (mut ranges, mut bases, mut slacks, mut links) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for &id in &players {
            let own = sample.bases(id);
            ranges.push(bases.len()..bases.len() + own.len());
            bases.extend(own);
            let size = own.iter().fold(0.0, |size: f64, base| size.max(base.abs()));
            slacks.push(GAP_SHARE * sample.game().player(id).regret_tolerance + FLOAT_NOISE * size);
            let seated = |link: &'a Link| Some((players.binary_search(&link.target).ok()?, link));
            links.push(sample.links(id).iter().filter_map(seated).collect());
        }
        Subgame { players, ranges, bases, slacks, links }
    }

    /// The number of strategies.
    pub(super) fn size(&self) -> usize {
        self.bases.len()
    }

    pub(super) fn entry(&self, choice: Choice) -> usize {
        self.ranges[choice.seat].start + choice.rank
    }

    /// Adds to the costs what the choice does to them when it is played with this weight.
    pub(super) fn add_effects(&self, choice: Choice, weight: f64, costs: &mut [f64]) {
        if weight != 0.0 && choice.rank > 0 {
            for (target, link) in &self.links[choice.seat] {
                add(&mut costs[self.ranges[*target].clone()], weight, link.effects(choice.rank));
            }
        }
    }

    /// What the first choice adds to the cost of the second.
    pub(super) fn effect(&self, of: Choice, on: Choice) -> f64 {
        let links = &self.links[of.seat];
        let link = links.binary_search_by_key(&on.seat, |(target, _)| *target).ok();
        link.and_then(|place| links[place].1.effects(of.rank).get(on.rank)).map_or(0.0, |effect| *effect)
    }

    /// The player's strategy of least cost.
    pub(super) fn cheapest(&self, seat: usize, costs: &[f64]) -> Choice {
        let own = &costs[self.ranges[seat].clone()];
        Choice { seat, rank: (1..own.len()).fold(0, |best, rank| if own[rank] < own[best] { rank } else { best }) }
    }
}
