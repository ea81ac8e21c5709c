//! A cycle of best responses, which shows why play never comes to rest. It illustrates "none exists", and proves nothing.

use rustc_hash::FxHashMap;

use super::Error;
use super::verification::Verifier;

/// The search judges at most this many profiles, and ends after this much of the oracles' work.
const EFFORT: (usize, u64) = (200, 1_000_000);

/// One step of a [cycle](super::Solution::cycle): at a feasible profile, a player turns to its best response.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Move {
    /// The profile before the move.
    pub values: Vec<f64>,
    /// The player's place in [`Game::player_names`](crate::Game::player_names).
    pub player: usize,
    /// What it gains, which is more than it tolerates.
    pub gain: f64,
    /// The variables that it changes: each one's place in the profile and its new value.
    pub deviation: Vec<(usize, f64)>,
}

impl Move {
    fn outcome(&self) -> Vec<f64> {
        let mut profile = self.values.clone();
        self.deviation.iter().for_each(|&(variable, value)| profile[variable] = value);
        profile
    }
}

/// Follows best responses depth first, since one can break a rival's own row and lead nowhere. Empty if no profile
/// comes back in time.
pub(super) fn find(verifier: &mut Verifier<'_>, start: &[f64]) -> Result<Vec<Move>, Error> {
    // For each profile on the path, the moves still to try; the last is the one being followed.
    let mut path: Vec<Vec<Move>> = Vec::new();
    let mut depths: FxHashMap<Vec<u64>, usize> = FxHashMap::default();
    let mut profile = start.to_vec();
    while depths.len() < EFFORT.0 && verifier.work() < EFFORT.1 {
        let key: Vec<u64> = profile.iter().map(|value| (value + 0.0).to_bits()).collect();
        let moves = match depths.get(&key) {
            Some(&depth) if path.get(depth).is_some_and(|moves| moves[0].values == profile) => {
                return Ok(path.drain(depth..).filter_map(|mut moves| moves.pop()).collect());
            }
            Some(_) => Vec::new(),
            None => moves_at(verifier, &profile)?,
        };
        depths.insert(key, path.len());
        path.push(moves);
        while path.pop_if(|moves| moves.is_empty()).is_some() {
            path.last_mut().and_then(Vec::pop);
        }
        let Some(next) = path.last().and_then(|moves| moves.last()) else { break };
        profile = next.outcome();
    }
    Ok(Vec::new())
}

/// The largest gain comes last.
fn moves_at(verifier: &mut Verifier<'_>, profile: &[f64]) -> Result<Vec<Move>, Error> {
    const MOST_TRIED: usize = 3;
    let standings = verifier.verify(profile)?.players.into_iter().enumerate();
    let mut discontent: Vec<_> = standings.filter(|(_, it)| !it.is_content && !it.deviation.is_empty()).collect();
    discontent.sort_by(|first, second| second.1.regret.total_cmp(&first.1.regret));
    let tried = discontent.into_iter().take(MOST_TRIED).rev();
    Ok(tried
        .map(|(player, it)| Move { values: profile.to_vec(), player, gain: it.regret, deviation: it.deviation })
        .collect())
}
