//! Accuracy measures for time-to-event predictions: the numerics, with no Python and no I/O.
//!
//! Every kernel works on subjects sorted by time, events before censorings at a tie
//! (a [`sample::Cohort`]), and gives the same bits on any number of threads.
//!
//! An *influence* vector holds Uᵢ = aᵢ ∂θ/∂aᵢ for the sampling weights a. The standard error of
//! the estimate θ is its length.

pub mod auc;
pub mod bootstrap;
pub mod brier;
pub mod calibration;
pub mod cause_specific;
pub mod censoring;
pub mod column;
pub mod concordance;
pub mod cox;
pub mod curves;
pub mod description;
pub mod error;
pub mod incidence;
mod many_horizons;
pub mod measure;
pub mod pairs;
pub mod pameasures;
pub mod parallel;
pub mod plan;
pub mod rank_tree;
pub mod ranks;
pub mod regression;
pub mod sample;
pub mod schemper_henderson;
pub mod sort;
pub mod two_phase;
