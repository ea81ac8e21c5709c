//! The ways to connect one master with its workers.

#[cfg(feature = "mpi")]
pub(super) mod mpi;
pub(super) mod simulated;
pub(super) mod threads;
pub(super) mod wire;

use std::thread;
use std::time::Duration;

use super::protocol::WorkerId;
use crate::game::STACK_BYTES;

/// How often a runtime looks at the limits.
const TICK: Duration = Duration::from_millis(5);
/// How often a rank that is searching looks for messages.
const POLL: Duration = Duration::from_micros(100);

fn worker_thread(id: WorkerId) -> thread::Builder {
    thread::Builder::new().name(format!("worker {}", id.index())).stack_size(STACK_BYTES)
}
