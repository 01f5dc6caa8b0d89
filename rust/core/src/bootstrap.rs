//! The bootstrap, as multiplicities on subjects that are already sorted and ranked.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crate::censoring::{Censoring, Model};
use crate::measure::{Study, VALUES};
use crate::parallel;
use crate::plan::Plan;
use crate::sample::{Cohort, pick};

/// Lets another thread follow a run, and stop it.
#[derive(Default)]
pub struct Progress {
    pub done: AtomicUsize,
    pub cancelled: AtomicBool,
}

/// SplitMix64 (Steele, Lea and Flood, 2014). It is spelled out, so that no library's upgrade can
/// change what a seed gives.
pub struct Draws(u64);

impl Draws {
    /// The stream of one replicate, which depends on no other.
    pub fn new(seed: u64, replicate: usize) -> Self {
        Self(Self(Self(seed).next() ^ replicate as u64).next())
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    }

    /// How often each of `len` subjects comes up in `len` draws.
    pub fn multiplicities(&mut self, len: usize) -> Vec<u32> {
        let mut counts = vec![0; len];
        for _ in 0..len {
            counts[((u128::from(self.next()) * len as u128) >> 64) as usize] += 1;
        }
        counts
    }
}

/// For each of `replicates`, the values of every model of every request; NaN where undefined.
/// The result is incomplete if the run is cancelled.
pub fn run(
    plan: &Plan,
    study: Study,
    model: &Model,
    seed: u64,
    replicates: Range<usize>,
    progress: &Progress,
) -> Vec<[f64; VALUES]> {
    let cancelled = || progress.cancelled.load(Ordering::Relaxed);
    let replicate = |replicate| {
        let mut values = Vec::new();
        if cancelled() {
            return values;
        }
        let draws = Draws::new(seed, replicate);
        let (counts, source_weight) = resample(study.cohort.len(), model, draws);
        let (weight, multiplicity) = (weigh(study.cohort, &counts), Some(&counts[..]));
        let cohort = Cohort { weight: &weight, ..study.cohort };
        let censoring = Censoring::fit(model, cohort, source_weight.as_deref()).ok();
        let censoring = censoring.filter(|_| cohort.last_counted().is_some());
        for request in plan.requests.iter().take_while(|_| !cancelled()) {
            let answers = censoring.as_ref().and_then(|censoring| {
                plan.answer(request, Study { cohort, censoring, multiplicity, ..study }, 0).ok()
            });
            values.extend((0..request.models.len()).map(|model| {
                let answer = answers.as_ref().and_then(|answers| answers[model].as_ref().ok());
                answer.map_or([f64::NAN; VALUES], |answer| answer.values)
            }));
        }
        progress.done.fetch_add(1, Ordering::Relaxed);
        values
    };
    let work = plan.work().saturating_mul(replicates.len());
    parallel::map(work, replicates, |index| parallel::alone(|| replicate(index))).concat()
}

/// A replicate's multiplicities, and the weights of the sample that its censoring is estimated from.
fn resample(len: usize, model: &Model, mut draws: Draws) -> (Vec<u32>, Option<Vec<f64>>) {
    let Model::External { source, members } = model else {
        return (draws.multiplicities(len), None);
    };
    let source_counts = draws.multiplicities(source.rows().len());
    let counts = match members {
        Some(members) => pick(&source_counts, members),
        None => draws.multiplicities(len),
    };
    (counts, Some(weigh(source.cohort(), &source_counts)))
}

fn weigh(cohort: Cohort, counts: &[u32]) -> Vec<f64> {
    cohort.weight.iter().zip(counts).map(|(weight, &count)| weight * f64::from(count)).collect()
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
