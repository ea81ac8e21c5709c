//! Decides which results of the models' general constraints stay variables: those that someone else mentions. The others
//! become definitions.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::expression;
use crate::formats::model::ModelFile;
use crate::game::{Draft, Number, PlayerId};

/// Such a result that its player owns, and that is not yet declared.
pub(super) struct Undeclared {
    pub(super) owner: PlayerId,
    pub(super) name: String,
    pub(super) integer: bool,
    pub(super) bounds: (Option<Number>, Option<Number>),
    pub(super) place: Range<usize>,
}

/// What the game's own file states.
pub(super) struct Stated<'a> {
    pub(super) definitions: Vec<&'a str>,
    pub(super) texts: Vec<&'a str>,
}

/// The names that stay variables. One that no one owns, and that each model which has it defines, does not.
pub(super) fn kept(
    files: &[&ModelFile],
    undeclared: &[Undeclared],
    stated: &Stated<'_>,
    draft: &Draft,
) -> FxHashSet<String> {
    // How many models define each name, and how many have it.
    let mut counts: FxHashMap<&str, (usize, usize)> = FxHashMap::default();
    files.iter().flat_map(|file| file.definable_names()).for_each(|name| counts.entry(name).or_default().0 += 1);
    for name in files.iter().flat_map(|file| file.names()) {
        counts.get_mut(name).into_iter().for_each(|count| count.1 += 1);
    }
    let owned: FxHashSet<&str> = undeclared.iter().map(|it| it.name.as_str()).collect();
    let is_kept = |name: &str, (defining, having)| having > defining || (having > 1 && owned.contains(name));
    let mut kept: FxHashSet<String> =
        counts.iter().filter(|it| is_kept(it.0, *it.1)).map(|it| (*it.0).to_owned()).collect();
    let mut trial = draft.clone();
    // A name that is taken is an error where it is declared in earnest.
    stated.definitions.iter().chain(counts.keys()).for_each(|name| _ = trial.add_definition(name, "", false));
    let mentioned = stated.texts.iter().flat_map(|text| expression::definitions_in(text, &trial));
    kept.extend(
        mentioned.map(|place| &trial.definitions()[place].name).filter(|it| counts.contains_key(it.as_str())).cloned(),
    );
    kept
}
