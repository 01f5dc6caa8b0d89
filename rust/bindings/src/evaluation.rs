//! What the core gives back.

use std::collections::BTreeMap;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyList};
use timemetric_core::{self as core, Doubt, measures};

use crate::arrays::Vector;
use crate::call::detached;
use crate::rows::{Names, Rows};

/// It has a list for each column. `measure`, `horizon`, `threshold` and `model` are places in the
/// request's lists.
#[pyclass(frozen, module = "timemetric._core")]
pub struct Estimates(pub Vec<core::Estimate>);

macro_rules! columns {
    ($($column:ident: $read:expr,)*) => {
        #[pymethods]
        impl Estimates {
            $(
                #[getter]
                fn $column<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
                    PyList::new(py, self.0.iter().map($read))
                }
            )*
        }
    };
}

columns! {
    measure: |row| row.key.measure,
    horizon: |row| row.key.horizon,
    threshold: |row| row.key.threshold,
    model: |row| row.key.model,
    output: |row| row.output,
    value: |row| row.value,
    undefined: |row| row.undefined.map(|reason| reason.to_string()),
    undefined_replicates: |row| row.undefined_replicates,
}

#[pyclass(frozen, module = "timemetric._core")]
pub struct Evaluation {
    #[pyo3(get)]
    estimates: Py<Estimates>,
    contrasts: Vec<core::Contrast>,
    curves: Vec<(usize, Py<PyDict>)>,
    doubts: Vec<(usize, Doubt)>,
}

impl Evaluation {
    pub fn new(py: Python<'_>, found: core::Evaluation) -> PyResult<Self> {
        let core::Evaluation { estimates, contrasts, curves, doubts } = found;
        let curve = |core::Curve { key, columns }| {
            let columns = columns.into_iter().map(|(name, values)| (name, values.into_pyarray(py)));
            Ok((key.horizon, columns.into_py_dict(py)?.unbind()))
        };
        let curves = curves.into_iter().map(curve).collect::<PyResult<_>>()?;
        Ok(Self { estimates: Py::new(py, Estimates(estimates))?, contrasts, curves, doubts })
    }
}

#[pymethods]
impl Evaluation {
    /// The estimates of the measures themselves that are undefined, or are so in some replicates.
    #[getter]
    fn gaps(&self) -> Option<Estimates> {
        let has_gap = |row: &&core::Estimate| {
            (row.undefined.is_some() || row.undefined_replicates > 0) && row.output == "value"
        };
        let rows = Vec::from_iter(self.estimates.get().0.iter().filter(has_gap).copied());
        (!rows.is_empty()).then_some(Estimates(rows))
    }

    /// Each model's estimates, and the contrasts, as rows of these two types.
    fn rows<'py>(
        &self,
        names: Names<'py>,
        estimate: &Bound<'py, PyAny>,
        contrast: &Bound<'py, PyAny>,
    ) -> PyResult<(Vec<Rows<'py>>, Rows<'py>)> {
        Ok((
            names.estimates(estimate, &self.estimates.get().0)?,
            names.contrasts(contrast, &self.contrasts)?,
        ))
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
        for &(model, doubt) in &self.doubts {
            let name = match doubt {
                Doubt::Reversed => "reversed",
                Doubt::Strong => "strong",
                Doubt::CoarseGrid => "coarse",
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
) -> PyResult<Estimates> {
    let (py, y, m, weights) =
        (observed.py(), observed.as_slice()?, predicted.as_slice()?, weights.as_slice()?);
    detached(py, y.len(), || measures::pseudo_r2_uncensored(y, m, weights, level)).map(Estimates)
}
