//! The mean of the Brier score over time: by trapezoids, or exactly over an interval.

mod exact;
mod null_model;

use serde::Deserialize;

use super::{
    BrierScore, Declaration, Designs, Fit, Horizon, Horizons, Kernel, Over, Reading, Study, brier,
};
use crate::data::{Column, Outcome};
use crate::error::{Error, Failure, refuse, shown};

/// The mean Brier score over time.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct IntegratedBrierScore {
    /// With a start, the exact mean from there to each horizon. Without, the trapezoid mean over
    /// the horizons.
    pub start: Option<f64>,
}

impl Kernel for IntegratedBrierScore {
    fn declare(&self) -> Result<Declaration, Error> {
        let Some(start) = self.start else {
            return Ok(brier::declaration(Over::Trapezoid, Horizons::Required));
        };
        if !(0.0..f64::INFINITY).contains(&start) {
            refuse!(
                "start must be a time, not negative, got {}. Pass start=0 for the origin.",
                shown(start)
            );
        }
        Ok(Declaration {
            reads: &[Reading::Curves],
            designs: Designs { delayed_entry: false, ..Designs::OF_WEIGHTS },
            ..brier::declaration(Over::EachHorizon, Horizons::Required)
        })
    }

    fn check(&self, _: &Outcome, horizons: &[f64], _: bool) -> Result<(), Error> {
        if let Some((start, horizon)) =
            self.start.and_then(|s| Some((s, *horizons.iter().find(|&&h| h <= s)?)))
        {
            let (start, horizon) = (shown(start), shown(horizon));
            refuse!(
                "horizon must come after start, got {horizon} for start={start}. Pass the end of the interval alone."
            );
        }
        Ok(())
    }

    fn alternative(&self) -> &'static str {
        "Leave out start, and pass a sequence of horizons to average over."
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        let Some(start) = self.start else { return BrierScore {}.fit(at, column) };
        at.study.censoring.check_horizon(at.study.cohort, at.time)?;
        match column.and_then(Column::curves) {
            Some(curves) => exact::fit(at, curves, start),
            None => null_model::fit(at, start),
        }
    }

    fn at_many_times(&self, study: Study, columns: &[(f64, &Column)]) -> Option<Vec<f64>> {
        self.start.map_or_else(|| brier::by_row(study, columns), |_| None)
    }
}
