//! The one way into the core.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;
use timemetric_core::Error;
use timemetric_core::runtime::{Progress, guarded};

const PULSE: Duration = Duration::from_millis(50);
/// Less work, in values visited, ends before anyone could press Ctrl-C.
const WATCHED_FROM: usize = 1 << 23;

pyo3::import_exception!(timemetric._errors, InputError);

pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Invalid(message) | Error::FollowUp(message) => InputError::new_err(message),
        Error::Prediction(model, message) => Python::attach(|py| {
            let error = InputError::new_err(message);
            error.value(py).setattr("_model", model).err().unwrap_or(error)
        }),
        Error::OutOfMemory(_) => PyMemoryError::new_err(error.to_string()),
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
    }
}

/// Runs `job` without the GIL. Its error becomes an exception, and a panic a `RuntimeError`. If its
/// `work` is large, a signal such as Ctrl-C stops it.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: usize,
    job: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    watched(py, work, None, job)
}

/// As [`detached`]. During large work, `show` is told how many replicates are done.
pub fn watched<T: Send>(
    py: Python<'_>,
    work: usize,
    show: Option<&Py<PyAny>>,
    job: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    if work < WATCHED_FROM {
        return finish(py.detach(|| catch_unwind(AssertUnwindSafe(|| guarded(None, job)))));
    }
    on_a_thread(py, show, job)
}

#[inline(never)]
fn on_a_thread<T: Send>(
    py: Python<'_>,
    show: Option<&Py<PyAny>>,
    job: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (progress, job, mut watch) = (Arc::new(Progress::default()), Mutex::new(Some(job)), Ok(()));
    let run = || {
        let job = job.lock().unwrap_or_else(PoisonError::into_inner).take();
        guarded(Some(progress.clone()), job.expect("the job runs once"))
    };
    let follow = || {
        let (sender, finished) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let worker = thread::Builder::new().spawn_scoped(scope, || {
                let _hangs_up_when_done = sender;
                run()
            });
            // Without a thread to spare, the work is done unwatched.
            let Ok(worker) = worker else { return run() };
            while watch.is_ok() && finished.recv_timeout(PULSE) == Err(RecvTimeoutError::Timeout) {
                watch = Python::attach(|py| {
                    py.check_signals()?;
                    show.map_or(Ok(()), |show| show.call1(py, (progress.done(),)).map(drop))
                });
            }
            if watch.is_err() {
                progress.cancel();
            }
            worker.join().unwrap_or_else(|panic| resume_unwind(panic))
        })
    };
    let result = py.detach(|| catch_unwind(AssertUnwindSafe(follow)));
    watch.and_then(|()| finish(result))
}

fn finish<T>(result: thread::Result<Result<T, Error>>) -> PyResult<T> {
    let result = result.map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let reason = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no detail");
        PyRuntimeError::new_err(format!(
            "internal error in timemetric ({reason}). Please report it, with the input."
        ))
    });
    result?.map_err(raised)
}
