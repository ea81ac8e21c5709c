//! Errors that name the cause and show the place.

use std::fmt::{self, Write};
use std::ops::Range;
use std::path::Path;

use crate::game::DraftError;

/// Characters of a long line that are shown on each side of the place.
const CONTEXT: usize = 60;

/// Longer words are cut short in messages, and get no suggestion.
const LONGEST_WORD: usize = 200;

/// Why a file is no game. Its text names the cause and shows the place, without a leading "error:".
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct ReadError {
    message: String,
    position: Option<(usize, usize)>,
}

impl ReadError {
    /// The line and the column of the cause, both counted from 1, if it has one place.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }
}

/// A mistake in a text, whose place is still a range of bytes. `locate` turns it into a `ReadError`.
#[derive(Clone, Debug)]
pub(crate) struct Fault(Box<Details>);

#[derive(Clone, Debug, Default)]
struct Details {
    message: String,
    place: Option<Range<usize>>,
    hint: Option<String>,
    /// Set when the mistake is in another file, to which the text refers.
    elsewhere: Option<ReadError>,
}

impl Fault {
    /// For a text that has no file.
    pub(crate) fn in_words(self) -> String {
        self.0.hint.iter().fold(self.0.message.clone(), |message, hint| format!("{message}; {hint}"))
    }

    pub(crate) fn new(message: impl Into<String>) -> Fault {
        Fault(Box::new(Details { message: message.into(), ..Details::default() }))
    }

    /// Sets the place, unless a more exact one is already set.
    pub(crate) fn at(mut self, place: Range<usize>) -> Fault {
        self.0.place.get_or_insert(place);
        self
    }

    /// Sets the advice that stands beside the place.
    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Fault {
        self.0.hint = Some(hint.into());
        self
    }

    /// Sets the advice, unless a more exact one is already set.
    pub(super) fn or_hint(mut self, hint: &str) -> Fault {
        self.0.hint.get_or_insert_with(|| hint.to_owned());
        self
    }

    /// Hints at the candidate that `word` is most likely a slip for, if there is one.
    pub(crate) fn suggest<'a>(self, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Fault {
        match closest(word, candidates) {
            Some(meant) => self.hint(format!("did you mean `{meant}`?")),
            None => self,
        }
    }

    /// Says in which part of the game the mistake is.
    pub(super) fn within(mut self, part: impl fmt::Display) -> Fault {
        self.0.message = format!("{} in {part}", self.0.message);
        self
    }

    /// Moves the place from an embedded text to the text around it.
    pub(super) fn map_place(mut self, outer: impl Fn(usize) -> usize) -> Fault {
        self.0.place = self.0.place.take().map(|place| outer(place.start)..outer(place.end));
        self
    }

    /// The error as it is shown, for a mistake in `text`, which is the content of the file `name`.
    pub(crate) fn locate(self, name: &Path, text: &str) -> ReadError {
        let Details { message, place, hint, elsewhere } = *self.0;
        if let Some(error) = elsewhere {
            return error;
        }
        let name = if name == Path::new("-") { "<stdin>".to_owned() } else { escaped(&name.to_string_lossy()) };
        let (mut message, hint) = (printable(&message), hint.as_deref().map(printable));
        let Some(place) = place else {
            let help = hint.map(|hint| format!("\n  = help: {hint}")).unwrap_or_default();
            return ReadError { message: format!("{message}\n --> {name}{help}"), position: None };
        };
        let Excerpt { line, column, before, marked, after } = Excerpt::new(text, place);
        let margin = " ".repeat(line.to_string().len());
        let (indent, carets) = (" ".repeat(before.chars().count()), "^".repeat(marked.chars().count().max(1)));
        let _ = write!(message, "\n{margin}--> {name}:{line}:{column}\n{margin} |\n{line} | {before}{marked}{after}");
        let _ = write!(message, "\n{margin} | {indent}{carets}");
        message.extend(hint.map(|hint| format!(" {hint}")));
        ReadError { message, position: Some((line, column)) }
    }
}

impl From<DraftError> for Fault {
    fn from(error: DraftError) -> Fault {
        Fault::new(error.to_string())
    }
}

impl From<ReadError> for Fault {
    fn from(error: ReadError) -> Fault {
        Fault(Box::new(Details { elsewhere: Some(error), ..Details::default() }))
    }
}

/// The part of a line around a place.
struct Excerpt {
    line: usize,
    column: usize,
    before: String,
    marked: String,
    after: String,
}

impl Excerpt {
    fn new(text: &str, place: Range<usize>) -> Excerpt {
        let boundary = |text: &str, at: usize| (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at));
        let (head, tail) = text.split_at(boundary(text, place.start.min(text.trim_end().len())).unwrap_or(0));
        let before = head.rsplit('\n').next().unwrap_or("");
        let rest = tail.split('\n').next().unwrap_or("");
        let (marked, after) = rest.split_at(boundary(rest, place.len()).unwrap_or(0));
        let shown_from = before.char_indices().nth_back(CONTEXT).map_or(0, |(at, _)| at);
        let is_cut = marked.chars().nth(CONTEXT).is_some();
        Excerpt {
            line: head.matches('\n').count() + 1,
            column: before.chars().count() + 1,
            before: format!("{}{}", if shown_from > 0 { "…" } else { "" }, escaped(&before[shown_from..])),
            marked: shortened(marked, CONTEXT),
            after: if is_cut { String::new() } else { shortened(after, CONTEXT) },
        }
    }
}

/// The text on one line and harmless to a terminal, with very long words cut short.
pub(crate) fn printable(text: &str) -> String {
    let words: Vec<String> = text.split(' ').take(LONGEST_WORD).map(|word| shortened(word, LONGEST_WORD)).collect();
    words.join(" ")
}

fn shortened(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => escaped(&text[..end]) + "…",
        None => escaped(text),
    }
}

/// Whether this is a control character, or one that is invisible or reorders a line.
pub(crate) fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

/// The text with its unprintable characters spelled out.
pub(crate) fn escaped(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\t' => shown.push(' '),
            _ if is_unprintable(character) => shown.extend(character.escape_default()),
            _ => shown.push(character),
        }
    }
    shown
}

/// The candidate nearest to `word`, if it is near enough to be a slip.
pub(crate) fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if word.len() > LONGEST_WORD {
        return None;
    }
    let (word, allowed) = (word.to_lowercase(), (word.chars().count() + 1) / 3);
    let similar = candidates.into_iter().filter(|candidate| candidate.len().abs_diff(word.len()) <= allowed + 1);
    let scored = similar.map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate));
    scored.filter(|(distance, _)| *distance <= allowed).min_by_key(|(distance, _)| *distance).map(|(_, meant)| meant)
}
