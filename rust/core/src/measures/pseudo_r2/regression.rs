//! R² and L²: the weighted least-squares fit of an outcome y on its prediction m.

use crate::error::Undefined;
use crate::primitives::parallel;
use crate::primitives::values::power_of_two_below;

/// Above this R², the residual sum is summed afresh: as a difference it would lose digits.
const CLOSE_FIT: f64 = 0.99;

#[derive(Clone, Copy)]
pub struct Regression {
    pub r2: f64,
    /// 1 if the prediction has no error at all.
    pub l2: f64,
    frame: Frame,
    slope: f64,
    /// Σw, and the weighted sums of squares of the centred y, the centred m and the error.
    total: f64,
    variance: f64,
    spread: f64,
    squared_error: f64,
    /// Σw e and Σw e m, for the error e and the centred m.
    error_sums: [f64; 2],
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

impl Regression {
    pub fn fit(y: &[f64], m: &[f64], weight: &[f64]) -> Result<Self, Undefined> {
        let columns = [y, m, weight];
        let first = weight.iter().position(|&w| w > 0.0).ok_or(Undefined::NoVariance)?;
        let frame = Frame::new(columns, first);
        let [total, variance, mm, ym, squared_error, e, em] =
            parallel::sum_rows(columns, move |row| {
                let ([y, m, error], w) = (frame.place(row), row[2]);
                [w, w * y * y, w * m * m, w * y * m, w * error * error, w * error, w * error * m]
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
        Ok(Self {
            r2,
            l2,
            frame,
            slope,
            total,
            variance,
            spread: mm,
            squared_error,
            error_sums: [e, em],
        })
    }

    /// Pseudo R², R² and L²; then the roots of the first two, with the sign of the slope; then d₁
    /// and d₂, with 1 − L² = d₁² + d₂². Those are the error's projections on a constant and on the
    /// centred m, over its length: the departures of the intercept from 0 and of the slope from 1.
    pub fn values(&self) -> [f64; 7] {
        let Self { r2, l2, slope, error_sums: [e, em], .. } = *self;
        let [per_one, _, per_m, per_error] = self.per_length();
        let root = r2.sqrt().copysign(slope);
        [r2 * l2, r2, l2, root * l2.sqrt(), root, e * per_one * per_error, em * per_m * per_error]
    }

    /// 1 over the lengths of a constant, y, m and the error; 0 for a length of 0.
    fn per_length(&self) -> [f64; 4] {
        let sums = [self.total, self.variance, self.spread, self.squared_error];
        sums.map(|sum| if sum > 0.0 { sum.sqrt().recip() } else { 0.0 })
    }

    /// From a subject's y, m and w, its w ∂θ/∂w for each of the last four [`Self::values`].
    ///
    /// With all vectors scaled to length 1, a cosine c between u and v has w (u v − c (u² + v²) / 2).
    /// The root of R², d₁ and d₂ are such cosines, and L² is a ratio of squared lengths.
    pub fn derivatives(&self) -> impl Fn([f64; 3]) -> [f64; 4] + Copy + Sync + use<> {
        let Self { frame, slope, l2, .. } = *self;
        let ([one, per_y, per_m, per_error], [.., root, d1, d2]) =
            (self.per_length(), self.values());
        let (root_l2, per_residual) = (l2.sqrt(), frame.unit_ratio().sqrt() * per_error);
        let of_l2 = if l2 > 0.0 { root / (2.0 * root_l2) } else { 0.0 };
        move |row| {
            let ([y, m, error], w) = (frame.place(row), row[2]);
            let residual = (y - slope * m) * per_residual;
            let (y, m, e) = (y * per_y, m * per_m, error * per_error);
            let of_root = w * y * m - root / 2.0 * (w * y * y + w * m * m);
            [
                root_l2 * of_root + of_l2 * (w * residual * residual - l2 * (w * e * e)),
                of_root,
                w * e * one - d1 / 2.0 * (w * one * one + w * e * e),
                w * (e - d1 * one) * m - d2 / 2.0 * (w * m * m + w * e * e),
            ]
        }
    }

    /// w ∂θ/∂w of the value at `index`, for the y, m and weights that were fitted.
    pub fn influence(&self, columns: [&[f64]; 3], index: usize) -> Vec<f64> {
        let (of, [.., root, root_r2, d1, d2]) = (self.derivatives(), self.values());
        match index {
            0 => parallel::map_rows(columns, move |row| 2.0 * root * of(row)[0]),
            1 => parallel::map_rows(columns, move |row| 2.0 * root_r2 * of(row)[1]),
            2 => parallel::map_rows(columns, move |row| -2.0 * (d1 * of(row)[2] + d2 * of(row)[3])),
            3 => parallel::map_rows(columns, move |row| of(row)[0]),
            4 => parallel::map_rows(columns, move |row| of(row)[1]),
            5 => parallel::map_rows(columns, move |row| of(row)[2]),
            _ => parallel::map_rows(columns, move |row| of(row)[3]),
        }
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
