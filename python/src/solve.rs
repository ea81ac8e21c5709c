//! A solve with callbacks, which Ctrl-C ends with what it has found.

use nashcut::{Equilibrium, Error, Progress, Run, Strategy};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use serde_json::{Map, Value, json};

use crate::background::{Job, Line, Message, in_own_pool};
use crate::errors::raised;
use crate::game::{Game, Settings};

/// What a callback is told, as JSON.
enum Event {
    Progress(String),
    Equilibrium(String),
}

type Callback<'py> = Option<Bound<'py, PyAny>>;

/// Returns the result as JSON. A callback that returns true stops the search.
#[pyfunction]
pub(crate) fn solve<'py>(
    py: Python<'py>,
    game: &Game,
    settings: &Settings,
    start: Option<Vec<(String, f64)>>,
    on_progress: Callback<'py>,
    on_equilibrium: Callback<'py>,
) -> PyResult<String> {
    let (game, settings) = (game.0.clone(), settings.0.clone());
    let (wants_progress, wants_equilibria) = (on_progress.is_some(), on_equilibrium.is_some());
    let mut job = Job::start(move |line: &Line<Event, String>| {
        let solution = in_own_pool(settings.resume.is_some(), || {
            let mut run = Run::new(game.clone(), settings).cancel_on(line.cancel.clone());
            if wants_progress {
                run = run.watch(|progress| line.report(Event::Progress(progress_json(progress))));
            }
            if wants_equilibria {
                run = run.on_equilibrium(|found| line.report(Event::Equilibrium(equilibrium_json(&game, found))));
            }
            if let Some(values) = start {
                run = run.start_from(values);
            }
            run.solve()
        })?;
        let mut text = Vec::new();
        solution.write_json(&mut text).map_err(|error| Error::Failed(error.to_string()))?;
        String::from_utf8(text).map_err(|error| Error::Failed(error.to_string()))
    })?;
    let call = |event| {
        let (callback, text) = match event {
            Event::Progress(text) => (&on_progress, text),
            Event::Equilibrium(text) => (&on_equilibrium, text),
        };
        callback.as_ref().map_or(Ok(false), |callback| callback.call1((text,))?.is_truthy())
    };
    let mut is_stopping = false;
    let mut failure = None;
    loop {
        let stops = match job.next(py) {
            Ok(Message::Done(outcome)) => return failure.map_or_else(|| outcome.map_err(raised), Err),
            Ok(Message::Event(_)) if is_stopping => continue,
            Ok(Message::Event(event)) => call(event),
            Err(error) => Err(error),
        };
        match stops {
            Ok(false) => continue,
            Ok(true) => {}
            // A second Ctrl-C does not wait for the result.
            Err(error) if is_stopping => return Err(error),
            Err(error) if error.is_instance_of::<PyKeyboardInterrupt>(py) => {}
            Err(error) => failure = Some(error),
        }
        is_stopping = true;
        job.cancel();
    }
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

/// As in the result format, but with every value a float.
fn equilibrium_json(game: &nashcut::Game, found: &Equilibrium) -> String {
    let names: Vec<&str> = game.variable_names().collect();
    let strategy = |it: &Strategy| {
        let values = by_name(it.values.iter().map(|&(place, value)| (names[place], value)));
        json!({"probability": it.probability, "values": values})
    };
    let player = |(index, name): (usize, &str)| {
        let support: Vec<Value> = found.supports().get(index).into_iter().flatten().map(strategy).collect();
        json!({"name": name, "objective": found.objectives()[index], "regret": found.regrets()[index], "support": support})
    };
    json!({
        "values": by_name(game.variable_names().zip(found.values().iter().copied())),
        "definitions": by_name(game.definition_names().zip(found.definitions().iter().copied())),
        "welfare": found.welfare(),
        "players": game.player_names().enumerate().map(player).collect::<Vec<_>>(),
    })
    .to_string()
}

fn by_name<'a>(values: impl Iterator<Item = (&'a str, f64)>) -> Map<String, Value> {
    values.map(|(name, value)| (name.to_owned(), value.into())).collect()
}
