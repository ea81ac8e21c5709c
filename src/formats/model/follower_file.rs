//! The second file of a bilevel problem, as MibS and BOBILib have it: which variables and rows are the follower's.
//!
//! It is a list of keys with one value each, or of sections that start with `@`, or a mix of both.

use std::iter::Peekable;
use std::ops::Range;

use crate::formats::text::place_in;
use crate::formats::{Fault, limits};
use crate::game::{Number, Sense};

const KEYS: &str = "the keys are `N`, `M`, `LC`, `LR`, `LO`, `OS`, `IC` and `IB`, and sections start with `@`";

/// Its words are slices of the file's text.
#[derive(Default)]
pub(super) struct FollowerFile<'a> {
    /// Each by its name or its number.
    pub(super) columns: Vec<&'a str>,
    pub(super) rows: Vec<&'a str>,
    /// One for each column.
    pub(super) coefficients: Vec<Number>,
    pub(super) maximizes: bool,
    /// Whether the columns and rows stood in sections, where they are always names.
    pub(super) has_sections: bool,
    /// For an interdiction problem: what it costs to block each of the model's variables, and the budget.
    pub(super) blocking_costs: Vec<Number>,
    pub(super) budget: Option<Number>,
    column_count: Option<Count>,
    row_count: Option<Count>,
}

struct Count {
    value: usize,
    place: Range<usize>,
}

struct Words<'a, Rest: Iterator<Item = &'a str>> {
    text: &'a str,
    rest: Peekable<Rest>,
}

impl<'a> FollowerFile<'a> {
    pub(super) fn parse(text: &'a str) -> Result<FollowerFile<'a>, Fault> {
        let lines = text.lines().filter(|line| !line.trim_start().starts_with(['#', '*']));
        let mut words = Words { text, rest: lines.flat_map(str::split_whitespace).peekable() };
        let mut file = FollowerFile::default();
        while let Some(key) = words.rest.next() {
            match key.to_uppercase().as_str() {
                "N" | "@NUMVARS" => file.column_count = Some(words.count(key)?),
                "M" | "@NUMCONSTRS" | "@NUMCONSTR" | "@NUMCONSTS" => file.row_count = Some(words.count(key)?),
                "LC" => file.columns.push(words.value(key)?),
                "LR" => file.rows.push(words.value(key)?),
                "LO" => file.coefficients.push(words.number(key)?),
                "IC" => file.blocking_costs.push(words.number(key)?),
                "IB" => file.budget = Some(words.number(key)?),
                "OS" => file.maximizes = words.sense(key)? == Sense::Maximize,
                "@VARSBEGIN" => {
                    while let Some(name) = words.entry(file.columns.len(), file.column_count.as_ref()) {
                        file.columns.push(name);
                        file.coefficients.push(words.number(name)?);
                    }
                    file.has_sections = true;
                }
                "@CONSTRSBEGIN" | "@CONSTRBEGIN" | "@CONSTSBEGIN" => {
                    while let Some(name) = words.entry(file.rows.len(), file.row_count.as_ref()) {
                        file.rows.push(name);
                    }
                }
                "@VARSEND" | "@CONSTRSEND" | "@CONSTREND" | "@CONSTSEND" => {}
                "@NAME" | "@MPS" | "@LP" => while words.entry(0, None).is_some() {},
                _ => return Err(words.fault(key, format!("unknown key `{key}`")).hint(KEYS)),
            }
        }
        file.check_counts()?;
        Ok(file)
    }

    fn check_counts(&self) -> Result<(), Fault> {
        let lists =
            [(&self.column_count, self.columns.len(), "variables"), (&self.row_count, self.rows.len(), "constraints")];
        for (count, listed, what) in lists {
            if let Some(Count { value, place }) = count.as_ref().filter(|count| count.value != listed) {
                return Err(Fault::new(format!("the follower is to have {value} {what}, but {listed} are listed"))
                    .at(place.clone()));
            }
        }
        let (columns, coefficients) = (self.columns.len(), self.coefficients.len());
        if columns == 0 {
            Err(Fault::new("the file lists no variable of the follower"))
        } else if coefficients != columns {
            Err(Fault::new(format!("the follower has {columns} variables, but `LO` gives {coefficients} coefficients")))
        } else if self.budget.is_some() == self.blocking_costs.is_empty() {
            Err(Fault::new("an interdiction problem needs both the costs `IC` and the budget `IB`"))
        } else {
            Ok(())
        }
    }
}

impl<'a, Rest: Iterator<Item = &'a str>> Words<'a, Rest> {
    fn fault(&self, word: &str, message: String) -> Fault {
        Fault::new(message).at(place_in(self.text, word))
    }

    fn value(&mut self, key: &str) -> Result<&'a str, Fault> {
        self.rest.next().ok_or_else(|| self.fault(key, format!("the file is truncated: `{key}` has no value")))
    }

    fn number(&mut self, key: &str) -> Result<Number, Fault> {
        let word = self.value(key)?;
        limits::decimal(word, place_in(self.text, word))
    }

    fn count(&mut self, key: &str) -> Result<Count, Fault> {
        let word = self.value(key)?;
        let value = word.parse().map_err(|_| self.fault(word, format!("`{key}` needs a count, not `{word}`")))?;
        Ok(Count { value, place: place_in(self.text, word) })
    }

    fn sense(&mut self, key: &str) -> Result<Sense, Fault> {
        let word = self.value(key)?;
        match word.parse::<f64>() {
            Ok(1.0) => Ok(Sense::Minimize),
            Ok(-1.0) => Ok(Sense::Maximize),
            _ => Err(self.fault(word, format!("`{key}` must be 1 to minimize or -1 to maximize, not `{word}`"))),
        }
    }

    /// The next name of a section. It ends at the next `@`, or at a key once it has all that were announced.
    fn entry(&mut self, listed: usize, count: Option<&Count>) -> Option<&'a str> {
        let is_full = count.is_some_and(|count| listed >= count.value);
        let is_key = |word: &str| ["N", "M", "LC", "LR", "LO", "OS", "IC", "IB"].contains(&word);
        self.rest.next_if(|word| !(word.starts_with('@') || (is_full && is_key(word))))
    }
}
