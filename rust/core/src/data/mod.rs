//! What was observed, and what was predicted.

mod clusters;
mod column;
mod curves;
mod description;
mod doubts;
pub mod incidence;
mod outcome;
mod prediction;
mod risk_sets;
mod sample;
mod summaries;

pub use column::{Column, Source};
pub use curves::{Curves, Interpolation, Matrix, PROBABILITY_SLACK, Place, Probability};
pub use description::FollowUp;
pub use doubts::{Doubt, doubt_of_columns, doubts};
pub use outcome::{CensoringModel, Design, Observed, Outcome, SecondPhase, by_position};
pub use prediction::{Prediction, Reader};
pub use risk_sets::{CENSORED, Cohort, Subset};
pub use sample::{Code, Sample, check_weights, require};
pub use summaries::{Inspection, SummaryTimes};
