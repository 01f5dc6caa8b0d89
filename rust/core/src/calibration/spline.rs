//! The calibration curve for one kind of event: a Cox model on a spline of the predicted risk.

use ndarray::Array2;

use super::knots;
use crate::cox::{self, Ties};
use crate::error::Undefined;
use crate::sample::{Cohort, all, pick};
use crate::{incidence, parallel, sort};

/// The fit takes risks no nearer to 0 or 1 than this, where log(−log(1 − p)) is infinite.
const MARGIN: f64 = 1.0 / (1 << 26) as f64;
const FEWEST_VALUES: usize = 5;
const FEWEST_SUBJECTS: usize = 6;

/// The fit's risk at `horizon` for each subject. All must have weight.
pub fn calibrated(
    cohort: Cohort,
    risk: &[f64],
    cause: u32,
    horizon: f64,
    knot_count: usize,
) -> Result<Vec<f64>, Undefined> {
    let z = parallel::map_rows([risk], |[p]| (-(-p.clamp(MARGIN, 1.0 - MARGIN)).ln_1p()).ln());
    let sorted = pick(&z, &sort::order(&z));
    let distinct = sorted.chunk_by(|a, b| a == b).count();
    if distinct == 1 {
        return Ok(vec![incidence::risk(cohort, cause, horizon); cohort.len()]);
    }
    let knots = if distinct < FEWEST_VALUES || cohort.len() < FEWEST_SUBJECTS {
        Vec::new()
    } else {
        knots::place(&sorted, knot_count.min(distinct)).ok_or(Undefined::NoKnots)?
    };
    let width = knots.len().saturating_sub(1).max(1);
    let basis = Array2::from_shape_fn((z.len(), width), |(p, term)| basis(&knots, term, z[p]));
    let fit = cox::fit(cohort, |status| status == cause, basis.view(), Ties::Efron)?;
    let hazard = fit.hazard[cohort.count_through(horizon)];
    let risks = parallel::map_rows([&fit.relative_risk], |[risk]| -(-hazard * risk).exp_m1());
    // Far out of range, a hazard of 0 can meet an infinite relative risk.
    if all(&risks, f64::is_finite) { Ok(risks) } else { Err(Undefined::NoCoxFit) }
}

/// Term 0 is z. Each later one is cubic from its knot on, and linear past the last.
fn basis(knots: &[f64], term: usize, z: f64) -> f64 {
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
