//! The objective of an MPS file that begins with PuLP's comment `*SENSE:Maximize`.
//!
//! Up to version 3, PuLP writes the objective's terms as they are. Version 4 writes the same comment and negates the
//! terms. No file names its version, but the numbers tell: PuLP 3 formats them in Python, which writes
//! `1.000000000000e+00`, and PuLP 4 in Rust, which writes `1.000000000000e0`.

use super::Builder;
use super::mps_line::{Section, heading};
use crate::formats::Fault;
use crate::game::{Number, Sense};

/// PuLP writes every number with this many digits after the point.
const DECIMALS: usize = 12;

/// The versions of PuLP that may have written a number.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Version {
    UpToThree,
    Four,
    /// Both spell an exponent such as `e-10` alike.
    Either,
}

impl Builder<'_> {
    /// Gives the objective, which has been read, the sense and the signs of the model that PuLP wrote.
    pub(super) fn apply_pulp_sense(&mut self) -> Result<(), Fault> {
        let mut preamble = self.text.lines().take_while(|line| !opens(line, Section::Rows));
        let Some(comment) = preamble.find(|line| line.trim().eq_ignore_ascii_case("*SENSE:Maximize")) else {
            return Ok(());
        };
        let is_found = |version| self.text.split_whitespace().any(|word| version_of(word) == Some(version));
        let has_section = self.text.lines().any(|line| opens(line, Section::Sense));
        let is_negated = match (is_found(Version::UpToThree), is_found(Version::Four)) {
            (true, false) => false,
            (false, false) if !is_found(Version::Either) => false,
            // PuLP writes either the comment or `OBJSENSE`, so a file with both has been edited.
            (false, true) if !has_section => true,
            _ => {
                let message = "PuLP 4 negates the objective under this comment and PuLP 3 does not, \
                    and this file does not show which signs it has";
                let advice = "write it with `writeLP`, or with `writeMPS(…, with_objsense=True)`";
                return Err(self.fault(comment.trim(), message).hint(advice));
            }
        };
        if !has_section {
            self.model.sense = Sense::Maximize;
        }
        if is_negated {
            let objective = &mut self.model.objective;
            let linear = objective.linear.iter_mut().map(|(_, value)| value);
            let products = objective.products.iter_mut().map(|(_, value)| value);
            linear.chain(products).chain([&mut objective.constant]).for_each(|value: &mut Number| *value = -&*value);
        }
        Ok(())
    }
}

fn opens(line: &str, section: Section) -> bool {
    heading(line).is_some_and(|heading| heading.section == section)
}

/// `None` for a word that is not a number as PuLP writes them.
fn version_of(word: &str) -> Option<Version> {
    let (mantissa, exponent) = word.split_once('e')?;
    if mantissa.split_once('.')?.1.len() != DECIMALS || word.parse::<f64>().is_err() {
        return None;
    }
    Some(match exponent.as_bytes() {
        [b'+', ..] | [b'-', b'0', ..] => Version::UpToThree,
        [b'-', _, _, ..] => Version::Either,
        _ => Version::Four,
    })
}
