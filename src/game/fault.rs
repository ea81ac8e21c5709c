//! Fault injection: a test makes one LP, MILP or oracle call of its thread or its workers fail, and checks that the
//! answer stays right. Outside tests nothing of this is compiled.

use super::Trouble;

#[cfg(test)]
pub(crate) use countdown::{Fault, arm, calls, deny_feasibility, disarm};

/// Called at the start of every LP solve, MILP solve and oracle call.
#[inline]
pub(crate) fn strike() -> Result<(), Trouble> {
    #[cfg(test)]
    countdown::tick()?;
    Ok(())
}

/// Whether the back end is to call every MILP infeasible, as it does a feasible one now and then.
#[inline]
pub(crate) fn denies_feasibility() -> bool {
    #[cfg(test)]
    return countdown::PLAN.with_borrow(|plan| plan.denies_feasibility);
    #[cfg(not(test))]
    false
}

/// Wraps a new thread's work, so that its calls count as those of the thread that starts it.
pub(crate) fn inheriting<T>(work: impl FnOnce() -> T + Send) -> impl FnOnce() -> T + Send {
    #[cfg(test)]
    let plan = countdown::PLAN.with_borrow(Clone::clone);
    move || {
        #[cfg(test)]
        countdown::PLAN.set(plan);
        work()
    }
}

#[cfg(test)]
mod countdown {
    use std::cell::RefCell;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicU64, Ordering};

    use super::Trouble;

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) enum Fault {
        Numerical,
        Halted,
        Panic,
    }

    #[derive(Default)]
    pub(super) struct Plan {
        calls: AtomicU64,
        fault: Option<(u64, Fault)>,
        pub(super) denies_feasibility: bool,
    }

    thread_local! {
        pub(super) static PLAN: RefCell<Arc<Plan>> = RefCell::default();
    }

    /// Starts counting anew, and makes the call with this number fail. The first call has the number 0.
    pub(crate) fn arm(call: u64, fault: Fault) {
        PLAN.set(Arc::new(Plan { fault: Some((call, fault)), ..Plan::default() }));
    }

    pub(crate) fn deny_feasibility() {
        PLAN.set(Arc::new(Plan { denies_feasibility: true, ..Plan::default() }));
    }

    /// Starts counting anew, with no fault planned.
    pub(crate) fn disarm() {
        PLAN.set(Arc::default());
    }

    /// The calls since `arm` or `disarm`, the failed one included.
    pub(crate) fn calls() -> u64 {
        PLAN.with_borrow(|plan| plan.calls.load(Ordering::Relaxed))
    }

    pub(super) fn tick() -> Result<(), Trouble> {
        let (call, fault) = PLAN.with_borrow(|plan| (plan.calls.fetch_add(1, Ordering::Relaxed), plan.fault));
        match fault.filter(|(planned, _)| *planned == call) {
            None => Ok(()),
            Some((_, Fault::Numerical)) => Err(Trouble::Numerical("an injected fault".to_owned())),
            Some((_, Fault::Halted)) => Err(Trouble::Halted),
            Some((_, Fault::Panic)) => std::panic::resume_unwind(Box::new("an injected fault")),
        }
    }
}
