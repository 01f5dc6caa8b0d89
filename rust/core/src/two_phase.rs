//! The chance of being drawn as a control in a nested case-control study (Samuelsen, 1997).

use crate::sample::{CENSORED, Cohort, groups};

/// For each subject, the chance of ever being among the `controls` that each case draws from the
/// non-cases of its time who are at risk in its stratum. Any status but censored is a case.
pub fn control_probabilities(cohort: Cohort, strata: &[u32], controls: f64) -> Vec<f64> {
    let mut probabilities = vec![0.0; cohort.len()];
    for members in groups(strata) {
        let (mut at_risk, mut log_missed) = (members.len(), 0.0);
        for tie in members.chunk_by(|&a, &b| cohort.time[a as usize] == cohort.time[b as usize]) {
            let cases = tie.iter().filter(|&&p| cohort.status[p as usize] != CENSORED).count();
            if cases > 0 {
                log_missed +=
                    cases as f64 * (-(controls / (at_risk - cases) as f64).min(1.0)).ln_1p();
            }
            tie.iter().for_each(|&p| probabilities[p as usize] = 0.0 - f64::exp_m1(log_missed));
            at_risk -= tie.len();
        }
    }
    probabilities
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_case_gives_another_chance() {
        let time = [1.0, 2.0, 2.0, 3.0, 4.0, 5.0, 6.0];
        let cohort = Cohort { time: &time, status: &[0, 1, 0, 1, 0, 0, 0], weight: &[1.0; 7] };
        let found = control_probabilities(cohort, &[0; 7], 1.0);
        for (position, expected) in [(0, 0.0), (2, 0.2), (6, 1.0 - 0.8 * 2.0 / 3.0)] {
            assert!((found[position] - expected).abs() < 1e-15);
        }
    }
}
