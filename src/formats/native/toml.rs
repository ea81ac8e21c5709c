//! Reads TOML into the document tree. `toml_parser` splits the text and decodes keys and scalars. Its own parser needs
//! all tokens at once, which takes some tens of bytes for each byte of the file.

use std::borrow::Cow;
use std::ops::Range;

use toml_parser::decoder::ScalarKind;
use toml_parser::lexer::{Lexer, TokenKind};
use toml_parser::{Expected, ParseError, Raw, Source, Span};

use super::tree::{Id, Key, Kind, Tree};
use crate::formats::{Fault, limits};

pub(super) fn parse(text: &str) -> Result<Tree<'_>, Fault> {
    if text.len() > limits::TOML_BYTES {
        let message = format!("the file is larger than the limit of {} MiB for TOML", limits::TOML_BYTES >> 20);
        return Err(Fault::new(message).hint(format!("JSON may have {} MiB", limits::FILE_BYTES >> 20)));
    }
    let (lexer, tree) = (Source::new(text).lex(), Tree::new(text));
    let mut reader = Reader { text, lexer, token: TokenKind::Newline, place: 0..0, consumed: 0, tree };
    reader.advance();
    reader.document()?;
    Ok(reader.tree)
}

struct Reader<'a> {
    text: &'a str,
    lexer: Lexer<'a>,
    /// Never white space.
    token: TokenKind,
    place: Range<usize>,
    /// Where the token before ended.
    consumed: usize,
    tree: Tree<'a>,
}

impl<'a> Reader<'a> {
    fn advance(&mut self) {
        self.consumed = self.place.end;
        (self.token, self.place) = match self.lexer.find(|token| token.kind() != TokenKind::Whitespace) {
            Some(token) => (token.kind(), token.span().start()..token.span().end()),
            None => (TokenKind::Eof, self.text.len()..self.text.len()),
        };
    }

    fn take(&mut self, token: TokenKind) -> bool {
        let is_next = self.token == token;
        if is_next {
            self.advance();
        }
        is_next
    }

    /// As `take`, if no space comes first.
    fn take_touching(&mut self, token: TokenKind) -> bool {
        self.place.start == self.consumed && self.take(token)
    }

    fn skip_blank_lines(&mut self) -> Result<(), Fault> {
        while matches!(self.token, TokenKind::Newline | TokenKind::Comment) {
            if self.token == TokenKind::Comment {
                self.decode(self.place.clone(), self.token, |raw, error| raw.decode_comment(error))?;
            }
            self.advance();
        }
        Ok(())
    }

    fn document(&mut self) -> Result<(), Fault> {
        let mut table = self.tree.add(Kind::OpenTable, 0..0)?;
        loop {
            self.skip_blank_lines()?;
            match self.token {
                TokenKind::Eof => return Ok(()),
                TokenKind::LeftSquareBracket => table = self.header()?,
                _ => self.entry(table, 0)?,
            }
            if !matches!(self.token, TokenKind::Newline | TokenKind::Comment | TokenKind::Eof) {
                return Err(self.unexpected("the end of the line"));
            }
        }
    }

    /// Reads `[key]` or `[[key]]`, and returns the table that the next lines fill.
    fn header(&mut self) -> Result<Id, Fault> {
        let start = self.place.start;
        self.advance();
        let is_list = self.take_touching(TokenKind::LeftSquareBracket);
        let (parent, key) = self.path(Tree::ROOT)?;
        if !self.take(TokenKind::RightSquareBracket) || is_list && !self.take_touching(TokenKind::RightSquareBracket) {
            return Err(self.unexpected(if is_list { "`]]`" } else { "`]`" }));
        }
        let place = start..self.consumed;
        if !is_list {
            return self.open(parent, key, Kind::OpenTable, place);
        }
        let list = self.open(parent, key, Kind::OpenList, place.clone())?;
        let table = self.tree.add(Kind::OpenTable, place)?;
        self.tree.append(list, None, table)?;
        Ok(table)
    }

    /// The open table or list under the key, which is added if it is new.
    fn open(&mut self, parent: Id, key: Key, kind: Kind, place: Range<usize>) -> Result<Id, Fault> {
        match self.tree.find(parent, key) {
            Some(known) if self.tree.kind(known) == kind => Ok(known),
            Some(_) => Err(self.duplicate(key)),
            None => {
                let added = self.tree.add(kind, place)?;
                self.tree.append(parent, Some(key), added)?;
                Ok(added)
            }
        }
    }

    /// Reads `a.b.c`, and returns the table `a.b` with the key `c`.
    fn path(&mut self, mut table: Id) -> Result<(Id, Key), Fault> {
        let (mut key, mut depth) = (self.key()?, 0);
        while self.take(TokenKind::Dot) {
            depth += 1;
            limits::check_count(depth, "levels of nesting", limits::NESTING).map_err(|fault| fault.at(key.place()))?;
            table = match self.tree.find(table, key) {
                Some(list) if self.tree.kind(list) == Kind::OpenList => self.tree.last(list),
                _ => self.open(table, key, Kind::OpenTable, key.place())?,
            };
            key = self.key()?;
        }
        Ok((table, key))
    }

    fn key(&mut self) -> Result<Key, Fault> {
        if !matches!(self.token, TokenKind::Atom | TokenKind::BasicString | TokenKind::LiteralString) {
            return Err(self.unexpected("a key"));
        }
        let (mut name, place) = (Cow::Borrowed(""), self.place.clone());
        self.decode(place.clone(), self.token, |raw, error| raw.decode_key(&mut name, error))?;
        self.advance();
        self.tree.add_key(name, place)
    }

    fn entry(&mut self, table: Id, depth: usize) -> Result<(), Fault> {
        let (table, key) = self.path(table)?;
        let skip_within_braces = |reader: &mut Self| if depth > 0 { reader.skip_blank_lines() } else { Ok(()) };
        skip_within_braces(self)?;
        if !self.take(TokenKind::Equals) {
            return Err(self.unexpected("`=`"));
        }
        skip_within_braces(self)?;
        if self.tree.find(table, key).is_some() {
            return Err(self.duplicate(key));
        }
        let value = self.value(depth + 1)?;
        self.tree.append(table, Some(key), value)
    }

    fn value(&mut self, depth: usize) -> Result<Id, Fault> {
        limits::check_count(depth, "levels of nesting", limits::NESTING)
            .map_err(|fault| fault.at(self.place.clone()))?;
        match self.token {
            TokenKind::LeftSquareBracket => self.sequence(Kind::List, TokenKind::RightSquareBracket, |reader, list| {
                let item = reader.value(depth + 1)?;
                reader.tree.append(list, None, item)
            }),
            TokenKind::LeftCurlyBracket => {
                self.sequence(Kind::Table, TokenKind::RightCurlyBracket, |reader, table| reader.entry(table, depth))
            }
            TokenKind::Atom | TokenKind::Dot => self.scalar(),
            token if token.encoding().is_some() => self.scalar(),
            _ => Err(self.unexpected("a value")),
        }
    }

    fn sequence(
        &mut self,
        kind: Kind,
        close: TokenKind,
        item: impl Fn(&mut Self, Id) -> Result<(), Fault>,
    ) -> Result<Id, Fault> {
        let id = self.tree.add(kind, self.place.clone())?;
        self.advance();
        loop {
            self.skip_blank_lines()?;
            if self.take(close) {
                self.tree.close(id, self.consumed);
                return Ok(id);
            }
            item(self, id)?;
            self.skip_blank_lines()?;
            if self.token != close && !self.take(TokenKind::Comma) {
                return Err(self.unexpected(&format!("`,` or {}", close.description())));
            }
        }
    }

    fn scalar(&mut self) -> Result<Id, Fault> {
        let (first, start) = (self.token, self.place.start);
        self.advance();
        // A number is split at its point, and a date at its space.
        while first.encoding().is_none() && (self.take(TokenKind::Atom) || self.take_touching(TokenKind::Dot)) {}
        let (mut content, place) = (Cow::Borrowed(""), start..self.consumed);
        match self.decode(place.clone(), first, |raw, error| raw.decode_scalar(&mut content, error))? {
            ScalarKind::String => self.tree.add_scalar(Kind::Text, &content, place),
            ScalarKind::Integer(radix) if radix.value() != 10 => {
                let whole = i128::from_str_radix(&content, radix.value());
                let decimal = whole.map_or_else(|_| self.text[place.clone()].to_owned(), |whole| whole.to_string());
                self.tree.add_scalar(Kind::Number, &decimal, place)
            }
            ScalarKind::Integer(_) | ScalarKind::Float => self.tree.add_scalar(Kind::Number, &content, place),
            ScalarKind::Boolean(_) => self.tree.add(Kind::Boolean, place),
            ScalarKind::DateTime => self.tree.add(Kind::Date, place),
        }
    }

    /// Runs one of the library's decoders on a part of the text that begins with `token`.
    fn decode<T>(
        &self,
        place: Range<usize>,
        token: TokenKind,
        decoder: impl FnOnce(Raw<'a>, &mut Option<ParseError>) -> T,
    ) -> Result<T, Fault> {
        let (span, mut error) = (Span::new_unchecked(place.start, place.end), None);
        let decoded = decoder(Raw::new_unchecked(&self.text[place.clone()], token.encoding(), span), &mut error);
        let Some(error) = error else { return Ok(decoded) };
        let expected = error.expected().unwrap_or_default().iter().filter_map(|expected| match expected {
            Expected::Literal(text) => Some(format!("`{text}`")),
            Expected::Description(text) => Some((*text).to_owned()),
            _ => None,
        });
        let expected = expected.collect::<Vec<_>>().join(", ");
        let message =
            format!("{}{}{expected}", error.description(), if expected.is_empty() { "" } else { ", expected " });
        Err(self.invalid(&message, error.unexpected().map_or(place, |span| span.start()..span.end())))
    }

    fn duplicate(&self, key: Key) -> Fault {
        self.invalid(&format!("the key `{}` is given twice", self.tree.key_name(key)), key.place())
    }

    fn unexpected(&self, expected: &str) -> Fault {
        let message = match self.token {
            TokenKind::Eof => format!("the file is truncated; expected {expected}"),
            TokenKind::Newline => format!("expected {expected} before the end of the line"),
            _ => format!("expected {expected}, found `{}`", &self.text[self.place.clone()]),
        };
        self.invalid(&message, self.place.clone())
    }

    fn invalid(&self, message: &str, place: Range<usize>) -> Fault {
        let fault = Fault::new(format!("invalid TOML: {message}"));
        let (before, after) = self.text.split_at_checked(place.start).unwrap_or(("", ""));
        let is_digit = |character: char| character.is_ascii_digit();
        let digits_before = before.trim_end_matches(' ').trim_end_matches(is_digit);
        let follows_comma = digits_before.strip_suffix(',').is_some_and(|head| head.ends_with(is_digit));
        let precedes_comma =
            after.trim_start_matches(is_digit).strip_prefix(',').is_some_and(|tail| tail.starts_with(is_digit));
        let fault = match after.chars().next() {
            Some('“' | '”' | '„' | '‘' | '’') => fault.hint("write straight quotes: \""),
            Some('−') => fault.hint("outside a string, write the minus sign as -"),
            Some('\u{a0}') => fault.hint("this is a no-break space; write a plain one"),
            _ if precedes_comma
                || follows_comma && (after.starts_with(is_digit) || before.trim_end().ends_with(is_digit)) =>
            {
                limits::comma_in_number()
            }
            _ => fault,
        };
        fault.at(place)
    }
}
