//! The two ways in which an estimate can fail.

use thiserror::Error;

/// The request cannot be answered: the caller has to change it.
#[derive(Clone, Debug, Error, PartialEq)]
pub enum Error {
    /// An argument breaks a rule. The text gives the rule, the value and the remedy.
    #[error("{0}")]
    Invalid(String),
    /// A horizon or an event lies past the follow-up that the weights rest on.
    #[error("{0}")]
    FollowUp(String),
    /// The prediction at this place in the caller's list breaks a rule.
    #[error("{1}")]
    Prediction(usize, String),
    /// The work was cancelled through its [`crate::runtime::Progress`].
    #[error("the work was cancelled")]
    Cancelled,
    /// This many bytes could not be had.
    #[error(
        "timemetric could not allocate {0} bytes. Evaluate fewer models or horizons at a time."
    )]
    OutOfMemory(usize),
}

impl Error {
    /// Says which model broke the rule.
    pub(crate) fn about(self, model: usize) -> Self {
        match self {
            Self::Invalid(message) => Self::Prediction(model, message),
            other => other,
        }
    }
}

/// Returns an [`Error::Invalid`], or the kind that is named first, with a formatted message.
macro_rules! refuse {
    ($kind:ident: $($message:tt)*) => {
        return Err($crate::error::Error::$kind($crate::error::text(format_args!($($message)*))).into())
    };
    ($($message:tt)*) => {
        $crate::error::refuse!(Invalid: $($message)*)
    };
}
pub(crate) use refuse;

/// It is cold, so that the code of each refusal lies apart from the code that runs.
#[cold]
#[inline(never)]
pub fn text(message: std::fmt::Arguments) -> String {
    message.to_string()
}

/// A number as a message shows it: as Python does, with whole numbers bare.
pub fn shown(value: f64) -> String {
    let scientific = format!("{value:e}");
    match scientific.split_once('e').map(|(digits, power)| (digits, power.parse::<i32>())) {
        Some((digits, Ok(power))) if !(-4..16).contains(&power) => format!("{digits}e{power:+03}"),
        _ => value.to_string().to_lowercase(),
    }
}

/// The data leave a measure undefined: it is reported as NaN, with this reason.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[expect(missing_docs, reason = "each message describes its variant")]
pub enum Undefined {
    #[error("there is no case (no event of the cause by the horizon)")]
    NoCase,
    #[error("there is no control (every subject with a known outcome is a case)")]
    NoControl,
    #[error("there is no comparable pair (no case is outlived by another subject)")]
    NoPair,
    #[error(
        "no fold has both a case and a subject to compare it with, and predictions from \
         different folds are never ranked against each other (use fewer folds)"
    )]
    NoPairInFolds,
    #[error("the outcome has no variance (it is the same for every subject who counts)")]
    NoVariance,
    #[error(
        "the curves first differ at the horizon, so all subjects have the same mean time (give \
         the curves at earlier times too, or use pseudo_r2_point)"
    )]
    NoMeanTime,
    #[error(
        "the curves first differ at the horizon, but are read before it (give them at earlier times too)"
    )]
    NoEarlierTime,
    #[error("the predicted risks are all equal, so they have no slope")]
    NoSpread,
    #[error("the predicted risks are all 0")]
    NoneExpected,
    #[error(
        "the fit has no finite solution, or is too close to that: the risks separate cases from the \
         others, or some range of them has no case or only cases (for a curve, use fewer knots)"
    )]
    Separation,
    #[error("no subject with a known outcome has a risk at or above the threshold")]
    NoPositive,
    #[error("no subject with a known outcome has a risk below the threshold")]
    NoNegative,
    #[error("the follow-up of those at or above the threshold ends before the horizon")]
    ShortSubgroup,
    #[error("the group has no subject with a known outcome")]
    EmptyGroup,
    #[error("follow-up does not reach the horizon")]
    ShortFollowUp,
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

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_shown_as_python_shows_them() {
        let shown = [4.0, 0.25, -2e-6, 1.5e300, f64::NAN, f64::INFINITY].map(super::shown);
        assert_eq!(shown, ["4", "0.25", "-2e-06", "1.5e+300", "nan", "inf"]);
    }
}
