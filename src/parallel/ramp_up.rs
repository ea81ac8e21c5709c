//! Measures the start of a run, until every worker has had a lease.

use super::lease_table::LeaseTable;

#[derive(Default)]
pub(super) struct RampUp {
    /// The seconds since the run began: at the latest step of the master, or at the end of the ramp-up.
    pub(super) seconds: f64,
    /// The time that workers have spent without a lease meanwhile, added up over them.
    pub(super) idle_seconds: f64,
    /// The workers with a lease after the latest step. A group counts as it last reported.
    busy_workers: usize,
    is_over: bool,
}

impl RampUp {
    /// Is called after each step of the master.
    pub(super) fn observe(&mut self, now: f64, table: &LeaseTable) {
        if self.is_over {
            return;
        }
        self.idle_seconds += (now - self.seconds) * table.workers().saturating_sub(self.busy_workers) as f64;
        self.busy_workers = table.busy_workers();
        (self.seconds, self.is_over) = (now, table.have_all_worked());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::equilibrium::{Goal, Node};
    use crate::parallel::lease_table::Lease;
    use crate::parallel::protocol::WorkerId;

    #[test]
    fn idle_time_counts_until_the_last_worker_has_a_lease() {
        let (mut ramp_up, mut table) = (RampUp::default(), LeaseTable::new(&[1; 3]));
        for (worker, now) in [1.0, 3.0, 7.0].into_iter().enumerate() {
            let lease = Lease {
                nodes: vec![Node::root(Goal::Equilibrium)],
                budget: 1,
                granted: now,
                group: None,
                is_stale: false,
            };
            table.grant(WorkerId::new(worker), lease);
            table.note_working(WorkerId::new(worker));
            ramp_up.observe(now, &table);
        }
        table.dismiss(WorkerId::new(0));
        [8.0, 9.0].into_iter().for_each(|now| ramp_up.observe(now, &table));
        assert_eq!((ramp_up.seconds, ramp_up.idle_seconds), (7.0, 1.0 + 3.0 + 7.0));
    }
}
