//! What the core gives back, as tables with a list for each named column. `measure`, `horizon`,
//! `threshold`, `model` and `reference` are places in the request's lists.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyList};
use timemetric_core::{self as core, Doubt, measures};

use crate::arrays::Vector;
use crate::call::detached;

/// A class of rows, with a getter for each column. Python reads a column much faster than rows.
macro_rules! table {
    ($name:ident of $row:ty { $($column:ident: $read:expr,)* } $($methods:tt)*) => {
        #[pyclass(frozen, module = "timemetric._core")]
        pub struct $name(Vec<$row>);

        #[pymethods]
        impl $name {
            $(
                #[getter]
                fn $column<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
                    PyList::new(py, self.0.iter().map($read))
                }
            )*
            $($methods)*
        }
    };
}

table! {
    Estimates of core::Estimate {
        measure: |row| row.key.measure,
        horizon: |row| row.key.horizon,
        threshold: |row| row.key.threshold,
        model: |row| row.key.model,
        output: |row| row.output,
        value: |row| row.value,
        se: |row| row.se,
        lower: |row| row.interval[0],
        upper: |row| row.interval[1],
        p_value: |row| row.p_value,
        undefined: |row| row.undefined.map(|reason| reason.to_string()),
        undefined_replicates: |row| row.undefined_replicates,
    }

    /// The rows in which a measure itself is undefined, or is so in some replicates.
    #[getter]
    fn gaps(&self) -> Self {
        let has_gap = |row: &&core::Estimate| {
            row.output == "value" && (row.undefined.is_some() || row.undefined_replicates > 0)
        };
        Self(self.0.iter().filter(has_gap).copied().collect())
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }
}

table! {
    Contrasts of core::Contrast {
        measure: |row| row.key.measure,
        horizon: |row| row.key.horizon,
        threshold: |row| row.key.threshold,
        model: |row| row.key.model,
        reference: |row| row.reference,
        difference: |row| row.difference,
        se: |row| row.se,
        lower: |row| row.interval[0],
        upper: |row| row.interval[1],
        p_value: |row| row.p_value,
    }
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

    fn doubted(&self, kind: Doubt) -> Vec<usize> {
        self.doubts.iter().filter(|doubt| doubt.1 == kind).map(|doubt| doubt.0).collect()
    }
}

#[pymethods]
impl Evaluation {
    #[getter]
    fn contrasts(&self) -> Contrasts {
        Contrasts(self.contrasts.clone())
    }

    /// Of one measure and model: by the place of the horizon, the curve's named columns.
    #[getter]
    fn curves<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.curves.iter().map(|(horizon, columns)| (horizon, columns)).into_py_dict(py)
    }

    /// The models that look reversed.
    #[getter]
    fn reversed(&self) -> Vec<usize> {
        self.doubted(Doubt::Reversed)
    }

    /// Those that are very strong.
    #[getter]
    fn strong(&self) -> Vec<usize> {
        self.doubted(Doubt::Strong)
    }

    /// Those whose grid is too coarse for a mean.
    #[getter]
    fn coarse(&self) -> Vec<usize> {
        self.doubted(Doubt::CoarseGrid)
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
