//! What the tests of every layer share.

pub(crate) mod combine;
pub(crate) mod disguise;
pub(crate) mod expect;
pub(crate) mod mutate;
pub(crate) mod sample;
