//! Reads a certificate once, from start to end, and checks its records in parallel.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::ledger::Ledger;
use super::record::{self, quote};
use super::syntax::{self, END, MAGIC, QUESTIONS};
use super::{CheckError, Claim, Model, Proved, Rule};
use crate::game::Game;

/// Records are read until they fill this many bytes, and then checked together.
const BATCH_BYTES: usize = 4 << 20;

/// A smaller batch is checked before threads could start.
const PARALLEL_BYTES: usize = 64 << 10;

/// The longest line: room for a cost with millions of terms.
const LINE_BYTES: u64 = 256 << 20;

/// The longest first line, so that a file of another kind is refused at once.
const FIRST_LINE_BYTES: u64 = 256;

/// Checks that the certificate in the file proves the claim about the game.
pub(crate) fn check(game: &Game, claim: &Claim, path: &Path) -> Result<Proved, CheckError> {
    let checked = File::open(path)
        .map_err(|error| CheckError::Unreadable(error.to_string()))
        .and_then(|file| check_stream(game, claim, &mut BufReader::with_capacity(1 << 16, file)));
    checked.map_err(|error| match error {
        CheckError::Unreadable(reason) => CheckError::Unreadable(format!("cannot read {}: {reason}", path.display())),
        CheckError::Rejected(reason) => CheckError::Rejected(format!("{}: {reason}", path.display())),
    })
}

pub(super) fn check_stream(game: &Game, claim: &Claim, source: &mut dyn BufRead) -> Result<Proved, CheckError> {
    let mut lines = Lines { source, count: 0 };
    let model = read_header(game, claim, &mut lines)?;
    let mut ledger = Ledger::new(&model);
    let (mut text, mut records, mut leaves) = (Vec::new(), 0, 0);
    loop {
        let batch = lines.read_batch(&mut text)?;
        if batch.is_empty() {
            break;
        }
        let check = |rule: &mut Rule, (range, lines_before): (Range<usize>, u64)| {
            record::check(&model, rule, &text[range], lines_before)
        };
        let findings: Vec<_> = if text.len() < PARALLEL_BYTES {
            let mut rule = Rule::new(&model);
            batch.into_iter().map(|record| check(&mut rule, record)).collect()
        } else {
            batch.into_par_iter().map_init(|| Rule::new(&model), check).collect()
        };
        for finding in findings {
            let (finding, count) = finding.map_err(CheckError::Rejected)?;
            ledger.enter(finding);
            (records, leaves) = (records + 1, leaves + count);
        }
    }
    let mut statement = ledger.decide(&claim.answer).map_err(CheckError::Rejected)?;
    if claim.epsilon > 0.0 {
        statement += &format!(", with ε = {}", claim.epsilon);
    }
    if model.is_tolerant {
        statement += ", where rows and regrets count within the verifier's tolerances";
    }
    tracing::info!(records, leaves, "checked the certificate");
    Ok(Proved { statement })
}

/// Makes the model from the game, and checks that the file states the same one.
fn read_header(game: &Game, claim: &Claim, lines: &mut Lines<'_>) -> Result<Model, CheckError> {
    let version = read_version(lines)?;
    let rejected = |reason: String| Err(CheckError::Rejected(reason));
    if !game.is_pure_integer() || game.has_terms() || *game.selection() != Default::default() {
        return rejected(
            "a certificate proves nothing about continuous variables, terms beyond degree two, scores or filters"
                .to_owned(),
        );
    }
    if !(claim.epsilon.is_finite() && claim.epsilon >= 0.0) {
        return rejected(format!("the result's ε is {}", claim.epsilon));
    }
    let line = lines.read_words()?;
    let question = match QUESTIONS.iter().find(|entry| line.strip_prefix("question ") == Some(entry.1)) {
        None => return rejected(format!("line {}: {} names no question", lines.count, quote(&line))),
        Some((question, name)) if claim.question.is_some_and(|asked| asked != *question) => {
            return rejected(format!("it is for the question `{name}`, and the result answers another"));
        }
        Some(entry) => entry.0,
    };
    let model = Model::of_version(version, game, question, claim.epsilon);
    for expected in &syntax::header(&model)[2..] {
        let found = lines.read_words()?;
        if found != *expected {
            let common = expected.bytes().zip(found.bytes()).take_while(|(a, b)| a == b).count();
            let word = expected[..common].rfind(' ').map_or(0, |space| space + 1);
            let (line, found, expected) = (lines.count, quote(&found[word..]), quote(&expected[word..]));
            return rejected(format!("it is for another game or ε: line {line} has {found} in place of {expected}"));
        }
    }
    Ok(model)
}

fn read_version(lines: &mut Lines<'_>) -> Result<u32, CheckError> {
    let mut line = Vec::new();
    lines.read(&mut line, FIRST_LINE_BYTES)?;
    let line = String::from_utf8_lossy(&line);
    let reason = match line.trim_start_matches('\u{feff}').split_ascii_whitespace().collect::<Vec<_>>()[..] {
        [MAGIC, "1"] => return Ok(1),
        [MAGIC, "2"] => return Ok(2),
        [MAGIC, version] => format!("it has version {}, and this nashcut reads versions 1 and 2", quote(version)),
        _ => format!("it is no certificate: the first line is not `{MAGIC}` and a version"),
    };
    Err(CheckError::Unreadable(reason))
}

struct Lines<'a> {
    source: &'a mut dyn BufRead,
    count: u64,
}

impl Lines<'_> {
    /// Appends a line, or its first bytes, and returns their number.
    fn read(&mut self, text: &mut Vec<u8>, limit: u64) -> Result<usize, CheckError> {
        self.count += 1;
        match (&mut self.source).take(limit).read_until(b'\n', text) {
            Ok(length) if length as u64 >= LINE_BYTES => {
                Err(CheckError::Unreadable(format!("line {} is beyond the limit of {LINE_BYTES} bytes", self.count)))
            }
            result => result.map_err(|error| CheckError::Unreadable(error.to_string())),
        }
    }

    /// The next line that is not blank, with one space between its words.
    fn read_words(&mut self) -> Result<String, CheckError> {
        let mut line = Vec::new();
        while line.trim_ascii().is_empty() {
            line.clear();
            if self.read(&mut line, LINE_BYTES)? == 0 {
                return Err(CheckError::Rejected("the file ends inside its header".to_owned()));
            }
        }
        Ok(String::from_utf8_lossy(&line).split_ascii_whitespace().collect::<Vec<_>>().join(" "))
    }

    /// Replaces the text with the next records. Returns each one's place in it, and the number of lines before.
    fn read_batch(&mut self, text: &mut Vec<u8>) -> Result<Vec<(Range<usize>, u64)>, CheckError> {
        text.clear();
        let (mut batch, mut start, mut lines_before) = (Vec::new(), 0, self.count);
        while start < BATCH_BYTES {
            let length = self.read(text, LINE_BYTES)?;
            if length == 0 {
                if !text[start..].trim_ascii().is_empty() {
                    batch.push((start..text.len(), lines_before));
                }
                break;
            }
            if text[text.len() - length..].trim_ascii() == END.as_bytes() {
                batch.push((start..text.len(), lines_before));
                (start, lines_before) = (text.len(), self.count);
            }
        }
        Ok(batch)
    }
}
