//! The rows of a report, as Python's named tuples. Made there, they would take as long as the
//! numerics of a small sample.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use timemetric_core::{Contrast, Estimate, Key};

pub type Rows<'py> = Vec<Bound<'py, PyAny>>;

/// What a report calls the places in its request's lists. It is given as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Names<'py> {
    models: Bound<'py, PyList>,
    horizons: Bound<'py, PyList>,
    /// For each measure, the row of each output; `None` for one that is left out.
    metrics: Bound<'py, PyTuple>,
    /// For each measure, its thresholds, or else one `None`.
    thresholds: Bound<'py, PyTuple>,
    group: Bound<'py, PyAny>,
}

impl<'py> Names<'py> {
    /// The model, the metric of this `output`, the horizon and the threshold.
    fn of(&self, key: Key, output: usize) -> PyResult<[Bound<'py, PyAny>; 4]> {
        let of_measure = |each: &Bound<'py, PyTuple>, place: usize| {
            each.get_borrowed_item(key.measure)?.cast::<PyTuple>()?.get_item(place)
        };
        Ok([
            self.models.get_item(key.model)?,
            of_measure(&self.metrics, output)?,
            self.horizons.get_item(key.horizon)?,
            of_measure(&self.thresholds, key.threshold)?,
        ])
    }

    /// For each model, its `kind`s, in the order of the fields of `records.Estimate`.
    pub fn estimates(
        &self,
        kind: &Bound<'py, PyAny>,
        rows: &[Estimate],
    ) -> PyResult<Vec<Rows<'py>>> {
        let (new, mut by_model) = (constructor(kind.py())?, vec![Vec::new(); self.models.len()]);
        let outputs = rows.chunk_by(|a, b| a.key == b.key).flat_map(|own| own.iter().enumerate());
        for (output, row) in outputs {
            let Estimate { key, value, se, interval: [lower, upper], p_value, .. } = *row;
            let ([model, metric, horizon, threshold], group) = (self.of(key, output)?, &self.group);
            if !metric.is_none() {
                let lacking = row.undefined_replicates;
                let fields = (
                    model, metric, horizon, value, se, lower, upper, lacking, p_value, threshold,
                    group,
                );
                by_model[key.model].push(new.call1((kind, fields))?);
            }
        }
        Ok(by_model)
    }

    /// In the order of the fields of `records.Contrast`.
    pub fn contrasts(&self, kind: &Bound<'py, PyAny>, rows: &[Contrast]) -> PyResult<Rows<'py>> {
        let new = constructor(kind.py())?;
        let named =
            |&Contrast { key, reference, difference, se, interval: [lower, upper], p_value }| {
                let ([model, metric, horizon, threshold], group) = (self.of(key, 0)?, &self.group);
                let reference = self.models.get_item(reference)?;
                let fields = (
                    model, reference, metric, horizon, difference, se, lower, upper, p_value,
                    threshold, group,
                );
                new.call1((kind, fields))
            };
        rows.iter().map(named).collect()
    }
}

/// A named tuple's own is written in Python.
fn constructor(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    py.get_type::<PyTuple>().getattr(intern!(py, "__new__"))
}
