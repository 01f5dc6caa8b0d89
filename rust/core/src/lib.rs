//! Accuracy measures for time-to-event predictions: the numerics, with no Python and no I/O.
//!
//! An [`Outcome`] holds what was observed and the study's [`Design`]. A [`Request`] puts
//! [`Measure`]s to it, and evaluates [`Prediction`]s into [`Estimate`]s and [`Contrast`]s. Every
//! constructor checks its input, and results have the same bits on any number of threads.
//!
//! ```
//! use timemetric_core::measures::Auc;
//! use timemetric_core::ndarray::array;
//! use timemetric_core::{Outcome, Prediction, Request, Uncertainty};
//!
//! let outcome = Outcome::new(&[1.0, 2.0, 3.0, 4.0, 5.0], &[1, 0, 1, 1, 0])?;
//! let risks = array![[0.8], [0.5], [0.4], [0.5], [0.1]];
//! let request = Request::new(&outcome, 1, &[3.0], vec![Auc {}.try_into()?])?;
//! let found = request.evaluate(&[Prediction::risk(risks.view())?], Uncertainty::Analytic)?;
//! assert!((found.estimates[0].value - 5.0 / 7.0).abs() < 1e-15);
//! # Ok::<(), timemetric_core::Error>(())
//! ```
//!
//! The formulas in the comments use the time T, the status Δ, the sampling weight a, the horizon
//! τ, the chance G of being uncensored, the censoring weight w, ξ = 1 for a case, and the risk p.
//! The *influence* of subject i on an estimate θ is Uᵢ = aᵢ ∂θ/∂aᵢ.

#![warn(missing_docs)]

mod data;
mod error;
mod inference;
pub mod measures;
pub mod models;
pub mod pameasures;
mod plan;
mod primitives;
mod request;
mod weights;

pub use ndarray;

pub use data::{
    CensoringModel, Code, Curves, Design, Doubt, FollowUp, Inspection, Interpolation, Matrix,
    Outcome, PROBABILITY_SLACK, Prediction, Probability, SecondPhase, SummaryTimes,
};
pub use error::{Error, Undefined};
pub use inference::{Contrast, Estimate, Key, Uncertainty};
pub use measures::Measure;
pub use plan::{Curve, Evaluation};
pub use request::Request;
pub use weights::Weighting;

/// Threads, and stopping work that is cancelled or out of memory.
pub mod runtime {
    pub use crate::primitives::guard::{Progress, guarded};
    pub use crate::primitives::parallel::{collect, set_threads, tabulate, threads};
}
