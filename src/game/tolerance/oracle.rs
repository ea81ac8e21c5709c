//! What the oracles take for noise. All of it is far inside the tolerances that give an answer its meaning.

/// The relative error of a continuous value that comes from a linear solve.
pub(crate) const SOLVE_NOISE: f64 = 1e-12;

/// The noise of rivals' continuous values, which blocks no strategy, is at most this share of the row's tolerance.
pub(crate) const BLOCKING_SHARE: f64 = 0.01;

/// Where costs have no common step, a response is optimal to this share of the player's regret tolerance.
pub(crate) const GAP_SHARE: f64 = 1.0 / 16.0;

/// Where costs have a common step, a better response is better by more than this share of it.
pub(crate) const STEP_SHARE: f64 = 0.75;

/// Continuous values this close, relative to their size, may be one optimum: a smooth cost cannot tell them apart.
pub(crate) const SAME_OPTIMUM: f64 = 1e-6;

/// A constraint whose pivot has shrunk to this share depends on the active ones.
pub(crate) const DEPENDENT: f64 = 1e-10;

/// A violation below this share of the value's size, or of one, is left.
pub(crate) const SATISFIED: f64 = 1e-11;

/// A dependent constraint that is violated by less than this share meets the active ones in a degenerate vertex.
pub(crate) const DEGENERATE: f64 = 1e-8;

/// Costs are scaled so that the gap is at least this, ten times the back end's tolerance.
pub(crate) const SCALED_GAP: f64 = 1e-7;

/// A node whose cuts no longer raise its bound is closed once that is within this share of the regret tolerance.
pub(crate) const STALLED_GAP_SHARE: f64 = 0.25;
