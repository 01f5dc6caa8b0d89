//! Observed outcomes, checked and sorted once.

use std::collections::BTreeSet;
use std::iter::zip;

use multiversion::multiversion;

use super::risk_sets::{CENSORED, Cohort, Entries, Subset};
use crate::error::{Error, refuse, shown};
use crate::primitives::parallel;
use crate::primitives::sort::{self, Entry};
use crate::primitives::values::{all, filled, gather, is_small_whole, power_of_two_below};

/// A number that statuses may be given in.
pub trait Code: Copy + Sync {
    /// The status, if [`Self::is_status`].
    fn status(self) -> u32;

    /// Whether it is a whole number that a `u32` holds.
    fn is_status(self) -> bool;

    /// For a message.
    fn number(self) -> f64;
}

macro_rules! code {
    ($($type:ty: $rule:expr),*) => {$(
        impl Code for $type {
            fn status(self) -> u32 {
                self as u32
            }

            fn is_status(self) -> bool {
                $rule(self)
            }

            fn number(self) -> f64 {
                self as f64
            }
        }
    )*};
}
code!(f64: is_small_whole, i64: |code| code >> u32::BITS == 0, i32: |code| code >= 0);

/// The owner of a [`Cohort`], which remembers the row that each subject came from.
pub struct Sample {
    rows: Vec<u32>,
    subjects: Subset,
    weight_unit: f64,
}

impl Sample {
    pub fn new<S: Code>(
        time: &[f64],
        status: &[S],
        weight: Option<&[f64]>,
        entry: Option<&[f64]>,
    ) -> Result<Self, Error> {
        check(time, status, weight, entry)?;
        // A time has no use for its sign bit, which leaves room to put censorings last at a tie.
        let sorted = sort::sorted(time.len(), |range| {
            let subjects = zip(&time[range.clone()], &status[range.clone()]);
            zip(range, subjects).map(|(row, (time, status))| Entry {
                key: (time.to_bits() << 1) | u64::from(status.status() == CENSORED),
                row: row as u32,
                tag: status.status(),
            })
        });
        let len = sorted.len();
        let rows = parallel::collect(len, |range| sorted[range].iter().map(|entry| entry.row));
        let status = parallel::collect(len, |range| sorted[range].iter().map(|entry| entry.tag));
        let time = parallel::collect(len, |range| {
            sorted[range].iter().map(|entry| f64::from_bits(entry.key >> 1))
        });
        drop(sorted);
        // Products of weights must not overflow; dividing by a power of two changes no digit.
        let largest = weight.map_or(1.0, |weight| weight.iter().copied().fold(0.0, f64::max));
        let weight_unit = power_of_two_below(largest);
        let weight = match weight {
            Some(weight) => parallel::tabulate(len, |p| weight[rows[p] as usize] / weight_unit),
            None => filled(len, 1.0),
        };
        let delayed = entry.filter(|entry| !all(entry, |entry| entry == 0.0));
        let entries = delayed.map(|entry| Entries::new(gather(entry, &rows), &time));
        Ok(Self { rows, subjects: Subset { time, status, weight, entries }, weight_unit })
    }

    /// The sorted subjects, with weights in units of [`Self::weight_unit`].
    pub fn cohort(&self) -> Cohort<'_> {
        self.subjects.cohort()
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn weight_unit(&self) -> f64 {
        self.weight_unit
    }

    /// The input row of the subject at each position.
    pub fn rows(&self) -> &[u32] {
        &self.rows
    }

    /// The causes that occur among the subjects with weight, in rising order.
    pub fn causes(&self) -> Vec<u32> {
        let Subset { status, weight, .. } = &self.subjects;
        let pieces = status.chunks(parallel::CHUNK).zip(weight.chunks(parallel::CHUNK));
        let seen =
            parallel::map(self.len(), pieces, |(status, weight)| small_statuses(status, weight));
        match seen.into_iter().try_fold(0_u32, |all, seen| Some(all | seen?)) {
            Some(seen) => (1..u32::BITS - seen.leading_zeros())
                .filter(|cause| (seen >> cause) & 1 == 1)
                .collect(),
            None => {
                let mut causes = BTreeSet::new();
                causes
                    .extend(zip(status, weight).map(counted).filter(|&status| status != CENSORED));
                causes.into_iter().collect()
            }
        }
    }

    /// Values given by input row, in sorted order.
    pub fn by_position<T: Copy + Send + Sync>(&self, values: &[T]) -> Vec<T> {
        gather(values, &self.rows)
    }

    /// As [`Self::by_position`], for labels counted from zero that the caller passed as `name`.
    pub fn labels(&self, name: &str, labels: &[u32]) -> Result<Vec<u32>, Error> {
        self.check_length(name, labels.len())?;
        if !all(labels, |label| (label as usize) < labels.len()) {
            refuse!("{name} must be numbered from 0, got a label past the number of subjects.");
        }
        Ok(self.by_position(labels))
    }

    pub fn check_length(&self, name: &str, len: usize) -> Result<(), Error> {
        same_length(self.len(), name, len)
    }

    /// The value of each position, by input row.
    pub fn by_row<T: Send>(&self, of_position: impl Fn(usize) -> T + Sync) -> Vec<T> {
        // SAFETY: the sort holds each row once.
        unsafe { parallel::scatter(&self.rows, of_position) }
    }
}

#[inline(always)]
fn counted((&status, &weight): (&u32, &f64)) -> u32 {
    if weight > 0.0 { status } else { CENSORED }
}

/// A bit for each status that occurs, if all are small enough for that.
#[multiversion(targets("x86_64+avx2"))]
fn small_statuses(status: &[u32], weight: &[f64]) -> Option<u32> {
    let (mut any, mut seen) = (0, 0);
    for status in zip(status, weight).map(counted) {
        (any, seen) = (any | status, seen | 1_u32.wrapping_shl(status));
    }
    (any < u32::BITS).then_some(seen)
}

fn same_length(len: usize, name: &str, other: usize) -> Result<(), Error> {
    if other != len {
        refuse!(
            "time and {name} must have the same length, got {len} for time, {other} for {name}. \
             Give each one entry per subject, in the same order."
        );
    }
    Ok(())
}

/// Refuses the first of `values` that breaks a rule: "`what`, got ... `remedy`".
pub fn require<T: Code>(
    values: &[T],
    holds: impl Fn(T) -> bool + Sync,
    what: &str,
    remedy: &str,
) -> Result<(), Error> {
    let broken = if all(values, &holds) { None } else { values.iter().position(|&v| !holds(v)) };
    match broken {
        Some(row) => {
            refuse!("{what}, got {} at position {row}. {remedy}", shown(values[row].number()))
        }
        None => Ok(()),
    }
}

pub fn check_weights(weight: &[f64]) -> Result<(), Error> {
    let rule = "weights must be finite and not negative";
    require(weight, is_amount, rule, "Use 0 for a subject who is not in the sample.")?;
    if weight.iter().all(|&weight| weight == 0.0) {
        refuse!("weights must not all be 0, got only zeros. Give some subjects weight.");
    }
    Ok(())
}

fn is_amount(value: f64) -> bool {
    (value >= 0.0) & value.is_finite()
}

fn check<S: Code>(
    time: &[f64],
    status: &[S],
    weight: Option<&[f64]>,
    entry: Option<&[f64]>,
) -> Result<(), Error> {
    let len = time.len();
    same_length(len, "status", status.len())?;
    same_length(len, "weights", weight.map_or(len, <[f64]>::len))?;
    same_length(len, "entry", entry.map_or(len, <[f64]>::len))?;
    if len == 0 {
        refuse!("time and status must not be empty, got 0 subjects. Check any filter.");
    } else if len >= u32::MAX as usize {
        refuse!("time must have under 2**32 subjects, got {len}. Take a random sample.");
    } else if !all(time, is_amount) {
        let remedy = "A subject with no event is censored at the last time that it was seen.";
        require(time, f64::is_finite, "time must be finite", remedy)?;
        let remedy = "Count time from the start of follow-up.";
        require(time, is_amount, "time must not be negative", remedy)?;
    }
    let rule = "status must be 0 (censored) or a positive whole number (the cause)";
    let remedy = "Recode it, and check that time comes first. For (start, stop, event), pass \
                  Outcome(stop, event, entry=start).";
    require(status, S::is_status, rule, remedy)?;
    weight.map(check_weights).transpose()?;
    let Some(entry) = entry else { return Ok(()) };
    let remedy = "Give 0 for a subject who is followed from the origin.";
    require(entry, is_amount, "entry must be finite and not negative", remedy)?;
    if let Some(row) = entry.iter().zip(time).position(|(&l, &t)| (l >= t) & (l > 0.0)) {
        refuse!(
            "entry must come before the time, got {} for the time {} at position {row}. Count both \
             from the same origin; if they fall on one day, put the entry half a day earlier.",
            shown(entry[row]),
            shown(time[row])
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_come_before_censorings_at_a_tie() {
        let sample = Sample::new(&[2.0, 2.0, -0.0, 2.0], &[0, 70, 0, 1], None, None).unwrap();
        assert_eq!(sample.rows(), [2, 1, 3, 0]);
        assert_eq!(sample.cohort().time, [0.0, 2.0, 2.0, 2.0]);
        assert_eq!(sample.causes(), [1, 70]);
    }
}
