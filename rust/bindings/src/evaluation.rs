//! What the core gives back.

use std::collections::BTreeMap;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use timemetric_core::{self as core, Doubt, Key, measures};

use crate::arrays::Vector;
use crate::call::detached;

#[pyclass(frozen, module = "timemetric._core")]
pub struct Evaluation {
    pub found: core::Evaluation,
    curves: Vec<(usize, Py<PyDict>)>,
}

/// A measure that is undefined, or is so in some replicates, with its places in the request's lists.
#[pyclass(frozen, get_all, module = "timemetric._core")]
pub struct Gap {
    measure: usize,
    horizon: usize,
    threshold: usize,
    model: usize,
    reason: Option<String>,
    replicates: usize,
}

impl Evaluation {
    pub fn new(py: Python<'_>, mut found: core::Evaluation) -> PyResult<Self> {
        let mut curves = Vec::new();
        for core::Curve { key, columns } in found.curves.drain(..) {
            let columns = columns.into_iter().map(|(name, values)| (name, values.into_pyarray(py)));
            curves.push((key.horizon, columns.into_py_dict(py)?.unbind()));
        }
        Ok(Self { found, curves })
    }
}

#[pymethods]
impl Evaluation {
    /// Of every output of every estimate.
    #[getter]
    fn values(&self) -> Vec<f64> {
        self.found.estimates.iter().map(|row| row.value).collect()
    }

    /// For each of the `values`, why it is NaN.
    #[getter]
    fn undefined(&self) -> Vec<Option<String>> {
        self.found.estimates.iter().map(|row| row.undefined.map(|why| why.to_string())).collect()
    }

    #[getter]
    fn gaps(&self) -> Vec<Gap> {
        let gap = |row: &core::Estimate| {
            let (Key { measure, horizon, threshold, model }, replicates) =
                (row.key, row.undefined_replicates);
            ((row.undefined.is_some() || replicates > 0) && row.output == "value").then(|| {
                let reason = row.undefined.map(|reason| reason.to_string());
                Gap { measure, horizon, threshold, model, reason, replicates }
            })
        };
        self.found.estimates.iter().filter_map(gap).collect()
    }

    /// By name, why a measure has no analytic error.
    #[getter]
    fn without_errors<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.found.without_errors.iter().into_py_dict(py)
    }

    /// Of one measure and model: by the place of the horizon, the curve's named columns.
    #[getter]
    fn curves<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.curves.iter().map(|(horizon, columns)| (horizon, columns)).into_py_dict(py)
    }

    /// For each doubt that there is, its models.
    #[getter]
    fn doubts(&self) -> BTreeMap<&'static str, Vec<usize>> {
        let mut models = BTreeMap::<_, Vec<_>>::new();
        for &(model, doubt) in &self.found.doubts {
            let name = match doubt {
                Doubt::Reversed => "reversed",
                Doubt::Strong => "strong",
                Doubt::CoarseGrid => "coarse",
                Doubt::Unrestricted => "unrestricted",
                Doubt::Falling => "falling",
                Doubt::BothNearZero => "both near zero",
            };
            models.entry(name).or_default().push(model);
        }
        models
    }
}

#[pyfunction]
#[pyo3(signature = (observed, predicted, weights, *, level))]
pub fn pseudo_r2_uncensored(
    observed: Vector<'_>,
    predicted: Vector<'_>,
    weights: Vector<'_>,
    level: Option<f64>,
) -> PyResult<Evaluation> {
    let (py, y, m, weights) =
        (observed.py(), observed.as_slice()?, predicted.as_slice()?, weights.as_slice()?);
    let estimates = detached(py, y.len(), || measures::pseudo_r2_uncensored(y, m, weights, level))?;
    Evaluation::new(py, core::Evaluation { estimates, ..Default::default() })
}
