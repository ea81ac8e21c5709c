//! The extension module `nashcut._native`. Games arrive as native text, and results leave as JSON; `_native.pyi` has
//! the signatures.

mod background;
mod checks;
mod errors;
mod evaluator;
mod game;
mod solution;
mod solve;
mod sweep;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the command, and returns its exit code.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| nashcut::cli::main_with(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<game::Game>()?;
    module.add_class::<game::Settings>()?;
    module.add_class::<solution::Solution>()?;
    module.add_class::<evaluator::Evaluator>()?;
    module.add_class::<sweep::Answers>()?;
    module.add_function(wrap_pyfunction!(sweep::sweep, module)?)?;
    module.add_function(wrap_pyfunction!(solve::solve, module)?)?;
    module.add_function(wrap_pyfunction!(checks::verify, module)?)?;
    module.add_function(wrap_pyfunction!(checks::audit, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
