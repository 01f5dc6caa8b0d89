//! Weights under delayed entry.
//!
//! With r(t) the weight at risk and S the all-cause Kaplan–Meier estimate on those risk sets,
//! Σa · S(t−) / r(t) takes the place of 1 / G(t−). Without delay the two are equal.

use super::Reach;
use crate::data::{CENSORED, Cohort};
use crate::error::{Error, refuse, shown};
use crate::primitives::guard::gathered;
use crate::primitives::parallel::{self, LOOK_AHEAD, prefetch};
use crate::primitives::values::{filled, total};

pub struct Fit {
    /// Of each position; 0 after `last_usable`.
    pub inverse: Vec<f64>,
    pub last_usable: f64,
    at_risk: Vec<f64>,
    /// Σa · S before each position, and after the last.
    survivors: Vec<f64>,
    /// The next entry, if the risk set is empty after `last_usable` and then fills again.
    resumes: Option<f64>,
}

impl Fit {
    pub fn new(cohort: Cohort) -> Self {
        let (len, at_risk) = (cohort.len(), cohort.at_risk());
        let is_event = |p: usize| cohort.status[p] != CENSORED;
        let mut left = total(cohort.weight);
        let after = (0..len).map(|p| {
            let before = left;
            if at_risk[p] > 0.0 {
                left *= (1.0 - cohort.weight[p] * f64::from(is_event(p)) / at_risk[p]).max(0.0);
            }
            before
        });
        let mut survivors = gathered(len + 1, after);
        survivors.push(left);

        let (mut last_usable, mut resumes) = (f64::INFINITY, None);
        let arrivals = cohort.late_arrivals();
        for p in (0..len).filter(|&p| cohort.weight[p] > 0.0 && at_risk[p] == cohort.weight[p]) {
            let later = &arrivals[arrivals.partition_point(|arrival| arrival[0] as usize <= p)..];
            let next =
                later.iter().map(|arrival| arrival[1] as usize).find(|&q| cohort.weight[q] > 0.0);
            let next = next.and_then(|q| Some(cohort.entries?.time[q]));
            // Rows that are censored just where others start leave no gap.
            if (is_event(p) && next.is_some()) || (!is_event(p) && next != Some(cohort.time[p])) {
                (last_usable, resumes) = (cohort.time[p], next);
                break;
            }
        }
        let usable = cohort.count_through(last_usable);
        let inverse = parallel::tabulate(len, |p| {
            if p < usable && at_risk[p] > 0.0 { survivors[p] / at_risk[p] } else { 0.0 }
        });
        Self { inverse, last_usable, at_risk, survivors, resumes }
    }

    /// Refuses a horizon that lies before the first entry, or after a gap in the follow-up.
    pub fn check(&self, cohort: Cohort, horizon: f64) -> Result<(), Error> {
        if let Some(next) = self.resumes.filter(|_| horizon > self.last_usable) {
            let (last, next) = (shown(self.last_usable), shown(next));
            refuse!(FollowUp:
                "someone must be at risk from the first entry to the horizon, got an empty risk \
                 set just after {last}, until the entries at {next}. Start from a landmark after \
                 {next}, with at_landmark, or use a horizon of at most {last}."
            );
        }
        let mut counted = (0..cohort.len()).filter(|&p| cohort.weight[p] > 0.0);
        if !counted.any(|p| cohort.time[p] < horizon || cohort.is_at_risk(p, horizon)) {
            refuse!(FollowUp:
                "horizon must come after the first entry, got {}. Give it on the scale of the \
                 times: with age as the time, it is an age.",
                shown(horizon)
            );
        }
        Ok(())
    }

    /// r(τ).
    fn at_risk_at(cohort: Cohort, Reach { cut, horizon }: Reach) -> f64 {
        let weight =
            |i: usize| [cohort.weight[cut + i] * f64::from(cohort.is_at_risk(cut + i, horizon))];
        parallel::sum(cohort.len() - cut, weight)[0]
    }

    /// What takes the place of 1 / G(τ−).
    pub fn at_horizon(&self, cohort: Cohort, reach: Reach) -> f64 {
        let at_risk = Self::at_risk_at(cohort, reach);
        if at_risk > 0.0 { self.survivors[reach.cut] / at_risk } else { 0.0 }
    }

    /// With x = w ∂θ/∂w in `values`, and X(q) its sum after position q, subject j gains aⱼ times
    ///
    /// - Σx / Σa, for the factor Σa;
    /// - −x(q) / r(q) for each q at which it is at risk, and likewise at the horizon;
    /// - X(q) (1 / (r(q) − a(q)) − 1 / r(q)) for each event q that it survives, and −X(j) / r(j)
    ///   for its own, since each event multiplies S by (r − a) / r.
    pub fn add_influence(&self, cohort: Cohort, reach: Reach, values: &mut [f64]) {
        let (cut, at_risk, weight) = (reach.cut, &self.at_risk[..], cohort.weight);
        let per = |sum: f64, weight: f64| if weight > 0.0 { sum / weight } else { 0.0 };
        let mut later = total(&values[cut..]);
        let at_horizon = per(later, Self::at_risk_at(cohort, reach));
        // What each position gives to all at risk there, and then the sums of that before each.
        let mut gains = filled(cut + 1, 0.0);
        for q in (0..cut).rev() {
            let after_event = later * f64::from(cohort.status[q] != CENSORED);
            let if_survived = per(after_event, at_risk[q] - weight[q]);
            gains[q + 1] = if_survived - per(after_event + values[q], at_risk[q]);
            later += values[q];
            values[q] -= weight[q] * if_survived;
        }
        gains.iter_mut().fold(0.0, |sum, gain| {
            *gain += sum;
            *gain
        });
        let (everyone, gains) = (later / self.survivors[0], &gains[..]);
        let pieces =
            values.chunks_mut(parallel::CHUNK).zip(parallel::ranges(cohort.len(), parallel::CHUNK));
        parallel::map(cohort.len(), pieces, move |(values, positions)| {
            for (value, p) in values.iter_mut().zip(positions) {
                let soon = cohort.first_at_risk((p + 2 * LOOK_AHEAD).min(cohort.len() - 1));
                prefetch(gains.as_ptr().wrapping_add(soon.min(cut)));
                let until = match p < cut {
                    true => gains[p + 1],
                    false => {
                        gains[cut] - at_horizon * f64::from(cohort.is_at_risk(p, reach.horizon))
                    }
                };
                *value += weight[p] * (everyone + until - gains[cohort.first_at_risk(p).min(cut)]);
            }
        });
    }
}
