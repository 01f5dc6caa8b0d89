//! Cumulative incidences from cause-specific models, and the few fits that measures need.

mod cause_specific;
pub(crate) mod cox;
pub(crate) mod newton;

pub use cause_specific::aft::{
    Family, Model as Aft, incidence as aft_incidence, restricted_mean as aft_restricted_mean,
};
pub use cause_specific::cox::{Hazards, Survival, incidence as cox_incidence};
