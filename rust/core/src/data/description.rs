//! Plain facts about an outcome. Subjects without weight are not counted.

use std::collections::BTreeMap;
use std::ops::Range;

use multiversion::multiversion;

use super::incidence;
use super::outcome::{Observed, Outcome};
use super::risk_sets::{CENSORED, Cohort};
use crate::error::{Error, refuse};
use crate::inference::{bootstrap, variance};
use crate::primitives::parallel;
use crate::weights::{Weighting, two_phase};

/// How much the data say about one horizon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FollowUp {
    /// The subjects at risk at the horizon.
    pub at_risk: usize,
    /// The cases by then.
    pub cases: usize,
    /// The subjects who were censored before it.
    pub censored: usize,
    /// The largest 1 / G among the horizon weights; infinite if they do not exist.
    pub largest_weight: f64,
    /// The Aalen–Johansen risk.
    pub risk: f64,
    /// With delayed entry, the fewest at risk at an event in the first half of those by then.
    pub smallest_risk_set: Option<usize>,
}

impl Outcome {
    /// The number of rows, with or without weight.
    pub fn size(&self) -> usize {
        self.0.sample.len()
    }

    /// The kinds of event, in rising order.
    pub fn causes(&self) -> &[u32] {
        &self.0.causes
    }

    /// The cause that is `given`, if the outcome has it; or else its only one. With no event at all,
    /// any will do: each measure then says that it lacks a case.
    pub fn cause(&self, given: Option<u32>) -> Result<u32, Error> {
        match (given, self.causes()) {
            (None, []) => Ok(1),
            (None, &[only]) => Ok(only),
            (None, causes @ [first, ..]) => {
                let as_in_r =
                    causes == [1, 2] && count(self.cohort(), 0..self.size(), CENSORED) == 0;
                let hint = " If 1 means censored and 2 an event, as R allows, pass status - 1.";
                refuse!(
                    "cause must be given when the outcome has several kinds of event, got none for \
                     the causes {causes:?}. Pass the one of interest, such as cause={first}.{}",
                    if as_in_r { hint } else { "" }
                )
            }
            (Some(cause @ 1..), causes) if causes.is_empty() || causes.contains(&cause) => {
                Ok(cause)
            }
            (Some(cause), causes) => refuse!(
                "cause must be one of the outcome's causes {causes:?}, got {cause}. Check the \
                 coding; if this sample merely lacks it, list it in Outcome(causes=...)."
            ),
        }
    }

    /// The times, by input row.
    pub fn time(&self) -> Vec<f64> {
        self.0.sample.by_row(|p| self.cohort().time[p])
    }

    /// The statuses, by input row.
    pub fn status(&self) -> Vec<u32> {
        self.0.sample.by_row(|p| self.cohort().status[p])
    }

    /// The entry times, by input row.
    pub fn entry(&self) -> Vec<f64> {
        self.0.sample.by_row(|p| self.cohort().entries.map_or(0.0, |entries| entries.time[p]))
    }

    /// The sampling weights, by input row.
    pub fn weights(&self) -> Vec<f64> {
        self.0.sample.by_row(|p| self.cohort().weight[p] * self.0.sample.weight_unit())
    }

    /// Whether each row is at risk at `time`.
    pub fn at_risk(&self, time: f64) -> Vec<bool> {
        let (cohort, time) = (self.cohort(), self.as_observed(time));
        self.0.sample.by_row(|p| cohort.is_at_risk(p, time))
    }

    /// Each row's sampling weight over G, or 0 where censoring hides the outcome.
    pub fn censoring_weights(&self, weighting: Weighting, horizon: f64) -> Result<Vec<f64>, Error> {
        let Observed { sample, censoring, .. } = &*self.0;
        let weights = censoring.weights(self.cohort(), weighting, self.as_observed(horizon))?;
        Ok(sample.by_row(|p| weights.values[p] * sample.weight_unit()))
    }

    /// The largest time of a subject with weight.
    pub fn last_time(&self) -> f64 {
        self.cohort().last_counted().map_or(0.0, |p| self.cohort().time[p])
    }

    /// The last horizon that has censoring weights; infinite if all have.
    pub fn last_usable_horizon(&self) -> f64 {
        self.0.censoring.last_usable()
    }

    /// Whether some subjects have several rows.
    pub fn is_start_stop(&self) -> bool {
        self.0.start_stop
    }

    /// The number of clusters, if there are any.
    pub fn cluster_count(&self) -> Option<usize> {
        self.0.clusters.as_ref().map(|clusters| clusters.counted)
    }

    /// Those of the t distribution that intervals use, if there are few clusters.
    pub fn degrees_of_freedom(&self) -> Option<f64> {
        variance::degrees_of_freedom(&self.0)
    }

    /// Refuses a time before the first entry, or after one at which nobody is at risk.
    pub fn check_entries(&self, time: f64) -> Result<(), Error> {
        self.0.censoring.check_entries(self.cohort(), self.as_observed(time))
    }

    /// The Aalen–Johansen risk of `cause` by each of `times`.
    pub fn incidence(&self, cause: u32, times: &[f64]) -> Vec<f64> {
        let times = Vec::from_iter(times.iter().map(|&time| self.as_observed(time)));
        incidence::risks(self.cohort(), cause, &times)
    }

    /// The first time at which the reverse Kaplan–Meier estimate of still being followed is at most
    /// a half, counted from each subject's entry; NaN if it never is.
    pub fn median_follow_up(&self) -> f64 {
        let cohort = self.cohort();
        let Some(entries) = cohort.entries else {
            // Rounding must not decide an estimate that is a half exactly.
            let inverse = &self.0.censoring.own_inverse(cohort)[1..];
            let half = inverse.partition_point(|&value| 0.0 < value && value < 2.0 - 1e-12);
            return cohort.time.get(half).copied().unwrap_or(f64::NAN);
        };
        let followed =
            parallel::map_rows([cohort.time, &entries.time], |[exit, entry]| exit - entry);
        let status = parallel::tabulate(cohort.len(), |p| i32::from(cohort.status[p] != CENSORED));
        let design = super::Design { weights: Some(cohort.weight), ..Default::default() };
        Self::with_design(&followed, &status, design).map_or(f64::NAN, |o| o.median_follow_up())
    }

    /// The number of subjects with each status that occurs.
    pub fn status_counts(&self) -> Vec<(u32, usize)> {
        let (cohort, mut counts) = (self.cohort(), BTreeMap::new());
        let statuses = [CENSORED].iter().chain(self.causes());
        if self.causes().len() <= 4 {
            counts.extend(statuses.map(|&status| (status, count(cohort, 0..cohort.len(), status))));
        } else {
            for (&status, &weight) in cohort.status.iter().zip(cohort.weight) {
                *counts.entry(status).or_insert(0) += usize::from(weight > 0.0);
            }
        }
        counts.into_iter().filter(|&(_, count)| count > 0).collect()
    }

    /// The number of subjects at risk at `time`.
    pub fn count_at_risk(&self, time: f64) -> usize {
        let (cohort, time) = (self.cohort(), self.as_observed(time));
        let later = cohort.count_before(time)..cohort.len();
        later.filter(|&p| (cohort.weight[p] > 0.0) & cohort.is_at_risk(p, time)).count()
    }

    /// The counts, the risk and the largest weight at `horizon`.
    pub fn follow_up(&self, cause: u32, horizon: f64) -> FollowUp {
        let (cohort, time) = (self.cohort(), self.as_observed(horizon));
        let smallest_risk_set = cohort.entries.and_then(|_| {
            let is_event = |p: usize| (cohort.status[p] != CENSORED) & (cohort.weight[p] > 0.0);
            let events = (0..cohort.count_through(time)).filter(|&p| is_event(p)).count();
            let sizes = cohort.counts_at_risk().enumerate().filter(|&(p, _)| is_event(p));
            sizes.take(events.div_ceil(2)).map(|(_, size)| size).min()
        });
        FollowUp {
            at_risk: self.count_at_risk(horizon),
            cases: count(cohort, 0..cohort.count_through(time), cause),
            censored: count(cohort, 0..cohort.count_before(time), CENSORED),
            largest_weight: self.0.censoring.largest_weight(cohort, time),
            risk: self.0.censoring.risk(cohort, cause, time),
            smallest_risk_set,
        }
    }

    /// The first times by which the shares k / (count + 1) of the cases' weight are reached, for k
    /// in 1..=count. Empty if there is no case by `horizon`.
    pub fn event_quantiles(&self, cause: u32, horizon: f64, count: usize) -> Vec<f64> {
        let cohort = self.cohort();
        let cases = cohort.counted_cases(cause, self.as_observed(horizon));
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

    /// Each row's chance of ever being among the `controls` that each event draws from those at
    /// risk in its stratum.
    pub fn control_probabilities(&self, strata: &[u32], controls: f64) -> Result<Vec<f64>, Error> {
        let (cohort, strata) = (self.cohort(), self.0.sample.labels("strata", strata)?);
        let draws = two_phase::draws(cohort, |p| cohort.status[p] != CENSORED, &strata, controls);
        Ok(self.0.sample.by_row(|p| draws[p].chance))
    }

    /// How often a bootstrap replicate draws each row.
    pub fn multiplicities(&self, seed: u64, replicate: usize) -> Vec<u32> {
        let counts = bootstrap::Resample::draw(&self.0, seed, replicate).counts;
        self.0.sample.by_row(|p| counts[p])
    }
}

fn count(cohort: Cohort, positions: Range<usize>, status: u32) -> usize {
    let (statuses, weights) = (&cohort.status[positions.clone()], &cohort.weight[positions]);
    #[multiversion(targets("x86_64+avx2"))]
    fn of_piece(statuses: &[u32], weights: &[f64], status: u32) -> f64 {
        let each =
            statuses.iter().zip(weights).map(|(&s, &a)| u32::from((s == status) & (a > 0.0)));
        each.sum::<u32>().into()
    }
    let piece = |own: Range<usize>| [of_piece(&statuses[own.clone()], &weights[own], status)];
    parallel::sum_pieces(statuses.len(), &piece)[0] as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Design;

    #[test]
    fn quantiles_follow_the_weight_of_the_cases() {
        let design = Design { weights: Some(&[2.0, 9.0, 1.0, 1.0, 0.0]), ..Design::default() };
        let outcome =
            Outcome::with_design(&[1.0, 2.0, 3.0, 4.0, 5.0], &[1, 99, 1, 1, 0], design).unwrap();
        assert_eq!(outcome.event_quantiles(1, 5.0, 3), [1.0, 1.0, 3.0]);
        assert_eq!(outcome.status_counts(), [(1, 3), (99, 1)]);
    }
}
