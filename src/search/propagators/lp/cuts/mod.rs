//! Cuts from a player's deviation.

pub(super) mod hull;
pub(crate) mod intersection;
mod no_good;
pub(crate) mod response;
pub(super) mod rlt;
