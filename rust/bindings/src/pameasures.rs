//! The kernels behind `timemetric.compat`. Every vector is by input row.

use numpy::{IntoPyArray, Ix2};
use pyo3::prelude::*;
use timemetric_core::auc::Roc;
use timemetric_core::cox::{self, Ties};
use timemetric_core::pameasures::{self, case_probability, cut_offs, kaplan_meier_auc};
use timemetric_core::ranks::Ranks;
use timemetric_core::sample::CENSORED;

use crate::arrays::{Array, NewVector, Vector};
use crate::call::detached;
use crate::outcome::Sorted;

#[pyfunction]
fn strict_concordance(py: Python<'_>, sorted: &Sorted, columns: [Vector<'_>; 4]) -> PyResult<f64> {
    let columns = columns.each_ref().map(|column| column.as_array());
    detached(py, || {
        let [mean, weights @ ..] = columns.map(|c| sorted.sample.by_position(|row| c[row]));
        let weights = weights.each_ref().map(Vec::as_slice);
        Ok(pameasures::concordance(sorted.sample.cohort(), &mean, weights))
    })
}

#[pyfunction]
fn case_probabilities<'py>(
    sorted: &Sorted,
    risk: Vector<'py>,
    cause: u32,
    known_by: f64,
    read_at: f64,
    anchor_reach: Option<f64>,
) -> PyResult<NewVector<'py>> {
    let (py, risk, sample) = (risk.py(), risk.as_slice()?, &sorted.sample);
    let rule = case_probability::Rule { cause, known_by, read_at, anchor_reach };
    let found = detached(py, || {
        Ok(sample.by_row(&rule.probabilities(sample, &sample.by_position(|row| risk[row]))))
    })?;
    Ok(found.into_pyarray(py))
}

#[pyfunction]
fn cut_off_auc(py: Python<'_>, risk: Vector<'_>, cases: Vector<'_>) -> PyResult<f64> {
    let (risk, cases) = (risk.as_slice()?, cases.as_slice()?);
    detached(py, || Ok(cut_offs::auc(risk, cases)))
}

/// NaN without cases or controls.
#[pyfunction]
fn pair_auc(risk: Vector<'_>, cases: Vector<'_>, weights: Vector<'_>) -> PyResult<f64> {
    let py = risk.py();
    let (risk, cases, weights) = (risk.as_slice()?, cases.as_slice()?, weights.as_slice()?);
    detached(py, || {
        Ok(Roc::new(&Ranks::new(risk, true), cases, weights).map_or(f64::NAN, |roc| roc.area))
    })
}

#[pyfunction]
#[pyo3(name = "kaplan_meier_auc")]
fn auc(
    time: Vector<'_>,
    event: Vector<'_, bool>,
    score: Vector<'_>,
    horizon: f64,
) -> PyResult<f64> {
    let py = time.py();
    let (time, event, score) = (time.as_slice()?, event.as_slice()?, score.as_slice()?);
    detached(py, || Ok(kaplan_meier_auc::auc(time, event, score, horizon)))
}

/// Each subject's survival just before its own time, by a Breslow Cox model; `None` without a fit.
#[pyfunction]
fn own_cox_survival<'py>(
    sorted: &Sorted,
    covariates: Array<'py, f64, Ix2>,
) -> PyResult<Option<NewVector<'py>>> {
    let (py, covariates, cohort) = (covariates.py(), covariates.as_array(), sorted.sample.cohort());
    let found = detached(py, || {
        let x = sorted.by_position(covariates);
        let fit = cox::fit(cohort, |status| status != CENSORED, x.view(), Ties::Breslow).ok();
        Ok(fit.map(|fit| {
            let before = |p: usize| fit.inverse_survival(p, cohort.count_before(cohort.time[p]));
            sorted.sample.by_row(&Vec::from_iter((0..cohort.len()).map(|p| before(p).recip())))
        }))
    })?;
    Ok(found.map(|found| found.into_pyarray(py)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(strict_concordance, module)?)?;
    module.add_function(wrap_pyfunction!(case_probabilities, module)?)?;
    module.add_function(wrap_pyfunction!(cut_off_auc, module)?)?;
    module.add_function(wrap_pyfunction!(pair_auc, module)?)?;
    module.add_function(wrap_pyfunction!(auc, module)?)?;
    module.add_function(wrap_pyfunction!(own_cox_survival, module)?)
}
