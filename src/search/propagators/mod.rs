//! The techniques that narrow a node. Each serves the players, rows or blocks that have its structure.

pub(super) mod curvature;
pub(super) mod deviations;
pub(super) mod items;
mod linear;
pub(super) mod lp;
pub(super) mod moves;
pub(super) mod products;
pub(super) mod score;
pub(super) mod slack;
pub(super) mod tables;
