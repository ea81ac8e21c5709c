//! Branch-and-cut at the point of the relaxation: cut it off, or branch around it.

mod around;
mod lone_point;
mod rule;

pub(crate) use rule::BranchAndCut;
