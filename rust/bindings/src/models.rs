//! Cumulative incidences from cause-specific models.

use numpy::{Ix2, PyReadwriteArray1, PyReadwriteArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use timemetric_core::cause_specific::aft::{self, Family, Model};
use timemetric_core::cause_specific::cox::{self, Hazards, Survival};

use crate::arrays::{Array, Vector};
use crate::call::detached;

/// The baseline's jumps as (strata, grid), and each subject's stratum and relative risk.
type CoxCause<'py> = (Array<'py, f64, Ix2>, Vector<'py, u32>, Vector<'py>);
/// The family, its degrees of freedom, whether time is logged, and the locations and scales.
type AftCause<'py> = (String, f64, bool, Vector<'py>, Vector<'py>);

#[pyfunction]
fn cox_incidence(
    py: Python<'_>,
    causes: Vec<CoxCause<'_>>,
    grid: usize,
    steps: Vec<usize>,
    after_jump: bool,
    mut incidence: PyReadwriteArray2<'_, f64>,
) -> PyResult<()> {
    let mut hazards = Vec::new();
    for (jumps, stratum, risk) in &causes {
        let (jumps, stratum) = (jumps.as_slice()?, stratum.as_slice()?);
        hazards.push(Hazards { jumps, stratum, relative_risk: risk.as_slice()? });
    }
    let rule = if after_jump { Survival::AfterJump } else { Survival::ProductLimit };
    let incidence = incidence.as_slice_mut()?;
    detached(py, || {
        cox::incidence(&hazards, grid, &steps, rule, incidence);
        Ok(())
    })
}

fn aft_model<'a>(cause: &'a AftCause<'_>) -> PyResult<Model<'a>> {
    let (family, df, logarithmic, location, scale) = cause;
    let family = match family.as_str() {
        "extreme" => Family::ExtremeValue,
        "logistic" => Family::Logistic,
        "gaussian" => Family::Gaussian,
        "t" => Family::Student(*df),
        other => return Err(PyValueError::new_err(format!("unknown family {other}"))),
    };
    Ok(Model::new(family, *logarithmic, location.as_slice()?, scale.as_slice()?))
}

#[pyfunction]
fn aft_incidence(
    py: Python<'_>,
    causes: Vec<AftCause<'_>>,
    times: Vector<'_>,
    mut incidence: PyReadwriteArray2<'_, f64>,
) -> PyResult<()> {
    let models = causes.iter().map(aft_model).collect::<PyResult<Vec<_>>>()?;
    let (times, incidence) = (times.as_slice()?, incidence.as_slice_mut()?);
    detached(py, || {
        aft::incidence(&models, times, incidence);
        Ok(())
    })
}

#[pyfunction]
fn aft_restricted_mean(
    py: Python<'_>,
    causes: Vec<AftCause<'_>>,
    horizon: f64,
    mut means: PyReadwriteArray1<'_, f64>,
) -> PyResult<()> {
    let models = causes.iter().map(aft_model).collect::<PyResult<Vec<_>>>()?;
    let means = means.as_slice_mut()?;
    detached(py, || {
        aft::restricted_mean(&models, horizon, means);
        Ok(())
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(cox_incidence, module)?)?;
    module.add_function(wrap_pyfunction!(aft_incidence, module)?)?;
    module.add_function(wrap_pyfunction!(aft_restricted_mean, module)?)
}
