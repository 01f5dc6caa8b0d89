//! Samples that are drawn from a cohort in a second phase, and what that does to a variance.
//!
//! ΣU² is the variance if each subject is drawn by itself. These designs draw fixed numbers, which
//! ties the draws together: [`Sampling::correction`] is the difference.

use std::collections::BTreeMap;

use crate::data::{Cohort, Sample, SecondPhase};
use crate::error::Error;
use crate::primitives::values::{filled, groups};

/// What the cases up to a subject's time mean for it.
#[derive(Clone, Copy, Default)]
pub struct Draws {
    /// Of ever being drawn as a control: 1 − Π(1 − m / R), for m controls from R (Samuelsen, 1997).
    pub chance: f64,
    /// The relative covariance of missing it and missing any subject who is followed longer:
    /// Π(1 − m / (R − 1)) / (1 − m / R) − 1.
    pub dependence: f64,
}

/// By position. Each case draws `controls` from the non-cases of its time who are at risk in its
/// stratum.
pub fn draws(
    cohort: Cohort,
    is_case: impl Fn(usize) -> bool,
    strata: &[u32],
    controls: f64,
) -> Vec<Draws> {
    let mut draws = filled(cohort.len(), Draws::default());
    for members in groups(strata) {
        let stratum = cohort.subset(&members);
        let at_risk = stratum.cohort().sums_at_risk(|_| 1.0);
        let (mut start, mut log_missed, mut log_ratio) = (0, 0.0, 0.0);
        for tie in members.chunk_by(|&a, &b| cohort.time[a as usize] == cohort.time[b as usize]) {
            let cases = tie.iter().filter(|&&p| is_case(p as usize)).count() as f64;
            let missed = |from: f64| (-(controls / from).min(1.0)).ln_1p();
            let pool = at_risk[start] - cases;
            if cases > 0.0 {
                log_missed += cases * missed(pool);
                log_ratio +=
                    if pool > controls { cases * (missed(pool - 1.0) - missed(pool)) } else { 0.0 };
            }
            let own =
                Draws { chance: 0.0 - f64::exp_m1(log_missed), dependence: f64::exp_m1(log_ratio) };
            tie.iter().for_each(|&p| draws[p as usize] = own);
            start += tie.len();
        }
    }
    draws
}

/// The non-cases of each stratum of the sampling.
pub enum Sampling {
    CaseCohort(Vec<Stratum>),
    /// Their positions in the sample, and their draws.
    NestedCaseControl(Vec<Vec<(u32, Draws)>>),
}

pub struct Stratum {
    /// Positions in the sample, and where they are known those in the cohort.
    pub sampled: Vec<u32>,
    pub all: Vec<u32>,
    size: usize,
}

impl Sampling {
    /// `members` gives each subject's position in `cohort`.
    pub fn new(
        design: SecondPhase,
        sample: &Sample,
        cohort: &Sample,
        members: &[u32],
    ) -> Result<Option<Self>, Error> {
        let (case, strata, controls) = match design {
            SecondPhase::Unstated => return Ok(Self::shown_by_weights(sample, cohort.len())),
            SecondPhase::CaseCohort { case, strata } => (case, strata, None),
            SecondPhase::NestedCaseControl { case, strata, controls } => {
                (case, strata, Some(controls))
            }
        };
        cohort.check_length("case", case.len())?;
        let (case, strata) = (cohort.by_position(case), cohort.labels("strata", strata)?);
        let mut groups = Vec::from_iter(groups(&strata).into_iter().map(|mut all| {
            all.retain(|&q| !case[q as usize]);
            Stratum { sampled: Vec::new(), size: all.len(), all }
        }));
        for (p, &q) in (0..).zip(members).filter(|&(_, &q)| !case[q as usize]) {
            groups[strata[q as usize] as usize].sampled.push(p);
        }
        let Some(controls) = controls else { return Ok(Some(Self::CaseCohort(groups))) };
        let draws = draws(cohort.cohort(), |q| case[q], &strata, controls.into());
        let with_draws = |&p: &u32| (p, draws[members[p as usize] as usize]);
        let groups = groups.iter().map(|stratum| stratum.sampled.iter().map(with_draws).collect());
        Ok(Some(Self::NestedCaseControl(groups.collect())))
    }

    /// Equal weights M / m, of m subjects, that add up to the cohort are those of fixed numbers drawn
    /// from strata: independent draws would add up to it only on average.
    fn shown_by_weights(sample: &Sample, cohort_size: usize) -> Option<Self> {
        let mut alike = BTreeMap::<u64, Vec<u32>>::new();
        for (p, weight) in (0..).zip(sample.cohort().weight).filter(|&(_, &weight)| weight > 0.0) {
            alike.entry((weight * sample.weight_unit()).to_bits()).or_default().push(p);
        }
        let stratum = |(bits, sampled): (u64, Vec<u32>)| {
            let size = f64::from_bits(bits) * sampled.len() as f64;
            let is_count =
                (size - size.round()).abs() < 1e-7 * size && size.round() >= sampled.len() as f64;
            is_count.then(|| Stratum { sampled, all: Vec::new(), size: size.round() as usize })
        };
        let strata = alike.into_iter().map(stratum).collect::<Option<Vec<_>>>()?;
        let total = strata.iter().fold(0, |sum: usize, stratum| sum.saturating_add(stratum.size));
        (total == cohort_size).then_some(Self::CaseCohort(strata))
    }

    /// What is to be added to ΣU², given the influence through each sampled subject's weight.
    pub fn correction(&self, influence: impl Fn(usize) -> f64) -> f64 {
        match self {
            // For m of M, the second phase gives (1 − m/M) m / (m − 1) Σ(U − Ū)², not (1 − m/M) ΣU².
            Self::CaseCohort(strata) => {
                let of = |Stratum { sampled, size, .. }: &Stratum| {
                    let (m, values) =
                        (sampled.len() as f64, sampled.iter().map(|&p| influence(p as usize)));
                    let (sum, squares) = values.fold((0.0, 0.0), |(s, q), u| (s + u, q + u * u));
                    (1.0 - m / *size as f64) * (squares - sum * sum) / (m - 1.0)
                };
                strata.iter().filter(|stratum| stratum.sampled.len() > 1).map(of).sum()
            }
            // Σ over pairs of dependence · VᵢVⱼ, with V = U (1 − chance) / chance (Samuelsen, 1997).
            Self::NestedCaseControl(strata) => {
                let of = |controls: &Vec<(u32, Draws)>| {
                    let (mut later, mut sum) = (0.0, 0.0);
                    for (p, draws) in controls.iter().rev().filter(|(_, draws)| draws.chance > 0.0)
                    {
                        let own = influence(*p as usize) * (1.0 - draws.chance) / draws.chance;
                        (sum, later) = (sum + 2.0 * draws.dependence * own * later, later + own);
                    }
                    sum
                };
                strata.iter().map(of).sum()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_case_gives_another_chance() {
        let (time, status) = ([1.0, 2.0, 2.0, 3.0, 4.0, 5.0, 6.0], [0, 1, 0, 1, 0, 0, 0]);
        let found = draws(Cohort::new(&time, &status, &[1.0; 7]), |p| status[p] == 1, &[0; 7], 1.0);
        for (position, expected) in [(0, 0.0), (2, 0.2), (6, 1.0 - 0.8 * 2.0 / 3.0)] {
            assert!((found[position].chance - expected).abs() < 1e-15);
        }
        // One control from five misses two given subjects with the chance 3/5, not 16/25.
        assert!((found[2].dependence - (0.6 / 0.64 - 1.0)).abs() < 1e-15);
    }
}
