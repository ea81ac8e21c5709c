//! Runs the library on a thread of its own.
//!
//! The calling thread waits without the GIL, and is the only one that runs Python code: signal handlers and callbacks.
//! So neither a panic nor an exception ever crosses between the two languages.

use std::any::Any;
use std::convert::Infallible;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::Duration;

use nashcut::Error;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::errors::raised;

/// How long a signal may wait for its handler.
const PULSE: Duration = Duration::from_millis(20);

/// As much as a main thread usually has, which the parsers count on.
const STACK_BYTES: usize = 8 << 20;

/// The work waits while this many events are unread, so that a slow callback is not still busy long after a limit.
const BACKLOG: usize = 16;

enum Message<Event, Value> {
    Event(Event),
    Done(Result<Value, Error>),
}

/// The work's end of a job.
pub(crate) struct Line<Event, Value> {
    pub(crate) cancel: Arc<AtomicBool>,
    sender: SyncSender<Message<Event, Value>>,
}

impl<Event, Value> Line<Event, Value> {
    pub(crate) fn report(&self, event: Event) {
        let _ = self.sender.send(Message::Event(event));
    }
}

/// The caller's end. Dropping it cancels the work, and does not wait for it.
pub(crate) struct Job<Event, Value> {
    cancel: Arc<AtomicBool>,
    messages: Receiver<Message<Event, Value>>,
}

impl<Event: Send + 'static, Value: Send + 'static> Job<Event, Value> {
    pub(crate) fn start(
        work: impl FnOnce(&Line<Event, Value>) -> Result<Value, Error> + Send + 'static,
    ) -> PyResult<Self> {
        let ((sender, messages), cancel) = (mpsc::sync_channel(BACKLOG), Arc::<AtomicBool>::default());
        let line = Line { cancel: cancel.clone(), sender };
        let body = move || {
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(&line)));
            let _ = line.sender.send(Message::Done(outcome.unwrap_or_else(|payload| Err(defect(&*payload)))));
        };
        match thread::Builder::new().name("nashcut".to_owned()).stack_size(STACK_BYTES).spawn(body) {
            Ok(_) => Ok(Job { cancel, messages }),
            Err(error) => Err(raised(Error::Failed(format!("cannot start a thread: {error}")))),
        }
    }

    /// Hands each event to the callback, and stops the work if that returns true or raises. Returns the outcome, and whether
    /// Ctrl-C was pressed.
    pub(crate) fn follow(mut self, py: Python<'_>, call: impl Fn(Event) -> PyResult<bool>) -> PyResult<(Value, bool)> {
        let (mut is_interrupted, mut failure) = (false, None);
        loop {
            let stops = match self.next(py) {
                Ok(Message::Done(outcome)) => {
                    return match (failure, outcome) {
                        (Some(error), _) => Err(error),
                        (None, Ok(value)) => Ok((value, is_interrupted)),
                        (None, Err(_)) if is_interrupted => Err(PyKeyboardInterrupt::new_err(())),
                        (None, Err(error)) => Err(raised(error)),
                    };
                }
                Ok(Message::Event(_)) if self.cancel.load(Ordering::Relaxed) => continue,
                Ok(Message::Event(event)) => call(event),
                Err(error) => Err(error),
            };
            match stops {
                Ok(false) => continue,
                Ok(true) => {}
                // A second Ctrl-C does not wait for the result.
                Err(error) if is_interrupted || failure.is_some() => return Err(error),
                Err(error) if error.is_instance_of::<PyKeyboardInterrupt>(py) => is_interrupted = true,
                Err(error) => failure = Some(error),
            }
            self.cancel.store(true, Ordering::Relaxed);
        }
    }

    /// The next message, or the exception that a signal handler raises first.
    fn next(&mut self, py: Python<'_>) -> PyResult<Message<Event, Value>> {
        loop {
            py.check_signals()?;
            let messages = &mut self.messages;
            match py.detach(move || messages.recv_timeout(PULSE)) {
                Ok(message) => return Ok(message),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(raised(defect(&"the work has no outcome"))),
            }
        }
    }
}

impl<Event, Value> Drop for Job<Event, Value> {
    fn drop(&mut self) {
        self.cancel.store(true, Ordering::Relaxed);
    }
}

/// Work that reports nothing on the way. It is given the flag that Ctrl-C sets.
pub(crate) fn run<Value: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Arc<AtomicBool>) -> Result<Value, Error> + Send + 'static,
) -> PyResult<Value> {
    let Message::Done(outcome) = Job::<Infallible, Value>::start(|line| work(line.cancel.clone()))?.next(py)?;
    outcome.map_err(raised)
}

/// The library checks certificates and checkpoints on rayon's current pool. The global one has no threads in a forked
/// process, so such work gets a pool of its own.
pub(crate) fn in_own_pool<Value: Send>(
    is_needed: bool,
    work: impl FnOnce() -> Result<Value, Error> + Send,
) -> Result<Value, Error> {
    if !is_needed {
        return work();
    }
    let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    pool.map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))?.install(work)
}

fn defect(payload: &(dyn Any + Send)) -> Error {
    let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    Error::Failed(format!("a defect in nashcut, which is worth reporting: {}", text.unwrap_or("a panic")))
}
