//! Games and settings that the library has checked.

use std::path::PathBuf;
use std::sync::Arc;

use nashcut::{Error, Format};
use pyo3::prelude::*;

use crate::background;
use crate::errors::raised;

const FORMATS: [(&str, Format); 7] = [
    ("native", Format::Native),
    ("knapsack", Format::Knapsack),
    ("knapsack-mixed", Format::KnapsackMixed),
    ("knapsack-shared", Format::KnapsackShared),
    ("implementation", Format::Implementation),
    ("quadratic", Format::Quadratic),
    ("bilevel", Format::Bilevel),
];

#[pyclass(frozen, module = "nashcut._native")]
pub(crate) struct Game(pub(crate) Arc<nashcut::Game>);

#[pymethods]
impl Game {
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, format: &str) -> PyResult<Game> {
        let Some(&(_, format)) = FORMATS.iter().find(|(name, _)| *name == format) else {
            let known = FORMATS.map(|(name, _)| name).join(", ");
            return Err(raised(Error::Input(format!("unknown format `{format}`; the formats are {known}"))));
        };
        background::run(py, move |_| Ok(Game(nashcut::Game::read(path, format)?.into())))
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: String, name: PathBuf) -> PyResult<Game> {
        background::run(py, move |_| Ok(Game(nashcut::Game::read_from(text.as_bytes(), name, Format::Native)?.into())))
    }

    fn text(&self, py: Python<'_>, as_json: bool) -> PyResult<String> {
        let game = self.0.clone();
        background::run(py, move |_| Ok(if as_json { game.to_json() } else { game.to_toml() }))
    }

    fn definitions(&self) -> Vec<(&str, &str)> {
        self.0.definition_names().zip(self.0.definition_texts()).collect()
    }

    fn variable_names(&self) -> Vec<&str> {
        self.0.variable_names().collect()
    }
}

#[pyclass(frozen, module = "nashcut._native")]
pub(crate) struct Settings(pub(crate) nashcut::Settings);

#[pymethods]
impl Settings {
    /// The values are JSON, and override the config file's.
    #[new]
    fn new(config: Option<PathBuf>, values: Vec<(String, String)>) -> PyResult<Settings> {
        let mut settings = config.map(nashcut::Settings::read).transpose().map_err(raised)?.unwrap_or_default();
        values.iter().try_for_each(|(key, value)| settings.set(key, value)).map_err(raised)?;
        Ok(Settings(settings))
    }
}
