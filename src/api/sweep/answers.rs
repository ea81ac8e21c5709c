//! What a sweep has found, as one table of numbers. A row's whole solution is made only when it is asked for.

use std::sync::Arc;
use std::time::Instant;

use super::Plan;
use crate::api::{Error, Solution, Status, StopReason};
use crate::equilibrium::Problem;
use crate::game::Halt;
use crate::response::Verdict;

pub(super) enum Outcome {
    /// By the compiled game. The question is settled, and the figures are all that is kept.
    Listed,
    Solved(Box<Solution>),
    Invalid(Box<str>),
    Cancelled,
}

/// Rows that follow one another.
#[derive(Default)]
pub(super) struct Rows {
    /// The figures of one equilibrium after another.
    pub(super) figures: Vec<f64>,
    /// Each row's outcome, after the end of its figures.
    outcomes: Vec<(usize, Outcome)>,
}

impl Rows {
    /// Ends a row, whose figures have been added.
    pub(super) fn push(&mut self, outcome: Outcome) {
        self.outcomes.push((self.figures.len(), outcome));
    }

    pub(super) fn append(&mut self, other: Rows) {
        self.outcomes.extend(other.outcomes.into_iter().map(|(end, outcome)| (self.figures.len() + end, outcome)));
        self.figures.extend(other.figures);
    }
}

/// The answers of a [`Sweep`](super::Sweep). A method that takes a row panics if there is no such row.
pub struct Answers {
    plan: Plan,
    columns: Vec<String>,
    values: Vec<f64>,
    rows: Rows,
}

impl Answers {
    pub(super) fn new(plan: Plan, columns: Vec<String>, values: Vec<f64>, rows: Rows) -> Answers {
        Answers { plan, columns, values, rows }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows.outcomes.len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The names of an equilibrium's figures: each variable and definition, `welfare`, and each player's `objective(NAME)`
    /// and `regret(NAME)`. Last comes `score`, `epsilon`, `alpha` or `total_regret`, if the question ranks by that.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The figures of the row's equilibria, one equilibrium after another.
    pub fn figures(&self, row: usize) -> &[f64] {
        let start = row.checked_sub(1).map_or(0, |before| self.rows.outcomes[before].0);
        &self.rows.figures[start..self.rows.outcomes[row].0]
    }

    /// The number of the row's equilibria.
    pub fn count(&self, row: usize) -> usize {
        self.figures(row).len() / self.columns.len()
    }

    /// It is unknown for a row with an [error](Answers::error).
    pub fn status(&self, row: usize) -> Status {
        match &self.rows.outcomes[row].1 {
            Outcome::Listed if self.count(row) > 0 => Status::Equilibrium,
            Outcome::Listed => Status::NoEquilibrium,
            Outcome::Solved(solution) => solution.status(),
            Outcome::Invalid(_) | Outcome::Cancelled => Status::Unknown,
        }
    }

    /// Why the row's question is not settled, if it is not.
    pub fn stop_reason(&self, row: usize) -> Option<StopReason> {
        match &self.rows.outcomes[row].1 {
            Outcome::Listed => None,
            Outcome::Solved(solution) => solution.stop_reason().cloned(),
            Outcome::Invalid(error) => Some(StopReason::Unresolved(error.to_string())),
            Outcome::Cancelled => Some(StopReason::Cancelled),
        }
    }

    /// Why the row could not be solved, as where its values make a term undefined.
    pub fn error(&self, row: usize) -> Option<&str> {
        if let Outcome::Invalid(error) = &self.rows.outcomes[row].1 { Some(error) } else { None }
    }

    /// The row's whole answer. Equilibria of a compiled game pass the verifier of [`Game::solve`](crate::Game::solve) now.
    pub fn solution(&self, row: usize) -> Result<Solution, Error> {
        let (plan, started) = (&self.plan, Instant::now());
        match (&self.rows.outcomes[row].1, self.stop_reason(row)) {
            (Outcome::Solved(solution), _) => return Ok((**solution).clone()),
            (_, Some(reason)) => return Ok(Solution::unsolved(plan.game.clone(), &plan.settings, reason, started)),
            _ => {}
        }
        let settings = plan.settings_at(&self.values[row * plan.parameters.len()..])?;
        let game = plan.game.posed(&settings)?.map_or_else(|| plan.game.clone(), Arc::new);
        let problem = Problem::new(game, settings).map_err(Error::Settings)?;
        let mut responder = problem.responder(Halt::default());
        let verify = |figures: &[f64]| {
            let profile = problem.own_profile(&figures[..plan.game.variables().len()]);
            match responder.judge(&profile, problem.allowance())? {
                Verdict::Stable(equilibrium) => Ok(equilibrium),
                _ => Err(Error::Failed(format!("the verifier refuses an equilibrium of row {row}"))),
            }
        };
        let equilibria: Vec<_> =
            self.figures(row).chunks(self.columns.len()).map(verify).collect::<Result<_, Error>>()?;
        Ok(Solution::of_list(&problem, &equilibria, started))
    }
}
