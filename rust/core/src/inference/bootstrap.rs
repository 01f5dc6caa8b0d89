//! The bootstrap, as multiplicities on subjects that are already sorted and ranked.

use crate::data::{Cohort, Observed};
use crate::primitives::parallel;
use crate::primitives::values::{filled, pick};
use crate::weights::Model;
use crate::weights::two_phase::Sampling;

/// SplitMix64 (Steele, Lea and Flood, 2014). It is spelled out, so that no library's upgrade can
/// change what a seed gives.
struct Draws(u64);

impl Draws {
    /// The stream of one replicate, which depends on no other.
    fn new(seed: u64, replicate: usize) -> Self {
        Self(Self(Self(seed).next() ^ replicate as u64).next())
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    }

    /// How often each of `len` subjects comes up in `len` draws.
    fn multiplicities(&mut self, len: usize) -> Vec<u32> {
        let mut counts = filled(len, 0);
        for _ in 0..len {
            counts[((u128::from(self.next()) * len as u128) >> 64) as usize] += 1;
        }
        counts
    }
}

/// One replicate, by position.
pub struct Resample {
    /// How often it drew each subject.
    pub counts: Vec<u32>,
    pub weight: Vec<f64>,
    /// Of the other sample that the censoring is estimated from, if there is one.
    pub source_weight: Option<Vec<f64>>,
}

impl Resample {
    /// Draws whole clusters, or a cohort with its sample, or else the subjects.
    pub fn draw(observed: &Observed, seed: u64, replicate: usize) -> Self {
        let (mut draws, cohort) = (Draws::new(seed, replicate), observed.sample.cohort());
        let source = observed
            .model
            .source()
            .map(|source| (source.cohort(), draws.multiplicities(source.size())));
        let counts = match (&observed.model, &source, &observed.clusters) {
            (Model::Cohort(_, Some(members)), Some((_, counts)), _) => pick(counts, members),
            (.., Some(clusters)) => pick(&draws.multiplicities(clusters.count), &clusters.of),
            _ => draws.multiplicities(cohort.len()),
        };
        let mut weight = weigh(cohort, &counts);
        if let (Some(Sampling::CaseCohort(strata)), Some((_, in_cohort))) =
            (&observed.second_phase, &source)
        {
            // The sampled non-cases stand for the replicate's non-cases, as they do for the cohort's.
            let drawn = |counts: &[u32], among: &[u32]| {
                among.iter().map(|&p| f64::from(counts[p as usize])).sum::<f64>()
                    / among.len() as f64
            };
            for stratum in strata {
                let factor = drawn(in_cohort, &stratum.all) / drawn(&counts, &stratum.sampled);
                stratum
                    .sampled
                    .iter()
                    .filter(|_| factor.is_finite())
                    .for_each(|&p| weight[p as usize] *= factor);
            }
        }
        Self {
            counts,
            weight,
            source_weight: source.map(|(cohort, counts)| weigh(cohort, &counts)),
        }
    }
}

fn weigh(cohort: Cohort, counts: &[u32]) -> Vec<f64> {
    parallel::collect(counts.len(), |range| {
        cohort.weight[range.clone()]
            .iter()
            .zip(&counts[range])
            .map(|(weight, &count)| weight * f64::from(count))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn multiplicities_are_those_of_a_uniform_draw() {
        let counts = Draws::new(1, 0).multiplicities(100_000);
        let left_out = counts.iter().filter(|&&count| count == 0).count() as f64 / 1e5;
        assert_eq!(counts.iter().sum::<u32>(), 100_000);
        assert!((left_out - (-1.0_f64).exp()).abs() < 0.005);
        assert_ne!(counts, Draws::new(1, 1).multiplicities(100_000));
        assert_ne!(counts, Draws::new(0, 1).multiplicities(100_000));
    }
}
