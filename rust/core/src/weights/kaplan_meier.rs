//! The reverse Kaplan–Meier estimate G of staying uncensored, and its share of the influence.
//!
//! G falls by R(p + 1) / R(p) at each censored position p, where R is the weight at and after a
//! position. Within a tie these factors telescope to the usual one, and the events have already
//! left, so ties need no handling of their own.

use std::iter::zip;

use multiversion::multiversion;

use crate::data::{CENSORED, Cohort};
use crate::primitives::parallel::{self, CHUNK, before_each};
use crate::primitives::values::total;

/// 1 / G just before each position and after the last; 0 once G is 0.
pub fn inverse(cohort: Cohort) -> Vec<f64> {
    let len = cohort.len();
    let mut inverse = parallel::collect(len + 1, |range| range.map(|_| 1.0));
    let pieces = zip(cohort.weight.chunks(CHUNK), cohort.status.chunks(CHUNK));
    let pieces =
        zip(inverse[1..].chunks_mut(CHUNK), pieces).zip(after_each_piece(cohort.weight, len));
    let products = parallel::map(len, pieces, |((slots, (weight, status)), mut remaining)| {
        for (slot, weight) in zip(&mut *slots, weight).rev() {
            (*slot, remaining) = (remaining, remaining + weight);
        }
        into_factors(slots, weight, status);
        slots.iter_mut().fold(1.0, |product, slot| {
            *slot *= product;
            *slot
        })
    });
    let earlier = before_each(products.into_iter(), 1.0, |a, b| a * b);
    parallel::map(len, zip(inverse[1..].chunks_mut(CHUNK), earlier).skip(1), |(slots, earlier)| {
        slots.iter_mut().for_each(|slot| *slot *= earlier);
    });
    inverse
}

/// Turns the weight after each subject into the factor by which that subject raises 1 / G.
#[multiversion(targets("x86_64+avx2"))]
fn into_factors(remaining: &mut [f64], weight: &[f64], status: &[u32]) {
    for (remaining, (&weight, &status)) in zip(remaining, zip(weight, status)) {
        let kept = *remaining + if status == CENSORED { weight } else { 0.0 };
        let (factor, at_the_end) = (kept / *remaining, if kept == 0.0 { 1.0 } else { 0.0 });
        *remaining = if *remaining > 0.0 { factor } else { at_the_end };
    }
}

/// For each piece of `values[..cut]`, the sum of all the values after it.
pub(super) fn after_each_piece(values: &[f64], cut: usize) -> Vec<f64> {
    if cut <= CHUNK {
        return vec![total(&values[cut..])];
    }
    // Nothing comes before the first piece, so its own total is not needed.
    let totals = parallel::map(cut, values[..cut].chunks(CHUNK).skip(1), total);
    let mut after =
        before_each(totals.into_iter().rev().chain([0.0]), total(&values[cut..]), |a, b| a + b);
    after.reverse();
    after
}

/// The time at which G reaches 0: that of the last subject, if censored.
pub fn last_usable(cohort: Cohort) -> f64 {
    match cohort.last_counted() {
        Some(last) if cohort.status[last] == CENSORED => cohort.time[last],
        _ => f64::INFINITY,
    }
}

/// Adds G's share to `influence`.
///
/// On entry `influence[p]` is x(p) = w ∂θ/∂w for the weight w = a / G of position p, where G is
/// read just before position `min(p, cut)`. A censoring at k < `cut` multiplies each later 1 / G by
/// R(k) / R(k + 1). So with X(k) the sum of x after k, and c(k) = X(k) a(k) / R(k) if k is such a
/// censoring and else 0, the influence on return is
///
/// U(p) = x(p) + c(p) − a(p) Σ c(k) / R(k + 1), summed over k < p.
pub fn add_influence(cohort: Cohort, cut: usize, influence: &mut [f64]) {
    let Some(last) = cohort.last_counted() else { return };
    // Nobody who counts comes after the last subject, so its censoring moves nothing.
    let cut = cut.min(last);
    if cohort.len() <= CHUNK {
        let (own, later) = influence.split_at_mut(cut);
        let (later, remaining) = (total(later), total(&cohort.weight[cut..]));
        let sum = add_from_the_end(own, cohort.weight, cohort.status, later, remaining);
        return zip(influence, cohort.weight).for_each(|(value, weight)| *value -= weight * sum);
    }
    let after = zip(after_each_piece(influence, cut), after_each_piece(cohort.weight, cut));
    let subjects = zip(cohort.weight[..cut].chunks(CHUNK), cohort.status[..cut].chunks(CHUNK));
    let pieces = zip(influence[..cut].chunks_mut(CHUNK), subjects).zip(after);
    // Each piece sums c / R backwards, from its own end. The sum over k < p is then that of all the
    // pieces up to and including its own, less its own part from p on.
    let totals = parallel::map(cut, pieces, |((values, (weight, status)), (later, remaining))| {
        add_from_the_end(values, weight, status, later, remaining)
    });
    let through = before_each(totals.into_iter().chain([0.0; 2]), 0.0, |a, b| a + b);
    let pieces = zip(influence.chunks_mut(CHUNK), cohort.weight.chunks(CHUNK)).enumerate();
    parallel::map(cohort.len(), pieces, |(piece, (values, weight))| {
        let sum = through[(piece + 1).min(through.len() - 1)];
        zip(values, weight).for_each(|(value, weight)| *value -= weight * sum);
    });
}

/// Of one piece, with the sum of x and the weight `remaining` after it. Returns its Σc / R.
#[multiversion(targets("x86_64+avx2"))]
fn add_from_the_end(
    values: &mut [f64],
    weight: &[f64],
    status: &[u32],
    mut later: f64,
    mut remaining: f64,
) -> f64 {
    let (mut shares, mut from_here) = (Shares::EMPTY, 0.0);
    for (block, values) in values.chunks_mut(BLOCK).enumerate().rev() {
        let (start, len) = (block * BLOCK, values.len().min(BLOCK));
        let weight = &weight[start..][..len];
        shares.fill(weight, &status[start..][..len], &mut remaining);
        for i in (0..len).rev() {
            from_here += later * shares.over_next[i];
            let own = later * shares.own[i] + weight[i] * from_here;
            later += values[i];
            values[i] += own;
        }
    }
    from_here
}

/// Subjects whose [`Shares`] stay in the first-level cache.
pub(super) const BLOCK: usize = 128;

/// For each censored position k of a block, a(k) / R(k), and that over R(k + 1). Else 0.
pub(super) struct Shares {
    pub own: [f64; BLOCK],
    pub over_next: [f64; BLOCK],
}

impl Shares {
    pub const EMPTY: Self = Self { own: [0.0; BLOCK], over_next: [0.0; BLOCK] };

    /// `remaining` is the weight after these subjects, and takes in theirs.
    #[inline(always)]
    pub fn fill(&mut self, weight: &[f64], status: &[u32], remaining: &mut f64) {
        let (len, Self { own, over_next }) = (weight.len().min(status.len()).min(BLOCK), self);
        for i in (0..len).rev() {
            (over_next[i], *remaining) = (*remaining, *remaining + weight[i]);
        }
        for i in 0..len {
            own[i] = weight[i] * f64::from(status[i] == CENSORED) / (over_next[i] + weight[i]);
            over_next[i] = own[i] / over_next[i];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_event_leaves_before_the_censorings_that_it_ties() {
        let cohort = Cohort::new(&[1.0, 2.0, 2.0, 2.0, 3.0, 4.0], &[0, 1, 0, 0, 2, 0], &[1.0; 6]);
        let inverse = inverse(cohort);
        // G is 5/6 after time 1, and half of that after time 2.
        for (position, expected) in [(0, 1.0), (1, 1.2), (4, 2.4), (5, 2.4), (6, 0.0)] {
            assert!((inverse[position] - expected).abs() < 1e-15);
        }
        assert_eq!(last_usable(cohort), 4.0);
    }

    #[test]
    fn weights_that_sum_to_the_total_pass_each_subject_its_own_weight() {
        // θ = Σw equals Σa identically, so its influence is a.
        let weight = [1.0, 2.0, 0.5, 3.0, 1.5];
        let cohort = Cohort::new(&[1.0, 2.0, 3.0, 4.0, 5.0], &[0, 1, 0, 1, 1], &weight);
        let inverse = inverse(cohort);
        let mut influence: Vec<f64> =
            (0..5).map(|p| weight[p] * inverse[p] * f64::from(cohort.status[p])).collect();
        add_influence(cohort, 5, &mut influence);
        assert!(influence.iter().zip(weight).all(|(u, a)| (u - a).abs() < 1e-14));
    }
}
