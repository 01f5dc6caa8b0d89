//! Schemper and Henderson's explained variation V = 1 − Dₓ / D, for one kind of event.
//!
//! Both distances sum over subjects and event times. Taking the subjects first, with running
//! totals of the event times' weights, makes the work linear in the size of the curves.

use crate::censoring::kaplan_meier;
use crate::curves::{Curves, Real};
use crate::error::Undefined;
use crate::sample::{CENSORED, Cohort};
use crate::{incidence, parallel};

pub struct Distances<'a> {
    cohort: Cohort<'a>,
    /// The weight of the event times before each position, and then in all.
    before: Vec<f64>,
    /// D, the distance of the Kaplan–Meier curve, in the unit of [`Self::of_curves`].
    marginal: f64,
}

impl<'a> Distances<'a> {
    pub fn new(cohort: Cohort<'a>, cause: u32, horizon: f64) -> Result<Self, Undefined> {
        let inverse = kaplan_meier::inverse(cohort);
        let survival: Vec<f64> = incidence::steps(cohort, cause).map(|step| step.0).collect();
        let mut before = vec![0.0; cohort.len() + 1];
        // Over the event times so far: Σω, Σω S and Σω S²; and what the censored owe the last two.
        let (mut weights, mut first) = (0.0, 0.0);
        let (mut owed_first, mut owed_second, mut marginal) = (0.0, 0.0, 0.0);
        let mut start = 0;
        for tie in cohort.time.chunk_by(|a, b| a == b) {
            let members = start..start + tie.len();
            let (survival, mut events) = (survival[members.end - 1], 0.0);
            for p in members.clone() {
                let weight = cohort.weight[p];
                before[p] = weights;
                marginal += weight * (weights - first);
                owed_first += weight;
                if cohort.status[p] != CENSORED {
                    events += weight;
                } else if survival > 0.0 {
                    owed_first += weight / survival;
                    owed_second += 2.0 * weight / survival;
                }
            }
            // G(t) is 0 where an event shares the last time with a censoring: use G(t−) there.
            let after = inverse[members.end];
            let per_event = if after > 0.0 { after } else { inverse[start] };
            let weight = if tie[0] <= horizon { events * per_event } else { 0.0 };
            marginal += weight * survival * (owed_first - owed_second * survival);
            (weights, first, start) = (weights + weight, first + weight * survival, members.end);
        }
        before[start] = weights;
        match (weights > 0.0, marginal > 0.0) {
            (false, _) => Err(Undefined::NoCase),
            (true, false) => Err(Undefined::NoVariance),
            (true, true) => Ok(Self { cohort, before, marginal }),
        }
    }

    /// V of `curves`, in which the subject at position p has the row `rows[p]`.
    pub fn explained<T: Real>(&self, curves: Curves<T>, rows: &[u32]) -> f64 {
        1.0 - self.of_curves(curves, rows) / self.marginal
    }

    fn of_curves<T: Real>(&self, curves: Curves<T>, rows: &[u32]) -> f64 {
        let cohort = self.cohort;
        let starts = curves.times.iter().map(|&time| cohort.count_before(time));
        let edges: Vec<f64> =
            [0].into_iter().chain(starts).chain([cohort.len()]).map(|p| self.before[p]).collect();
        let [distance] = parallel::sum(cohort.len(), |p| {
            let survival = |steps| 1.0 - curves.incidence(rows[p] as usize, steps);
            let at_censoring = survival(curves.steps_through(cohort.time[p]));
            let censored = cohort.status[p] == CENSORED && at_censoring > 0.0;
            let by_step = edges.windows(2).enumerate().map(|(steps, edge)| {
                let (s, exit) = (survival(steps), self.before[p].max(edge[0]).min(edge[1]));
                let alive = if censored { (s / at_censoring).min(1.0) } else { 0.0 };
                (exit - edge[0]) * (1.0 - s)
                    + (edge[1] - exit) * ((1.0 - s) * alive + s * (1.0 - alive))
            });
            [cohort.weight[p] * by_step.sum::<f64>()]
        });
        distance
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn the_kaplan_meier_curve_explains_nothing() {
        let cohort = Cohort {
            time: &[1.0, 2.0, 2.0, 3.0, 3.0],
            status: &[1, 1, 0, 1, 0],
            weight: &[1.0; 5],
        };
        let values = Array2::from_shape_fn((5, 3), |(_, step)| [0.8, 0.6, 0.3][step]);
        let curves = Curves { values: values.view(), times: &[1.0, 2.0, 3.0], survival: true };
        let distances = Distances::new(cohort, 1, 3.0).unwrap();
        assert!(distances.explained(curves, &[0, 1, 2, 3, 4]).abs() < 1e-15);
    }
}
