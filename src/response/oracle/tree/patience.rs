//! How long the tree holds out before the back end is asked.
//!
//! It gets as much work as the back end is estimated to have taken last time, so that neither wastes much more than the other
//! needs. Where the back end was needed last time, it is asked far sooner, and the tree has its full chance ever more rarely.

/// The back end is asked this many times sooner after it was needed, and this many times later after it has failed.
pub(super) const FACTOR: u64 = 16;

#[derive(Default)]
pub(super) struct Patience {
    back_end_work: u64,
    /// The calls that the back end has settled since the tree last did.
    streak: u32,
}

impl Patience {
    /// The tree's work in the next call. The back end is taken to need at least `least`.
    pub(super) fn work(&self, least: u64) -> u64 {
        let has_chance = self.streak == 0 || self.streak.is_power_of_two();
        if has_chance { least.max(self.back_end_work) } else { least / FACTOR }
    }

    pub(super) fn note_tree_settled(&mut self) {
        self.streak = 0;
    }

    pub(super) fn note_back_end(&mut self, work: u64, is_settled: bool) {
        (self.back_end_work, self.streak) = (work, if is_settled { self.streak.saturating_add(1) } else { 0 });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tree_gets_the_back_ends_work_ever_more_rarely_until_it_succeeds() {
        let mut patience = Patience::default();
        let mut after_hand_over = || {
            patience.note_back_end(1_000, true);
            patience.work(160)
        };
        assert_eq!([(); 8].map(|()| after_hand_over()), [1_000, 1_000, 10, 1_000, 10, 10, 10, 1_000]);
        after_hand_over();
        patience.note_tree_settled();
        assert_eq!(patience.work(160), 1_000);
    }
}
