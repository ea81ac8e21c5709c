//! Tests of the readers. Most compare a game's text with one worked out by hand.

mod fuzz;
mod limits;
mod models;
mod native;
mod other_models;
mod published;
mod saved_files;
mod toml_syntax;
mod writers;

use std::path::{Path, PathBuf};

use super::{Format, ReadError, Syntax, read_file, read_from, write_native};
use crate::game::{Game, Number, Polynomial, Relation};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/formats").join(name)
}

fn fixture_text(name: &str) -> String {
    std::fs::read_to_string(fixture(name)).unwrap()
}

fn read_as(bytes: impl AsRef<[u8]>, format: Format) -> Result<Game, ReadError> {
    read_from(&mut bytes.as_ref(), Path::new("-"), format)
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Game, ReadError> {
    read_as(bytes, Format::Native)
}

/// A one-player game in `x`, `y` and `z`, whose objective starts at line 5, column 13.
fn game_with(objective: &str, constraint: &str) -> String {
    let variables =
        ["x", "y", "z"].map(|name| format!("{{ name = '{name}', type = 'integer', upper = 9 }}")).join(", ");
    let player = format!("name = 'p'\nvariables = [{variables}]\nminimize = \"{objective}\"");
    format!("version = 1\n[[players]]\n{player}\nconstraints = [\"{constraint}\"]\n")
}

#[track_caller]
fn assert_refused(result: Result<Game, ReadError>, cause: &str) -> ReadError {
    let error = result.err().unwrap_or_else(|| panic!("accepted, where \"{cause}\" was expected"));
    assert!(error.to_string().contains(cause), "expected \"{cause}\" in:\n{error}");
    error
}

/// The terms in the order of their names, as in `2 x, -1 x*y, 5`.
fn terms(game: &Game, polynomial: &Polynomial) -> String {
    let name = |id| game.variable(id).name.as_str();
    let linear = polynomial.linear.iter().map(|(id, value)| (name(*id).to_owned(), value));
    let products = polynomial.products.iter().map(|((a, b), value)| {
        let (a, b) = (name(*a), name(*b));
        (format!("{}*{}", a.min(b), a.max(b)), value)
    });
    let mut terms: Vec<(String, &Number)> = linear.chain(products).collect();
    terms.sort();
    let constant = (!polynomial.constant.is_zero()).then(|| polynomial.constant.to_string());
    terms.iter().map(|(name, value)| format!("{value} {name}")).chain(constant).collect::<Vec<_>>().join(", ")
}

/// A line for each variable, objective and row, with `?` for a derived bound.
fn outline(game: &Game) -> Vec<String> {
    let variables = game.variables().iter().map(|variable| {
        let bound = |value: &Number, derived| if derived { "?".to_owned() } else { value.to_string() };
        let (lower, upper) = (bound(&variable.lower, variable.derived.0), bound(&variable.upper, variable.derived.1));
        let kind = if variable.integer { "int" } else { "real" };
        format!("{}: {kind} {} {lower}..{upper}", game.player(variable.owner).name, variable.name)
    });
    let objectives = game.players().iter().map(|p| format!("{}: {:?} {}", p.name, p.sense, terms(game, &p.objective)));
    let rows = game.rows().iter().map(|row| {
        let relation = match row.relation {
            Relation::AtMost => "<=",
            Relation::AtLeast => ">=",
            Relation::Equal => "=",
        };
        let player = row.stated_by.map_or("shared", |player| &game.player(player).name);
        format!("{player}: {} {relation} {}", terms(game, &row.body), row.rhs)
    });
    variables.chain(objectives).chain(rows).collect()
}

#[track_caller]
fn assert_survives_writing(game: &Game) {
    for syntax in [Syntax::Toml, Syntax::Json] {
        let text = write_native(game, syntax);
        let again = read(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert!(again == *game, "another game is read from:\n{text}");
    }
}

/// Reads a one-player game whose model is `content`, saved under `name`.
fn read_model(folder: &Path, name: &str, content: impl AsRef<[u8]>, owns: &str) -> Result<Game, ReadError> {
    std::fs::write(folder.join(name), content).unwrap();
    let game = format!("version = 1\n[[players]]\nname = 'p'\nmodel = '{name}'\nowns = [{owns}]\n");
    read_from(&mut game.as_bytes(), &folder.join("game.toml"), Format::Native)
}

/// Reads a one-player game that owns all variables of its model.
fn model(name: &str, content: &str) -> Result<Game, ReadError> {
    read_model(tempfile::tempdir().unwrap().path(), name, content, "'*'")
}

#[track_caller]
fn assert_reads(name: &str, content: &str, expected: &[&str]) {
    let lines = outline(&model(name, content).unwrap_or_else(|error| panic!("{error}")));
    assert_eq!(lines.iter().map(|line| &line["p: ".len()..]).collect::<Vec<_>>(), expected);
}
