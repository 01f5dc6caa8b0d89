//! R² and L²: the weighted least-squares fit of an outcome y on its prediction m.

use crate::error::Undefined;
use crate::parallel;
use crate::sample::power_of_two_below;

pub struct Regression<'a> {
    pub r2: f64,
    /// 1 if the prediction has no error at all.
    pub l2: f64,
    outcome: Axis<'a>,
    prediction: Axis<'a>,
    weight: &'a [f64],
    /// The unit of y − m.
    error_scale: f64,
    slope: f64,
    variance: f64,
    squared_error: f64,
}

/// A variable, centred and brought near 1 so that no unit or offset costs digits.
struct Axis<'a> {
    values: &'a [f64],
    scale: f64,
    /// In scaled units, as is `offset`, which takes it to the mean.
    origin: f64,
    offset: f64,
}

impl<'a> Axis<'a> {
    /// Measured from the subject at `first`, so that a constant has exactly no variance.
    fn new(values: &'a [f64], weight: &[f64], first: usize) -> Self {
        let pieces = values.chunks(parallel::CHUNK).zip(weight.chunks(parallel::CHUNK));
        // The bits of the magnitudes, unlike the floats, have a maximum that vectorises.
        let largest = parallel::map(values.len() / 2, pieces, |(values, weight)| {
            let counted = |(value, &weight): (&f64, &f64)| {
                (value.abs().to_bits() >> 32) as i32 * i32::from(weight > 0.0)
            };
            values.iter().zip(weight).map(counted).fold(0, i32::max)
        });
        let largest = f64::from_bits((largest.into_iter().fold(0, i32::max) as u64) << 32);
        let scale = 1.0 / power_of_two_below(largest);
        Self { values, scale, origin: values[first] * scale, offset: 0.0 }
    }

    /// Below 2 in size for a subject who counts; the cap keeps the others from making 0 × ∞.
    #[inline]
    fn scaled(&self, p: usize, scale: f64) -> f64 {
        (self.values[p] * scale).clamp(-4.0, 4.0)
    }

    #[inline]
    fn centred(&self, p: usize) -> f64 {
        (self.scaled(p, self.scale) - self.origin) - self.offset
    }
}

impl<'a> Regression<'a> {
    pub fn fit(y: &'a [f64], m: &'a [f64], weight: &'a [f64]) -> Result<Self, Undefined> {
        let len = weight.len();
        let first = weight.iter().position(|&w| w > 0.0).ok_or(Undefined::NoVariance)?;
        let (mut y, mut m) = (Axis::new(y, weight, first), Axis::new(m, weight, first));
        let [total, y_sum, m_sum] =
            parallel::sum(len, |p| [weight[p], weight[p] * y.centred(p), weight[p] * m.centred(p)]);
        (y.offset, m.offset) = (y_sum / total, m_sum / total);
        let [yy, mm, ym] = parallel::sum(len, |p| {
            let (w, y, m) = (weight[p], y.centred(p), m.centred(p));
            [w * y * y, w * m * m, w * y * m]
        });
        if yy == 0.0 {
            return Err(Undefined::NoVariance);
        }
        let slope = if mm > 0.0 { ym / mm } else { 0.0 };
        let mut fit = Self {
            r2: (slope * ym / yy).min(1.0),
            l2: 1.0,
            error_scale: y.scale.min(m.scale),
            outcome: y,
            prediction: m,
            weight,
            slope,
            variance: yy,
            squared_error: 0.0,
        };
        // Summed afresh: yy − slope · ym would cancel when the fit is close.
        let [residual, squared_error] = parallel::sum(len, |p| {
            let (residual, error) = fit.residual_and_error(p);
            [weight[p] * residual * residual, weight[p] * error * error]
        });
        if squared_error > 0.0 {
            fit.l2 = (residual * fit.unit_ratio() / squared_error).min(1.0);
            fit.squared_error = squared_error;
        }
        Ok(fit)
    }

    /// Whether the prediction equals the outcome for everyone who counts.
    pub fn is_exact(&self) -> bool {
        self.squared_error == 0.0
    }

    /// Takes a squared residual to the unit of a squared error.
    fn unit_ratio(&self) -> f64 {
        (self.error_scale / self.outcome.scale).powi(2)
    }

    #[inline]
    fn residual_and_error(&self, p: usize) -> (f64, f64) {
        let (y, m, scale) = (&self.outcome, &self.prediction, self.error_scale);
        (y.centred(p) - self.slope * m.centred(p), y.scaled(p, scale) - m.scaled(p, scale))
    }

    /// w ∂θ/∂w for each subject, where θ changes by `of_r2` · dR² + `of_l2` · dL².
    pub fn influence(&self, of_r2: f64, of_l2: f64) -> Vec<f64> {
        let per_variance = of_r2 / self.variance;
        let per_error = if self.is_exact() { 0.0 } else { of_l2 / self.squared_error };
        let of_outcome = per_variance * (1.0 - self.r2);
        let of_residual = per_error * self.unit_ratio() - per_variance;
        let of_error = -per_error * self.l2;
        parallel::tabulate(self.weight.len(), |p| {
            let (y, (residual, error)) = (self.outcome.centred(p), self.residual_and_error(p));
            self.weight[p]
                * (of_outcome * (y * y)
                    + of_residual * (residual * residual)
                    + of_error * (error * error))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_fractions_at_any_scale() {
        // Σ(y − ȳ)² = 14/3, the residuals sum to 25/6 in square, and Σ(y − m)² = 5.
        for unit in [1.0, 1e-200, 1e200] {
            let (y, m) = ([1.0, 4.0, 2.0].map(|y| y * unit), [1.0, 2.0, 3.0].map(|m| m * unit));
            let fit = Regression::fit(&y, &m, &[1.0; 3]).unwrap();
            assert!((fit.r2 - 3.0 / 28.0).abs() < 1e-15);
            assert!((fit.l2 - 5.0 / 6.0).abs() < 1e-15);
        }
    }

    #[test]
    fn subjects_without_weight_do_not_count() {
        let weight = [0.0, 0.3, 0.7];
        let fit = Regression::fit(&[5.0, 1.0, 2.0], &[f64::MAX, 0.1, 0.1], &weight).unwrap();
        assert_eq!(fit.r2, 0.0);
        assert!(Regression::fit(&[5.0, 0.1, 0.1], &[1.0, 2.0, 3.0], &weight).is_err());
    }
}
