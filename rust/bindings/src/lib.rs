//! `timemetric._core`: borrows arrays, releases the GIL, calls the core and maps its errors.

mod arrays;
mod calibration;
mod call;
mod evaluation;
#[cfg(target_os = "linux")]
mod huge_pages;
mod models;
mod outcome;
mod pameasures;
mod predictions;

use pyo3::prelude::*;
use timemetric_core::parallel;

#[pyfunction]
fn set_threads(count: usize) {
    parallel::set_threads(count);
}

#[pyfunction]
fn threads() -> usize {
    parallel::threads()
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(set_threads, module)?)?;
    module.add_function(wrap_pyfunction!(threads, module)?)?;
    calibration::register(module)?;
    evaluation::register(module)?;
    models::register(module)?;
    outcome::register(module)?;
    pameasures::register(module)?;
    predictions::register(module)?;
    // PyO3 lists every name there, but none is public.
    module.delattr("__all__")
}
