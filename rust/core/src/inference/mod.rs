//! From fits to estimates and contrasts: standard errors, intervals and tests.

pub mod bootstrap;
mod distributions;
mod intervals;
pub mod variance;

use std::borrow::Cow;

use ndarray::{Array1, Array2, Ix2};

pub use self::distributions::Confidence;
use self::intervals::Spread;
use crate::data::Observed;
use crate::error::{Error, Undefined};
use crate::measures::{Band, Bounds, Declaration, Fit, Scale};
use crate::primitives::linear::solve_with_rank;
use crate::primitives::parallel;
use crate::primitives::values::View;

/// Two values that agree this closely, relative to their size, differ by the rounding of a float32.
const SAME_VALUE: f64 = 1e-6;

/// Where standard errors come from.
#[derive(Clone, Copy)]
pub enum Uncertainty<'a> {
    /// None are given.
    None,
    /// The infinitesimal jackknife, for each measure that has it with this design.
    Analytic,
    /// What [`crate::Request::resample`] gave for the same predictions.
    Bootstrap(&'a [f64]),
}

/// One output of one measure for one model. What is unknown is NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// What it is an estimate of.
    pub key: Key,
    /// The name of the measure's output.
    pub output: &'static str,
    /// The estimate.
    pub value: f64,
    /// Its standard error.
    pub se: f64,
    /// The lower and the upper confidence limit.
    pub interval: [f64; 2],
    /// Of a square, the test that it is 0; of L² and the calibration errors, that of calibration.
    pub p_value: f64,
    /// Why the value is NaN.
    pub undefined: Option<Undefined>,
    /// The bootstrap replicates in which it is NaN.
    pub undefined_replicates: usize,
}

/// The first output of a measure for one model, less that for a reference.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contrast {
    /// The model, and what is compared.
    pub key: Key,
    /// The reference's place among the predictions.
    pub reference: usize,
    /// The model's value less the reference's.
    pub difference: f64,
    /// The paired standard error.
    pub se: f64,
    /// The lower and the upper confidence limit.
    pub interval: [f64; 2],
    /// Two-sided.
    pub p_value: f64,
}

/// Places in the lists that the caller gave.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    /// Among the measures.
    pub measure: usize,
    /// Among the horizons. A mean over them has that of the last.
    pub horizon: usize,
    /// Among the measure's thresholds; 0 if it has none.
    pub threshold: usize,
    /// Among the models.
    pub model: usize,
}

/// One model's fit, with the values that it had in each bootstrap replicate.
#[derive(Clone, Copy)]
pub struct Fitted<'a> {
    pub fit: &'a Result<Fit<'a>, Undefined>,
    pub replicates: Option<View<'a, Ix2>>,
}

/// The inference for one measure.
#[derive(Clone, Copy)]
pub struct Inference<'a> {
    pub declared: &'a Declaration,
    /// `None` for independent subjects.
    pub design: Option<&'a Observed>,
    /// `None` if no uncertainty is wanted.
    pub confidence: Option<Confidence>,
}

/// How one value varies: each subject's influence on it, or its bootstrap replicates.
pub struct Variation<'a> {
    values: Cow<'a, [f64]>,
    resampled: bool,
    variance: f64,
}

impl Inference<'_> {
    fn variation<'a>(&self, model: Fitted<'a>, index: usize) -> Option<Variation<'a>> {
        let fit = model
            .fit
            .as_ref()
            .ok()
            .filter(|fit| self.confidence.is_some() && !fit.values[index].is_nan())?;
        let values = match model.replicates {
            Some(replicates) => replicates.column(index).to_vec().into(),
            None => fit.influence(index)?,
        };
        let mut found = Variation { values, resampled: model.replicates.is_some(), variance: 0.0 };
        found.variance = self.variance_of_difference(&found, &[]);
        Some(found)
    }

    fn variance_of_difference(&self, own: &Variation, other: &[f64]) -> f64 {
        match own.resampled {
            true => variance::of_replicates(&own.values, other),
            false => variance::of_influence(self.design, &own.values, other),
        }
    }

    /// The index of the value that models are contrasted on, at a threshold.
    fn lead_index(&self, threshold: usize) -> usize {
        match self.declared.outputs[0].scale {
            Scale::Square(root) => self.declared.reported() + root,
            _ => threshold * self.declared.outputs.len(),
        }
    }

    /// What [`Self::contrast`] needs of a model.
    pub fn lead<'a>(&self, model: Fitted<'a>, threshold: usize) -> Option<Variation<'a>> {
        self.variation(model, self.lead_index(threshold))
    }

    fn covariance(&self, model: Fitted, parameters: std::ops::Range<usize>) -> Option<Array2<f64>> {
        let (first, fit) = (self.declared.reported(), model.fit.as_ref().ok()?);
        if let (Some(known), None) = (&fit.covariance, model.replicates) {
            return Some(known.slice(ndarray::s![parameters.clone(), parameters]).to_owned());
        }
        let each = parallel::map(self.work(), parameters, |k| self.variation(model, first + k));
        let each = each.into_iter().collect::<Option<Vec<_>>>()?;
        let mut matrix =
            Array2::from_diag(&each.iter().map(|one| one.variance).collect::<Array1<_>>());
        for (j, k) in (0..each.len()).flat_map(|j| (0..j).map(move |k| (j, k))) {
            let apart = self.variance_of_difference(&each[j], &each[k].values);
            matrix[[j, k]] = (each[j].variance + each[k].variance - apart) / 2.0;
            matrix[[k, j]] = matrix[[j, k]];
        }
        Some(matrix)
    }

    fn work(&self) -> usize {
        self.design.map_or(0, |observed| observed.sample.len())
    }

    /// The covariance of the parameters of a measure whose intervals or band rest on them all.
    pub fn band(&self, model: Fitted) -> Option<Band> {
        let (confidence, count) = (self.confidence?, self.declared.parameters);
        (self.declared.outputs[0].scale == Scale::Distance).then_some(())?;
        let band = Band {
            covariance: self.covariance(model, 0..count)?,
            critical: confidence.critical,
            bounds: None,
        };
        let bounds = model.fit.as_ref().ok()?.bounds.as_ref();
        Some(Band { bounds: bounds.map(|of| of(&band, confidence.simultaneous(count))), ..band })
    }

    /// The rows of one model at `key`'s threshold. `lead` and `band` save working those out again.
    pub fn estimates(
        &self,
        key: Key,
        model: Fitted,
        lead: Option<&Variation>,
        band: Option<&Band>,
    ) -> Vec<Estimate> {
        let outputs = self.declared.outputs;
        let row = |(index, output): (usize, &crate::measures::Output)| {
            let (value, undefined) = match model.fit {
                Ok(fit) => (fit.values[index], fit.values[index].is_nan().then_some(fit.why_nan)),
                &Err(reason) => (f64::NAN, Some(reason)),
            };
            let lacking = model
                .replicates
                .map_or(0, |all| all.column(index).iter().filter(|v| v.is_nan()).count());
            let Spread { se, interval, p_value } =
                self.spread(model, index, lead, band).unwrap_or(Spread::UNKNOWN);
            Estimate {
                key,
                output: output.name,
                value,
                se,
                interval,
                p_value,
                undefined,
                undefined_replicates: lacking,
            }
        };
        (key.threshold * outputs.len()..).zip(outputs).map(row).collect()
    }

    fn spread(
        &self,
        model: Fitted,
        index: usize,
        lead: Option<&Variation>,
        band: Option<&Band>,
    ) -> Option<Spread> {
        let (confidence, fit, outputs) =
            (self.confidence?, model.fit.as_ref().ok()?, self.declared.outputs);
        let (output, value, first) =
            (outputs[index % outputs.len()], fit.values[index], self.declared.reported());
        let parameters = &fit.values[first..];
        let se_of = |k: usize| {
            let known = match (k.checked_sub(first), &fit.covariance) {
                _ if model.replicates.is_some() => None,
                (Some(k), Some(covariance)) => Some(covariance[[k, k]]),
                _ => fit.variances.get(k).copied(),
            };
            let held = lead
                .filter(|_| k == self.lead_index(index / outputs.len()))
                .map(|lead| lead.variance);
            known
                .or(held)
                .or_else(|| Some(self.variation(model, k)?.variance))
                .map(|v| v.max(0.0).sqrt())
                .filter(|_| !value.is_nan())
        };
        let wald = |values: &[f64], covariance: &Array2<f64>| {
            let values = Array1::from(values.to_vec());
            let (solution, rank) = solve_with_rank(covariance, &values);
            (values.dot(&solution).max(0.0), rank)
        };
        let mut spread = match output.scale {
            Scale::Exact => return None,
            Scale::Square(root) => intervals::of_square(value, se_of(first + root)?, confidence),
            Scale::OneMinusSquares(k) => {
                let (d, covariance) =
                    ([parameters[k], parameters[k + 1]], self.covariance(model, k..k + 2)?);
                intervals::of_one_minus_squares(
                    value,
                    d,
                    &covariance,
                    wald(&d, &covariance),
                    confidence,
                )
            }
            Scale::Distance | Scale::SkewedDistance => {
                let (Band { covariance, bounds, .. }, se) = (band?, se_of(index)?);
                let (wald, rank) = wald(parameters, covariance);
                let statistic = bounds.map_or(wald, |bounds| wald.min(bounds.ratio));
                let mut spread = intervals::of_distance(value, se, (statistic, rank), confidence);
                if output.scale == Scale::SkewedDistance {
                    spread.interval[1] = intervals::upper_on_the_root(value, se, confidence);
                }
                if let Some(Bounds { largest, .. }) = bounds.filter(|_| index + 1 == outputs.len())
                {
                    spread.interval =
                        [spread.interval[0].min(largest[0]), spread.interval[1].max(largest[1])];
                }
                spread
            }
            Scale::Linear | Scale::Log | Scale::LogShortfall | Scale::Logit => {
                let se = se_of(index)?;
                let size = fit.sizes.get(index).copied().filter(|_| output.range.contains(&value));
                let interval =
                    match (size, model.replicates.filter(|_| !confidence.has_few_clusters())) {
                        (Some(size), _) => {
                            intervals::at_the_edge(value, size, output.range, confidence)
                        }
                        (None, Some(all)) => intervals::percentiles(all.column(index), confidence),
                        (None, None) => {
                            intervals::normal(value, se, output.scale, output.range, confidence)
                        }
                    };
                return Some(Spread { se, interval, p_value: f64::NAN });
            }
        };
        if model.replicates.is_some() {
            spread.se = se_of(index)?;
        }
        spread.interval =
            spread.interval.map(|limit| limit.clamp(output.range[0], output.range[1]));
        (!spread.se.is_nan()).then_some(spread)
    }

    /// `key`'s model less `reference`. Each comes with its [`Self::lead`].
    pub fn contrast(
        &self,
        key: Key,
        reference: usize,
        pair: [(Fitted, Option<&Variation>); 2],
    ) -> Contrast {
        let (output, index) =
            (self.declared.outputs[0], key.threshold * self.declared.outputs.len());
        let value = |model: Fitted, index: usize| {
            model.fit.as_ref().map_or(f64::NAN, |fit| fit.values[index])
        };
        let values = pair.map(|(model, _)| value(model, index));
        let difference = values[0] - values[1];
        let spread = || {
            let (confidence, own, other) = (self.confidence?, pair[0].1?, pair[1].1?);
            let apart = self.variance_of_difference(own, &other.values);
            let mut spread = if let Scale::Square(_) = output.scale {
                let roots =
                    [0, 1].map(|k| values[k].sqrt().copysign(value(pair[k].0, self.lead_index(0))));
                let mut spread = intervals::of_squares_apart(
                    roots,
                    [own.variance, other.variance, apart],
                    confidence,
                );
                if let [Some(own), Some(other)] = pair.map(|(model, _)| model.replicates) {
                    spread.se = variance::of_replicates(
                        &own.column(index).to_vec(),
                        &other.column(index).to_vec(),
                    )
                    .sqrt();
                }
                spread
            } else {
                intervals::of_difference(difference, apart.sqrt(), confidence)
            };
            // Rounding error over rounding error is no test.
            let noise = SAME_VALUE * (values[0].abs().max(values[1].abs()) + SAME_VALUE);
            if difference.abs() <= noise && spread.se <= noise {
                (spread.p_value, spread.interval) =
                    (1.0, [spread.interval[0].min(0.0), spread.interval[1].max(0.0)]);
            }
            let width = output.range[1] - output.range[0];
            spread.interval = spread.interval.map(|limit| limit.clamp(-width, width));
            (!spread.se.is_nan()).then_some(spread)
        };
        let Spread { se, interval, p_value } = spread().unwrap_or(Spread::UNKNOWN);
        Contrast { key, reference, difference, se, interval, p_value }
    }
}

/// The estimates of a fit that needs no outcome. With a `level` they have analytic intervals.
pub fn of_independent_subjects(
    declared: &Declaration,
    fit: &Result<Fit, Undefined>,
    level: Option<f64>,
) -> Result<Vec<Estimate>, Error> {
    let confidence = level.map(|level| Confidence::new(level, None)).transpose()?;
    let inference = Inference { declared, design: None, confidence };
    Ok(inference.estimates(Key::default(), Fitted { fit, replicates: None }, None, None))
}
