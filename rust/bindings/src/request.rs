//! A checked request, run once or as a bootstrap.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pythonize::pythonize;
use timemetric_core::{self as core, Uncertainty};

use crate::arrays::{NewVector, Vector, optional};
use crate::call::{detached, watched};
use crate::evaluation::Evaluation;
use crate::measure::Measure;
use crate::outcome::Outcome;
use crate::predictions::{Borrowed, Prediction};

/// A sort or a fit visits each subject many times.
const VISITS: usize = 8;

#[pyclass(frozen, module = "timemetric._core")]
pub struct Request {
    inner: core::Request,
    /// Of one model, in values visited.
    work: usize,
}

fn borrow<'py>(
    py: Python<'py>,
    predictions: &'py [Bound<'py, Prediction>],
) -> PyResult<Vec<Borrowed<'py>>> {
    predictions.iter().map(|prediction| prediction.get().borrow(py)).collect()
}

#[pymethods]
impl Request {
    #[new]
    #[pyo3(signature = (
        outcome, cause, horizons, measures, *, level = None, strata = None, folds = Vec::new(),
        references = 0, curves = false, doubts = false, short_follow_up = false
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        py: Python<'_>,
        outcome: &Outcome,
        cause: u32,
        horizons: Vec<f64>,
        measures: Vec<Bound<'_, Measure>>,
        level: Option<f64>,
        strata: Option<Vector<'_, u32>>,
        folds: Vec<Vector<'_, u32>>,
        references: usize,
        curves: bool,
        doubts: bool,
        short_follow_up: bool,
    ) -> PyResult<Self> {
        let measures = Vec::from_iter(measures.iter().map(|measure| measure.get().inner.clone()));
        let (strata, folds) = (
            optional(&strata)?,
            folds.iter().map(|labels| labels.as_slice()).collect::<Result<Vec<_>, _>>()?,
        );
        let values: usize = measures
            .iter()
            .map(|measure| {
                measure.thresholds().len().max(if measure.reads_quantiles() { 10 } else { 1 })
            })
            .sum();
        let work = outcome.0.size() * horizons.len() * values * VISITS;
        let inner = detached(py, 0, || {
            let mut request = core::Request::new(&outcome.0, cause, &horizons, measures)?
                .with_references(references);
            if let Some(level) = level {
                request = request.with_level(level)?;
            }
            if let Some(labels) = strata {
                request = request.with_strata(labels)?;
            }
            let switches: [(bool, fn(_) -> _); 3] = [
                (curves, core::Request::with_curves),
                (doubts, core::Request::with_doubts),
                (short_follow_up, core::Request::with_short_follow_up),
            ];
            let request = switches
                .into_iter()
                .fold(request, |request, (on, with)| if on { with(request) } else { request });
            folds.into_iter().try_fold(request, core::Request::with_folds)
        })?;
        Ok(Self { inner, work })
    }

    #[getter]
    fn summary_times<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.inner.summary_times())?)
    }

    #[getter]
    fn latest_time(&self) -> f64 {
        self.inner.latest_time()
    }

    /// `replicates` are from `resample`, and take the place of the `analytic` errors.
    #[pyo3(signature = (predictions, analytic, replicates = None))]
    fn evaluate(
        &self,
        py: Python<'_>,
        predictions: Vec<Bound<'_, Prediction>>,
        analytic: bool,
        replicates: Option<Vector<'_>>,
    ) -> PyResult<Evaluation> {
        let uncertainty = optional(&replicates)?.map_or(
            if analytic { Uncertainty::Analytic } else { Uncertainty::None },
            Uncertainty::Bootstrap,
        );
        let borrowed = borrow(py, &predictions)?;
        let work = borrowed.iter().map(|prediction| self.work + prediction.cells()).sum();
        let predictions = borrowed.iter().map(Borrowed::view).collect::<PyResult<Vec<_>>>()?;
        Evaluation::new(py, detached(py, work, || self.inner.evaluate(&predictions, uncertainty))?)
    }

    /// The values of the replicates `start..stop`, flat. `show` is told how many are done.
    #[pyo3(signature = (predictions, *, seed, start, stop, show))]
    fn resample<'py>(
        &self,
        py: Python<'py>,
        predictions: Vec<Bound<'py, Prediction>>,
        seed: u64,
        start: usize,
        stop: usize,
        show: Option<Py<PyAny>>,
    ) -> PyResult<NewVector<'py>> {
        let borrowed = borrow(py, &predictions)?;
        let predictions = borrowed.iter().map(Borrowed::view).collect::<PyResult<Vec<_>>>()?;
        Ok(watched(py, show.as_ref(), || self.inner.resample(&predictions, seed, start..stop))?
            .into_pyarray(py))
    }
}
