//! Variables that modelling tools add to a file, and that are no decisions of any player.

use super::special::Purpose;
use super::{Bound, Kind, ModelFile, ModelRow, is_mps, is_numbered};
use crate::game::{Number, VarId};

/// What an added variable stands for.
#[derive(Clone)]
pub(super) enum Auxiliary {
    /// It carries a constant: Gurobi's `Constant`, Pyomo's `ONE_VAR_CONSTANT`, PuLP's `__dummy`.
    Fixed(Number),
    /// Gurobi writes the range `l ≤ a ≤ u` of row `r` as `a + Rgr = u` with `0 ≤ Rgr ≤ u − l`, and CPLEX as
    /// `a − Rgr = u` with `l − u ≤ Rgr ≤ 0`. One end of the slack's interval is 0, and `end` is the other.
    Slack { end: Number },
}

impl ModelFile {
    /// For each column, what it stands for if it has both the name and the form that a tool gives.
    pub(super) fn auxiliaries(&self) -> Vec<Option<Auxiliary>> {
        let columns = 0..self.model.columns.len();
        let mut found: Vec<Option<Auxiliary>> =
            columns.map(|column| self.fixed(column).map(Auxiliary::Fixed)).collect();
        let mut uses = vec![0_usize; found.len()];
        let bodies = self.model.rows.iter().map(|row| &row.body).chain([&self.model.objective]);
        bodies.flat_map(|body| body.variables()).for_each(|variable| uses[variable.index()] += 1);
        for special in &self.model.specials {
            let result = if let Purpose::Gives(result, _) = special.purpose { Some(result) } else { None };
            special.formula.columns().chain(result).for_each(|variable| uses[variable.index()] += 1);
        }
        let renamed = self.has_renamed_rows();
        for row in self.model.rows.iter().filter(|row| row.lower.is_some() && row.lower == row.upper) {
            let is_named_so = |column: usize, value: &Number| {
                let stem = self.name(column).strip_prefix("Rg");
                stem.is_some_and(|stem| *stem == self.text[row.name.clone()] || renamed && *value == Number::ONE)
            };
            let terms = row.body.linear.iter().map(|(variable, value)| (variable.index(), value));
            let named = terms.filter(|&(column, value)| uses[column] == 1 && is_named_so(column, value));
            let slacks: Vec<_> = named.filter_map(|(column, _)| Some((column, self.slack_end(column)?))).collect();
            if let [(column, end)] = &slacks[..] {
                found[*column] = Some(Auxiliary::Slack { end: end.clone() });
            }
        }
        found
    }

    fn fixed(&self, column: usize) -> Option<Number> {
        let value = match self.name(column) {
            "Constant" | "ONE_VAR_CONSTANT" => Number::ONE,
            "__dummy" => Number::ZERO,
            // Gurobi's LP files have it in the place of a term under `PWLObj`.
            name if name.starts_with("__pwl(") && !self.model.specials.is_empty() => return Some(Number::ZERO),
            _ => return None,
        };
        let (entry, at) = (&self.model.columns[column], Bound::At(value.clone()));
        let pins = |row: &ModelRow| {
            let is_alone = row.body.linear == [(VarId::new(column), Number::ONE)] && row.body.products.is_empty();
            is_alone
                && row.condition.is_none()
                && row.body.constant.is_zero()
                && [&row.lower, &row.upper] == [&Some(value.clone()); 2]
        };
        (entry.lower == at && entry.upper == at || self.model.rows.iter().any(pins)).then_some(value)
    }

    /// If one row's name does not suit MPS, Gurobi numbers all rows from `c0`, and their slacks keep the old names.
    fn has_renamed_rows(&self) -> bool {
        let names = || self.model.rows.iter().map(|row| &self.text[row.name.clone()]);
        is_mps(&self.path, &self.text) && names().any(|name| name == "c0") && names().all(|name| is_numbered(name, "c"))
    }

    fn slack_end(&self, column: usize) -> Option<Number> {
        let entry = &self.model.columns[column];
        let lower = if entry.lower == Bound::Unstated { Number::ZERO } else { entry.lower.finite()? };
        let upper = entry.upper.finite()?;
        let is_slack =
            entry.kind == Kind::Continuous && !entry.is_semi && lower <= upper && (lower.is_zero() || upper.is_zero());
        is_slack.then(|| &lower + &upper)
    }
}
