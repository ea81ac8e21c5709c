//! Reading, writing and solving a game.

use std::io::Read;
use std::path::Path;

use super::{Error, Run, Solution};
use crate::formats::{self, Format, Syntax};
use crate::game::{Game, Settings};

impl Game {
    /// Reads a game's file.
    pub fn read(path: impl AsRef<Path>, format: Format) -> Result<Game, Error> {
        Ok(formats::read_file(path.as_ref(), format)?)
    }

    /// Reads a game from any source. Errors show `name`, and players' model files are looked for beside it.
    pub fn read_from(mut source: impl Read, name: impl AsRef<Path>, format: Format) -> Result<Game, Error> {
        Ok(formats::read_from(&mut source, name.as_ref(), format)?)
    }

    /// The game in the native format as TOML, with every number exact.
    pub fn to_toml(&self) -> String {
        formats::write_native(self, Syntax::Toml)
    }

    /// The game in the native format as JSON, with every number exact.
    pub fn to_json(&self) -> String {
        formats::write_native(self, Syntax::Json)
    }

    /// The leader's name, if the game has one.
    pub fn leader_name(&self) -> Option<&str> {
        self.leader_id().map(|id| self.player(id).name.as_str())
    }

    /// The names of the markets' prices. They are among the [variables' names](Game::variable_names).
    pub fn price_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.prices().iter().map(|&price| self.variable(price).name.as_str())
    }

    /// The players' names, in the order that all per-player lists follow. A leader is in none of those.
    pub fn player_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.followers().iter().map(|player| player.name.as_str())
    }

    /// The variables' names, in the order of a profile.
    pub fn variable_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.variables().iter().map(|variable| variable.name.as_str())
    }

    /// The definitions' names, in the order of [`Equilibrium::definitions`](super::Equilibrium::definitions).
    pub fn definition_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.definitions().iter().map(|definition| definition.name.as_str())
    }

    /// The definitions' expressions as they were written, in the same order.
    pub fn definition_texts(&self) -> impl ExactSizeIterator<Item = &str> {
        self.definitions().iter().map(|definition| definition.text.as_str())
    }

    /// Answers the question that the settings ask. [`Run`] can also report progress and be cancelled.
    pub fn solve(&self, settings: &Settings) -> Result<Solution, Error> {
        Run::new(self.clone(), settings.clone()).solve()
    }
}
