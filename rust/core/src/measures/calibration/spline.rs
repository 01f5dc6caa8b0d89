//! The calibration curve for one kind of event: a Cox model on a spline of the predicted risk.

use ndarray::ArrayView2;

use super::knots;
use crate::data::{Cohort, incidence};
use crate::error::Undefined;
use crate::models::cox::{self, Ties};
use crate::primitives::values::{all, filled, pick};
use crate::primitives::{parallel, sort};

/// Fits take risks no nearer to 0 or 1 than this, where their links are infinite.
const MARGIN: f64 = 1.0 / (1 << 26) as f64;
const FEWEST_VALUES: usize = 5;
const FEWEST_SUBJECTS: usize = 6;

pub fn clamped(risk: f64) -> f64 {
    risk.clamp(MARGIN, 1.0 - MARGIN)
}

/// log(−log(1 − p)).
pub fn cloglog(risk: f64) -> f64 {
    (-(-clamped(risk)).ln_1p()).ln()
}

pub fn logit(risk: f64) -> f64 {
    let risk = clamped(risk);
    (risk / (1.0 - risk)).ln()
}

/// About `count` knots for the `sorted` values; none if they are too few for more than a line.
pub fn knots_for(sorted: &[f64], count: usize) -> Result<Vec<f64>, Undefined> {
    let distinct = sorted.chunk_by(|a, b| a == b).take(count.max(FEWEST_VALUES)).count();
    if distinct < FEWEST_VALUES || sorted.len() < FEWEST_SUBJECTS {
        return Ok(Vec::new());
    }
    knots::place(sorted, count.min(distinct)).ok_or(Undefined::NoKnots)
}

/// The fit's risk at `horizon` for each subject. All must have weight.
pub fn calibrated(
    cohort: Cohort,
    risk: &[f64],
    cause: u32,
    horizon: f64,
    knot_count: usize,
) -> Result<Vec<f64>, Undefined> {
    let z = parallel::map_rows([risk], |[p]| cloglog(p));
    let sorted = pick(&z, &sort::order(&z));
    if sorted.first() == sorted.last() {
        return Ok(filled(cohort.len(), incidence::risk(cohort, cause, horizon)));
    }
    let knots = knots_for(&sorted, knot_count)?;
    let width = knots.len().saturating_sub(1).max(1);
    let basis = parallel::tabulate(z.len() * width, |i| basis(&knots, i % width, z[i / width]));
    let basis =
        ArrayView2::from_shape((z.len(), width), &basis).expect("there is a value for each cell");
    let fit = cox::fit(cohort, |status| status == cause, basis, Ties::Efron)?;
    let hazard = fit.hazard[cohort.count_through(horizon)];
    let risks = parallel::map_rows([&fit.relative_risk], |[risk]| -(-hazard * risk).exp_m1());
    // Far out of range, a hazard of 0 can meet an infinite relative risk.
    if all(&risks, f64::is_finite) { Ok(risks) } else { Err(Undefined::NoCoxFit) }
}

/// Term 0 is z. Each later one is cubic from its knot on, and linear past the last.
#[inline(always)]
pub fn basis(knots: &[f64], term: usize, z: f64) -> f64 {
    let (Some(own), [.., before, last]) = (term.checked_sub(1), knots) else { return z };
    let past = |knot: f64| (z - knot).max(0.0).powi(3);
    let from = |knot: f64| (past(knot) - past(*last)) / (last - knot);
    from(knots[own]) - from(*before)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_term_is_linear_in_both_tails() {
        let knots = [0.0, 1.0, 2.5, 4.0];
        for (term, z) in (0..3).flat_map(|term| [(term, -3.0), (term, 6.0)]) {
            let [a, b, c] = [-1.0, 0.0, 1.0].map(|step| basis(&knots, term, z + step));
            assert!((a - 2.0 * b + c).abs() < 1e-12);
        }
    }
}
