//! Makes a player of a model: the variables that it owns are declared, and all others are matched by name.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::writer::Writer;
use super::{Bound, Column, Kind, ModelFile, is_numbered, within_unit};
use crate::formats::{Fault, limits};
use crate::game::{Draft, Number, tolerance};

const RENAMED: &str = "the tool seems to have numbered the variables: give each a name of its own in letters, \
    digits and `_` (highspy keeps other names in MPS only; Pyomo needs `symbolic_solver_labels`)";

/// An entry of `owns`, with its place in the game's file.
pub(in crate::formats) struct Pattern<'a> {
    pub(in crate::formats) text: &'a str,
    pub(in crate::formats) place: Range<usize>,
}

/// A variable for the game to declare.
pub(in crate::formats) struct Owned<'a> {
    pub(in crate::formats) name: &'a str,
    pub(in crate::formats) integer: bool,
    pub(in crate::formats) bounds: (Option<Number>, Option<Number>),
    /// The place of the pattern that claims it.
    pub(in crate::formats) place: Range<usize>,
}

impl ModelFile {
    /// The variables that the patterns name, in the model's order. A wildcard passes over those that a tool added.
    pub(in crate::formats) fn owned(&self, patterns: &[Pattern]) -> Result<Vec<Owned<'_>>, Fault> {
        let columns = 0..self.model.columns.len();
        let by_name: FxHashMap<&str, usize> = columns.clone().map(|column| (self.name(column), column)).collect();
        let auxiliaries = self.auxiliaries();
        let mut claims: Vec<Option<&Pattern>> = vec![None; columns.len()];
        let mut wildcards = 0;
        for pattern in patterns {
            let mut matched: Vec<usize> = by_name.get(pattern.text).copied().into_iter().collect();
            if pattern.text.contains('*') {
                wildcards += 1;
                limits::check_count(wildcards, "entries with a wildcard", limits::WILDCARDS)
                    .map_err(|fault| fault.at(pattern.place.clone()))?;
                let decisions = columns.clone().filter(|&column| auxiliaries[column].is_none());
                matched.extend(decisions.filter(|&column| matches(pattern.text, self.name(column))));
            }
            if matched.is_empty() {
                return Err(self.no_match(pattern));
            }
            for column in matched {
                claims[column].get_or_insert(pattern);
            }
        }
        let claimed = claims.into_iter().enumerate().filter_map(|(column, claim)| Some((column, claim?)));
        claimed.map(|(column, pattern)| self.declaration(column, pattern)).collect()
    }

    fn no_match(&self, Pattern { text, place }: &Pattern) -> Fault {
        let names = (0..self.model.columns.len()).map(|column| self.name(column));
        let examples: Vec<&str> = names.clone().take(5).collect();
        let more = if self.model.columns.len() > examples.len() { " and more" } else { "" };
        let fault = Fault::new(format!("`{text}` matches no variable of the model {}", self.path.display()));
        let (fault, has) = (fault.at(place.clone()), format!("it has `{}`{more}", examples.join("`, `")));
        if examples.is_empty() {
            fault.hint("it has none; tools leave out a variable that is in no term")
        } else if self.has_renamed_columns() {
            fault.hint(format!("{has}; {RENAMED}"))
        } else {
            fault.hint(has).suggest(text, names)
        }
    }

    /// Whether all names look made up by a tool: HiGHS's `c0`, Gurobi's `C0` and `B1(2)`, Pyomo's `x1`.
    fn has_renamed_columns(&self) -> bool {
        let prefixes = if self.text.contains("Pyomo") { "x" } else { "cCBI" };
        let auxiliaries = self.auxiliaries();
        let mut decisions = (0..auxiliaries.len()).filter(|&column| auxiliaries[column].is_none());
        decisions.all(|column| is_numbered(self.name(column).split('(').next().unwrap_or(""), prefixes))
    }

    fn declaration(&self, column: usize, pattern: &Pattern) -> Result<Owned<'_>, Fault> {
        let (Column { kind, is_semi, .. }, (mut lower, mut upper)) =
            (&self.model.columns[column], self.bounds(column)?);
        if *is_semi {
            (lower, upper) = (lower.map(|it| it.min(Number::ZERO)), upper.map(|it| it.max(Number::ZERO)));
        }
        let (name, place) = (self.name(column), pattern.place.clone());
        Ok(Owned { name, integer: *kind != Kind::Continuous, bounds: (lower, upper), place })
    }

    pub(super) fn bounds(&self, column: usize) -> Result<(Option<Number>, Option<Number>), Fault> {
        let (Column { kind, lower, upper, .. }, name) = (&self.model.columns[column], self.name(column));
        let ambiguous = |what: &str, advice: &str| {
            let fault = Fault::new(format!("variable `{name}` {what}, which solvers read in different ways"));
            Err(self.at_column(column, fault.hint(advice)))
        };
        let [lower, upper] = [lower, upper].map(|bound| match bound {
            Bound::At(number) if *kind != Kind::Continuous => Bound::At(without_noise(number)),
            _ => bound.clone(),
        });
        let mut bounds = match (&lower, &upper) {
            (Bound::Unstated, Bound::At(upper)) if upper.is_negative() => {
                return ambiguous("has a negative upper bound and no lower bound", "state its lower bound");
            }
            (Bound::Unstated, Bound::Unstated) if *kind == Kind::Marked => {
                return ambiguous("is integer and has no bounds", "under BOUNDS, give it `BV`, `UP` or `PL`");
            }
            (Bound::Unstated, _) => (Some(Number::ZERO), upper.finite()),
            _ => (lower.finite(), upper.finite()),
        };
        if *kind == Kind::Binary {
            bounds = within_unit(bounds.0, bounds.1);
        }
        Ok(bounds)
    }

    /// The values of the fixed variables that are constants if no player owns them, by name.
    ///
    /// In Pyomo, a user fixes a variable either to make it a parameter or to hold a rival's decision, and only the
    /// whole game shows which. One that a player has in another spelling is no parameter, and is refused as ownerless.
    pub(super) fn parameters(&self, draft: &Draft) -> FxHashMap<&str, Number> {
        if Writer::of(&self.text) != Writer::PyomoBridge {
            return FxHashMap::default();
        }
        let owned: FxHashSet<String> = draft.variable_names().map(letters).collect();
        let fixed = self.names().zip(&self.model.columns).filter(|(_, column)| column.lower == column.upper);
        let unowned = fixed.filter(|(name, _)| !owned.contains(&letters(name)));
        unowned.filter_map(|(name, column)| Some((name, column.lower.finite()?))).collect()
    }

    pub(super) fn ownerless(&self, column: usize, draft: &Draft) -> Fault {
        let name = self.name(column);
        let fault = Fault::new(format!("variable `{name}` has no owner"));
        let own_letters = letters(name);
        let fault = match draft.variable_names().find(|known| letters(known) == own_letters) {
            Some(known) => fault.hint(format!("names must match exactly, and a player has `{known}`")),
            None if self.has_renamed_columns() => fault.hint(format!("add it to a player's `owns`; {RENAMED}")),
            None => fault.hint("add it to the `owns` of the player who decides it"),
        };
        self.at_column(column, fault)
    }
}

/// The name without its punctuation. Tools spell one subscript as `x[0,1]`, `x(0_1)` or `x_0_1`.
fn letters(name: &str) -> String {
    name.chars().filter(|character| character.is_alphanumeric()).collect()
}

/// The bound of an integer variable as solvers take it: `2.9999999999999996`, which is `0.3/0.1` in floats, is 3.
fn without_noise(bound: &Number) -> Number {
    let nearest = (bound + &Number::half()).floor();
    let noise = tolerance::INTEGRALITY.max(tolerance::LAST_DIGITS * bound.float().abs());
    if (bound - &nearest).float().abs() < noise { nearest } else { bound.clone() }
}

/// Whether `name` fits `pattern`, which has at least one `*`. Each stands for any text.
fn matches(pattern: &str, name: &str) -> bool {
    let mut parts = pattern.split('*');
    let (first, last) = (parts.next().unwrap_or(""), parts.next_back().unwrap_or(""));
    let middle = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle.and_then(|middle| parts.try_fold(middle, |rest, part| Some(rest.split_once(part)?.1))).is_some()
}
