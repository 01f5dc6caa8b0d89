//! Horizon weights by input row, for the fast paths that take many horizons in one walk.

use super::Study;
use crate::data::CENSORED;

/// What the horizon weight of one subject depends on, under a marginal G.
#[derive(Clone, Copy)]
pub struct Subject {
    pub time: f64,
    pub weight: f64,
    /// w if the time comes before the horizon: negative for an event of the cause.
    pub early: f64,
}

/// Each position's [`Subject`].
pub fn subjects(study: Study<'_>) -> impl Fn(usize) -> Subject + Sync {
    let (cohort, inverse) = (study.cohort, study.censoring.inverse(study.cohort));
    move |p| {
        let (weight, status) = (cohort.weight[p], cohort.status[p]);
        let early = weight * f64::from(status != CENSORED) * inverse[p];
        Subject {
            time: cohort.time[p],
            weight,
            early: if status == study.cause { -early } else { early },
        }
    }
}

/// 1 / G just before `horizon`, if that has weights.
pub fn inverse_before(Study { cohort, censoring, .. }: Study, horizon: f64) -> Option<f64> {
    let usable = horizon <= censoring.last_usable();
    usable.then(|| censoring.inverse(cohort)[cohort.count_before(horizon)])
}

impl Subject {
    /// w (1 − ξ) and w ξ at `horizon`, where 1 / G is `inverse`.
    #[inline(always)]
    pub fn at(self, horizon: f64, inverse: f64) -> [f64; 2] {
        // Masks, since in the order of the rows a branch could not be predicted.
        let only =
            |holds: bool, x: f64| f64::from_bits(x.to_bits() & u64::from(holds).wrapping_neg());
        let is_early = self.time < horizon;
        let weight = only(is_early, self.early.abs()) + only(!is_early, self.weight * inverse);
        let case = only((self.early < 0.0) & (self.time <= horizon), weight);
        [weight - case, case]
    }
}

/// Subjects who stay in the first-level cache while each horizon reads them, laid out to vectorise.
pub struct Block([[f64; Self::SIZE]; 3]);

impl Block {
    pub const SIZE: usize = 128;
    pub const EMPTY: Self = Self([[0.0; Self::SIZE]; 3]);

    /// Places that are left over get no weight.
    #[inline(always)]
    pub fn fill(&mut self, subjects: impl ExactSizeIterator<Item = Subject>) {
        self.0.iter_mut().for_each(|column| column[subjects.len()..].fill(0.0));
        let [times, weights, early] = &mut self.0;
        for (i, subject) in (0..Self::SIZE).zip(subjects) {
            (times[i], weights[i], early[i]) = (subject.time, subject.weight, subject.early);
        }
    }

    #[inline(always)]
    pub fn get(&self, i: usize) -> Subject {
        Subject { time: self.0[0][i], weight: self.0[1][i], early: self.0[2][i] }
    }

    /// [`Subject::at`] of each.
    #[inline(always)]
    pub fn at(&self, horizon: f64, inverse: f64) -> [[f64; Self::SIZE]; 2] {
        let [mut controls, mut cases] = [[0.0; Self::SIZE]; 2];
        for i in 0..Self::SIZE {
            [controls[i], cases[i]] = self.get(i).at(horizon, inverse);
        }
        [controls, cases]
    }
}
