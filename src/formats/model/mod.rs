//! One player's problem, from an LP or MPS file.
//!
//! Where solvers read the same file differently, the file is refused with the way to make it plain.

mod auxiliary;
mod bilevel;
mod follower_file;
mod formula;
mod lowering;
mod lp;
mod lp_doubts;
mod lp_special;
mod lp_token;
mod mps;
mod mps_line;
mod mps_matrix;
mod mps_special;
mod ownership;
mod pulp_sense;
mod scip_omissions;
mod special;
mod writer;

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::limits::{self, TermBudget};
use super::text::place_in;
use super::{Fault, read_text};
use crate::game::{Number, Polynomial, Sense, VarId};
pub(super) use bilevel::read as bilevel;
pub(super) use ownership::{Owned, Pattern};
use special::Special;
use writer::Writer;

/// Solvers take a bound or a right-hand side of this size for infinity.
const INFINITE_FROM: f64 = 1e20;

/// A model with the text that it was read from.
pub(super) struct ModelFile {
    path: PathBuf,
    text: String,
    model: Model,
    /// The columns that may become definitions, with their specials, each after those that it uses.
    definable: Vec<(usize, usize)>,
}

/// Its `VarId`s are places in `columns`.
struct Model {
    columns: Vec<Column>,
    sense: Sense,
    objective: Polynomial,
    rows: Vec<ModelRow>,
    specials: Vec<Special>,
}

struct Column {
    /// The name's first place in the text.
    name: Range<usize>,
    kind: Kind,
    /// Whether it may also be zero, outside its bounds.
    is_semi: bool,
    lower: Bound,
    upper: Bound,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Continuous,
    Integer,
    /// Between integer markers of an MPS file, where solvers disagree on the default upper bound.
    Marked,
    Binary,
}

#[derive(Clone, PartialEq)]
enum Bound {
    Unstated,
    Infinite,
    At(Number),
}

/// `lower ≤ body ≤ upper`.
struct ModelRow {
    /// The name's place in the text, or else the row's start.
    name: Range<usize>,
    /// If set, the row holds only while this binary column has this value.
    condition: Option<(VarId, bool)>,
    body: Polynomial,
    lower: Option<Number>,
    upper: Option<Number>,
}

impl ModelFile {
    pub(super) fn read(path: PathBuf, budget: &mut TermBudget) -> Result<ModelFile, Fault> {
        let text = read_text(&path)?;
        ModelFile::parse(path, text, budget)
    }

    pub(super) fn parse(path: PathBuf, text: String, budget: &mut TermBudget) -> Result<ModelFile, Fault> {
        let model = if is_mps(&path, &text) { mps::read(&text, budget) } else { lp::read(&text, budget) };
        let mut model = model.map_err(|fault| fault.locate(&path, &text))?;
        limits::settle(&mut model.objective);
        model.check_specials().map_err(|fault| fault.locate(&path, &text))?;
        Ok(ModelFile { path, text, definable: model.definable(), model })
    }

    fn name(&self, column: usize) -> &str {
        &self.text[self.model.columns[column].name.clone()]
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        (0..self.model.columns.len()).map(|column| self.name(column))
    }

    /// The variables that a general constraint only defines.
    pub(super) fn definable_names(&self) -> impl Iterator<Item = &str> {
        self.definable.iter().map(|entry| self.name(entry.0))
    }

    /// Lets no definition take the place of these variables.
    pub(super) fn keep_variables(&mut self, is_kept: impl Fn(&str) -> bool) {
        let definable = std::mem::take(&mut self.definable);
        self.definable = definable.into_iter().filter(|entry| !is_kept(self.name(entry.0))).collect();
    }

    /// Places a mistake at a column of this file.
    fn at_column(&self, column: usize, fault: Fault) -> Fault {
        fault.at(self.model.columns[column].name.clone()).locate(&self.path, &self.text).into()
    }
}

fn is_mps(path: &Path, text: &str) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    let name = name.trim_end_matches(".gz");
    let first = text.split_whitespace().next().unwrap_or("").to_lowercase();
    let looks_so = first.starts_with('*') || ["name", "rows", "objsense"].contains(&first.as_str());
    looks_so || name.ends_with(".mps")
}

/// Whether the name is one of the prefix letters and a number, as tools make them up.
fn is_numbered(name: &str, prefixes: &str) -> bool {
    name.strip_prefix(|first| prefixes.contains(first)).is_some_and(|number| number.parse::<u32>().is_ok())
}

/// A model while it is read.
struct Builder<'a> {
    text: &'a str,
    writer: Writer,
    model: Model,
    by_name: FxHashMap<&'a str, VarId>,
}

impl<'a> Builder<'a> {
    fn new(text: &'a str) -> Builder<'a> {
        let (columns, rows, specials) = Default::default();
        let model = Model { columns, sense: Sense::Minimize, objective: Polynomial::default(), rows, specials };
        Builder { text, writer: Writer::of(text), model, by_name: FxHashMap::default() }
    }

    /// A mistake at `part`, a slice of the text.
    fn fault(&self, part: &str, message: impl Into<String>) -> Fault {
        Fault::new(message).at(place_in(self.text, part))
    }

    /// The column of this name, which is added if it is new.
    fn column(&mut self, name: &'a str) -> Result<VarId, Fault> {
        if let Some(&known) = self.by_name.get(name) {
            return Ok(known);
        }
        let (id, place) = (VarId::new(self.model.columns.len()), place_in(self.text, name));
        limits::check_count(id.index() + 1, "variables", limits::VARIABLES).map_err(|fault| fault.at(place.clone()))?;
        self.by_name.insert(name, id);
        let (lower, upper) = (Bound::Unstated, Bound::Unstated);
        self.model.columns.push(Column { name: place, kind: Kind::Continuous, is_semi: false, lower, upper });
        Ok(id)
    }

    fn number(&self, word: &str) -> Result<Number, Fault> {
        limits::decimal(&with_plain_exponent(word), place_in(self.text, word))
    }

    /// A bound or a right-hand side.
    fn side(&self, word: &str, negated: bool) -> Result<Side, Fault> {
        let value = match with_plain_exponent(word).parse::<f64>() {
            Ok(size) if size.abs() >= INFINITE_FROM => Extent::Infinite { negative: (size < 0.0) != negated },
            _ => Extent::Finite(if negated { -&self.number(word)? } else { self.number(word)? }),
        };
        Ok(Side { value, place: place_in(self.text, word) })
    }

    fn unsupported(&self, part: &str, what: &str) -> Fault {
        self.fault(part, format!("{what} are not supported")).hint("state this with binary variables and linear rows")
    }

    fn truncated(&self, last_word: &str) -> Fault {
        Fault::new(format!("the file is truncated: it ends before `{last_word}`")).at(self.text.len()..self.text.len())
    }
}

/// Fortran writes `1.0E3` as `1.0D3`. Any other word stays as it is.
fn with_plain_exponent(word: &str) -> Cow<'_, str> {
    let respelled = word.contains(['d', 'D']).then(|| word.replace(['d', 'D'], "e"));
    respelled.filter(|number| number.parse::<f64>().is_ok()).map_or(Cow::Borrowed(word), Cow::Owned)
}

/// The bounds of a binary variable for which these are stated.
fn within_unit(lower: Option<Number>, upper: Option<Number>) -> (Option<Number>, Option<Number>) {
    (lower.max(Some(Number::ZERO)), upper.into_iter().chain([Number::ONE]).min())
}

enum Extent {
    Finite(Number),
    Infinite { negative: bool },
}

/// A bound or a right-hand side, before it is known on which side it stands.
struct Side {
    value: Extent,
    place: Range<usize>,
}

impl Side {
    fn lower(&self) -> Result<Option<Number>, Fault> {
        self.finite_or_open(true)
    }

    fn upper(&self) -> Result<Option<Number>, Fault> {
        self.finite_or_open(false)
    }

    fn finite_or_open(&self, is_lower: bool) -> Result<Option<Number>, Fault> {
        match &self.value {
            Extent::Finite(number) => Ok(Some(number.clone())),
            Extent::Infinite { negative } if *negative == is_lower => Ok(None),
            Extent::Infinite { .. } => {
                let fault = Fault::new("no value can meet this infinite bound").at(self.place.clone());
                Err(fault.hint(format!("sizes from {INFINITE_FROM:e} on count as infinite")))
            }
        }
    }
}

impl Bound {
    fn finite(&self) -> Option<Number> {
        if let Bound::At(number) = self { Some(number.clone()) } else { None }
    }
}

impl From<Option<Number>> for Bound {
    fn from(stated: Option<Number>) -> Bound {
        stated.map_or(Bound::Infinite, Bound::At)
    }
}
