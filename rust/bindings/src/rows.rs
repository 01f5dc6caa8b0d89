//! The rows of a report, as Python's named tuples. Made there, they would take as long as the
//! numerics of a small sample.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString, PyTuple};
use timemetric_core::{Contrast, Estimate};

use crate::evaluation::Evaluation;

/// What a report calls the places in its request's lists.
#[pyclass(frozen, module = "timemetric._core")]
pub struct Rows {
    /// The types `records.Estimate` and `records.Contrast`, whose fields set the order below.
    estimate: Py<PyAny>,
    contrast: Py<PyAny>,
    /// A named tuple's own constructor is written in Python.
    new: Py<PyAny>,
    models: Vec<Py<PyString>>,
    /// The place of each model in the report, which need not have its references first.
    places: Vec<usize>,
    /// For each measure, the row of each output; `None` for one that is left out.
    metrics: Vec<Vec<Option<Py<PyString>>>>,
    /// For each measure.
    thresholds: Vec<Vec<f64>>,
}

#[pymethods]
impl Rows {
    #[new]
    #[pyo3(signature = (estimate, contrast, *, models, places, metrics, thresholds))]
    fn new(
        py: Python<'_>,
        estimate: Py<PyAny>,
        contrast: Py<PyAny>,
        models: Vec<Py<PyString>>,
        places: Vec<usize>,
        metrics: Vec<Vec<Option<Py<PyString>>>>,
        thresholds: Vec<Vec<f64>>,
    ) -> PyResult<Self> {
        let new = py.get_type::<PyTuple>().getattr(intern!(py, "__new__"))?.unbind();
        Ok(Self { estimate, contrast, new, models, places, metrics, thresholds })
    }

    /// Model by model.
    fn estimates<'py>(
        &self,
        evaluation: &Evaluation,
        horizons: &Bound<'py, PyList>,
        group: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let (py, all) = (group.py(), &evaluation.found.estimates);
        let mut fits = Vec::from_iter(all.chunk_by(|a, b| a.key == b.key));
        fits.sort_by_key(|outputs| self.places[outputs[0].key.model]);
        let mut rows = Vec::with_capacity(all.len());
        for (output, row) in fits.into_iter().flat_map(|outputs| outputs.iter().enumerate()) {
            let Estimate { key, value, se, interval: [lower, upper], p_value, .. } = *row;
            let Some(metric) = &self.metrics[key.measure][output] else { continue };
            let (model, horizon) = (&self.models[key.model], horizons.get_item(key.horizon)?);
            let (lacking, threshold) =
                (row.undefined_replicates, self.thresholds[key.measure].get(key.threshold));
            let fields = (
                model, metric, horizon, value, se, lower, upper, lacking, p_value, threshold, group,
            );
            rows.push(self.new.call1(py, (&self.estimate, fields))?);
        }
        PyTuple::new(py, rows)
    }

    fn contrasts<'py>(
        &self,
        evaluation: &Evaluation,
        horizons: &Bound<'py, PyList>,
        group: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let (py, all) = (group.py(), &evaluation.found.contrasts);
        let mut rows = Vec::with_capacity(all.len());
        for &Contrast { key, reference, difference, se, interval: [lower, upper], p_value } in all {
            let (model, reference) = (&self.models[key.model], &self.models[reference]);
            let (metric, horizon) =
                (&self.metrics[key.measure][0], horizons.get_item(key.horizon)?);
            let threshold = self.thresholds[key.measure].get(key.threshold);
            let fields = (
                model, reference, metric, horizon, difference, se, lower, upper, p_value,
                threshold, group,
            );
            rows.push(self.new.call1(py, (&self.contrast, fields))?);
        }
        PyTuple::new(py, rows)
    }
}
