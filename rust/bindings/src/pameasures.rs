//! The kernels behind `timemetric.compat`, and the parts that are compared with R one by one.

use numpy::{IntoPyArray, Ix2};
use pyo3::prelude::*;
use timemetric_core::pameasures::{self, CaseRule, smoothing};

use crate::arrays::{Array, NewVector, Vector};
use crate::call::detached;
use crate::outcome::Outcome;

#[pyfunction]
#[pyo3(signature = (outcome, *, mean, case, survival, competing))]
pub fn strict_concordance(
    outcome: &Outcome,
    mean: Vector<'_>,
    case: Vector<'_>,
    survival: Vector<'_>,
    competing: Vector<'_>,
) -> PyResult<f64> {
    let py = mean.py();
    let [mean, case, survival, competing] =
        [mean.as_slice()?, case.as_slice()?, survival.as_slice()?, competing.as_slice()?];
    detached(py, mean.len(), || {
        pameasures::concordance(&outcome.0, mean, case, survival, competing)
    })
}

#[pyfunction]
pub fn case_probabilities<'py>(
    outcome: &Outcome,
    risk: Vector<'py>,
    cause: u32,
    known_by: f64,
    read_at: f64,
    anchor_reach: Option<f64>,
) -> PyResult<NewVector<'py>> {
    let (py, risk, rule) =
        (risk.py(), risk.as_slice()?, CaseRule { cause, known_by, read_at, anchor_reach });
    let work = risk.len().saturating_pow(2) / 64;
    Ok(detached(py, work, || pameasures::case_probabilities(&outcome.0, risk, rule))?
        .into_pyarray(py))
}

#[pyfunction]
pub fn cut_off_auc(py: Python<'_>, risk: Vector<'_>, cases: Vector<'_>) -> PyResult<f64> {
    let (risk, cases) = (risk.as_slice()?, cases.as_slice()?);
    detached(py, risk.len(), || pameasures::cut_off_auc(risk, cases))
}

#[pyfunction]
pub fn pair_auc(
    py: Python<'_>,
    risk: Vector<'_>,
    cases: Vector<'_>,
    weights: Vector<'_>,
) -> PyResult<f64> {
    let (risk, cases, weights) = (risk.as_slice()?, cases.as_slice()?, weights.as_slice()?);
    detached(py, risk.len(), || pameasures::pair_auc(risk, cases, weights))
}

#[pyfunction]
pub fn kaplan_meier_auc(
    py: Python<'_>,
    time: Vector<'_>,
    event: Vector<'_, bool>,
    score: Vector<'_>,
    horizon: f64,
) -> PyResult<f64> {
    let (time, event, score) = (time.as_slice()?, event.as_slice()?, score.as_slice()?);
    detached(py, time.len().saturating_pow(2) / 16, || {
        pameasures::kaplan_meier_auc(time, event, score, horizon)
    })
}

#[pyfunction]
pub fn own_cox_survival<'py>(
    outcome: &Outcome,
    covariates: Array<'py, f64, Ix2>,
) -> PyResult<Option<NewVector<'py>>> {
    let (py, covariates) = (covariates.py(), covariates.as_array());
    let found = detached(py, 64 * covariates.len(), || {
        pameasures::own_cox_survival(&outcome.0, covariates)
    })?;
    Ok(found.map(|found| found.into_pyarray(py)))
}

#[pyfunction]
pub fn spline_knots(py: Python<'_>, sorted: Vec<f64>, count: usize) -> PyResult<Option<Vec<f64>>> {
    detached(py, 0, || Ok(smoothing::spline_knots(&sorted, count)))
}

#[pyfunction]
pub fn plug_in_bandwidth(py: Python<'_>, sorted: Vec<f64>) -> PyResult<Option<f64>> {
    detached(py, 0, || Ok(smoothing::plug_in_bandwidth(&sorted)))
}

#[pyfunction]
pub fn weighted_quantile(
    py: Python<'_>,
    values: Vec<f64>,
    weights: Vec<f64>,
    share: f64,
) -> PyResult<f64> {
    detached(py, 0, || Ok(smoothing::weighted_quantiles(&values, &weights, [share])[0]))
}
