//! No input makes a reader panic or hang. What is accepted can be written and read again, and what is refused gets
//! a message that is safe to print.

use super::*;
use crate::formats::limits::TermBudget;
use crate::formats::model::{ModelFile, Pattern};
use crate::formats::native::Statement;
use crate::formats::{Fault, read_text_from};
use crate::testing::mutate::fuzz;

const ROUNDS: usize = 800;

fn check(result: Result<Game, ReadError>) {
    match result {
        Ok(game) => assert_survives_writing(&game),
        Err(error) => assert!(!error.to_string().contains(|c: char| c.is_control() && c != '\n'), "{error}"),
    }
}

fn seeds(names: &[&str]) -> Vec<Vec<u8>> {
    names.iter().map(|name| std::fs::read(fixture(name)).unwrap()).collect()
}

fn words(list: &str) -> Vec<&str> {
    list.split(' ').collect()
}

#[test]
fn fuzz_expressions() {
    let seeds = ["(12 - x - y)*x - 5z <= 1e3", "-x^2/3 + 2(y - .5)**2 >= z*(1 + `x`)", "1 ≤ 2^-2*x − y² ≤ 7"];
    fuzz(&seeds.map(Vec::from), &words("x y z e ` <= = ** ^2 (x+y) /7 ² ≥ x[ \\u2212"), ROUNDS, |bytes| {
        let text = String::from_utf8_lossy(bytes);
        check(read(game_with("x", &text).replacen(", upper = 9", "", 1)));
        check(read(game_with(text.split(['<', '>', '≤']).next().unwrap(), "x <= 1")));
    });
}

#[test]
fn fuzz_native_files() {
    let seeds = seeds(&["version-1.toml", "version-1.json", "tools/quadratic.toml"]);
    let words =
        words("[[players]] name lower upper binary owns minimize null true \"\"\" ''' \\u \\ud835 \\n 0x1F 1_0");
    fuzz(&seeds, &words, ROUNDS, |bytes| check(read(bytes)));
}

#[test]
fn fuzz_published_files() {
    let seeds = seeds(&["knapsack.txt", "quadratic.txt", "implementation.txt"]);
    fuzz(&seeds, &words("size nnz value 3 4"), ROUNDS, |bytes| {
        for format in [Format::KnapsackMixed, Format::KnapsackShared, Format::Quadratic, Format::Implementation] {
            check(read_as(bytes, format));
        }
    });
}

fn fuzz_models(extension: &str, keywords: &str) {
    let files = [
        "gurobipy/quadratic_north",
        "pyomo/quadratic_south",
        "highspy/quadratic_north",
        "pulp/linear_north",
        "gurobipy/general_north",
        "gurobipy/nonlinear",
    ];
    let files = files.map(|file| format!("tools/{file}.{extension}"));
    let name = PathBuf::from(format!("p.{extension}"));
    fuzz(&seeds(&files.each_ref().map(String::as_str)), &words(keywords), ROUNDS, move |bytes| {
        for owns in [&["*"][..], &["x*", "y", "open", "store"]] {
            check(game_of_model(&name, bytes, owns).map_err(|fault| fault.locate(&name, "")));
        }
    });
}

/// As `read_model`, without the disk, which would take most of the time.
fn game_of_model(name: &Path, mut bytes: &[u8], owns: &[&str]) -> Result<Game, Fault> {
    let mut file = ModelFile::parse(name.to_owned(), read_text_from(&mut bytes, name)?, &mut TermBudget::new())?;
    let patterns: Vec<Pattern> = owns.iter().map(|text| Pattern { text, place: 0..0 }).collect();
    let mut statement = Statement::new();
    let player = statement.draft.add_player("p")?;
    for owned in file.owned(&patterns)?.into_iter().filter(|it| file.definable_names().all(|name| name != it.name)) {
        statement.draft.add_variable(player, owned.name.to_owned(), owned.integer, owned.bounds)?;
    }
    file.state(player, &mut statement)?;
    Ok(statement.draft.finish()?)
}

#[test]
fn fuzz_lp_files() {
    fuzz_models("lp", "st bounds gen bin semi- sos end free <= >= -> ]/2 ^2 Constant Rgr2 __dummy e1 ≤");
}

#[test]
fn fuzz_mps_files() {
    fuzz_models(
        "mps",
        "ROWS RHS RANGES BOUNDS QMATRIX QSECTION OBJNAME ENDATA 'MARKER' N E UP MI PL BV FX Constant Rgr2",
    );
}
