//! The calibration curve for competing risks: an Aalen–Johansen estimate in a window of ranks.
//!
//! Each distinct risk has its own window, so the time is that of the subjects times the window's
//! size. Windows that lie side by side share nearly all their subjects, and are swept together.

use std::array::from_fn;
use std::mem::replace;
use std::ops::Range;

use multiversion::multiversion;

use super::bandwidth;
use crate::data::{CENSORED, Cohort};
use crate::error::Undefined;
use crate::primitives::guard::gathered;
use crate::primitives::parallel;
use crate::primitives::sort::{self, Entry};
use crate::primitives::values::filled;

/// With at most this many distinct risks, each is a group of its own.
const MOST_GROUPS: usize = 3;
/// Windows that share one list of subjects in time order, and windows in one sweep of it.
const BATCH: usize = 1024;
const LANES: usize = 16;
/// A window whose follow-up ends early still counts if at most this share is then event-free.
const MOST_UNRESOLVED: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rule {
    /// The share of the subjects that a window reaches to either side; `None` for the plug-in.
    pub bandwidth: Option<f64>,
    /// Whether a window must have a subject followed to the horizon, as in `prodlim`. If not, it
    /// is enough that nearly all have had an event, so that the incidence can hardly change.
    pub must_reach_horizon: bool,
}

/// Censorings, and then events just before them, of subjects who are in the same windows.
#[derive(Clone, Copy, Default)]
struct Step {
    /// The place of one of them in the order of the risks.
    place: f64,
    censored: f64,
    events: f64,
    cases: f64,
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
        let ties =
            gathered(order.len(), order.chunk_by(|&a, &b| risk[a as usize] == risk[b as usize]));
        let windows = self.windows(&ties, order.len())?;
        let work = windows.iter().map(Range::len).fold(0, usize::saturating_add);
        let batches = parallel::map(work / 4, windows.chunks(BATCH), |windows| {
            self.incidences(cohort, &order, windows, cause, horizon)
        });
        let incidences = batches.into_iter().collect::<Result<Vec<_>, _>>()?;
        let mut calibrated = filled(order.len(), 0.0);
        for (tie, incidence) in ties.iter().zip(incidences.into_iter().flatten()) {
            tie.iter().for_each(|&p| calibrated[p as usize] = incidence.min(1.0));
        }
        Ok(calibrated)
    }

    /// For each tie, the places in the order of the risks that its window covers.
    fn windows(self, ties: &[&[u32]], len: usize) -> Result<Vec<Range<usize>>, Undefined> {
        let mut ranks = gathered(ties.len() + 1, [0]);
        ties.iter().for_each(|tie| ranks.push(ranks[ranks.len() - 1] + tie.len()));
        let plug_in = || {
            let share = |(tie, &rank): (&&[u32], &usize)| {
                std::iter::repeat_n(rank as f64 / len as f64, tie.len())
            };
            bandwidth::plug_in(&gathered(len, ties.iter().zip(&ranks[1..]).flat_map(share)))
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
        Ok(gathered(ties.len(), ranks[1..].iter().map(window)))
    }

    fn incidences(
        self,
        cohort: Cohort,
        order: &[u32],
        windows: &[Range<usize>],
        cause: u32,
        horizon: f64,
    ) -> Result<Vec<f64>, Undefined> {
        let (first, last) = (&windows[0], &windows[windows.len() - 1]);
        let (span, shared) = (first.start..last.end, last.start..first.end);
        let by_time = sort::sorted(span.len(), |range| {
            let rows = span.start + range.start..span.start + range.end;
            rows.map(|row| Entry { key: order[row].into(), row: row as u32, tag: 0 })
        });
        let count_below = |position: usize| by_time.partition_point(|e| e.key < position as u64);
        let (early, late) = by_time.split_at(count_below(cohort.count_through(horizon)));
        let outlasting = weight_in(cohort, late, &span);
        let followed =
            weight_in(cohort, &by_time[count_below(cohort.count_before(horizon))..], &span);
        let incidences = |steps: &[Step], windows: &[Range<usize>]| {
            Vec::from_iter(windows.chunks(LANES).flat_map(|windows| {
                let lanes: [_; LANES] = from_fn(|lane| &windows[lane % windows.len()]);
                let bounds = [lanes.map(|w| w.start as f64), lanes.map(|w| w.end as f64)];
                sweep(steps, bounds, lanes.map(&outlasting)).into_iter().take(windows.len())
            }))
        };
        let steps = backward_steps(cohort, early, &shared, cause);
        let short = Vec::from_iter(windows.iter().filter(|w| followed(w) == 0.0).cloned());
        if !short.is_empty() {
            let any_cause = Vec::from_iter(steps.iter().map(|&s| Step { cases: s.events, ..s }));
            let unresolved = |share: &f64| 1.0 - share > MOST_UNRESOLVED;
            if self.must_reach_horizon || incidences(&any_cause, &short).iter().any(unresolved) {
                return Err(Undefined::NoFollowUp);
            }
        }
        Ok(incidences(&steps, windows))
    }
}

/// The function that gives the weight of those of `subjects` who are in a window within `span`.
fn weight_in(
    cohort: Cohort,
    subjects: &[Entry],
    span: &Range<usize>,
) -> impl Fn(&Range<usize>) -> f64 {
    let (start, mut before) = (span.start, vec![0.0; span.len() + 1]);
    for subject in subjects {
        before[subject.row as usize - start + 1] = cohort.weight[subject.key as usize];
    }
    (1..before.len()).for_each(|i| before[i] += before[i - 1]);
    move |window| before[window.end - start] - before[window.start - start]
}

/// The subjects from the last to the first. Those at the places that all windows share are merged.
fn backward_steps(
    cohort: Cohort,
    by_time: &[Entry],
    shared: &Range<usize>,
    cause: u32,
) -> Vec<Step> {
    let (mut steps, mut step, mut open) = (Vec::new(), Step::default(), false);
    for subject in by_time.iter().rev() {
        let (weight, status) =
            (cohort.weight[subject.key as usize], cohort.status[subject.key as usize]);
        let is_shared = shared.contains(&(subject.row as usize));
        if !(open && is_shared) || (status == CENSORED && step.events > 0.0) {
            steps.push(replace(&mut step, Step { place: subject.row.into(), ..Step::default() }));
        }
        step.censored += weight * f64::from(status == CENSORED);
        step.events += weight * f64::from(status != CENSORED);
        step.cases += weight * f64::from(status == cause);
        open = is_shared;
    }
    steps.push(step);
    steps
}

/// Going back from the horizon, count the cases among those at risk. A censored subject is a case
/// as often as those who outlast it, which gives the Aalen–Johansen estimate.
#[multiversion(targets("x86_64+avx2"))]
fn sweep(steps: &[Step], bounds: [[f64; LANES]; 2], outlasting: [f64; LANES]) -> [f64; LANES] {
    let [starts, ends] = bounds;
    // This keeps 0 / 0 away, and vanishes beside any weight.
    let (mut at_risk, mut cases) =
        (outlasting.map(|weight| weight + f64::MIN_POSITIVE), [0.0; LANES]);
    for step in steps {
        for lane in 0..LANES {
            let inside = (starts[lane] <= step.place) & (step.place < ends[lane]);
            let (new_cases, new) = (
                cases[lane] / at_risk[lane] * step.censored + step.cases,
                step.censored + step.events,
            );
            cases[lane] += if inside { new_cases } else { 0.0 };
            at_risk[lane] += if inside { new } else { 0.0 };
        }
    }
    from_fn(|lane| cases[lane] / at_risk[lane])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_window_has_its_own_incidence() {
        let (time, risk) = ([1.0, 2.0, 3.0, 4.0], [0.2, 0.1, 0.3, 0.4]);
        let cohort = Cohort::new(&time, &[1, 2, 0, 1], &[1.0; 4]);
        let rule = Rule { bandwidth: Some(0.25), must_reach_horizon: false };
        let found = rule.calibrated(cohort, &risk, 1, 3.0).unwrap();
        assert_eq!(found, [1.0 / 3.0, 0.5, 1.0 / 3.0, 0.0]);
        let strict = Rule { must_reach_horizon: true, ..rule };
        assert_eq!(strict.calibrated(cohort, &risk, 1, 3.0), Err(Undefined::NoFollowUp));
    }
}
