//! The equilibria as a table for a spreadsheet.

use std::io::{self, Write};

use super::{Equilibrium, Solution};
use crate::formats::cell;

impl Solution {
    /// Writes a header and a row for each equilibrium: every variable and definition, `welfare`, and each player's `objective(NAME)`
    /// and `regret(NAME)`. A name that a spreadsheet would take for a formula or a number gets an apostrophe in front.
    /// The writer need not be buffered.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let (game, mut out) = (self.game(), io::BufWriter::with_capacity(1 << 16, out));
        let of_players = |what: &'static str| game.player_names().map(move |name| format!("{what}({name})"));
        let names = game.variable_names().chain(game.definition_names()).chain(["welfare"]).map(str::to_owned);
        let header: Vec<String> =
            names.chain(of_players("objective")).chain(of_players("regret")).map(quoted).collect();
        writeln!(out, "{}", header.join(","))?;
        self.equilibria().iter().try_for_each(|equilibrium| write_row(&mut out, equilibrium))?;
        out.flush()
    }
}

/// Semicolons and spaces are quoted too, since some spreadsheets split at them.
fn quoted(name: String) -> String {
    let text = cell::text(name);
    if text.contains([',', '"', ';', ' ']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

fn write_row(out: &mut impl Write, equilibrium: &Equilibrium) -> io::Result<()> {
    let welfare = [equilibrium.welfare()];
    let figures =
        [equilibrium.values(), equilibrium.definitions(), &welfare, equilibrium.objectives(), equilibrium.regrets()];
    for (index, &figure) in figures.into_iter().flatten().enumerate() {
        out.write_all(if index == 0 { b"" } else { b"," })?;
        serde_json::to_writer(&mut *out, &super::json::Figure(figure))?;
    }
    writeln!(out)
}
