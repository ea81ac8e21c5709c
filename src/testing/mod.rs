//! What the tests of every layer share.

pub(crate) mod mutate;
pub(crate) mod sample;
