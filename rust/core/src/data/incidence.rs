//! The Kaplan–Meier and Aalen–Johansen estimates, which predict the same for everyone.

use super::risk_sets::{CENSORED, Cohort};
use crate::primitives::guard::gathered;

/// The all-cause survival, and the cumulative incidence of `cause`, after each position.
///
/// Taking tied events one at a time gives the usual estimates at the end of their run.
pub fn steps(cohort: Cohort, cause: u32) -> impl Iterator<Item = (f64, f64)> {
    let at_risk = cohort.at_risk();
    (0..cohort.len()).scan((1.0, 0.0), move |(survival, incidence), p| {
        if at_risk[p] > 0.0 {
            let (status, hazard) = (cohort.status[p], cohort.weight[p] / at_risk[p]);
            *incidence += *survival * (hazard * f64::from(status == cause));
            *survival *= 1.0 - hazard * f64::from(status != CENSORED);
        }
        Some((*survival, *incidence))
    })
}

/// The cumulative incidence of `cause` at `horizon`.
pub fn risk(cohort: Cohort, cause: u32, horizon: f64) -> f64 {
    let last = steps(cohort, cause).take(cohort.count_through(horizon)).last();
    last.map_or(0.0, |(_, incidence)| incidence.min(1.0))
}

/// As [`risk`], at each of `times`.
pub fn risks(cohort: Cohort, cause: u32, times: &[f64]) -> Vec<f64> {
    let steps = steps(cohort, cause).map(|(_, incidence)| incidence.min(1.0));
    let after = gathered(cohort.len() + 1, [0.0].into_iter().chain(steps));
    times.iter().map(|&time| after[cohort.count_through(time)]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tied_causes_share_the_survival_before_them() {
        let cohort = Cohort::new(&[1.0, 2.0, 2.0, 2.0, 3.0], &[0, 2, 1, 0, 1], &[1.0; 5]);
        assert_eq!(risk(cohort, 1, 1.5), 0.0);
        assert!((risk(cohort, 1, 2.0) - 0.25).abs() < 1e-15);
        assert!((risk(cohort, 1, 9.0) - 0.75).abs() < 1e-15);
    }
}
