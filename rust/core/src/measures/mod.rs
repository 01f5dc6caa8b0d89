//! The measures. Each is a struct of its options, which becomes a checked [`Measure`].

mod by_row;
mod declaration;
#[cfg(test)]
mod fast_paths;
mod kernel;
pub(crate) mod over_time;

use std::sync::Arc;

use serde::{Deserialize, Deserializer};

pub use self::declaration::{Best, Output};
pub(crate) use self::declaration::{
    Declaration, Designs, Horizons, NullModel, Over, Reading, Scale,
};
pub(crate) use self::kernel::{Band, Bounds, Fit, Horizon, Influence, Kernel, Study, Table};
use crate::data::{Outcome, Prediction};
use crate::error::{Error, refuse};
use crate::weights::Model;

/// Declares each module, and makes a [`Measure`] of each of its types, by value and by name.
macro_rules! register {
    ($($module:ident { $($name:literal: $type:ident),* })*) => {
        $(
            pub(crate) mod $module;
            pub use self::$module::*;
            $(
                impl TryFrom<$type> for Measure {
                    type Error = Error;

                    fn try_from(options: $type) -> Result<Self, Error> {
                        Self::new($name, Arc::new(options))
                    }
                }
            )*
        )*

        impl Measure {
            /// The name of every measure.
            pub const NAMES: &[&str] = &[$($($name,)*)*];

            /// The measure of this name. `options` are the fields of its struct, by name.
            pub fn named<'de, D: Deserializer<'de>>(name: &str, options: D) -> Result<Self, Error> {
                let broken = |error: D::Error| {
                    Error::Invalid(format!("the options must suit {name}, got this: {error}."))
                };
                match name {
                    $($($name => $type::deserialize(options).map_err(broken)?.try_into(),)*)*
                    _ => refuse!("the measure must be one of {:?}, got {name:?}.", Self::NAMES),
                }
            }
        }
    };
}

register! {
    auc { "auc": Auc, "mean_auc": MeanAuc, "roc_curve": RocCurve }
    brier { "brier_score": BrierScore, "scaled_brier_score": ScaledBrierScore, "mean_brier_score": MeanBrierScore }
    calibration { "calibration": Calibration }
    calibration_groups { "calibration_groups": CalibrationGroups }
    calibration_line { "observed_expected": ObservedExpected, "calibration_intercept": CalibrationIntercept, "calibration_slope": CalibrationSlope }
    concordance { "concordance": Concordance, "stare_r2": StareR2 }
    decisions {
        "net_benefit": NetBenefit, "sensitivity": Sensitivity, "specificity": Specificity,
        "positive_predictive_value": PositivePredictiveValue, "negative_predictive_value": NegativePredictiveValue
    }
    integrated_brier { "integrated_brier_score": IntegratedBrierScore }
    pseudo_r2 { "pseudo_r2": PseudoR2, "pseudo_r2_point": PseudoR2Point }
    schemper_henderson { "schemper_henderson_r2": SchemperHendersonR2 }
}

/// A measure whose options have been checked. Make one with `try_into` or [`Self::named`].
#[derive(Clone)]
pub struct Measure {
    name: &'static str,
    pub(crate) kernel: Arc<dyn Kernel>,
    pub(crate) declared: Arc<Declaration>,
}

impl Measure {
    fn new(name: &'static str, kernel: Arc<dyn Kernel>) -> Result<Self, Error> {
        Ok(Self { name, declared: Arc::new(kernel.declare()?), kernel })
    }

    /// As in [`Self::NAMES`].
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The numbers that it gives, the measure itself first.
    pub fn outputs(&self) -> &'static [Output] {
        self.declared.outputs
    }

    /// The thresholds at each of which it gives its outputs; empty if it has none.
    pub fn thresholds(&self) -> &[f64] {
        &self.declared.thresholds
    }

    /// What it can read from a prediction, best first: "mean", "risk", "score" or "curves".
    pub fn readings(&self) -> impl Iterator<Item = &'static str> {
        self.declared.reads.iter().map(|reading| match reading {
            Reading::Mean => "mean",
            Reading::Risk => "risk",
            Reading::Score => "score",
            Reading::Curves => "curves",
        })
    }

    /// Whether it has a value for a prediction of this kind, at so many `horizons`.
    pub fn serves(&self, prediction: &Prediction, horizons: usize) -> bool {
        let declared = &self.declared;
        if prediction.is_null() {
            return declared.null_model != NullModel::Absent;
        }
        // A plain risk belongs to the caller's horizon, and says nothing at the quantiles.
        let at_any_time = |reading| {
            declared.over != Over::Quantiles || reading == Reading::Score || prediction.has_curves()
        };
        declared
            .reads
            .iter()
            .any(|&reading| prediction.offers(reading, horizons) && at_any_time(reading))
    }

    /// Why it has no analytic standard error with this outcome, if it has none.
    pub fn why_not_analytic(&self, outcome: &Outcome) -> Option<&'static str> {
        if !self.declared.designs.analytic_errors {
            return Some("it has no analytic standard error");
        }
        let unlinked = matches!(outcome.0.model, Model::Cohort(_, None));
        (unlinked && self.declared.designs.censoring_model)
            .then_some("its error needs the subjects' rows in the cohort, as Censoring.from_cohort(cohort, rows=...)")
    }

    /// Whether the end of follow-up is no sensible default for its horizon.
    pub fn needs_horizon(&self) -> bool {
        self.declared.horizons == Horizons::Required
    }

    /// Whether it gives one value for all the horizons together.
    pub fn pools_horizons(&self) -> bool {
        self.declared.over == Over::Trapezoid
    }

    /// Whether it reads a prediction at the quantiles of the event times.
    pub fn reads_quantiles(&self) -> bool {
        self.declared.over == Over::Quantiles
    }

    /// Each design by name, and whether the measure supports it.
    pub fn designs(&self) -> [(&'static str, bool); 5] {
        let Designs {
            competing_risks,
            censoring_model,
            delayed_entry,
            start_stop,
            analytic_errors,
        } = self.declared.designs;
        [
            ("competing_risks", competing_risks),
            ("censoring_model", censoring_model),
            ("delayed_entry", delayed_entry),
            ("start_stop", start_stop),
            ("analytic_errors", analytic_errors),
        ]
    }
}
