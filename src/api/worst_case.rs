//! What a leader's best choice yields if the players do not settle as the leader likes.

use super::Equilibrium;
use crate::equilibrium::{Problem, Reaction};
use crate::game::Halt;

/// The equilibrium of the players that is worst for the leader at its choice, from [`Solution::worst_case`](super::Solution::worst_case).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WorstCase {
    /// The leader's objective there.
    pub score: f64,
    /// One value for each variable, in the order of [`Game::variable_names`](crate::Game::variable_names).
    pub values: Vec<f64>,
    /// Whether it is proved to be the worst. The search for it gets a quarter of the run's time, and at least 2 s.
    pub is_proved: bool,
    /// Whether every equilibrium at that choice meets the leader's constraints; `None` if that is not decided.
    pub meets_constraints: Option<bool>,
}

/// `None` if the game has no leader, or its answer is the worst case already.
pub(super) fn of(problem: &Problem, best: &Equilibrium, halt: &Halt) -> Option<WorstCase> {
    problem.stated.leader().filter(|_| !problem.settings.pessimistic)?;
    let mut reaction = Reaction::from_equilibrium(problem, best.values().to_vec(), halt);
    let is_proved = reaction.worsen(u64::MAX, |_| false) == Ok(true);
    let (meets_constraints, values) = (reaction.always_meets_rows().ok(), reaction.worst?);
    Some(WorstCase { score: problem.stated.rank(&values).float(), values, is_proved, meets_constraints })
}
