//! A checked request, run once or as a bootstrap.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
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
/// A bootstrap replicate may also refit a model of the censoring.
const REFITS: usize = 64;

#[pyclass(frozen, module = "timemetric._core")]
pub struct Request {
    inner: core::Request,
    /// Of one model, in values visited.
    work: usize,
}

/// `collect` into a `Result` would not know how much room to take.
fn each<I, T>(
    items: impl IntoIterator<Item = I>,
    convert: impl Fn(I) -> PyResult<T>,
) -> PyResult<Vec<T>> {
    let items = items.into_iter();
    let mut all = Vec::with_capacity(items.size_hint().0);
    for item in items {
        all.push(convert(item)?);
    }
    Ok(all)
}

impl Request {
    fn work(&self, predictions: &[Borrowed]) -> usize {
        predictions.iter().map(|prediction| self.work + prediction.cells()).sum()
    }
}

#[pymethods]
impl Request {
    #[new]
    #[pyo3(signature = (
        outcome, cause, horizons, measures, level = 0.95, *, strata = None, folds = Vec::new(),
        references = 0, curves = false, doubts = false, short_follow_up = false
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        py: Python<'_>,
        outcome: &Outcome,
        cause: u32,
        horizons: &Bound<'_, PyList>,
        measures: &Bound<'_, PyTuple>,
        level: f64,
        strata: Option<Vector<'_, u32>>,
        folds: Vec<Vector<'_, u32>>,
        references: usize,
        curves: bool,
        doubts: bool,
        short_follow_up: bool,
    ) -> PyResult<Self> {
        let horizons = each(horizons, |horizon| horizon.extract())?;
        let measures =
            each(measures, |measure| Ok(measure.cast::<Measure>()?.get().inner.clone()))?;
        let (strata, folds) = (optional(&strata)?, each(&folds, |labels| Ok(labels.as_slice()?))?);
        let values: usize = measures
            .iter()
            .map(|measure| {
                measure.thresholds().len().max(if measure.reads_quantiles() { 10 } else { 1 })
            })
            .sum();
        let work = outcome.0.size() * horizons.len() * values * VISITS;
        let inner = detached(py, 0, || {
            let mut request = core::Request::new(&outcome.0, cause, &horizons, measures)?
                .with_level(level)?
                .with_references(references);
            if let Some(labels) = strata {
                request = request.with_strata(labels)?;
            }
            if curves {
                request = request.with_curves();
            }
            if doubts {
                request = request.with_doubts();
            }
            if short_follow_up {
                request = request.with_short_follow_up();
            }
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
        predictions: &Bound<'_, PyList>,
        analytic: bool,
        replicates: Option<Vector<'_>>,
    ) -> PyResult<Evaluation> {
        let uncertainty = optional(&replicates)?.map_or(
            if analytic { Uncertainty::Analytic } else { Uncertainty::None },
            Uncertainty::Bootstrap,
        );
        let held = each(predictions, |prediction| Ok(prediction.cast_into::<Prediction>()?))?;
        let borrowed = each(&held, |prediction| prediction.get().borrow(py))?;
        let work = self.work(&borrowed);
        let predictions = each(&borrowed, Borrowed::view)?;
        Evaluation::new(py, detached(py, work, || self.inner.evaluate(&predictions, uncertainty))?)
    }

    /// The values of the replicates `start..stop`, flat. `show` is told how many are done.
    #[pyo3(signature = (predictions, *, seed, start, stop, show))]
    fn resample<'py>(
        &self,
        py: Python<'py>,
        predictions: &Bound<'py, PyList>,
        seed: u64,
        start: usize,
        stop: usize,
        show: Option<Py<PyAny>>,
    ) -> PyResult<NewVector<'py>> {
        let held = each(predictions, |prediction| Ok(prediction.cast_into::<Prediction>()?))?;
        let borrowed = each(&held, |prediction| prediction.get().borrow(py))?;
        let predictions = each(&borrowed, Borrowed::view)?;
        let work = self
            .work(&borrowed)
            .saturating_mul(REFITS)
            .saturating_mul(stop.saturating_sub(start) + 1);
        let job = || self.inner.resample(&predictions, seed, start..stop);
        Ok(watched(py, work, show.as_ref(), job)?.into_pyarray(py))
    }
}
