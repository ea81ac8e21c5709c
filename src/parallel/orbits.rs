//! Completes a listing whose tree leaves out profiles by symmetry.
//!
//! The tree finds at least one equilibrium of each orbit. The symmetries are applied to each entry of the list, and to the
//! new entries that this gives, until there are no more. The list then holds the whole orbit, each image verified.

use std::cell::RefCell;
use std::sync::Arc;

use super::collector::Collector;
use super::protocol::Claim;
use super::{Conclusion, Control, RunError, Runtime, Snapshot};
use crate::equilibrium::Problem;
use crate::response::Equilibrium;

struct Orbits<'a> {
    problem: &'a Problem,
    collector: Collector<'a>,
    /// The number of entries, from the first, whose images are on the list.
    expanded: usize,
    /// The last one of the tree.
    snapshot: Snapshot,
}

pub(super) fn list(problem: &Arc<Problem>, control: Control<'_>, runtime: Runtime<'_>) -> Result<Conclusion, RunError> {
    let Control { started, cancel, watch, found, rehearsal } = control;
    let (watch, found) =
        (watch.map(|it| it as &mut dyn FnMut(&Snapshot)), found.map(|it| it as &mut dyn FnMut(&Equilibrium)));
    let collector = Collector::new(problem, Control { started, cancel, watch, found, rehearsal });
    let control = collector.control();
    let orbits = RefCell::new(Orbits { problem, collector, expanded: 0, snapshot: Snapshot::default() });
    let mut watch = |snapshot: &Snapshot| orbits.borrow_mut().watch(*snapshot);
    let mut found = |found: &Equilibrium| orbits.borrow_mut().take(found);
    let conclusion = runtime(problem.clone(), Control { watch: Some(&mut watch), found: Some(&mut found), ..control })?;
    let mut orbits = orbits.into_inner();
    // Not every runtime hands its equilibria over while it runs.
    conclusion.equilibria.iter().for_each(|found| orbits.take(found));
    let mut collector = orbits.collector;
    // The collector stops the tree by cancelling it, and knows the true reason.
    let stop = conclusion.stop.map(|stop| collector.limit_met().unwrap_or(stop)).or(collector.omission());
    Ok(Conclusion { stop, equilibria: collector.into_findings().into_equilibria(), ..conclusion })
}

impl Orbits<'_> {
    fn take(&mut self, found: &Equilibrium) {
        self.collector.add(&Claim::of(found));
        while let Some(entry) = self.collector.findings().listed().get(self.expanded).map(|it| Claim::of(it)) {
            let mut images = self.problem.symmetries.iter().map(|symmetry| symmetry.apply(&entry.profile));
            if !images.all(|profile| self.collector.add(&Claim { profile, ..entry })) {
                return;
            }
            self.expanded += 1;
            self.watch(self.snapshot);
        }
    }

    fn watch(&mut self, snapshot: Snapshot) {
        self.snapshot = snapshot;
        self.collector.limit_met();
        self.collector.show(|findings| Snapshot { equilibria: findings.count(), ..snapshot });
    }
}
