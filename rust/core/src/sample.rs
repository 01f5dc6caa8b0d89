//! Observed outcomes, checked and sorted once.

use std::collections::BTreeSet;

use multiversion::multiversion;

use crate::error::Error;
use crate::parallel;
use crate::sort::{self, Entry};

/// The status of a censored subject; any other status is a cause.
pub const CENSORED: u32 = 0;

/// A number that statuses may be given in.
pub trait Code: Copy + Sync {
    fn is_status(self) -> bool;
    fn status(self) -> u32;
}

/// Whether a `u32` holds `value` exactly.
#[inline]
pub fn is_small_whole(value: f64) -> bool {
    // Adding and subtracting this rounds a smaller number to a whole one.
    const ROUNDER: f64 = (1_u64 << 52) as f64;
    (value >= 0.0) & (value <= f64::from(u32::MAX)) & ((value + ROUNDER) - ROUNDER == value)
}

impl Code for f64 {
    fn is_status(self) -> bool {
        is_small_whole(self)
    }

    fn status(self) -> u32 {
        self as u32
    }
}

impl Code for i64 {
    fn is_status(self) -> bool {
        self >> u32::BITS == 0
    }

    fn status(self) -> u32 {
        self as u32
    }
}

/// Subjects by rising time, events before censorings at a tie. A *position* indexes this order.
#[derive(Clone, Copy)]
pub struct Cohort<'a> {
    pub time: &'a [f64],
    pub status: &'a [u32],
    /// Sampling weights, times the multiplicities in a bootstrap replicate. May be zero.
    pub weight: &'a [f64],
}

impl Cohort<'_> {
    pub fn len(&self) -> usize {
        self.time.len()
    }

    pub fn is_empty(&self) -> bool {
        self.time.is_empty()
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

    /// 1 for each subject with an event of `cause` by `horizon`, and 0 for the others.
    pub fn cases(&self, cause: u32, horizon: f64) -> Vec<f64> {
        self.map(move |time, status| f64::from((time <= horizon) & (status == cause)))
    }

    /// `each` of every subject's time and status.
    pub fn map(&self, each: impl Fn(f64, u32) -> f64 + Copy + Sync) -> Vec<f64> {
        parallel::collect(self.len(), |range| {
            let subjects = self.time[range.clone()].iter().zip(&self.status[range]);
            subjects.map(move |(&time, &status)| each(time, status))
        })
    }

    /// Whether anyone with weight has an event of `cause` by `horizon`.
    pub fn has_case(&self, cause: u32, horizon: f64) -> bool {
        (0..self.count_through(horizon)).any(|p| self.status[p] == cause && self.weight[p] > 0.0)
    }

    /// The subjects at `positions`, which must rise.
    pub fn subset(&self, positions: &[u32]) -> Subset {
        Subset {
            time: pick(self.time, positions),
            status: pick(self.status, positions),
            weight: pick(self.weight, positions),
        }
    }

    /// The weight at and after each position, then a final zero.
    pub fn at_risk(&self) -> Vec<f64> {
        let mut at_risk = vec![0.0; self.len() + 1];
        let mut total = 0.0;
        for (slot, weight) in at_risk[..self.len()].iter_mut().zip(self.weight).rev() {
            total += weight;
            *slot = total;
        }
        at_risk
    }
}

/// A copy of part of a [`Cohort`].
pub struct Subset {
    pub time: Vec<f64>,
    pub status: Vec<u32>,
    pub weight: Vec<f64>,
}

impl Subset {
    pub fn cohort(&self) -> Cohort<'_> {
        Cohort { time: &self.time, status: &self.status, weight: &self.weight }
    }
}

/// `values` at `positions`.
pub fn pick<T: Copy + Send + Sync>(values: &[T], positions: &[u32]) -> Vec<T> {
    parallel::tabulate(positions.len(), |i| values[positions[i] as usize])
}

/// The positions that share each label, for labels counted from zero.
pub fn groups(labels: &[u32]) -> Vec<Vec<u32>> {
    let mut groups = vec![Vec::new(); labels.iter().max().map_or(0, |&last| last as usize + 1)];
    for (position, &label) in labels.iter().enumerate() {
        groups[label as usize].push(position as u32);
    }
    groups
}

/// The owner of a [`Cohort`], which remembers the row that each subject came from.
pub struct Sample {
    rows: Vec<u32>,
    time: Vec<f64>,
    status: Vec<u32>,
    weight: Vec<f64>,
    weight_unit: f64,
}

impl Sample {
    /// Sorts the subjects. Times and weights must be finite and not negative, and each status
    /// a whole number.
    pub fn new<S: Code>(time: &[f64], status: &[S], weight: Option<&[f64]>) -> Result<Self, Error> {
        let largest_weight = check(time, status, weight)?;
        // A time has no use for its sign bit, which leaves room to put censorings last at a tie.
        let entries = sort::sorted(time.len(), |row| Entry {
            key: (time[row].to_bits() << 1) | u64::from(status[row].status() == CENSORED),
            row: row as u32,
            tag: status[row].status(),
        });
        let len = entries.len();
        let rows = parallel::collect(len, |range| entries[range].iter().map(|entry| entry.row));
        let status = parallel::collect(len, |range| entries[range].iter().map(|entry| entry.tag));
        let time = parallel::collect(len, |range| {
            entries[range].iter().map(|entry| f64::from_bits(entry.key >> 1))
        });
        drop(entries);
        // Products of weights must not overflow; dividing by a power of two changes no digit.
        let weight_unit = power_of_two_below(largest_weight);
        let weight = match weight {
            Some(weight) => parallel::tabulate(len, |p| weight[rows[p] as usize] / weight_unit),
            None => parallel::tabulate(len, |_| 1.0),
        };
        Ok(Self { rows, time, status, weight, weight_unit })
    }

    /// The sorted subjects, with weights in units of [`Self::weight_unit`].
    pub fn cohort(&self) -> Cohort<'_> {
        Cohort { time: &self.time, status: &self.status, weight: &self.weight }
    }

    pub fn weight_unit(&self) -> f64 {
        self.weight_unit
    }

    /// The input row of the subject at each position.
    pub fn rows(&self) -> &[u32] {
        &self.rows
    }

    /// The causes that occur, in rising order.
    pub fn causes(&self) -> Vec<u32> {
        let pieces = self.status.chunks(parallel::CHUNK);
        let found = parallel::map(self.status.len(), pieces, |piece| match small_statuses(piece) {
            Some(seen) => (0..u32::BITS).filter(|status| (seen >> status) & 1 == 1).collect(),
            None => piece.to_vec(),
        });
        let mut causes = BTreeSet::new();
        causes.extend(found.into_iter().flatten().filter(|&status| status != CENSORED));
        causes.into_iter().collect()
    }

    /// Values given by input row, in sorted order.
    pub fn by_position<T: Send>(&self, of_row: impl Fn(usize) -> T + Sync) -> Vec<T> {
        let of_row = &of_row;
        parallel::collect(self.rows.len(), |range| {
            self.rows[range].iter().map(move |&row| of_row(row as usize))
        })
    }

    /// Values given in sorted order, by input row.
    pub fn by_row<T: Copy + Default>(&self, sorted: &[T]) -> Vec<T> {
        let mut values = vec![T::default(); self.rows.len()];
        for (&row, &value) in self.rows.iter().zip(sorted) {
            values[row as usize] = value;
        }
        values
    }
}

/// A bit for each status that occurs, if all are small enough for that.
#[multiversion(targets("x86_64+avx2"))]
fn small_statuses(statuses: &[u32]) -> Option<u32> {
    let (any, seen) = statuses
        .iter()
        .fold((0, 0), |(any, seen), &status| (any | status, seen | 1_u32.wrapping_shl(status)));
    (any < u32::BITS).then_some(seen)
}

/// The largest power of two that is at most `value`, kept within the normal floats.
pub fn power_of_two_below(value: f64) -> f64 {
    const EXPONENT: u64 = 0x7FF << 52;
    f64::from_bits(value.to_bits() & EXPONENT).clamp(f64::MIN_POSITIVE, 1.0 / f64::MIN_POSITIVE)
}

/// Whether `rule` holds for every value. It does not stop early, so that it vectorises.
pub fn all<T: Copy + Sync>(values: &[T], rule: impl Fn(T) -> bool + Sync) -> bool {
    #[multiversion(targets("x86_64+avx2"))]
    fn holds<T: Copy, F: Fn(T) -> bool>(piece: &[T], rule: &F) -> bool {
        piece.iter().fold(0, |broken, &value| broken | u64::from(!rule(value))) == 0
    }
    let pieces = values.chunks(parallel::CHUNK);
    !parallel::map(values.len() / 4, pieces, |piece| holds(piece, &rule)).contains(&false)
}

/// Checks the rules of [`Sample::new`], and returns the largest weight.
fn check<S: Code>(time: &[f64], status: &[S], weight: Option<&[f64]>) -> Result<f64, Error> {
    let len = time.len();
    let amount = |value: f64| (value >= 0.0) & value.is_finite();
    let largest = weight.map_or(1.0, |weight| weight.iter().copied().fold(0.0, f64::max));
    let broken = if len == 0 || len >= u32::MAX as usize {
        "an outcome must have between 1 and 4,294,967,294 subjects"
    } else if status.len() != len || weight.is_some_and(|weight| weight.len() != len) {
        "time, status and weights must have equal lengths"
    } else if !all(time, amount) {
        "time must be finite and not negative"
    } else if !all(status, S::is_status) {
        "status must be 0 or a positive whole number"
    } else if !weight.is_none_or(|weight| all(weight, amount)) || largest == 0.0 {
        "weights must be finite, not negative and not all zero"
    } else {
        return Ok(largest);
    };
    Err(Error::Invalid(broken.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_come_before_censorings_at_a_tie() {
        let sample = Sample::new(&[2.0, 2.0, -0.0, 2.0], &[0.0, 70.0, 0.0, 1.0], None).unwrap();
        assert_eq!(sample.rows(), [2, 1, 3, 0]);
        assert_eq!(sample.cohort().time, [0.0, 2.0, 2.0, 2.0]);
        assert_eq!(sample.causes(), [1, 70]);
        assert_eq!(sample.cohort().at_risk(), [4.0, 3.0, 2.0, 1.0, 0.0]);
    }

    #[test]
    fn broken_rules_are_errors() {
        assert!(Sample::new::<i64>(&[], &[], None).is_err());
        assert!(Sample::new(&[f64::NAN], &[1.0], None).is_err());
        assert!(Sample::new(&[1.0], &[0.5], None).is_err());
        assert!(Sample::new(&[1.0], &[1.0], Some(&[0.0])).is_err());
    }
}
