//! Lets a thread that searches also keep time and answer messages, even inside a long node.
//!
//! Every long computation polls its `Halt`. The halt made here runs the polling thread's exchange, if it has one.

use std::time::{Duration, Instant};

use crate::game::Halt;

/// Slow exchanges are spaced out by this factor. On a machine with more ranks than cores, Open MPI gives the core away
/// at every look for a message.
const WORK_PER_EXCHANGE: u32 = 20;
const LONGEST_INTERVAL: Duration = Duration::from_millis(20);

scoped_tls_hkt::scoped_thread_local!(static mut EXCHANGE: for<'a> &'a mut (dyn FnMut() + 'a));

/// The deadline reaches the places that poll nothing, as the sub-MIPs of a back end.
pub(super) fn halt(deadline: Option<Instant>) -> Halt {
    Halt::new(Default::default(), deadline).with_pulse(do_if_due)
}

fn do_if_due() {
    if EXCHANGE.is_set() {
        EXCHANGE.with(|exchange| exchange());
    }
}

/// Runs `work` on this thread, and `exchange` from within it after each `interval`.
pub(super) fn beside(work: impl FnOnce(), interval: Duration, mut exchange: impl FnMut()) {
    let mut due = Instant::now() + interval;
    let mut timed = || {
        let now = Instant::now();
        if now >= due {
            exchange();
            due = Instant::now() + (WORK_PER_EXCHANGE * now.elapsed()).min(LONGEST_INTERVAL).max(interval);
        }
    };
    EXCHANGE.set(&mut timed, work);
}
