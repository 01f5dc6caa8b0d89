//! Critical values and p-values: normal and χ², or t and F with few clusters.

use std::f64::consts::SQRT_2;

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor, Normal, StudentsT};
use statrs::function::gamma::gamma_ur;

use crate::error::{Error, refuse, shown};

/// A confidence level, and the distribution that estimates are held against.
#[derive(Clone, Copy)]
pub struct Confidence {
    /// The standard errors to either side of an estimate.
    pub critical: f64,
    /// The same for a known variance.
    pub normal_critical: f64,
    /// (1 − level) / 2.
    pub tail: f64,
    degrees_of_freedom: Option<f64>,
}

impl Confidence {
    /// With ν degrees of freedom, variances are raised by (ν + 1) / ν and held against Student's t.
    pub fn new(level: f64, degrees_of_freedom: Option<f64>) -> Result<Self, Error> {
        if !(level > 0.0 && level < 1.0) {
            refuse!(
                "level must lie between 0 and 1, got {}. For 95%, pass level=0.95.",
                shown(level)
            );
        }
        let tail = (1.0 - level) / 2.0;
        let normal_critical = -Normal::standard().inverse_cdf(tail);
        let critical =
            degrees_of_freedom.map_or(normal_critical, |df| -student(df).inverse_cdf(tail));
        Ok(Self { critical, normal_critical, tail, degrees_of_freedom })
    }

    /// Percentiles would then be too narrow: no replicate lies outside the clusters' own values.
    pub fn has_few_clusters(self) -> bool {
        self.degrees_of_freedom.is_some()
    }

    /// The normal tail beyond the critical value.
    pub fn percentile(self) -> f64 {
        self.degrees_of_freedom.map_or(self.tail, |_| libm::erfc(self.critical / SQRT_2) / 2.0)
    }

    /// Scheffé's critical value, for every linear function of so many parameters at once.
    pub fn simultaneous(self, parameters: usize) -> f64 {
        let squared = ChiSquared::new(parameters as f64)
            .map_or(0.0, |chi| chi.inverse_cdf(1.0 - 2.0 * self.tail));
        squared.sqrt() * self.critical / self.normal_critical
    }

    /// Two-sided. An estimate of 0 gives 1, even with no error.
    pub fn p_value(self, estimate: f64, se: f64) -> f64 {
        let z = if estimate == 0.0 { 0.0 } else { estimate.abs() / se };
        match self.degrees_of_freedom {
            Some(df) if z.is_finite() => 2.0 * student(df).cdf(-z),
            _ => libm::erfc(z / SQRT_2),
        }
    }

    /// Of a Wald statistic for `rank` parameters. With few clusters it is Hotelling's test.
    pub fn joint_p_value(self, (wald, rank): (f64, usize)) -> f64 {
        let k = rank as f64;
        match self.degrees_of_freedom {
            _ if !(wald > 0.0 && wald.is_finite()) => {
                if wald == 0.0 {
                    1.0
                } else {
                    f64::NAN
                }
            }
            None => gamma_ur(k / 2.0, wald / 2.0),
            Some(df) => FisherSnedecor::new(k, df + 1.0 - k)
                .map_or(f64::NAN, |f| f.sf(wald * (df + 1.0 - k) / (k * (df + 1.0)))),
        }
    }

    /// The lower limit of the length λ of a normal vector's mean, in standard errors, when the vector
    /// has `dimensions` and the length `r`. For that λ, r² is the upper `tail` point of the χ² with
    /// noncentrality λ²; it is 0 if there is none.
    pub fn least_length(self, r: f64, dimensions: usize) -> f64 {
        let (z, shape, x) = (self.normal_critical, dimensions as f64 / 2.0, r * r / 2.0);
        // Far from 0, the length is normal but for a small bias.
        let far = r - z - (shape - 0.5) * (r / (r - z)).ln() / z;
        if r > 30.0 {
            return far;
        }
        let central = if x > 0.0 && shape > 0.0 { gamma_ur(shape, x) } else { 1.0 };
        if central >= self.tail {
            return 0.0;
        }
        // The tail is a Poisson mixture, with mean μ = λ² / 2, of central ones. Newton finds μ.
        let first_rise = (shape * x.ln() - x - libm::lgamma(shape + 1.0)).exp();
        let (mut low, mut high, mut mean) = (0.0, x, (far.max(0.1).powi(2) / 2.0).min(x));
        for _ in 0..60 {
            let (mut chance, mut tail, mut rise, mut sum, mut slope) =
                ((-mean).exp(), central, first_rise, 0.0, 0.0);
            for j in 1..(mean + 9.0 * mean.sqrt() + 20.0) as u32 {
                (sum, slope, tail) = (sum + chance * tail, slope + chance * rise, tail + rise);
                (chance, rise) =
                    (chance * (mean / f64::from(j)), rise * (x / (shape + f64::from(j))));
            }
            *if sum < self.tail { &mut low } else { &mut high } = mean;
            let step = (self.tail / sum).ln() * sum / slope;
            mean = if (low..=high).contains(&(mean + step)) {
                mean + step
            } else {
                low.midpoint(high)
            };
            if step.abs() <= 1e-8 * mean {
                break;
            }
        }
        (2.0 * mean).sqrt()
    }
}

fn student(df: f64) -> StudentsT {
    StudentsT::new(0.0, ((df + 1.0) / df).sqrt(), df)
        .expect("there is at least one degree of freedom")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_length_starts_at_zero_and_joins_its_asymptote() {
        let confidence = Confidence::new(0.95, None).unwrap();
        // With no noncentrality, the tail beyond r in two dimensions is exp(−r² / 2).
        let edge = (-2.0 * 0.025_f64.ln()).sqrt();
        assert_eq!(confidence.least_length(edge - 1e-9, 2), 0.0);
        assert!((1e-5..1e-2).contains(&confidence.least_length(edge + 1e-6, 2)));
        assert!(
            (confidence.least_length(30.0, 2) - confidence.least_length(30.0 + 1e-9, 2)).abs()
                < 1e-5
        );
        assert!((confidence.least_length(9.0, 1) - (9.0 - confidence.critical)).abs() < 1e-9);
    }
}
