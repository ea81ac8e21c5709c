//! Tells from its first lines what a file is, to explain why it could not be read. Nothing is read on a guess.

use super::{Fault, Format};

/// The mistake, if the text has the look of another format than the one asked for.
pub(super) fn wrong_format(text: &str, asked: Format) -> Option<Fault> {
    let is_comment = |line: &str| line.starts_with(['#', '\\', '*']);
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !is_comment(line))?;
    let words: Vec<String> = first.split_whitespace().take(5).map(str::to_lowercase).collect();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let is_count = |word: &str| word.parse::<u64>().is_ok();
    let (looks, kind, advice) = match words[..] {
        [players, items] if is_count(players) && is_count(items) => (
            Format::Knapsack,
            "a knapsack game",
            "pass `--format knapsack`, `--format knapsack-mixed` or `--format knapsack-shared`",
        ),
        ["size", _, _, "nnz", _] if text.contains("size 1 2 ") => {
            (Format::Implementation, "an implementation game", "pass `--format implementation`")
        }
        ["size", _, _, "value", _] if !text.contains("size 1 2 ") || text.starts_with('#') => {
            (Format::Quadratic, "a quadratic game", "pass `--format quadratic`")
        }
        ["minimize" | "maximize" | "min" | "max" | "name" | "rows" | "objsense", ..] if !first.contains('=') => {
            let fault = Fault::new("this looks like an LP or MPS file, which holds one player's model and not a game");
            let advice = "write a game file whose players name such files with `model` and `owns`, or for a leader and a \
 follower pass `--format bilevel`";
            return (asked != Format::Bilevel).then(|| fault.hint(advice));
        }
        ["n", count, ..] | ["@numvars", count, ..] if is_count(count) => return Some(second_file()),
        ["@numvars"] => return Some(second_file()),
        _ if first.starts_with('{') || text.contains("[[players]]") => {
            (Format::Native, "a game in the native format", "leave out `--format`")
        }
        _ => return None,
    };
    let family = if matches!(asked, Format::KnapsackMixed | Format::KnapsackShared) { Format::Knapsack } else { asked };
    let message = format!("the file is not in the format `{}`; it looks like {kind}", asked.name());
    (looks != family).then(|| Fault::new(message).hint(advice))
}

fn second_file() -> Fault {
    Fault::new("this looks like the second file of a bilevel problem, which says what is the follower's")
        .hint("name the MPS or LP file beside it, and pass `--format bilevel`")
}
