//! Signals end a search with what it has found.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::{consts, flag};

use super::terminal;
use crate::api::Error;
use crate::parallel::memory;

#[cfg(unix)]
const STOPPING: &[i32] = &[consts::SIGINT, consts::SIGTERM, consts::SIGUSR1];
#[cfg(not(unix))]
const STOPPING: &[i32] = &[consts::SIGINT, consts::SIGTERM];

/// A flag that SIGINT, SIGTERM, SIGUSR1 and SIGHUP set. On a terminal, a second Ctrl-C ends the process at once;
/// elsewhere it does not, because schedulers and `timeout` deliver one signal twice.
pub(super) fn stop_flag() -> Result<Arc<AtomicBool>, Error> {
    let stop = Arc::new(AtomicBool::new(false));
    let failed = |error| Error::Failed(format!("cannot handle signals: {error}"));
    if terminal::is_live() {
        flag::register_conditional_default(consts::SIGINT, stop.clone()).map_err(failed)?;
    }
    for &signal in STOPPING.iter().chain(&hang_up()) {
        flag::register(signal, stop.clone()).map_err(failed)?;
    }
    Ok(stop)
}

/// SIGHUP, if it is known that the process does not ignore it: a handler would undo `nohup`.
fn hang_up() -> Option<i32> {
    const SIGHUP: i32 = 1;
    let ignored = u64::from_str_radix(&memory::process_status("SigIgn:")?, 16).ok()?;
    (ignored >> (SIGHUP - 1) & 1 == 0).then_some(SIGHUP)
}

/// Makes a write past `ulimit -f` fail as on a full disk. By default it kills the process, and the answer with it.
pub(super) fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(consts::SIGXFSZ, Arc::default());
}
