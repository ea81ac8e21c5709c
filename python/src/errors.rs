//! The library's errors as the package's exceptions.

use nashcut::Error;
use pyo3::{PyErr, import_exception};

import_exception!(nashcut._errors, InputError);
import_exception!(nashcut._errors, ModelError);
import_exception!(nashcut._errors, SettingsError);
import_exception!(nashcut._errors, SolverError);

pub(crate) fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Model(_) => ModelError::new_err(message),
        Error::Settings(_) => SettingsError::new_err(message),
        Error::Read(_) | Error::Input(_) => InputError::new_err(message),
        _ => SolverError::new_err(message),
    }
}
