//! The best strategy so far. Every oracle's answer passes through it, and is checked for feasibility on the way.

use super::exact::exact_gain;
use super::oracle::Ending;
use super::program::Program;
use crate::game::tolerance::FLOAT_NOISE;
use crate::game::tolerance::oracle::{SAME_OPTIMUM, SOLVE_NOISE};
use crate::game::{Game, PlayerId, RowId, Trouble, VarId, tolerance};

/// Where a program came from, for comparisons that floats cannot decide.
#[derive(Clone, Copy)]
pub(super) struct Origin<'a> {
    pub(super) game: &'a Game,
    pub(super) player: PlayerId,
    pub(super) profile: &'a [f64],
    pub(super) variables: &'a [VarId],
    pub(super) coarse_rows: &'a [RowId],
    /// For a program with function rows, which a relaxation's point never meets.
    pub(super) completion: Option<&'a Completion<'a>>,
}

/// Leads from any point to one with the same integers that meets the function rows, and is locally best if it can be.
pub(super) type Completion<'a> = dyn Fn(&[f64]) -> Result<Vec<f64>, Trouble> + 'a;

impl Origin<'_> {
    fn profile_with(&self, strategy: &[f64]) -> Vec<f64> {
        let mut profile = self.profile.to_vec();
        super::play(self.variables, strategy, &mut profile);
        self.game.refresh(&self.game.player(self.player).terms, &mut profile);
        profile
    }

    fn keeps_coarse_rows(&self, strategy: &[f64]) -> bool {
        self.coarse_rows.is_empty() || {
            let profile = self.profile_with(strategy);
            self.coarse_rows.iter().all(|&row| self.game.holds(self.game.row(row), &profile))
        }
    }
}

pub(super) struct Incumbent<'a> {
    program: &'a Program,
    origin: Origin<'a>,
    strategy: &'a mut [f64],
    cost: f64,
    cutoff: f64,
    /// The player is content with its own strategy if none costs less than this.
    slack_cutoff: f64,
}

impl<'a> Incumbent<'a> {
    /// Starts from `strategy` if it is feasible, and keeps the best strategy there.
    pub(super) fn new(program: &'a Program, origin: Origin<'a>, strategy: &'a mut [f64], is_feasible: bool) -> Self {
        let (cost, cutoff, slack_cutoff) = (f64::INFINITY, f64::INFINITY, f64::INFINITY);
        let mut incumbent = Incumbent { program, origin, strategy, cost, cutoff, slack_cutoff };
        if is_feasible && origin.keeps_coarse_rows(incumbent.strategy) {
            incumbent.measure();
        }
        incumbent
    }

    /// Says how much a strategy must gain over the present one to matter.
    pub(super) fn allow(&mut self, slack: f64) {
        self.slack_cutoff = if slack > 0.0 { self.cost - slack } else { f64::INFINITY };
    }

    pub(super) fn completion(&self) -> Option<&'a Completion<'a>> {
        self.origin.completion
    }

    /// How much less than the incumbent a best strategy may cost, after a search that ended so.
    pub(super) fn shortfall(&self, ending: Ending) -> f64 {
        match ending {
            Ending::Proved => 0.0,
            Ending::Bounded(bound) => (self.cost - bound.max(self.program.least_cost())).max(f64::MIN_POSITIVE),
        }
    }

    pub(super) fn slack_cutoff(&self) -> f64 {
        self.slack_cutoff
    }

    /// Whether there is a slack, and no strategy so far gains more. A bound of `slack_cutoff` then settles the call.
    pub(super) fn is_within_slack(&self) -> bool {
        self.slack_cutoff < self.cutoff
    }

    pub(super) fn exists(&self) -> bool {
        self.cost < f64::INFINITY
    }

    /// The player's own values while no feasible strategy is known.
    pub(super) fn strategy(&self) -> &[f64] {
        self.strategy
    }

    /// Infinite while no feasible strategy is known.
    pub(super) fn cost(&self) -> f64 {
        self.cost
    }

    /// Strategies that cost more than this need not be looked at.
    pub(super) fn cutoff(&self) -> f64 {
        self.cutoff
    }

    /// Keeps the point if it is feasible and better, and returns whether it is feasible.
    pub(super) fn offer(&mut self, point: &[f64]) -> bool {
        self.consider(point, false)
    }

    /// As `offer`, for a point that solves optimality conditions. Near an optimum the cost is flat to the last
    /// digit, so the point also replaces a neighbour that floats cannot show to be worse.
    pub(super) fn offer_stationary(&mut self, point: &[f64]) -> bool {
        self.consider(point, self.program.has_continuous)
    }

    /// Whether the incumbent is as good, up to the gap, as anything that costs `shortfall` less than the point.
    pub(super) fn matches(&self, point: &[f64], shortfall: f64) -> bool {
        let (gain, size) = self.program.gain(self.strategy, point);
        self.exists() && gain + shortfall + FLOAT_NOISE * size <= self.program.gap
    }

    fn consider(&mut self, point: &[f64], is_stationary: bool) -> bool {
        if self.exists() && point == self.strategy {
            return true;
        }
        // A solver's tolerance is a bias towards cheaper points; the error of a linear solve is not.
        let error = if is_stationary { SOLVE_NOISE } else { FLOAT_NOISE };
        if !self.program.admits(point, error) || !self.origin.keeps_coarse_rows(point) {
            return false;
        }
        if !self.exists() || self.is_beaten_by(point) || (is_stationary && self.is_sharpened_by(point)) {
            for (kept, value) in self.strategy.iter_mut().zip(point) {
                // Adding zero turns a negative zero into a plain one.
                *kept = value + 0.0;
            }
            self.measure();
        }
        true
    }

    fn measure(&mut self) {
        let (cost, size) = self.program.cost(self.strategy);
        (self.cost, self.cutoff) = (cost, cost + tolerance::rounding(size) - self.program.gap);
    }

    fn is_beaten_by(&self, point: &[f64]) -> bool {
        let (gain, size) = self.program.gain(self.strategy, point);
        let rounding = tolerance::rounding(size);
        if rounding <= self.program.gap || gain.abs() > rounding {
            return gain > FLOAT_NOISE * size;
        }
        let (before, after) = (self.origin.profile_with(self.strategy), self.origin.profile_with(point));
        exact_gain(self.origin.game, self.origin.player, &before, &after).float() > self.program.gap / 2.0
    }

    fn is_sharpened_by(&self, point: &[f64]) -> bool {
        let mut distance: f64 = 0.0;
        for ((&old, &new), &integer) in self.strategy.iter().zip(point).zip(&self.program.integer) {
            if integer && old != new {
                return false;
            }
            distance = distance.max((old - new).abs() / old.abs().max(1.0));
        }
        let is_no_worse = || {
            let noise = FLOAT_NOISE * self.program.cost(point).1;
            self.program.gain(self.strategy, point).0 >= -noise.min(self.program.gap)
        };
        FLOAT_NOISE < distance && distance < SAME_OPTIMUM && is_no_worse()
    }
}
