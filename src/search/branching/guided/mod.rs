//! Branch-and-cut at the point of the relaxation: cut it off, or branch around it.

mod around;
mod lone_point;
mod pseudo_costs;
mod rounds;
mod rule;
mod trials;

pub(crate) use rule::Guided;
