//! The integration tests, in one binary because each binary costs a link.

mod best_responses;
mod bilevel;
mod certificates;
mod circles;
mod cli;
mod cluster;
mod common;
mod curved;
mod drawn;
mod experiments;
mod explanations;
mod general;
mod launching;
mod layers;
mod leader;
mod library;
mod limits;
mod linking;
mod listings;
mod manual;
mod markets;
#[cfg(feature = "mpi")]
mod mpi;
mod numbers;
mod open_bounds;
mod questions;
mod sweeps;
mod terms;
mod tolerances;
mod totals;
mod verify;
