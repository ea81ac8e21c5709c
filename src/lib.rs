//! Pure Nash equilibria of mixed-integer games, by parallel branch-and-cut.
//!
//! In such a game each player solves a mixed-integer program whose objective, and perhaps whose constraints, depend on
//! the rivals' choices. nashcut finds an equilibrium, lists all, ranks them by welfare, or proves that there is none.
//!
//! ```
//! use nashcut::{GameBuilder, Question, Settings};
//!
//! // Two bakeries choose how many trays to bake. The price is 10 less the trays on sale; opening costs 13.
//! let mut builder = GameBuilder::new();
//! let (east, west) = (builder.player("east"), builder.player("west"));
//! let trays = [builder.integer(east, "east_trays", 0..=10), builder.integer(west, "west_trays", 0..=10)];
//! for (bakery, own, name) in [(east, trays[0], "east_open"), (west, trays[1], "west_open")] {
//!     let open = builder.binary(bakery, name);
//!     builder.maximize(bakery, (10 - trays[0] - trays[1]) * own - 13 * open);
//!     builder.constrain(bakery, own.at_most(10 * open));
//! }
//! let game = builder.build()?;
//!
//! let mut settings = Settings::default();
//! settings.question = Question::All;
//! let solution = game.solve(&settings)?;
//!
//! // The street feeds one bakery only, and it may be either.
//! assert!(solution.is_complete());
//! assert_eq!(solution.equilibria().len(), 2);
//! for equilibrium in solution.equilibria() {
//!     assert_eq!(equilibrium[trays[0]] + equilibrium[trays[1]], 5.0);
//!     assert_eq!(equilibrium.welfare(), 12.0);
//! }
//! # Ok::<(), nashcut::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | build a game | [`GameBuilder`], [`Expression`] |
//! | read or write one | [`Game::read`], [`Game::to_toml`] |
//! | look at it first | [`Game::describe`] |
//! | solve it | [`Game::solve`] with [`Settings`]; [`Run`] to watch and cancel |
//! | solve it for many values of its definitions | [`Sweep`] |
//! | read the answer | [`Solution`], [`Equilibrium`]; [`Evaluator`] for expressions |
//! | check an answer | [`Game::verify`] for a profile, [`Game::audit`] for a result's file |
//!
//! The library prints nothing and installs no signal handler. It logs through `tracing`. Without the default feature
//! `cli`, neither the command nor its dependencies are built.

#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports, reason = "some internals serve the command alone"))]

mod api;
mod certificate;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod engine;
mod equilibrium;
mod formats;
mod game;
#[cfg(feature = "cli")]
mod generate;
mod lp;
mod model;
mod parallel;
mod response;
#[cfg(feature = "cli")]
mod study;
#[cfg(test)]
mod testing;

pub use api::{
    Answers, Audit, Constraint, Description, Equilibrium, Error, Evaluator, Expression, GameBuilder, Move, Player,
    PlayerDescription, Progress, Run, Solution, Standing, Stats, Status, StopReason, Strategy, Sweep, Variable,
    Verification, WorstCase,
};
pub use formats::{Format, ReadError};
pub use game::{Backend, Branching, Game, Method, PaperCuts, Question, SearchStrategy, Settings};
pub use parallel::Activity;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;
