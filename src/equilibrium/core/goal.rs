//! What a tree looks for.

use serde::{Deserialize, Serialize};

use crate::game::PlayerId;

/// Each goal has a tree of its own, and they are searched one after another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Goal {
    /// The question of the settings.
    Equilibrium,
    /// Any feasible profile, to tell "no equilibrium" from "infeasible".
    Feasibility,
    /// The feasible profile of highest welfare.
    Optimum,
}

/// Which profiles a tree wants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Goal(Goal),
    /// For a proof: those at which this player pays less than at an equilibrium. The node fixes its rivals.
    Response(PlayerId),
}
