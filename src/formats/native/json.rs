//! Reads JSON into the document tree. `serde_json` decodes strings, but keeps neither places nor the digits of numbers.

use std::borrow::Cow;

use super::tree::{Id, Kind, Tree};
use crate::formats::{Fault, limits};

pub(super) fn parse(text: &str) -> Result<Tree<'_>, Fault> {
    let mut reader = Reader { text, at: 0, tree: Tree::new(text) };
    reader.node(0)?;
    if reader.peek().is_some() { Err(reader.unexpected("the end of the file")) } else { Ok(reader.tree) }
}

struct Reader<'a> {
    text: &'a str,
    at: usize,
    tree: Tree<'a>,
}

impl<'a> Reader<'a> {
    /// The next byte that is not white space.
    fn peek(&mut self) -> Option<u8> {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest.bytes().next()
    }

    fn take(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    fn unexpected(&self, expected: &str) -> Fault {
        let (before, after) = self.text.split_at(self.at);
        let Some(found) = after.chars().next() else {
            return Fault::new(format!("invalid JSON: the file is truncated; expected {expected}"))
                .at(self.at..self.at);
        };
        let fault = Fault::new(format!("invalid JSON: expected {expected}, found `{found}`"));
        let follows_number = before.strip_suffix(',').is_some_and(|head| head.ends_with(|c: char| c.is_ascii_digit()));
        let fault = match found {
            '0'..='9' if follows_number => limits::comma_in_number(),
            ']' | '}' if before.trim_end().ends_with(',') => fault.hint("JSON allows no comma after the last item"),
            '/' | '#' => fault.hint("JSON has no comments; TOML has"),
            '\'' | '“' | '”' | '„' => fault.hint("write straight double quotes: \""),
            _ => fault,
        };
        fault.at(self.at..self.at + found.len_utf8())
    }

    fn node(&mut self, depth: usize) -> Result<Id, Fault> {
        let (first, start) = (self.peek(), self.at);
        limits::check_count(depth, "levels of nesting", limits::NESTING).map_err(|fault| fault.at(start..start + 1))?;
        match first {
            Some(b'{') => self.sequence(Kind::Table, b'}', |reader, table| reader.entry(table, depth + 1)),
            Some(b'[') => self.sequence(Kind::List, b']', |reader, list| {
                let item = reader.node(depth + 1)?;
                reader.tree.append(list, None, item)
            }),
            Some(b'"') => {
                let content = self.string()?;
                self.tree.add_scalar(Kind::Text, &content, start..self.at)
            }
            _ => self.word(),
        }
    }

    fn sequence(
        &mut self,
        kind: Kind,
        close: u8,
        item: impl Fn(&mut Self, Id) -> Result<(), Fault>,
    ) -> Result<Id, Fault> {
        let id = self.tree.add(kind, self.at..self.at + 1)?;
        self.at += 1;
        if !self.take(close) {
            item(self, id)?;
            while !self.take(close) {
                if !self.take(b',') {
                    return Err(self.unexpected(&format!("`,` or `{}`", char::from(close))));
                }
                item(self, id)?;
            }
        }
        self.tree.close(id, self.at);
        Ok(id)
    }

    fn entry(&mut self, table: Id, depth: usize) -> Result<(), Fault> {
        if self.peek() != Some(b'"') {
            return Err(self.unexpected("a key in double quotes"));
        }
        let (start, name) = (self.at, self.string()?);
        let key = self.tree.add_key(name, start..self.at)?;
        if !self.take(b':') {
            return Err(self.unexpected("`:`"));
        }
        let value = self.node(depth)?;
        self.tree.append(table, Some(key), value)
    }

    fn string(&mut self) -> Result<Cow<'a, str>, Fault> {
        let (start, bytes) = (self.at, self.text.as_bytes());
        let (mut end, mut has_escape) = (start + 1, false);
        loop {
            match bytes.get(end) {
                Some(b'"') => break,
                Some(b'\\') => (end, has_escape) = (end + 2, true),
                Some(b'\n') => {
                    return Err(Fault::new("invalid JSON: a string is not closed on its line").at(start..end));
                }
                Some(_) => end += 1,
                None => {
                    self.at = bytes.len();
                    return Err(self.unexpected("a closing `\"`"));
                }
            }
        }
        self.at = end + 1;
        if !has_escape {
            return Ok(self.text[start + 1..end].into());
        }
        serde_json::from_str::<String>(&self.text[start..=end]).map(Cow::Owned).map_err(|error| {
            let at = start + error.column().saturating_sub(1);
            Fault::new("invalid JSON: a bad escape in a string").at(at..at + 1).hint("write a backslash as \\\\")
        })
    }

    /// A number or a literal. Python's `Infinity` and `NaN` pass as numbers, to be judged where they are used.
    fn word(&mut self) -> Result<Id, Fault> {
        let rest = &self.text[self.at..];
        let word =
            &rest[..rest.find(|c: char| !c.is_ascii_alphanumeric() && !"+-.−".contains(c)).unwrap_or(rest.len())];
        let place = self.at..self.at + word.len();
        let id = match word {
            "null" => self.tree.add(Kind::Null, place),
            "true" | "false" => self.tree.add(Kind::Boolean, place),
            _ if word.trim_start_matches('−').parse::<f64>().is_ok() => {
                self.tree.add_scalar(Kind::Number, word, place)
            }
            _ => return Err(self.unexpected("a value")),
        };
        self.at += word.len();
        id
    }
}
