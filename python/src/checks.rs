//! Verifying profiles and results.

use std::path::PathBuf;

use nashcut::{Standing, Verification};
use pyo3::prelude::*;
use serde_json::{Map, Value, json};

use crate::background;
use crate::game::{Game, Settings};
use crate::solution::written;

#[pyfunction]
pub(crate) fn verify(py: Python<'_>, game: &Game, profile: Vec<f64>, settings: &Settings) -> PyResult<String> {
    let (game, settings) = (game.0.clone(), settings.0.clone());
    background::run(py, move |cancel| {
        let verification = game.verify_until(&profile, &settings, cancel)?;
        Ok(described(&game, &verification).to_string())
    })
}

#[pyfunction]
pub(crate) fn audit(py: Python<'_>, game: &Game, result: String, certificate: Option<PathBuf>) -> PyResult<String> {
    let game = game.0.clone();
    background::run(py, move |cancel| {
        let audit = background::in_own_pool(certificate.is_some(), || {
            game.audit_until(result.as_bytes(), "<result>", certificate.as_deref(), cancel)
        })?;
        let equilibria: Vec<Value> = audit.equilibria.iter().map(|it| described(&game, it)).collect();
        let verdict = json!({
            "equilibria": equilibria,
            "objections": audit.objections,
            "proved": audit.proved,
            "unchecked": audit.unchecked,
            "summary": written(|out| audit.write_summary(&game, out))?,
        });
        Ok(verdict.to_string())
    })
}

fn described(game: &nashcut::Game, verification: &Verification) -> Value {
    let names: Vec<&str> = game.variable_names().collect();
    let standing = |(name, standing): (&str, &Standing)| {
        let moves = standing.deviation.iter().map(|&(place, value)| (names[place].to_owned(), value.into()));
        json!({
            "name": name,
            "objective": standing.objective,
            "regret": standing.regret,
            "is_content": standing.is_content,
            "deviation": moves.collect::<Map<_, _>>(),
        })
    };
    let players: Vec<Value> = game.player_names().zip(&verification.players).map(standing).collect();
    json!({"violation": verification.violation, "players": players})
}
