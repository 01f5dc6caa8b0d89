//! An outcome with its design. Every vector is by input row.

use numpy::{Element, IntoPyArray, Ix2};
use pyo3::prelude::*;
use timemetric_core::{self as core, CensoringModel, Design, Error, SecondPhase, Weighting};

use crate::arrays::{Array, NewVector, Vector, optional};
use crate::call::{detached, raised};

#[pyclass(frozen, module = "timemetric._core")]
pub struct Outcome(pub core::Outcome);

#[pyclass(frozen, get_all, module = "timemetric._core")]
pub struct FollowUp {
    at_risk: usize,
    cases: usize,
    censored: usize,
    largest_weight: f64,
    risk: f64,
    smallest_risk_set: Option<usize>,
}

/// A censoring model's data, as a dict. One of the first four is given.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Censoring<'py> {
    #[pyo3(default)]
    strata: Option<Vector<'py, u32>>,
    #[pyo3(default)]
    covariates: Option<Array<'py, f64, Ix2>>,
    #[pyo3(default)]
    training: Option<Bound<'py, Outcome>>,
    #[pyo3(default)]
    cohort: Option<Bound<'py, Outcome>>,
    rows: Option<Vector<'py, u32>>,
    /// The second phase: who in the cohort is a case, and the strata and controls of the sampling.
    #[pyo3(default)]
    case: Option<Vector<'py, bool>>,
    #[pyo3(default)]
    sampling_strata: Option<Vector<'py, u32>>,
    #[pyo3(default)]
    controls: Option<u32>,
}

impl Censoring<'_> {
    fn model(&self) -> PyResult<CensoringModel<'_>> {
        let second_phase =
            match (optional(&self.case)?.zip(optional(&self.sampling_strata)?), self.controls) {
                (Some((case, strata)), Some(controls)) => {
                    SecondPhase::NestedCaseControl { case, strata, controls }
                }
                (Some((case, strata)), None) => SecondPhase::CaseCohort { case, strata },
                (None, _) => SecondPhase::Unstated,
            };
        let rows = optional(&self.rows)?;
        let models = [
            optional(&self.strata)?.map(CensoringModel::Strata),
            self.covariates.as_ref().map(|covariates| CensoringModel::Cox(covariates.as_array())),
            self.training.as_ref().map(|training| CensoringModel::Training(&training.get().0)),
            self.cohort.as_ref().map(|cohort| CensoringModel::Cohort {
                cohort: &cohort.get().0,
                rows,
                second_phase,
            }),
        ];
        Ok(models.into_iter().flatten().next().unwrap_or_default())
    }
}

impl Outcome {
    fn ask<T: Send>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&core::Outcome) -> T + Send,
    ) -> PyResult<T> {
        detached(py, 0, || Ok(question(&self.0)))
    }

    fn vector<'py, T: Element>(
        &self,
        py: Python<'py>,
        of: impl FnOnce(&core::Outcome) -> Result<Vec<T>, Error> + Send,
    ) -> PyResult<NewVector<'py, T>> {
        Ok(detached(py, 0, || of(&self.0))?.into_pyarray(py))
    }
}

#[pymethods]
impl Outcome {
    #[new]
    #[pyo3(signature = (time, status, *, weights = None, entry = None, clusters = None, subjects = None, causes = None, censoring = None, slack = 0.0))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        time: Vector<'_>,
        status: &Bound<'_, PyAny>,
        weights: Option<Vector<'_>>,
        entry: Option<Vector<'_>>,
        clusters: Option<Vector<'_, u32>>,
        subjects: Option<Vector<'_, u32>>,
        causes: Option<Vec<u32>>,
        censoring: Option<Censoring<'_>>,
        slack: f64,
    ) -> PyResult<Self> {
        let design = Design {
            slack,
            weights: optional(&weights)?,
            entry: optional(&entry)?,
            clusters: optional(&clusters)?,
            subjects: optional(&subjects)?,
            causes: causes.as_deref(),
            censoring: censoring.as_ref().map(Censoring::model).transpose()?.unwrap_or_default(),
        };
        let (py, time) = (status.py(), time.as_slice()?);
        let work = time.len() * if censoring.is_some() { 64 } else { 4 };
        if let Ok(status) = status.extract::<Vector<'_, i64>>() {
            let status = status.as_slice()?;
            return detached(py, work, || core::Outcome::with_design(time, status, design))
                .map(Self);
        }
        let status = status.extract::<Vector<'_>>()?;
        let status = status.as_slice()?;
        detached(py, work, || core::Outcome::with_design(time, status, design)).map(Self)
    }

    fn __len__(&self) -> usize {
        self.0.size()
    }

    #[getter]
    fn causes(&self) -> &[u32] {
        self.0.causes()
    }

    fn cause(&self, given: Option<u32>) -> PyResult<u32> {
        self.0.cause(given).map_err(raised)
    }

    #[getter]
    fn last_time(&self) -> f64 {
        self.0.last_time()
    }

    #[getter]
    fn last_usable_horizon(&self) -> f64 {
        self.0.last_usable_horizon()
    }

    #[getter]
    fn is_start_stop(&self) -> bool {
        self.0.is_start_stop()
    }

    #[getter]
    fn cluster_count(&self) -> Option<usize> {
        self.0.cluster_count()
    }

    #[getter]
    fn degrees_of_freedom(&self) -> Option<f64> {
        self.0.degrees_of_freedom()
    }

    fn time<'py>(&self, py: Python<'py>) -> PyResult<NewVector<'py>> {
        self.vector(py, |outcome| Ok(outcome.time()))
    }

    fn status<'py>(&self, py: Python<'py>) -> PyResult<NewVector<'py, u32>> {
        self.vector(py, |outcome| Ok(outcome.status()))
    }

    fn entry<'py>(&self, py: Python<'py>) -> PyResult<NewVector<'py>> {
        self.vector(py, |outcome| Ok(outcome.entry()))
    }

    fn weights<'py>(&self, py: Python<'py>) -> PyResult<NewVector<'py>> {
        self.vector(py, |outcome| Ok(outcome.weights()))
    }

    fn at_risk<'py>(&self, py: Python<'py>, time: f64) -> PyResult<NewVector<'py, bool>> {
        self.vector(py, |outcome| Ok(outcome.at_risk(time)))
    }

    #[pyo3(signature = (horizon, *, by_event))]
    fn censoring_weights<'py>(
        &self,
        py: Python<'py>,
        horizon: f64,
        by_event: bool,
    ) -> PyResult<NewVector<'py>> {
        let weighting = if by_event { Weighting::Event } else { Weighting::Horizon };
        self.vector(py, |outcome| outcome.censoring_weights(weighting, horizon))
    }

    fn check_entries(&self, py: Python<'_>, time: f64) -> PyResult<()> {
        self.vector(py, |outcome| outcome.check_entries(time).map(|()| Vec::<f64>::new())).map(drop)
    }

    fn incidence<'py>(
        &self,
        py: Python<'py>,
        cause: u32,
        times: Vec<f64>,
    ) -> PyResult<NewVector<'py>> {
        self.vector(py, |outcome| Ok(outcome.incidence(cause, &times)))
    }

    fn event_quantiles<'py>(
        &self,
        py: Python<'py>,
        cause: u32,
        horizon: f64,
        count: usize,
    ) -> PyResult<NewVector<'py>> {
        self.vector(py, |outcome| Ok(outcome.event_quantiles(cause, horizon, count)))
    }

    fn control_probabilities<'py>(
        &self,
        strata: Vector<'py, u32>,
        controls: f64,
    ) -> PyResult<NewVector<'py>> {
        let labels = strata.as_slice()?;
        self.vector(strata.py(), |outcome| outcome.control_probabilities(labels, controls))
    }

    fn multiplicities<'py>(
        &self,
        py: Python<'py>,
        seed: u64,
        replicate: usize,
    ) -> PyResult<NewVector<'py, u32>> {
        self.vector(py, |outcome| Ok(outcome.multiplicities(seed, replicate)))
    }

    fn status_counts(&self, py: Python<'_>) -> PyResult<std::collections::BTreeMap<u32, usize>> {
        self.ask(py, |outcome| outcome.status_counts().into_iter().collect())
    }

    fn median_follow_up(&self, py: Python<'_>) -> PyResult<f64> {
        self.ask(py, core::Outcome::median_follow_up)
    }

    fn count_at_risk(&self, py: Python<'_>, time: f64) -> PyResult<usize> {
        self.ask(py, |outcome| outcome.count_at_risk(time))
    }

    fn follow_up(&self, py: Python<'_>, cause: u32, horizon: f64) -> PyResult<FollowUp> {
        let core::FollowUp { at_risk, cases, censored, largest_weight, risk, smallest_risk_set } =
            self.ask(py, |outcome| outcome.follow_up(cause, horizon))?;
        Ok(FollowUp { at_risk, cases, censored, largest_weight, risk, smallest_risk_set })
    }
}
