//! Calibration in single numbers: observed over expected, and the intercept and slope.

use ndarray::ArrayView2;
use serde::Deserialize;

use super::calibration::spline::cloglog;
use super::{
    Best, Declaration, Designs, Fit, Horizon, Horizons, Kernel, NullModel, Output, Over, Reading,
    Scale, Study, auc,
};
use crate::data::{CENSORED, Cohort, Column, Outcome};
use crate::error::{Error, Failure, Undefined, refuse};
use crate::models::cox::{self, Ties};
use crate::models::newton::{Loss, Problem};
use crate::primitives::parallel;
use crate::primitives::values::{filled, running_sums, total};
use crate::weights::Weighting;

const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The observed risk Σwξ / Σw over the expected one Σap / Σa.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ObservedExpected {}

/// The α that minimises Σw(ξ − μ(α + z))², with z = log(−log(1 − p)) and μ its inverse.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CalibrationIntercept {}

/// The coefficient β of z = log(−log(1 − p)) in a model of the outcome.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CalibrationSlope {
    /// Which model.
    pub method: SlopeModel,
}

/// The model of a [`CalibrationSlope`].
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum SlopeModel {
    /// The α and β that minimise Σw(ξ − μ(α + βz))².
    #[default]
    Horizon,
    /// A Cox model of the follow-up to the horizon, with Efron's ties.
    Cox,
}

fn declaration(outputs: &'static [Output]) -> Declaration {
    Declaration {
        reads: &[Reading::Risk],
        ranks: false,
        outputs,
        thresholds: Vec::new(),
        parameters: 0,
        over: Over::EachHorizon,
        horizons: Horizons::Required,
        null_model: NullModel::Absent,
        designs: Designs::OF_WEIGHTS,
    }
}

impl Kernel for ObservedExpected {
    fn declare(&self) -> Result<Declaration, Error> {
        const RATIO: Output = Output::new("value", [0.0, f64::INFINITY], Best::At(1.0), Scale::Log);
        Ok(declaration(const { &[RATIO, Output::count("observed"), Output::count("expected")] }))
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        let (weights, population) = (at.weights(Weighting::Horizon)?, at.population()?);
        let risk = column.ok_or(Undefined::NoSpread)?.values();
        let columns = [&weights.values, at.cases(), population, &risk];
        let [cases, predicted, all] =
            parallel::sum_rows(columns, |[w, case, a, p]| [w * case, a * p, a]);
        let (observed, expected) = (cases / weights.total, predicted / all);
        let ratio = observed / expected;
        if cases == 0.0 || !(0.0..f64::INFINITY).contains(&ratio) {
            return Err(
                if cases == 0.0 { Undefined::NoCase } else { Undefined::NoneExpected }.into()
            );
        }
        Ok(Fit::with(vec![ratio, observed, expected], move |_| {
            let direct = parallel::map_rows([&weights.values, at.cases()], |[w, case]| {
                ratio * (w * (case - observed) / cases)
            });
            let of_expected = parallel::map_rows([population, &risk], |[a, p]| {
                ratio * (a * (expected - p) / predicted)
            });
            at.influence_with_population(weights, direct, &of_expected)
        }))
    }
}

impl Kernel for CalibrationIntercept {
    fn declare(&self) -> Result<Declaration, Error> {
        Ok(declaration(const { &[Output::new("value", ANY, Best::At(0.0), Scale::Linear)] }))
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        least_squares(at, linked(column)?, false)
    }
}

impl Kernel for CalibrationSlope {
    fn declare(&self) -> Result<Declaration, Error> {
        let at_horizon = self.method == SlopeModel::Horizon;
        Ok(Declaration {
            designs: Designs {
                competing_risks: at_horizon,
                censoring_model: at_horizon,
                ..Designs::OF_WEIGHTS
            },
            ..declaration(const { &[Output::new("value", ANY, Best::At(1.0), Scale::Linear)] })
        })
    }

    fn check(&self, outcome: &Outcome, _: &[f64], _: bool) -> Result<(), Error> {
        if self.method == SlopeModel::Cox && !outcome.0.censoring.is_own() {
            refuse!(
                "outcome must have the default censoring for calibration_slope with method=\"cox\", \
                 got a censoring model. {}",
                self.alternative()
            );
        }
        Ok(())
    }

    fn alternative(&self) -> &'static str {
        "Pass method=\"horizon\"."
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        match self.method {
            SlopeModel::Horizon => least_squares(at, linked(column)?, true),
            SlopeModel::Cox => by_cox(at, linked(column)?),
        }
    }
}

fn linked(column: Option<&Column>) -> Result<Vec<f64>, Undefined> {
    Ok(parallel::map_rows([&column.ok_or(Undefined::NoSpread)?.values()], |[p]| cloglog(p)))
}

/// The weighted mean and standard deviation of `z`, which must vary.
fn moments(z: &[f64], weight: &[f64]) -> Result<(f64, f64), Undefined> {
    let origin = z[weight.iter().position(|&w| w > 0.0).unwrap_or(0)];
    let [all, sum, squares] =
        parallel::sum_rows([z, weight], |[z, w]| [w, w * (z - origin), w * (z - origin).powi(2)]);
    let spread = (squares / all - (sum / all).powi(2)).sqrt();
    // Risks that differ by rounding alone are equal.
    if spread > 1e-10 { Ok((origin + sum / all, spread)) } else { Err(Undefined::NoSpread) }
}

/// (ξ − μ)² / 2, for μ = 1 − exp(−exp η).
fn squared_error(eta: f64, case: f64) -> Loss {
    let hazard = eta.min(30.0).exp();
    let survival = (-hazard).exp();
    let (error, rise) = (1.0 - survival - case, hazard * survival);
    let expected_curvature = rise * rise;
    Loss {
        value: error * error / 2.0,
        slope: error * rise,
        curvature: expected_curvature + error * rise * (1.0 - hazard),
        expected_curvature,
    }
}

fn least_squares<'a>(at: &'a Horizon, z: Vec<f64>, with_slope: bool) -> Result<Fit<'a>, Failure> {
    auc::require_both_kinds(at)?;
    let (weights, len) = (at.weights(Weighting::Horizon)?, z.len());
    let [cases] = parallel::sum_rows([&weights.values, at.cases()], |[w, case]| [w * case]);
    let overall = cloglog(cases / weights.total);
    // Both start from the overall risk, since a squared error is flat far from its minimum.
    let (columns, offset, start, unit) = if with_slope {
        let (mean, spread) = moments(&z, &weights.values)?;
        (
            vec![filled(len, 1.0), parallel::map_rows([&z], |[z]| (z - mean) / spread)],
            filled(len, overall),
            0.0,
            spread,
        )
    } else {
        let start = overall
            - parallel::sum_rows([&z, &weights.values], |[z, w]| [w * z])[0] / weights.total;
        (vec![filled(len, 1.0)], parallel::map_rows([&z], |[z]| z + start), start, 1.0)
    };
    let solution =
        Problem { columns, offset, y: at.cases(), weight: &weights.values, loss: squared_error }
            .solve()?;
    let last = usize::from(with_slope);
    Ok(Fit::with(vec![start + solution.coefficients[last] / unit], move |_| {
        let gradient = ndarray::Array1::from_shape_fn(last + 1, |k| f64::from(k == last) / unit);
        at.influence(weights, solution.influence(&gradient))
    }))
}

fn by_cox<'a>(at: &'a Horizon, z: Vec<f64>) -> Result<Fit<'a>, Failure> {
    let Study { cohort, cause, .. } = at.study;
    if !at.has_case() {
        return Err(Undefined::NoCase.into());
    }
    let ((mean, spread), through) = (moments(&z, cohort.weight)?, cohort.count_through(at.time));
    let status =
        parallel::tabulate(z.len(), |p| if p < through { cohort.status[p] } else { CENSORED });
    let cohort = Cohort { status: &status, ..cohort };
    let z = parallel::map_rows([&z], |[z]| z - mean);
    let covariates =
        ArrayView2::from_shape((z.len(), 1), &z).expect("there is a value for each subject");
    let fit = cox::fit(cohort, |status| status == cause, covariates, Ties::Efron)
        .map_err(|_| Undefined::Separation)?;
    let (residuals, information, events) = score_residuals(cohort, cause, &z, &fit.relative_risk);
    // On the way to an infinite coefficient, each risk set comes to be its case alone, and Newton's
    // steps stop shrinking.
    let (step, size) = (total(&residuals) / information, fit.coefficients[0].abs() + 1.0 / spread);
    let is_maximum = information > 1e-7 * events * spread * spread && step.abs() < 1e-3 * size;
    if !is_maximum {
        return Err(Undefined::Separation.into());
    }
    Ok(Fit::with(fit.coefficients, move |_| {
        parallel::map_rows([&residuals], |[score]| score / information)
    }))
}

/// Each subject's a Σ (z − z̄) (dN − r dΛ), the information, and the weight of the events. Of d tied
/// events, the k-th meets a risk set that the share k / d of each has left.
fn score_residuals(cohort: Cohort, cause: u32, z: &[f64], risk: &[f64]) -> (Vec<f64>, f64, f64) {
    let mass = |p: usize, power: i32| cohort.weight[p] * risk[p] * z[p].powi(power);
    let at_risk = [0, 1, 2].map(|power| cohort.sums_at_risk(|p| mass(p, power)));
    let (mut residuals, mut jumps) = (filled(z.len(), 0.0), filled(z.len(), [0.0; 2]));
    let (mut information, mut all_events) = (0.0, 0.0);
    for run in cohort.runs().filter(|run| cohort.status[run.start] == cause) {
        let events = run.clone().filter(|&p| cohort.weight[p] > 0.0);
        let tied = [0, 1, 2].map(|power| events.clone().map(|p| mass(p, power)).sum::<f64>());
        let (count, weight) =
            (events.clone().count(), events.clone().map(|p| cohort.weight[p]).sum::<f64>());
        // The mean of z̄; and dΛ and z̄ dΛ, for all at risk and as far as the tied are spared them.
        let (mut centre, mut spared) = (0.0, [0.0; 2]);
        for gone in (0..count).map(|k| k as f64 / count as f64) {
            let [total, sum, squares] = [0, 1, 2].map(|k| at_risk[k][run.start] - gone * tied[k]);
            let (mean, hazard) = (sum / total, weight / count as f64 / total);
            centre += mean / count as f64;
            information += hazard * (squares - sum * mean);
            for (k, jump) in [hazard, hazard * mean].into_iter().enumerate() {
                jumps[run.start][k] += jump;
                spared[k] += gone * jump;
            }
        }
        all_events += weight;
        events.for_each(|p| {
            residuals[p] =
                cohort.weight[p] * (z[p] - centre + risk[p] * (z[p] * spared[0] - spared[1]))
        });
    }
    let sums = [0, 1].map(|k| running_sums(jumps.iter().map(|jump| jump[k])));
    for (p, residual) in residuals.iter_mut().enumerate() {
        let [hazard, centred] = [0, 1].map(|k| sums[k][p + 1] - sums[k][cohort.first_at_risk(p)]);
        *residual -= mass(p, 0) * (z[p] * hazard - centred);
    }
    (residuals, information, all_events)
}
