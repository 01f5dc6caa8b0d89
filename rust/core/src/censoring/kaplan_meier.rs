//! The reverse Kaplan–Meier estimate G of staying uncensored, and its share of the influence.
//!
//! G falls by R(p + 1) / R(p) at each censored position p, where R is the weight at and after a
//! position. Within a tie these factors telescope to the usual one, and the events have already
//! left, so ties need no handling of their own.

use crate::sample::{CENSORED, Cohort};

/// 1 / G just before each position and after the last; 0 once G is 0.
pub fn inverse(cohort: Cohort) -> Vec<f64> {
    let mut inverse = cohort.at_risk();
    let (mut running, mut at_risk) = (1.0, inverse[0]);
    inverse[0] = running;
    for (slot, &status) in inverse[1..].iter_mut().zip(cohort.status) {
        let remaining = *slot;
        // Indexing, not branching: the status cannot be predicted.
        let kept = [remaining, at_risk][usize::from(status == CENSORED)];
        running *= if remaining > 0.0 { kept / remaining } else { f64::from(kept == 0.0) };
        (*slot, at_risk) = (running, remaining);
    }
    inverse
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
/// On entry `influence[p]` is w ∂θ/∂w for the weight w = a / G of position p, where G is read
/// just before position `min(p, cut)`. On return it is a ∂θ/∂a.
pub fn add_influence(cohort: Cohort, cut: usize, influence: &mut [f64]) {
    let Some(last) = cohort.last_counted() else { return };
    // Nobody who counts comes after the last subject, so its censoring moves nothing.
    let cut = cut.min(last);
    let (head, tail) = influence.split_at_mut(cut);
    let mut later: f64 = tail.iter().sum();
    let mut remaining: f64 = cohort.weight[cut..].iter().sum();
    // What every subject who outlasts position p gets from the censoring at p, per unit of weight.
    let mut passed_on = vec![0.0; cut];
    let subjects = cohort.weight[..cut].iter().zip(&cohort.status[..cut]);
    for ((value, slot), (&weight, &status)) in
        head.iter_mut().zip(&mut passed_on).zip(subjects).rev()
    {
        let at_risk = remaining + weight;
        let share = later * (weight * f64::from(status == CENSORED) / at_risk);
        *slot = share / remaining;
        later += *value;
        *value += share;
        remaining = at_risk;
    }
    let mut received = 0.0;
    for ((value, slot), weight) in head.iter_mut().zip(passed_on).zip(cohort.weight) {
        *value -= weight * received;
        received += slot;
    }
    for (value, weight) in tail.iter_mut().zip(&cohort.weight[cut..]) {
        *value -= weight * received;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_event_leaves_before_the_censorings_that_it_ties() {
        let cohort = Cohort {
            time: &[1.0, 2.0, 2.0, 2.0, 3.0, 4.0],
            status: &[0, 1, 0, 0, 2, 0],
            weight: &[1.0; 6],
        };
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
        let cohort =
            Cohort { time: &[1.0, 2.0, 3.0, 4.0, 5.0], status: &[0, 1, 0, 1, 1], weight: &weight };
        let inverse = inverse(cohort);
        let mut influence: Vec<f64> =
            (0..5).map(|p| weight[p] * inverse[p] * f64::from(cohort.status[p])).collect();
        add_influence(cohort, 5, &mut influence);
        assert!(influence.iter().zip(weight).all(|(u, a)| (u - a).abs() < 1e-14));
    }
}
