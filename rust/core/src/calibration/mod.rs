//! Calibration: the risk observed among subjects with similar predictions, and its distance from
//! the predictions.

pub mod bandwidth;
mod compensated;
pub mod knots;
pub mod neighbours;
pub mod quantile;
mod spline;

use crate::error::Undefined;
use crate::parallel;
use crate::sample::Cohort;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Smoother {
    /// For one kind of event: a Cox model on a restricted cubic spline with this many knots.
    Spline(usize),
    /// For competing risks: the Aalen–Johansen estimate among the nearest ranks.
    Neighbours(neighbours::Rule),
}

pub struct Curve {
    /// The mean, the median and the 90th percentile of |risk − calibrated|.
    pub errors: [f64; 3],
    /// For each subject; NaN for one without weight.
    pub calibrated: Vec<f64>,
}

impl Smoother {
    /// Calibrates `risk`. In a bootstrap replicate, `multiplicity` is the factor that the cohort's
    /// weights already carry: knots and ranks count subjects, so those must be repeated.
    pub fn curve(
        self,
        cohort: Cohort,
        multiplicity: Option<&[u32]>,
        risk: &[f64],
        cause: u32,
        horizon: f64,
    ) -> Result<Curve, Undefined> {
        if !cohort.has_case(cause, horizon) {
            return Err(Undefined::NoCase);
        }
        let copies = |p: usize| multiplicity.map_or(1, |counts| counts[p]);
        let counted = (0..cohort.len()).filter(|&p| cohort.weight[p] > 0.0);
        let positions: Vec<u32> =
            counted.flat_map(|p| std::iter::repeat_n(p as u32, copies(p) as usize)).collect();
        let mut subjects = cohort.subset(&positions);
        for (weight, &p) in subjects.weight.iter_mut().zip(&positions) {
            *weight /= f64::from(copies(p as usize));
        }
        let (subjects, risk) = (subjects.cohort(), crate::sample::pick(risk, &positions));
        let fitted = match self {
            Self::Spline(knots) => spline::calibrated(subjects, &risk, cause, horizon, knots)?,
            Self::Neighbours(rule) => rule.calibrated(subjects, &risk, cause, horizon)?,
        };
        let gaps = parallel::map_rows([&risk, &fitted], |[p, q]| (p - q).abs());
        let [sum, total] = parallel::sum_rows([&gaps, subjects.weight], |[gap, a]| [a * gap, a]);
        let [median, high] = quantile::weighted(&gaps, subjects.weight, [0.5, 0.9]);
        let mut calibrated = vec![f64::NAN; cohort.len()];
        positions.iter().zip(fitted).for_each(|(&p, value)| calibrated[p as usize] = value);
        Ok(Curve { errors: [sum / total, median, high], calibrated })
    }
}
