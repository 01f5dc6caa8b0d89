//! A Kaplan–Meier estimate of G in each stratum.

use std::iter::zip;
use std::sync::Arc;

use super::kaplan_meier;
use crate::data::{Cohort, Subset};
use crate::primitives::guard::gathered;
use crate::primitives::parallel;
use crate::primitives::values::{filled, pick};

pub struct Strata {
    /// The positions in each stratum, and the stratum of each position.
    pub members: Arc<[Vec<u32>]>,
    pub of: Vec<u32>,
    /// 1 / G of its own stratum just before each subject.
    pub inverse: Vec<f64>,
    pub last_usable: f64,
    /// Each stratum's subjects, and its [`kaplan_meier::inverse`].
    curves: Vec<(Subset, Vec<f64>)>,
}

impl Strata {
    pub fn fit(cohort: Cohort, members: Arc<[Vec<u32>]>) -> Self {
        let curves = parallel::map(cohort.len(), members.iter(), |members| {
            let subset = cohort.subset(members);
            let inverse = kaplan_meier::inverse(subset.cohort());
            (subset, inverse)
        });
        let (mut of, mut inverse) = (filled(cohort.len(), 0), filled(cohort.len(), 0.0));
        for (label, (members, (_, curve))) in (0..).zip(zip(members.iter(), &curves)) {
            for (&p, &value) in zip(members, curve) {
                (of[p as usize], inverse[p as usize]) = (label, value);
            }
        }
        let limits = curves.iter().map(|(subset, _)| kaplan_meier::last_usable(subset.cohort()));
        Self { last_usable: limits.fold(f64::INFINITY, f64::min), members, of, inverse, curves }
    }

    /// Each stratum's 1 / G just before `position`.
    pub fn inverse_before(&self, position: usize) -> Vec<f64> {
        let strata = zip(self.members.iter(), &self.curves);
        strata.map(|(members, (_, inverse))| inverse[count_before(members, position)]).collect()
    }

    /// One stratum's 1 / G just before each position.
    pub fn inverse_of(&self, stratum: usize) -> Vec<f64> {
        let (members, inverse, mut passed) = (&self.members[stratum], &self.curves[stratum].1, 0);
        let each = (0..self.of.len() as u32).map(|p| {
            let value = inverse[passed];
            passed += usize::from(members.get(passed) == Some(&p));
            value
        });
        gathered(self.of.len(), each)
    }

    /// [`kaplan_meier::add_influence`] in each stratum.
    pub fn add_influence(&self, cut: usize, values: &mut [f64]) {
        let strata = zip(self.members.iter(), &self.curves);
        let parts = parallel::map(values.len(), strata, |(members, (subset, _))| {
            let mut part = pick(values, members);
            kaplan_meier::add_influence(subset.cohort(), count_before(members, cut), &mut part);
            part
        });
        for (members, part) in zip(self.members.iter(), parts) {
            zip(members, part).for_each(|(&p, value)| values[p as usize] = value);
        }
    }
}

fn count_before(members: &[u32], position: usize) -> usize {
    members.partition_point(|&p| (p as usize) < position)
}
