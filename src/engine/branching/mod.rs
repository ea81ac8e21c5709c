//! Ways to choose a variable: by its part in recent conflicts, by pseudo-costs, and by strong branching.

pub(crate) mod activity;
pub(crate) mod pseudo_costs;
pub(crate) mod refuted;
pub(crate) mod strong;
