//! States a model as its player's problem. What is beyond plain rows is written in the native format, and read from there.

use std::borrow::Cow;
use std::ops::Range;

use super::auxiliary::Auxiliary;
use super::formula::{Formula, number_text};
use super::special::{Purpose, Special};
use super::{ModelFile, ModelRow};
use crate::formats::Fault;
use crate::formats::native::{Statement, polynomial_text, quote, relation_text};
use crate::game::{Number, PlayerId, Polynomial, Relation, VarId};

/// What a column of the model is in the game.
enum Role {
    Decision(VarId),
    Definition,
    Added(Auxiliary),
    Ownerless,
}

struct Lowering<'a> {
    file: &'a ModelFile,
    player: PlayerId,
    statement: &'a mut Statement,
    roles: Vec<Role>,
    rows: usize,
}

impl ModelFile {
    /// Gives the player its objective and rows, once every player's variables are declared. Returns how many rows.
    pub(in crate::formats) fn state(&mut self, player: PlayerId, statement: &mut Statement) -> Result<usize, Fault> {
        let mut parameters = self.parameters(&statement.draft);
        let roles = self.auxiliaries().into_iter().zip(self.names()).map(|(auxiliary, name)| {
            let parameter = || parameters.remove(name).map(|value| Role::Added(Auxiliary::Fixed(value)));
            let definition = || statement.draft.find_definition(name).map(|_| Role::Definition);
            let named = statement.draft.find(name).map(Role::Decision);
            named.or(auxiliary.map(Role::Added)).or_else(definition).or_else(parameter).unwrap_or(Role::Ownerless)
        });
        let (roles, rows) = (roles.collect(), std::mem::take(&mut self.model.rows));
        let mut lowering = Lowering { file: self, player, statement, roles, rows: 0 };
        let mut is_used = vec![false; self.model.specials.len()];
        for &(column, special) in &self.definable {
            is_used[special] = lowering.define(column, &self.model.specials[special])?;
        }
        lowering.objective()?;
        rows.into_iter().try_for_each(|row| lowering.row(row))?;
        self.model.specials.iter().zip(is_used).filter(|it| !it.1).try_for_each(|it| lowering.special(it.0))?;
        self.definable
            .iter()
            .try_for_each(|&(column, special)| lowering.bound(column, &self.model.specials[special]))?;
        (0..self.model.columns.len()).try_for_each(|column| lowering.semi_continuous(column))?;
        Ok(lowering.rows)
    }

    /// Places a mistake in a text that was made from this part of the file.
    fn at_part(&self, place: &Range<usize>, fault: Fault) -> Fault {
        fault.map_place(|_| place.start).at(place.clone()).locate(&self.path, &self.text).into()
    }
}

impl<'a> Lowering<'a> {
    fn name(&self, column: VarId) -> Result<Cow<'a, str>, Fault> {
        match &self.roles[column.index()] {
            Role::Decision(_) | Role::Definition => Ok(quote(self.file.name(column.index()))),
            Role::Added(Auxiliary::Fixed(number)) => Ok(format!("({})", number_text(number)).into()),
            _ => Err(self.file.ownerless(column.index(), &self.statement.draft)),
        }
    }

    fn text(&self, formula: &Formula, place: &Range<usize>) -> Result<String, Fault> {
        formula.columns().try_for_each(|column| self.name(column).map(drop))?;
        let draft = &self.statement.draft;
        let is_taken = |name: &str| draft.find(name).is_some() || draft.find_definition(name).is_some();
        formula.text(|column| self.name(column), is_taken).map_err(|fault| self.file.at_part(place, fault))
    }

    fn sum_text(&self, sum: &Polynomial) -> String {
        polynomial_text(sum, |column| quote(self.file.name(column.index())))
    }

    fn constrain(&mut self, text: &str, place: &Range<usize>) -> Result<(), Fault> {
        self.rows += self.statement.constraint(Some(self.player), text).map_err(|it| self.file.at_part(place, it))?;
        Ok(())
    }

    /// Returns whether the column is a definition, and no one's variable. Models that define a name alike share it.
    fn define(&mut self, column: usize, Special { place, formula, .. }: &Special) -> Result<bool, Fault> {
        if !matches!(self.roles[column], Role::Ownerless | Role::Definition) {
            return Ok(false);
        }
        let (name, text) = (self.file.name(column), self.text(formula, place)?);
        let defined = match self.statement.draft.find_definition(name) {
            Some(known) if self.statement.draft.definitions()[known].text == text => Ok(()),
            Some(_) => {
                Err(Fault::new(format!("`{name}` is defined in another way elsewhere")).hint("rename one of the two"))
            }
            None => self
                .statement
                .draft
                .add_definition(name, &text, true)
                .map_err(Fault::from)
                .and_then(|it| self.statement.define(it)),
        };
        self.roles[column] = Role::Definition;
        defined.map(|()| true).map_err(|fault| self.file.at_part(place, fault))
    }

    /// The bounds of a variable that has become a definition are rows, unless its function keeps them.
    fn bound(&mut self, column: usize, Special { place, purpose, .. }: &Special) -> Result<(), Fault> {
        let (Role::Definition, Purpose::Gives(id, values)) = (&self.roles[column], purpose) else { return Ok(()) };
        let (name, (lower, upper)) = (self.name(*id)?, self.file.bounds(column)?);
        let lower = lower.filter(|lower| values.least.as_ref().is_none_or(|least| least < lower));
        let upper = upper.filter(|upper| !values.is_logical || *upper < Number::ONE);
        let mut sides =
            [(">=", lower), ("<=", upper)].into_iter().filter_map(|(relation, side)| Some((relation, side?)));
        sides.try_for_each(|(relation, side)| {
            self.constrain(&format!("{name} {relation} {}", number_text(&side)), place)
        })
    }

    fn objective(&mut self) -> Result<(), Fault> {
        let model = &self.file.model;
        let (mut objective, _) = self.without_auxiliaries(&model.objective)?;
        let terms: Vec<_> = model
            .specials
            .iter()
            .filter(|it| matches!(it.purpose, Purpose::InObjective | Purpose::PiecewiseCost))
            .collect();
        if terms.is_empty() && self.renumber(&mut objective) {
            self.statement.draft.set_objective(self.player, model.sense, objective);
            return Ok(());
        }
        let mut text = self.sum_text(&objective);
        for term in &terms {
            text.extend([" + ", &self.text(&term.formula, &term.place)?]);
        }
        let place = terms.first().map_or(0..0, |term| term.place.clone());
        self.statement.objective(self.player, model.sense, &text).map_err(|fault| self.file.at_part(&place, fault))
    }

    fn row(&mut self, row: ModelRow) -> Result<(), Fault> {
        let (mut body, [least, most]) = self.without_auxiliaries(&row.body)?;
        let (lower, upper) = (row.lower.map(|side| &side - &most), row.upper.map(|side| &side - &least));
        let sides = if lower == upper {
            [(lower, Relation::Equal), (None, Relation::Equal)]
        } else {
            [(lower, Relation::AtLeast), (upper, Relation::AtMost)]
        };
        let is_plain = row.condition.is_none() && self.renumber(&mut body);
        for (side, relation) in sides.into_iter().filter_map(|(side, relation)| Some((side?, relation))) {
            let difference = Polynomial { constant: &body.constant - &side, ..body.clone() };
            if is_vacuous(&difference, relation) {
                continue;
            } else if is_plain {
                self.statement.draft.add_row(Some(self.player), difference, relation);
                self.rows += 1;
                continue;
            }
            let mut text = format!("{} {} {}", self.sum_text(&body), relation_text(relation), number_text(&side));
            if let Some((switch, value)) = row.condition {
                text = format!("{} = {} -> {text}", self.name(switch)?, u8::from(value));
            }
            self.constrain(&text, &row.name)?;
        }
        Ok(())
    }

    fn special(&mut self, Special { place, formula, purpose }: &Special) -> Result<(), Fault> {
        let text = match purpose {
            Purpose::Gives(result, _) => format!("{} = {}", self.name(*result)?, self.text(formula, place)?),
            Purpose::Row(relation, side) => {
                format!("{} {} {}", self.text(formula, place)?, relation_text(*relation), number_text(side))
            }
            Purpose::InObjective | Purpose::PiecewiseCost => return Ok(()),
        };
        self.constrain(&text, place)
    }

    /// Keeps a variable of the player out of the gap between zero and its bounds.
    fn semi_continuous(&mut self, column: usize) -> Result<(), Fault> {
        let entry = &self.file.model.columns[column];
        let is_own = |id: VarId| self.statement.draft.owner(id) == self.player;
        if !entry.is_semi || !matches!(self.roles[column], Role::Decision(id) if is_own(id)) {
            return Ok(());
        }
        let (from, to) = match self.file.bounds(column)? {
            (Some(lower), Some(upper)) if lower > upper => {
                return Err(self
                    .file
                    .at_column(column, Fault::new("this variable's lower bound is above its upper bound")));
            }
            (Some(lower), _) if lower > Number::ZERO => (Number::ZERO, lower),
            (_, Some(upper)) if upper.is_negative() => (upper, Number::ZERO),
            _ => return Ok(()),
        };
        let (half, one) = (&(&to - &from) * &Number::half(), Number::ONE);
        let knots = [&from - &one, -&one, &from + &half, half, &to + &one, -&one];
        let depth = Formula::general("PWL", &[VarId::new(column)], &knots)?;
        self.constrain(&format!("{} <= 0", self.text(&depth, &entry.name)?), &entry.name)
    }

    /// Turns columns into the game's variables, and returns true; or, if one is a definition, changes nothing.
    fn renumber(&self, sum: &mut Polynomial) -> bool {
        let variable =
            |column: VarId| if let Role::Decision(id) = self.roles[column.index()] { Some(id) } else { None };
        let is_plain = sum.variables().all(|column| variable(column).is_some());
        let factors = sum.products.iter_mut().flat_map(|((a, b), _)| [a, b]);
        let columns = sum.linear.iter_mut().map(|term| &mut term.0).chain(factors);
        columns.filter(|_| is_plain).for_each(|column| *column = variable(*column).unwrap_or(*column));
        is_plain
    }

    /// The sum in the columns that the game knows, and the least and the most that its slack adds.
    fn without_auxiliaries(&self, local: &Polynomial) -> Result<(Polynomial, [Number; 2]), Fault> {
        let mut result = Polynomial { constant: local.constant.clone(), ..Polynomial::default() };
        let mut slack = [Number::ZERO, Number::ZERO];
        let linear = local.linear.iter().map(|(column, value)| ([Some(*column), None], value));
        let products = local.products.iter().map(|((a, b), value)| ([Some(*a), Some(*b)], value));
        'terms: for (columns, value) in linear.chain(products) {
            let (mut value, mut kept) = (value.clone(), (None, None));
            for column in columns.into_iter().flatten() {
                match &self.roles[column.index()] {
                    Role::Decision(_) | Role::Definition => kept = (Some(column), kept.0),
                    Role::Added(Auxiliary::Fixed(number)) => value = &value * number,
                    Role::Added(Auxiliary::Slack { end }) => {
                        let reach = &value * end;
                        let side = usize::from(!reach.is_negative());
                        slack[side] = reach;
                        continue 'terms;
                    }
                    Role::Ownerless => return Err(self.file.ownerless(column.index(), &self.statement.draft)),
                }
            }
            match kept {
                (Some(a), Some(b)) => result.products.push(((a, b), value)),
                (Some(column), None) => result.linear.push((column, value)),
                _ => result.constant = &result.constant + &value,
            }
        }
        Ok((result, slack))
    }
}

/// Whether the row has no variable and holds.
fn is_vacuous(difference: &Polynomial, relation: Relation) -> bool {
    let constant = &difference.constant;
    let slack_side = if constant.is_negative() { Relation::AtMost } else { Relation::AtLeast };
    difference.variables().next().is_none() && (constant.is_zero() || relation == slack_side)
}
