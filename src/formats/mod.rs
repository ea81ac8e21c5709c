//! Readers and writers. Each format becomes a plain `Game`.

pub(crate) mod cell;
mod error;
mod limits;
mod model;
mod native;
mod published;
mod recognize;
mod table;
mod text;

use std::io::Read;
use std::path::Path;

use crate::game::Game;

pub use error::ReadError;
pub(crate) use error::{Fault, closest, escaped, is_unprintable};
pub(crate) use native::{
    REMEDY, Statement, origin_of, parametric, polynomial_text, posed, quote, relation_text, write_native, write_row,
};
pub(crate) use table::read_table;
pub(crate) use text::{place_in, read_text, read_text_from};

/// The format of a game's file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// nashcut's own, as TOML or JSON.
    #[default]
    Native,
    /// A knapsack game whose items are all indivisible.
    Knapsack,
    /// A knapsack game whose items with an odd index are divisible.
    KnapsackMixed,
    /// A knapsack game with a limited number of copies of each item.
    KnapsackShared,
    /// Flow players and a pricing authority.
    Implementation,
    /// An integer game with quadratic costs.
    Quadratic,
    /// A leader and a follower: an MPS or LP file, with the `.aux` or `.txt` file of MibS and BOBILib beside it.
    Bilevel,
}

impl Format {
    /// The word for it on the command line.
    fn name(self) -> &'static str {
        match self {
            Format::Native => "native",
            Format::Knapsack => "knapsack",
            Format::KnapsackMixed => "knapsack-mixed",
            Format::KnapsackShared => "knapsack-shared",
            Format::Implementation => "implementation",
            Format::Quadratic => "quadratic",
            Format::Bilevel => "bilevel",
        }
    }
}

/// How the native format is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Syntax {
    Toml,
    Json,
}

pub(crate) fn read_file(path: &Path, format: Format) -> Result<Game, ReadError> {
    read_game(&read_text(path)?, path, format)
}

/// `name` is shown in errors, and model files are looked for beside it.
pub(crate) fn read_from(source: &mut dyn Read, name: &Path, format: Format) -> Result<Game, ReadError> {
    read_game(&read_text_from(source, name)?, name, format)
}

fn read_game(text: &str, name: &Path, format: Format) -> Result<Game, ReadError> {
    let game = match format {
        _ if text.trim_start().is_empty() => Err(Fault::new("the file is empty")),
        Format::Native => native::read(text, name),
        Format::Knapsack => published::knapsack(text, published::Items::Indivisible),
        Format::KnapsackMixed => published::knapsack(text, published::Items::OddDivisible),
        Format::KnapsackShared => published::knapsack(text, published::Items::Scarce),
        Format::Implementation => published::implementation(text),
        Format::Quadratic => published::quadratic(text),
        Format::Bilevel => model::bilevel(text, name),
    };
    game.map_err(|fault| recognize::wrong_format(text, format).unwrap_or(fault).locate(name, text))
}

#[cfg(test)]
mod tests;
