//! The techniques that narrow a node. Each serves the players, rows or blocks that have its structure.

pub(super) mod arguments;
pub(super) mod circuits;
pub(super) mod clusters;
pub(super) mod curvature;
pub(super) mod deviations;
pub(super) mod fixed_totals;
mod gain_ranges;
pub(super) mod gains;
mod implied;
pub(super) mod interdiction;
pub(super) mod items;
pub(super) mod last_mover;
pub(super) mod lp;
mod mean_value;
pub(super) mod moves;
pub(super) mod products;
pub(super) mod score;
mod shares;
pub(super) mod slack;
pub(super) mod tables;
pub(super) mod terms;
pub(super) mod totals;
