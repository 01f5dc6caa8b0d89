//! The ROC curve of cases against everyone else, and the area under it.

use std::iter::zip;

use crate::primitives::parallel::{self, LOOK_AHEAD, prefetch};
use crate::primitives::ranks::Ranks;
use crate::primitives::values::{filled, share};

pub struct Roc {
    /// The weight of [controls, cases] below each rank, and then in all.
    below: Vec<[f64; 2]>,
    /// The weight of the pairs in which the case is the riskier, with ties as half; and of all.
    pub pairs: [f64; 2],
}

impl Roc {
    /// `cases` gives the share of each subject that is a case: 1 or 0 where it is known.
    pub fn new(ranks: &Ranks, cases: &[f64], weight: &[f64]) -> Self {
        let mut below = filled(ranks.count + 1, [0.0; 2]);
        for (p, ((&rank, case), weight)) in ranks.of.iter().zip(cases).zip(weight).enumerate() {
            let soon = *ranks.of.get(p + LOOK_AHEAD).unwrap_or(&rank);
            prefetch(below.as_ptr().wrapping_add(soon as usize + 1));
            let slot = &mut below[rank as usize + 1];
            *slot = [slot[0] + weight * (1.0 - case), slot[1] + weight * case];
        }
        let ([mut controls, mut all_cases], mut won) = ([0.0; 2], 0.0);
        for slot in &mut below {
            won += slot[1] * (controls + slot[0] / 2.0);
            (controls, all_cases) = (controls + slot[0], all_cases + slot[1]);
            *slot = [controls, all_cases];
        }
        Self { below, pairs: [won, all_cases * controls] }
    }

    /// w ∂θ/∂w of θ = won / all, for the `pooled` pairs that ours are among.
    pub fn influence(
        &self,
        ranks: &Ranks,
        cases: &[f64],
        weight: &[f64],
        pooled: [f64; 2],
    ) -> Vec<f64> {
        let (below, area) = (&self.below[..], area(pooled));
        let [controls, all_cases] = below[ranks.count];
        // Twice the weight of [controls, cases] below each subject, with its ties as half.
        let around =
            move |rank: u32, k: usize| below[rank as usize][k] + below[rank as usize + 1][k];
        let (beaten, beating, per_pair) =
            (2.0 * area * controls, 2.0 * (1.0 - area) * all_cases, 0.5 / pooled[1]);
        parallel::collect(cases.len(), |range| {
            let (ranks, cases, weight) =
                (&ranks.of[range.start..], &cases[range.clone()], &weight[range]);
            zip(cases, weight).enumerate().map(move |(i, (case, weight))| {
                prefetch(
                    below.as_ptr().wrapping_add(*ranks.get(i + LOOK_AHEAD).unwrap_or(&0) as usize),
                );
                let (as_case, as_control) =
                    (around(ranks[i], 0) - beaten, beating - around(ranks[i], 1));
                weight * (case * as_case + (1.0 - case) * as_control) * per_pair
            })
        })
    }

    /// For each rank that has weight, from the riskiest down: the rank, and the false- and
    /// true-positive rates of calling it and all above it positive.
    pub fn points(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let [controls, cases] = self.below[self.below.len() - 1];
        let ranks = (0..self.below.len() - 1).rev();
        ranks.filter(|&rank| self.below[rank] != self.below[rank + 1]).map(move |rank| {
            (rank, 1.0 - self.below[rank][0] / controls, 1.0 - self.below[rank][1] / cases)
        })
    }
}

/// NaN without a pair.
pub fn area([won, all]: [f64; 2]) -> f64 {
    share(won, all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_count_half() {
        let roc =
            Roc::new(&Ranks::new(&[0.9, 0.5, 0.5, 0.1], true), &[1.0, 1.0, 0.0, 0.0], &[1.0; 4]);
        assert_eq!(area(roc.pairs), 3.5 / 4.0);
        assert_eq!(roc.points().collect::<Vec<_>>(), [(2, 0.0, 0.5), (1, 0.5, 1.0), (0, 1.0, 1.0)]);
    }
}
