//! The proof format and its exact checker. `docs/certificates.md` defines both.
//!
//! A proof splits the box of all profiles into smaller boxes, and refutes each by the rule in `rule`.

mod checker;
mod ledger;
mod model;
mod record;
mod rule;
mod sum;
mod syntax;
#[cfg(test)]
mod tests;
mod whole;
mod writer;

use std::fmt;

pub(crate) use checker::check;
pub(crate) use model::{Bounds, Form, Model};
pub(crate) use rule::{Change, Fact, Leaf, Premises, Rule, Subject};
pub(crate) use syntax::{Split, Step, Title};
pub(crate) use whole::Whole;
pub(crate) use writer::Writer;

use crate::game::{Game, Method, Question, Settings};

/// Says why no certificate can be written for this game and these settings.
pub(crate) fn refusal(game: &Game, settings: &Settings) -> Option<String> {
    let reason = if let Some(term) = game.some_term() {
        &format!("needs a game of degree two, and this one has the term `{term}`")
    } else if *game.selection() != Default::default() {
        "does not prove `maximize`, `minimize` or `where`"
    } else if let Some(variable) = game.variables().iter().find(|variable| !variable.integer) {
        &format!("needs a pure-integer game, and variable `{}` is continuous", variable.name)
    } else if !syntax::QUESTIONS.iter().any(|entry| entry.0 == settings.question) {
        "proves the questions `any`, `all`, `best` and `worst`, not `closest`"
    } else if settings.alpha > 1.0 {
        "takes `epsilon`, but not `alpha`"
    } else if settings.optimum {
        "does not prove `optimum`"
    } else if settings.method != Method::Auto {
        "needs the method `auto`"
    } else {
        return None;
    };
    Some(format!("a certificate {reason}"))
}

/// What a complete result says, for a certificate to prove.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Claim {
    /// `None` takes the certificate's own question.
    pub(crate) question: Option<Question>,
    pub(crate) epsilon: f64,
    pub(crate) answer: Answer,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Answer {
    Infeasible,
    NoEquilibrium,
    /// The result's profiles, in its order.
    Equilibria(Vec<Vec<f64>>),
}

/// What an accepted certificate has shown. It prints as one sentence.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Proved {
    statement: String,
}

impl fmt::Display for Proved {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} (checked in exact arithmetic)", self.statement)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum CheckError {
    /// The file cannot be read, or is no certificate of a known version.
    #[error("{0}")]
    Unreadable(String),
    /// The certificate does not prove the claim.
    #[error("{0}")]
    Rejected(String),
}
