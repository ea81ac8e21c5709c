//! The tokens of an expression.

use std::borrow::Cow;
use std::ops::Range;

use crate::formats::{Fault, limits};
use crate::game::{Draft, Number, Relation, VarId};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number(Number),
    Variable(VarId),
    Definition(usize),
    Call(Call),
    Comma,
    Implies,
    Plus,
    Minus,
    Times,
    Over,
    Power,
    Squared,
    Open,
    Close,
    Relation(Relation),
    End,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Call {
    Abs,
    Min,
    Max,
    Sqrt,
    Exp,
    Log,
    Piecewise,
    IfElse,
}

const CALLS: [(&str, Call); 8] = [
    ("abs", Call::Abs),
    ("min", Call::Min),
    ("max", Call::Max),
    ("sqrt", Call::Sqrt),
    ("exp", Call::Exp),
    ("log", Call::Log),
    ("piecewise", Call::Piecewise),
    ("ifelse", Call::IfElse),
];

/// The token that starts at `from` or after white space, and its place.
/// Within a call, a comma parts arguments.
pub(super) fn scan(text: &str, from: usize, draft: &Draft, is_in_call: bool) -> Result<(Token, Range<usize>), Fault> {
    let rest = text[from..].trim_start_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    let start = text.len() - rest.len();
    let (token, length) = token(rest, draft, is_in_call).map_err(|fault| fault.map_place(|offset| start + offset))?;
    Ok((token, start..start + length))
}

/// The token at the start of `text`, and its length.
fn token(text: &str, draft: &Draft, is_in_call: bool) -> Result<(Token, usize), Fault> {
    let mut characters = text.chars();
    let Some(first) = characters.next() else { return Ok((Token::End, 0)) };
    let token = match (first, characters.next()) {
        ('0'..='9', _) | ('.', Some('0'..='9')) => return number(text, draft, is_in_call),
        ('-', Some('>')) => return Ok((Token::Implies, 2)),
        ('→' | '⇒', _) => Token::Implies,
        (',', _) if is_in_call => Token::Comma,
        ('*', Some('*')) => return Ok((Token::Power, 2)),
        ('<', Some('=')) | ('=', Some('<')) => return Ok((Token::Relation(Relation::AtMost), 2)),
        ('>', Some('=')) | ('=', Some('>')) => return Ok((Token::Relation(Relation::AtLeast), 2)),
        ('=', Some('=')) => return Ok((Token::Relation(Relation::Equal), 2)),
        ('=', _) => Token::Relation(Relation::Equal),
        ('≤' | '≦' | '⩽', _) => Token::Relation(Relation::AtMost),
        ('≥' | '≧' | '⩾', _) => Token::Relation(Relation::AtLeast),
        ('+', _) => Token::Plus,
        ('-' | '−' | '–' | '‐' | '‑', _) => Token::Minus,
        ('*' | '×' | '·' | '⋅' | '∗', _) => Token::Times,
        ('/' | '÷', _) => Token::Over,
        ('^', _) => Token::Power,
        ('²', _) => Token::Squared,
        ('(', _) => Token::Open,
        (')', _) => Token::Close,
        ('`', _) => return quoted_variable(text, draft),
        _ if starts_name(first) => return variable(text, draft),
        _ => return Err(stray(first).at(0..first.len_utf8())),
    };
    Ok((token, first.len_utf8()))
}

fn stray(character: char) -> Fault {
    match character {
        '<' | '>' => Fault::new("a strict inequality is not supported").hint(format!("write `{character}=`")),
        '!' | '≠' => Fault::new("\"not equal\" is not supported").hint("the relations are `<=`, `>=` and `=`"),
        '[' | '{' => Fault::new(format!("unexpected `{character}`")).hint("group with round brackets"),
        _ => Fault::new(format!("unexpected `{character}`")),
    }
}

fn number(text: &str, draft: &Draft, is_in_call: bool) -> Result<(Token, usize), Fault> {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(0);
    if text[end..].starts_with('.') {
        end = digits(end + 1);
    }
    if let Some(exponent) = text[end..].strip_prefix(['e', 'E']) {
        let unsigned = text.len() - exponent.strip_prefix(['+', '-', '−']).unwrap_or(exponent).len();
        if digits(unsigned) > unsigned {
            // With a variable `e1`, `2e1` may be twenty or twice that variable.
            let (factor, name) = (&text[..end], &text[end..end + word_length(&text[end..])]);
            end = digits(unsigned);
            if declared(name, draft).is_some() {
                let fault = Fault::new(format!("`{}` is ambiguous, as `{name}` is a variable", &text[..end]));
                return Err(fault
                    .at(0..end)
                    .hint(format!("write `{factor}*{name}`, or the number without an exponent")));
            }
        }
    }
    if !is_in_call && text[end..].starts_with(',') && digits(end + 1) > end + 1 {
        return Err(limits::comma_in_number().at(0..digits(end + 1)));
    }
    Ok((Token::Number(limits::decimal(&text[..end], 0..end)?), end))
}

fn starts_name(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

/// Letters, digits, `_`, `.` and combining accents.
fn word_length(text: &str) -> usize {
    let continues = |c: char| c.is_alphanumeric() && c != '²' || matches!(c, '_' | '.' | '\u{300}'..='\u{36f}');
    text.find(|character| !continues(character)).unwrap_or(text.len())
}

/// The length of a word with its subscripts, as in `x[0,1]`.
fn name_length(text: &str) -> usize {
    let mut end = word_length(text);
    while let Some(length) = bracketed(&text[end..], '[', ']') {
        end += length;
    }
    end
}

fn bracketed(text: &str, open: char, close: char) -> Option<usize> {
    Some(text.strip_prefix(open)?.find(close)? + 2)
}

fn variable(text: &str, draft: &Draft) -> Result<(Token, usize), Fault> {
    let end = name_length(text);
    let name = &text[..end];
    // Pyomo writes its subscripts in round brackets.
    let call = bracketed(&text[end..], '(', ')').map(|length| &text[..end + length]);
    if let Some((token, call)) = call.and_then(|call| Some((declared(call, draft)?, call))) {
        return Ok((token, call.len()));
    }
    let function = || {
        CALLS.iter().find(|it| it.0 == name && text[end..].trim_start().starts_with('(')).map(|it| Token::Call(it.1))
    };
    if let Some(token) = declared(name, draft).or_else(|| declared(&name.replace(", ", ","), draft)).or_else(function) {
        return Ok((token, end));
    }
    let longer = draft.variable_names().filter(|known| known.len() > end && text.starts_with(known));
    let fault = match longer.max_by_key(|known| known.len()) {
        Some(known) => unknown(name, draft).hint(format!("write the name in backticks: {}", quote(known))),
        None if name.parse::<f64>().is_ok() => Fault::new(format!("`{name}` is not a finite number")),
        None if call.is_some() && !draft.variable_names().any(|known| known.contains('(')) => {
            Fault::new(format!("unknown variable or function `{name}`"))
                .hint(format!("the functions are `{}`", CALLS.map(|it| it.0).join("`, `")))
                .suggest(name, names(draft).chain(CALLS.map(|it| it.0)))
        }
        None => unknown(call.unwrap_or(name), draft),
    };
    Err(fault.at(0..end))
}

/// Any name at all, between backticks. A backtick in the name is doubled.
fn quoted_variable(text: &str, draft: &Draft) -> Result<(Token, usize), Fault> {
    let mut end = 0;
    while text[end..].starts_with('`') {
        end += bracketed(&text[end..], '`', '`').ok_or_else(|| Fault::new("a backtick is not closed").at(0..1))?;
    }
    let name = text[1..end - 1].replace("``", "`");
    Ok((declared(&name, draft).ok_or_else(|| unknown(&name, draft).at(0..end))?, end))
}

fn declared(name: &str, draft: &Draft) -> Option<Token> {
    draft.find(name).map(Token::Variable).or_else(|| draft.find_definition(name).map(Token::Definition))
}

fn names(draft: &Draft) -> impl Iterator<Item = &str> {
    draft.variable_names().chain(draft.definitions().iter().map(|definition| definition.name.as_str()))
}

fn unknown(name: &str, draft: &Draft) -> Fault {
    let fault = Fault::new(format!("unknown variable `{name}`"));
    let joined = |known: &&str| name.strip_prefix(known).is_some_and(|rest| draft.find(rest).is_some());
    match draft.variable_names().find(joined) {
        Some(first) if first.len() * 2 != name.len() || !name.ends_with(first) => {
            fault.hint(format!("did you mean `{first}*{}`?", &name[first.len()..]))
        }
        _ => fault.suggest(name, names(draft)),
    }
}

/// The name as an expression spells it.
pub(crate) fn quote(name: &str) -> Cow<'_, str> {
    if name.starts_with(starts_name) && name_length(name) == name.len() {
        return name.into();
    }
    format!("`{}`", name.replace('`', "``")).into()
}
