//! The one way into the core.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use timemetric_core::bootstrap::Progress;
use timemetric_core::error::Error;

const PULSE: Duration = Duration::from_millis(50);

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

/// As [`detached`], for long work: it reports to `show`, and a signal such as Ctrl-C stops it.
pub fn watched<T: Send>(
    py: Python<'_>,
    show: &Bound<'_, PyAny>,
    work: impl FnOnce(&Progress) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (progress, show) = (Progress::default(), show.as_unbound());
    detached(py, || {
        let (sender, finished) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let worker = scope.spawn(|| {
                let _hangs_up_when_done = sender;
                work(&progress)
            });
            let mut watch = Ok(());
            while watch.is_ok() && finished.recv_timeout(PULSE) == Err(RecvTimeoutError::Timeout) {
                watch = Python::attach(|py| {
                    py.check_signals()?;
                    show.call1(py, (progress.done.load(Ordering::Relaxed),)).map(drop)
                });
            }
            progress.cancelled.store(watch.is_err(), Ordering::Relaxed);
            let result = worker.join().unwrap_or_else(|panic| resume_unwind(panic))?;
            Ok(watch.map(|()| result))
        })
    })?
}
