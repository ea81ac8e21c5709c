//! Computational studies: many runs, with their tables and plots.

mod bars;
pub(crate) mod bench;
mod plot;
pub(crate) mod scale;
