//! What the core gives back, as records. `measure`, `horizon`, `threshold`, `model` and `reference`
//! are places in the request's lists.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyList};
use timemetric_core::{self as core, Doubt, Key, measures};

use crate::arrays::Vector;
use crate::call::detached;

#[pyclass(frozen, get_all, module = "timemetric._core")]
pub struct Estimate {
    measure: usize,
    horizon: usize,
    threshold: usize,
    model: usize,
    output: &'static str,
    value: f64,
    se: f64,
    lower: f64,
    upper: f64,
    p_value: f64,
    /// Why the value is NaN.
    undefined: Option<String>,
    undefined_replicates: usize,
}

/// The measure, horizon, threshold and model.
type Place = (usize, usize, usize, usize);
/// A value or a difference, its standard error, and its limits.
type Numbers = (f64, f64, f64, f64);

#[pymethods]
impl Estimate {
    /// In one call, which is much quicker than reading each.
    fn fields(&self) -> (Place, &'static str, Numbers, f64, usize) {
        let place = (self.measure, self.horizon, self.threshold, self.model);
        (
            place,
            self.output,
            (self.value, self.se, self.lower, self.upper),
            self.p_value,
            self.undefined_replicates,
        )
    }
}

/// With the reference, and the p-value.
fn contrast(row: core::Contrast) -> (Place, usize, Numbers, f64) {
    let (Key { measure, horizon, threshold, model }, [lower, upper]) = (row.key, row.interval);
    (
        (measure, horizon, threshold, model),
        row.reference,
        (row.difference, row.se, lower, upper),
        row.p_value,
    )
}

#[pyclass(frozen, get_all, module = "timemetric._core")]
pub struct Curve {
    horizon: usize,
    columns: Py<PyDict>,
}

#[pyclass(frozen, get_all, module = "timemetric._core")]
pub struct Evaluation {
    estimates: Py<PyList>,
    contrasts: Py<PyList>,
    curves: Py<PyList>,
    /// The models that look reversed, that are very strong, and whose grid is too coarse for a mean.
    reversed: Vec<usize>,
    strong: Vec<usize>,
    coarse: Vec<usize>,
}

impl From<core::Estimate> for Estimate {
    fn from(row: core::Estimate) -> Self {
        let core::Estimate {
            key,
            output,
            value,
            se,
            interval: [lower, upper],
            p_value,
            undefined,
            undefined_replicates,
        } = row;
        let (Key { measure, horizon, threshold, model }, undefined) =
            (key, undefined.map(|reason| reason.to_string()));
        Self {
            measure,
            horizon,
            threshold,
            model,
            output,
            value,
            se,
            lower,
            upper,
            p_value,
            undefined,
            undefined_replicates,
        }
    }
}

impl Evaluation {
    pub fn new(py: Python<'_>, found: core::Evaluation) -> PyResult<Self> {
        let curve = |curve: core::Curve| {
            let columns =
                curve.columns.into_iter().map(|(name, values)| (name, values.into_pyarray(py)));
            Ok(Curve { horizon: curve.key.horizon, columns: columns.into_py_dict(py)?.unbind() })
        };
        let models = |kind: Doubt| {
            found.doubts.iter().filter(|doubt| doubt.1 == kind).map(|doubt| doubt.0).collect()
        };
        Ok(Self {
            reversed: models(Doubt::Reversed),
            strong: models(Doubt::Strong),
            coarse: models(Doubt::CoarseGrid),
            estimates: PyList::new(py, found.estimates.into_iter().map(Estimate::from))?.unbind(),
            contrasts: PyList::new(py, found.contrasts.into_iter().map(contrast))?.unbind(),
            curves: PyList::new(
                py,
                found.curves.into_iter().map(curve).collect::<PyResult<Vec<_>>>()?,
            )?
            .unbind(),
        })
    }
}

#[pyfunction]
#[pyo3(signature = (observed, predicted, weights, *, level))]
pub fn pseudo_r2_uncensored(
    observed: Vector<'_>,
    predicted: Vector<'_>,
    weights: Vector<'_>,
    level: Option<f64>,
) -> PyResult<Vec<Estimate>> {
    let (py, y, m, weights) =
        (observed.py(), observed.as_slice()?, predicted.as_slice()?, weights.as_slice()?);
    let rows = detached(py, y.len(), || measures::pseudo_r2_uncensored(y, m, weights, level))?;
    Ok(rows.into_iter().map(Estimate::from).collect())
}
