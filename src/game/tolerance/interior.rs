//! The interior-point method's tolerances. Its errors are shares of the terms that they arise in.

/// The path ends at this error.
pub(crate) const CONVERGED: f64 = 1e-12;

/// A path that stalls is still worth landing from at this error.
pub(crate) const USABLE: f64 = 1e-5;

/// The pull towards the last point that keeps Newton's matrix regular.
pub(crate) const REGULARIZATION: f64 = 1e-9;
