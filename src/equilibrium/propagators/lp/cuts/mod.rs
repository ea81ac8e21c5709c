//! Cuts from a player's deviation.

mod no_good;
pub(crate) mod response;
