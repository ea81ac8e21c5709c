//! Reads a game within a run's limits. The readers poll nothing, so they get a thread that can be left behind.

use std::thread;
use std::time::{Duration, Instant};

use crossbeam::channel::{self, RecvTimeoutError};

use super::flags::GameFile;
use crate::api::{Error, StopReason};
use crate::game::{Game, STACK_BYTES, Settings};
use crate::parallel::memory;

/// How often the limits are looked at.
const PULSE: Duration = Duration::from_millis(5);

/// Reading may take this long whatever the time limit, so that a small file's errors are always shown.
const LEAST_TIME: Duration = Duration::from_millis(500);

/// The game, or the limit that was reached first.
pub(super) fn read(file: &GameFile, settings: &Settings, started: Instant) -> Result<Result<Game, StopReason>, Error> {
    if settings.time_limit.is_none() && settings.memory_limit.is_none() {
        return file.read().map(Ok);
    }
    let (file, (sender, receiver)) = (file.clone(), channel::bounded(1));
    let reader = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || drop(sender.send(file.read())));
    reader.map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))?;
    let deadline = settings.deadline(started).map(|deadline| deadline.max(started + LEAST_TIME));
    loop {
        match receiver.recv_timeout(PULSE) {
            Ok(game) => return game.map(Ok),
            Err(RecvTimeoutError::Disconnected) => return Err(Error::Failed("the reader panicked".to_owned())),
            Err(_) if deadline.is_some_and(|deadline| Instant::now() >= deadline) => {
                return Ok(Err(StopReason::TimeLimit));
            }
            Err(_) if memory::exceeds(settings.memory_limit) => return Ok(Err(StopReason::MemoryLimit)),
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
}
