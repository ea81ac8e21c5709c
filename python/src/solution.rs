//! A solution, which stays in the library's form so that a long list of equilibria is not copied.

use std::io;
use std::sync::Arc;

use nashcut::Error;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use crate::background;
use crate::errors::raised;

/// A summary shows this many equilibria or players, since a notebook or a prompt prints it unasked.
const MOST_ROWS: usize = 100;

#[pyclass(frozen, module = "nashcut._native")]
pub(crate) struct Solution(pub(crate) Arc<nashcut::Solution>);

#[pymethods]
impl Solution {
    /// The whole result as JSON.
    fn text(&self, py: Python<'_>) -> PyResult<String> {
        let solution = self.0.clone();
        background::run(py, move |_| written(|out| solution.write_json(out)))
    }

    /// The result as JSON, with an empty list of equilibria.
    fn head(&self) -> PyResult<String> {
        written(|out| self.0.write_json_without_equilibria(out)).map_err(raised)
    }

    /// The equilibrium at this place, as JSON.
    fn entry(&self, place: usize) -> PyResult<String> {
        let equilibrium = self.0.equilibria().get(place).ok_or_else(|| PyIndexError::new_err("no such equilibrium"))?;
        written(|out| equilibrium.write_json(out)).map_err(raised)
    }

    /// What the command prints.
    fn summary(&self) -> PyResult<String> {
        written(|out| self.0.write_summary(out, Some(MOST_ROWS))).map_err(raised)
    }

    fn __len__(&self) -> usize {
        self.0.equilibria().len()
    }
}

/// The text that one of the library's writers gives.
pub(crate) fn written(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> Result<String, Error> {
    let mut bytes = Vec::new();
    write(&mut bytes).map_err(|error| Error::Failed(error.to_string()))?;
    String::from_utf8(bytes).map_err(|error| Error::Failed(error.to_string()))
}
