//! The tolerances of polishing and of Newton's method on the players' optimality conditions. Distances are shares of the
//! variables' scales.

/// A bound, a side or a corner this near may be the one that holds a player in place. The second is tried if the
/// first leads nowhere: a regret within the tolerance can leave a variable that far away.
pub(crate) const ACTIVE: [f64; 2] = [1e-7, 1e-3];

/// Newton's method has converged when its step, and what the step leaves unsolved, are below this.
pub(crate) const CONVERGED: f64 = 1e-9;

/// A step that ends nearer to a bound or to zero than this share of its own length ends there.
pub(crate) const SNAP: f64 = 1e-7;

/// A regret within the tolerance can leave a smooth player this far from its optimum, with room to spare.
pub(crate) const NEIGHBOURHOOD: f64 = 2e-3;

/// A quadratic form is strictly convex if it stays convex when its squares lose this share.
pub(crate) const STRICT_CONVEXITY: f64 = 1e-6;

/// Steps shrink steadily if two ratios of their lengths in a row differ by less than this share.
pub(crate) const STEADY: f64 = 1e-6;
/// Where slopes vanish with the cube of the distance, floats place an optimum to within this share of its scale.
pub(crate) const FLAT_ERROR: f64 = 3e-4;
/// A flat optimum is approached anew from this share of its scale away. A point of a continuum does not come back.
pub(crate) const FLAT_REACH: f64 = 2e-2;

/// A point is on the curve of logit equilibria once Newton's step is this small, relative to its size.
pub(crate) const LOGIT_CORRECTED: f64 = 1e-7;

/// The least damping of a step that makes the costs of a support equal. It keeps the step short where they stay so.
pub(crate) const LOGIT_DAMPING: f64 = 1e-13;
