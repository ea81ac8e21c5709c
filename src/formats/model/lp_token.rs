//! The tokens of an LP file, and the words that open its sections.

use super::writer::Writer;
use crate::game::{Relation, Sense};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Number,
    Name,
    Relation(Relation),
    /// One of `+ - * ^ / : [ ]`, or `>` for the arrow of an indicator.
    Symbol(u8),
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) class: Class,
    pub(super) text: &'a str,
    /// Its distance from the start of its line, if it is the first there.
    pub(super) indent: Option<usize>,
    /// The text after it.
    rest: &'a str,
    writer: Writer,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Objective(Sense),
    Rows,
    Bounds,
    Integers,
    Binaries,
    Semis,
    Extra(Extra),
    /// Harmless while it is empty.
    Unsupported(&'static str),
    End,
}

/// The sections, in LP and MPS, whose entries are not rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extra {
    Sets,
    PiecewiseObjective,
    General,
    NonlinearObjective,
    NonlinearRows,
}

impl Extra {
    pub(super) const ALL: [Extra; 5] =
        [Extra::Sets, Extra::PiecewiseObjective, Extra::General, Extra::NonlinearObjective, Extra::NonlinearRows];
}

impl<'a> Token<'a> {
    pub(super) fn first(text: &'a str, writer: Writer) -> Token<'a> {
        Token::scan(text, Some(0), writer)
    }

    pub(super) fn next(self) -> Token<'a> {
        Token::scan(self.rest, None, self.writer)
    }

    fn scan(mut text: &'a str, mut indent: Option<usize>, writer: Writer) -> Token<'a> {
        while let Some(first) = text.chars().next().filter(|&first| first.is_whitespace() || first == '\\') {
            indent = if first == '\n' { Some(0) } else { indent.map(|indent| indent + 1) };
            let length = if first == '\\' { text.find('\n').unwrap_or(text.len()) } else { first.len_utf8() };
            text = &text[length..];
        }
        let (class, length) = if writer.has_raw_names() { classify_raw(text, writer) } else { classify(text) };
        let (text, rest) = text.split_at(length);
        Token { class, text, indent, rest, writer }
    }

    pub(super) fn is(self, symbol: u8) -> bool {
        self.class == Class::Symbol(symbol)
    }

    pub(super) fn is_sign(self) -> bool {
        self.is(b'+') || self.is(b'-')
    }

    pub(super) fn is_word(self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    pub(super) fn is_infinity(self) -> bool {
        is_infinity(self.text)
    }

    pub(super) fn starts_line(self) -> bool {
        self.indent.is_some() || self.class == Class::End
    }

    /// Whether `next` follows with nothing between.
    pub(super) fn touches(self, next: Token) -> bool {
        self.rest.as_ptr() == next.text.as_ptr()
    }

    /// The section that this word would open, and the token after its heading.
    pub(super) fn heading(self) -> Option<(Section, Token<'a>)> {
        if self.class != Class::Name || self.indent.is_none() || self.text.len() > "semi-continuous".len() {
            return None;
        }
        let second = self.next();
        let is_followed_by = |word: &str| !second.starts_line() && second.is_word(word);
        let joined = self.touches(second) && second.is(b'-');
        let (section, last) = match self.text.to_ascii_lowercase().as_str() {
            "min" | "minimize" | "minimise" | "minimum" => (Section::Objective(Sense::Minimize), self),
            "max" | "maximize" | "maximise" | "maximum" => (Section::Objective(Sense::Maximize), self),
            "st" | "st." | "s.t." => (Section::Rows, self),
            "subject" if is_followed_by("to") => (Section::Rows, second),
            "such" if is_followed_by("that") => (Section::Rows, second),
            "lazy" if is_followed_by("constraints") => {
                // Gurobi adds how lazy they are.
                let level = second.next();
                let is_level = !level.starts_line() && level.class == Class::Number && level.next().starts_line();
                (Section::Rows, if is_level { level } else { second })
            }
            "user" if is_followed_by("cuts") => (Section::Unsupported("user cuts"), second),
            "general" | "gen" if is_followed_by("constraints") || is_followed_by("cons") => {
                (Section::Extra(Extra::General), second)
            }
            "nonlinear" if is_followed_by("objective") => (Section::Extra(Extra::NonlinearObjective), second),
            "nonlinear" if is_followed_by("constraints") => (Section::Extra(Extra::NonlinearRows), second),
            "bound" | "bounds" => (Section::Bounds, self),
            "gen" | "general" | "generals" | "integer" | "integers" => (Section::Integers, self),
            "bin" | "binary" | "binaries" => (Section::Binaries, self),
            "semi" if joined => (Section::Semis, second.next()),
            "semi" | "semis" | "semicontinuous" | "semi-continuous" => (Section::Semis, self),
            "sos" => (Section::Extra(Extra::Sets), self),
            "sos1" | "sos2" => (Section::Unsupported("sets outside a section `SOS`"), self),
            "pwlobj" => (Section::Extra(Extra::PiecewiseObjective), self),
            "pwl" => (Section::Unsupported("CPLEX's piecewise-linear constraints"), self),
            "scenario" => (Section::Unsupported("scenarios"), self),
            "end" => (Section::End, self),
            _ => return None,
        };
        Some((section, last.next()))
    }
}

/// The class and the length of the token at the start of `text`.
fn classify(text: &str) -> (Class, usize) {
    let relation = |relation, length| (Class::Relation(relation), length);
    match text.as_bytes() {
        [] => (Class::End, 0),
        [b'<', b'=', ..] | [b'=', b'<', ..] => relation(Relation::AtMost, 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => relation(Relation::AtLeast, 2),
        [b'=', b'=', ..] => relation(Relation::Equal, 2),
        [b'<', ..] => relation(Relation::AtMost, 1),
        [b'>', ..] => relation(Relation::AtLeast, 1),
        [b'=', ..] => relation(Relation::Equal, 1),
        [b'-', b'>', ..] => (Class::Symbol(b'>'), 2),
        [symbol @ (b'+' | b'-' | b'*' | b'^' | b'/' | b':' | b'[' | b']'), ..] => (Class::Symbol(*symbol), 1),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Class::Number, number_length(text.as_bytes())),
        _ if text.starts_with('≤') => relation(Relation::AtMost, '≤'.len_utf8()),
        _ if text.starts_with('≥') => relation(Relation::AtLeast, '≥'.len_utf8()),
        _ if text.starts_with('−') => (Class::Symbol(b'-'), '−'.len_utf8()),
        _ => (Class::Name, name_length(text, Writer::Unknown)),
    }
}

/// As `classify`, for a tool that sets each name between spaces and does not care what is in it.
fn classify_raw(text: &str, writer: Writer) -> (Class, usize) {
    let (class, length) = classify(text);
    let is_sign = matches!(class, Class::Symbol(b'+' | b'-'));
    if !is_sign && !matches!(class, Class::Name | Class::Number) {
        return (class, length);
    }
    let word = &text[..name_length(text, writer).max(length)];
    let rest = &word[length..];
    let is_signed_value =
        is_sign && (is_infinity(rest) || rest == "[" || classify(rest) == (Class::Number, rest.len()));
    if rest.is_empty() || is_signed_value { (class, length) } else { (Class::Name, word.len()) }
}

fn is_infinity(word: &str) -> bool {
    word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity")
}

/// A decimal comma is taken in, so that the number is refused as a whole.
fn number_length(text: &[u8]) -> usize {
    let end = text.iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',')).count();
    let exponent = match text[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => end + 1,
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => end + 2,
        _ => return end,
    };
    exponent + text[exponent..].iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// Inside the brackets of a subscript, as in `x[a-b,1]`, operators are part of the name.
fn name_length(text: &str, writer: Writer) -> usize {
    let (mut depth, mut end) = (0, text.len());
    for (at, character) in text.char_indices() {
        let ends_name = match character {
            '\\' => !writer.has_raw_names(),
            '+' | '-' | '−' => depth == 0 && !writer.has_signs_in_names(),
            '*' | '^' | ':' | '<' | '>' | '=' | ']' | '≤' | '≥' => depth == 0,
            _ => character.is_whitespace(),
        };
        if ends_name {
            end = at;
            break;
        }
        depth += i32::from(character == '[') - i32::from(character == ']');
    }
    // A bracket that stays open does not take in the colon of a label.
    text[..end].strip_suffix(':').map_or(end, str::len)
}
