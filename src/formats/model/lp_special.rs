//! The sections `SOS`, `PWLObj`, `General Constraints`, `Nonlinear Objective` and `Nonlinear Constraints` of an LP
//! file. Brackets and commas part their words, which they do nowhere else in the format.

use super::Builder;
use super::lp_token::Extra;
use crate::formats::Fault;
use crate::formats::limits::TermBudget;
use crate::formats::text::place_in;
use crate::game::{Number, Relation};

const MARKS: [char; 6] = ['(', ')', ',', ':', '^', '='];

/// `content` is all between the heading and the next.
pub(super) fn read<'a>(
    builder: &mut Builder<'a>,
    budget: &mut TermBudget,
    section: Extra,
    content: &'a str,
) -> Result<(), Fault> {
    let mut words = Vec::new();
    for line in content.lines() {
        for word in line.split_whitespace().take_while(|word| !word.starts_with('\\')) {
            for part in word.split_inclusive(':').flat_map(|part| parts(builder, part)) {
                budget.spend(1).map_err(|fault| fault.at(place_in(builder.text, part)))?;
                words.push(part);
            }
        }
    }
    let mut reader = Reader { builder, words: &words, end: &content[content.len()..] };
    while !reader.words.is_empty() {
        match section {
            Extra::Sets => reader.ordered_set()?,
            Extra::PiecewiseObjective => reader.objective_term()?,
            Extra::General => reader.general()?,
            Extra::NonlinearObjective => reader.nonlinear_objective()?,
            Extra::NonlinearRows => reader.nonlinear_row()?,
        }
    }
    Ok(())
}

/// A known name stays whole, as does a subscript in square brackets.
fn parts<'a>(builder: &Builder<'a>, word: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
    let stem = word.strip_suffix(':').unwrap_or(word);
    let (mut whole, mut rest) = (builder.by_name.contains_key(stem).then_some(stem.len()), word);
    std::iter::from_fn(move || {
        let mut depth = 0_i64;
        let is_mark = |character: char| {
            depth += i64::from(character == '[') - i64::from(character == ']');
            depth == 0 && MARKS.contains(&character)
        };
        let length = whole.take().unwrap_or_else(|| rest.find(is_mark).unwrap_or(rest.len()));
        let (part, after) = rest.split_at_checked(length.max(1))?;
        rest = after;
        Some(part)
    })
}

struct Reader<'a, 'b> {
    builder: &'b mut Builder<'a>,
    words: &'b [&'a str],
    end: &'a str,
}

impl<'a> Reader<'a, '_> {
    fn unexpected(&self, expected: &str) -> Fault {
        match self.words.first() {
            Some(word) => self.builder.fault(word, format!("expected {expected}, found `{word}`")),
            None => self.builder.fault(self.end, format!("expected {expected} before this")),
        }
    }

    fn take(&mut self, mark: &str) -> bool {
        let is_next = self.words.first() == Some(&mark);
        self.words = &self.words[usize::from(is_next)..];
        is_next
    }

    fn expect(&mut self, mark: &str) -> Result<(), Fault> {
        if self.take(mark) { Ok(()) } else { Err(self.unexpected(&format!("`{mark}`"))) }
    }

    fn word(&mut self) -> Result<&'a str, Fault> {
        let next = self.words.split_first().filter(|(word, _)| word.len() > 1 || !word.starts_with(MARKS));
        let (word, rest) = next.ok_or_else(|| self.unexpected("a name or a number"))?;
        self.words = rest;
        Ok(word)
    }

    /// Passes over `name:`. A name such as `row(1)` has been split into words that touch.
    fn label(&mut self) {
        let touch = |pair: &[&str]| pair[1] != ":" && pair[0].as_bytes().as_ptr_range().end == pair[1].as_ptr();
        let length = 1 + self.words.windows(2).take_while(|pair| touch(pair)).count();
        if self.words.get(length) == Some(&":") && self.words.get(length + 1) != Some(&":") {
            self.words = &self.words[length + 1..];
        }
    }

    /// `( a , b )`, or `( a ^ b )` with that separator.
    fn list(&mut self, separator: &str) -> Result<Vec<&'a str>, Fault> {
        self.expect("(")?;
        let mut items = vec![self.word()?];
        while self.take(separator) {
            items.push(self.word()?);
        }
        self.expect(")").map(|()| items)
    }

    /// Lists of this length, for as long as they follow. The options of the next constraint are none.
    fn tuples<const LENGTH: usize>(&mut self) -> Result<Vec<[&'a str; LENGTH]>, Fault> {
        let mut tuples = Vec::new();
        while let [open @ "(", _, after, ..] = self.words
            && *after != "="
        {
            let wrong =
                |builder: &Builder<'_>| builder.fault(open, format!("expected {LENGTH} entries in these brackets"));
            tuples.push(self.list(",")?.try_into().map_err(|_| wrong(self.builder))?);
        }
        Ok(tuples)
    }

    fn ordered_set(&mut self) -> Result<(), Fault> {
        self.label();
        let [kind @ ("S1" | "S2" | "s1" | "s2"), ":", ":", rest @ ..] = self.words else {
            return Err(self.unexpected("`S1 ::` or `S2 ::`"));
        };
        self.words = rest;
        let mut members = Vec::new();
        while let [name, ":", weight, rest @ ..] = self.words
            && weight.parse::<f64>().is_ok()
        {
            members.push([*name, *weight]);
            self.words = rest;
        }
        self.builder.ordered_set(kind, &members)
    }

    fn objective_term(&mut self) -> Result<(), Fault> {
        let name = self.word()?;
        self.expect(":")?;
        let knots = self.tuples::<2>()?;
        self.builder.piecewise_objective(name, knots.as_flattened())
    }

    /// The nodes of an expression, such as `( LOG , -1 , -1 ) ( VARIABLE , x , 0 )`.
    fn nodes(&mut self) -> Result<Vec<[&'a str; 3]>, Fault> {
        let nodes = self.tuples()?;
        if nodes.is_empty() { Err(self.unexpected("a node such as `( LOG , -1 , -1 )`")) } else { Ok(nodes) }
    }

    fn nonlinear_objective(&mut self) -> Result<(), Fault> {
        let nodes = self.nodes()?;
        self.builder.nonlinear_objective(nodes[0][0], &nodes)
    }

    /// `name: nodes <= 3`.
    fn nonlinear_row(&mut self) -> Result<(), Fault> {
        self.label();
        let nodes = self.nodes()?;
        let (relation, rest) = match self.words {
            ["<", "=", rest @ ..] => (Relation::AtMost, rest),
            [">", "=", rest @ ..] => (Relation::AtLeast, rest),
            ["=", rest @ ..] => (Relation::Equal, rest),
            _ => return Err(self.unexpected("`<=`, `>=` or `=`")),
        };
        self.words = rest;
        let side = self.word()?;
        self.builder.nonlinear_row(nodes[0][0], &nodes, relation, side)
    }

    fn general(&mut self) -> Result<(), Fault> {
        self.label();
        // Options say how Gurobi is to approximate a function, which is taken exactly here.
        if self.take("(") {
            self.words = &self.words[self.words.iter().position(|&word| word == ")").unwrap_or(self.words.len())..];
            self.expect(")")?;
        }
        let result = self.word()?;
        self.expect("=")?;
        let at = self.word()?;
        let mut kind = at.to_ascii_uppercase();
        let operands = match kind.as_str() {
            "NL" => {
                self.expect(":")?;
                let nodes = self.nodes()?;
                return self.builder.nonlinear_result(at, result, &nodes);
            }
            "POLY" => return self.polynomial(at, result),
            "PWL" => {
                let argument = self.list(",")?;
                self.expect(":")?;
                [argument, self.tuples::<2>()?.concat()].concat()
            }
            "NORM" => {
                kind = format!("NORM {}", self.list(",")?.join(", ").to_ascii_uppercase());
                self.list(",")?
            }
            "POW" | "EXPA" => {
                let operands = self.list("^")?;
                if self.builder.is_number(operands[0]) != (kind == "EXPA") {
                    return Err(self.builder.fault(at, "write `POW ( x ^ 2 )` or `EXPA ( 2 ^ x )`"));
                }
                operands
            }
            _ if kind.starts_with("LOG_") => {
                kind = "LOGA".to_owned();
                [self.list(",")?, vec![&at["LOG_".len()..]]].concat()
            }
            _ => self.list(",")?,
        };
        self.builder.general(at, &kind, result, &operands)
    }

    /// `( 2 x ^ 3 - x + 1 )`.
    fn polynomial(&mut self, at: &str, result: &'a str) -> Result<(), Fault> {
        self.expect("(")?;
        let (mut columns, mut numbers) = (Vec::new(), Vec::new());
        loop {
            let is_negative = self.take("-");
            if !is_negative && !self.take("+") && !numbers.is_empty() {
                break;
            }
            let has_size = self.words.first().is_some_and(|word| self.builder.is_number(word));
            let size = if has_size { self.word().and_then(|word| self.builder.number(word))? } else { Number::ONE };
            let mut degree = Number::ZERO;
            if !has_size || !matches!(self.words, ["+" | "-" | ")", ..]) {
                columns.push(self.word().and_then(|name| self.builder.column(name))?);
                degree =
                    if self.take("^") { self.word().and_then(|word| self.builder.number(word))? } else { Number::ONE };
            }
            numbers.extend([degree, if is_negative { -&size } else { size }]);
        }
        self.expect(")")?;
        columns.dedup();
        self.builder.function(at, "POLY", result, (&columns, &numbers))
    }
}
