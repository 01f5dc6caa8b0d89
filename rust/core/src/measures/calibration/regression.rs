//! The calibration curve of a w-weighted logistic regression of ξ on a spline of z = logit p.
//!
//! The curve is logit μ = z + x β, so that β = 0 for a calibrated model. The columns x are a
//! constant, z and the spline's terms.

use ndarray::Array1;

use super::{quantile, spline};
use crate::data::Column;
use crate::error::{Failure, Undefined};
use crate::measures::{Band, Bounds, Fit, Horizon, auc};
use crate::models::newton::{Loss, Problem, Solution};
use crate::primitives::values::{filled, total};
use crate::primitives::{guard, parallel, sort};
use crate::weights::Weighting;

const SHARES: [f64; 2] = [0.5, 0.9];

fn expit(eta: f64) -> f64 {
    1.0 / (1.0 + (-eta).exp())
}

fn deviance(eta: f64, case: f64) -> Loss {
    let small = (-eta.abs()).exp();
    let (most, curvature) = (1.0 / (1.0 + small), small / (1.0 + small).powi(2));
    let mean = if eta > 0.0 { most } else { small * most };
    Loss {
        value: eta.max(0.0) - case * eta - most.ln(),
        slope: mean - case,
        curvature,
        expected_curvature: curvature,
    }
}

/// The values are the mean, median, 90th percentile and largest gap, and then β.
pub fn fit<'a>(at: &'a Horizon, column: &'a Column, knots: usize) -> Result<Fit<'a>, Failure> {
    auc::require_both_kinds(at)?;
    let (weights, population, risk) =
        (at.weights(Weighting::Horizon)?, at.population()?, column.values());
    let z = parallel::map_rows([&risk], |[p]| spline::logit(p));
    // A bootstrap replicate keeps the sample's columns, so that its β means the same.
    let columns = columns(&z, at.study.sample().cohort().weight, knots)?;
    let solution =
        Problem { columns, offset: z, y: at.cases(), weight: &weights.values, loss: deviance }
            .solve()?;
    let calibrated = parallel::map_rows([&solution.linear], |[eta]| expit(eta));
    let gaps = parallel::map_rows([&risk, &calibrated], |[p, q]| (p - q).abs());
    let [sum, all] = parallel::sum_rows([&gaps, population], |[gap, a]| [a * gap, a]);

    // A quantile's influence needs the density there, which two neighbouring quantiles give.
    let [counted_gaps, counted_weights] =
        [&gaps[..], population].map(|values| counted(values, population));
    let reach = (counted_gaps.len() as f64).powf(-1.0 / 3.0).min(0.09);
    let shares: [f64; 6] = std::array::from_fn(|k| SHARES[k / 3] + reach * [0.0, -1.0, 1.0][k % 3]);
    let quantiles = quantile::weighted(&counted_gaps, &counted_weights, shares);
    let largest = counted_gaps.iter().copied().fold(0.0, f64::max);
    let mut values = vec![sum / all, quantiles[0], quantiles[3], largest];
    values.extend(&solution.coefficients);
    values.resize(4 + knots, 0.0);

    let shared = std::sync::Arc::new((solution, calibrated));
    let (mean, for_curve, for_bounds) = (values[0], shared.clone(), shared.clone());
    let influence = move |index: usize| {
        let (solution, calibrated) = &*shared;
        let (window, direct): ([f64; 2], _) = match index {
            0 => (
                [0.0, 1.0],
                parallel::map_rows([&gaps, population], |[gap, a]| a * (gap - mean) / all),
            ),
            1 | 2 => {
                let (share, [middle, low, high]) =
                    (SHARES[index - 1], [0, 1, 2].map(|k| quantiles[3 * index - 3 + k]));
                let sparsity = (high - low) / (2.0 * reach) / all;
                let below = |gap: f64| (f64::from(gap < middle) + f64::from(gap <= middle)) / 2.0;
                (
                    [low, high],
                    parallel::map_rows([&gaps, population], |[gap, a]| {
                        a * (share - below(gap)) * sparsity
                    }),
                )
            }
            3 => ([largest; 2], Vec::new()),
            _ if index - 4 < solution.columns.len() => {
                return at.influence(weights, solution.influence_of(index - 4));
            }
            _ => return Vec::new(),
        };
        // Each summary moves with β as the gaps in its window do on average.
        let inside = parallel::map_rows([&gaps, population], |[gap, a]| {
            a * f64::from((window[0] <= gap) & (gap <= window[1]))
        });
        let moved = |x: &Vec<f64>| {
            let term = |[a, p, q, x]: [f64; 4]| [a * (q * (1.0 - q)).copysign(q - p) * x];
            parallel::sum_rows([&inside, &risk, calibrated, x], term)[0]
        };
        let gradient = solution.columns.iter().map(moved).collect::<Array1<f64>>()
            / total(&inside).max(f64::MIN_POSITIVE);
        at.influence_with_population(weights, solution.influence(&gradient), &direct)
    };
    let curve = move |band: Option<&Band>| curve(at, &for_curve.0, band);
    let bounds = move |band: &Band, wide: f64| {
        bounds(at, &weights.values, &column.values(), &for_bounds, band, wide)
    };
    Ok(Fit {
        curve: Some(Box::new(curve)),
        bounds: Some(Box::new(bounds)),
        ..Fit::with(values, influence)
    })
}

fn counted(values: &[f64], weight: &[f64]) -> Vec<f64> {
    guard::gathered(
        values.len(),
        values.iter().zip(weight).filter(|&(_, &a)| a > 0.0).map(|(&value, _)| value),
    )
}

/// At most `count` columns. z is measured from its median, and the terms in the knots' own span.
fn columns(z: &[f64], weight: &[f64], count: usize) -> Result<Vec<Vec<f64>>, Undefined> {
    let values = counted(z, weight);
    let sorted = sort::by_key(&values, sort::float_key);
    let sorted = parallel::tabulate(sorted.len(), |i| sort::key_float(sorted[i].key));
    let mut knots = spline::knots_for(&sorted, count).unwrap_or_default();
    if knots.len() > count {
        // Heavy ties have doubled them.
        knots = (0..count).map(|k| knots[k * (knots.len() - 1) / (count - 1)]).collect();
    }
    let (median, range) = (sorted[sorted.len() / 2], sorted[sorted.len() - 1] - sorted[0]);
    let span = knots.last().map_or(range, |last| last - knots[0]);
    let mut columns = vec![filled(z.len(), 1.0)];
    if span > 0.0 {
        let knots = &Vec::from_iter(knots.iter().map(|knot| (knot - median) / span));
        let term =
            |term| parallel::map_rows([z], |[z]| spline::basis(knots, term, (z - median) / span));
        columns.extend((0..knots.len().saturating_sub(1).max(1)).map(term));
    }
    Ok(columns)
}

/// The ratio is twice the fall in deviance, over Σw²(ξ − p)² / Σw(ξ − p)² for the unequal weights.
/// The largest gap is at least that to the `wide` band, and at most that across the pointwise one.
fn bounds(
    at: &Horizon,
    weight: &[f64],
    risk: &[f64],
    (solution, calibrated): &(Solution, Vec<f64>),
    band: &Band,
    wide: f64,
) -> Bounds {
    let (cases, errors, len) = (at.cases(), solution.errors(&band.covariance), risk.len());
    let pieces = parallel::map(4 * len, parallel::ranges(len, parallel::CHUNK), |piece| {
        let (mut sums, mut largest) = ([0.0; 3], [0.0_f64; 2]);
        for p in piece.filter(|&p| at.study.cohort.weight[p] > 0.0) {
            let (w, eta, se) = (weight[p], solution.linear[p], errors[p]);
            let gap = calibrated[p] - risk[p];
            if gap.abs() > largest[0] {
                let nearest = expit(eta - (wide * se).copysign(gap)) - risk[p];
                largest[0] = largest[0].max(nearest * gap.signum());
            }
            // μ moves by at most a quarter of what η does, which rules most subjects out.
            if gap.abs() + band.critical * se / 4.0 > largest[1] {
                let across = |side: f64| (expit(eta + side * band.critical * se) - risk[p]).abs();
                largest[1] = largest[1].max(across(-1.0)).max(across(1.0));
            }
            if w > 0.0 {
                // The deviance of the risks as they are.
                let loss = -(1.0 - cases[p] - spline::clamped(risk[p])).abs().ln();
                let square = w * (cases[p] - risk[p]).powi(2);
                sums = [sums[0] + w * loss, sums[1] + square, sums[2] + w * square];
            }
        }
        (sums, largest)
    });
    let [loss, squares, weighted] =
        [0, 1, 2].map(|k| pieces.iter().map(|piece| piece.0[k]).sum::<f64>());
    Bounds {
        ratio: (2.0 * (loss - solution.loss) * squares / weighted).max(0.0),
        largest: [0, 1].map(|k| pieces.iter().map(|piece| piece.1[k]).fold(0.0, f64::max)),
    }
}

/// By input row. The band is η ± z times its standard error.
fn curve(at: &Horizon, solution: &Solution, band: Option<&Band>) -> crate::measures::Table {
    let (sample, errors) = (at.study.sample(), band.map(|band| solution.errors(&band.covariance)));
    let points = sample.by_row(|p| {
        let margin = band.zip(errors.as_ref()).map_or(0.0, |(band, se)| band.critical * se[p]);
        [if sample.cohort().weight[p] > 0.0 { solution.linear[p] } else { f64::NAN }, margin]
    });
    let sides = [("calibrated", 0.0), ("lower", -1.0), ("upper", 1.0)]
        .into_iter()
        .take(if band.is_some() { 3 } else { 1 });
    sides
        .map(|(name, side)| {
            (
                name,
                parallel::tabulate(points.len(), |row| {
                    expit(points[row][0] + side * points[row][1])
                }),
            )
        })
        .collect()
}
