//! The bound-flipping ratio test, with Harris's tolerances, for both built-in simplex methods.
//!
//! As the dual step grows, reduced costs reach zero one after another. A variable whose whole range does not mend the
//! leaving variable's violation is flipped to its other bound, and the step goes on. Breakpoints that are as good as
//! tied form a group, whose largest entry makes the steadiest pivot.

use super::limits::Limits;
use crate::game::tolerance::simplex::Pass;

/// The step is cut short when that gives a pivot which is larger by this factor.
const PIVOT_GAIN: f64 = 1e3;

/// The share of the perturbation by which a steering cost may pass zero.
const HARRIS_SHARE: f64 = 0.1;

/// Each of this many groups is found by a scan of all breakpoints. A step that goes further has them sorted.
const SCANNED_GROUPS: usize = 12;

/// How a basic variable is outside its bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Violation {
    /// 1 if it must rise, −1 if it must fall.
    pub(super) sign: f64,
    size: f64,
    tolerance: f64,
}

impl Violation {
    pub(super) fn of(limits: &Limits, value: f64, leniency: f64) -> Violation {
        let sign = if value < limits.lower { 1.0 } else { -1.0 };
        Violation { sign, size: limits.excess(value), tolerance: limits.tolerance * leniency }
    }
}

/// A non-basic variable whose move lessens the violation.
pub(super) struct Eligible {
    /// The caller's number for it.
    pub(super) index: u32,
    /// Its absolute entry in the leaving variable's row.
    pub(super) size: f64,
    /// What a unit of its move adds to the perturbed costs.
    pub(super) cost: f64,
}

#[derive(Clone, Copy, Debug)]
struct Breakpoint {
    index: u32,
    size: f64,
    /// The step at which the steering cost is zero, and the one at which it has passed zero by the tolerance.
    step: f64,
    longest_step: f64,
}

#[derive(Clone, Copy, Debug)]
struct Group {
    /// How many breakpoints come before the group.
    start: usize,
    pivot: Breakpoint,
}

#[derive(Debug, Default)]
pub(super) struct RatioTest {
    breakpoints: Vec<Breakpoint>,
    groups: Vec<Group>,
    /// How many breakpoints the last step passes.
    passed: usize,
    ticks: usize,
}

impl RatioTest {
    /// The entering variable, or `None` if all of them together cannot mend the violation. `range` gives the distance
    /// between a variable's bounds.
    #[inline]
    pub(super) fn choose(
        &mut self,
        eligible: impl Iterator<Item = Eligible>,
        range: impl Fn(u32) -> f64,
        violation: Violation,
        pass: &Pass,
    ) -> Option<usize> {
        let (tolerance, mut limit) = (HARRIS_SHARE * pass.perturbation, f64::INFINITY);
        self.breakpoints.clear();
        self.breakpoints.extend(eligible.map(|Eligible { index, size, cost }| {
            let (cost, inverse) = (if cost > 0.0 { cost } else { 0.0 }, 1.0 / size);
            let longest_step = (cost + tolerance) * inverse;
            limit = if longest_step < limit { longest_step } else { limit };
            Breakpoint { index, size, step: cost * inverse, longest_step }
        }));
        self.group(range, violation, limit)?;
        let largest = self.groups.iter().map(|group| group.pivot.size).fold(0.0, f64::max);
        let chosen = self.groups.iter().rfind(|group| group.pivot.size * PIVOT_GAIN >= largest)?;
        self.passed = chosen.start;
        Some(chosen.pivot.index as usize)
    }

    /// The variables that must flip to their other bounds for the last choice.
    pub(super) fn passed(&self) -> impl Iterator<Item = u32> {
        self.breakpoints[..self.passed].iter().map(|breakpoint| breakpoint.index)
    }

    pub(super) fn ticks(&self) -> usize {
        self.ticks
    }

    /// Sorts the breakpoints into groups, up to the one that mends the violation. `limit` is the longest step that no
    /// breakpoint objects to.
    fn group(&mut self, range: impl Fn(u32) -> f64, violation: Violation, mut limit: f64) -> Option<()> {
        let RatioTest { breakpoints, groups, ticks, .. } = self;
        groups.clear();
        let (mut start, mut left) = (0, violation.size);
        while left > violation.tolerance {
            if groups.len() == SCANNED_GROUPS {
                breakpoints[start..].sort_unstable_by(|a, b| a.step.total_cmp(&b.step));
                *ticks += 25 * (breakpoints.len() - start);
            }
            let is_sorted = groups.len() >= SCANNED_GROUPS;
            *ticks += if is_sorted { 10 } else { 10 + 2 * (breakpoints.len() - start) };
            let (mut end, mut next_limit, mut pivot) = (start, f64::INFINITY, None::<Breakpoint>);
            for place in start..breakpoints.len() {
                let breakpoint = breakpoints[place];
                if breakpoint.step <= limit {
                    left -= breakpoint.size * range(breakpoint.index);
                    pivot = pivot.filter(|pivot| pivot.size >= breakpoint.size).or(Some(breakpoint));
                    breakpoints.swap(place, end);
                    end += 1;
                } else if breakpoint.longest_step < next_limit {
                    next_limit = breakpoint.longest_step;
                } else if is_sorted && breakpoint.step > next_limit {
                    break;
                }
            }
            groups.push(Group { start, pivot: pivot? });
            (start, limit) = (end, next_limit);
        }
        Some(())
    }
}
