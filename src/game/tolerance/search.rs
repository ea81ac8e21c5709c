//! What the search takes for noise. None of these discards a profile: they decide what is cut, split or offered.

/// A point breaks a row, scaled to coefficients of about 1, when it is outside by more than this. Less is the LP's noise.
pub(crate) const VIOLATION: f64 = 2e-9;

/// A coefficient below this share of the largest one is moved into the right-hand side, which only weakens the row.
pub(crate) const SMALLEST_SHARE: f64 = 1e-12;

/// A continuous column keeps this much width, relative to its size, so that the LP's vertices stay on the rows.
pub(crate) const KEPT_WIDTH: f64 = 1e-7;

/// A continuous variable narrower than this, relative to its size, is not split.
pub(crate) const NARROWEST: f64 = 1e-9;

/// A tangent inside the box is added when the square is short by this share of the squared width. Tangents converge
/// only in the limit; branching at the point finishes the job.
pub(crate) const TANGENT_SHARE: f64 = 1e-4;

/// The paper prunes a node whose value is above this.
pub(crate) const PAPER_THRESHOLD: f64 = 1e-3;

/// The margins by which a deviation is moved away from the coupling rows that it touches, so that "blocked" cuts the
/// point off. They are shares of the player's widest variable.
pub(crate) const MARGINS: [f64; 4] = [1e-1, 1e-2, 1e-3, 1e-5];

/// The same for a deviation that follows the rivals. It needs a margin only to break a tie.
pub(crate) const AFFINE_MARGINS: [f64; 4] = [0.0, 1e-4, 1e-6, 1e-8];

/// A bound or row with less room than this counts as tight, so that a side that is not tight clearly cuts the point off.
pub(crate) const TIGHT: f64 = 8.0 * VIOLATION;

/// A cut that reaches less deep than this, with coefficients of about 1, is not worth a row.
pub(crate) const LEAST_DEPTH: f64 = 1e-6;

/// A total's square gets a tangent where its column is short by this share of the total's squared width.
pub(crate) const SQUARE_SHARE: f64 = 1e-5;

/// A point is cut off a hull if it is this far from it, in shares of the columns' widths.
pub(crate) const HULL_DEPTH: f64 = 1e-3;

/// A direction's effect on a row is rounding error below this share of the terms that it sums.
pub(crate) const CANCELLATION: f64 = 1e-11;

/// A continuous value this close to a short decimal, relative to its size, is tried as that decimal.
pub(crate) const NEARNESS: f64 = 2e-9;

/// The same in a game with filters, which the search widens by their tolerance.
pub(crate) const FILTER_NEARNESS: f64 = 2e-6;

/// A relaxation whose points all lie this close to one, relative to the variables' scales, has that point alone.
pub(crate) const SINGLE_POINT: f64 = 10.0 * NARROWEST;

/// A profile that breaks its rows by no more than this share of their terms is polished.
pub(crate) const REPAIRABLE: f64 = 1e-6;

/// A continuous value has settled when a best response moves it by less than this share of its size.
pub(crate) const SETTLED: f64 = 1e-13;

/// A gain below this share of the cost's size is rounding error.
pub(crate) const SINGLE_NOISE: f32 = 2e-6;

/// Two coefficients that differ by less than this share are one. `rounding` covers the difference, many times over.
pub(crate) const ALIKE: f64 = 4e-15;

/// A cut that only strengthens the relaxation is worth a row if the point is this far from it.
pub(crate) const LEAST_EFFICACY: f64 = 1e-3;

/// The error that a sum may have built up over many updates, as a share of its terms. A larger one only hides a deduction.
pub(crate) const DRIFT: f64 = 1e-9;
