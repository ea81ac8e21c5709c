//! The bound-flipping ratio test, with Harris's tolerances.
//!
//! As the dual step grows, reduced costs reach zero one after another. A variable whose whole range does not mend the
//! leaving variable's violation is flipped to its other bound, and the step goes on. Breakpoints that are as good as
//! tied form a group, whose largest entry makes the steadiest pivot.

use super::iterate::Leaving;
use super::{Dense, Pass};
use crate::game::tolerance::simplex::SMALLEST_PIVOT;

/// The step is cut short when that gives a pivot which is larger by this factor.
const PIVOT_GAIN: f64 = 1e3;

/// The share of the perturbation by which a steering cost may pass zero.
const HARRIS_SHARE: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
struct Breakpoint {
    slot: u32,
    /// The absolute entry in the leaving line.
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
    eligible: Vec<u32>,
}

impl Dense {
    /// The slot of the entering variable, after flipping those that the step passes; `None` if all of them together
    /// cannot mend the violation.
    pub(super) fn choose_entering(&mut self, leaving: Leaving, pass: &Pass) -> Option<usize> {
        let longest_step = self.collect_breakpoints(leaving, pass);
        self.group_breakpoints(leaving, longest_step)?;
        let groups = &self.ratio_test.groups;
        let largest = groups.iter().map(|group| group.pivot.size).fold(0.0, f64::max);
        let chosen = *groups.iter().rfind(|group| group.pivot.size * PIVOT_GAIN >= largest)?;
        for passed in &self.ratio_test.breakpoints[..chosen.start] {
            let slot = passed.slot as usize;
            let limits = &self.limits[self.tableau.nonbasic()[slot] as usize];
            let value = if self.slots.directions[slot] > 0.0 { limits.upper } else { limits.lower };
            self.moves.push((passed.slot, value - std::mem::replace(&mut self.slots.values[slot], value)));
            self.slots.directions[slot] *= -1.0;
        }
        Some(chosen.pivot.slot as usize)
    }

    /// Returns the longest step that no breakpoint objects to.
    fn collect_breakpoints(&mut self, leaving: Leaving, pass: &Pass) -> f64 {
        let RatioTest { breakpoints, eligible, .. } = &mut self.ratio_test;
        let (form, directions) = (self.tableau.line(leaving.line), &self.slots.directions);
        eligible.resize(form.len(), 0);
        let mut count = 0;
        for (slot, (entry, direction)) in form.iter().zip(directions).enumerate() {
            eligible[count] = slot as u32;
            count += usize::from(leaving.sign * entry * direction > SMALLEST_PIVOT);
        }
        let (tolerance, mut limit) = (HARRIS_SHARE * pass.perturbation, f64::INFINITY);
        breakpoints.clear();
        breakpoints.extend(eligible[..count].iter().map(|&slot| {
            let size = form[slot as usize].abs();
            let cost = self.slots.steering_costs[slot as usize] * directions[slot as usize];
            let (cost, inverse) = (if cost > 0.0 { cost } else { 0.0 }, 1.0 / size);
            let longest_step = (cost + tolerance) * inverse;
            limit = if longest_step < limit { longest_step } else { limit };
            Breakpoint { slot, size, step: cost * inverse, longest_step }
        }));
        limit
    }

    /// Sorts the breakpoints into groups, up to the one that mends the violation.
    fn group_breakpoints(&mut self, leaving: Leaving, mut limit: f64) -> Option<()> {
        let RatioTest { breakpoints, groups, .. } = &mut self.ratio_test;
        groups.clear();
        let (mut start, mut violation) = (0, leaving.violation);
        while violation > leaving.tolerance {
            let (mut end, mut next_limit, mut pivot) = (start, f64::INFINITY, None::<Breakpoint>);
            for index in start..breakpoints.len() {
                let breakpoint = breakpoints[index];
                if breakpoint.step <= limit {
                    let limits = &self.limits[self.tableau.nonbasic()[breakpoint.slot as usize] as usize];
                    violation -= breakpoint.size * (limits.upper - limits.lower);
                    pivot = pivot.filter(|pivot| pivot.size >= breakpoint.size).or(Some(breakpoint));
                    breakpoints.swap(index, end);
                    end += 1;
                } else if breakpoint.longest_step < next_limit {
                    next_limit = breakpoint.longest_step;
                }
            }
            groups.push(Group { start, pivot: pivot? });
            (start, limit) = (end, next_limit);
        }
        Some(())
    }
}
