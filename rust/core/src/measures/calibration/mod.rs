//! Calibration: the risk observed among subjects with similar predictions, and its distance from
//! the predictions.

pub(crate) mod bandwidth;
mod compensated;
pub(crate) mod knots;
mod neighbours;
pub(crate) mod quantile;
mod regression;
pub(crate) mod spline;

use serde::Deserialize;

use super::{
    Best, Declaration, Designs, Fit, Horizon, Horizons, Influence, Kernel, NullModel, Output, Over,
    Reading, Scale, Study,
};
use crate::data::{Column, Outcome};
use crate::error::{Error, Failure, Undefined, refuse, shown};
use crate::primitives::values::{filled, pick};
use crate::primitives::{guard, parallel};
use crate::weights::Censoring;

const MOST_KNOTS: usize = 20;
const SPLINE_KNOTS: usize = 5;
const REGRESSION_KNOTS: usize = 4;

/// The mean, median and 90th percentile of the gaps between predicted and calibrated risk, with the
/// curve `calibrated`. The regression adds the largest gap, `lower` and `upper`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Calibration {
    /// By default the spline with one kind of event, and the neighbours with competing risks.
    pub smoother: Option<Smoother>,
    /// Of the spline (5 by default) or the regression (4).
    pub knots: Option<usize>,
    /// The share of the subjects that neighbours reach to either side; by default a plug-in rule's.
    pub bandwidth: Option<f64>,
    /// PAmeasures' rules: neighbours must include a subject who is followed to the horizon, and
    /// before the first case the curve is 0.
    pub as_pameasures: bool,
}

/// How a [`Calibration`] estimates the observed risk.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Smoother {
    /// A Cox model on a restricted cubic spline of log(−log(1 − p)), for one kind of event.
    Spline,
    /// The Aalen–Johansen estimate among the nearest ranks.
    Neighbours,
    /// A w-weighted logistic regression of ξ on a restricted cubic spline of logit p.
    Regression,
}

impl Calibration {
    fn smoother(&self, causes: &[u32]) -> Smoother {
        self.smoother.unwrap_or(if causes.len() > 1 {
            Smoother::Neighbours
        } else {
            Smoother::Spline
        })
    }
}

impl Kernel for Calibration {
    fn declare(&self) -> Result<Declaration, Error> {
        const fn gap(name: &'static str, scale: Scale) -> Output {
            Output::new(name, [0.0, 1.0], Best::Lowest, scale)
        }
        match (self.knots, self.bandwidth) {
            (Some(knots @ ..3), _) => refuse!(
                "knots must be a whole number of at least 3, got {knots}. Pass an int, such as knots=3."
            ),
            (Some(knots), _) if knots > MOST_KNOTS => refuse!(
                "knots must be at most {MOST_KNOTS}, got {knots}. 3 to 5 knots usually suffice."
            ),
            (_, Some(share)) if share.is_nan() || share <= 0.0 => refuse!(
                "bandwidth must be a positive number, got {}. Give the share of the subjects to \
                 either side, such as 0.1, or None.",
                shown(share)
            ),
            _ => (),
        }
        let by_regression = self.smoother == Some(Smoother::Regression);
        Ok(Declaration {
            reads: &[Reading::Risk],
            ranks: false,
            outputs: match by_regression {
                true => {
                    const {
                        &[
                            gap("value", Scale::Distance),
                            gap("e50", Scale::SkewedDistance),
                            gap("e90", Scale::Distance),
                            gap("emax", Scale::Distance),
                        ]
                    }
                }
                false => {
                    const {
                        &[
                            gap("value", Scale::Linear),
                            gap("e50", Scale::Linear),
                            gap("e90", Scale::Linear),
                        ]
                    }
                }
            },
            thresholds: Vec::new(),
            parameters: if by_regression { self.knots.unwrap_or(REGRESSION_KNOTS) } else { 0 },
            over: Over::EachHorizon,
            horizons: Horizons::Required,
            null_model: NullModel::Shown,
            designs: Designs {
                competing_risks: self.smoother != Some(Smoother::Spline),
                censoring_model: by_regression,
                delayed_entry: by_regression,
                start_stop: false,
                analytic_errors: by_regression,
            },
        })
    }

    fn check(&self, outcome: &Outcome, _: &[f64], _: bool) -> Result<(), Error> {
        let smoother = self.smoother(outcome.causes());
        let with = match (self.smoother, smoother) {
            (None, Smoother::Neighbours) => "competing risks",
            (None, _) => "one kind of event",
            (Some(_), _) => "this smoother",
        };
        match (smoother == Smoother::Neighbours, self.knots, self.bandwidth) {
            (true, Some(knots), _) => refuse!(
                "knots must be left out with {with}, got {knots}. That smoother's option is \
                 bandwidth; smoother=\"regression\" takes knots."
            ),
            (false, _, Some(share)) => {
                refuse!(
                    "bandwidth must be left out with {with}, got {}. That smoother's option is knots.",
                    shown(share)
                )
            }
            _ => Ok(()),
        }
    }

    fn alternative(&self) -> &'static str {
        "Pass smoother=\"regression\"."
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        let Study { cohort, cause, multiplicity, observed, .. } = at.study;
        let smoother = self.smoother(&observed.causes);
        if multiplicity.is_none() && !self.as_pameasures {
            // The older smoothers use no censoring model, but end where the subjects' follow-up does.
            let own = (smoother != Smoother::Regression).then(|| Censoring::own(cohort));
            own.as_ref().unwrap_or(at.study.censoring).check_horizon(cohort, at.time)?;
        }
        if !cohort.has_case(cause, if self.as_pameasures { f64::INFINITY } else { at.time }) {
            return Err(Undefined::NoCase.into());
        }
        let risk = match (column, smoother) {
            // The null model predicts the observed risk itself.
            (None, Smoother::Regression) => {
                return Ok(Fit::new(vec![0.0; self.declare()?.width()], Influence::Zero));
            }
            (None, _) => return Ok(Fit::new(vec![0.0; 3], Influence::Unknown)),
            (Some(column), Smoother::Regression) => {
                return regression::fit(at, column, self.knots.unwrap_or(REGRESSION_KNOTS));
            }
            (Some(column), _) => column.values(),
        };
        // Knots and ranks count subjects, so a bootstrap replicate's must be repeated.
        let copies = |p: usize| multiplicity.map_or(1, |counts| counts[p]);
        let counted = (0..cohort.len()).filter(|&p| cohort.weight[p] > 0.0);
        let positions = guard::gathered(
            cohort.len(),
            counted.flat_map(|p| std::iter::repeat_n(p as u32, copies(p) as usize)),
        );
        let mut subjects = cohort.subset(&positions);
        for (weight, &p) in subjects.weight.iter_mut().zip(&positions) {
            *weight /= f64::from(copies(p as usize));
        }
        let (subjects, risk) = (subjects.cohort(), pick(&risk, &positions));
        let fitted = if smoother == Smoother::Spline && !at.has_case() {
            filled(risk.len(), 0.0)
        } else if smoother == Smoother::Spline {
            spline::calibrated(subjects, &risk, cause, at.time, self.knots.unwrap_or(SPLINE_KNOTS))?
        } else {
            let rule = neighbours::Rule {
                bandwidth: self.bandwidth,
                must_reach_horizon: self.as_pameasures,
            };
            rule.calibrated(subjects, &risk, cause, at.time)?
        };
        let gaps = parallel::map_rows([&risk, &fitted], |[p, q]| (p - q).abs());
        let [sum, total] = parallel::sum_rows([&gaps, subjects.weight], |[gap, a]| [a * gap, a]);
        let [median, high] = quantile::weighted(&gaps, subjects.weight, [0.5, 0.9]);
        let curve = move |_: Option<&_>| {
            let mut calibrated = filled(cohort.len(), f64::NAN);
            positions.iter().zip(&fitted).for_each(|(&p, &value)| calibrated[p as usize] = value);
            vec![("calibrated", at.study.sample().by_row(|p| calibrated[p]))]
        };
        Ok(Fit {
            curve: Some(Box::new(curve)),
            ..Fit::new(vec![sum / total, median, high], Influence::Unknown)
        })
    }
}
