//! Accuracy measures for time-to-event predictions: the numerics, with no Python and no I/O.
//!
//! Every kernel works on subjects sorted by time, events before censorings at a tie
//! (a [`sample::Cohort`]), and gives the same bits on any number of threads.

pub mod error;
pub mod parallel;
pub mod sample;
pub mod sort;
