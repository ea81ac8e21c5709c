//! Cuts from a player's deviation.

pub(crate) mod intersection;
mod no_good;
pub(crate) mod response;
