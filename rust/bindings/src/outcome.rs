//! A sorted sample with its fitted censoring.

use std::sync::Arc;

use numpy::ndarray::{Array2, ArrayView2};
use numpy::{IntoPyArray, Ix2};
use pyo3::prelude::*;
use timemetric_core::bootstrap::Draws;
use timemetric_core::censoring::{Censoring, Model, Weighting};
use timemetric_core::error::Error;
use timemetric_core::sample::{Code, Sample};
use timemetric_core::{description, incidence, two_phase};

use crate::arrays::{Array, NewVector, Vector};
use crate::call::detached;

#[pyclass(frozen, module = "timemetric._core")]
pub struct Sorted {
    pub sample: Arc<Sample>,
    pub model: Model,
    pub censoring: Censoring,
    #[pyo3(get)]
    causes: Vec<u32>,
}

impl Sorted {
    fn fit(sample: Arc<Sample>, model: Model) -> Result<Self, Error> {
        let censoring = Censoring::fit(&model, sample.cohort(), None).map_err(|reason| {
            Error::Invalid(format!(
                "the censoring cannot be fitted: {reason}. Use fewer covariates."
            ))
        })?;
        Ok(Self { causes: sample.causes(), sample, model, censoring })
    }

    fn sort<S: Code>(
        py: Python<'_>,
        time: &[f64],
        status: &[S],
        weights: Option<&[f64]>,
    ) -> PyResult<Self> {
        detached(py, || Self::fit(Sample::new(time, status, weights)?.into(), Model::Marginal))
    }

    /// A matrix with a row for each input row, in sorted order.
    pub fn by_position(&self, matrix: ArrayView2<f64>) -> Array2<f64> {
        let rows = self.sample.rows();
        Array2::from_shape_fn(matrix.dim(), |(p, k)| matrix[[rows[p] as usize, k]])
    }

    fn refit(&self, py: Python<'_>, model: impl FnOnce() -> Model + Send) -> PyResult<Self> {
        detached(py, || Self::fit(self.sample.clone(), model()))
    }
}

#[pymethods]
impl Sorted {
    #[new]
    fn new(
        py: Python<'_>,
        time: Vector<'_>,
        status: &Bound<'_, PyAny>,
        weights: Option<Vector<'_>>,
    ) -> PyResult<Self> {
        let time = time.as_slice()?;
        let weights = weights.as_ref().map(|weights| weights.as_slice()).transpose()?;
        match status.extract::<Vector<'_, i64>>() {
            Ok(status) => Self::sort(py, time, status.as_slice()?, weights),
            Err(_) => Self::sort(py, time, status.extract::<Vector<'_>>()?.as_slice()?, weights),
        }
    }

    fn __len__(&self) -> usize {
        self.sample.rows().len()
    }

    fn with_strata(&self, py: Python<'_>, labels: Vector<'_, u32>) -> PyResult<Self> {
        let labels = labels.as_slice()?;
        self.refit(py, || Model::Strata(self.sample.by_position(|row| labels[row])))
    }

    fn with_cox(&self, py: Python<'_>, covariates: Array<'_, f64, Ix2>) -> PyResult<Self> {
        let covariates = covariates.as_array();
        self.refit(py, || Model::Cox(self.by_position(covariates)))
    }

    /// `rows` gives each subject's row in `source`, if it is there.
    fn with_source(
        &self,
        py: Python<'_>,
        source: &Self,
        rows: Option<Vector<'_, u32>>,
    ) -> PyResult<Self> {
        let rows = rows.as_ref().map(|rows| rows.as_slice()).transpose()?;
        self.refit(py, || {
            let source = source.sample.clone();
            let members = rows.map(|rows| {
                let positions = source.by_row(&Vec::from_iter(0..source.rows().len() as u32));
                self.sample.by_position(|row| positions[rows[row] as usize])
            });
            Model::External { source, members }
        })
    }

    /// The largest time that has weight, and the last horizon that the censoring allows.
    fn limits(&self) -> (f64, f64) {
        let cohort = self.sample.cohort();
        (cohort.last_counted().map_or(0.0, |p| cohort.time[p]), self.censoring.last_usable())
    }

    /// The core counts weights in this unit.
    fn weight_unit(&self) -> f64 {
        self.sample.weight_unit()
    }

    fn time<'py>(&self, py: Python<'py>) -> NewVector<'py> {
        self.sample.by_row(self.sample.cohort().time).into_pyarray(py)
    }

    fn status<'py>(&self, py: Python<'py>) -> NewVector<'py, u32> {
        self.sample.by_row(self.sample.cohort().status).into_pyarray(py)
    }

    /// The sampling weights, or with a `horizon` the censoring weights of either kind.
    fn weights<'py>(
        &self,
        py: Python<'py>,
        horizon: Option<f64>,
        by_event: bool,
    ) -> PyResult<NewVector<'py>> {
        let cohort = self.sample.cohort();
        let weighting = if by_event { Weighting::Event } else { Weighting::Horizon };
        let weights = detached(py, || {
            let mut weights = self.sample.by_row(&match horizon {
                Some(horizon) => self.censoring.weights(cohort, weighting, horizon)?.0,
                None => cohort.weight.to_vec(),
            });
            weights.iter_mut().for_each(|weight| *weight *= self.sample.weight_unit());
            Ok(weights)
        })?;
        Ok(weights.into_pyarray(py))
    }

    fn incidence(&self, py: Python<'_>, cause: u32, horizon: f64) -> PyResult<f64> {
        detached(py, || Ok(incidence::risk(self.sample.cohort(), cause, horizon)))
    }

    fn status_counts(&self, py: Python<'_>) -> PyResult<Vec<(u32, usize)>> {
        detached(py, || Ok(description::status_counts(self.sample.cohort())))
    }

    /// The subjects at risk at `horizon`, the cases by then, and the largest censoring weight.
    fn follow_up(&self, py: Python<'_>, cause: u32, horizon: f64) -> PyResult<(usize, usize, f64)> {
        detached(py, || {
            Ok(description::follow_up(self.sample.cohort(), &self.censoring, cause, horizon))
        })
    }

    fn event_quantiles(
        &self,
        py: Python<'_>,
        cause: u32,
        horizon: f64,
        count: usize,
    ) -> PyResult<Vec<f64>> {
        detached(py, || {
            Ok(description::event_quantiles(self.sample.cohort(), cause, horizon, count))
        })
    }

    /// Each row's chance of being drawn as one of the `controls` of an event in its stratum.
    fn control_probabilities<'py>(
        &self,
        strata: Vector<'py, u32>,
        controls: f64,
    ) -> PyResult<NewVector<'py>> {
        let (py, strata, sample) = (strata.py(), strata.as_slice()?, &self.sample);
        let found = detached(py, || {
            let strata = sample.by_position(|row| strata[row]);
            Ok(sample.by_row(&two_phase::control_probabilities(sample.cohort(), &strata, controls)))
        })?;
        Ok(found.into_pyarray(py))
    }

    /// How often a bootstrap replicate draws each row.
    fn multiplicities<'py>(
        &self,
        py: Python<'py>,
        seed: u64,
        replicate: usize,
    ) -> NewVector<'py, u32> {
        let counts = Draws::new(seed, replicate).multiplicities(self.sample.rows().len());
        self.sample.by_row(&counts).into_pyarray(py)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Sorted>()
}
