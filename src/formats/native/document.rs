//! The values of a TOML or JSON document, which know their places and say when they are not what is asked for.

use std::ops::Range;

use super::tree::{Id, Kind, Tree};
use crate::formats::Fault;

#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    tree: &'a Tree<'a>,
    id: Id,
}

pub(super) enum Value<'a> {
    Text(&'a str),
    /// As written, so that it can be read exactly.
    Number(&'a str),
    List,
    Table,
    Null,
    /// What no key of a game takes, by its description.
    Other(&'static str),
}

pub(super) struct Entry<'a> {
    pub(super) key: &'a str,
    pub(super) place: Range<usize>,
    pub(super) node: Node<'a>,
}

impl<'a> Node<'a> {
    pub(super) fn root(tree: &'a Tree<'a>) -> Node<'a> {
        Node { tree, id: Tree::ROOT }
    }

    pub(super) fn place(self) -> Range<usize> {
        self.tree.place(self.id)
    }

    pub(super) fn value(self) -> Value<'a> {
        match self.tree.kind(self.id) {
            Kind::Text => Value::Text(self.tree.scalar(self.id)),
            Kind::Number => Value::Number(self.tree.scalar(self.id)),
            Kind::List | Kind::OpenList => Value::List,
            Kind::Table | Kind::OpenTable => Value::Table,
            Kind::Null => Value::Null,
            Kind::Boolean => Value::Other("true or false"),
            Kind::Date => Value::Other("a date"),
        }
    }

    fn items(self) -> impl Iterator<Item = Node<'a>> {
        self.tree.items(self.id).map(move |id| Node { id, ..self })
    }

    pub(super) fn fault(self, message: impl Into<String>) -> Fault {
        Fault::new(message).at(self.place())
    }

    pub(super) fn mismatch(self, what: &str, expected: &str) -> Fault {
        let found = match self.value() {
            Value::Text(_) => "a string",
            Value::Number(_) => "a number",
            Value::List => "a list",
            Value::Table => "a table",
            Value::Null => "null",
            Value::Other(description) => description,
        };
        self.fault(format!("{what} must be {expected}, not {found}"))
    }

    pub(super) fn text(self, what: &str) -> Result<&'a str, Fault> {
        match self.value() {
            Value::Text(text) => Ok(text),
            _ => Err(self.mismatch(what, "a string")),
        }
    }

    pub(super) fn list(self, what: &str) -> Result<impl Iterator<Item = Node<'a>> + use<'a>, Fault> {
        match self.value() {
            Value::List | Value::Null => Ok(self.items()),
            _ => Err(self.mismatch(what, "a list in square brackets")),
        }
    }

    pub(super) fn is_empty_list(self) -> bool {
        matches!(self.value(), Value::List | Value::Null) && self.items().next().is_none()
    }

    pub(super) fn entries(self, what: &str) -> Result<impl Iterator<Item = Entry<'a>> + use<'a>, Fault> {
        let Value::Table = self.value() else { return Err(self.mismatch(what, "a table of keys and values")) };
        Ok(self.items().map(move |node| {
            let key = self.tree.key(node.id);
            Entry { key: self.tree.key_name(key), place: key.place(), node }
        }))
    }

    /// The table's value for each of `keys`, in whatever case it is written. Any other key is a mistake.
    pub(super) fn fields<const N: usize>(self, what: &str, keys: [&str; N]) -> Result<[Option<Node<'a>>; N], Fault> {
        let mut values = [None; N];
        for Entry { key, place, node } in self.entries(what)? {
            let Some(slot) = keys.iter().position(|known| known.eq_ignore_ascii_case(key)) else {
                return Err(unknown_key(key, what, &keys).at(place));
            };
            if values[slot].replace(node).is_some() {
                return Err(Fault::new(format!("the key `{}` is given twice in {what}", keys[slot])).at(place));
            }
        }
        Ok(values)
    }

    /// Where in `source` the byte at `offset` of this string's content was written.
    pub(super) fn source_offset(self, source: &str, offset: usize) -> usize {
        let written = source.get(self.place()).unwrap_or("");
        let openings = ["\"\"\"\n", "'''\n", "\"\"\"", "'''", "\"", "'"];
        let mut rest = openings.iter().find_map(|opening| written.strip_prefix(opening)).unwrap_or(written);
        let mut decoded = 0;
        while let Some(next) = rest.chars().next() {
            let escape = if written.starts_with('"') { escape(rest) } else { None };
            let (length, yields) = escape.unwrap_or((next.len_utf8(), next.len_utf8()));
            if decoded >= offset && yields > 0 {
                break;
            }
            rest = rest.get(length..).unwrap_or("");
            decoded += yields;
        }
        self.place().end - rest.len()
    }
}

/// If `text` starts with an escape, its length as written and the length of what it stands for.
fn escape(text: &str) -> Option<(usize, usize)> {
    let after = text.strip_prefix('\\')?;
    let digits = match after.chars().next()? {
        'x' => 2,
        'u' => 4,
        'U' => 8,
        space if space.is_whitespace() => return Some((text.len() - after.trim_start().len(), 0)),
        _ => return Some((2, 1)),
    };
    let code = u32::from_str_radix(after.get(1..=digits)?, 16).ok()?;
    // Each half of a surrogate pair stands for two of its character's four bytes.
    Some((2 + digits, char::from_u32(code).map_or(2, char::len_utf8)))
}

fn unknown_key(key: &str, what: &str, keys: &[&str]) -> Fault {
    let fault = Fault::new(format!("unknown key `{key}` in {what}"));
    let meant = match key.to_lowercase().as_str() {
        "shared_constraints" | "version" | "leader" | "markets" if !keys.contains(&"players") => {
            return fault.hint("this key belongs at the top of the file, before the first player");
        }
        "objective" | "cost" | "payoff" if keys.contains(&"minimize") => {
            return fault.hint("write `minimize` or `maximize`");
        }
        "lb" | "min" | "minimum" | "lower_bound" if keys.contains(&"lower") => "lower",
        "ub" | "max" | "maximum" | "upper_bound" if keys.contains(&"upper") => "upper",
        "min" => "minimize",
        "max" => "maximize",
        "vars" => "variables",
        "shared" | "constraints" => "shared_constraints",
        _ => key,
    };
    fault.hint(format!("the keys are `{}`", keys.join("`, `"))).suggest(meant, keys.iter().copied())
}
