//! Models of the censoring, and the inverse-probability weights that they give.

pub mod kaplan_meier;
mod series;

use std::iter::zip;
use std::sync::Arc;

use ndarray::Array2;

use crate::cox::{self, Ties};
use crate::error::{Error, Undefined};
use crate::parallel;
use crate::sample::{CENSORED, Cohort, Sample, all, groups};

/// How G is estimated. Per-subject values are in the order of the cohort.
pub enum Model {
    Marginal,
    /// A stratum for each subject, counted from zero.
    Strata(Vec<u32>),
    /// From other subjects. If they include ours, `members` gives our positions among them.
    External {
        source: Arc<Sample>,
        members: Option<Vec<u32>>,
    },
    /// A row of covariates for each subject.
    Cox(Array2<f64>),
}

/// Who carries the weight of the censored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weighting {
    /// Everyone whose outcome is known at the horizon.
    Horizon,
    /// Only subjects with an event.
    Event,
}

/// A fitted [`Model`].
pub struct Censoring {
    /// 1 / G just before each subject's own time.
    inverse: Vec<f64>,
    last_usable: f64,
    fit: Fit,
}

enum Fit {
    Marginal,
    Curves { curves: Vec<Curve>, curve_of: Vec<u32> },
    Cox(cox::Fit),
}

/// A Kaplan–Meier estimate of G from subjects other than the whole cohort.
struct Curve {
    time: Vec<f64>,
    inverse: Vec<f64>,
    last_usable: f64,
}

impl Curve {
    fn fit(cohort: Cohort) -> Self {
        Self {
            time: cohort.time.to_vec(),
            inverse: kaplan_meier::inverse(cohort),
            last_usable: kaplan_meier::last_usable(cohort),
        }
    }

    fn inverse_before(&self, time: f64) -> f64 {
        self.inverse[self.time.partition_point(|&t| t < time)]
    }
}

impl Censoring {
    pub fn marginal(cohort: Cohort) -> Self {
        let last_usable = kaplan_meier::last_usable(cohort);
        Self { inverse: kaplan_meier::inverse(cohort), last_usable, fit: Fit::Marginal }
    }

    /// Fits `model`. `source_weight` replaces the weights of an external sample.
    pub fn fit(
        model: &Model,
        cohort: Cohort,
        source_weight: Option<&[f64]>,
    ) -> Result<Self, Undefined> {
        Ok(match model {
            Model::Marginal => Self::marginal(cohort),
            Model::Strata(labels) => {
                let fit = |members: Vec<u32>| Curve::fit(cohort.subset(&members).cohort());
                let curves = parallel::map(cohort.len(), groups(labels), fit);
                Self::from_curves(cohort, curves, labels.clone())
            }
            Model::External { source, .. } => {
                let source = source.cohort();
                let weight = source_weight.unwrap_or(source.weight);
                let curve = Curve::fit(Cohort { weight, ..source });
                Self::from_curves(cohort, vec![curve], vec![0; cohort.len()])
            }
            Model::Cox(covariates) => {
                let censored = |status| status == CENSORED;
                let fit = cox::fit(cohort, censored, covariates.view(), Ties::Breslow)?;
                let inverse = parallel::tabulate(cohort.len(), |p| fit.inverse_survival(p, p));
                if !all(&inverse, |inverse| inverse < series::LARGEST_EXPONENT.exp()) {
                    return Err(Undefined::NoCoxFit);
                }
                let last_usable = kaplan_meier::last_usable(cohort);
                Self { inverse, last_usable, fit: Fit::Cox(fit) }
            }
        })
    }

    fn from_curves(cohort: Cohort, curves: Vec<Curve>, curve_of: Vec<u32>) -> Self {
        let inverse = parallel::tabulate(cohort.len(), |p| {
            curves[curve_of[p] as usize].inverse_before(cohort.time[p])
        });
        let last_usable = curves.iter().map(|c| c.last_usable).fold(f64::INFINITY, f64::min);
        Self { inverse, last_usable, fit: Fit::Curves { curves, curve_of } }
    }

    /// Whether [`kaplan_meier::add_influence`] gives this model's share of the influence.
    pub fn is_marginal(&self) -> bool {
        matches!(self.fit, Fit::Marginal)
    }

    /// The last horizon τ with G(τ−) > 0 for everyone; infinite if G never reaches 0.
    pub fn last_usable(&self) -> f64 {
        self.last_usable
    }

    /// 1 / G just before the time of each subject who has an event.
    pub fn inverse(&self) -> &[f64] {
        &self.inverse
    }

    /// Refuses if an event that `needs_weight` comes after G has reached 0.
    pub fn check_events(
        &self,
        cohort: Cohort,
        needs_weight: impl Fn(usize) -> bool,
    ) -> Result<(), Error> {
        let last_usable = self.last_usable;
        let mut late = cohort.count_through(last_usable)..cohort.len();
        match late.find(|&p| cohort.weight[p] > 0.0 && needs_weight(p)) {
            Some(p) => Err(Error::UnweightedEvent { time: cohort.time[p], last_usable }),
            None => Ok(()),
        }
    }

    /// Each subject's weight, and the position from which all share G at the horizon.
    pub fn weights(
        &self,
        cohort: Cohort,
        weighting: Weighting,
        horizon: f64,
    ) -> Result<(Vec<f64>, usize), Error> {
        let cut = match weighting {
            Weighting::Horizon if horizon > self.last_usable => {
                return Err(Error::BeyondFollowUp { horizon, last_usable: self.last_usable });
            }
            Weighting::Horizon => cohort.count_before(horizon),
            Weighting::Event => {
                self.check_events(cohort, |p| cohort.status[p] != CENSORED)?;
                cohort.len()
            }
        };
        let weights = match &self.fit {
            Fit::Marginal => {
                let shared = self.inverse[cut];
                self.weights_with(cohort, cut, move |_| shared)
            }
            Fit::Curves { curves, curve_of } => {
                let at_horizon: Vec<_> = curves.iter().map(|c| c.inverse_before(horizon)).collect();
                self.weights_with(cohort, cut, |p| at_horizon[curve_of[p] as usize])
            }
            Fit::Cox(fit) => self.weights_with(cohort, cut, |p| fit.inverse_survival(p, cut)),
        };
        Ok((weights, cut))
    }

    fn weights_with(
        &self,
        cohort: Cohort,
        cut: usize,
        at_horizon: impl Fn(usize) -> f64 + Copy + Sync,
    ) -> Vec<f64> {
        parallel::collect(cohort.len(), |range| {
            let subjects = zip(&cohort.weight[range.clone()], &cohort.status[range.clone()]);
            let own = zip(range.clone(), &self.inverse[range]);
            zip(subjects, own).map(move |((weight, &status), (p, &inverse))| {
                let early = f64::from(status != CENSORED) * inverse;
                weight * if p < cut { early } else { at_horizon(p) }
            })
        })
    }

    /// Writes 1 / Gⱼ(Tᵢ−), for j at risk at Tᵢ, as a sum of products u(i) v(j), and visits each
    /// (u, v). A sum over pairs then takes one sweep for each product.
    pub fn for_each_product(
        &self,
        cohort: Cohort,
        mut visit: impl FnMut(&[f64], &[f64]),
    ) -> Result<(), Undefined> {
        let len = cohort.len();
        match &self.fit {
            Fit::Marginal => visit(&self.inverse[..len], &vec![1.0; len]),
            Fit::Curves { curves, curve_of } => {
                for (label, curve) in (0..).zip(curves) {
                    let u = parallel::tabulate(len, |p| curve.inverse_before(cohort.time[p]));
                    visit(&u, &parallel::tabulate(len, |p| f64::from(curve_of[p] == label)));
                }
            }
            Fit::Cox(fit) => series::for_each_term(&fit.hazard[..len], &fit.relative_risk, visit)?,
        }
        Ok(())
    }
}
