//! How long computations learn that they must end, and say why they did.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// A stop flag and a deadline, polled inside LP solves, oracles and the search. Clones share the flag.
#[derive(Clone, Debug, Default)]
pub(crate) struct Halt {
    flag: Arc<AtomicBool>,
    deadline: Option<Instant>,
    pulse: Option<fn()>,
}

impl Halt {
    pub(crate) fn new(flag: Arc<AtomicBool>, deadline: Option<Instant>) -> Halt {
        Halt { flag, deadline, pulse: None }
    }

    /// Calls `pulse` at every poll, so that a runtime can exchange messages without a thread for that.
    #[cfg(any(test, feature = "mpi"))]
    pub(crate) fn with_pulse(self, pulse: fn()) -> Halt {
        Halt { pulse: Some(pulse), ..self }
    }

    pub(crate) fn raise(&self) {
        self.flag.store(true, Ordering::Relaxed);
    }

    /// Reads the clock, which takes some 20 ns.
    pub(crate) fn is_raised(&self) -> bool {
        if let Some(pulse) = self.pulse {
            pulse();
        }
        self.flag.load(Ordering::Relaxed) || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub(crate) fn check(&self) -> Result<(), Trouble> {
        if self.is_raised() { Err(Trouble::Halted) } else { Ok(()) }
    }
}

/// Why a computation has no result. None of these is ever read as "infeasible".
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Trouble {
    #[error("stopped")]
    Halted,
    /// The work that a search strategy may take in its turn is used up. It goes on in its next turn.
    #[error("paused")]
    Paused,
    /// This problem could not be solved reliably; others may be.
    #[error("numerical trouble: {0}")]
    Numerical(String),
    /// This problem is beyond a limit on its size.
    #[error("{0}")]
    TooLarge(String),
    /// The back end cannot run at all, as without a licence. The message says what to do.
    #[error("{0}")]
    Unavailable(String),
}
