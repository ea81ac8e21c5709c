//! A solve with callbacks, which keeps what it has found when Ctrl-C ends it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use nashcut::{Progress, Run};
use pyo3::prelude::*;
use serde_json::json;

use crate::background::{Job, Line, in_own_pool};
use crate::game::{Game, Settings};
use crate::solution::{Solution, written};

/// What a callback is told, as JSON.
enum Event {
    Progress(String),
    Equilibrium(String),
}

type Callback<'py> = Option<Bound<'py, PyAny>>;

/// Returns the solution, and whether Ctrl-C was pressed. A callback that returns true stops the search. `spent` is the
/// seconds that the solve has taken before this call, which count towards its time limit.
#[pyfunction]
pub(crate) fn solve<'py>(
    py: Python<'py>,
    game: &Game,
    settings: &Settings,
    spent: f64,
    start: Option<Vec<(String, f64)>>,
    on_progress: Callback<'py>,
    on_equilibrium: Callback<'py>,
) -> PyResult<(Solution, bool)> {
    let (game, settings, now) = (game.0.clone(), settings.0.clone(), Instant::now());
    let started = now.checked_sub(Duration::try_from_secs_f64(spent).unwrap_or_default()).unwrap_or(now);
    let (wants_progress, wants_equilibria) = (on_progress.is_some(), on_equilibrium.is_some());
    // Progress is passed over while the callback is busy with earlier progress, since it would be stale when read.
    let is_showing = Arc::new(AtomicBool::new(false));
    let was_showing = is_showing.clone();
    let job = Job::start(move |line: &Line<Event, nashcut::Solution>| {
        in_own_pool(settings.resume.is_some(), || {
            let mut run = Run::new(game, settings).started_at(started).cancel_on(line.cancel.clone());
            if wants_progress {
                run = run.watch(|progress| {
                    if !was_showing.swap(true, Ordering::Relaxed) {
                        line.report(Event::Progress(progress_json(progress)));
                    }
                });
            }
            if wants_equilibria {
                // Writing to memory cannot fail.
                run = run.on_equilibrium(|found| {
                    line.report(Event::Equilibrium(written(|out| found.write_json(out)).unwrap_or_default()))
                });
            }
            if let Some(values) = start {
                run = run.start_from(values);
            }
            run.solve()
        })
    })?;
    let tell =
        |callback: &Callback<'py>, text| callback.as_ref().map_or(Ok(false), |it| it.call1((text,))?.is_truthy());
    let call = |event| match event {
        Event::Progress(text) => tell(&on_progress, text).inspect(|_| is_showing.store(false, Ordering::Relaxed)),
        Event::Equilibrium(text) => tell(&on_equilibrium, text),
    };
    let (solution, is_interrupted) = job.follow(py, call)?;
    Ok((Solution(Arc::new(solution)), is_interrupted))
}

fn progress_json(progress: &Progress) -> String {
    json!({
        "seconds": progress.seconds,
        "nodes": progress.nodes,
        "open_nodes": progress.open_nodes,
        "equilibria": progress.equilibria,
        "busy_workers": progress.busy_workers,
        "incumbent": progress.incumbent,
        "bound": progress.bound,
        "least_regret": progress.least_regret,
        "activity": format!("{:?}", progress.activity).to_lowercase(),
    })
    .to_string()
}
