//! The regret that a player tolerates in an approximate equilibrium.

use super::Settings;

/// A player with cost `π` and best-response cost `Φ` is content when `π ≤ αΦ + ε` for `Φ ≥ 0`, and when
/// `π ≤ Φ/α + ε` for `Φ < 0`. Both are whole costs, with constants and rival-only terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Allowance {
    pub(crate) epsilon: f64,
    pub(crate) alpha: f64,
}

impl Allowance {
    pub(crate) const NONE: Allowance = Allowance { epsilon: 0.0, alpha: 1.0 };
    /// Every feasible profile passes.
    pub(crate) const ANY: Allowance = Allowance { epsilon: f64::INFINITY, alpha: 1.0 };

    pub(crate) fn of(settings: &Settings) -> Allowance {
        Allowance { epsilon: settings.epsilon, alpha: settings.alpha }
    }

    /// The most that a content player can gain, given the cost that it has now.
    pub(crate) fn slack(self, cost: f64) -> f64 {
        let reduced = cost - self.epsilon;
        self.epsilon + reduced * if reduced > 0.0 { 1.0 - 1.0 / self.alpha } else { 1.0 - self.alpha }
    }

    /// The regret tolerated at this best-response cost. It is convex in the cost, and the cost plus it is increasing.
    pub(crate) fn regret(self, best_cost: f64) -> f64 {
        let share = if best_cost > 0.0 { self.alpha - 1.0 } else { 1.0 / self.alpha - 1.0 };
        self.epsilon + share * best_cost
    }
}
