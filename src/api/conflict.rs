//! A few rows that no profile meets together, by a deletion filter (Chinneck and Dravnieks).
//!
//! Rows go only if a whole search proves the rest infeasible, so the set is a conflict whenever the effort runs out.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::description::row_names;
use crate::equilibrium::Problem;
use crate::formats;
use crate::game::{Game, Halt, Polynomial, RowId, Settings};
use crate::parallel::{self, Control};

/// The filter makes at most this many searches, of this many nodes each.
const EFFORT: (usize, u64) = (400, 1_000);

/// More rows than this explain nothing.
const MOST_ROWS: usize = 50;

/// The conflict of an infeasible game in words: its rows, and the derived bounds that it may rest on. Empty if no small
/// one is found.
pub(super) fn find(game: &Game, settings: &Settings, cancel: &Arc<AtomicBool>, deadline: Instant) -> Vec<String> {
    let (planned, halt) = (game.planned(Polynomial::default()), Halt::new(cancel.clone(), Some(deadline)));
    let is_infeasible = |rows: &[RowId]| {
        let started = Instant::now();
        let settings = Settings {
            threads: Some(1),
            node_limit: Some(EFFORT.1),
            time_limit: Some(deadline.saturating_duration_since(started).as_secs_f64()),
            memory_limit: settings.memory_limit,
            backend: settings.backend,
            ..Settings::default()
        };
        let control = Control::new(started, cancel.clone());
        let problem = Problem::new(Arc::new(planned.with_rows(rows)), settings);
        problem.is_ok_and(|it| parallel::run(Arc::new(it), control).is_ok_and(|it| it.feasible == Some(false)))
    };
    let mut rows: Vec<RowId> = (0..game.rows().len()).map(RowId::new).collect();
    let (mut chunk, mut searches) = (rows.len(), 0);
    while chunk > 1 {
        chunk = chunk.div_ceil(2);
        let mut first = 0;
        while first < rows.len() && searches < EFFORT.0 && !halt.is_raised() {
            let rest = [&rows[..first], &rows[(first + chunk).min(rows.len())..]].concat();
            searches += 1;
            if !rest.is_empty() && is_infeasible(&rest) { rows = rest } else { first += chunk }
        }
    }
    if rows.len() > MOST_ROWS { Vec::new() } else { in_words(game, &rows) }
}

fn in_words(game: &Game, rows: &[RowId]) -> Vec<String> {
    let names = row_names(game);
    let stated = rows.iter().map(|&row| format!("{}: {}", names[row.index()], formats::write_row(game, row.index())));
    let mut mentioned: Vec<_> = rows.iter().flat_map(|&row| game.row(row).body.variables()).collect();
    mentioned.sort_unstable();
    mentioned.dedup();
    let variables = mentioned.into_iter().filter_map(|id| game.variables().get(id.index()));
    let derived = variables.filter(|variable| variable.derived != (false, false));
    stated.chain(derived.map(|it| format!("derived bounds: {} <= {} <= {}", it.lower, it.name, it.upper))).collect()
}
