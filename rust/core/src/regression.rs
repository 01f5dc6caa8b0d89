//! R² and L²: the weighted least-squares fit of an outcome y on its prediction m.

use crate::error::Undefined;
use crate::parallel;
use crate::sample::power_of_two_below;

/// Above this R², the residual sum is summed afresh: as a difference it would lose digits.
const CLOSE_FIT: f64 = 0.99;

pub struct Regression<'a> {
    pub r2: f64,
    /// 1 if the prediction has no error at all.
    pub l2: f64,
    /// y, m and the weights.
    columns: [&'a [f64]; 3],
    frame: Frame,
    slope: f64,
    variance: f64,
    squared_error: f64,
}

/// Centres y and m and brings them near 1, so that no unit or offset costs digits.
#[derive(Clone, Copy)]
struct Frame {
    scale: [f64; 2],
    /// One subject's scaled values. Measured from there, a constant has exactly no variance.
    origin: [f64; 2],
    /// From the origin to the mean.
    offset: [f64; 2],
    /// The scale of y − m.
    error_scale: f64,
}

impl Frame {
    fn new(columns: [&[f64]; 3], first: usize) -> Self {
        let means = |shrink: f64| {
            let origin = [0, 1].map(|k| columns[k][first] * shrink);
            let [total, sums @ ..] = parallel::sum_rows(columns, move |row| {
                let ([y, m], w) = (counted(row), row[2]);
                let (y, m) = (y * shrink, m * shrink);
                [w, w * (y - origin[0]), w * (m - origin[1]), w * y.abs(), w * m.abs()]
            });
            (sums.map(|sum| sum / total), shrink)
        };
        let (mut found, mut shrink) = means(1.0);
        if !found.iter().all(|mean| mean.is_finite()) {
            (found, shrink) = means(f64::EPSILON * f64::EPSILON);
        }
        let scale = [2, 3].map(|k| 1.0 / power_of_two_below(found[k] / shrink));
        Self {
            scale,
            origin: [0, 1].map(|k| columns[k][first] * scale[k]),
            // In this order, since the distance between two values can itself overflow.
            offset: [0, 1].map(|k| found[k] * scale[k] / shrink),
            error_scale: scale[0].min(scale[1]),
        }
    }

    /// The centred y and m, and the error.
    #[inline(always)]
    fn place(&self, row: [f64; 3]) -> [f64; 3] {
        let values = counted(row);
        let centred = |k: usize| (values[k] * self.scale[k] - self.origin[k]) - self.offset[k];
        [centred(0), centred(1), values[0] * self.error_scale - values[1] * self.error_scale]
    }

    /// Takes a squared residual to the unit of a squared error.
    fn unit_ratio(&self) -> f64 {
        (self.error_scale / self.scale[0]).powi(2)
    }
}

/// y and m, but zeros for a subject without weight, whose values might make 0 × ∞.
#[inline(always)]
fn counted([y, m, weight]: [f64; 3]) -> [f64; 2] {
    if weight > 0.0 { [y, m] } else { [0.0; 2] }
}

impl<'a> Regression<'a> {
    pub fn fit(y: &'a [f64], m: &'a [f64], weight: &'a [f64]) -> Result<Self, Undefined> {
        let columns = [y, m, weight];
        let first = weight.iter().position(|&w| w > 0.0).ok_or(Undefined::NoVariance)?;
        let frame = Frame::new(columns, first);
        let [variance, mm, ym, squared_error] = parallel::sum_rows(columns, move |row| {
            let ([y, m, error], w) = (frame.place(row), row[2]);
            [w * y * y, w * m * m, w * y * m, w * error * error]
        });
        if variance == 0.0 {
            return Err(Undefined::NoVariance);
        }
        let slope = if mm > 0.0 { ym / mm } else { 0.0 };
        let r2 = (slope * ym / variance).clamp(0.0, 1.0);
        let mut residual = variance - slope * ym;
        if r2 > CLOSE_FIT {
            [residual] = parallel::sum_rows(columns, move |row| {
                let [y, m, _] = frame.place(row);
                [row[2] * (y - slope * m) * (y - slope * m)]
            });
        }
        let kept = residual * frame.unit_ratio() / squared_error;
        let l2 = if squared_error == 0.0 { 1.0 } else { kept.clamp(0.0, 1.0) };
        Ok(Self { r2, l2, columns, frame, slope, variance, squared_error })
    }

    /// Whether the prediction equals the outcome for everyone who counts.
    pub fn is_exact(&self) -> bool {
        self.squared_error == 0.0
    }

    /// w ∂θ/∂w for each subject, where θ changes by `of_r2` · dR² + `of_l2` · dL².
    pub fn influence(&self, of_r2: f64, of_l2: f64) -> Vec<f64> {
        let Self { frame, slope, .. } = *self;
        let per_variance = of_r2 / self.variance;
        let per_error = if self.is_exact() { 0.0 } else { of_l2 / self.squared_error };
        let of_outcome = per_variance * (1.0 - self.r2);
        let of_residual = per_error * frame.unit_ratio() - per_variance;
        let of_error = -per_error * self.l2;
        parallel::map_rows(self.columns, move |row| {
            let ([y, m, error], w) = (frame.place(row), row[2]);
            let residual = y - slope * m;
            w * y * y * of_outcome
                + w * residual * residual * of_residual
                + w * error * error * of_error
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
    fn predictions_may_span_all_the_floats() {
        let m = [1.0, -1.0, -1.0, -1.0].map(|sign| sign * f64::MAX);
        let fit = Regression::fit(&[1.0, 2.0, 2.0, 2.0], &m, &[1.0; 4]).unwrap();
        assert!((fit.r2 - 1.0).abs() < 1e-15);
    }

    #[test]
    fn subjects_without_weight_do_not_count() {
        let weight = [0.0, 0.3, 0.7];
        let fit = Regression::fit(&[5.0, 1.0, 2.0], &[f64::MAX, 0.1, 0.1], &weight).unwrap();
        assert_eq!(fit.r2, 0.0);
        assert!(Regression::fit(&[5.0, 0.1, 0.1], &[1.0, 2.0, 3.0], &weight).is_err());
    }
}
