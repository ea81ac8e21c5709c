//! Families of cuts. Each file says why its cuts are valid.

pub(crate) mod hull;
pub(crate) mod intersection;
pub(crate) mod rlt;
pub(crate) mod rounding;
