//! What a strategy has achieved with its work, and what that promises.
//!
//! Estimates of a tree's size are often far off, most of all early on. So a strategy is judged by what it has done in
//! the later half of its work.

/// A new milestone is kept whenever the work has grown by this factor.
const MILESTONE_SPACING: f64 = 1.1;
/// Progress counts for at most this many times that of the worse half of its work. One jump, as when a helper closes an easy
/// node near the root, promises nothing.
const UNEVENNESS: f64 = 4.0;

/// How a strategy's tree stood after some work.
#[derive(Clone, Copy)]
struct Milestone {
    work: f64,
    open_share: f64,
    bound: f64,
}

pub(super) struct Record {
    /// The work of all workers.
    pub(super) work: u64,
    /// The first is the start of the tree, and the last is how it stands now.
    milestones: Vec<Milestone>,
    /// Whether the strategy has yet to solve the relaxation of its root, so that its bound says nothing.
    awaits_bound: bool,
}

impl Record {
    pub(super) fn new(bound: f64, awaits_bound: bool) -> Record {
        let milestones = vec![Milestone { work: 0.0, open_share: 1.0, bound }];
        Record { work: 0, milestones, awaits_bound }
    }

    pub(super) fn note(&mut self, open_share: f64, bound: f64) {
        // The step from the root's box to the first relaxation says nothing of what further work brings.
        if self.awaits_bound && (bound > self.now().bound || open_share < 1.0) {
            self.milestones.iter_mut().for_each(|milestone| milestone.bound = bound);
            self.awaits_bound = false;
        }
        if let [.., kept, last] = self.milestones[..]
            && last.work < MILESTONE_SPACING * kept.work
        {
            self.milestones.pop();
        }
        self.milestones.push(Milestone { work: self.work as f64, open_share, bound });
    }

    fn now(&self) -> Milestone {
        self.milestones[self.milestones.len() - 1]
    }

    /// How far its bound is from the cutoff, once it has one.
    pub(super) fn gap(&self, cutoff: f64) -> Option<f64> {
        (!self.awaits_bound).then(|| cutoff - self.now().bound)
    }

    /// The share of its open tree that the later half of the work has closed. It is a guess at the chance that the
    /// strategy finishes with as much work again.
    pub(super) fn tree_progress(&self) -> f64 {
        let (then, between, now) = (self.at_share_of_work(0.5), self.at_share_of_work(0.75), self.now());
        let closed = |from: Milestone, to: Milestone| as_share(1.0 - to.open_share / from.open_share);
        // If the shares were right, half of the tree would have been open at half of the work. With less they mislead.
        let credibility = (2.0 * then.open_share).min(1.0);
        credibility * closed(then, now).min(UNEVENNESS * closed(then, between).min(closed(between, now)))
    }

    /// The same for its gap to the cutoff.
    pub(super) fn gap_progress(&self, cutoff: f64) -> f64 {
        let (then, now) = (self.at_share_of_work(0.5), self.now());
        as_share((now.bound - then.bound) / (cutoff - then.bound))
    }

    fn at_share_of_work(&self, share: f64) -> Milestone {
        let now = self.now();
        *self.milestones.iter().rfind(|it| it.work <= share * now.work).unwrap_or(&self.milestones[0])
    }
}

fn as_share(ratio: f64) -> f64 {
    if ratio.is_nan() { 0.0 } else { ratio.clamp(0.0, 1.0) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(steps: &[(u64, f64, f64)]) -> Record {
        let mut record = Record::new(0.0, false);
        for &(work, open_share, bound) in steps {
            record.work = work;
            record.note(open_share, bound);
        }
        record
    }

    #[test]
    fn only_the_later_half_of_the_work_counts() {
        let stalled = record(&[(10, 0.25, 0.0), (100, 0.25, 0.0), (400, 0.25, 0.0)]);
        assert_eq!(stalled.tree_progress(), 0.0);
        let steady = record(&[(100, 0.75, 0.0), (200, 0.5, 0.0), (300, 0.375, 0.0), (400, 0.25, 0.0)]);
        assert_eq!(steady.tree_progress(), 0.5);
        let jumped = record(&[(100, 0.75, 0.0), (200, 0.5, 0.0), (300, 0.25, 0.0), (400, 0.25, 0.0)]);
        assert_eq!(jumped.tree_progress(), 0.0);
    }

    #[test]
    fn a_rising_bound_counts_once_there_is_a_cutoff() {
        let rising = record(&[(100, 1.0, 2.0), (200, 1.0, 4.0)]);
        assert_eq!(rising.gap_progress(f64::INFINITY), 0.0);
        assert_eq!(rising.gap_progress(10.0), 0.25);
    }
}
