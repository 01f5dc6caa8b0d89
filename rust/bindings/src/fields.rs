//! The numbers of one measure and model, as the fields of its result.

use std::collections::HashSet;

use numpy::{Element, PyArray, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyTuple};
use pyo3::{IntoPyObjectExt, intern};
use timemetric_core::Estimate;
use timemetric_core::measures::Output;

use crate::evaluation::Evaluation;
use crate::measure::Measure;

/// For each output, the names of its fields.
#[pyclass(frozen, module = "timemetric._core")]
pub struct Fields(Vec<Names>);

struct Names {
    value: Py<PyString>,
    interval: Option<Py<PyString>>,
    p_value: Option<Py<PyString>>,
}

#[pymethods]
impl Fields {
    /// The first output has an `interval` and a `p_value`, and another such as `r2` has an
    /// `r2_interval` and an `r2_p_value`; each only if it is `offered`.
    #[new]
    fn new(py: Python<'_>, measure: &Measure, offered: HashSet<String>) -> Self {
        let names = |(place, &Output { name: output, .. }): (usize, &Output)| {
            let field = |name: &str| {
                let name = if place == 0 { name.into() } else { format!("{output}_{name}") };
                offered.contains(&name).then(|| PyString::intern(py, &name).unbind())
            };
            let value = PyString::intern(py, output).unbind();
            Names { value, interval: field("interval"), p_value: field("p_value") }
        };
        Self(measure.inner.outputs().iter().enumerate().map(names).collect())
    }

    /// Puts a number in each field, or else a read-only array of this `shape`. With a `level` come
    /// the error, the intervals and the tests; and with a `seed`, what the bootstrap lacks.
    fn fill(
        &self,
        found: &Bound<'_, PyDict>,
        evaluation: &Evaluation,
        shape: &Bound<'_, PyTuple>,
        level: Option<f64>,
        seed: Option<u64>,
    ) -> PyResult<()> {
        let py = found.py();
        let shape = if shape.is_empty() { Vec::new() } else { shape.extract()? };
        let of = |output: usize| Column {
            py,
            rows: &evaluation.found.estimates[output..],
            step: self.0.len(),
            shape: &shape,
        };
        for (Names { value, interval, p_value }, own) in self.0.iter().zip((0..).map(of)) {
            found.set_item(value, own.read(|row| row.value)?)?;
            if let Some(name) = interval.as_ref().filter(|_| level.is_some()) {
                found.set_item(
                    name,
                    (own.read(|row| row.interval[0])?, own.read(|row| row.interval[1])?),
                )?;
            }
            if let Some(name) = p_value.as_ref().filter(|_| level.is_some()) {
                found.set_item(name, own.read(|row| row.p_value)?)?;
            }
        }
        if let Some(level) = level {
            found.set_item(intern!(py, "se"), of(0).read(|row| row.se)?)?;
            found.set_item(intern!(py, "level"), level)?;
        }
        if let Some(seed) = seed {
            found.set_item(
                "undefined_replicates",
                of(0).read(|row| row.undefined_replicates as i64)?,
            )?;
            found.set_item("seed", seed)?;
        }
        Ok(())
    }
}

/// Every `step`-th of the `rows`, which are those of one output.
struct Column<'a, 'py> {
    py: Python<'py>,
    rows: &'a [Estimate],
    step: usize,
    shape: &'a [usize],
}

impl<'py> Column<'_, 'py> {
    fn read<T: Element + IntoPyObject<'py>>(
        &self,
        number: fn(&Estimate) -> T,
    ) -> PyResult<Bound<'py, PyAny>> {
        if self.shape.is_empty() {
            return number(&self.rows[0]).into_bound_py_any(self.py);
        }
        let flat = PyArray::from_iter(self.py, self.rows.iter().step_by(self.step).map(number));
        let array = flat.reshape(self.shape)?;
        array.readwrite().make_nonwriteable();
        Ok(array.into_any())
    }
}
