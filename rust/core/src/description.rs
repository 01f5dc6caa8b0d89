//! Plain facts about a cohort. Subjects without weight are not counted.

use std::collections::BTreeMap;

use crate::censoring::{Censoring, Weighting};
use crate::sample::Cohort;

/// The number of subjects with each status that occurs.
pub fn status_counts(cohort: Cohort) -> Vec<(u32, usize)> {
    let mut common = [0; 64];
    let mut rare = BTreeMap::new();
    for (&status, &weight) in cohort.status.iter().zip(cohort.weight) {
        let count =
            common.get_mut(status as usize).unwrap_or_else(|| rare.entry(status).or_insert(0));
        *count += usize::from(weight > 0.0);
    }
    (0..).zip(common).chain(rare).filter(|&(_, count)| count > 0).collect()
}

/// The subjects at risk at `horizon`, the cases by then, and the largest 1 / G among the horizon
/// weights (infinite if they do not exist).
pub fn follow_up(
    cohort: Cohort,
    censoring: &Censoring,
    cause: u32,
    horizon: f64,
) -> (usize, usize, f64) {
    let counted = |p: &usize| cohort.weight[*p] > 0.0;
    let at_risk = (cohort.count_before(horizon)..cohort.len()).filter(counted).count();
    let is_case = |p: &usize| counted(p) & (cohort.status[*p] == cause);
    let cases = (0..cohort.count_through(horizon)).filter(is_case).count();
    let largest = match censoring.weights(cohort, Weighting::Horizon, horizon) {
        Ok((weights, _)) => {
            weights.iter().zip(cohort.weight).map(|(w, a)| w / a).fold(1.0, f64::max)
        }
        Err(_) => f64::INFINITY,
    };
    (at_risk, cases, largest)
}

/// The first times by which the shares k / (count + 1) of the cases' weight are reached, for k in
/// 1..=count. Empty if there is no case by `horizon`.
pub fn event_quantiles(cohort: Cohort, cause: u32, horizon: f64, count: usize) -> Vec<f64> {
    let cases = (0..cohort.count_through(horizon))
        .filter(|&p| cohort.status[p] == cause && cohort.weight[p] > 0.0);
    let total: f64 = cases.clone().map(|p| cohort.weight[p]).sum();
    // Without the slack, rounding would decide a share that is reached exactly.
    let step = total / (count + 1) as f64 * (1.0 - 1e-12);
    let (mut reached, mut quantiles) = (0.0, Vec::new());
    for p in cases {
        reached += cohort.weight[p];
        quantiles.resize(((reached / step) as usize).min(count), cohort.time[p]);
    }
    quantiles
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_follow_the_weight_of_the_cases() {
        let cohort = Cohort {
            time: &[1.0, 2.0, 3.0, 4.0, 5.0],
            status: &[1, 99, 1, 1, 0],
            weight: &[2.0, 9.0, 1.0, 1.0, 0.0],
        };
        assert_eq!(event_quantiles(cohort, 1, 5.0, 3), [1.0, 1.0, 3.0]);
        assert_eq!(status_counts(cohort), [(1, 3), (99, 1)]);
    }
}
