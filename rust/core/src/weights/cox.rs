//! A Cox model of the censoring: 1 / Gⱼ(t−) = exp(Λ₀(t−) rⱼ), with Breslow's Λ₀.

use ndarray::ArrayView2;

use super::{Sensitivity, series};
use crate::data::{CENSORED, Cohort};
use crate::error::Undefined;
use crate::models::cox::{self, Ties};
use crate::primitives::parallel;
use crate::primitives::values::{all, filled, remaining_sums};

pub struct Fit {
    model: cox::Fit,
    /// Of each subject, just before its own time.
    pub inverse: Vec<f64>,
}

impl Fit {
    pub fn new(cohort: Cohort, covariates: ArrayView2<f64>) -> Result<Self, Undefined> {
        let model = cox::fit(cohort, |status| status == CENSORED, covariates, Ties::Breslow)?;
        let inverse = parallel::tabulate(cohort.len(), |p| model.inverse_survival(p, p));
        let usable = all(&inverse, |inverse| inverse < series::LARGEST_EXPONENT.exp());
        if usable { Ok(Self { model, inverse }) } else { Err(Undefined::NoCoxFit) }
    }

    pub fn hazard(&self) -> &[f64] {
        &self.model.hazard
    }

    pub fn relative_risk(&self) -> &[f64] {
        &self.model.relative_risk
    }

    pub fn inverse_at(&self, subject: usize, position: usize) -> f64 {
        self.model.inverse_survival(subject, position)
    }

    /// From ∂θ/∂log(1 / G) of each subject, read before its own position or `cut`.
    pub fn sensitivity(&self, cut: usize, values: &[f64]) -> Sensitivity {
        let (len, hazard, risk) = (values.len(), self.hazard(), self.relative_risk());
        let of_subject = parallel::tabulate(len, |p| values[p] * hazard[p.min(cut)] * risk[p]);
        let mut of_time = parallel::tabulate(len, |p| if p < cut { of_subject[p] } else { 0.0 });
        if let Some(at_horizon) = of_time.get_mut(cut) {
            *at_horizon = of_subject[cut..].iter().sum();
        }
        Sensitivity { of_time, of_subject }
    }

    /// The influence through Λ₀ and the coefficients β.
    ///
    /// Let A(k) = ∂θ/∂dΛ₀(k) at the k-th censoring time, where Σa r over its risk set is S(k) and
    /// their mean of z is z̄(k). With the covariates z, and γ = I⁻¹ dθ/dβ for the information I,
    ///
    /// Uⱼ = aⱼ Σₖ (A(k) / S(k) + γ · (zⱼ − z̄(k))) (dNⱼ(k) − 1(j at risk) rⱼ dΛ₀(k)).
    pub fn influence(
        &self,
        cohort: Cohort,
        Sensitivity { of_time, of_subject }: Sensitivity,
    ) -> Vec<f64> {
        let (len, hazard, risk) = (cohort.len(), self.hazard(), self.relative_risk());
        let mass = |p: usize| cohort.weight[p] * risk[p];
        let at_risk = cohort.sums_at_risk(mass);
        let later =
            remaining_sums(len, |p| if hazard[p] > 0.0 { of_time[p] / hazard[p] } else { 0.0 });
        let jumps = || cohort.runs().map(|run| (hazard[run.end] - hazard[run.start], run));
        let per_risk =
            |sum: f64, start: usize| if at_risk[start] > 0.0 { sum / at_risk[start] } else { 0.0 };

        // dθ/dβ = Σⱼ zⱼ (∂θ/∂log rⱼ − aⱼ rⱼ Σ A dΛ₀ / S), since each jump dΛ₀ falls as S rises.
        let (mut of_linear, mut lost) = (of_subject, 0.0);
        for (jump, run) in jumps() {
            lost += jump * per_risk(later[run.end], run.start);
            run.for_each(|p| of_linear[p] -= mass(p) * lost);
        }
        let pull = self.model.pull(&of_linear);
        let pull_at_risk = cohort.sums_at_risk(|p| mass(p) * pull[p]);

        let (mut influence, mut expected) = (filled(len, 0.0), 0.0);
        for (jump, run) in jumps() {
            let shared = per_risk(later[run.end] - pull_at_risk[run.start], run.start);
            expected += jump * shared;
            for p in run.clone() {
                let observed = f64::from(cohort.status[p] == CENSORED) * (shared + pull[p]);
                influence[p] =
                    cohort.weight[p] * observed - mass(p) * (expected + pull[p] * hazard[run.end]);
            }
        }
        influence
    }
}
