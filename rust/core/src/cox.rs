//! A weighted Cox model, for the places where an estimator refits one in every bootstrap replicate.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::error::Undefined;
use crate::sample::{Cohort, power_of_two_below};

const MOST_STEPS: usize = 100;
const TOLERANCE: f64 = 1e-12;
/// A covariate with less than this share of its information left is collinear, and is dropped.
const COLLINEAR: f64 = 1e-11;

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
}

impl Fit {
    /// 1 / S of `subject` just before `position`.
    pub fn inverse_survival(&self, subject: usize, position: usize) -> f64 {
        (self.hazard[position] * self.relative_risk[subject]).exp()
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
    let event: Vec<bool> =
        cohort.status.iter().zip(cohort.weight).map(|(&s, &a)| is_event(s) && a > 0.0).collect();
    let problem = Problem { cohort, event, x: standardised(covariates, cohort.weight), ties };
    let mut coefficients = Array1::zeros(covariates.ncols());
    let mut state = problem.state_at(coefficients.view());
    let mut step = solve(&state.information, &state.score);
    for _ in 0..MOST_STEPS {
        let trial = &coefficients + &step;
        let next = problem.state_at(trial.view());
        let gain = next.log_likelihood - state.log_likelihood;
        if gain.abs() <= TOLERANCE * state.log_likelihood.abs().max(1.0) {
            return Ok(next.fit);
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

fn standardised(covariates: ArrayView2<f64>, weight: &[f64]) -> Array2<f64> {
    let mut x = covariates.as_standard_layout().into_owned();
    let share = ArrayView1::from(weight).to_owned() / weight.iter().sum::<f64>();
    for mut column in x.axis_iter_mut(Axis(1)) {
        // Differences of huge values would overflow.
        column /= power_of_two_below(column.fold(0.0, |most: f64, value| most.max(value.abs())));
        let first = column[0];
        column -= first;
        let mean = column.dot(&share);
        let spread = column.fold(0.0, |most: f64, value| most.max((value - mean).abs()));
        column.mapv_inplace(|value| if spread > 0.0 { (value - mean) / spread } else { 0.0 });
    }
    x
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
    fit: Fit,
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
        let linear = self.x.dot(&coefficients);
        let relative_risk: Vec<f64> =
            (0..len).map(|p| if weight[p] > 0.0 { linear[p].exp() } else { 0.0 }).collect();
        let mut state = State {
            log_likelihood: 0.0,
            score: Array1::zeros(width),
            information: Array2::zeros((width, width)),
            fit: Fit { relative_risk, hazard: vec![0.0; len + 1] },
        };
        let (mut at_risk, mut tied) = (Moments::empty(width), Moments::empty(width));
        let (mut events, mut event_weight, mut run_end) = (0, 0.0, len);
        for p in (0..len).rev() {
            let risk = weight[p] * state.fit.relative_risk[p];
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
                state.fit.hazard[run_end] += share / total;
            }
            tied.clear();
            (events, event_weight, run_end) = (0, 0.0, p);
        }
        (0..len).for_each(|p| state.fit.hazard[p + 1] += state.fit.hazard[p]);
        // A covariate that separates the events drives the risks out of range: step back from there.
        if !state.fit.hazard[len].is_finite() {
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

/// Solves a symmetric system given by its lower triangle; collinear columns get 0.
fn solve(matrix: &Array2<f64>, right: &Array1<f64>) -> Array1<f64> {
    let width = right.len();
    let (mut lower, mut solution) = (matrix.clone(), right.clone());
    let mut inverse_pivots = vec![0.0; width];
    for j in 0..width {
        if lower[[j, j]] > COLLINEAR * matrix[[j, j]].abs() {
            inverse_pivots[j] = 1.0 / lower[[j, j]];
        }
        for i in j + 1..width {
            let factor = lower[[i, j]] * inverse_pivots[j];
            solution[i] -= factor * solution[j];
            (j + 1..=i).for_each(|k| lower[[i, k]] -= factor * lower[[k, j]]);
        }
    }
    for j in (0..width).rev() {
        let known: f64 = (j + 1..width).map(|i| lower[[i, j]] * solution[i]).sum();
        solution[j] = (solution[j] - known) * inverse_pivots[j];
    }
    solution
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn three_subjects_give_the_root_of_the_score() {
        // The likelihood r / (2r + 1) × 1 / (r + 1) is largest at r = 1 / √2.
        let cohort = Cohort { time: &[1.0, 2.0, 3.0], status: &[1, 1, 0], weight: &[1.0; 3] };
        let with_a_copy = array![[1.0, 2.0], [0.0, 0.0], [1.0, 2.0]];
        let fit = fit(cohort, |status| status == 1, with_a_copy.view(), Ties::Efron).unwrap();
        let ratio = fit.relative_risk[0] / fit.relative_risk[1];
        assert!((ratio - 0.5_f64.sqrt()).abs() < 1e-10);
        let first_jump = fit.hazard[1] * fit.relative_risk[1];
        assert!((first_jump - 1.0 / (2.0 * ratio + 1.0)).abs() < 1e-10);
    }
}
