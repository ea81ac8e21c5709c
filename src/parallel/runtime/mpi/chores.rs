//! Lets a thread that searches also keep time and answer messages, even inside a long node.
//!
//! Every long computation polls its `Halt`. The halt made here runs the polling thread's chores, if it has any.

use std::time::{Duration, Instant};

use crate::game::Halt;

/// Slow chores are spaced out by this factor. On a machine with more ranks than cores, Open MPI gives the core away
/// at every look for a message.
const WORK_PER_CHORE: u32 = 20;
const LONGEST_INTERVAL: Duration = Duration::from_millis(20);

scoped_tls_hkt::scoped_thread_local!(static mut CHORES: for<'a> &'a mut (dyn FnMut() + 'a));

/// The deadline reaches the places that poll nothing, as the sub-MIPs of a back end.
pub(super) fn halt(deadline: Option<Instant>) -> Halt {
    Halt::new(Default::default(), deadline).with_pulse(do_if_due)
}

fn do_if_due() {
    if CHORES.is_set() {
        CHORES.with(|chores| chores());
    }
}

/// Runs `work` on this thread, and `chores` from within it: after `first`, and then after each `interval`.
pub(super) fn beside(work: impl FnOnce(), (first, interval): (Duration, Duration), mut chores: impl FnMut()) {
    let mut due = Instant::now() + first;
    let mut timed = || {
        let now = Instant::now();
        if now >= due {
            chores();
            due = Instant::now() + (WORK_PER_CHORE * now.elapsed()).min(LONGEST_INTERVAL).max(interval);
        }
    };
    CHORES.set(&mut timed, work);
}
