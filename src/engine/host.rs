//! What the engine needs of the search that it serves.

use super::Clause;
use crate::game::Halt;

/// A kind of search. It names the context that its propagators and branching rules work with.
pub(crate) trait Host: 'static {
    type Context<'a>: Supervision;
}

/// The part of a context that the engine itself reads.
pub(crate) trait Supervision {
    fn halt(&self) -> &Halt;

    /// The best score that is known.
    fn incumbent(&self) -> f64;

    /// Nothing with a score above this is wanted. Negative infinity means that the search is over.
    fn cutoff(&self) -> f64;

    /// Offers a short learned clause to the other workers.
    fn share_clause(&mut self, clause: &Clause);
}
