//! The equilibria as a table for a spreadsheet.

use std::io::{self, Write};

use csv::{QuoteStyle, WriterBuilder};
use rustc_hash::FxHashSet;

use super::json::Figure;
use super::{Equilibrium, Solution};
use crate::formats::cell;
use crate::game::Game;

impl Solution {
    /// Writes a header and a row for each equilibrium: every variable and definition, `welfare`, each player's
    /// `objective(NAME)` and `regret(NAME)`, and whether the solution is `complete`. A listing that has a continuum
    /// also says whether each stands for a `continuum`.
    ///
    /// No two columns have one name: the game's own names come first, and a later column whose name is taken gets `_`
    /// appended. A name that a spreadsheet would take for a formula or a number gets an apostrophe in front. The writer
    /// need not be buffered.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        let marks_continua = self.equilibria().iter().any(Equilibrium::is_continuum);
        write_header(&mut out, &column_names(self.game(), marks_continua))?;
        let mut table = WriterBuilder::new().buffer_capacity(1 << 16).has_headers(false).from_writer(out);
        let mut figures = Vec::new();
        for it in self.equilibria() {
            let welfare = [it.welfare()];
            let parts = [it.values(), it.definitions(), &welfare, it.objectives(), it.regrets()];
            figures.clear();
            figures.extend(parts.into_iter().flatten().map(|&figure| Figure(figure)));
            let flags = [self.is_complete(), it.is_continuum()];
            table.serialize((&figures, &flags[..1 + usize::from(marks_continua)])).map_err(io_error)?;
        }
        table.flush()
    }
}

fn column_names(game: &Game, marks_continua: bool) -> Vec<String> {
    let of_players = |what: &'static str| game.player_names().map(move |name| format!("{what}({name})"));
    let names = game.variable_names().chain(game.definition_names()).chain(["welfare"]).map(str::to_owned);
    let names = names.chain(of_players("objective")).chain(of_players("regret")).chain(["complete".to_owned()]);
    let names = names.chain(marks_continua.then(|| "continuum".to_owned()));
    let wanted: Vec<String> = names.map(cell::text).collect();
    let (mut taken, mut seen) = (wanted.iter().cloned().collect::<FxHashSet<String>>(), FxHashSet::default());
    let distinct = |mut name: String| {
        if !seen.insert(name.clone()) {
            while !taken.insert(name.clone()) {
                name.push('_');
            }
        }
        name
    };
    wanted.into_iter().map(distinct).collect()
}

/// Some spreadsheets split at semicolons and spaces too, so a header that has any is quoted throughout.
fn write_header(out: impl Write, names: &[String]) -> io::Result<()> {
    let may_split = names.iter().any(|name| name.contains([';', ' ']));
    let style = if may_split { QuoteStyle::Always } else { QuoteStyle::Necessary };
    let mut header = WriterBuilder::new().quote_style(style).from_writer(out);
    header.write_record(names).map_err(io_error)?;
    header.flush()
}

/// The crate's own conversion hides the kind of the error, by which a caller tells a closed pipe from a full disk.
fn io_error(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
        _ => error.into(),
    }
}
