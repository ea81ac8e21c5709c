//! An equilibrium of the sampled game, kept up while the sample grows.
//!
//! A warm path is tried first, since it is short where new strategies change the equilibrium little. If it fails, cold
//! paths start from the belief at which the last path ended. Any prior leads to an equilibrium, but the lengths of paths
//! differ widely, so a long one is given up for another with a higher limit.

use std::sync::atomic::{AtomicU64, Ordering};

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashMap;

use super::basis::add;
use super::logit::{self, Logit};
use super::path::{Ending, Path, Point};
use super::sample::Sample;
use super::subgame::{Choice, Subgame};
use super::{Stop, table};
use crate::game::{Halt, PlayerId, Trouble};

/// The segments that any path may have, and how many more for each strategy of its subgame.
const SEGMENTS: usize = 100;
const WARM_SEGMENTS_EACH: usize = 2;
const COLD_SEGMENTS_EACH: usize = 16;

/// Each cold path that is given up allows the next this share more.
const SEGMENT_GROWTH: usize = 8;

/// By then a path may have billions of segments, so length is not what ends them.
const MOST_RESTARTS: usize = 160;

/// How far the costs against a prior are moved at random, as a share of their size: enough to break ties, or enough to
/// lead elsewhere.
const JITTER: f64 = 1e-3;
const SHAKE: f64 = 0.1;

pub(super) struct Tracer<'a> {
    /// For each player, the probabilities of its first so many sampled strategies.
    probabilities: Vec<Vec<f64>>,
    /// Each group's players and the end of its last path, under the first of those players.
    ends: FxHashMap<PlayerId, (Vec<PlayerId>, Point)>,
    random: Xoshiro256PlusPlus,
    halt: Halt,
    /// The paths that all workers have begun, and their limit.
    paths: &'a AtomicU64,
    most_paths: u64,
}

impl<'a> Tracer<'a> {
    /// At first each player has one strategy.
    pub(super) fn new(
        players: usize,
        random: Xoshiro256PlusPlus,
        halt: Halt,
        paths: &'a AtomicU64,
        most_paths: u64,
    ) -> Tracer<'a> {
        Tracer { probabilities: vec![vec![1.0]; players], ends: FxHashMap::default(), random, halt, paths, most_paths }
    }

    pub(super) fn probabilities(&self, player: PlayerId) -> &[f64] {
        &self.probabilities[player.index()]
    }

    /// Tries to carry the group's last equilibrium over to its grown samples.
    pub(super) fn solve_warm(&mut self, subgame: &Subgame<'_>) -> Result<Ending, Stop> {
        let Some((_, end)) = self.ends.remove(&subgame.players[0]).filter(|(players, _)| *players == subgame.players)
        else {
            return Ok(Ending::GivenUp);
        };
        let path = Path::warm(subgame, end, || self.random.random());
        self.follow(subgame, path, SEGMENTS + WARM_SEGMENTS_EACH * subgame.size())
    }

    /// Finds an equilibrium from a prior near the present probabilities, or with `is_shaken` some way off.
    pub(super) fn solve_cold(&mut self, subgame: &Subgame<'_>, is_shaken: bool) -> Result<(), Stop> {
        subgame.players.iter().for_each(|player| drop(self.ends.remove(player)));
        let mut segments = SEGMENTS + COLD_SEGMENTS_EACH * subgame.size();
        for restart in 0..MOST_RESTARTS {
            let prior = self.prior(subgame, if is_shaken || restart > 0 { SHAKE } else { JITTER });
            if self.follow(subgame, Path::cold(subgame, &prior), segments)? == Ending::Equilibrium {
                return Ok(());
            }
            segments = segments.saturating_add(segments / SEGMENT_GROWTH);
        }
        Err(lost())
    }

    /// Finds an equilibrium of a subgame that is no polymatrix game, from priors around the present probabilities.
    pub(super) fn solve_logit(&mut self, sample: &Sample<'_>, subgame: &Subgame<'_>) -> Result<(), Stop> {
        let game = sample.game();
        let lists: Vec<&[Vec<f64>]> = game.player_ids().map(|id| sample.strategies(id)).collect();
        let firsts = table::firsts(game, &lists);
        let tables = subgame.players.iter().map(|&id| table::tables(game, id, &lists, &firsts, &self.halt));
        let mut logit = Logit::new(subgame, tables.collect::<Result<_, _>>()?);
        for _ in 0..MOST_RESTARTS {
            self.count_path()?;
            let mut prior = vec![0.0; subgame.size()];
            for (&player, range) in subgame.players.iter().zip(&subgame.ranges) {
                prior[range.clone()].fill_with(|| self.random.random_range(0.5..1.5) / range.len() as f64);
                add(&mut prior[range.clone()], 1.0, self.probabilities(player));
            }
            logit::normalize(&mut prior, &subgame.ranges);
            if let Some(chances) = logit.follow(&prior, &self.halt)? {
                let seats = subgame.players.iter().zip(&subgame.ranges);
                seats.for_each(|(player, range)| self.probabilities[player.index()] = chances[range.clone()].to_vec());
                return Ok(());
            }
        }
        Err(lost())
    }

    fn count_path(&self) -> Result<(), Stop> {
        let counted = |paths: u64| (paths < self.most_paths).then_some(paths + 1);
        self.paths.fetch_update(Ordering::Relaxed, Ordering::Relaxed, counted).map(drop).map_err(|_| Stop::NodeLimit)
    }

    /// Each strategy's cost against the present probabilities, with noise.
    fn prior(&mut self, subgame: &Subgame<'_>, noise: f64) -> Vec<f64> {
        let mut costs = subgame.bases.clone();
        for (seat, &player) in subgame.players.iter().enumerate() {
            for (rank, &chance) in self.probabilities(player).iter().enumerate() {
                subgame.add_effects(Choice { seat, rank }, chance, &mut costs);
            }
        }
        for (range, &slack) in subgame.ranges.iter().zip(&subgame.slacks) {
            let (own, bases) = (&mut costs[range.clone()], &subgame.bases[range.clone()]);
            let size = own.iter().chain(bases).fold(slack / noise, |size, cost| size.max(cost.abs()));
            own.iter_mut().for_each(|cost| *cost += noise * size * self.random.random::<f64>());
        }
        costs
    }

    /// Follows the path, and moves the probabilities to the belief at which it ends.
    fn follow(&mut self, subgame: &Subgame<'_>, mut path: Path<'_>, segments: usize) -> Result<Ending, Stop> {
        self.count_path()?;
        let ending = path.follow(segments, &self.halt)?;
        let (weights, prior_weight) = (path.weights(), path.prior_weight());
        for (player, range) in subgame.players.iter().zip(&subgame.ranges) {
            let (mut belief, chances) = (weights[range.clone()].to_vec(), &mut self.probabilities[player.index()]);
            add(&mut belief, prior_weight, chances);
            let total: f64 = belief.iter().sum();
            if total.is_normal() {
                *chances = belief.iter().map(|weight| weight / total).collect();
            }
        }
        if ending == Ending::Equilibrium {
            self.ends.insert(subgame.players[0], (subgame.players.clone(), path.into_point()));
        }
        Ok(ending)
    }
}

fn lost() -> Stop {
    Trouble::Numerical("every path towards a mixed equilibrium is lost in ties".to_owned()).into()
}
