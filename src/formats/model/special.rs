//! What a model has beyond rows: general and nonlinear constraints, special ordered sets, and such objective terms.

use std::ops::Range;

use super::formula::{Formula, Node};
use super::{Bound, Builder, Kind, Model};
use crate::formats::text::place_in;
use crate::formats::{Fault, limits};
use crate::game::{Number, Relation, VarId};

pub(super) struct Special {
    pub(super) place: Range<usize>,
    pub(super) formula: Formula,
    pub(super) purpose: Purpose,
}

pub(super) enum Purpose {
    /// The column equals the formula.
    Gives(VarId, Values),
    /// The formula stands in this relation to the number.
    Row(Relation, Number),
    /// The formula is added to the objective.
    InObjective,
    /// The formula, a function of one column, stands in the objective in place of that column's linear term.
    PiecewiseCost,
}

/// What is plain about a formula's values.
#[derive(Default)]
pub(super) struct Values {
    pub(super) least: Option<Number>,
    /// They are 0 or 1, and so must the operands be.
    pub(super) is_logical: bool,
    /// They are integers if the operands are.
    keeps_integers: bool,
}

impl<'a> Builder<'a> {
    fn add_special(&mut self, at: &str, formula: Result<Formula, Fault>, purpose: Purpose) -> Result<(), Fault> {
        let place = place_in(self.text, at);
        let counted = limits::check_count(self.model.specials.len() + 1, "constraints", limits::ROWS);
        let formula = counted.and(formula).map_err(|fault| fault.at(place.clone()))?;
        self.model.specials.push(Special { place, formula, purpose });
        Ok(())
    }

    pub(super) fn is_number(&self, word: &str) -> bool {
        !self.by_name.contains_key(word) && word.parse::<f64>().is_ok()
    }

    /// `result = kind(operands)`, where each operand is a name or a number. `at` is the function's name in the text.
    pub(super) fn general(&mut self, at: &str, kind: &str, result: &'a str, operands: &[&'a str]) -> Result<(), Fault> {
        let (mut columns, mut numbers) = (Vec::new(), Vec::new());
        for &word in operands {
            if self.is_number(word) { numbers.push(self.number(word)?) } else { columns.push(self.column(word)?) }
        }
        self.function(at, kind, result, (&columns, &numbers))
    }

    pub(super) fn function(
        &mut self,
        at: &str,
        kind: &str,
        result: &'a str,
        (columns, numbers): (&[VarId], &[Number]),
    ) -> Result<(), Fault> {
        let is_logical = matches!(kind, "AND" | "OR");
        let is_unsigned = is_logical || matches!(kind, "ABS" | "EXP" | "EXPA" | "LOGISTIC") || kind.starts_with("NORM");
        let is_selection = is_logical || matches!(kind, "MAX" | "MIN" | "ABS" | "NORM 1" | "NORM INF");
        let values = Values {
            least: if kind == "MAX" { numbers.iter().max().cloned() } else { is_unsigned.then_some(Number::ZERO) },
            is_logical,
            keeps_integers: is_selection && numbers.iter().all(|number| number.floor() == *number),
        };
        let purpose = Purpose::Gives(self.column(result)?, values);
        self.add_special(at, Formula::general(kind, columns, numbers), purpose)
    }

    /// `result = nodes`.
    pub(super) fn nonlinear_result(&mut self, at: &str, result: &'a str, nodes: &[[&'a str; 3]]) -> Result<(), Fault> {
        let formula = self.expression(nodes);
        let purpose = Purpose::Gives(self.column(result)?, Values::default());
        self.add_special(at, formula, purpose)
    }

    /// Gurobi adds this expression to the objective's other terms.
    pub(super) fn nonlinear_objective(&mut self, at: &str, nodes: &[[&'a str; 3]]) -> Result<(), Fault> {
        let formula = self.expression(nodes);
        self.add_special(at, formula, Purpose::InObjective)
    }

    /// `nodes relation side`. An infinite side states nothing.
    pub(super) fn nonlinear_row(
        &mut self,
        at: &str,
        nodes: &[[&'a str; 3]],
        relation: Relation,
        side: &str,
    ) -> Result<(), Fault> {
        let (formula, side) = (self.expression(nodes), self.side(side, false)?);
        let lower = if relation == Relation::AtMost { None } else { side.lower()? };
        let upper = if relation == Relation::AtLeast { None } else { side.upper()? };
        lower.or(upper).map_or(Ok(()), |side| self.add_special(at, formula, Purpose::Row(relation, side)))
    }

    /// Each node is an operation, its datum and its parent's place.
    fn expression(&mut self, written: &[[&'a str; 3]]) -> Result<Formula, Fault> {
        let mut nodes = Vec::with_capacity(written.len());
        for &[operation, datum, parent] in written {
            let leaf = match operation.to_ascii_uppercase().as_str() {
                "VARIABLE" => Some(Formula::column(self.column(datum)?)),
                "CONSTANT" => Some(Formula::constant(&self.number(datum)?)),
                _ => None,
            };
            let place =
                (parent != "-1").then(|| parent.parse().map_err(|_| self.fault(parent, "expected a node's number")));
            nodes.push(Node { operation, leaf, parent: place.transpose()? });
        }
        Formula::tree(nodes)
    }

    /// At most one member (`S1`), or two next to each other by weight (`S2`), may differ from zero. That is so if and only
    /// if one such window has the whole sum of sizes.
    pub(super) fn ordered_set(&mut self, kind: &str, members: &[[&'a str; 2]]) -> Result<(), Fault> {
        let (width, mut ordered) = (if kind.ends_with('2') { 2 } else { 1 }, Vec::new());
        for &[name, weight] in members {
            ordered.push((self.number(weight)?, self.column(name)?));
        }
        ordered.sort();
        let mut columns: Vec<VarId> = ordered.iter().map(|member| member.1).collect();
        let sizes: Vec<Formula> =
            columns.iter().map(|&column| Formula::call("abs", [Formula::column(column)])).collect();
        columns.sort_unstable();
        if columns.windows(2).any(|pair| pair[0] == pair[1]) {
            return Err(self.fault(kind, "this set has a variable twice"));
        } else if sizes.len() <= width {
            return Ok(());
        } else if width == 2 && ordered.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return Err(self.fault(kind, "two members of this set have one weight, which leaves their order open"));
        }
        let windows = sizes.windows(width).map(|window| Formula::joined(" + ", window.to_vec())).collect();
        let excess = Formula::joined(" - ", [Formula::joined(" + ", sizes), Formula::extreme("max", windows)]);
        self.add_special(kind, Ok(excess), Purpose::Row(Relation::AtMost, Number::ZERO))
    }

    pub(super) fn piecewise_objective(&mut self, name: &'a str, knots: &[&str]) -> Result<(), Fault> {
        let numbers = knots.iter().map(|word| self.number(word)).collect::<Result<Vec<_>, _>>()?;
        let formula = Formula::general("PWL", &[self.column(name)?], &numbers);
        self.add_special(name, formula, Purpose::PiecewiseCost)
    }
}

impl Model {
    /// Refuses what solvers read in different ways.
    pub(super) fn check_specials(&self) -> Result<(), Fault> {
        let mut is_priced = vec![false; if self.specials.is_empty() { 0 } else { self.columns.len() }];
        let priced = self.objective.linear.iter().filter(|term| !term.1.is_zero() && !self.specials.is_empty());
        priced.for_each(|term| is_priced[term.0.index()] = true);
        for Special { place, formula, purpose } in &self.specials {
            let mut columns = formula.columns();
            let cause = match purpose {
                Purpose::Gives(_, values) if values.is_logical && !columns.all(|it| self.is_binary(it)) => {
                    "the operands of `AND` and `OR` must be declared binary"
                }
                Purpose::PiecewiseCost if columns.any(|it| std::mem::replace(&mut is_priced[it.index()], true)) => {
                    "this variable has a piecewise-linear term in the objective, and another term beside it"
                }
                _ => continue,
            };
            return Err(Fault::new(cause).at(place.clone()));
        }
        match self.rows.iter().find(|row| row.condition.is_some_and(|(switch, _)| !self.is_binary(switch))) {
            Some(row) => Err(Fault::new("the variable of an indicator must be declared binary").at(row.name.clone())),
            None => Ok(()),
        }
    }

    fn is_binary(&self, column: VarId) -> bool {
        let column = &self.columns[column.index()];
        let is_unit = |bound: &Bound| bound.finite().is_some_and(|it| Number::ZERO <= it && it <= Number::ONE);
        let is_within = (column.lower == Bound::Unstated || is_unit(&column.lower)) && is_unit(&column.upper);
        column.kind == Kind::Binary || (column.kind != Kind::Continuous && is_within)
    }

    /// The general constraints that only give a column its value, as (column, special), each after those that it uses.
    /// One that also makes the value an integer does not count, nor does one that rests on a cycle.
    pub(super) fn definable(&self) -> Vec<(usize, usize)> {
        let mut givers: Vec<Option<usize>> = vec![None; if self.specials.is_empty() { 0 } else { self.columns.len() }];
        let is_integer = |column: VarId| self.columns[column.index()].kind != Kind::Continuous;
        for (index, Special { formula, purpose, .. }) in self.specials.iter().enumerate() {
            if let Purpose::Gives(result, values) = purpose
                && !self.columns[result.index()].is_semi
                && (!is_integer(*result) || (values.keeps_integers && formula.columns().all(is_integer)))
            {
                givers[result.index()].get_or_insert(index);
            }
        }
        let candidates = || givers.iter().enumerate().filter_map(|(column, giver)| Some((column, (*giver)?)));
        let (mut waiting, mut users) = (vec![0_usize; givers.len()], vec![Vec::new(); givers.len()]);
        for (column, special) in candidates() {
            for used in self.specials[special].formula.columns().filter(|used| givers[used.index()].is_some()) {
                waiting[column] += 1;
                users[used.index()].push((column, special));
            }
        }
        let (mut order, mut next): (Vec<_>, _) = (candidates().filter(|it| waiting[it.0] == 0).collect(), 0);
        while let Some(&(done, _)) = order.get(next) {
            for &user in &users[done] {
                waiting[user.0] -= 1;
                order.extend((waiting[user.0] == 0).then_some(user));
            }
            next += 1;
        }
        order
    }
}
