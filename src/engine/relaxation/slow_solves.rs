//! Tells the work of the LP solves that take far longer than a first-order method would.

/// A solve is slow if it takes this much work for each row and column, which buys thousands of first-order steps.
const SLOW_WORK_PER_LINE: u64 = 60;
/// A small LP counts as having this many, since most of the work of its node is not in the solve.
const LEAST_LINES: usize = 5_000;

#[derive(Default)]
pub(crate) struct SlowSolves {
    /// The work of the solve under way, which may have been paused, and the part of it that has been counted as slow.
    work: u64,
    counted: u64,
}

impl SlowSolves {
    /// Takes note of work on an LP with so many rows and columns, and returns the work that has thereby turned out to be slow.
    pub(crate) fn note(&mut self, work: u64, lines: usize, is_paused: bool) -> u64 {
        self.work += work;
        let is_slow = self.work > SLOW_WORK_PER_LINE * lines.max(LEAST_LINES) as u64;
        let slow_work = if is_slow { self.work - std::mem::replace(&mut self.counted, self.work) } else { 0 };
        if !is_paused {
            *self = SlowSolves::default();
        }
        slow_work
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_paused_solve_is_counted_whole_and_once() {
        let (mut solves, limit) = (SlowSolves::default(), SLOW_WORK_PER_LINE * LEAST_LINES as u64);
        let steps = [(limit, false), (limit, true), (1, true), (7, false), (7, false)];
        assert_eq!(steps.map(|(work, is_paused)| solves.note(work, 10, is_paused)), [0, 0, limit + 1, 7, 0]);
    }
}
