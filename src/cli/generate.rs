//! `nashcut generate`.

use std::path::PathBuf;

use clap::Args;

use super::{Exit, convert};
use crate::api::Error;
use crate::generate::{Correlation, Family, Recipe};

const EXAMPLES: &str = "\
Examples:
  nashcut generate cournot --players 20 --output market.toml
  nashcut generate knapsack --players 3 --items 50 --correlation strong --capacity 0.2 --seed 4 --output game.toml";

const FAMILIES: &str = "Options of single families";

/// Write a random game of a known family; the same flags give the same file
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Generate {
    /// The kind of game
    family: Family,
    /// The number of players; `implementation` adds its authority to them
    #[arg(long, value_name = "N", default_value_t = 2, allow_negative_numbers = true)]
    players: usize,
    /// The number of items or nodes [default: 10], of each player's variables in `quadratic` [3], of markets in
    /// `cournot` [1], of periods in `lot-sizing` [10], of hours in `unit-commitment` [24], or of each county's lakes in
    /// `coverage` [10]
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    items: Option<usize>,
    /// The seed of all random choices
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    seed: u64,
    /// The file to write, ending in .toml or .json, or `-` for TOML on standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// Knapsack families: how profits follow weights [default: uncorrelated]
    #[arg(long, value_name = "KIND", help_heading = FAMILIES)]
    correlation: Option<Correlation>,
    /// Knapsack families: each capacity as a share of the player's weights [default: 0.5]; `critical-node`: the
    /// defender's budget [0.3]; `coverage`: a county's stations as a share of its infested lakes [0.5]; `lot-sizing`:
    /// the units that a firm can make in a period [no limit]
    #[arg(long, value_name = "C", allow_negative_numbers = true, help_heading = FAMILIES)]
    capacity: Option<f64>,
    /// `implementation`: the largest demand [default: 10]
    #[arg(long, value_name = "D", allow_negative_numbers = true, help_heading = FAMILIES)]
    demand: Option<u32>,
    /// `lot-sizing`: the cost of keeping a unit in stock for a period [default: 0]
    #[arg(long, value_name = "COST", allow_negative_numbers = true, help_heading = FAMILIES)]
    holding: Option<u32>,
    /// `coverage`: the chance that boats go from an infested lake to a clean one [default: 0.5]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, help_heading = FAMILIES)]
    density: Option<f64>,
    /// `quadratic`: make no player's cost convex
    #[arg(long, help_heading = FAMILIES)]
    nonconvex: bool,
    /// `cournot` and `lot-sizing`: allow whole quantities only
    #[arg(long, help_heading = FAMILIES)]
    integer: bool,
}

impl Generate {
    pub(super) fn run(&self) -> Result<Exit, Error> {
        let Generate { family, players, items, seed, correlation, capacity, demand, holding, density, .. } = *self;
        let Generate { nonconvex, integer, .. } = *self;
        let recipe = Recipe {
            family,
            players,
            items,
            seed,
            correlation,
            capacity,
            demand,
            holding,
            density,
            nonconvex,
            integer,
        };
        convert::write_game(&recipe.generate().map_err(Error::Input)?, &self.output).map(|()| Exit::Answered)
    }
}
