//! The one way into the core.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use timemetric_core::error::Error;

pyo3::import_exception!(timemetric._errors, InputError);

/// Runs `work` without the GIL. Its error becomes an `InputError`, and a panic a `RuntimeError`.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    match py.detach(|| catch_unwind(AssertUnwindSafe(work))) {
        Ok(result) => result.map_err(|error| InputError::new_err(error.to_string())),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let reason = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no detail");
            Err(PyRuntimeError::new_err(format!(
                "internal error in timemetric ({reason}). Please report it, with the input."
            )))
        }
    }
}
