//! The conventions of the R package PAmeasures that the native measures do not share. Every vector
//! is by input row.

mod case_probability;
mod cut_offs;
mod kaplan_meier_auc;

use ndarray::ArrayView2;

pub use self::case_probability::CaseRule;
use crate::data::{CENSORED, Cohort, Outcome, by_position};
use crate::error::{Error, refuse};
use crate::measures::auc::roc::{Roc, area};
use crate::measures::concordance::pairs::{Pairs, Partners};
use crate::models::cox::{self, Ties};
use crate::primitives::parallel;
use crate::primitives::ranks::Ranks;
use crate::primitives::values::filled;

/// The parts of the calibration smoothers that follow an R function each.
pub mod smoothing {
    pub use crate::measures::calibration::bandwidth::plug_in as plug_in_bandwidth;
    pub use crate::measures::calibration::knots::place as spline_knots;
    pub use crate::measures::calibration::quantile::weighted as weighted_quantiles;
}

fn same_lengths(lengths: &[usize]) -> Result<(), Error> {
    if lengths.iter().any(|&len| len == 0 || len != lengths[0]) {
        refuse!("each vector must have one value for each subject, got the lengths {lengths:?}.");
    }
    Ok(())
}

/// The share of the pairs in which the case has the strictly lower `mean`; NaN without a pair.
///
/// A case i and a subject with a strictly later time weigh `case[i] / survival[i]`. With a
/// competing event j at or before its time, they weigh `case[i] * competing[j]`.
pub fn concordance(
    outcome: &Outcome,
    mean: &[f64],
    case: &[f64],
    survival: &[f64],
    competing: &[f64],
) -> Result<f64, Error> {
    same_lengths(&[outcome.size(), mean.len(), case.len(), survival.len(), competing.len()])?;
    let [mean, case, survival, competing] =
        [mean, case, survival, competing].map(|v| outcome.0.sample.by_position(v));
    // With one status for all, the sweep takes subjects of equal times as one run.
    let cohort = Cohort { status: &filled(mean.len(), 1), ..outcome.cohort() };
    let ranks = &Ranks::new(&mean, false);
    let tally = |partners, case, partner| Pairs { cohort, ranks, partners, case, partner }.tally();
    let outlived =
        parallel::map_rows([&case, &survival], |[w, g]| if w > 0.0 { w / g } else { 0.0 });
    let all = tally(Partners::Later, &outlived, cohort.weight)
        + tally(Partners::Earlier, &case, &competing);
    Ok(all.concordant / all.total)
}

/// Each subject's chance of being a case: for the censored, that of their neighbours in `risk`.
pub fn case_probabilities(
    outcome: &Outcome,
    risk: &[f64],
    rule: CaseRule,
) -> Result<Vec<f64>, Error> {
    same_lengths(&[outcome.size(), risk.len()])?;
    let sample = &outcome.0.sample;
    let found = rule.probabilities(sample, &sample.by_position(risk));
    Ok(sample.by_row(|p| found[p]))
}

/// The AUC read at evenly spaced cut-offs, given each subject's chance of being a case.
pub fn cut_off_auc(risk: &[f64], cases: &[f64]) -> Result<f64, Error> {
    same_lengths(&[risk.len(), cases.len()]).map(|()| cut_offs::auc(risk, cases))
}

/// The AUC over all weighted pairs, likewise; NaN without cases or controls.
pub fn pair_auc(risk: &[f64], cases: &[f64], weights: &[f64]) -> Result<f64, Error> {
    same_lengths(&[risk.len(), cases.len(), weights.len()])?;
    Ok(area(Roc::new(&Ranks::new(risk, true), cases, weights).pairs))
}

/// The AUC by Heagerty, Lumley and Pepe's Kaplan–Meier method; NaN if the survival is 0 or 1.
pub fn kaplan_meier_auc(
    time: &[f64],
    event: &[bool],
    score: &[f64],
    horizon: f64,
) -> Result<f64, Error> {
    same_lengths(&[time.len(), event.len(), score.len()])?;
    Ok(kaplan_meier_auc::auc(time, event, score, horizon))
}

/// Each subject's survival just before its own time, by a Breslow Cox model; `None` without a fit.
pub fn own_cox_survival(
    outcome: &Outcome,
    covariates: ArrayView2<f64>,
) -> Result<Option<Vec<f64>>, Error> {
    same_lengths(&[outcome.size(), covariates.nrows()])?;
    let (sample, cohort) = (&outcome.0.sample, outcome.cohort());
    let fit = cox::fit(
        cohort,
        |status| status != CENSORED,
        by_position(sample, covariates).view(),
        Ties::Breslow,
    );
    Ok(fit.ok().map(|fit| {
        sample.by_row(|p| fit.inverse_survival(p, cohort.count_before(cohort.time[p])).recip())
    }))
}
