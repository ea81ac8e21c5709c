//! The functions of Gurobi's general constraints, as expressions of the native format over a model's columns.

use std::borrow::Cow;

use crate::formats::native::polynomial_text;
use crate::formats::{Fault, limits};
use crate::game::{Number, Polynomial, VarId};

/// The most pieces that the operands of a signed power may have.
const SIGNPOW_PIECES: usize = 1_000;

#[derive(Clone)]
enum Piece {
    Text(Cow<'static, str>),
    Function(&'static str),
    Column(VarId),
}

/// An operand: a name, or all in brackets.
#[derive(Clone)]
pub(super) struct Formula(Vec<Piece>);

/// One node of a nonlinear expression: a leaf or an operation, and its parent's place.
pub(super) struct Node<'a> {
    pub(super) operation: &'a str,
    pub(super) leaf: Option<Formula>,
    pub(super) parent: Option<usize>,
}

pub(super) fn number_text(number: &Number) -> String {
    polynomial_text(&Polynomial { constant: number.clone(), ..Polynomial::default() }, |_| Cow::Borrowed(""))
}

impl Formula {
    pub(super) fn column(column: VarId) -> Formula {
        Formula(vec![Piece::Column(column)])
    }

    pub(super) fn constant(number: &Number) -> Formula {
        Formula(vec![Piece::Text(format!("({})", number_text(number)).into())])
    }

    pub(super) fn joined(operator: &'static str, operands: impl IntoIterator<Item = Formula>) -> Formula {
        let mut pieces = vec![Piece::Text("(".into())];
        for (index, operand) in operands.into_iter().enumerate() {
            pieces.extend((index > 0).then(|| Piece::Text(operator.into())).into_iter().chain(operand.0));
        }
        pieces.push(Piece::Text(")".into()));
        Formula(pieces)
    }

    pub(super) fn call(function: &'static str, arguments: impl IntoIterator<Item = Formula>) -> Formula {
        Formula([Piece::Function(function)].into_iter().chain(Formula::joined(", ", arguments).0).collect())
    }

    /// `max` or `min`, also of one operand.
    pub(super) fn extreme(function: &'static str, operands: Vec<Formula>) -> Formula {
        if operands.len() == 1 { Formula::joined("", operands) } else { Formula::call(function, operands) }
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = VarId> {
        self.0.iter().filter_map(|piece| if let Piece::Column(column) = piece { Some(*column) } else { None })
    }

    /// `name` spells a column, and `is_taken` tells whether the game has a name that hides a function.
    pub(super) fn text<'a>(
        &self,
        name: impl Fn(VarId) -> Result<Cow<'a, str>, Fault>,
        is_taken: impl Fn(&str) -> bool,
    ) -> Result<String, Fault> {
        let spelled = |piece: &Piece| match piece {
            Piece::Text(text) => Ok(text.clone()),
            Piece::Function(function) if is_taken(function) => {
                Err(Fault::new(format!("this needs the function `{function}`, and the game has that name"))
                    .hint("rename the variable or definition"))
            }
            Piece::Function(function) => Ok(Cow::Borrowed(*function)),
            Piece::Column(column) => name(*column),
        };
        self.0.iter().map(spelled).collect()
    }

    /// The function that Gurobi calls `kind`, in upper case, of these columns and with these parameters.
    pub(super) fn general(kind: &str, columns: &[VarId], numbers: &[Number]) -> Result<Formula, Fault> {
        let (all, constants) = (columns.iter().copied().map(Formula::column), numbers.iter().map(Formula::constant));
        let sizes = all.clone().map(|column| Formula::call("abs", [column]));
        let has_pairs = !numbers.is_empty() && numbers.len().is_multiple_of(2);
        Ok(match (kind, columns, numbers) {
            ("MAX", [_, ..], _) | ("OR", [_, ..], []) => Formula::extreme("max", all.chain(constants).collect()),
            ("MIN", [_, ..], _) | ("AND", [_, ..], []) => Formula::extreme("min", all.chain(constants).collect()),
            ("ABS" | "NORM 1", [_], []) | ("NORM 1", [_, ..], []) => Formula::joined(" + ", sizes),
            ("NORM INF", [_, ..], []) => Formula::extreme("max", sizes.collect()),
            ("NORM 2", [_, ..], []) => Formula::call("sqrt", [Formula::joined(" + ", all.map(Formula::squared))]),
            ("PWL", [_], _) if has_pairs => Formula::call("piecewise", all.chain(constants)),
            ("POW", [_], [_]) => Formula::joined("^", all.chain(constants)),
            ("EXPA", [_], [base]) => {
                let rate = Formula::call("log", [Formula::constant(base)]);
                Formula::call("exp", [Formula::joined("*", all.chain([rate]))])
            }
            ("LOGA", &[column], [base]) => Formula::column(column).logarithm(base),
            ("POLY", &[column], _) if has_pairs => {
                let term = |pair: &[Number]| {
                    let power = Formula::joined("^", [Formula::column(column), Formula::constant(&pair[0])]);
                    Formula::joined("*", [Formula::constant(&pair[1]), power])
                };
                Formula::joined(" + ", numbers.chunks(2).map(term))
            }
            ("EXP" | "LOG" | "LOGISTIC", [_], []) => Formula::operation(kind, all.collect())?,
            _ => return Err(misfit(kind, GENERAL.contains(&kind))),
        })
    }

    /// Each node comes after its parent, and the first is the root.
    pub(super) fn tree(nodes: Vec<Node<'_>>) -> Result<Formula, Fault> {
        let mut depths = Vec::with_capacity(nodes.len());
        for (place, node) in nodes.iter().enumerate() {
            let depth = node.parent.map_or((place == 0).then_some(0), |parent| Some(depths.get(parent)? + 1));
            let depth = depth.ok_or_else(|| Fault::new("a node of this expression must come after its parent"))?;
            limits::check_count(depth, "levels in an expression", limits::NESTING)?;
            depths.push(depth);
        }
        let mut children: Vec<Vec<Formula>> = vec![Vec::new(); nodes.len()];
        for (place, Node { operation, leaf, parent }) in nodes.into_iter().enumerate().rev() {
            let operands: Vec<Formula> = std::mem::take(&mut children[place]).into_iter().rev().collect();
            let formula = match leaf {
                Some(leaf) if operands.is_empty() => leaf,
                Some(_) => return Err(misfit(operation, true)),
                None => Formula::operation(&operation.to_ascii_uppercase(), operands)?,
            };
            match parent {
                Some(parent) => children[parent].push(formula),
                None => return Ok(formula),
            }
        }
        Err(Fault::new("this expression is empty"))
    }

    fn operation(kind: &str, mut operands: Vec<Formula>) -> Result<Formula, Fault> {
        let whole = |value: i64| Formula::constant(&value.into());
        let negated = |operand| Formula::joined("*", [whole(-1), operand]);
        Ok(match (kind, operands.len()) {
            ("PLUS", 1..) => Formula::joined(" + ", operands),
            ("MULTIPLY", 1..) => Formula::joined("*", operands),
            ("MINUS", 2) => Formula::joined(" - ", operands),
            ("DIVIDE", 2) => Formula::joined("/", operands),
            ("POW", 2) if operands[1].columns().next().is_none() => Formula::joined("^", operands),
            // The native format takes constant exponents only.
            ("POW", 2) => {
                let rate = Formula::call("log", [operands.remove(0)]);
                Formula::call("exp", [Formula::joined("*", [operands.remove(0), rate])])
            }
            // The base is written twice, so one that is long already is refused: nesting would double it at each level.
            ("SIGNPOW", 2) => {
                limits::check_count(operands[0].0.len() + operands[1].0.len(), "parts in a `SIGNPOW`", SIGNPOW_PIECES)?;
                let (base, exponent) = (operands.remove(0), operands.remove(0));
                let power = |part| Formula::joined("^", [Formula::call("max", [part, whole(0)]), exponent.clone()]);
                Formula::joined(" - ", [base.clone(), negated(base)].map(power))
            }
            ("TANH", 1) => {
                let growth = Formula::call("exp", [Formula::joined("*", [whole(2), operands.remove(0)])]);
                let shortfall = Formula::joined("/", [whole(2), Formula::joined(" + ", [whole(1), growth])]);
                Formula::joined(" - ", [whole(1), shortfall])
            }
            // Gurobi has no such node. The Python package writes it for the models of other tools.
            ("ABS", 1) => Formula::call("abs", operands),
            ("SQRT", 1) => Formula::call("sqrt", operands),
            ("EXP", 1) => Formula::call("exp", operands),
            ("LOG", 1) => Formula::call("log", operands),
            ("UMINUS", 1) => negated(operands.remove(0)),
            ("SQUARE", 1) => operands.remove(0).squared(),
            ("LOG2", 1) => operands.remove(0).logarithm(&2.into()),
            ("LOG10", 1) => operands.remove(0).logarithm(&10.into()),
            ("LOGISTIC", 1) => {
                let decay = Formula::call("exp", [negated(operands.remove(0))]);
                Formula::joined("/", [whole(1), Formula::joined(" + ", [whole(1), decay])])
            }
            _ => return Err(Fault::new(format!("`{kind}` of {} operands is not supported", operands.len()))),
        })
    }

    fn squared(self) -> Formula {
        Formula::joined("^", [self, Formula::constant(&2.into())])
    }

    fn logarithm(self, base: &Number) -> Formula {
        Formula::joined("/", [self, Formula::constant(base)].map(|operand| Formula::call("log", [operand])))
    }
}

const GENERAL: [&str; 16] = [
    "MAX", "MIN", "ABS", "AND", "OR", "NORM 1", "NORM 2", "NORM INF", "PWL", "POW", "POLY", "EXP", "EXPA", "LOG",
    "LOGA", "LOGISTIC",
];

fn misfit(kind: &str, is_known: bool) -> Fault {
    if is_known {
        Fault::new(format!("`{kind}` has the wrong operands"))
    } else {
        Fault::new(format!("the function `{kind}` is not supported")).hint("approximate it with `PWL`")
    }
}
