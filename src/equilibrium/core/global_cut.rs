//! What one worker learns for all.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::Identity;
use crate::game::PlayerId;

/// A fact that holds in the whole tree. It is stored as its origin, from which each worker makes the row it needs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum GlobalCut {
    /// No rival can block the player from this strategy, so it bounds the player's best-response cost.
    Response { player: PlayerId, strategy: Vec<f64> },
    /// One such strategy for every player, as a profile: it bounds the sum of the best-response costs.
    Aggregated { profile: Vec<f64> },
    /// This binary profile is no equilibrium.
    NoGood { profile: Vec<f64> },
    /// All equilibria with this integer assignment have been listed, or one that stands for a continuum.
    Listed(Identity),
}

impl GlobalCut {
    /// The same in every process and run, and for equal cuts.
    pub(crate) fn id(&self) -> u64 {
        let mut hasher = rustc_hash::FxHasher::default();
        let (kind, values) = match self {
            GlobalCut::Response { player, strategy } => (3 + player.index(), strategy.as_slice()),
            GlobalCut::Aggregated { profile } => (0, profile.as_slice()),
            GlobalCut::NoGood { profile } => (1, profile.as_slice()),
            GlobalCut::Listed(identity) => {
                identity.hash(&mut hasher);
                (2, [].as_slice())
            }
        };
        values.iter().fold(crate::engine::mix(hasher.finish(), kind as u64), |hash, value| {
            crate::engine::mix(hash, (value + 0.0).to_bits())
        })
    }
}
