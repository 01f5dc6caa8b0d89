//! What was observed, with the design of the study.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Ix2};

use super::clusters::{Clusters, are_start_stop, check_nesting};
use super::risk_sets::Cohort;
use super::sample::{Code, Sample};
use crate::error::{Error, refuse, shown};
use crate::primitives::parallel;
use crate::primitives::values::{View, all, occupied_groups};
use crate::weights::two_phase::Sampling;
use crate::weights::{Censoring, Model};

/// How the subjects were sampled and followed. Every slice has an entry for each input row, and
/// labels are counted from zero. The default is a random sample that is followed from time 0.
#[derive(Clone, Copy, Default)]
pub struct Design<'a> {
    /// Sampling weights. A subject with weight 0 is absent.
    pub weights: Option<&'a [f64]>,
    /// The times after which the subjects are observed.
    pub entry: Option<&'a [f64]>,
    /// The groups of rows that are independent of each other.
    pub clusters: Option<&'a [u32]>,
    /// For start-stop rows, the subject of each. They are the clusters, if none are given.
    pub subjects: Option<&'a [u32]>,
    /// Every cause in the study, where the sample may lack one.
    pub causes: Option<&'a [u32]>,
    /// How to estimate the censoring.
    pub censoring: CensoringModel<'a>,
    /// The rounding error of times that are differences, as from a landmark. A horizon this close
    /// to a time is that time.
    pub slack: f64,
}

/// How the chance of being uncensored is estimated.
#[derive(Clone, Copy, Default)]
pub enum CensoringModel<'a> {
    /// One Kaplan–Meier curve of the subjects themselves.
    #[default]
    KaplanMeier,
    /// A Kaplan–Meier curve for each label.
    Strata(&'a [u32]),
    /// A Cox model on these covariates, as (subjects, covariates).
    Cox(View<'a, Ix2>),
    /// The Kaplan–Meier curve of other subjects.
    Training(&'a Outcome),
    /// The Kaplan–Meier curve of a cohort that includes the subjects.
    Cohort {
        /// The full cohort.
        cohort: &'a Outcome,
        /// Each subject's row in it. Without them there is no standard error.
        rows: Option<&'a [u32]>,
        /// How the subjects were drawn from it.
        second_phase: SecondPhase<'a>,
    },
}

/// How a sample was drawn from a cohort. The slices have an entry for each row of the cohort.
#[derive(Clone, Copy, Default)]
pub enum SecondPhase<'a> {
    /// Each subject by itself, with a known chance; unless the weights are a case-cohort design's.
    #[default]
    Unstated,
    /// All cases, and a simple random sample of the others in each stratum.
    CaseCohort {
        /// Who is a case.
        case: &'a [bool],
        /// The strata of the sampling.
        strata: &'a [u32],
    },
    /// All cases, and for each some of those at risk at its time.
    NestedCaseControl {
        /// Who is a case.
        case: &'a [bool],
        /// The groups that controls were matched within.
        strata: &'a [u32],
        /// The controls of each case.
        controls: u32,
    },
}

/// Times and statuses, checked and sorted once, with their censoring estimate. Clones share them.
#[derive(Clone)]
pub struct Outcome(pub(crate) Arc<Observed>);

pub struct Observed {
    pub sample: Sample,
    pub model: Model,
    pub censoring: Censoring,
    pub causes: Vec<u32>,
    pub clusters: Option<Clusters>,
    pub second_phase: Option<Sampling>,
    /// Whether some subjects have several rows.
    pub start_stop: bool,
    pub clusters_are_subjects: bool,
    slack: f64,
}

impl Outcome {
    /// With the default [`Design`]. A status is 0 for censored, or else the cause.
    pub fn new<S: Code>(time: &[f64], status: &[S]) -> Result<Self, Error> {
        Self::with_design(time, status, Design::default())
    }

    /// As [`Self::new`], with any design.
    pub fn with_design<S: Code>(time: &[f64], status: &[S], design: Design) -> Result<Self, Error> {
        let Design { weights, entry, clusters, subjects, causes, censoring, slack } = design;
        let sample = Sample::new(time, status, weights, entry)?;
        if causes.is_none() && weights.is_some_and(|w| looks_like_start_stop(time, status, w)) {
            refuse!(
                "the arguments must be time, status and weights, got what looks like start, stop \
                 and event. Pass Outcome(stop, event, entry=start), or else list the causes."
            );
        }
        let causes = declared(sample.causes(), causes)?;
        let labels = |name, labels: Option<_>| labels.map(|l| sample.labels(name, l)).transpose();
        let (clusters, subjects) = (labels("clusters", clusters)?, labels("subjects", subjects)?);
        if let (Some(subjects), Some(clusters)) = (&subjects, &clusters) {
            check_nesting(&sample, subjects, clusters)?;
        }
        let start_stop = match subjects.as_ref().or(clusters.as_ref()) {
            Some(labels) => are_start_stop(&sample, labels, subjects.is_some())?,
            None => false,
        };
        let clusters_are_subjects =
            if subjects.is_some() { clusters.is_none() } else { start_stop };
        let name = if clusters.is_some() { "clusters" } else { "subjects" };
        let clusters =
            clusters.or(subjects).map(|l| Clusters::new(&sample, name, &l)).transpose()?;
        let model = model(&sample, censoring, clusters.is_some())?;
        let second_phase = match (censoring, &model) {
            (CensoringModel::Cohort { second_phase, .. }, Model::Cohort(cohort, Some(members))) => {
                Sampling::new(second_phase, &sample, &cohort.0.sample, members)?
            }
            _ => None,
        };
        let censoring = match Censoring::fit(&model, sample.cohort(), None) {
            Ok(censoring) => censoring,
            Err(reason) => {
                refuse!("the censoring cannot be fitted: {reason}. Use fewer covariates.")
            }
        };
        let observed = Observed {
            sample,
            model,
            censoring,
            causes,
            clusters,
            second_phase,
            start_stop,
            clusters_are_subjects,
            slack,
        };
        Ok(Self(Arc::new(observed)))
    }

    pub(crate) fn cohort(&self) -> Cohort<'_> {
        self.0.sample.cohort()
    }

    /// The time in the sample that `horizon` stands for. Stored as float32, the time 0.7 becomes
    /// 0.699999988, and the subjects who are followed to it would fall short of the horizon 0.7.
    pub(crate) fn as_observed(&self, horizon: f64) -> f64 {
        let (Cohort { time, entries, .. }, slack) = (self.cohort(), self.0.slack);
        let first_from = |value: f64| time.get(time.partition_point(|&t| t < value)).copied();
        if let Some(near) = first_from(horizon - slack).filter(|&near| near <= horizon + slack) {
            return if first_from(horizon) == Some(horizon) { horizon } else { near };
        }
        let occurs = |value: f64| {
            first_from(value) == Some(value)
                || entries.is_some_and(|entries| !all(&entries.time, |entry| entry != value))
        };
        let (single, rounded) = (horizon as f32, f64::from(horizon as f32));
        let stands_for = rounded != horizon && occurs(rounded) && !occurs(horizon);
        if stands_for && single.to_string().parse() == Ok(horizon) { rounded } else { horizon }
    }
}

/// No one censored, every status above its time, many causes, and weights of 0 or 1.
fn looks_like_start_stop<S: Code>(time: &[f64], status: &[S], weights: &[f64]) -> bool {
    time.iter().zip(status).all(|(&time, status)| time < status.number())
        && weights.iter().all(|&weight| weight == 0.0 || weight == 1.0)
        && status.iter().any(|other| other.status() != status[0].status())
        && status.iter().any(|status| status.status() > 2)
}

fn declared(found: Vec<u32>, causes: Option<&[u32]>) -> Result<Vec<u32>, Error> {
    let Some(causes) = causes else { return Ok(found) };
    let mut causes = causes.to_vec();
    causes.sort_unstable();
    causes.dedup();
    if causes.contains(&0) || !found.iter().all(|cause| causes.contains(cause)) {
        refuse!(
            "causes must be statuses, and list all that occur, got {causes:?} for the statuses \
             {found:?}. Complete the list."
        );
    }
    Ok(causes)
}

fn model(sample: &Sample, given: CensoringModel, clustered: bool) -> Result<Model, Error> {
    if sample.cohort().entries.is_some() && !matches!(given, CensoringModel::KaplanMeier) {
        refuse!(
            "censoring must be left out with entry, got a censoring model. Delayed entry has \
             weights of its own; to use the model, evaluate from a landmark."
        );
    }
    Ok(match given {
        CensoringModel::KaplanMeier => Model::KaplanMeier,
        CensoringModel::Strata(labels) => {
            Model::Strata(occupied_groups(&sample.labels("censoring", labels)?).into())
        }
        CensoringModel::Cox(covariates) => {
            sample.check_length("censoring", covariates.nrows())?;
            if !covariates.iter().all(|value| value.is_finite()) {
                refuse!("covariates must be finite, got one that is not. Impute it.");
            }
            Model::Cox(by_position(sample, covariates))
        }
        CensoringModel::Training(source) => Model::Training(plain(source)?),
        CensoringModel::Cohort { .. } if clustered => refuse!(
            "clusters must be left out with a censoring curve from a full cohort, got both. Leave \
             out the censoring model, and keep the sampling weights."
        ),
        CensoringModel::Cohort { cohort, rows, .. } => {
            let members = rows.map(|rows| members(sample, &cohort.0.sample, rows)).transpose()?;
            Model::Cohort(plain(cohort)?, members)
        }
    })
}

/// A matrix with a row for each input row, in sorted order.
pub fn by_position(sample: &Sample, matrix: ArrayView2<f64>) -> Array2<f64> {
    let (rows, width) = (sample.rows(), matrix.ncols());
    let values =
        parallel::tabulate(matrix.len(), |i| matrix[[rows[i / width] as usize, i % width]]);
    Array2::from_shape_vec(matrix.dim(), values).expect("there is a value for each cell")
}

fn plain(source: &Outcome) -> Result<Outcome, Error> {
    let Observed { sample, model, clusters, .. } = &*source.0;
    if !matches!(model, Model::KaplanMeier)
        || sample.cohort().entries.is_some()
        || clusters.is_some()
    {
        refuse!(
            "the outcome that the censoring comes from must have no censoring model, entry or \
             clusters of its own, got one. Pass a plain Outcome(time, status)."
        );
    }
    Ok(source.clone())
}

/// Each subject's position in the cohort.
fn members(sample: &Sample, cohort: &Sample, rows: &[u32]) -> Result<Vec<u32>, Error> {
    sample.check_length("censoring", rows.len())?;
    let (positions, time) =
        (cohort.by_row(|p| p as u32), sample.by_row(|p| sample.cohort().time[p]));
    let same = |row: usize| {
        positions
            .get(rows[row] as usize)
            .is_some_and(|&p| cohort.cohort().time[p as usize] == time[row])
    };
    if let Some(row) = (0..rows.len()).find(|&row| !same(row)) {
        refuse!(
            "rows must point to the same subjects in the cohort, with the same times, got {} at \
             position {row}. Give them in the subjects' own order.",
            shown(rows[row].into())
        );
    }
    Ok(parallel::tabulate(rows.len(), |p| positions[rows[sample.rows()[p] as usize] as usize]))
}
