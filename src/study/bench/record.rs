//! One line of the table.

use serde::{Deserialize, Serialize};

use crate::api::{Solution, Status};
use crate::formats::cell;

pub(super) const VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Outcome {
    Equilibrium,
    NoEquilibrium,
    Infeasible,
    Unknown,
    /// The run did not take place, or failed.
    #[default]
    Error,
}

/// One run. The fields are the table's columns, and text is held as it stands in its cell.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(super) version: u32,
    pub(super) file: String,
    pub(super) format: String,
    pub(super) config: String,
    pub(super) status: Outcome,
    pub(super) complete: bool,
    pub(super) seconds: f64,
    pub(super) nodes: u64,
    pub(super) cuts: u64,
    best_response_cuts: u64,
    aggregated_cuts: u64,
    no_good_cuts: u64,
    intersection_cuts: u64,
    lp_solves: u64,
    oracle_calls: u64,
    pub(super) lp_seconds: f64,
    pub(super) oracle_seconds: f64,
    pub(super) cut_seconds: f64,
    heuristic_seconds: f64,
    pub(super) workers: usize,
    pub(super) players: usize,
    pub(super) variables: usize,
    equilibria: usize,
    welfare: Option<f64>,
    pub(super) settings: String,
    /// Why the run stopped early, or its error.
    reason: String,
}

impl Record {
    pub(super) fn new(file: String, format: String, config: String, settings: String) -> Record {
        Record { version: VERSION, file, format, config, settings, ..Record::default() }
    }

    pub(super) fn with_solution(self, solution: &Solution) -> Record {
        let (stats, counters) = (solution.stats(), &solution.stats().counters);
        let microseconds = |seconds: f64| (seconds * 1e6).round() / 1e6;
        Record {
            status: match solution.status() {
                Status::Equilibrium => Outcome::Equilibrium,
                Status::NoEquilibrium => Outcome::NoEquilibrium,
                Status::Infeasible => Outcome::Infeasible,
                Status::Unknown => Outcome::Unknown,
            },
            complete: solution.is_complete(),
            seconds: microseconds(stats.seconds()),
            nodes: stats.nodes(),
            cuts: stats.cuts(),
            best_response_cuts: counters.best_response_cuts,
            aggregated_cuts: counters.aggregated_cuts,
            no_good_cuts: counters.no_good_cuts,
            intersection_cuts: counters.intersection_cuts,
            lp_solves: counters.lp_solves,
            oracle_calls: counters.oracle_calls,
            lp_seconds: microseconds(counters.lp_seconds),
            oracle_seconds: microseconds(counters.oracle_seconds),
            cut_seconds: microseconds(counters.cut_seconds),
            heuristic_seconds: microseconds(counters.heuristic_seconds),
            workers: stats.workers(),
            players: solution.game().followers().len(),
            variables: solution.game().variables().len(),
            equilibria: solution.equilibria().len(),
            welfare: solution.equilibria().first().map(|first| first.welfare()),
            reason: solution.stop_reason().map(|reason| cell::text(reason.to_string())).unwrap_or_default(),
            ..self
        }
    }

    /// Keeps the cause and the place, and leaves out the excerpt that follows them.
    pub(super) fn with_error(self, message: &str) -> Record {
        let lines: Vec<&str> = message.lines().take(2).map(str::trim).collect();
        Record { status: Outcome::Error, reason: cell::text(lines.join(" ")), ..self }
    }

    /// What tells one run from another.
    pub(super) fn key(&self) -> [String; 3] {
        [&self.file, &self.format, &self.config].map(String::clone)
    }

    pub(super) fn is_error(&self) -> bool {
        self.status == Outcome::Error
    }

    pub(crate) fn error(&self) -> Option<&str> {
        self.is_error().then(|| cell::shown(&self.reason))
    }
}
