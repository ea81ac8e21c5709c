//! How far a tree is from its end, by the pace at which it has lately been closed.
//!
//! A node's share of the tree says little of its work: a lone worker starts on the heavy side of each split, and helpers close
//! the light sides first. So the pace is a geometric mean over stretches of work, which is that of the typical stretch and
//! not of the luckiest.

use crate::equilibrium::core::Outlook;

/// A stretch lasts until the work has grown by this factor and something has been closed.
const STRETCH: f64 = 1.1;
/// A tree of which no pace is known is taken to need at least so many doublings of its work.
const UNKNOWN_DOUBLINGS: f64 = 6.0;

#[derive(Default)]
pub(super) struct Pace {
    /// How the tree stood when the present stretch began.
    start: Mark,
    /// The binary logarithm of the work that is left, as a mean over about the later half of the work.
    log_work_left: Option<f64>,
    open_nodes: usize,
}

#[derive(Clone, Copy)]
struct Mark {
    work: f64,
    open_share: f64,
    /// The share that conflicts have refuted inside open nodes.
    refuted_share: f64,
}

impl Default for Mark {
    fn default() -> Mark {
        Mark { work: 0.0, open_share: 1.0, refuted_share: 0.0 }
    }
}

impl Pace {
    /// Takes note of how the tree stands after this much work.
    pub(super) fn note(&mut self, work: u64, Outlook { open_share, open_nodes, .. }: Outlook, refuted_share: f64) {
        let (start, now) = (self.start, Mark { work: work as f64, open_share, refuted_share });
        let closed = (start.open_share - open_share) + (refuted_share - start.refuted_share);
        self.open_nodes = open_nodes;
        if closed > 0.0 && open_share > 0.0 && now.work > STRETCH * start.work {
            let spent = now.work - start.work;
            let (seen, recency) = ((spent * open_share / closed).log2(), (2.0 * spent / now.work).min(1.0));
            self.log_work_left = Some(self.log_work_left.map_or(seen, |mean| mean + recency * (seen - mean)));
            self.start = now;
        }
    }

    /// A guess at the chance that the tree ends with as much work again. It falls with the square of the number of times that the
    /// work must double, since such numbers are often far off.
    pub(super) fn promise(&self, work: u64) -> f64 {
        let doublings = match self.log_work_left.map(|left| (1.0 + left.exp2() / work as f64).log2()) {
            // Each open node of a dive halves the share of its first leaf.
            None => UNKNOWN_DOUBLINGS.max(self.open_nodes as f64),
            Some(doublings) if 2.0 * self.start.work < work as f64 => doublings.max(UNKNOWN_DOUBLINGS),
            Some(doublings) => doublings,
        };
        (1.0 + doublings).powi(-2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pace(steps: &[(u64, f64)]) -> Pace {
        let mut pace = Pace::default();
        for &(work, open_share) in steps {
            pace.note(work, Outlook { open_share, open_nodes: 1, bound: 0.0 }, 0.0);
        }
        pace
    }

    #[test]
    fn a_tree_that_is_half_closed_at_an_even_pace_needs_one_doubling() {
        assert!((pace(&[(100, 0.5)]).promise(100) - 0.25).abs() < 1e-12);
        assert!((pace(&[(100, 0.875)]).promise(100) - 0.0625).abs() < 1e-12);
    }

    #[test]
    fn a_jump_promises_less_than_steady_work_that_has_closed_less() {
        let jumped = pace(&[(100, 0.999), (200, 0.1), (300, 0.0999), (400, 0.0998)]);
        let steady = pace(&[(100, 0.9), (200, 0.8), (300, 0.7), (400, 0.6)]);
        assert!(steady.promise(400) > 5.0 * jumped.promise(400));
    }

    #[test]
    fn a_pace_does_not_outlast_a_stall() {
        assert_eq!(pace(&[(100, 0.5), (1_000, 0.5)]).promise(1_000), Pace::default().promise(0));
    }
}
