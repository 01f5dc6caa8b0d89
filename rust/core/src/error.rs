//! The two ways in which an estimate can fail.

use thiserror::Error;

/// The request cannot be answered: the caller has to change it.
#[derive(Clone, Debug, Error, PartialEq)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error(
        "horizon must lie within follow-up, got {horizon}: everyone left at {last_usable} is \
         censored, so no censoring weights exist beyond it. The last usable horizon is \
         {last_usable}; check too that the horizon is in the unit of the times."
    )]
    BeyondFollowUp { horizon: f64, last_usable: f64 },
    #[error(
        "every weighted event must lie within the follow-up that the censoring was estimated \
         from, got one at {time}, and the censoring weights end at {last_usable}. The last usable \
         horizon is {last_usable}; for a pseudo R², also use weighting=\"horizon\"."
    )]
    UnweightedEvent { time: f64, last_usable: f64 },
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
    #[error("the predicted risks are too heavily tied to place three knots for the spline")]
    NoKnots,
    #[error("the predicted risks are too heavily tied to choose a bandwidth (give one)")]
    NoBandwidth,
    #[error(
        "some subjects with similar risks all leave follow-up before the horizon (use an earlier \
         one, or a wider bandwidth)"
    )]
    NoFollowUp,
}

/// Either failure.
#[derive(Clone, Debug, Error, PartialEq)]
pub enum Failure {
    #[error(transparent)]
    Refused(#[from] Error),
    #[error(transparent)]
    Undefined(#[from] Undefined),
}

impl Failure {
    /// Lifts a refusal out of `result`, and leaves an undefined measure in it.
    pub fn sort_out<T>(result: Result<T, Self>) -> Result<Result<T, Undefined>, Error> {
        match result {
            Ok(value) => Ok(Ok(value)),
            Err(Self::Undefined(reason)) => Ok(Err(reason)),
            Err(Self::Refused(error)) => Err(error),
        }
    }
}
