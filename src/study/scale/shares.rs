//! Where the workers' time went in one run, as shares that add up to 1.
//!
//! The whole is the number of workers times the seconds of the run. The time on leases is divided by comparing it with
//! the yardstick, which is the run on the fewest workers. The time without a lease is divided at the end of the ramp-up.

use super::runner::Effort;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shares {
    /// Searching, up to the time that the yardstick searched.
    pub(super) useful: f64,
    /// Searching more nodes than the yardstick, counted at its time for a node.
    pub(super) extra_nodes: f64,
    /// The rest of the searching, by which a node took longer than in the yardstick.
    pub(super) slower_nodes: f64,
    /// Idle before every worker had had a lease, which includes starting up.
    pub(super) ramp_up: f64,
    /// Idle after that: waiting for a master, for a node to be split off, or for the run to end.
    pub(super) waiting: f64,
}

impl Shares {
    /// What the table and the plot call the shares of `in_order`.
    pub(crate) const NAMES: [&str; 5] = ["useful", "extra nodes", "slower nodes", "ramp-up", "waiting"];

    pub(super) fn of(workers: usize, run: &Effort, yardstick: &Effort) -> Shares {
        let whole = (workers as f64 * run.seconds).max(f64::MIN_POSITIVE);
        let busy = (run.traffic.busy_seconds / whole).min(1.0);
        let useful = (yardstick.traffic.busy_seconds / whole).min(busy);
        let more_nodes = run.nodes.saturating_sub(yardstick.nodes) as f64 / yardstick.nodes.max(1) as f64;
        let extra_nodes = (useful * more_nodes).min(busy - useful);
        let ramp_up = (run.traffic.ramp_up_idle_seconds / whole).min(1.0 - busy);
        Shares {
            useful,
            extra_nodes,
            slower_nodes: busy - useful - extra_nodes,
            ramp_up,
            waiting: 1.0 - busy - ramp_up,
        }
    }

    pub(super) fn in_order(self) -> [f64; 5] {
        [self.useful, self.extra_nodes, self.slower_nodes, self.ramp_up, self.waiting]
    }

    /// Whole percentages that add up to 100: the shares that lose most by rounding down are rounded up.
    pub(crate) fn percentages(self) -> [u32; 5] {
        let exact = self.in_order().map(|share| 100.0 * share);
        let mut rounded = exact.map(|percent| percent as u32);
        let mut by_loss = [0, 1, 2, 3, 4];
        by_loss.sort_by(|&first, &second| exact[second].fract().total_cmp(&exact[first].fract()));
        let missing = 100_u32.saturating_sub(rounded.iter().sum());
        by_loss.into_iter().take(missing as usize).for_each(|index| rounded[index] += 1);
        rounded
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::Traffic;

    fn run(seconds: f64, nodes: u64, busy_seconds: f64, ramp_up_idle_seconds: f64) -> Effort {
        Effort { seconds, nodes, traffic: Traffic { busy_seconds, ramp_up_idle_seconds, ..Traffic::default() } }
    }

    #[test]
    fn each_second_of_each_worker_is_in_one_share() {
        // The yardstick searches 100 nodes in 40 s, and each run has 10 workers × 10 s.
        let yardstick = run(41.0, 100, 40.0, 1.0);
        for (nodes, busy, ramp_up, expected) in [
            // 50 more nodes take 20 s.
            (150, 65.0, 25.0, [40, 20, 5, 25, 10]),
            // More nodes, but quicker ones.
            (300, 50.0, 10.0, [40, 10, 0, 10, 40]),
            // A lucky run searches less than the yardstick.
            (50, 30.0, 10.0, [30, 0, 0, 10, 60]),
            // Groups report late, so the ramp-up may be overestimated.
            (100, 90.0, 30.0, [40, 0, 50, 10, 0]),
            (0, 0.0, 0.0, [0, 0, 0, 0, 100]),
        ] {
            assert_eq!(Shares::of(10, &run(10.0, nodes, busy, ramp_up), &yardstick).percentages(), expected);
        }
    }

    #[test]
    fn rounded_shares_still_add_up() {
        let shares = Shares { useful: 0.334, extra_nodes: 0.333, slower_nodes: 0.0, ramp_up: 0.333, waiting: 0.0 };
        assert_eq!(shares.percentages(), [34, 33, 0, 33, 0]);
    }
}
