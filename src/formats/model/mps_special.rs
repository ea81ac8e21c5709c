//! The sections `SOS`, `PWLOBJ`, `GENCONS`, `NLOBJ` and `NLCONS` of an MPS file, whose entries take several lines.

use super::Builder;
use super::lp_token::Extra;
use crate::formats::Fault;
use crate::formats::text::place_in;
use crate::game::Relation;

const FUNCTIONS: &str = "MAX MIN ABS AND OR NORM PWL POW POLY EXP EXPA LOG LOGA LOGISTIC SIN COS TAN NL";

/// The fields of a line, of which there is at least one.
pub(super) type Line<'a> = Vec<&'a str>;

/// Reads all lines of one kind of section, once the columns are known.
pub(super) fn read<'a>(builder: &mut Builder<'a>, section: Extra, lines: &[Line<'a>]) -> Result<(), Fault> {
    let begins_entry = |before: &Line<'_>, line: &Line<'_>| {
        let word = line[0].to_ascii_uppercase();
        let is_outermost = || indent(builder, line) <= indent(builder, &lines[0]);
        let is_keyword = || !builder.by_name.contains_key(line[0]) || is_outermost();
        match section {
            Extra::PiecewiseObjective => before[0] != line[0],
            Extra::NonlinearObjective => false,
            // The node of a variable named `L` has the fields of a constraint's first line, and a deeper indent.
            Extra::NonlinearRows => {
                line.get(1).is_some_and(|letter| relation(letter).is_some()) && (word != "VARIABLE" || is_outermost())
            }
            Extra::Sets => matches!(&*word, "S1" | "S2") && is_keyword(),
            Extra::General => {
                FUNCTIONS.split(' ').any(|it| it == word) && (line.len() <= 2 || word == "NORM") && is_keyword()
            }
        }
    };
    let entries: Vec<&[Line<'a>]> = lines.chunk_by(|before, line| !begins_entry(before, line)).collect();
    entries.into_iter().try_for_each(|entry| match section {
        Extra::PiecewiseObjective => {
            let knots: Vec<_> = fields::<3>(builder, entry)?.into_iter().flat_map(|[_, x, y]| [x, y]).collect();
            builder.piecewise_objective(entry[0][0], &knots)
        }
        Extra::Sets => ordered_set(builder, &entry[0], &entry[1..]),
        Extra::General => general(builder, &entry[0], &entry[1..]),
        Extra::NonlinearObjective => builder.nonlinear_objective(entry[0][0], &fields(builder, entry)?),
        Extra::NonlinearRows => nonlinear_row(builder, &entry[0], &entry[1..]),
    })
}

fn relation(letter: &str) -> Option<Relation> {
    match letter {
        "L" => Some(Relation::AtMost),
        "G" => Some(Relation::AtLeast),
        "E" => Some(Relation::Equal),
        _ => None,
    }
}

/// `head` has the constraint's name, the letter of its relation and its right side. Each other line is a node.
fn nonlinear_row<'a>(builder: &mut Builder<'a>, head: &Line<'a>, lines: &[Line<'a>]) -> Result<(), Fault> {
    let &[name, letter, side] = &head[..] else { return Err(misshapen(builder, head)) };
    let relation = relation(letter).ok_or_else(|| misshapen(builder, head))?;
    builder.nonlinear_row(name, &fields(builder, lines)?, relation, side)
}

fn indent(builder: &Builder<'_>, line: &Line<'_>) -> usize {
    builder.text[..place_in(builder.text, line[0]).start].bytes().rev().take_while(|&byte| byte != b'\n').count()
}

fn misshapen(builder: &Builder<'_>, line: &Line<'_>) -> Fault {
    builder.fault(line[0], "this line has the wrong fields for its place in the section")
}

fn fields<'a, const COUNT: usize>(builder: &Builder<'_>, lines: &[Line<'a>]) -> Result<Vec<[&'a str; COUNT]>, Fault> {
    lines.iter().map(|line| line[..].try_into().map_err(|_| misshapen(builder, line))).collect()
}

fn ordered_set<'a>(builder: &mut Builder<'a>, head: &Line<'a>, lines: &[Line<'a>]) -> Result<(), Fault> {
    if !matches!(head[0], "S1" | "S2" | "s1" | "s2") {
        return Err(builder.fault(head[0], format!("expected `S1` or `S2`, found `{}`", head[0])));
    }
    let member = |line: &Line<'a>| match line[..] {
        [name, weight] => Ok([name, weight]),
        [set, name, weight] if head.contains(&set) => Ok([name, weight]),
        [joined] => joined.rsplit_once(':').map(<[_; 2]>::from).ok_or_else(|| misshapen(builder, line)),
        _ => Err(misshapen(builder, line)),
    };
    let members = lines.iter().map(member).collect::<Result<Vec<_>, _>>()?;
    builder.ordered_set(head[0], &members)
}

fn general<'a>(builder: &mut Builder<'a>, head: &Line<'a>, mut lines: &[Line<'a>]) -> Result<(), Fault> {
    let (at, mut kind) = (head[0], head[0].to_ascii_uppercase());
    // Options say how Gurobi is to approximate a function, which is taken exactly here.
    if lines.first().is_some_and(|line| line[0] == "Options" && line.len() > 2) {
        lines = &lines[1..];
    }
    let Some((first, rest)) = lines.split_first() else {
        return Err(builder.fault(at, "this constraint has no variables"));
    };
    let (result, operands) = match (kind.as_str(), &first[..]) {
        ("NL", &[result]) => return builder.nonlinear_result(at, result, &fields(builder, rest)?),
        ("MAX" | "MIN" | "ABS" | "AND" | "OR" | "NORM", &[result]) => (result, fields::<1>(builder, rest)?.concat()),
        ("NL" | "MAX" | "MIN" | "ABS" | "AND" | "OR" | "NORM", _) => return Err(misshapen(builder, first)),
        ("PWL" | "POLY", &[argument, result]) => {
            (result, [vec![argument], fields::<2>(builder, rest)?.concat()].concat())
        }
        (_, &[argument, result]) => (result, [vec![argument], fields::<1>(builder, rest)?.concat()].concat()),
        _ => return Err(misshapen(builder, first)),
    };
    if kind == "NORM" {
        kind = format!("NORM {}", head.get(1).unwrap_or(&"").to_ascii_uppercase());
    }
    builder.general(at, &kind, result, &operands)
}
