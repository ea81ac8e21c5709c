//! The public library: building, reading, solving and verifying games. It prints nothing and installs no handler.

mod audit;
mod builder;
mod claim;
mod config;
mod conflict;
mod csv;
mod cycle;
mod delivery;
mod description;
mod doubts;
mod equilibrium;
mod error;
mod explanation;
mod expression;
mod game;
mod json;
mod mixed;
mod run;
mod solution;
mod start;
mod summary;
pub(crate) mod text;
mod traps;
mod verification;

pub use audit::Audit;
pub use builder::{GameBuilder, Player};
pub use cycle::Move;
pub(crate) use delivery::Delivery;
pub use description::{Description, PlayerDescription};
pub use equilibrium::{Equilibrium, Strategy};
pub use error::Error;
pub use expression::{Constraint, Expression, Variable};
pub(crate) use json::harmless_json;
pub use run::{Progress, Run};
pub use solution::{Solution, Stats, Status, StopReason};
pub use verification::{Standing, Verification};
