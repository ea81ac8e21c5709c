//! The text of a certificate, written and read.

use std::fmt::{self, Write};

use super::{Bounds, Change, Fact, Form, Leaf, Model, Subject, Whole};
use crate::game::Question;

pub(super) const MAGIC: &str = "nashcut-certificate";
pub(super) const END: &str = "end";

pub(super) const QUESTIONS: [(Question, &str); 4] =
    [(Question::Any, "any"), (Question::All, "all"), (Question::Best, "best"), (Question::Worst, "worst")];

/// The lines before the first record: the version, the question and the model.
pub(super) fn header(model: &Model) -> Vec<String> {
    let question = QUESTIONS.iter().find(|entry| entry.0 == model.question).map_or("other", |entry| entry.1);
    let mut lines = vec![format!("{MAGIC} {}", model.version), format!("question {question}")];
    for (variable, (owner, (lower, upper))) in model.owners.iter().zip(&model.bounds).enumerate() {
        lines.push(format!("variable x{variable} player {owner} range {lower}..{upper}"));
    }
    lines.extend(model.rows.iter().enumerate().map(|(index, row)| format!("row {index} is {row}")));
    for (index, player) in model.players.iter().enumerate() {
        let rows: String = player.rows.iter().flat_map(|row| [" ".to_owned(), row.to_string()]).collect();
        lines.push(format!("player {index} allowance {} rows{rows} cost {}", player.allowance, player.cost));
    }
    if model.is_ranked() {
        lines.push(format!("score gap {} is {}", model.gap, model.score));
    }
    lines.push(END.to_owned());
    lines
}

impl fmt::Display for Form {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.constant)?;
        self.linear.iter().try_for_each(|(variable, value)| write!(out, " {value:+}*x{variable}"))?;
        self.products.iter().try_for_each(|(a, b, value)| write!(out, " {value:+}*x{a}*x{b}"))
    }
}

/// Divides a box in two. The part that it names is proved first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Split {
    AtMost(usize, i64),
    AtLeast(usize, i64),
}

impl Split {
    pub(crate) fn variable(self) -> usize {
        let (Split::AtMost(variable, _) | Split::AtLeast(variable, _)) = self;
        variable
    }

    /// The variable's range in the first and in the second part, unless one of them is empty.
    pub(crate) fn parts(self, bounds: &Bounds) -> Option<[(i64, i64); 2]> {
        let &(lower, upper) = bounds.get(self.variable())?;
        match self {
            Split::AtMost(_, value) => (lower <= value && value < upper).then(|| [(lower, value), (value + 1, upper)]),
            Split::AtLeast(_, value) => (lower < value && value <= upper).then(|| [(value, upper), (lower, value - 1)]),
        }
    }
}

/// The first line of a record.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Title {
    /// A tree on the box in which the named variables have these ranges.
    Tree { subject: Subject, cutoff: Option<Whole>, ranges: Vec<(usize, (i64, i64))> },
    /// A feasible profile.
    Feasible(Vec<i64>),
    /// A profile, followed by a response tree for each player.
    Equilibrium(Vec<i64>),
}

/// One line of a tree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step<'a> {
    Split(Split),
    Leaf(&'a Leaf),
    /// The record's last leaf of several facts again.
    Same,
    /// Another record proves this box.
    Open,
    /// This box is one profile, which the result lists.
    Listed,
}

impl Title {
    /// The title of a tree on this box.
    pub(crate) fn tree(model: &Model, subject: Subject, cutoff: Option<Whole>, bounds: &Bounds) -> Title {
        let ranges = bounds.iter().copied().enumerate().filter(|&(variable, range)| range != model.bounds[variable]);
        Title::Tree { subject, cutoff, ranges: ranges.collect() }
    }

    /// Appends the record with this title and these lines of steps.
    pub(crate) fn write_record(&self, steps: &str, out: &mut Vec<u8>) {
        out.extend_from_slice(format!("{self}\n").as_bytes());
        out.extend_from_slice(steps.as_bytes());
        out.extend_from_slice(END.as_bytes());
        out.push(b'\n');
    }

    pub(super) fn parse(line: &str) -> Option<Title> {
        let mut words = line.split_ascii_whitespace().peekable();
        let subject = match words.next()? {
            "feasible" => return words.map(|word| word.parse().ok()).collect::<Option<_>>().map(Title::Feasible),
            "equilibrium" => return words.map(|word| word.parse().ok()).collect::<Option<_>>().map(Title::Equilibrium),
            "no-equilibrium" => Subject::Equilibrium,
            "no-profile" => Subject::Feasibility,
            _ => return None,
        };
        let cutoff = match words.next_if_eq(&"below") {
            Some(_) if subject == Subject::Equilibrium => Some(Whole::parse(words.next()?)?),
            Some(_) => return None,
            None => None,
        };
        let range = |word| {
            let (variable, rest) = variable(word)?;
            let rest = rest.strip_prefix('=')?;
            let (lower, upper) = rest.split_once("..").unwrap_or((rest, rest));
            Some((variable, (lower.parse().ok()?, upper.parse().ok()?)))
        };
        Some(Title::Tree { subject, cutoff, ranges: words.map(range).collect::<Option<_>>()? })
    }
}

impl fmt::Display for Title {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Title::Feasible(profile) | Title::Equilibrium(profile) => {
                out.write_str(if matches!(self, Title::Feasible(_)) { "feasible" } else { "equilibrium" })?;
                profile.iter().try_for_each(|value| write!(out, " {value}"))
            }
            Title::Tree { subject, cutoff, ranges } => {
                out.write_str(if *subject == Subject::Equilibrium { "no-equilibrium" } else { "no-profile" })?;
                cutoff.iter().try_for_each(|cutoff| write!(out, " below {cutoff}"))?;
                ranges.iter().try_for_each(|(variable, (lower, upper))| match lower == upper {
                    true => write!(out, " x{variable}={lower}"),
                    false => write!(out, " x{variable}={lower}..{upper}"),
                })
            }
        }
    }
}

impl<'a> Step<'a> {
    pub(crate) fn write(self, out: &mut String) {
        match self {
            Step::Split(Split::AtMost(variable, value)) => write_term(out, variable, "<=", value),
            Step::Split(Split::AtLeast(variable, value)) => write_term(out, variable, ">=", value),
            Step::Leaf(leaf) => {
                for (place, (weight, fact)) in leaf.iter().enumerate() {
                    out.push_str(if place == 0 { "" } else { ", " });
                    if *weight != Whole::ONE {
                        write!(out, "{weight} ").expect("a string takes any text");
                    }
                    write_fact(out, fact);
                }
            }
            Step::Same => out.push_str("same"),
            Step::Open => out.push_str("open"),
            Step::Listed => out.push_str("listed"),
        }
        out.push('\n');
    }

    /// Reads a trimmed line. The last leaf of one fact and the last of several are kept, and `same` comes back as a leaf.
    pub(super) fn parse(line: &str, last: &'a mut [Vec<(Whole, Fact)>; 2]) -> Option<Step<'a>> {
        if let Some((variable, rest)) = variable(line) {
            return match rest.split_at_checked(2)? {
                ("<=", value) => Some(Step::Split(Split::AtMost(variable, value.parse().ok()?))),
                (">=", value) => Some(Step::Split(Split::AtLeast(variable, value.parse().ok()?))),
                _ => None,
            };
        }
        let last = &mut last[usize::from(line == "same" || line.contains(','))];
        match line {
            "open" => return Some(Step::Open),
            "listed" => return Some(Step::Listed),
            "same" => {}
            _ => {
                last.clear();
                for text in line.split(',') {
                    last.push(parse_fact(text)?);
                }
            }
        }
        Some(Step::Leaf(last))
    }
}

fn write_fact(out: &mut String, fact: &Fact) {
    match fact {
        Fact::Score => out.push_str("score"),
        Fact::Row(row) => {
            out.push_str("row ");
            write_digits(out, *row as u64);
        }
        Fact::Move(changes) => {
            out.push_str("move");
            for &(variable, change) in changes {
                out.push(' ');
                match change {
                    Change::To(value) => write_term(out, variable, "=", value),
                    Change::By(step) => write_term(out, variable, if step < 0 { "" } else { "+" }, step),
                }
            }
        }
    }
}

fn write_term(out: &mut String, variable: usize, relation: &str, value: i64) {
    out.push('x');
    write_digits(out, variable as u64);
    out.push_str(relation);
    if value < 0 {
        out.push('-');
    }
    write_digits(out, value.unsigned_abs());
}

/// Several times faster than `write!` on the short numbers that make up most of a file.
fn write_digits(out: &mut String, value: u64) {
    if value >= 10 {
        write_digits(out, value / 10);
    }
    out.push(char::from(b'0' + (value % 10) as u8));
}

fn parse_fact(text: &str) -> Option<(Whole, Fact)> {
    let mut words = text.split_ascii_whitespace().peekable();
    let weight =
        words.next_if(|word| !word.as_bytes()[0].is_ascii_alphabetic()).map_or(Some(Whole::ONE), Whole::parse)?;
    let fact = match words.next()? {
        "score" => Fact::Score,
        "row" => Fact::Row(words.next()?.parse().ok()?),
        "move" => Fact::Move(words.by_ref().map(parse_change).collect::<Option<_>>()?),
        _ => return None,
    };
    words.next().is_none().then_some((weight, fact))
}

fn parse_change(word: &str) -> Option<(usize, Change)> {
    let (variable, rest) = variable(word)?;
    // What follows the variable's digits starts with no digit, so a step that parses has a sign.
    let change = match rest.strip_prefix('=') {
        Some(value) => Change::To(value.parse().ok()?),
        None => Change::By(rest.parse().ok()?),
    };
    Some((variable, change))
}

/// Splits `x12…` into 12 and the rest.
fn variable(word: &str) -> Option<(usize, &str)> {
    let word = word.strip_prefix('x')?;
    let (digits, rest) = word.split_at(word.bytes().take_while(u8::is_ascii_digit).count());
    Some((digits.parse().ok()?, rest))
}
