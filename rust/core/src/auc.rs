//! The ROC curve of cases against everyone else, and the area under it.

use crate::error::Undefined;
use crate::parallel::{self, LOOK_AHEAD, prefetch};
use crate::ranks::Ranks;

pub struct Roc<'a> {
    ranks: &'a Ranks,
    cases: &'a [f64],
    weight: &'a [f64],
    /// The weight of [controls, cases] below each rank, and then in all.
    below: Vec<[f64; 2]>,
    pub area: f64,
}

impl<'a> Roc<'a> {
    /// `cases` gives the share of each subject that is a case: 1 or 0 where it is known.
    pub fn new(ranks: &'a Ranks, cases: &'a [f64], weight: &'a [f64]) -> Result<Self, Undefined> {
        let mut below = vec![[0.0; 2]; ranks.count + 1];
        for (p, ((&rank, case), weight)) in ranks.of.iter().zip(cases).zip(weight).enumerate() {
            let soon = *ranks.of.get(p + LOOK_AHEAD).unwrap_or(&rank);
            prefetch(below.as_ptr().wrapping_add(soon as usize + 1));
            let slot = &mut below[rank as usize + 1];
            *slot = [slot[0] + weight * (1.0 - case), slot[1] + weight * case];
        }
        let ([mut controls, mut all_cases], mut pairs) = ([0.0; 2], 0.0);
        for slot in &mut below {
            pairs += slot[1] * (controls + slot[0] / 2.0);
            (controls, all_cases) = (controls + slot[0], all_cases + slot[1]);
            *slot = [controls, all_cases];
        }
        if all_cases == 0.0 {
            return Err(Undefined::NoCase);
        }
        if controls == 0.0 {
            return Err(Undefined::NoControl);
        }
        Ok(Self { ranks, cases, weight, below, area: (pairs / (all_cases * controls)).min(1.0) })
    }

    /// w ∂θ/∂w of the area.
    pub fn influence(&self) -> Vec<f64> {
        let [per_control, per_case] = self.below[self.ranks.count].map(f64::recip);
        parallel::tabulate(self.cases.len(), |p| {
            let rank = self.ranks.of[p] as usize;
            let midway = |k: usize| (self.below[rank][k] + self.below[rank + 1][k]) / 2.0;
            let as_case = (midway(0) * per_control - self.area) * per_case;
            let as_control = (1.0 - midway(1) * per_case - self.area) * per_control;
            self.weight[p] * (self.cases[p] * as_case + (1.0 - self.cases[p]) * as_control)
        })
    }

    /// For each rank that has weight, from the riskiest down: the rank, and the false- and
    /// true-positive rates of calling it and all above it positive.
    pub fn points(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let [controls, cases] = self.below[self.ranks.count];
        let ranks = (0..self.ranks.count).rev();
        ranks.filter(|&rank| self.below[rank] != self.below[rank + 1]).map(move |rank| {
            (rank, 1.0 - self.below[rank][0] / controls, 1.0 - self.below[rank][1] / cases)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_count_half() {
        let ranks = Ranks::new(&[0.9, 0.5, 0.5, 0.1], true);
        let roc = Roc::new(&ranks, &[1.0, 1.0, 0.0, 0.0], &[1.0; 4]).unwrap();
        assert_eq!(roc.area, 3.5 / 4.0);
        assert_eq!(roc.points().collect::<Vec<_>>(), [(2, 0.0, 0.5), (1, 0.5, 1.0), (0, 1.0, 1.0)]);
    }
}
