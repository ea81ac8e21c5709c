//! The linear relaxation of a node, with envelopes of products and the cuts that need no knowledge of the problem.

pub(crate) mod cuts;
pub(crate) mod envelopes;
mod loader;
pub(crate) mod rounds;
pub(crate) mod tangents;

pub(crate) use loader::{Layout, LazyRows, Loader, Point, Scope};
