//! Who is at risk when. No other file decides that.
//!
//! A subject who enters at L is at risk at t if L < t ≤ T; an entry of 0 includes time 0. With
//! the subjects in order of T, and events before censorings at a tie, that is a range of
//! *positions*: from the first after its entry, up to its own.

use std::ops::Range;

use crate::primitives::values::{all, filled, pick, remaining_sums};
use crate::primitives::{guard, parallel, sort};

/// The status of a censored subject; any other status is a cause.
pub const CENSORED: u32 = 0;

/// Subjects by rising time, events before censorings at a tie.
#[derive(Clone, Copy)]
pub struct Cohort<'a> {
    pub time: &'a [f64],
    pub status: &'a [u32],
    /// Sampling weights, times the multiplicities in a bootstrap replicate. May be zero.
    pub weight: &'a [f64],
    /// `None` if everyone is followed from 0.
    pub entries: Option<&'a Entries>,
}

/// Delayed entry.
pub struct Entries {
    /// L, by position.
    pub time: Vec<f64>,
    /// The first position at which each subject is at risk.
    pub first: Vec<u32>,
    /// That position and the subject's own, in order of entry.
    pub arrivals: Vec<[u32; 2]>,
}

impl Entries {
    pub fn new(entry: Vec<f64>, exit: &[f64]) -> Self {
        let (sorted, mut first) = (sort::by_key(&entry, |time| (time + 0.0).to_bits()), 0);
        let arrivals = sorted.iter().map(|subject| {
            let entry = f64::from_bits(subject.key);
            while entry > 0.0 && exit[first] <= entry {
                first += 1;
            }
            [first as u32, subject.row]
        });
        let arrivals = guard::gathered(entry.len(), arrivals);
        let positions = parallel::tabulate(entry.len(), |i| arrivals[i][1]);
        // SAFETY: the sort holds each position once.
        let first = unsafe { parallel::scatter(&positions, |i| arrivals[i][0]) };
        Self { time: entry, first, arrivals }
    }
}

impl<'a> Cohort<'a> {
    #[cfg(test)]
    pub fn new(time: &'a [f64], status: &'a [u32], weight: &'a [f64]) -> Self {
        Self { time, status, weight, entries: None }
    }

    pub fn len(&self) -> usize {
        self.time.len()
    }

    /// The number of subjects whose time is before `time`.
    pub fn count_before(&self, time: f64) -> usize {
        self.time.partition_point(|&t| t < time)
    }

    /// The number of subjects whose time is `time` or earlier.
    pub fn count_through(&self, time: f64) -> usize {
        self.time.partition_point(|&t| t <= time)
    }

    /// The position of the last subject with a positive weight.
    pub fn last_counted(&self) -> Option<usize> {
        self.weight.iter().rposition(|&weight| weight > 0.0)
    }

    /// Whether the subject at `position` has the time of the one before, and both or neither are
    /// censored.
    #[inline]
    pub fn continues_run(&self, position: usize) -> bool {
        let (this, previous) = (position, position - 1);
        self.time[this] == self.time[previous]
            && (self.status[this] == CENSORED) == (self.status[previous] == CENSORED)
    }

    /// The position after the run that `position` is in.
    pub fn run_end(&self, position: usize) -> usize {
        let is_censored = |status: u32| status == CENSORED;
        let tied = &self.status[position..self.count_through(self.time[position])];
        position + tied.partition_point(|&status| is_censored(status) == is_censored(tied[0]))
    }

    /// The positions in each run of tied events, or of tied censorings.
    pub fn runs(self) -> impl Iterator<Item = Range<usize>> {
        let mut start = 0;
        (1..=self.len())
            .filter(move |&end| end == self.len() || !self.continues_run(end))
            .map(move |end| std::mem::replace(&mut start, end)..end)
    }

    /// The first position at which the subject at `p` is at risk.
    #[inline]
    pub fn first_at_risk(&self, p: usize) -> usize {
        self.entries.map_or(0, |entries| entries.first[p] as usize)
    }

    /// For each subject who is not at risk from the start, that position and its own, in order.
    pub fn late_arrivals(&self) -> &'a [[u32; 2]] {
        let all = self.entries.map_or(&[][..], |entries| &entries.arrivals);
        &all[all.partition_point(|arrival| arrival[0] == 0)..]
    }

    #[inline]
    pub fn is_at_risk(&self, p: usize, time: f64) -> bool {
        let entry = self.entries.map_or(0.0, |entries| entries.time[p]);
        (self.time[p] >= time) & ((entry < time) | (entry == 0.0))
    }

    /// The weight at risk at each position, its own subject included; then a final zero.
    pub fn at_risk(&self) -> Vec<f64> {
        self.sums_at_risk(|p| self.weight[p])
    }

    /// As [`Self::at_risk`], of any amount. It is exactly the subject's own where no other has one.
    pub fn sums_at_risk(&self, amount: impl Fn(usize) -> f64) -> Vec<f64> {
        if self.entries.is_none() {
            return remaining_sums(self.len(), amount);
        }
        let mut arrivals = self.late_arrivals().iter().rev().peekable();
        let (mut sums, mut sum, mut count) = (filled(self.len() + 1, 0.0), 0.0, 0_usize);
        for p in (0..self.len()).rev() {
            while let Some(&[_, absent]) = arrivals.next_if(|arrival| arrival[0] as usize > p) {
                let amount = amount(absent as usize);
                count -= usize::from(amount != 0.0);
                sum = if count == 0 { 0.0 } else { sum - amount };
            }
            let own = amount(p);
            (sum, count) = (sum + own, count + usize::from(own != 0.0));
            sums[p] = sum;
        }
        sums
    }

    /// The number of subjects with weight who are at risk at each position, from the first on.
    pub fn counts_at_risk(self) -> impl Iterator<Item = usize> {
        let everyone = all(self.weight, |weight| weight > 0.0);
        let counts = move |p: usize| usize::from(everyone || self.weight[p] > 0.0);
        let (arrivals, mut count) = match self.entries {
            Some(entries) => (&entries.arrivals[..], 0),
            None => (&[][..], (0..self.len()).map(counts).sum()),
        };
        let mut arrivals = arrivals.iter().peekable();
        (0..self.len()).map(move |p| {
            while let Some(&[_, new]) = arrivals.next_if(|arrival| arrival[0] as usize <= p) {
                count += counts(new as usize);
            }
            count -= counts(p);
            count + counts(p)
        })
    }

    /// ξ: 1 for each subject with an event of `cause` by `horizon`, and 0 for the others.
    pub fn cases(&self, cause: u32, horizon: f64) -> Vec<f64> {
        self.map(move |time, status| f64::from((time <= horizon) & (status == cause)))
    }

    /// The positions of the cases that have weight.
    pub fn counted_cases(self, cause: u32, horizon: f64) -> impl Iterator<Item = usize> + Clone {
        (0..self.count_through(horizon))
            .filter(move |&p| (self.status[p] == cause) & (self.weight[p] > 0.0))
    }

    pub fn has_case(&self, cause: u32, horizon: f64) -> bool {
        self.counted_cases(cause, horizon).next().is_some()
    }

    /// `each` of every subject's time and status.
    pub fn map(&self, each: impl Fn(f64, u32) -> f64 + Copy + Sync) -> Vec<f64> {
        parallel::collect(self.len(), |range| {
            let subjects = self.time[range.clone()].iter().zip(&self.status[range]);
            subjects.map(move |(&time, &status)| each(time, status))
        })
    }

    /// The subjects at `positions`, which must rise.
    pub fn subset(&self, positions: &[u32]) -> Subset {
        let time = pick(self.time, positions);
        Subset {
            entries: self.entries.map(|all| Entries::new(pick(&all.time, positions), &time)),
            status: pick(self.status, positions),
            weight: pick(self.weight, positions),
            time,
        }
    }
}

/// A copy of part of a [`Cohort`].
pub struct Subset {
    pub time: Vec<f64>,
    pub status: Vec<u32>,
    pub weight: Vec<f64>,
    pub entries: Option<Entries>,
}

impl Subset {
    pub fn cohort(&self) -> Cohort<'_> {
        let entries = self.entries.as_ref();
        Cohort { time: &self.time, status: &self.status, weight: &self.weight, entries }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_subject_is_at_risk_only_after_its_entry() {
        let time = [0.0, 2.0, 3.0, 5.0];
        let entries = Entries::new(vec![0.0, 1.0, 2.0, 0.0], &time);
        let plain = Cohort::new(&time, &[1; 4], &[1.0, 2.0, 4.0, 8.0]);
        assert_eq!(plain.at_risk(), [15.0, 14.0, 12.0, 8.0, 0.0]);
        assert_eq!(
            Cohort { entries: Some(&entries), ..plain }.at_risk(),
            [9.0, 10.0, 12.0, 8.0, 0.0]
        );
        let one_absent = Cohort { weight: &[1.0, 2.0, 0.0, 8.0], entries: Some(&entries), ..plain };
        assert!(plain.counts_at_risk().eq([4, 3, 2, 1]));
        assert!(one_absent.counts_at_risk().eq([2, 2, 1, 1]));
    }
}
