//! Schemper and Henderson's explained variation V = 1 − Dₓ / D, for one kind of event.
//!
//! Both distances sum over subjects and event times. Taking the subjects first, with running
//! totals of the event times' weights, makes the work linear in the size of the curves.

use serde::Deserialize;

use super::{
    Best, Declaration, Designs, Fit, Horizon, Horizons, Influence, Kernel, NullModel, Output, Over,
    Reading, Scale,
};
use crate::data::{CENSORED, Cohort, Column, Curves, Interpolation, incidence};
use crate::error::{Error, Failure, Undefined, refuse};
use crate::primitives::values::filled;
use crate::primitives::{guard, parallel};
use crate::weights::kaplan_meier;

/// Schemper and Henderson's explained variation, from step curves.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SchemperHendersonR2 {}

impl Kernel for SchemperHendersonR2 {
    fn declare(&self) -> Result<Declaration, Error> {
        Ok(Declaration {
            reads: &[Reading::Curves],
            ranks: false,
            outputs: const {
                &[Output::new("value", [f64::NEG_INFINITY, 1.0], Best::Highest, Scale::Linear)]
            },
            thresholds: Vec::new(),
            parameters: 0,
            over: Over::EachHorizon,
            horizons: Horizons::Optional,
            null_model: NullModel::Contrasted,
            designs: Designs {
                competing_risks: false,
                censoring_model: false,
                delayed_entry: false,
                start_stop: false,
                analytic_errors: false,
            },
        })
    }

    fn fit<'a>(&'a self, at: &'a Horizon, column: Option<&'a Column>) -> Result<Fit<'a>, Failure> {
        let curves = column.and_then(|column| Some((column.curves()?, column.rows)));
        if curves.is_some_and(|(curves, _)| curves.interpolation == Interpolation::Linear) {
            refuse!(
                "interpolation must be 'step' for schemper_henderson_r2, got 'linear'. Pass the \
                 curves as steps, on a fine grid."
            );
        }
        let distances = Distances::new(at.study.cohort, at.study.cause, at.time)?;
        let explained =
            curves.map_or(0.0, |(curves, rows)| distances.explained(curves, rows, at.time));
        Ok(Fit::new(vec![explained], Influence::Unknown))
    }
}

struct Distances<'a> {
    cohort: Cohort<'a>,
    /// The weight of the event times before each position, and then in all.
    before: Vec<f64>,
    /// D, the distance of the Kaplan–Meier curve, in the unit of [`Self::of_curves`].
    marginal: f64,
}

impl<'a> Distances<'a> {
    fn new(cohort: Cohort<'a>, cause: u32, horizon: f64) -> Result<Self, Undefined> {
        let inverse = kaplan_meier::inverse(cohort);
        let survival =
            guard::gathered(cohort.len(), incidence::steps(cohort, cause).map(|step| step.0));
        let mut before = filled(cohort.len() + 1, 0.0);
        // With the weight ω of an event time, a subject adds ω (1 − S) while at risk, ω S after its
        // event, and ω (S + S / S(T) − 2 S² / S(T)) after a censoring at T. `linear` and `square`
        // are the sums of the factors of S and S² over those who have left.
        let (mut weights, mut first) = (0.0, 0.0);
        let (mut linear, mut square, mut marginal) = (0.0, 0.0, 0.0);
        let mut start = 0;
        for tie in cohort.time.chunk_by(|a, b| a == b) {
            let members = start..start + tie.len();
            let (survival, mut events) = (survival[members.end - 1], 0.0);
            for p in members.clone() {
                let weight = cohort.weight[p];
                before[p] = weights;
                marginal += weight * (weights - first);
                linear += weight;
                if cohort.status[p] != CENSORED {
                    events += weight;
                } else if survival > 0.0 {
                    linear += weight / survival;
                    square += 2.0 * weight / survival;
                }
            }
            // G(t) is 0 where an event shares the last time with a censoring: use G(t−) there.
            let after = inverse[members.end];
            let per_event = if after > 0.0 { after } else { inverse[start] };
            let weight = if tie[0] <= horizon { events * per_event } else { 0.0 };
            marginal += weight * survival * (linear - square * survival);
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
    fn explained(&self, curves: Curves, rows: &[u32], horizon: f64) -> f64 {
        1.0 - self.of_curves(curves, rows, horizon) / self.marginal
    }

    fn of_curves(&self, curves: Curves, rows: &[u32], horizon: f64) -> f64 {
        let cohort = self.cohort;
        let last = curves.place(horizon).steps;
        let starts =
            (1..=last).map(|steps| cohort.time.partition_point(|&t| curves.place(t).steps < steps));
        let edges: Vec<f64> =
            [0].into_iter().chain(starts).chain([cohort.len()]).map(|p| self.before[p]).collect();
        let [distance] = parallel::sum(cohort.len(), |p| {
            let survival = |steps| 1.0 - curves.after(rows[p] as usize, steps);
            let at_censoring = survival(curves.place(cohort.time[p]).steps.min(last));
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
    use crate::data::{Matrix, Probability};

    #[test]
    fn the_kaplan_meier_curve_explains_nothing() {
        let cohort = Cohort::new(&[1.0, 2.0, 2.0, 3.0, 3.0], &[1, 1, 0, 1, 0], &[1.0; 5]);
        let values = Array2::from_shape_fn((5, 3), |(_, step)| [0.8, 0.6, 0.3][step]);
        let curves = Curves::new(
            Matrix::Double(values.view()),
            &[1.0, 2.0, 3.0],
            Probability::Survival,
            Interpolation::Step,
        )
        .unwrap();
        let distances = Distances::new(cohort, 1, 3.0).unwrap();
        assert!(distances.explained(curves, &[0, 1, 2, 3, 4], 3.0).abs() < 1e-15);
    }
}
