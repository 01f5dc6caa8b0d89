//! Stops work that is cancelled or that runs out of memory, without ending the process.
//!
//! Both unwind to the nearest [`guarded`], so that no kernel has to pass them on.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crate::error::Error;

/// Lets another thread follow some work, and stop it.
#[derive(Default)]
pub struct Progress {
    done: AtomicUsize,
    cancelled: AtomicBool,
}

impl Progress {
    /// The bootstrap replicates that are finished.
    pub fn done(&self) -> usize {
        self.done.load(Ordering::Relaxed)
    }

    /// Makes the work end with [`Error::Cancelled`] at its next piece.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }
}

thread_local! {
    static CURRENT: RefCell<Option<Arc<Progress>>> = const { RefCell::new(None) };
}

/// Runs `job`, which `progress` can cancel. A lack of memory is an error too.
pub fn guarded<T>(
    progress: Option<Arc<Progress>>,
    job: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(|| under(progress, job))).unwrap_or_else(|panic| {
        Err(*panic.downcast::<Error>().unwrap_or_else(|other| resume_unwind(other)))
    })
}

/// What follows this thread's work, to hand on to the threads that help with it.
pub fn current() -> Option<Arc<Progress>> {
    CURRENT.with_borrow(Clone::clone)
}

pub fn under<T>(progress: Option<Arc<Progress>>, job: impl FnOnce() -> T) -> T {
    struct Restore(Option<Arc<Progress>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            CURRENT.set(self.0.take());
        }
    }
    let _restore = Restore(CURRENT.replace(progress));
    stop_if_cancelled();
    job()
}

pub fn stop_if_cancelled() {
    if CURRENT.with_borrow(|p| p.as_ref().is_some_and(|p| p.cancelled.load(Ordering::Relaxed))) {
        resume_unwind(Box::new(Error::Cancelled));
    }
}

pub fn count_one_done() {
    CURRENT.with_borrow(|p| p.as_ref().map(|p| p.done.fetch_add(1, Ordering::Relaxed)));
}

/// `Vec::with_capacity`, which would abort. Use it for whatever grows with the subjects.
pub fn reserve<T>(len: usize) -> Vec<T> {
    let mut values = Vec::new();
    if values.try_reserve_exact(len).is_err() {
        resume_unwind(Box::new(Error::OutOfMemory(len.saturating_mul(size_of::<T>()))));
    }
    values
}

/// `Iterator::collect` through [`reserve`], for at most `most` items.
pub fn gathered<T>(most: usize, items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut values = reserve(most);
    values.extend(items);
    values
}

/// Notes that a fast path was taken, for the tests that prove it.
#[cfg(not(test))]
pub fn took(_path: &'static str) {}

#[cfg(test)]
thread_local! {
    static TAKEN: RefCell<Vec<&'static str>> = const { RefCell::new(Vec::new()) };
}

#[cfg(test)]
pub fn took(path: &'static str) {
    TAKEN.with_borrow_mut(|taken| taken.push(path));
}

/// The result of `job`, and whether it took the fast path of this name.
#[cfg(test)]
pub fn takes<T>(path: &str, job: impl FnOnce() -> T) -> (T, bool) {
    TAKEN.take();
    (super::parallel::alone(job), TAKEN.take().contains(&path))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::primitives::parallel;

    #[test]
    fn a_lack_of_memory_is_an_error() {
        let found = guarded(None, || Ok(reserve::<u8>(1 << 60)));
        assert_eq!(found, Err(Error::OutOfMemory(1 << 60)));
    }

    #[test]
    fn cancelling_reaches_the_threads() {
        let progress = Arc::new(Progress::default());
        let work = || Ok(parallel::map(usize::MAX, 0..1000, |_| progress.cancel()));
        assert_eq!(guarded(Some(progress.clone()), work), Err(Error::Cancelled));
    }
}
