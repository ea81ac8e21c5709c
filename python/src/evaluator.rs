//! The values of expressions at an equilibrium.

use pyo3::prelude::*;

use crate::errors::raised;

/// The names that are drawn together, and each draw's probability and values.
type Lottery = (Vec<String>, Vec<(f64, Vec<f64>)>);

#[pyclass(module = "nashcut._native")]
pub(crate) struct Evaluator(nashcut::Evaluator);

#[pymethods]
impl Evaluator {
    #[new]
    fn new(fixed: Vec<(String, f64)>, lotteries: Vec<Lottery>) -> PyResult<Evaluator> {
        let mut evaluator = nashcut::Evaluator::default();
        fixed.iter().try_for_each(|(name, value)| evaluator.fix(name, *value)).map_err(raised)?;
        lotteries.into_iter().try_for_each(|(names, draws)| evaluator.draw(&names, draws)).map_err(raised)?;
        Ok(Evaluator(evaluator))
    }

    fn define(&mut self, definitions: Vec<(String, String)>) -> PyResult<()> {
        definitions.iter().try_for_each(|(name, text)| self.0.define(name, text)).map_err(raised)
    }

    fn value(&mut self, text: &str) -> PyResult<f64> {
        self.0.value(text).map_err(raised)
    }
}
