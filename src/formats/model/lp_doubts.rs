//! Refuses what has two readings in an LP file, where only the whole file shows it.

use super::lp_token::{Class, Token};
use super::writer::Writer;
use super::{Bound, Builder, Kind};
use crate::formats::Fault;

impl Builder<'_> {
    /// With a variable `e1`, the term `2e1` may be twenty or twice that variable.
    pub(super) fn check_constant(&self, constant: &str) -> Result<(), Fault> {
        match constant.find(['e', 'E']).map(|at| constant.split_at(at)) {
            Some((factor, name)) if self.by_name.contains_key(name) => {
                let fault = self.fault(constant, format!("`{constant}` is ambiguous, as `{name}` is a variable"));
                Err(fault.hint(format!("write `{factor} {name}`, or the number without an exponent")))
            }
            _ => Ok(()),
        }
    }

    /// To the tool that signed the file, `x+y` and `2x` are names. If `x` is a variable too and nothing declares the
    /// whole word, a person may have added it as an expression.
    pub(super) fn check_raw_names(&self) -> Result<(), Fault> {
        for column in self.model.columns.iter().filter(|_| self.writer.has_raw_names()) {
            let name = &self.text[column.name.clone()];
            if column.kind != Kind::Continuous || [&column.lower, &column.upper] != [&Bound::Unstated; 2] {
                continue;
            }
            let tokens = std::iter::successors(Some(Token::first(name, Writer::Unknown)), |token| Some(token.next()));
            let mut parts = tokens.take_while(|token| token.class != Class::End).map(|token| token.text);
            if let Some(part) = parts.find(|&part| part != name && self.by_name.contains_key(part)) {
                let message = format!("`{name}` may be a name or an expression, as `{part}` is a variable");
                let advice = "for a name, write MPS or list it under `Bounds`; in an expression, add spaces";
                return Err(self.fault(name, message).hint(advice));
            }
        }
        Ok(())
    }
}
