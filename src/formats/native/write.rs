//! Writes the native format, so that it reads back as the same game. Derived bounds are left to be derived again.

use std::borrow::Cow;
use std::fmt::Write;

use super::VERSION;
use super::token::quote;
use crate::formats::Syntax;
use crate::game::{
    Function, Game, Number, Player, PlayerId, Polynomial, Relation, Row, Sense, StatedBounds, Term, VarId, Variable,
};

/// The game in the native format, exactly.
pub(crate) fn write_native(game: &Game, syntax: Syntax) -> String {
    let writer = Writer { game, syntax, printer: Printer::new(game) };
    let mut top = vec![writer.pair("version", &VERSION.to_string())];
    let shared = writer.rows((0..game.rows().len()).filter(|&index| game.rows()[index].stated_by.is_none()));
    if !shared.is_empty() {
        top.push(writer.pair("shared_constraints", &writer.list(&shared, "  ")));
    }
    let entry = |name: &str, text: &str| {
        format!("{}{} {}", string(name), if syntax == Syntax::Toml { " =" } else { ":" }, string(text))
    };
    let definitions: Vec<String> = game.definitions().iter().map(|it| entry(&it.name, &it.text)).collect();
    if !definitions.is_empty() {
        top.push(match syntax {
            Syntax::Toml => format!("\n[definitions]\n{}", definitions.join("\n")),
            Syntax::Json => format!("\"definitions\": {{\n    {}\n  }}", definitions.join(",\n    ")),
        });
    }
    let markets: Vec<Vec<String>> =
        game.markets().map(|(price, row)| writer.market(game.variable(price), row)).collect();
    match syntax {
        Syntax::Toml => top.extend(markets.iter().map(|pairs| format!("\n[[markets]]\n{}", pairs.join("\n")))),
        Syntax::Json if markets.is_empty() => {}
        Syntax::Json => {
            let markets: Vec<String> = markets.iter().map(|pairs| format!("{{ {} }}", pairs.join(", "))).collect();
            top.push(writer.pair("markets", &writer.list(&markets, "  ")));
        }
    }
    let players = game.player_ids().zip(game.followers()).map(|(id, player)| writer.player(id, player));
    top.extend(game.leader_id().map(|id| writer.player(id, game.player(id))).map(|pairs| match syntax {
        Syntax::Toml => format!("\n[leader]\n{}", pairs.join("\n")),
        Syntax::Json => format!("\"leader\": {{\n      {}\n  }}", pairs.join(",\n      ")),
    }));
    match syntax {
        Syntax::Toml => {
            let players: Vec<String> = players.map(|pairs| format!("\n[[players]]\n{}\n", pairs.join("\n"))).collect();
            format!("{}\n{}", top.join("\n"), players.concat())
        }
        Syntax::Json => {
            let players: Vec<String> =
                players.map(|pairs| format!("{{\n      {}\n    }}", pairs.join(",\n      "))).collect();
            top.push(writer.pair("players", &writer.list(&players, "  ")));
            format!("{{\n  {}\n}}\n", top.join(",\n  "))
        }
    }
}

/// One row as a file would state it.
pub(crate) fn write_row(game: &Game, index: usize) -> String {
    let (printer, row) = (Printer::new(game), &game.rows()[index]);
    let written = printer.written_row(index).filter(|text| !text.is_empty());
    written.unwrap_or_else(|| printer.row(row))
}

struct Writer<'a> {
    game: &'a Game,
    syntax: Syntax,
    printer: Printer<'a>,
}

impl Writer<'_> {
    fn pair(&self, key: &str, value: &str) -> String {
        match self.syntax {
            Syntax::Toml => format!("{key} = {value}"),
            Syntax::Json => format!("\"{key}\": {value}"),
        }
    }

    /// One item to a line. `json_indent` is that of the list's key; TOML's keys have none.
    fn list(&self, items: &[String], json_indent: &str) -> String {
        let indent = if self.syntax == Syntax::Json { json_indent } else { "" };
        format!("[\n{indent}  {}\n{indent}]", items.join(&format!(",\n{indent}  ")))
    }

    fn player(&self, id: PlayerId, player: &Player) -> Vec<String> {
        let variables: Vec<String> = player.variables.iter().map(|&id| self.variable(self.game.variable(id))).collect();
        let sense = if player.sense == Sense::Maximize { "maximize" } else { "minimize" };
        let mut pairs = vec![
            self.pair("name", &string(&player.name)),
            self.pair("variables", &self.list(&variables, "      ")),
            self.pair(
                sense,
                &string(
                    &self.printer.written_objective(id).unwrap_or_else(|| self.printer.polynomial(&player.objective)),
                ),
            ),
        ];
        let own = self
            .rows(player.rows.iter().filter(|&&row| self.game.row(row).stated_by == Some(id)).map(|row| row.index()));
        if !own.is_empty() {
            pairs.push(self.pair("constraints", &self.list(&own, "      ")));
        }
        pairs
    }

    fn market(&self, price: &Variable, row: usize) -> Vec<String> {
        let StatedBounds { lower, upper } = price.stated_bounds();
        let bounds =
            [("lower", lower), ("upper", upper)].into_iter().filter_map(|(key, it)| Some(self.pair(key, &bound(&it?))));
        let clears = self.rows([row].into_iter()).concat();
        [self.pair("price", &string(&price.name)), self.pair("clears", &clears)].into_iter().chain(bounds).collect()
    }

    fn variable(&self, variable: &Variable) -> String {
        let (Variable { name, integer, .. }, StatedBounds { lower, upper }) = (variable, variable.stated_bounds());
        let is_binary = *integer && lower == Some(Number::ZERO) && upper == Some(Number::ONE);
        let kind = match (is_binary, integer) {
            (true, _) => "binary",
            (false, true) => "integer",
            (false, false) => "continuous",
        };
        let mut pairs = vec![self.pair("name", &string(name)), self.pair("type", &string(kind))];
        match lower {
            None => pairs.push(self.pair("lower", "\"-inf\"")),
            Some(lower) if lower.is_zero() => {}
            Some(lower) => pairs.push(self.pair("lower", &bound(&lower))),
        }
        if let Some(upper) = upper.filter(|_| !is_binary) {
            pairs.push(self.pair("upper", &bound(&upper)));
        }
        format!("{{ {} }}", pairs.join(", "))
    }

    fn rows(&self, rows: impl Iterator<Item = usize>) -> Vec<String> {
        let texts = rows
            .map(|index| self.printer.written_row(index).unwrap_or_else(|| self.printer.row(&self.game.rows()[index])));
        texts.filter(|text| !text.is_empty()).map(|text| string(&text)).collect()
    }
}

/// Writes a game's expressions.
pub(super) struct Printer<'a> {
    game: &'a Game,
    /// The variables' names as expressions spell them.
    names: Vec<Cow<'a, str>>,
}

impl Printer<'_> {
    pub(super) fn new(game: &Game) -> Printer<'_> {
        Printer { game, names: game.variables().iter().map(|variable| quote(&variable.name)).collect() }
    }

    fn has_terms(&self, polynomial: &Polynomial) -> bool {
        self.game.has_terms() && polynomial.variables().any(|id| self.game.term(id).is_some())
    }

    /// The objective's text, if it has definitions or terms.
    pub(super) fn written_objective(&self, id: PlayerId) -> Option<String> {
        let (kept, objective) = (self.game.texts().objectives.get(id.index()), &self.game.player(id).objective);
        kept.cloned().flatten().or_else(|| self.has_terms(objective).then(|| self.polynomial(objective)))
    }

    /// The same for a row. It is empty if that of the row before covers it.
    pub(super) fn written_row(&self, index: usize) -> Option<String> {
        let (kept, row) = (self.game.texts().rows.get(index), &self.game.rows()[index]);
        kept.cloned().flatten().or_else(|| self.has_terms(&row.body).then(|| self.row(row)))
    }

    pub(super) fn row(&self, row: &Row) -> String {
        format!("{} {} {}", self.polynomial(&row.body), relation_text(row.relation), without_exponent(&row.rhs))
    }

    pub(super) fn polynomial(&self, polynomial: &Polynomial) -> String {
        polynomial_text(polynomial, |id| {
            self.game.term(id).map_or_else(|| Cow::from(&*self.names[id.index()]), |term| self.term(term).into())
        })
    }

    fn term(&self, Term { function, argument, .. }: &Term) -> String {
        let argument = self.polynomial(argument);
        match function {
            Function::Identity => format!("({argument})"),
            Function::Power(exponent) => format!("(({argument})^({}))", without_exponent(exponent)),
            Function::Exp => format!("exp({argument})"),
            Function::Log => format!("log({argument})"),
            Function::Piecewise(knots) => {
                let numbers: Vec<String> = knots.iter().flat_map(|(x, y)| [x, y]).map(without_exponent).collect();
                format!("piecewise({argument}, {})", numbers.join(", "))
            }
        }
    }
}

pub(crate) fn relation_text(relation: Relation) -> &'static str {
    match relation {
        Relation::AtMost => "<=",
        Relation::AtLeast => ">=",
        Relation::Equal => "=",
    }
}

pub(crate) fn polynomial_text<'a>(polynomial: &Polynomial, name: impl Fn(VarId) -> Cow<'a, str>) -> String {
    let mut text = String::new();
    for (variable, value) in &polynomial.linear {
        push_coefficient(&mut text, value);
        text += &name(*variable);
    }
    for ((a, b), value) in &polynomial.products {
        push_coefficient(&mut text, value);
        let (first, second) = (name(*a), name(*b));
        let _ = if a == b { write!(text, "{first}^2") } else { write!(text, "{first}*{second}") };
    }
    if text.is_empty() || !polynomial.constant.is_zero() {
        let size = push_sign(&mut text, &polynomial.constant);
        text += &without_exponent(&size);
    }
    text
}

fn push_coefficient(text: &mut String, value: &Number) {
    let size = push_sign(text, value);
    if size != Number::ONE {
        *text += &without_exponent(&size);
        text.push('*');
    }
}

/// Returns the absolute value.
fn push_sign(text: &mut String, value: &Number) -> Number {
    *text += match (text.is_empty(), value.is_negative()) {
        (true, false) => "",
        (true, true) => "-",
        (false, false) => " + ",
        (false, true) => " - ",
    };
    if value.is_negative() { -value } else { value.clone() }
}

/// `1e-7` would be ambiguous in a game with a variable `e`.
fn without_exponent(number: &Number) -> String {
    let text = number.to_string();
    if text.contains('e') { number.float().to_string() } else { text }
}

/// A fraction, or an integer too long for TOML, goes in a string.
fn bound(number: &Number) -> String {
    let text = number.to_string();
    if text.parse::<i64>().is_ok() || text.contains(['.', 'e']) { text } else { string(&text) }
}

/// A string that TOML and JSON read alike.
fn string(text: &str) -> String {
    let mut quoted = String::with_capacity(text.len() + 2);
    quoted.push('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            _ if character.is_control() => quoted += &format!("\\u{:04x}", u32::from(character)),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}
