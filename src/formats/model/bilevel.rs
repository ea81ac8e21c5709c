//! A leader and a follower, from a model of both and a second file that says what is the follower's.
//!
//! In an interdiction problem the model is the follower's alone. It is first enlarged as MibS does, since the second
//! file counts in the enlarged model.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::follower_file::FollowerFile;
use super::{ModelFile, ModelRow, Owned, Pattern};
use crate::formats::native::Statement;
use crate::formats::text::place_in;
use crate::formats::{Fault, read_text};
use crate::game::{DraftError, Game, Number, PlayerId, Polynomial, Relation, Sense, VarId};

/// The endings of the second file, in the order in which they are looked for.
const ENDINGS: [&str; 6] = ["aux", "aux.gz", "AUX", "txt", "txt.gz", "TXT"];

/// The follower's share of the model. In an interdiction problem it is that of the enlarged one.
struct Split {
    /// The places of the follower's columns, in the order of its coefficients.
    columns: Vec<usize>,
    /// For each row, whether it is the follower's.
    rows: Vec<bool>,
}

pub(in crate::formats) fn read(text: &str, path: &Path) -> Result<Game, Fault> {
    let mut statement = Statement::new();
    let mut file = ModelFile::parse(path.to_owned(), text.to_owned(), &mut statement.budget)?;
    if let Some(special) = file.model.specials.first() {
        let fault =
            Fault::new("a bilevel problem takes only linear and quadratic constraints").at(special.place.clone());
        return Err(fault.hint("state the game in the native format, with a `[leader]`"));
    }
    let second_path = second_file(path)?;
    let second_text = read_text(&second_path)?;
    let located = |fault: Fault| Fault::from(fault.locate(&second_path, &second_text));
    let second = FollowerFile::parse(&second_text).map_err(located)?;
    let split = Split::of(&file, &second, &second_text).map_err(located)?;

    let (follower, leader) = (statement.draft.add_player("follower")?, statement.draft.add_leader("leader")?);
    let first_column = second.blocking_costs.len();
    let mut owners = vec![leader; file.model.columns.len()];
    split.columns.iter().for_each(|&column| owners[column - first_column] = follower);
    declare(&file, &owners, &mut statement)?;
    let first_row = usize::from(first_column > 0);
    let (mut follower_rows, mut leader_rows) = (Vec::new(), Vec::new());
    for (row, &is_followers) in std::mem::take(&mut file.model.rows).into_iter().zip(&split.rows[first_row..]) {
        if is_followers { &mut follower_rows } else { &mut leader_rows }.push(row);
    }
    if let Some(budget) = &second.budget {
        let party = |row: usize| if split.rows[row] { follower } else { leader };
        let links = (1 + follower_rows.len() + leader_rows.len()..).map(party);
        interdict(&file, (&second.blocking_costs, budget), (leader, party(0)), links, &mut statement)?;
        file.model.objective = file.model.objective.scaled(&file.model.sense.reversed().cost_factor());
        file.model.sense = Sense::Minimize;
    }
    state(&mut file, leader, leader_rows, &mut statement)?;

    let linear = split.columns.iter().map(|&column| VarId::new(column - first_column)).zip(second.coefficients);
    file.model.objective = Polynomial { linear: linear.collect(), ..Polynomial::default() };
    file.model.sense = if second.maximizes { Sense::Maximize } else { Sense::Minimize };
    state(&mut file, follower, follower_rows, &mut statement)?;
    statement.draft.finish().map_err(|error| explained(&file, error))
}

/// The file beside the model that has its name and another ending.
fn second_file(model: &Path) -> Result<PathBuf, Fault> {
    let is_packed = model.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz"));
    let plain = if is_packed { model.with_extension("") } else { model.to_owned() };
    let mut candidates = ENDINGS.iter().map(|ending| plain.with_extension(ending));
    candidates.find(|path| path != model && path.is_file()).ok_or_else(|| {
        let [aux, txt] = ["aux", "txt"].map(|ending| plain.with_extension(ending));
        Fault::new(format!("there is neither {} nor {}", aux.display(), txt.display()))
            .hint("a bilevel problem has a second file beside its model, which says what is the follower's")
    })
}

impl Split {
    fn of(file: &ModelFile, second: &FollowerFile<'_>, text: &str) -> Result<Split, Fault> {
        let (columns, rows, blockers) = (file.model.columns.len(), file.model.rows.len(), second.blocking_costs.len());
        if ![0, columns].contains(&blockers) {
            return Err(Fault::new(format!("the model has {columns} variables, but `IC` gives {blockers} costs")));
        }
        let first_row = usize::from(blockers > 0);
        let row_names = file.model.rows.iter().map(|row| &file.text[row.name.clone()]);
        let locator = |what, names, count| Locator { what, names, count, text, has_numbers: !second.has_sections };
        let column_places = locator("variable", file.names().zip(blockers..).collect(), blockers + columns);
        let row_places = locator("constraint", row_names.zip(first_row..).collect(), first_row + rows + blockers);

        let mut split =
            Split { columns: column_places.find_all(&second.columns)?, rows: vec![false; row_places.count] };
        row_places.find_all(&second.rows)?.into_iter().for_each(|row| split.rows[row] = true);
        if let Some((word, _)) = second.columns.iter().zip(&split.columns).find(|it| *it.1 < blockers) {
            let fault = Fault::new(format!("variable {word} is one of the leader's")).at(place_in(text, word));
            return Err(fault.hint(format!("in an interdiction problem the model's variables count from {blockers}")));
        }
        Ok(split)
    }
}

/// Finds the columns or the rows that the second file lists.
struct Locator<'a> {
    what: &'static str,
    names: FxHashMap<&'a str, usize>,
    count: usize,
    text: &'a str,
    /// Whether a list may give numbers in place of names.
    has_numbers: bool,
}

impl Locator<'_> {
    fn find_all(&self, words: &[&str]) -> Result<Vec<usize>, Fault> {
        let (what, fault) =
            (self.what, |word: &str, message: String| Fault::new(message).at(place_in(self.text, word)));
        let by_name = |word: &&str| self.names.get(word).copied();
        let by_number = |word: &&str| word.parse().ok().filter(|&number| self.has_numbers && number < self.count);
        let places: Vec<usize> = match (words.iter().map(by_name).collect(), words.iter().map(by_number).collect()) {
            (Some(named), Some::<Vec<_>>(numbered)) if named != numbered => {
                let message = format!("`{}` is both the name of one {what} and the number of another", words[0]);
                return Err(fault(words[0], message).hint("give the model names that are no numbers"));
            }
            (Some(places), _) | (_, Some(places)) => places,
            (None, None) => {
                let unknown = words.iter().find(|word| by_name(word).or(by_number(word)).is_none());
                let Some(word) = unknown else {
                    return Err(fault(words[0], format!("the {what}s mix names and numbers")));
                };
                let hint = format!("it has {}, and their numbers start at 0", self.count);
                return Err(fault(word, format!("the model has no {what} `{word}`"))
                    .hint(hint)
                    .suggest(word, self.names.keys().copied()));
            }
        };
        let mut is_listed = vec![false; self.count];
        match words.iter().zip(&places).find(|&(_, &place)| std::mem::replace(&mut is_listed[place], true)) {
            Some((word, _)) => Err(fault(word, format!("the {what} `{word}` is listed twice"))),
            None => Ok(places),
        }
    }
}

/// Declares each of the model's variables for its owner.
fn declare(file: &ModelFile, owners: &[PlayerId], statement: &mut Statement) -> Result<(), Fault> {
    let owners: FxHashMap<&str, PlayerId> = file.names().zip(owners.iter().copied()).collect();
    for Owned { name, integer, bounds, .. } in file.owned(&[Pattern { text: "*", place: 0..0 }])? {
        statement
            .draft
            .add_variable(owners[name], name.to_owned(), integer, bounds)
            .map_err(|it| explained(file, it))?;
    }
    Ok(())
}

/// Gives the leader a binary for each variable that forces it to zero, within the budget. `links` says whose each of
/// those rows is.
fn interdict(
    file: &ModelFile,
    (costs, budget): (&[Number], &Number),
    (leader, budgeter): (PlayerId, PlayerId),
    links: impl Iterator<Item = PlayerId>,
    Statement { draft, .. }: &mut Statement,
) -> Result<(), Fault> {
    let mut spent = Polynomial { constant: -budget, ..Polynomial::default() };
    for (((column, name), cost), party) in file.names().enumerate().zip(costs).zip(links) {
        let (lower, upper) = file.bounds(column)?;
        let fault = || {
            file.at_column(
                column,
                Fault::new("a variable that can be blocked needs the bounds 0 and a finite one above"),
            )
        };
        let (variable, upper) =
            draft.find(name).zip(upper).filter(|_| lower == Some(Number::ZERO)).ok_or_else(fault)?;
        let blocks =
            draft.add_variable(leader, format!("block_{name}"), true, (Some(Number::ZERO), Some(Number::ONE)))?;
        let link = Polynomial {
            constant: -&upper,
            linear: vec![(variable, Number::ONE), (blocks, upper)],
            products: Vec::new(),
        };
        draft.add_row(Some(party), link, Relation::AtMost);
        spent.linear.push((blocks, cost.clone()));
    }
    draft.add_row(Some(budgeter), spent, Relation::AtMost);
    Ok(())
}

/// Gives the party the model's present objective, and these rows.
fn state(file: &mut ModelFile, party: PlayerId, rows: Vec<ModelRow>, statement: &mut Statement) -> Result<(), Fault> {
    file.model.rows = rows;
    file.state(party, statement).map(drop)
}

/// Places an error about a variable at its column.
fn explained(file: &ModelFile, error: DraftError) -> Fault {
    let column = match &error {
        DraftError::Unbounded { name, .. }
        | DraftError::Runaway { name, .. }
        | DraftError::HugeBound { name, .. }
        | DraftError::EmptyDomain { name, .. } => file.names().position(|known| known == name),
        _ => None,
    };
    match column {
        Some(column) => file.at_column(column, Fault::from(error).hint("give it finite bounds")),
        None => error.into(),
    }
}
