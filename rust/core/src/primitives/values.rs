//! Small operations on vectors with a value for each subject.

use std::sync::OnceLock;

use multiversion::multiversion;

use super::guard;
use super::parallel::{self, LOOK_AHEAD, prefetch};

/// ndarray's own aliases leave the element's type to a projection, which fixes their lifetime.
pub type View<'a, D, T = f64> = ndarray::ArrayBase<ndarray::ViewRepr<&'a T>, D, T>;

/// `values` at `positions`.
pub fn pick<T: Copy + Send + Sync>(values: &[T], positions: &[u32]) -> Vec<T> {
    parallel::tabulate(positions.len(), |i| values[positions[i] as usize])
}

/// As [`pick`], for positions in no order.
pub fn gather<T: Copy + Send + Sync>(values: &[T], positions: &[u32]) -> Vec<T> {
    if values.len() <= parallel::CHUNK {
        return pick(values, positions);
    }
    parallel::collect(positions.len(), |range| {
        let soon = positions.get(range.start + 2 * LOOK_AHEAD..).unwrap_or_default();
        positions[range].iter().enumerate().map(move |(i, &p)| {
            prefetch(values.as_ptr().wrapping_add(*soon.get(i).unwrap_or(&0) as usize));
            values[p as usize]
        })
    })
}

pub fn filled<T: Copy + Send + Sync>(len: usize, value: T) -> Vec<T> {
    parallel::collect(len, |range| range.map(move |_| value))
}

pub fn copied<T: Copy + Send + Sync>(values: &[T]) -> Vec<T> {
    parallel::collect(values.len(), |range| values[range].iter().copied())
}

pub fn total(values: &[f64]) -> f64 {
    parallel::sum_rows([values], |value| value)[0]
}

/// The sum of the terms before each, and then of all.
pub fn running_sums(terms: impl ExactSizeIterator<Item = f64>) -> Vec<f64> {
    let (len, mut sum) = (terms.len(), 0.0);
    let sums = terms.map(|term| {
        sum += term;
        sum
    });
    guard::gathered(len + 1, [0.0].into_iter().chain(sums))
}

/// The sum of the terms at and after each, and then 0.
pub fn remaining_sums(len: usize, term: impl Fn(usize) -> f64) -> Vec<f64> {
    let (mut sums, mut sum) = (filled(len + 1, 0.0), 0.0);
    for (i, slot) in sums[..len].iter_mut().enumerate().rev() {
        sum += term(i);
        *slot = sum;
    }
    sums
}

/// Adds `factor` × `terms` to the start of `sums`.
pub fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    let pieces = sums.chunks_mut(parallel::CHUNK).zip(terms.chunks(parallel::CHUNK));
    parallel::map(terms.len() / 2, pieces, |(sums, terms)| {
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
    });
}

/// The positions that share each label, for labels counted from zero.
pub fn groups(labels: &[u32]) -> Vec<Vec<u32>> {
    let mut sizes = filled(labels.iter().max().map_or(0, |&last| last as usize + 1), 0);
    labels.iter().for_each(|&label| sizes[label as usize] += 1);
    let mut groups = guard::gathered(sizes.len(), sizes.into_iter().map(guard::reserve));
    for (position, &label) in labels.iter().enumerate() {
        groups[label as usize].push(position as u32);
    }
    groups
}

/// As [`groups`], without those of labels that nobody has.
pub fn occupied_groups(labels: &[u32]) -> Vec<Vec<u32>> {
    groups(labels).into_iter().filter(|members| !members.is_empty()).collect()
}

/// Whether `rule` holds for every value. It does not stop early, so that it vectorises.
pub fn all<T: Copy + Sync>(values: &[T], rule: impl Fn(T) -> bool + Sync) -> bool {
    #[multiversion(targets("x86_64+avx2"))]
    fn holds<T: Copy, F: Fn(T) -> bool>(piece: &[T], rule: &F) -> bool {
        piece.iter().fold(0, |broken, &value| broken | u64::from(!rule(value))) == 0
    }
    if values.len() <= parallel::CHUNK {
        return holds(values, &rule);
    }
    let pieces = values.chunks(parallel::CHUNK);
    !parallel::map(values.len() / 4, pieces, |piece| holds(piece, &rule)).contains(&false)
}

/// Whether a `u32` holds `value` exactly.
#[inline]
pub fn is_small_whole(value: f64) -> bool {
    // Adding and subtracting this rounds a smaller number to a whole one.
    const ROUNDER: f64 = (1_u64 << 52) as f64;
    (value >= 0.0) & (value <= f64::from(u32::MAX)) & ((value + ROUNDER) - ROUNDER == value)
}

/// `part` / `whole`, for two sums that were taken in different orders. A share that only rounding
/// keeps from 0 or 1 is that exactly, since an interval at the edge is made in another way.
pub fn share(part: f64, whole: f64) -> f64 {
    const ROUNDING: f64 = 1e-12;
    match part / whole {
        share if share < ROUNDING => 0.0,
        share if share > 1.0 - ROUNDING => 1.0,
        share => share,
    }
}

/// The largest power of two that is at most `value`, kept within the normal floats.
pub fn power_of_two_below(value: f64) -> f64 {
    const EXPONENT: u64 = 0x7FF << 52;
    f64::from_bits(value.to_bits() & EXPONENT).clamp(f64::MIN_POSITIVE, 1.0 / f64::MIN_POSITIVE)
}

/// `OnceLock::get_or_init` without the wait: a pool thread that helps with other work while it
/// initialises could wait for itself. Two threads may both run `make`.
pub fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}
