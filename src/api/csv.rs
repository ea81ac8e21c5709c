//! The equilibria as a table for a spreadsheet.

use std::io::{self, Write};

use csv::{QuoteStyle, WriterBuilder};
use rustc_hash::FxHashSet;

use super::json::Figure;
use super::{Answers, Equilibrium, Solution};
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
        let flag_names = ["complete", "continuum"].map(str::to_owned).into_iter().take(1 + usize::from(marks_continua));
        write_header(&mut out, figure_names(self.game()).chain(flag_names))?;
        let mut table = WriterBuilder::new().buffer_capacity(1 << 16).has_headers(false).from_writer(out);
        let mut cells = Vec::new();
        for it in self.equilibria() {
            cells.clear();
            cells.extend(figures(it).map(Figure));
            let flags = [self.is_complete(), it.is_continuum()];
            table.serialize((&cells, &flags[..1 + usize::from(marks_continua)])).map_err(io_error)?;
        }
        table.flush()
    }
}

pub(super) fn figure_names(game: &Game) -> impl Iterator<Item = String> {
    let of_players = |what: &'static str| game.player_names().map(move |name| format!("{what}({name})"));
    let names = game.variable_names().chain(game.definition_names()).chain(["welfare"]).map(str::to_owned);
    names.chain(of_players("objective")).chain(of_players("regret"))
}

pub(super) fn figures(equilibrium: &Equilibrium) -> impl Iterator<Item = f64> {
    let (before, after) =
        ([equilibrium.values(), equilibrium.definitions()], [equilibrium.objectives(), equilibrium.regrets()]);
    before.into_iter().flatten().copied().chain([equilibrium.welfare()]).chain(after.into_iter().flatten().copied())
}

/// The header of a sweep's table, whose lines come from `sweep_lines`.
pub(crate) fn write_sweep_header(out: impl Write, answers: &Answers) -> io::Result<()> {
    write_header(
        out,
        answers.columns().iter().cloned().chain(["row", "status", "complete", "stop_reason"].map(str::to_owned)),
    )
}

/// A line for each of the row's equilibria, or one with no figures. `number` is what the table calls the row.
pub(crate) fn sweep_lines(answers: &Answers, row: usize, number: usize) -> io::Result<Vec<u8>> {
    let (width, reason) = (answers.columns().len(), answers.stop_reason(row));
    let marks = (
        number,
        answers.status(row),
        reason.is_none(),
        reason.map(|it| cell::text(it.to_string().lines().next().unwrap_or_default())),
    );
    let mut table = WriterBuilder::new().buffer_capacity(1 << 8).has_headers(false).from_writer(Vec::new());
    for equilibrium in answers.figures(row).chunks(width) {
        table.serialize((equilibrium.iter().copied().map(Figure).collect::<Vec<_>>(), &marks)).map_err(io_error)?;
    }
    if answers.count(row) == 0 {
        table.serialize((vec![""; width], &marks)).map_err(io_error)?;
    }
    table.into_inner().map_err(|error| error.into_error())
}

fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let wanted: Vec<String> = names.map(cell::text).collect();
    let (mut taken, mut seen) = (wanted.iter().cloned().collect::<FxHashSet<String>>(), FxHashSet::default());
    let unused = |mut name: String| {
        if !seen.insert(name.clone()) {
            while !taken.insert(name.clone()) {
                name.push('_');
            }
        }
        name
    };
    wanted.into_iter().map(unused).collect()
}

/// Some spreadsheets split at semicolons and spaces too, so a header that has any is quoted throughout.
fn write_header(out: impl Write, names: impl Iterator<Item = String>) -> io::Result<()> {
    let names = distinct(names);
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
