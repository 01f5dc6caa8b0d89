//! Predictions, borrowed in place as float64 or float32.

use numpy::ndarray::ArrayViewD;
use numpy::{IxDyn, PyReadwriteArray2};
use pyo3::prelude::*;
use timemetric_core::curves::{self, Curves, Real};
use timemetric_core::sample::all;

use crate::arrays::{Floats, Matrix, Vector};
use crate::call::detached;

/// The first invalid row, the sums of the starts and of the falls, and the largest fall with its row.
type Inspection = (Option<usize>, f64, f64, (f64, usize));

#[pyfunction]
fn summarise_curves(
    py: Python<'_>,
    values: Matrix<'_>,
    times: Vector<'_>,
    survival: bool,
    means: Vec<f64>,
    risks: Vec<f64>,
    mut summaries: PyReadwriteArray2<'_, f64>,
) -> PyResult<Inspection> {
    let (times, summaries) = (times.as_slice()?, summaries.as_slice_mut()?);
    let found = match &values {
        Floats::Double(values) => {
            let curves = Curves { values: values.as_array(), times, survival };
            detached(py, || Ok(curves.summarise(&means, &risks, summaries)))?
        }
        Floats::Single(values) => {
            let curves = Curves { values: values.as_array(), times, survival };
            detached(py, || Ok(curves.summarise(&means, &risks, summaries)))?
        }
    };
    Ok((found.invalid_row, found.sum_of_starts, found.sum_of_falls, found.largest_fall))
}

/// Whether every value of an array of any shape lies in [`low`, `high`].
#[pyfunction]
fn all_between(py: Python<'_>, values: Floats<'_, IxDyn>, low: f64, high: f64) -> PyResult<bool> {
    fn check<T: Real>(py: Python<'_>, view: ArrayViewD<T>, low: f64, high: f64) -> PyResult<bool> {
        let rule = |value: T| (value.into() >= low) & (value.into() <= high);
        detached(py, || {
            Ok(match view.as_slice_memory_order() {
                Some(values) => all(values, rule),
                None => view.fold(true, |holds, &value| holds & rule(value)),
            })
        })
    }
    match &values {
        Floats::Double(values) => check(py, values.as_array(), low, high),
        Floats::Single(values) => check(py, values.as_array(), low, high),
    }
}

#[pyfunction]
fn is_grid(times: Vector<'_>) -> PyResult<bool> {
    Ok(curves::is_grid(times.as_slice()?))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("PROBABILITY_SLACK", curves::SLACK)?;
    module.add_function(wrap_pyfunction!(summarise_curves, module)?)?;
    module.add_function(wrap_pyfunction!(is_grid, module)?)?;
    module.add_function(wrap_pyfunction!(all_between, module)?)
}
