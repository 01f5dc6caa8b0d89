//! The Brier score: the weighted squared error of a risk.

use crate::parallel;

/// Σw(ξ − p)² / Σa, for the case indicators ξ, risks p, censoring weights w and sampling weights a.
pub fn score(cases: &[f64], risk: &[f64], weight: &[f64], sampling: &[f64]) -> f64 {
    let columns = [cases, risk, weight, sampling];
    let [loss, total] = parallel::sum_rows(columns, |[case, p, w, a]| [w * (case - p).powi(2), a]);
    loss / total
}

/// w ∂θ/∂w of the score, written as Σw(ξ − p)² / Σw: with horizon weights from the cohort's own
/// Kaplan–Meier estimate, Σw is Σa.
pub fn influence(cases: &[f64], risk: &[f64], weight: &[f64], score: f64) -> Vec<f64> {
    let share = 1.0 / parallel::sum_rows([weight], |w| w)[0];
    parallel::map_rows([cases, risk, weight], move |[case, p, w]| {
        w * share * ((case - p).powi(2) - score)
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn matches_a_fraction() {
        let score = super::score(&[1.0, 0.0, 0.0], &[0.5, 0.9, 0.25], &[1.0, 0.0, 2.0], &[1.0; 3]);
        assert_eq!(score, 0.125);
    }
}
