//! The two ways in which an estimate can fail.

use thiserror::Error;

/// The request cannot be answered: the caller has to change it.
#[derive(Clone, Debug, Error, PartialEq)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error(
        "horizon must lie within follow-up, got {horizon}: nobody is followed beyond \
         {last_usable}, so the censoring weights do not exist. The last usable horizon is \
         {last_usable}; check too that the horizon is in the unit of the times."
    )]
    BeyondFollowUp { horizon: f64, last_usable: f64 },
}

/// The data leave a measure undefined: it is reported as NaN, with this reason.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
pub enum Undefined {
    #[error("there is no case (no event of the cause by the horizon)")]
    NoCase,
    #[error("there is no control (every subject with a known outcome is a case)")]
    NoControl,
    #[error("there is no comparable pair (no case is outlived by another subject)")]
    NoPair,
    #[error("the outcome has no variance (it is the same for every subject who counts)")]
    NoVariance,
    #[error("the Cox model has no finite solution")]
    NoCoxFit,
}
