//! Calibration curves, and the parts of them that are compared with R one by one.

use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use timemetric_core::calibration::neighbours::Rule;
use timemetric_core::calibration::{Smoother, bandwidth, knots, quantile};

use crate::arrays::{NewVector, Vector};
use crate::call::detached;
use crate::outcome::Sorted;

/// From `calibration:spline:<knots>`, or `calibration:<neighbours or prodlim>:<bandwidth or None>`.
pub fn smoother(name: &str) -> PyResult<Smoother> {
    let smoother = match Vec::from_iter(name.split(':'))[..] {
        ["calibration", "spline", knots] => knots.parse().ok().map(Smoother::Spline),
        ["calibration", kind @ ("neighbours" | "prodlim"), bandwidth] => {
            let (bandwidth, must_reach_horizon) = (bandwidth.parse().ok(), kind == "prodlim");
            Some(Smoother::Neighbours(Rule { bandwidth, must_reach_horizon }))
        }
        _ => None,
    };
    smoother.ok_or_else(|| PyValueError::new_err(format!("unknown measure {name:?}")))
}

/// ICI, E50 and E90; each row's calibrated risk; and why they are undefined.
#[pyfunction]
fn calibrate<'py>(
    sorted: &Sorted,
    name: &str,
    risk: Vector<'py>,
    cause: u32,
    horizon: f64,
) -> PyResult<([f64; 3], NewVector<'py>, Option<String>)> {
    let (py, risk, sample, smoother) =
        (risk.py(), risk.as_slice()?, &sorted.sample, smoother(name)?);
    let (errors, calibrated, reason) = detached(py, || {
        let by_position = sample.by_position(|row| risk[row]);
        Ok(match smoother.curve(sample.cohort(), None, &by_position, cause, horizon) {
            Ok(curve) => (curve.errors, sample.by_row(&curve.calibrated), None),
            Err(reason) => ([f64::NAN; 3], vec![f64::NAN; risk.len()], Some(reason.to_string())),
        })
    })?;
    Ok((errors, calibrated.into_pyarray(py), reason))
}

#[pyfunction]
fn spline_knots(py: Python<'_>, sorted: Vec<f64>, count: usize) -> PyResult<Option<Vec<f64>>> {
    detached(py, || Ok(knots::place(&sorted, count)))
}

#[pyfunction]
fn plug_in_bandwidth(py: Python<'_>, sorted: Vec<f64>) -> PyResult<Option<f64>> {
    detached(py, || Ok(bandwidth::plug_in(&sorted)))
}

#[pyfunction]
fn weighted_quantile(
    py: Python<'_>,
    values: Vec<f64>,
    weights: Vec<f64>,
    share: f64,
) -> PyResult<f64> {
    detached(py, || Ok(quantile::weighted(&values, &weights, [share])[0]))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(calibrate, module)?)?;
    module.add_function(wrap_pyfunction!(spline_knots, module)?)?;
    module.add_function(wrap_pyfunction!(plug_in_bandwidth, module)?)?;
    module.add_function(wrap_pyfunction!(weighted_quantile, module)?)
}
