//! Verifies and keeps the equilibria that are put together outside a tree, from those of parts or by symmetry.
//!
//! Such a list can be far longer than the search behind it, so it is held to the run's limits as the master's is.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use super::admission::Admission;
use super::findings::Findings;
use super::protocol::Claim;
use super::reserve::Reserve;
use super::{Control, Snapshot, Stop, memory};
use crate::equilibrium::Problem;
use crate::game::Question;

/// How often the memory and the caller's flag are looked at.
const TICK: Duration = Duration::from_millis(5);
/// The time between two snapshots for the caller.
const WATCH_INTERVAL: Duration = Duration::from_millis(100);
/// After the time is up or the run is cancelled, what the searches have found is still taken for this long.
const GRACE: Duration = Duration::from_millis(50);

pub(super) struct Collector<'a> {
    problem: Arc<Problem>,
    control: Control<'a>,
    admission: Admission,
    findings: Findings,
    reserve: Reserve,
    /// The flag that stops the searches. For a listing it is not the caller's, so that a full list can raise it.
    halt: Arc<AtomicBool>,
    /// The first limit that was met, and when.
    limit: Option<(Stop, Instant)>,
    /// Why an equilibrium was left out, if one was.
    omission: Option<Stop>,
    /// How many equilibria the caller has been given.
    handed_over: usize,
    next_tick: Instant,
    next_watch: Instant,
}

impl<'a> Collector<'a> {
    pub(super) fn new(problem: &Arc<Problem>, control: Control<'a>) -> Collector<'a> {
        let is_listing = problem.settings.question == Question::All;
        Collector {
            problem: problem.clone(),
            admission: Admission::new(problem.clone()),
            findings: Findings::new(problem.clone()),
            reserve: Reserve::new(
                control.rehearsal.clone(),
                &problem.settings,
                control.started.elapsed().as_secs_f64(),
            ),
            halt: if is_listing { following(control.cancel.clone()) } else { control.cancel.clone() },
            limit: None,
            omission: None,
            handed_over: 0,
            next_tick: control.started,
            next_watch: control.started + WATCH_INTERVAL,
            control,
        }
    }

    /// For a search that feeds this collector.
    pub(super) fn control<'b>(&self) -> Control<'b> {
        Control::new(self.control.started, self.halt.clone())
    }

    pub(super) fn findings(&self) -> &Findings {
        &self.findings
    }

    pub(super) fn has_listener(&self) -> bool {
        self.control.found.is_some()
    }

    pub(super) fn is_feasible(&self, profile: &[f64]) -> bool {
        self.admission.check_witness(profile).is_ok()
    }

    /// The first limit that has been met. The searches of a listing are stopped then.
    pub(super) fn limit_met(&mut self) -> Option<Stop> {
        if self.limit.is_none() {
            let now = Instant::now();
            self.limit = self.check_limits(now).map(|stop| (stop, now));
        }
        if self.limit.is_some() && self.problem.settings.question == Question::All {
            self.halt.store(true, Ordering::Relaxed);
        }
        self.limit.as_ref().map(|(stop, _)| stop.clone())
    }

    fn check_limits(&mut self, now: Instant) -> Option<Stop> {
        let (list, is_tick) = (self.findings.listed(), now >= self.next_tick);
        if is_tick {
            self.next_tick = now + TICK;
            self.reserve.observe(list);
        }
        let elapsed = now.saturating_duration_since(self.control.started).as_secs_f64();
        let limits = [
            (self.control.cancel.load(Ordering::Relaxed), Stop::Cancelled),
            (self.reserve.time_limit(list.len()).is_some_and(|limit| elapsed >= limit), Stop::TimeLimit),
            (is_tick && memory::exceeds(self.reserve.memory_limit(list.len())), Stop::MemoryLimit),
            (self.findings.count() >= self.findings.limit(), Stop::EquilibriumLimit),
            // A tree would have taken a node for each entry, so a node limit bounds the list too.
            (self.problem.settings.node_limit.is_some_and(|limit| list.len() as u64 > limit), Stop::NodeLimit),
        ];
        limits.into_iter().find(|(is_met, _)| *is_met).map(|(_, stop)| stop)
    }

    /// Verifies the profile and keeps it, unless it adds nothing. Returns `false` if a limit leaves no room for it. There
    /// is always room for one equilibrium, and for a better one.
    pub(super) fn add(&mut self, claim: &Claim) -> bool {
        if self.findings.has_no_use_for(claim) {
            return true;
        }
        if let Some((stop, since)) = self.limit.as_ref().filter(|_| !self.findings.listed().is_empty())
            && (!matches!(stop, Stop::TimeLimit | Stop::Cancelled)
                || since.elapsed() > GRACE
                || self.findings.count() >= self.findings.limit())
        {
            self.omission.get_or_insert(stop.clone());
            return false;
        }
        match self.admission.equilibrium(claim) {
            Ok(equilibrium) => self.findings.add(equilibrium),
            Err(reason) => _ = self.omission.get_or_insert(Stop::Unresolved(format!("in the whole game, {reason}"))),
        }
        let Collector { control, findings, handed_over, .. } = self;
        control.hand_over(|| {
            let news = findings.kept_after(*handed_over);
            *handed_over += news.len();
            news
        });
        self.limit_met();
        true
    }

    /// Why an equilibrium was left out, if one was.
    pub(super) fn omission(&self) -> Option<Stop> {
        self.omission.clone()
    }

    /// Gives the caller a snapshot, if it is time for the next.
    pub(super) fn show(&mut self, snapshot: impl FnOnce(&Findings) -> Snapshot) {
        if let Some(watch) = self.control.watch.as_mut().filter(|_| Instant::now() >= self.next_watch) {
            // A search sends its snapshots at the same pace, and none of them is to be passed over.
            self.next_watch = Instant::now() + WATCH_INTERVAL - TICK;
            watch(&Snapshot { seconds: self.control.started.elapsed().as_secs_f64(), ..snapshot(&self.findings) });
        }
    }

    pub(super) fn into_findings(self) -> Findings {
        self.findings
    }
}

/// A flag that is raised soon after the given one. Its thread ends once the flag is dropped. If the thread cannot start,
/// `Collector::limit_met` still passes a cancellation on, at the pace of the snapshots.
fn following(cancel: Arc<AtomicBool>) -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(cancel.load(Ordering::Relaxed)));
    let weak = Arc::downgrade(&flag);
    let relay = move || {
        while let Some(flag) = weak.upgrade() {
            flag.fetch_or(cancel.load(Ordering::Relaxed), Ordering::Relaxed);
            thread::sleep(TICK);
        }
    };
    drop(thread::Builder::new().name("cancellation".to_owned()).spawn(relay));
    flag
}
