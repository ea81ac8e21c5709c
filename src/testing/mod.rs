//! What the tests of every layer share.

pub(crate) mod disguise;
pub(crate) mod mutate;
pub(crate) mod sample;
