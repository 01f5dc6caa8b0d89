//! The Brier score: the weighted squared error of a risk.

use crate::parallel;

/// Σw(ξ − p)² / Σa, for the case indicators ξ, risks p, censoring weights w and sampling weights a.
pub fn score(cases: &[f64], risk: &[f64], weight: &[f64], sampling: &[f64]) -> f64 {
    let [loss, total] =
        parallel::sum(cases.len(), |p| [weight[p] * (cases[p] - risk[p]).powi(2), sampling[p]]);
    loss / total
}

/// w ∂θ/∂w of the score, written as Σw(ξ − p)² / Σw: with horizon weights from the cohort's own
/// Kaplan–Meier estimate, Σw is Σa.
pub fn influence(cases: &[f64], risk: &[f64], weight: &[f64], score: f64) -> Vec<f64> {
    let [total] = parallel::sum(weight.len(), |p| [weight[p]]);
    let share = 1.0 / total;
    parallel::tabulate(cases.len(), |p| weight[p] * share * ((cases[p] - risk[p]).powi(2) - score))
}

#[cfg(test)]
mod tests {
    #[test]
    fn matches_a_fraction() {
        let score = super::score(&[1.0, 0.0, 0.0], &[0.5, 0.9, 0.25], &[1.0, 0.0, 2.0], &[1.0; 3]);
        assert_eq!(score, 0.125);
    }
}
