//! The ways to connect masters with their workers.

pub(super) mod dispatcher;
#[cfg(feature = "mpi")]
pub(super) mod mpi;
pub(super) mod replay;
pub(super) mod simulated;
mod site;
pub(super) mod threads;
pub(super) mod wire;

use std::thread;
use std::time::Duration;

use super::protocol::WorkerId;
use crate::game::STACK_BYTES;

/// How often a runtime looks at the limits.
const TICK: Duration = Duration::from_millis(5);
/// How often a submaster looks at the time.
const GROUP_TICK: Duration = Duration::from_millis(1);
/// How often a rank that is searching looks for messages.
const POLL: Duration = Duration::from_micros(100);

fn worker_thread(id: WorkerId) -> thread::Builder {
    thread::Builder::new().name(format!("worker {}", id.index())).stack_size(STACK_BYTES)
}
