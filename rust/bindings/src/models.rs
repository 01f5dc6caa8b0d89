//! Cumulative incidences from cause-specific models.

use numpy::{Ix2, PyReadwriteArray1, PyReadwriteArray2};
use pyo3::prelude::*;
use serde::Deserialize;
use timemetric_core::models::{self, Aft, Family, Hazards, Survival};

use crate::arrays::{Array, Vector};
use crate::call::{detached, raised};

/// The baseline's jumps as (strata, grid), and each subject's stratum and relative risk.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct CoxCause<'py> {
    jumps: Array<'py, f64, Ix2>,
    stratum: Vector<'py, u32>,
    relative_risk: Vector<'py>,
}

/// The attributes of Python's `FailureTimes`.
#[derive(FromPyObject)]
pub struct AftCause<'py> {
    #[pyo3(from_py_with = error_law)]
    family: Law,
    df: f64,
    logarithmic: bool,
    location: Vector<'py>,
    scale: Vector<'py>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Law {
    Extreme,
    Logistic,
    Gaussian,
    T,
}

fn error_law(name: &Bound<'_, PyAny>) -> PyResult<Law> {
    Ok(pythonize::depythonize(name)?)
}

#[pyfunction]
pub fn cox_incidence(
    py: Python<'_>,
    causes: Vec<CoxCause<'_>>,
    grid: usize,
    steps: Vec<usize>,
    after_jump: bool,
    mut incidence: PyReadwriteArray2<'_, f64>,
) -> PyResult<()> {
    let mut hazards = Vec::new();
    for cause in &causes {
        let (jumps, stratum) = (cause.jumps.as_slice()?, cause.stratum.as_slice()?);
        hazards.push(Hazards { jumps, stratum, relative_risk: cause.relative_risk.as_slice()? });
    }
    let rule = if after_jump { Survival::AfterJump } else { Survival::ProductLimit };
    let (work, incidence) =
        (hazards.iter().map(|cause| cause.stratum.len() * grid).sum(), incidence.as_slice_mut()?);
    detached(py, work, || models::cox_incidence(&hazards, grid, &steps, rule, incidence))
}

fn aft_model<'a>(cause: &'a AftCause<'_>) -> PyResult<Aft<'a>> {
    let family = match cause.family {
        Law::Extreme => Family::ExtremeValue,
        Law::Logistic => Family::Logistic,
        Law::Gaussian => Family::Gaussian,
        Law::T => Family::Student(cause.df),
    };
    Aft::new(family, cause.logarithmic, cause.location.as_slice()?, cause.scale.as_slice()?)
        .map_err(raised)
}

/// An integral takes about as long as this many plain values.
const INTEGRAL: usize = 1 << 10;

#[pyfunction]
pub fn aft_incidence(
    py: Python<'_>,
    causes: Vec<AftCause<'_>>,
    times: Vector<'_>,
    mut incidence: PyReadwriteArray2<'_, f64>,
) -> PyResult<()> {
    let causes = causes.iter().map(aft_model).collect::<PyResult<Vec<_>>>()?;
    let (times, incidence) = (times.as_slice()?, incidence.as_slice_mut()?);
    let work = incidence.len() + incidence.len() / times.len().max(1) * INTEGRAL;
    detached(py, work, || models::aft_incidence(&causes, times, incidence))
}

#[pyfunction]
pub fn aft_restricted_mean(
    py: Python<'_>,
    causes: Vec<AftCause<'_>>,
    horizon: f64,
    mut means: PyReadwriteArray1<'_, f64>,
) -> PyResult<()> {
    let (causes, means) =
        (causes.iter().map(aft_model).collect::<PyResult<Vec<_>>>()?, means.as_slice_mut()?);
    detached(py, means.len() * INTEGRAL, || models::aft_restricted_mean(&causes, horizon, means))
}
