//! The calibration curve for competing risks: an Aalen–Johansen estimate in a window of ranks.
//!
//! Each distinct risk has its own window, so the time is that of the subjects times the window's
//! size. Windows that lie side by side share nearly all their subjects, and are swept together.

use std::array::from_fn;
use std::ops::Range;

use multiversion::multiversion;

use super::bandwidth;
use crate::error::Undefined;
use crate::sample::{CENSORED, Cohort};
use crate::{parallel, sort};

/// With at most this many distinct risks, each is a group of its own.
const MOST_GROUPS: usize = 3;
/// Windows that share one list of subjects in time order, and windows in one sweep of it.
const BATCH: usize = 256;
const LANES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub struct Rule {
    /// The share of the subjects that a window reaches to either side; `None` for the plug-in.
    pub bandwidth: Option<f64>,
    /// Whether a window must have a subject followed to the horizon, as in `prodlim`. If not, it
    /// is enough that its last subject has an event, after which the incidence cannot change.
    pub must_reach_horizon: bool,
}

/// A subject, with what a sweep needs as floats.
#[derive(Clone, Copy)]
struct Member {
    place: f64,
    weight: f64,
    event: f64,
    case: f64,
}

impl Rule {
    /// The incidence at `horizon` in each subject's window. All must have weight.
    pub fn calibrated(
        self,
        cohort: Cohort,
        risk: &[f64],
        cause: u32,
        horizon: f64,
    ) -> Result<Vec<f64>, Undefined> {
        let order = sort::order(risk);
        let ties: Vec<&[u32]> =
            order.chunk_by(|&a, &b| risk[a as usize] == risk[b as usize]).collect();
        let windows = self.windows(&ties, order.len())?;
        let work = windows.iter().map(Range::len).fold(0, usize::saturating_add);
        let batches = parallel::map(work / 4, windows.chunks(BATCH), |windows| {
            self.incidences(cohort, &order, windows, cause, horizon)
        });
        let incidences = batches.into_iter().collect::<Result<Vec<_>, _>>()?;
        let mut calibrated = vec![0.0; order.len()];
        for (tie, incidence) in ties.iter().zip(incidences.into_iter().flatten()) {
            tie.iter().for_each(|&p| calibrated[p as usize] = incidence.min(1.0));
        }
        Ok(calibrated)
    }

    /// For each tie, the places in the order of the risks that its window covers.
    fn windows(self, ties: &[&[u32]], len: usize) -> Result<Vec<Range<usize>>, Undefined> {
        let mut ranks = vec![0];
        ties.iter().for_each(|tie| ranks.push(ranks[ranks.len() - 1] + tie.len()));
        let plug_in = || {
            let share = |(tie, &rank): (&&[u32], &usize)| {
                std::iter::repeat_n(rank as f64 / len as f64, tie.len())
            };
            bandwidth::plug_in(&Vec::from_iter(ties.iter().zip(&ranks[1..]).flat_map(share)))
        };
        let bandwidth = match ties.len() {
            ..=MOST_GROUPS => 0.0,
            _ => self.bandwidth.or_else(plug_in).ok_or(Undefined::NoBandwidth)?,
        };
        let radius = ((bandwidth * len as f64) as usize).min(len);
        let (mut first, mut last) = (1, 1);
        let window = |&rank: &usize| {
            first += ranks[first..].iter().take_while(|&&other| other + radius < rank).count();
            last += ranks[last + 1..].iter().take_while(|&&other| other <= rank + radius).count();
            ranks[first - 1]..ranks[last]
        };
        Ok(ranks[1..].iter().map(window).collect())
    }

    fn incidences(
        self,
        cohort: Cohort,
        order: &[u32],
        windows: &[Range<usize>],
        cause: u32,
        horizon: f64,
    ) -> Result<Vec<f64>, Undefined> {
        let span = windows[0].start..windows[windows.len() - 1].end;
        let by_time = sort::sorted(span.len(), |i| sort::Entry {
            key: u64::from(order[span.start + i]),
            row: (span.start + i) as u32,
            tag: 0,
        });
        for window in windows {
            let last = by_time.iter().rfind(|entry| window.contains(&(entry.row as usize)));
            let last = last.expect("a window holds its own subject").key as usize;
            let complete = !self.must_reach_horizon && cohort.status[last] != CENSORED;
            if cohort.time[last] < horizon && !complete {
                return Err(Undefined::NoFollowUp);
            }
        }
        let through = cohort.count_through(horizon) as u64;
        let early = by_time.partition_point(|entry| entry.key < through);
        let members = Vec::from_iter(by_time[..early].iter().map(|entry| {
            let (weight, status) =
                (cohort.weight[entry.key as usize], cohort.status[entry.key as usize]);
            let (event, case) = (f64::from(status != CENSORED), f64::from(status == cause));
            Member { place: f64::from(entry.row), weight, event, case }
        }));
        // The weight that outlasts the horizon, before each place of the span.
        let mut late = vec![0.0; span.len() + 1];
        for entry in &by_time[early..] {
            late[entry.row as usize - span.start + 1] = cohort.weight[entry.key as usize];
        }
        (1..late.len()).for_each(|i| late[i] += late[i - 1]);
        let swept = windows.chunks(LANES).flat_map(|windows| {
            let window = |lane: usize| &windows[lane % windows.len()];
            let outlasting =
                |w: &Range<usize>| late[w.end - span.start] - late[w.start - span.start];
            let bounds = [from_fn(|k| window(k).start as f64), from_fn(|k| window(k).end as f64)];
            sweep(&members, bounds, from_fn(|k| outlasting(window(k))))
                .into_iter()
                .take(windows.len())
        });
        Ok(swept.collect())
    }
}

/// Going back from the horizon, an event with the hazard h turns the incidence F of those who
/// outlast it into F + h (case − F).
#[multiversion(targets("x86_64+avx2"))]
fn sweep(members: &[Member], bounds: [[f64; LANES]; 2], mut at_risk: [f64; LANES]) -> [f64; LANES] {
    let [starts, ends] = bounds;
    let mut incidence = [0.0; LANES];
    // This keeps 0 / 0 away, and vanishes beside any weight.
    at_risk = at_risk.map(|weight| weight + f64::MIN_POSITIVE);
    for member in members.iter().rev() {
        for lane in 0..LANES {
            let inside = (starts[lane] <= member.place) & (member.place < ends[lane]);
            let weight = if inside { member.weight } else { 0.0 };
            at_risk[lane] += weight;
            incidence[lane] +=
                weight * member.event / at_risk[lane] * (member.case - incidence[lane]);
        }
    }
    incidence
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_window_has_its_own_incidence() {
        let (time, risk) = ([1.0, 2.0, 3.0, 4.0], [0.2, 0.1, 0.3, 0.4]);
        let cohort = Cohort { time: &time, status: &[1, 2, 0, 1], weight: &[1.0; 4] };
        let rule = Rule { bandwidth: Some(0.25), must_reach_horizon: false };
        let found = rule.calibrated(cohort, &risk, 1, 3.0).unwrap();
        assert_eq!(found, [1.0 / 3.0, 0.5, 1.0 / 3.0, 0.0]);
        let strict = Rule { must_reach_horizon: true, ..rule };
        assert_eq!(strict.calibrated(cohort, &risk, 1, 3.0), Err(Undefined::NoFollowUp));
    }
}
