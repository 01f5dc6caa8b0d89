//! What a measure is given, and what it gives back.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use ndarray::Array2;

use super::Declaration;
use crate::data::{Cohort, Column, Observed, Outcome, Sample};
use crate::error::{Error, Failure, Undefined};
use crate::primitives::parallel;
use crate::primitives::values::{add_scaled, cached, total};
use crate::weights::{Censoring, Weighting, Weights};

pub trait Kernel: Send + Sync {
    /// Checks the options, and says what the measure is with them.
    fn declare(&self) -> Result<Declaration, Error>;

    /// Refuses options that do not suit this outcome, beyond what the declaration rules out.
    fn check(
        &self,
        _outcome: &Outcome,
        _horizons: &[f64],
        _within_strata: bool,
    ) -> Result<(), Error> {
        Ok(())
    }

    /// What to use with a design that it does not support.
    fn alternative(&self) -> &'static str {
        "Use pseudo_r2 or concordance."
    }

    /// The measure of one model at one time. The null model has no column.
    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure>;

    /// A fast path: the values alone, of one model's columns at several times. With `None`, each
    /// is taken by [`Self::fit`].
    fn at_many_times(&self, _study: Study, _columns: &[(f64, &Column)]) -> Option<Vec<f64>> {
        None
    }
}

/// The subjects, or a bootstrap replicate of them, and what is asked about them.
#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub observed: &'a Observed,
    /// The weights and the censoring are the replicate's, in a bootstrap.
    pub cohort: Cohort<'a>,
    pub censoring: &'a Censoring,
    /// How often a replicate drew each subject. The cohort's weights include it.
    pub multiplicity: Option<&'a [u32]>,
    pub cause: u32,
    /// The positions in each stratum that concordance is to stay within.
    pub strata: Option<&'a Arc<[Vec<u32>]>>,
    /// The positions in each fold. Predictions from different folds cannot be ranked together.
    pub folds: Option<&'a [Vec<u32>]>,
}

impl<'a> Study<'a> {
    pub fn sample(&self) -> &'a Sample {
        &self.observed.sample
    }

    /// Whether a fast path can take the subjects as one sample with a marginal G. It names every
    /// field, so that a new design cannot slip past a fast path.
    pub fn is_plain(&self) -> bool {
        let Self { observed: _, cohort, censoring, multiplicity: _, cause: _, strata, folds } =
            self;
        let Cohort { time: _, status: _, weight: _, entries } = cohort;
        censoring.is_marginal() && entries.is_none() && strata.is_none() && folds.is_none()
    }

    /// Whether G is marginal, and a variance is the plain ΣU².
    pub fn has_independent_subjects(&self) -> bool {
        let Observed { clusters, second_phase, .. } = self.observed;
        Self { strata: None, folds: None, ..*self }.is_plain()
            && clusters.is_none()
            && second_phase.is_none()
    }
}

/// A study at one time. All measures and models share its weights.
pub struct Horizon<'a> {
    pub study: Study<'a>,
    pub time: f64,
    /// Whether the influence will be asked for, and whether the curve will.
    pub wants_influence: bool,
    pub wants_curve: bool,
    weights: [OnceLock<Result<Weights, Error>>; 2],
    cases: OnceLock<Vec<f64>>,
}

impl<'a> Horizon<'a> {
    pub fn new(study: Study<'a>, time: f64, wants_influence: bool, wants_curve: bool) -> Self {
        Self {
            study,
            time,
            wants_influence,
            wants_curve,
            weights: Default::default(),
            cases: OnceLock::new(),
        }
    }

    /// w.
    pub fn weights(&self, weighting: Weighting) -> Result<&Weights, Error> {
        let Study { cohort, censoring, .. } = self.study;
        let cell = &self.weights[usize::from(weighting == Weighting::Event)];
        cached(cell, || censoring.weights(cohort, weighting, self.time))
            .as_ref()
            .map_err(Clone::clone)
    }

    /// ξ.
    pub fn cases(&self) -> &[f64] {
        cached(&self.cases, || self.study.cohort.cases(self.study.cause, self.time)).as_slice()
    }

    pub fn has_case(&self) -> bool {
        self.study.cohort.has_case(self.study.cause, self.time)
    }

    /// What the null model predicts.
    pub fn risk(&self) -> f64 {
        self.study.censoring.risk(self.study.cohort, self.study.cause, self.time)
    }

    /// The influence of [`Self::risk`].
    pub fn risk_influence(&self) -> Vec<f64> {
        let (cohort, risk) = (self.study.cohort, self.risk());
        let own = Censoring::own(cohort);
        let Ok(weights) = own.weights(cohort, Weighting::Horizon, self.time.min(own.last_usable()))
        else {
            return Vec::new();
        };
        let columns = [&weights.values, self.cases()];
        let direct = parallel::map_rows(columns, |[w, case]| w * (case - risk) / weights.total);
        own.add_influence(cohort, weights.reach, direct)
    }

    /// The influence a ∂θ/∂a of a θ that depends on the `weights` alone, from w ∂θ/∂w.
    pub fn influence(&self, weights: &Weights, direct: Vec<f64>) -> Vec<f64> {
        self.study.censoring.add_influence(self.study.cohort, weights.reach, direct)
    }

    /// The influence of θ = Σw z / Σa, where `z` is a function of the `columns`.
    pub fn influence_of_mean<const N: usize>(
        &self,
        weights: &Weights,
        columns: [&[f64]; N],
        mean: f64,
        z: impl Fn([f64; N]) -> f64 + Sync,
    ) -> Vec<f64> {
        let sampling = self.study.cohort.weight;
        // Where Σw is Σa whatever the data, θ is also Σw z / Σw, which saves a pass.
        let is_own = self.study.censoring.is_own();
        let (centre, share) =
            if is_own { (mean, 1.0 / weights.total) } else { (0.0, 1.0 / total(sampling)) };
        let z = &z;
        let direct = parallel::collect(sampling.len(), |range| {
            let piece = columns.map(|column| &column[range.clone()]);
            let rows = weights.values[range].iter().enumerate();
            rows.map(move |(i, w)| w * share * (z(piece.map(|column| column[i])) - centre))
        });
        let mut influence = self.influence(weights, direct);
        if !is_own {
            add_scaled(&mut influence, -mean * share, sampling);
        }
        influence
    }

    /// The weights of a mean over all subjects, such as the expected risk. They are a; but with
    /// delayed entry w, because the sample lacks those who failed before they could enter.
    pub fn population(&self) -> Result<&[f64], Error> {
        Ok(match self.study.cohort.entries {
            None => self.study.cohort.weight,
            Some(_) => &self.weights(Weighting::Horizon)?.values,
        })
    }

    /// As [`Self::influence`], for a θ that also has the part `of_population` through
    /// [`Self::population`].
    pub fn influence_with_population(
        &self,
        weights: &Weights,
        mut direct: Vec<f64>,
        of_population: &[f64],
    ) -> Vec<f64> {
        if self.study.cohort.entries.is_some() {
            add_scaled(&mut direct, 1.0, of_population);
            return self.influence(weights, direct);
        }
        let mut influence = self.influence(weights, direct);
        add_scaled(&mut influence, 1.0, of_population);
        influence
    }
}

/// Named columns of equal length.
pub type Table = Vec<(&'static str, Vec<f64>)>;

/// What a curve's band is made from.
pub struct Band {
    /// Of the fit's parameters.
    pub covariance: Array2<f64>,
    /// The standard errors to either side.
    pub critical: f64,
    pub bounds: Option<Bounds>,
}

/// What the whole of a curve says, where the normal theory of its parameters is not enough.
#[derive(Clone, Copy)]
pub struct Bounds {
    /// The likelihood ratio statistic against the diagonal. Wald's is too large where cases are rare.
    pub ratio: f64,
    /// Limits for the last output, the largest gap, which may lie elsewhere than its estimate does.
    pub largest: [f64; 2],
}

type Bound<'a> = Box<dyn Fn(&Band, f64) -> Bounds + Send + Sync + 'a>;

type Tabulate<'a> = Box<dyn Fn(Option<&Band>) -> Table + Send + Sync + 'a>;

/// One model's measure at one time.
pub struct Fit<'a> {
    /// The outputs, for each threshold in turn; then the parameters. An output may be NaN.
    pub values: Vec<f64>,
    pub influence: Influence<'a>,
    /// For each share that may be 0 or 1, the effective number of subjects that it is a share of.
    pub sizes: Vec<f64>,
    /// From a fast path: the analytic variances of the outputs.
    pub variances: Vec<f64>,
    /// Likewise, the parameters' covariance. An entry that no interval reads may be NaN.
    pub covariance: Option<Array2<f64>>,
    /// Why an output is NaN, if one is.
    pub why_nan: Undefined,
    pub curve: Option<Tabulate<'a>>,
    /// It is given the band, and the standard errors to either side that hold for the whole curve.
    pub bounds: Option<Bound<'a>>,
}

/// Each subject's influence on each of a fit's values. An empty vector stands for zeros.
pub enum Influence<'a> {
    Unknown,
    Zero,
    Held(Vec<Vec<f64>>),
    /// Made when it is needed, so that many values take the memory of one.
    OnDemand(Box<dyn Fn(usize) -> Vec<f64> + Send + Sync + 'a>),
}

impl<'a> Fit<'a> {
    pub fn new(values: Vec<f64>, influence: Influence<'a>) -> Self {
        Self {
            values,
            influence,
            sizes: Vec::new(),
            variances: Vec::new(),
            covariance: None,
            why_nan: Undefined::NoCase,
            curve: None,
            bounds: None,
        }
    }

    /// `influence` is given the index of a value.
    pub fn with(
        values: Vec<f64>,
        influence: impl Fn(usize) -> Vec<f64> + Send + Sync + 'a,
    ) -> Self {
        Self::new(values, Influence::OnDemand(Box::new(influence)))
    }

    pub fn influence(&self, index: usize) -> Option<Cow<'_, [f64]>> {
        match &self.influence {
            Influence::Unknown => None,
            Influence::Zero => Some(Cow::Borrowed(&[])),
            Influence::Held(vectors) => vectors.get(index).map(Cow::from),
            Influence::OnDemand(make) => Some(make(index).into()),
        }
    }
}

/// (Σx)² / Σx²: as many equal weights would give a mean as precisely.
pub fn effective_size(weights: impl Iterator<Item = f64>) -> f64 {
    let (sum, squares) = weights.fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
    sum * sum / squares
}
