//! One measure at one horizon: the outcomes and weights that it needs, and the kernel that it calls.

use std::borrow::Cow;

use crate::auc::Roc;
use crate::calibration::Smoother;
use crate::censoring::{Censoring, Weighting, kaplan_meier};
use crate::column::{Column, Source};
use crate::concordance::Concordance;
use crate::error::{Error, Failure, Undefined};
use crate::ranks::Ranks;
use crate::regression::Regression;
use crate::sample::Cohort;
use crate::schemper_henderson::Distances;
use crate::{brier, incidence, parallel};

/// The most numbers that a measure gives.
pub const VALUES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    /// Gives the product, R² and L².
    PseudoR2(Weighting),
    PseudoR2Point(Weighting),
    /// Both give the share, then the concordant, discordant and tied weight.
    Harrell,
    IpcwConcordance,
    Brier,
    ScaledBrier,
    Auc,
    SchemperHenderson,
    /// Gives ICI, E50 and E90.
    Calibration(Smoother),
}

impl Measure {
    pub fn reads_ranks(self) -> bool {
        matches!(self, Self::Harrell | Self::IpcwConcordance | Self::Auc)
    }

    pub fn reads_curves(self) -> bool {
        self == Self::SchemperHenderson
    }

    /// Whether the influence is known, with the censoring model's share in it.
    pub fn has_influence(self, censoring: &Censoring) -> bool {
        match self {
            Self::Harrell => true,
            Self::SchemperHenderson | Self::Calibration(_) => false,
            _ => censoring.is_marginal(),
        }
    }

    fn weighting(self) -> Option<Weighting> {
        match self {
            Self::PseudoR2(weighting) | Self::PseudoR2Point(weighting) => Some(weighting),
            Self::Brier | Self::ScaledBrier | Self::Auc => Some(Weighting::Horizon),
            _ => None,
        }
    }
}

/// The subjects, or a bootstrap replicate of them, and what is asked about them.
#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub cohort: Cohort<'a>,
    pub censoring: &'a Censoring,
    pub cause: u32,
    /// The positions in each stratum, if concordance compares subjects within strata.
    pub strata: Option<&'a [Vec<u32>]>,
    /// How often a replicate drew each subject. The cohort's weights include it.
    pub multiplicity: Option<&'a [u32]>,
}

pub struct Estimate {
    /// The measure first; zero in the places that it does not use.
    pub values: [f64; VALUES],
    /// Of as many of the leading values as were asked for.
    pub influences: Vec<Vec<f64>>,
}

impl Estimate {
    pub fn single(value: f64, influence: Option<Vec<f64>>) -> Self {
        Self { values: [value, 0.0, 0.0, 0.0], influences: influence.into_iter().collect() }
    }

    /// Pseudo R², R² and L², with the first `influences` of theirs passed through `finish`.
    pub fn of_regression(
        fit: &Regression,
        influences: usize,
        finish: impl Fn(Vec<f64>) -> Vec<f64>,
    ) -> Self {
        let derivatives = [(fit.l2, fit.r2), (1.0, 0.0), (0.0, 1.0)].into_iter().take(influences);
        Self {
            values: [fit.r2 * fit.l2, fit.r2, fit.l2, 0.0],
            influences: derivatives.map(|(r2, l2)| finish(fit.influence(r2, l2))).collect(),
        }
    }
}

/// What all models share for one measure at one horizon.
pub struct Target<'a> {
    study: Study<'a>,
    measure: Measure,
    horizon: f64,
    /// What is to be predicted, and its censoring weights; empty for a measure without them.
    outcome: Vec<f64>,
    weights: Vec<f64>,
    cut: usize,
}

impl<'a> Target<'a> {
    pub fn new(study: Study<'a>, measure: Measure, horizon: f64) -> Result<Self, Error> {
        let Study { cohort, cause, .. } = study;
        let (mut outcome, mut weights, mut cut) = (Vec::new(), Vec::new(), 0);
        if let Some(weighting) = measure.weighting() {
            (weights, cut) = study.censoring.weights(cohort, weighting, horizon)?;
            outcome = match measure {
                Measure::PseudoR2(_) => restricted_times(cohort, cause, horizon),
                _ => cohort.cases(cause, horizon),
            };
        }
        Ok(Self { study, measure, horizon, outcome, weights, cut })
    }

    /// The measure of `column`, or of the null model, with the first `influences` influences.
    pub fn estimate(
        &self,
        column: Option<&Column>,
        influences: usize,
    ) -> Result<Estimate, Failure> {
        let wanted = influences > 0;
        Ok(match self.measure {
            Measure::PseudoR2(_) | Measure::PseudoR2Point(_) => {
                self.pseudo_r2(column, influences)?
            }
            Measure::Harrell | Measure::IpcwConcordance => self.concordance(column, wanted)?,
            Measure::Brier => {
                let (score, influence) = self.brier(column, wanted);
                Estimate::single(score, influence.map(|direct| self.with_censoring(direct)))
            }
            Measure::ScaledBrier => self.scaled_brier(column, wanted)?,
            Measure::Auc => {
                let ranks = self.ranks(column);
                let roc = self.roc(&ranks)?;
                Estimate::single(roc.area, wanted.then(|| self.with_censoring(roc.influence())))
            }
            Measure::SchemperHenderson => Estimate::single(self.schemper_henderson(column)?, None),
            Measure::Calibration(smoother) => self.calibration(smoother, column)?,
        })
    }

    /// The area, and each (threshold, false-positive rate, true-positive rate) from the riskiest down.
    pub fn roc_curve(&self, column: &Column) -> Result<(f64, Vec<[f64; 3]>), Undefined> {
        let (values, ranks) = (column.values(), column.ranks());
        let mut thresholds = vec![0.0; ranks.count];
        ranks.of.iter().zip(&*values).for_each(|(&rank, &value)| thresholds[rank as usize] = value);
        let roc = self.roc(&ranks)?;
        Ok((roc.area, roc.points().map(|(rank, fpr, tpr)| [thresholds[rank], fpr, tpr]).collect()))
    }

    fn roc<'r>(&'r self, ranks: &'r Ranks) -> Result<Roc<'r>, Undefined> {
        Roc::new(ranks, &self.outcome, &self.weights)
    }

    fn with_censoring(&self, mut influence: Vec<f64>) -> Vec<f64> {
        kaplan_meier::add_influence(self.study.cohort, self.cut, &mut influence);
        influence
    }

    fn ranks<'c>(&self, column: Option<&'c Column>) -> Cow<'c, Ranks> {
        column.map_or_else(|| Cow::Owned(Ranks::all_tied(self.study.cohort.len())), Column::ranks)
    }

    fn pseudo_r2(&self, column: Option<&Column>, influences: usize) -> Result<Estimate, Undefined> {
        let (y, w) = (&self.outcome, &self.weights);
        let prediction = column.map_or(Cow::Borrowed(&y[..]), Column::values);
        let fit = Regression::fit(y, &prediction, w).map_err(|reason| self.explain(reason))?;
        Ok(match column {
            Some(_) => Estimate::of_regression(&fit, influences, |u| self.with_censoring(u)),
            // The mean outcome explains nothing and needs no correction, whatever the weights.
            None => Estimate {
                values: [0.0, 0.0, 1.0, 0.0],
                influences: vec![vec![0.0; y.len()]; influences],
            },
        })
    }

    /// A lack of variance is most often a lack of cases, which is the more useful thing to hear.
    fn explain(&self, reason: Undefined) -> Undefined {
        let Study { cohort, cause, .. } = self.study;
        if cohort.has_case(cause, self.horizon) { reason } else { Undefined::NoCase }
    }

    fn concordance(&self, column: Option<&Column>, wanted: bool) -> Result<Estimate, Failure> {
        let Study { cohort, censoring, cause, strata, .. } = self.study;
        let censoring = (self.measure != Measure::Harrell).then_some(censoring);
        let concordance = Concordance { cohort, censoring, cause, horizon: self.horizon };
        let ranks = self.ranks(column);
        let (tally, influence) = match strata {
            Some(strata) => concordance.estimate_within(strata, &ranks, wanted)?,
            None => concordance.estimate(&ranks, wanted)?,
        };
        let values = [tally.share(), tally.concordant, tally.discordant(), tally.tied];
        Ok(Estimate { values, influences: influence.into_iter().collect() })
    }

    /// The null model's own estimation adds no influence: its risk minimises the score.
    fn brier(&self, column: Option<&Column>, wanted: bool) -> (f64, Option<Vec<f64>>) {
        let Study { cohort, cause, .. } = self.study;
        let null = || vec![incidence::risk(cohort, cause, self.horizon); cohort.len()].into();
        let risk = column.map_or_else(null, Column::values);
        let score = brier::score(&self.outcome, &risk, &self.weights, cohort.weight);
        (score, wanted.then(|| brier::influence(&self.outcome, &risk, &self.weights, score)))
    }

    fn scaled_brier(&self, column: Option<&Column>, wanted: bool) -> Result<Estimate, Undefined> {
        // The null model has no error if cases or controls are lacking.
        self.roc(&self.ranks(None))?;
        let (score, influence) = self.brier(column, wanted);
        let (null, null_influence) = self.brier(None, wanted);
        let ratio = score / null;
        let influence = influence.zip(null_influence).map(|(own, of_null)| {
            self.with_censoring(parallel::tabulate(own.len(), |p| {
                (ratio * of_null[p] - own[p]) / null
            }))
        });
        Ok(Estimate::single(1.0 - ratio, influence))
    }

    fn calibration(
        &self,
        smoother: Smoother,
        column: Option<&Column>,
    ) -> Result<Estimate, Undefined> {
        let Study { cohort, cause, multiplicity, .. } = self.study;
        let [mean, median, high] = match column.map(Column::values) {
            Some(risk) => smoother.curve(cohort, multiplicity, &risk, cause, self.horizon)?.errors,
            // The null model predicts the observed risk itself.
            None if cohort.has_case(cause, self.horizon) => [0.0; 3],
            None => return Err(Undefined::NoCase),
        };
        Ok(Estimate { values: [mean, median, high, 0.0], influences: Vec::new() })
    }

    fn schemper_henderson(&self, column: Option<&Column>) -> Result<f64, Undefined> {
        let distances = Distances::new(self.study.cohort, self.study.cause, self.horizon)?;
        Ok(match column.map(|column| (column.source, column.sample.rows())) {
            Some((Source::Curves64(curves), rows)) => distances.explained(curves, rows),
            Some((Source::Curves32(curves), rows)) => distances.explained(curves, rows),
            Some(_) => unreachable!("a plan gives this measure curves"),
            None => 0.0,
        })
    }
}

/// The time of a case, and the horizon for everyone else.
fn restricted_times(cohort: Cohort, cause: u32, horizon: f64) -> Vec<f64> {
    // With no horizon only the cases have weight, so any finite value serves for the rest.
    let horizon = horizon.min(f64::MAX);
    cohort
        .map(move |time, status| if (status == cause) & (time < horizon) { time } else { horizon })
}
