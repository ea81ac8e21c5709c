//! Refuses a file in which SCIP has left out a part of the model.
//!
//! SCIP only warns when a format has no place for a constraint, such as `xor`, a disjunction or a cubic row, and writes
//! a valid file of another model. The comments of that file still show the loss.

use rustc_hash::{FxHashMap, FxHashSet};

use super::mps_line::{Section, heading, is_end};
use super::writer::Writer;
use super::{Builder, ModelRow};
use crate::formats::Fault;
use crate::game::{Number, VarId};

const RESTATE: &str = "state it with linear or quadratic rows, or state this player in the native format";

impl Builder<'_> {
    /// In an LP file, SCIP writes such a constraint as a comment: `\   [xor] <c1>: xor(<a>[B],<b>[B]) = 1;`.
    pub(super) fn check_scip_comments(&self) -> Result<(), Fault> {
        let comments = self.text.lines().filter_map(|line| line.strip_prefix('\\')).map(str::trim);
        for comment in comments {
            let parts = comment.strip_prefix('[').and_then(|rest| rest.split_once("] <"));
            if let Some((kind, rest)) = parts
                && let Some((name, _)) = rest.split_once(">:")
            {
                let named = if name.is_empty() { "without a name".to_owned() } else { format!("`{name}`") };
                let message =
                    format!("SCIP wrote the {kind} constraint {named} as a comment, because LP cannot state it");
                return Err(self.fault(comment, message).hint(RESTATE));
            }
        }
        Ok(())
    }

    /// Checks an MPS file once its rows are read.
    pub(super) fn check_scip_rows(&self) -> Result<(), Fault> {
        if self.writer != Writer::Scip {
            return Ok(());
        }
        self.check_constraint_count()?;
        self.check_nonlinear_ranges()
    }

    /// SCIP writes nothing for such a constraint in MPS, but the comment `Constraints : 7` at the top counts it.
    fn check_constraint_count(&self) -> Result<(), Fault> {
        let mut comments = self.text.lines().map_while(|line| line.strip_prefix('*')).map(str::trim);
        let count_in = |comment: &str| comment.strip_prefix("Constraints")?.split_once(':')?.1.trim().parse().ok();
        let Some((comment, declared)) = comments.find_map(|comment| Some((comment, count_in(comment)?))) else {
            return Ok(());
        };
        let written = self.written_constraints();
        if written >= declared {
            return Ok(());
        }
        let message = format!(
            "SCIP left out {} of the model's {declared} constraints, as it does with those that MPS cannot state",
            declared - written
        );
        let advice = "write an LP file, which shows what is lost; if you deleted a row yourself, correct this count";
        Err(self.fault(comment, message).hint(advice))
    }

    /// The number of SCIP's constraints that the file states.
    fn written_constraints(&self) -> usize {
        let rows = &self.model.rows;
        let by_name: FxHashMap<&str, &ModelRow> = rows.iter().map(|row| (self.row_name(row), row)).collect();
        let added = rows.iter().filter(|row| self.is_added_row(row, &by_name)).count();
        // To SCIP, an indicator and the row that it switches are two constraints.
        let indicators = rows.iter().filter(|row| row.condition.is_some()).count();
        let sets = self.text.lines().filter(|line| line.starts_with(" S1 ") || line.starts_with(" S2 ")).count();
        rows.len() - added + indicators + sets
    }

    /// Whether SCIP added the row while writing. Counting such a row would hide the loss of a constraint.
    ///
    /// A row `aggr_x` defines a variable `x` that SCIP has replaced by others. An `and` constraint `c` becomes a row
    /// `c`, which bounds its result from below, and a row `c_op` or rows `c_0`, `c_1`, …, which bound it from above.
    fn is_added_row(&self, row: &ModelRow, by_name: &FxHashMap<&str, &ModelRow>) -> bool {
        let name = self.row_name(row);
        if name.strip_prefix("aggr_").is_some_and(|variable| self.by_name.contains_key(variable)) {
            return true;
        }
        let is_suffix = |suffix: &str| suffix == "op" || suffix.parse::<u32>().is_ok();
        let main =
            name.rsplit_once('_').filter(|(_, suffix)| is_suffix(suffix)).and_then(|(stem, _)| by_name.get(stem));
        main.is_some_and(|main| are_rows_of_and(main, row))
    }

    /// For a nonlinear constraint with two sides, SCIP opens the section `RANGES`, but writes the upper side alone. So
    /// an empty section shows such a loss. Beside a linear range, the file has no trace of it.
    fn check_nonlinear_ranges(&self) -> Result<(), Fault> {
        let opens_ranges = |line: &str| heading(line).is_some_and(|heading| heading.section == Section::Ranges);
        let mut lines = self.text.lines().skip_while(|line| !opens_ranges(line));
        let (Some(ranges), Some(next)) = (lines.next(), lines.next()) else { return Ok(()) };
        if heading(next).is_none() && !is_end(next) {
            return Ok(());
        }
        let message =
            "SCIP left out the lower side of a nonlinear constraint with two sides, as this empty section shows";
        Err(self.fault(ranges.trim(), message).hint("write an LP file, which has both sides"))
    }

    fn row_name(&self, row: &ModelRow) -> &str {
        &self.text[row.name.clone()]
    }
}

/// Whether `main` is `r − a − b ≥ −1` for some result `r` and operands `a`, `b`, …, and `other` is `2 r − a − b ≤ 0`
/// or `r − a ≤ 0`.
fn are_rows_of_and(main: &ModelRow, other: &ModelRow) -> bool {
    let (Some((result, operands)), Some((other_result, other_operands))) = (and_terms(main), and_terms(other)) else {
        return false;
    };
    let count = |operands: &FxHashSet<VarId>| Number::from(operands.len() as i64);
    let is_main =
        result.1 == Number::ONE && main.upper.is_none() && main.lower == Some(&Number::ONE - &count(&operands));
    let is_other =
        other_result.1 == count(&other_operands) && other.lower.is_none() && other.upper == Some(Number::ZERO);
    is_main && is_other && result.0 == other_result.0 && other_operands.is_subset(&operands)
}

/// The row's one term whose coefficient is not −1, and the variables of the others.
fn and_terms(row: &ModelRow) -> Option<(&(VarId, Number), FxHashSet<VarId>)> {
    let (operands, others): (Vec<_>, Vec<_>) = row.body.linear.iter().partition(|(_, value)| *value == -&Number::ONE);
    let [result] = others[..] else { return None };
    Some((result, operands.into_iter().map(|(variable, _)| *variable).collect()))
}
