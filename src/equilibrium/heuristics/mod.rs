//! Searches for a lucky profile outside the tree. They prove nothing, and the verifier checks what they find.
//!
//! They run before the root and then between nodes, on a share of the work that shrinks while they find nothing.
//! Work is counted, not timed, so that a run repeats.

mod annealing;
mod bystanders;
mod dynamics;
mod influence;
pub(super) mod planner;
mod plans;
mod player_state;
mod repertoire;
mod saddle;
mod schedule;
mod spoiler;
#[cfg(test)]
mod tests;
mod threads;
mod walk;

pub(super) use schedule::Heuristics;
pub(super) use spoiler::Spoiler;
