//! Any measure of the core, with its options.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use pythonize::Depythonizer;
use timemetric_core::measures::Best;

use crate::call::raised;
use crate::outcome::Outcome;
use crate::predictions::Prediction;

#[pyclass(frozen, module = "timemetric._core")]
pub struct Measure {
    pub inner: timemetric_core::Measure,
    #[pyo3(get)]
    options: Py<PyDict>,
}

#[pyclass(frozen, get_all, module = "timemetric._core")]
pub struct Output {
    name: &'static str,
    lowest: f64,
    highest: f64,
    /// Infinite if the highest or the lowest is best.
    best: f64,
}

#[pymethods]
impl Measure {
    /// `options` are the fields of the measure's struct in the core, which refuses any other.
    #[new]
    fn new(name: &str, options: Bound<'_, PyDict>) -> PyResult<Self> {
        let inner = timemetric_core::Measure::named(name, &mut Depythonizer::from_object(&options));
        Ok(Self { inner: inner.map_err(raised)?, options: options.unbind() })
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> (Bound<'py, PyType>, (&'static str, &Py<PyDict>)) {
        (py.get_type::<Self>(), (self.inner.name(), &self.options))
    }

    #[getter]
    fn name(&self) -> &'static str {
        self.inner.name()
    }

    #[getter]
    fn outputs(&self) -> Vec<Output> {
        let output = |output: &timemetric_core::measures::Output| {
            let best = match output.best {
                Best::Highest => f64::INFINITY,
                Best::Lowest => f64::NEG_INFINITY,
                Best::At(value) => value,
            };
            Output { name: output.name, lowest: output.range[0], highest: output.range[1], best }
        };
        self.inner.outputs().iter().map(output).collect()
    }

    #[getter]
    fn thresholds(&self) -> &[f64] {
        self.inner.thresholds()
    }

    #[getter]
    fn readings(&self) -> Vec<&'static str> {
        self.inner.readings().collect()
    }

    #[getter]
    fn needs_horizon(&self) -> bool {
        self.inner.needs_horizon()
    }

    #[getter]
    fn pools_horizons(&self) -> bool {
        self.inner.pools_horizons()
    }

    #[getter]
    fn reads_quantiles(&self) -> bool {
        self.inner.reads_quantiles()
    }

    /// The names of the designs that it supports.
    #[getter]
    fn designs(&self) -> Vec<&'static str> {
        self.inner
            .designs()
            .into_iter()
            .filter_map(|(name, supported)| supported.then_some(name))
            .collect()
    }

    fn why_not_analytic(&self, outcome: &Outcome) -> Option<&'static str> {
        self.inner.why_not_analytic(&outcome.0)
    }

    fn serves(&self, py: Python<'_>, prediction: &Prediction, horizons: usize) -> PyResult<bool> {
        Ok(self.inner.serves(&prediction.borrow(py)?.view()?, horizons))
    }
}
