//! Progress on stderr: one live line on a terminal, and a new line every few seconds in a log.

use indicatif::{ProgressBar, ProgressStyle};

use super::terminal;
use crate::api::Progress;
use crate::api::text::{counted, figure};
use crate::parallel::Activity;

/// A run that ends before this shows no live line.
const QUIET_SECONDS: f64 = 0.3;
const LOG_INTERVAL_SECONDS: f64 = 5.0;

/// Sets nothing up until a run has lasted long enough to need it.
#[derive(Default)]
pub(super) struct Reporter {
    live_line: Option<ProgressBar>,
    logged_at: f64,
}

impl Reporter {
    pub(super) fn show(&mut self, progress: &Progress) {
        self.say(progress.seconds, || describe(progress));
    }

    /// Shows the line if one is due after so many seconds.
    pub(super) fn say(&mut self, seconds: f64, line: impl FnOnce() -> String) {
        if seconds < QUIET_SECONDS {
            return;
        }
        if terminal::is_live() {
            self.live_line.get_or_insert_with(live_line).set_message(line());
        } else if seconds >= self.logged_at + LOG_INTERVAL_SECONDS {
            self.logged_at = seconds;
            terminal::note(&line());
        }
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        if let Some(line) = &self.live_line {
            line.finish_and_clear();
        }
    }
}

fn live_line() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
    ProgressBar::new_spinner().with_style(style)
}

fn describe(progress: &Progress) -> String {
    let activity = match progress.activity {
        Activity::Heuristics => "trying heuristics",
        Activity::Tree => "searching the tree",
        Activity::Feasibility => "looking for a feasible profile",
        Activity::Optimum => "maximizing welfare",
    };
    let mut line = format!("{:.1} s: {activity}", progress.seconds);
    if progress.nodes > 0 {
        let (nodes, workers) = (counted(progress.nodes, "node"), counted(progress.busy_workers, "worker"));
        line += &format!(", {nodes}, {} open, {workers} busy", progress.open_nodes);
    }
    if progress.equilibria > 0 {
        line += &format!(", {}", counted(progress.equilibria, "equilibrium"));
    }
    for (label, value) in
        [("least regret", progress.least_regret), ("in hand", progress.incumbent), ("bound", progress.bound)]
    {
        line.extend(value.map(|value| format!(", {label} {}", figure(value))));
    }
    line
}
