//! The time-dependent AUC by Heagerty, Lumley and Pepe's (2000) Kaplan–Meier method.
//!
//! Every cut-off has a Kaplan–Meier estimate of its own, so the time is that of the distinct
//! scores times the distinct event times. The memory is linear.

use multiversion::multiversion;

use crate::primitives::parallel;

/// Cut-offs that share one table of risk sets, which is built for the first and then thinned.
const CUTOFFS: usize = 1024;
const LANES: usize = 8;

#[derive(Clone, Copy)]
struct Subject {
    score: f64,
    /// At how many of the event times, up to the horizon, the subject is at risk.
    reach: usize,
    is_case: bool,
}

/// The numbers at risk and of events, at each event time. Their length is a multiple of `LANES`.
struct RiskSets {
    at_risk: Vec<f64>,
    events: Vec<f64>,
}

impl RiskSets {
    fn of(subjects: &[Subject], times: usize) -> Self {
        let mut at_risk = vec![0.0; times.next_multiple_of(LANES)];
        let mut events = at_risk.clone();
        for subject in subjects.iter().filter(|subject| subject.reach > 0) {
            at_risk[subject.reach - 1] += 1.0;
            events[subject.reach - 1] += f64::from(subject.is_case);
        }
        for time in (1..times).rev() {
            at_risk[time - 1] += at_risk[time];
        }
        Self { at_risk, events }
    }

    fn remove(&mut self, subject: &Subject) {
        self.at_risk[..subject.reach].iter_mut().for_each(|count| *count -= 1.0);
        if subject.is_case {
            self.events[subject.reach - 1] -= 1.0;
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn survival(sets: &RiskSets) -> f64 {
    let mut products = [1.0; LANES];
    for (at_risk, events) in sets.at_risk.chunks_exact(LANES).zip(sets.events.chunks_exact(LANES)) {
        for lane in 0..LANES {
            products[lane] *= 1.0 - events[lane] / at_risk[lane].max(1.0);
        }
    }
    products.iter().product()
}

/// The signed area under the path of the cut-offs; NaN if the survival at `horizon` is 0 or 1.
pub fn auc(time: &[f64], event: &[bool], score: &[f64], horizon: f64) -> f64 {
    let is_case = |i: usize| event[i] && time[i] <= horizon;
    let mut times: Vec<f64> = (0..time.len()).filter(|&i| is_case(i)).map(|i| time[i]).collect();
    times.sort_unstable_by(f64::total_cmp);
    times.dedup();
    let mut subjects = parallel::tabulate(time.len(), |i| {
        let reach = times.partition_point(|&at| at <= time[i]);
        Subject { score: score[i], reach, is_case: is_case(i) }
    });
    subjects.sort_unstable_by(|a, b| a.score.total_cmp(&b.score));
    let size = subjects.len();
    let overall = survival(&RiskSets::of(&subjects, times.len()));
    if overall == 0.0 || overall == 1.0 {
        return f64::NAN;
    }

    // Where the subjects above each cut-off start.
    let starts: Vec<usize> =
        (1..=size).filter(|&i| i == size || subjects[i - 1].score < subjects[i].score).collect();
    let work = starts.len().saturating_mul(times.len());
    let points = parallel::map(work, starts.chunks(CUTOFFS), |starts| {
        let (mut sets, mut kept) = (RiskSets::of(&subjects[starts[0]..], times.len()), starts[0]);
        Vec::from_iter(starts.iter().map(|&start| {
            subjects[kept..start].iter().for_each(|subject| sets.remove(subject));
            kept = start;
            let (share, above) = ((size - start) as f64 / size as f64, survival(&sets));
            (above * share / overall, (1.0 - above) * share / (1.0 - overall))
        }))
    });
    let (mut area, mut last) = (0.0, (1.0, 1.0));
    for point in points.into_iter().flatten() {
        area += 0.5 * (last.0 - point.0) * (last.1 + point.1);
        last = point;
    }
    area
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_censoring_it_is_the_share_of_pairs_in_order() {
        let (time, score) = ([1.0, 2.0, 3.0, 4.0], [3.0, 1.0, 1.0, 2.0]);
        assert!((auc(&time, &[true; 4], &score, 2.0) - 2.5 / 4.0).abs() < 1e-15);
        assert!(auc(&time, &[true; 4], &score, 0.5).is_nan());
    }
}
