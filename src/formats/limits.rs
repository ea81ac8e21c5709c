//! Limits on input, far above real use. They bound the time and memory that any file can take.

use std::ops::Range;

use super::Fault;
use crate::game::{Number, Polynomial};

/// The size of a file, before and after unpacking.
pub(super) const FILE_BYTES: usize = 256 << 20;

/// The size of a game in TOML, which is slower to read than JSON.
pub(super) const TOML_BYTES: usize = 64 << 20;

/// Brackets within brackets, in an expression, in TOML or in JSON. The parsers recurse once for each.
pub(super) const NESTING: usize = 64;

/// Values in a TOML or JSON file: enough for `VARIABLES` variables with all their keys.
pub(super) const VALUES: usize = 10_000_000;

/// Values in one list or table. The longest list of a game is that of its constraints.
pub(super) const ITEMS: usize = ROWS;

/// Different keys in a TOML or JSON file. A game has 15, and one for each definition.
pub(super) const KEYS: usize = 500_000;

/// Terms in a whole game, counted as brackets are multiplied out.
pub(super) const TERMS: usize = 10_000_000;

/// Variables in a game, and any dimension that a published file declares.
pub(super) const VARIABLES: usize = 1_000_000;

/// Constraints in a game.
pub(super) const ROWS: usize = 2_000_000;

/// Entries of one `owns` that have a wildcard. Each is tried on every variable of the model.
pub(super) const WILDCARDS: usize = 1_000;

/// The numerator and the denominator of a number, about 300 digits. Such a number is never zero or infinite as a float.
pub(super) const NUMBER_BITS: u64 = 1_000;

/// The common denominator of an expression's coefficients, about 1,200 digits.
pub(super) const DENOMINATOR_BITS: u64 = 4_000;

/// Terms that may pile up before repeated ones are looked for.
pub(super) const UNMERGED_TERMS: usize = 1 << 16;

/// What is left of `TERMS`.
#[derive(Clone, Debug)]
pub(super) struct TermBudget(usize);

impl TermBudget {
    pub(super) fn new() -> TermBudget {
        TermBudget(TERMS)
    }

    /// To be called before the terms are made.
    pub(super) fn spend(&mut self, terms: usize) -> Result<(), Fault> {
        self.0 = self.0.checked_sub(terms).ok_or_else(|| too_many("terms", TERMS))?;
        Ok(())
    }
}

/// Merges the repeated terms of a long sum before it takes more memory, so that `x + x + …` takes none.
pub(super) fn compact(sum: &mut Polynomial) {
    fn is_full<T>(terms: &Vec<T>) -> bool {
        terms.len() >= UNMERGED_TERMS && terms.len() > terms.capacity() / 8 * 7
    }
    if is_full(&sum.linear) || is_full(&sum.products) {
        sum.normalize();
        // As many terms again come before the next merge, which keeps the work near linear.
        let terms = sum.linear.len() + sum.products.len();
        sum.linear.reserve(terms);
        sum.products.reserve(terms);
    }
}

/// Normalizes a finished sum and gives back its spare room, which is most of a short row's memory.
pub(super) fn settle(sum: &mut Polynomial) {
    sum.normalize();
    // Shrinking in place would leave holes that no later row fits.
    if sum.linear.capacity() + sum.products.capacity() < UNMERGED_TERMS {
        *sum = sum.clone();
    }
}

pub(super) fn too_many(what: &str, limit: usize) -> Fault {
    Fault::new(format!("more {what} than the limit of {limit}"))
}

pub(super) fn check_count(count: usize, what: &str, limit: usize) -> Result<(), Fault> {
    if count > limit { Err(too_many(what, limit)) } else { Ok(()) }
}

pub(super) fn check_size(number: &Number) -> Result<(), Fault> {
    if number.bits() > NUMBER_BITS { Err(oversized_number()) } else { Ok(()) }
}

pub(super) fn oversized_number() -> Fault {
    Fault::new("a number is beyond the limit of 300 digits before or after the point")
}

/// Reads a finite decimal, or says why `word` is none.
pub(super) fn decimal(word: &str, place: Range<usize>) -> Result<Number, Fault> {
    let parsed = Number::parse(word).or_else(|| Number::parse(&word.replace('−', "-")));
    let fault = match parsed {
        Some(number) if number.bits() <= NUMBER_BITS => return Ok(number),
        _ if word.parse::<f64>().is_ok() && word.contains(|c: char| c.is_ascii_digit()) => oversized_number(),
        _ if word.parse::<f64>().is_ok() => Fault::new(format!("`{word}` is not a finite number")),
        _ if Number::parse(&word.replace(',', "")).is_some() => comma_in_number(),
        _ => Fault::new(format!("expected a number, found `{word}`")),
    };
    Err(fault.at(place))
}

pub(super) fn comma_in_number() -> Fault {
    Fault::new("a comma in a number is ambiguous").hint("write a decimal point, and no thousands separator")
}
