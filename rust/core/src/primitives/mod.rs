//! Tools that know nothing of survival data.

pub mod guard;
pub mod linear;
pub mod parallel;
pub mod rank_tree;
pub mod ranks;
pub mod sort;
pub mod values;
