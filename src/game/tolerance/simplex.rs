//! The tolerances of the LP and MILP solvers, in programs scaled to 1. Their bounds are recomputed before they prune.

/// A value, rate or pivot below this, beside others of about 1, is a solver's noise.
pub(crate) const NEGLIGIBLE: f64 = 1e-11;

/// A smaller entry may be a zero with errors.
pub(crate) const SMALLEST_PIVOT: f64 = 1e-9;

/// A basis that needs a smaller pivot counts as singular, and another variable stays basic.
pub(crate) const SMALLEST_BASIS_PIVOT: f64 = 1e-10;

/// Smaller entries are rounding errors. Dropping them keeps the tableau sparse.
pub(crate) const TABLEAU_NOISE: f64 = 1e-13;

/// Smaller entries of the sparse factors, and of the vectors solved with them, are rounding errors.
pub(crate) const FACTOR_NOISE: f64 = 1e-14;

/// A pivot of the sparse factors is at least this share of the largest entry in its row, which bounds their growth.
pub(crate) const PIVOT_THRESHOLD: f64 = 0.1;

/// A pivot is computed from its row and from its column. If they differ by more than this share, it is not taken.
pub(crate) const PIVOT_DISAGREEMENT: f64 = 1e-7;

/// The recurrence for steepest-edge weights can cancel to zero and below, so a weight is kept at this or more.
pub(crate) const SMALLEST_WEIGHT: f64 = 1e-4;

/// The violation of a bound that counts as none, in the caller's units: far below what the verifier accepts.
pub(crate) const FEASIBILITY: f64 = 1e-8;

/// The least and the most that this may be in scaled units. Less would be lost in the tableau's errors.
pub(crate) const SCALED_FEASIBILITY: (f64, f64) = (1e-11, 1e-9);

/// The relative error to be expected of a value that is computed from the tableau.
pub(crate) const PRECISION: f64 = 1e-14;

/// The scaled objective must pass the cutoff by this, relative to its size, before a proof is worth trying.
pub(crate) const CUTOFF_MARGIN: f64 = 1e-10;

/// The error of the cone's edges in a row, relative to that row's terms, up to which the tableau's edges are used.
pub(crate) const EDGE_ERROR: f64 = 1e-12;

/// Rows and costs arrive scaled to 1, where HiGHS's default of 1e-7 would hide a whole unit of a large row.
pub(crate) const LP_TOLERANCE: f64 = 1e-9;

/// Well below the violation that the verifier accepts, so that a rounded solution usually passes.
pub(crate) const MILP_TOLERANCE: f64 = 1e-8;

/// One pass of a built-in simplex method. A solve takes the next one whenever a result fails its check.
pub(crate) struct Pass {
    /// How far reduced costs are pushed from zero, so that no step has length zero and no basis comes back.
    pub(crate) perturbation: f64,
    /// The wrong-signed reduced cost that counts as zero.
    pub(crate) optimality: f64,
    /// The factor on the feasibility tolerances.
    pub(crate) leniency: f64,
}

pub(crate) const PASSES: [Pass; 5] = [
    Pass { perturbation: 1e-7, optimality: 1e-11, leniency: 1.0 },
    Pass { perturbation: 1e-10, optimality: 1e-11, leniency: 1.0 },
    Pass { perturbation: 1e-12, optimality: 1e-11, leniency: 4.0 },
    Pass { perturbation: 1e-12, optimality: 1e-10, leniency: 16.0 },
    Pass { perturbation: 1e-11, optimality: 1e-9, leniency: 100.0 },
];

/// A back end keeps every coefficient down to this.
pub(crate) const SMALLEST_COEFFICIENT: f64 = 1e-12;
