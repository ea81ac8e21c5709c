//! Many solves of one game. Numbers come and go as the bytes of NumPy's arrays.

use std::sync::Arc;

use nashcut::{Status, Sweep};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::background::{self, Job, Line};
use crate::game::{Game, Settings};
use crate::solution::Solution;

/// A status travels as its place here.
const STATUSES: [Status; 3] = [Status::Equilibrium, Status::NoEquilibrium, Status::Infeasible];

#[pyclass(frozen, module = "nashcut._native")]
pub(crate) struct Answers(Arc<nashcut::Answers>);

/// Returns the answers, and whether Ctrl-C was pressed. The callback is told how many rows are done, and stops the sweep
/// by returning true.
#[pyfunction]
pub(crate) fn sweep(
    py: Python<'_>,
    game: &Game,
    settings: &Settings,
    parameters: Vec<String>,
    values: &[u8],
    on_progress: Bound<'_, PyAny>,
) -> PyResult<(Answers, bool)> {
    let (game, settings) = (game.0.clone(), settings.0.clone());
    let values = values.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect();
    let job = Job::start(move |line: &Line<usize, nashcut::Answers>| {
        Sweep::new(game, settings, parameters)
            .cancel_on(line.cancel.clone())
            .watch(|done| line.report(done))
            .solve(values)
    })?;
    let (answers, is_interrupted) = job.follow(py, |done| on_progress.call1((done,))?.is_truthy())?;
    Ok((Answers(answers.into()), is_interrupted))
}

#[pymethods]
impl Answers {
    fn columns(&self) -> Vec<String> {
        self.0.columns().to_vec()
    }

    /// The figures of all equilibria, as floats.
    fn figures<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        let figures = (0..self.0.len()).flat_map(|row| self.0.figures(row));
        PyBytes::new(py, figures.map(|figure| figure.to_ne_bytes()).collect::<Vec<_>>().as_flattened())
    }

    /// For each row, three integers of 64 bits: its status, whether it is complete, and its number of equilibria.
    fn marks<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        let marks = (0..self.0.len()).flat_map(|row| {
            let status = STATUSES.iter().position(|&it| it == self.0.status(row)).unwrap_or(STATUSES.len());
            [status, usize::from(self.0.stop_reason(row).is_none()), self.0.count(row)]
        });
        PyBytes::new(py, marks.map(|mark| (mark as i64).to_ne_bytes()).collect::<Vec<_>>().as_flattened())
    }

    fn errors(&self) -> Vec<(usize, &str)> {
        (0..self.0.len()).filter_map(|row| Some((row, self.0.error(row)?))).collect()
    }

    fn solution(&self, py: Python<'_>, row: usize) -> PyResult<Solution> {
        let answers =
            Some(self.0.clone()).filter(|it| row < it.len()).ok_or_else(|| PyIndexError::new_err("no such row"))?;
        background::run(py, move |_| Ok(Solution(answers.solution(row)?.into())))
    }
}
