//! Each subject's probability of being a case, estimated for the censored from their nearest
//! neighbours in predicted risk (Wu and Li, 2018).

use std::collections::BTreeMap;

use crate::data::{CENSORED, Cohort, Sample, incidence};
use crate::primitives::values::pick;
use crate::primitives::{parallel, sort};

/// A neighbourhood holds at least one in this many subjects.
const ONE_IN: usize = 10;

/// How a censored subject's chance of being a case is estimated.
#[derive(Clone, Copy)]
pub struct CaseRule {
    /// The cause of interest.
    pub cause: u32,
    /// The outcome is known, or else estimated, as of this time.
    pub known_by: f64,
    /// The time at which the neighbours' incidence is read.
    pub read_at: f64,
    /// A subject borrows the neighbours of an earlier row's risk that lies within this distance.
    pub anchor_reach: Option<f64>,
}

impl CaseRule {
    /// Both `risk` and the result are in the order of the cohort.
    pub(super) fn probabilities(self, sample: &Sample, risk: &[f64]) -> Vec<f64> {
        let cohort = sample.cohort();
        let order = sort::order(risk);
        let sorted = pick(risk, &order);
        let early = 0..cohort.count_through(self.known_by);
        let mut unknown: Vec<usize> = early.filter(|&p| cohort.status[p] == CENSORED).collect();
        unknown.sort_unstable_by_key(|&p| sample.rows()[p]);
        let (mut anchors, mut sharing) = (Vec::new(), BTreeMap::<u64, Vec<usize>>::new());
        for p in unknown {
            sharing.entry(self.anchor(&mut anchors, risk[p]).to_bits()).or_default().push(p);
        }
        let work = sharing.len() * cohort.len() / ONE_IN;
        let estimated = parallel::map(work, &sharing, |(&anchor, subjects)| {
            let mut members = order[neighbours(&sorted, f64::from_bits(anchor))].to_vec();
            members.sort_unstable();
            let times = subjects.iter().map(|&p| cohort.time[p]);
            self.among(cohort.subset(&members).cohort(), times)
        });
        let mut probabilities = cohort.cases(self.cause, self.known_by);
        for (&p, value) in sharing.values().flatten().zip(estimated.into_iter().flatten()) {
            probabilities[p] = value;
        }
        probabilities
    }

    /// The nearest of `anchors` within reach, the earliest at a tie; else `risk`, as a new one.
    fn anchor(self, anchors: &mut Vec<f64>, risk: f64) -> f64 {
        let Some(reach) = self.anchor_reach else { return risk };
        let distance = |anchor: f64| (risk - anchor).abs() / reach;
        let nearest = anchors.iter().copied().min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        nearest.filter(|&anchor| distance(anchor) <= 1.0).unwrap_or_else(|| {
            anchors.push(risk);
            risk
        })
    }

    /// The chance of the event after each of `times`, for one who is event-free until then.
    fn among(self, neighbours: Cohort, times: impl Iterator<Item = f64>) -> Vec<f64> {
        let start = [(1.0, 0.0)].into_iter();
        let steps = Vec::from_iter(start.chain(incidence::steps(neighbours, self.cause)));
        let (_, last) = steps[neighbours.count_through(self.read_at)];
        let after = |time| match steps[neighbours.count_through(time)] {
            (0.0, _) => 1.0,
            (survival, incidence) => (last - incidence) / survival,
        };
        times.map(after).collect()
    }
}

/// The places in `sorted` of the nearest share of the values, with all that are equally far.
fn neighbours(sorted: &[f64], centre: f64) -> std::ops::Range<usize> {
    let size = sorted.len().div_ceil(ONE_IN);
    let (mut low, mut high) = (0, sorted.len() - size);
    while low < high {
        let middle = low.midpoint(high);
        if centre - sorted[middle] > sorted[middle + size] - centre {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    let radius = (centre - sorted[low]).abs().max((sorted[low + size - 1] - centre).abs());
    sorted.partition_point(|x| centre - x > radius)
        ..sorted.partition_point(|x| x - centre <= radius)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_neighbourhood_takes_in_all_that_tie_with_its_farthest() {
        let sorted = Vec::from_iter((0..20).map(f64::from));
        assert_eq!(
            [0.0, 5.0, 19.0].map(|centre| neighbours(&sorted, centre)),
            [0..2, 4..7, 18..20]
        );
    }
}
