//! A weighted Cox model, for the places where an estimator refits one in every bootstrap replicate.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::data::Cohort;
use crate::error::Undefined;
use crate::primitives::linear::solve;
use crate::primitives::values::{filled, power_of_two_below};
use crate::primitives::{guard, parallel};

const MOST_STEPS: usize = 100;
const TOLERANCE: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
pub enum Ties {
    Breslow,
    Efron,
}

pub struct Fit {
    /// Each subject's hazard over the baseline; 0 for a subject without weight.
    pub relative_risk: Vec<f64>,
    /// The baseline cumulative hazard just before each position, and after the last.
    pub hazard: Vec<f64>,
    /// Of the covariates as they were given.
    pub coefficients: Vec<f64>,
    /// The standardised covariates, and the lower triangle of their information.
    x: Array2<f64>,
    information: Array2<f64>,
}

impl Fit {
    /// 1 / S of `subject` just before `position`.
    pub fn inverse_survival(&self, subject: usize, position: usize) -> f64 {
        (self.hazard[position] * self.relative_risk[subject]).exp()
    }

    /// For each subject, z · I⁻¹ Σⱼ zⱼ `of_linear`ⱼ, with the covariates z and the information I.
    pub fn pull(&self, of_linear: &[f64]) -> Vec<f64> {
        let sum = |column: ArrayView1<f64>| column.dot(&ArrayView1::from(of_linear));
        let direction = solve(&self.information, &self.x.columns().into_iter().map(sum).collect());
        parallel::tabulate(of_linear.len(), |p| self.x.row(p).dot(&direction))
    }
}

/// Fits the hazard of the statuses for which `is_event` holds.
///
/// The risk set of a tie starts with its own run of events or of censorings, so that events have
/// left before the censorings at their time.
pub fn fit(
    cohort: Cohort,
    is_event: impl Fn(u32) -> bool,
    covariates: ArrayView2<f64>,
    ties: Ties,
) -> Result<Fit, Undefined> {
    let event = cohort.status.iter().zip(cohort.weight).map(|(&s, &a)| is_event(s) && a > 0.0);
    let (x, units) = standardised(covariates, cohort.weight);
    let problem = Problem { cohort, event: guard::gathered(cohort.len(), event), x, ties };
    let mut coefficients = Array1::zeros(covariates.ncols());
    let mut state = problem.state_at(coefficients.view());
    let mut step = solve(&state.information, &state.score);
    for _ in 0..MOST_STEPS {
        guard::stop_if_cancelled();
        let trial = &coefficients + &step;
        let next = problem.state_at(trial.view());
        let gain = next.log_likelihood - state.log_likelihood;
        if gain.abs() <= TOLERANCE * state.log_likelihood.abs().max(1.0) {
            let State { relative_risk, hazard, information, .. } = next;
            let coefficients = trial.iter().zip(units).map(|(value, unit)| value / unit).collect();
            return Ok(Fit { relative_risk, hazard, coefficients, x: problem.x, information });
        }
        if gain > 0.0 && gain.is_finite() {
            step = solve(&next.information, &next.score);
            (coefficients, state) = (trial, next);
        } else {
            step /= 2.0;
        }
    }
    Err(Undefined::NoCoxFit)
}

/// The covariates centred and brought within ±1, and the unit of each. Subjects without weight
/// have no say in that, and get 0.
fn standardised(covariates: ArrayView2<f64>, weight: &[f64]) -> (Array2<f64>, Vec<f64>) {
    let (first, total) =
        (weight.iter().position(|&a| a > 0.0).unwrap_or(0), weight.iter().sum::<f64>());
    let frames = Vec::from_iter(covariates.axis_iter(Axis(1)).map(|column| {
        let counted = || column.iter().zip(weight).filter(|&(_, &a)| a > 0.0);
        // Differences of huge values would overflow.
        let scale =
            power_of_two_below(counted().fold(0.0, |most: f64, (value, _)| most.max(value.abs())));
        let origin = column[first] / scale;
        let mean: f64 = counted().map(|(value, a)| (value / scale - origin) * (a / total)).sum();
        let spread = counted()
            .fold(0.0, |most: f64, (value, _)| most.max((value / scale - origin - mean).abs()));
        [scale, origin, mean, spread]
    }));
    let width = frames.len();
    let values = parallel::tabulate(covariates.len(), |i| {
        let (p, [scale, origin, mean, spread]) = (i / width, frames[i % width]);
        let counts = weight[p] > 0.0 && spread > 0.0;
        if counts { (covariates[[p, i % width]] / scale - origin - mean) / spread } else { 0.0 }
    });
    let x =
        Array2::from_shape_vec(covariates.dim(), values).expect("there is a value for each cell");
    (x, frames.iter().map(|frame| frame[0] * frame[3]).collect())
}

struct Problem<'a> {
    cohort: Cohort<'a>,
    event: Vec<bool>,
    x: Array2<f64>,
    ties: Ties,
}

struct State {
    log_likelihood: f64,
    score: Array1<f64>,
    information: Array2<f64>,
    relative_risk: Vec<f64>,
    hazard: Vec<f64>,
}

/// Σr, Σr x and the lower triangle of Σr x xᵀ over a set of subjects.
struct Moments {
    total: f64,
    first: Vec<f64>,
    second: Vec<f64>,
}

impl Moments {
    fn empty(width: usize) -> Self {
        Self { total: 0.0, first: vec![0.0; width], second: vec![0.0; width * width] }
    }

    fn add(&mut self, risk: f64, x: ArrayView1<f64>) {
        self.total += risk;
        for j in 0..x.len() {
            self.first[j] += risk * x[j];
            (0..=j).for_each(|k| self.second[j * x.len() + k] += risk * x[j] * x[k]);
        }
    }

    fn clear(&mut self) {
        self.total = 0.0;
        self.first.fill(0.0);
        self.second.fill(0.0);
    }
}

impl Problem<'_> {
    fn state_at(&self, coefficients: ArrayView1<f64>) -> State {
        let (len, width) = self.x.dim();
        let weight = self.cohort.weight;
        let linear = parallel::tabulate(len, |p| self.x.row(p).dot(&coefficients));
        let relative_risk =
            parallel::tabulate(len, |p| if weight[p] > 0.0 { linear[p].exp() } else { 0.0 });
        let mut state = State {
            log_likelihood: 0.0,
            score: Array1::zeros(width),
            information: Array2::zeros((width, width)),
            relative_risk,
            hazard: filled(len + 1, 0.0),
        };
        let (mut at_risk, mut tied) = (Moments::empty(width), Moments::empty(width));
        let (mut events, mut event_weight, mut run_end) = (0, 0.0, len);
        let mut arrivals = self.cohort.late_arrivals().iter().rev().peekable();
        for p in (0..len).rev() {
            while let Some(&[_, absent]) = arrivals.next_if(|arrival| arrival[0] as usize > p) {
                let absent = absent as usize;
                at_risk.add(-weight[absent] * state.relative_risk[absent], self.x.row(absent));
            }
            let risk = weight[p] * state.relative_risk[p];
            at_risk.add(risk, self.x.row(p));
            if self.event[p] {
                tied.add(risk, self.x.row(p));
                state.log_likelihood += weight[p] * linear[p];
                state.score.scaled_add(weight[p], &self.x.row(p));
                (events, event_weight) = (events + 1, event_weight + weight[p]);
            }
            if p > 0 && self.cohort.continues_run(p) {
                continue;
            }
            let parts = if self.ties == Ties::Efron { events } else { events.min(1) };
            for part in 0..parts {
                let (gone, share) = (f64::from(part), event_weight / f64::from(parts));
                let total = state.add_risk_set(&at_risk, &tied, gone / f64::from(parts), share);
                state.hazard[run_end] += share / total;
            }
            tied.clear();
            (events, event_weight, run_end) = (0, 0.0, p);
        }
        (0..len).for_each(|p| state.hazard[p + 1] += state.hazard[p]);
        // A covariate that separates the events drives the risks out of range: step back from there.
        if !state.hazard[len].is_finite() {
            state.log_likelihood = f64::NEG_INFINITY;
        }
        state
    }
}

impl State {
    /// Counts, with `weight`, the risk set from which the share `gone` of the tied events has
    /// left. Returns its total risk.
    fn add_risk_set(&mut self, at_risk: &Moments, tied: &Moments, gone: f64, weight: f64) -> f64 {
        let width = self.score.len();
        let total = at_risk.total - gone * tied.total;
        let mean = |j: usize| (at_risk.first[j] - gone * tied.first[j]) / total;
        self.log_likelihood -= weight * total.ln();
        for j in 0..width {
            self.score[j] -= weight * mean(j);
            for k in 0..=j {
                let second = at_risk.second[j * width + k] - gone * tied.second[j * width + k];
                self.information[[j, k]] += weight * (second / total - mean(j) * mean(k));
            }
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn three_subjects_give_the_root_of_the_score() {
        // The likelihood r / (2r + 1) × 1 / (r + 1) is largest at r = 1 / √2.
        let cohort = Cohort::new(&[1.0, 2.0, 3.0], &[1, 1, 0], &[1.0; 3]);
        let with_a_copy = array![[1.0, 2.0], [0.0, 0.0], [1.0, 2.0]];
        let fit = fit(cohort, |status| status == 1, with_a_copy.view(), Ties::Efron).unwrap();
        let ratio = fit.relative_risk[0] / fit.relative_risk[1];
        assert!((ratio - 0.5_f64.sqrt()).abs() < 1e-10);
        let first_jump = fit.hazard[1] * fit.relative_risk[1];
        assert!((first_jump - 1.0 / (2.0 * ratio + 1.0)).abs() < 1e-10);
    }
}
