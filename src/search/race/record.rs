//! What a strategy has achieved with its work, and what that promises.
//!
//! Estimates of a tree's size are often far off, most of all early on. So a strategy is judged by what it has done in
//! the later half of its work, and one that has achieved nothing keeps a small weight.

/// The weight of a strategy that makes no progress, beside 1 for one that is about to finish.
const LEAST_PROMISE: f64 = 0.04;
/// The weight of a strategy whose first bound is awaited, since that tells more than anything else.
const AWAITED_PROMISE: f64 = 0.15;
/// A new milestone is kept whenever the work has grown by this factor.
const MILESTONE_SPACING: f64 = 1.1;

/// How a strategy's tree stood after some work.
#[derive(Clone, Copy)]
struct Milestone {
    work: f64,
    open_share: f64,
    bound: f64,
}

pub(super) struct Record {
    /// The work on this worker, and an estimate of that on all others.
    pub(super) work: u64,
    pub(super) work_elsewhere: u64,
    /// The first is the start of the tree, and the last is how it stands now.
    milestones: Vec<Milestone>,
    /// Whether the strategy has yet to solve the relaxation of its root, so that its bound says nothing.
    pub(super) awaits_bound: bool,
}

impl Record {
    pub(super) fn new(bound: f64, awaits_bound: bool) -> Record {
        let milestones = vec![Milestone { work: 0.0, open_share: 1.0, bound }];
        Record { work: 0, work_elsewhere: 0, milestones, awaits_bound }
    }

    pub(super) fn total_work(&self) -> f64 {
        (self.work + self.work_elsewhere) as f64
    }

    pub(super) fn note(&mut self, open_share: f64, bound: f64) {
        if let [.., kept, last] = self.milestones[..]
            && last.work < MILESTONE_SPACING * kept.work
        {
            self.milestones.pop();
        }
        self.milestones.push(Milestone { work: self.total_work(), open_share, bound });
    }

    /// The strategy starts from the root again. Its work still counts against it.
    pub(super) fn start_anew(&mut self) {
        let bound = self.now().bound;
        self.milestones = vec![Milestone { work: 0.0, open_share: 1.0, bound }];
    }

    fn now(&self) -> Milestone {
        self.milestones[self.milestones.len() - 1]
    }

    pub(super) fn bound(&self) -> Option<f64> {
        (!self.awaits_bound).then(|| self.now().bound)
    }

    /// A guess at the chance that the strategy finishes with as much work again: the share of its open tree, or of its
    /// gap to the cutoff, that the later half of its work has closed.
    pub(super) fn promise(&self, cutoff: f64) -> f64 {
        if self.awaits_bound && cutoff.is_finite() {
return crate::game::tune(0, AWAITED_PROMISE);
}
let now = self.now(); let then = self.milestones.iter().rfind(|it| 2.0 * it.work <= now.work).unwrap_or(&self.milestones[0]);
        // If the shares were right, half of the tree would have been open at half of the work. With less they mislead.
let credibility = (2.0 * then.open_share).min(1.0).sqrt();
let closed = [credibility * (1.0 - now.open_share / then.open_share), (now.bound - then.bound) / (cutoff - then.bound)];
        crate::game::tune(1, LEAST_PROMISE) + closed.into_iter().filter(|share| share.is_finite()).fold(0.0, f64::max).min(1.0)
    }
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
        assert_eq!(stalled.promise(f64::INFINITY), LEAST_PROMISE);
        let steady = record(&[(100, 0.75, 0.0), (200, 0.5, 0.0), (400, 0.25, 0.0)]);
        assert_eq!(steady.promise(f64::INFINITY), LEAST_PROMISE + 0.5);
    }

    #[test]
    fn a_rising_bound_counts_once_there_is_a_cutoff() {
        let rising = record(&[(100, 1.0, 2.0), (200, 1.0, 4.0)]);
        assert_eq!(rising.promise(f64::INFINITY), LEAST_PROMISE);
        assert_eq!(rising.promise(10.0), LEAST_PROMISE + 0.25);
    }
}
