//! The incidence ∫ f₁ Π Sⱼ from one accelerated failure time model for each cause.
//!
//! The integral is taken over the standardised error of the first cause, where the integrand is
//! smooth and bounded even if f₁ is unbounded at time 0.

use super::antiderivative::Antiderivative;
use super::{check_rows, for_each_row};
use crate::error::{Error, refuse};

/// About what one subject's integral costs, in elements visited.
const INTEGRAL_WORK: usize = 1 << 13;

/// The distribution of the standardised error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Of a minimum, as in the Weibull model.
    ExtremeValue,
    /// As in the log-logistic model.
    Logistic,
    /// As in the log-normal model.
    Gaussian,
    /// With its degrees of freedom, from 2.
    Student(f64),
}

impl Family {
    /// The density, up to a constant.
    fn shape(self, z: f64) -> f64 {
        match self {
            Self::ExtremeValue => (z - z.exp()).exp(),
            Self::Logistic => {
                let odds = (-z.abs()).exp();
                odds / (1.0 + odds).powi(2)
            }
            Self::Gaussian => (-0.5 * z * z).exp(),
            Self::Student(df) => (-0.5 * (df + 1.0) * (z * z / df).ln_1p()).exp(),
        }
    }

    /// Points that span all but 1e-17 of the mass, closer where the density bends.
    fn knots(self) -> Vec<f64> {
        let tail = [1.5, 3.0, 5.0, 8.0, 12.0, 18.0, 24.0, 32.0, 40.0];
        let both = |left: &[f64], right: &[f64]| {
            left.iter().rev().map(|z| -z).chain([0.0]).chain(right.iter().copied()).collect()
        };
        let mirrored = |side: &[f64]| both(side, side);
        match self {
            Self::ExtremeValue => both(&tail, &[1.0, 2.0, 3.0, 3.75]),
            Self::Logistic => mirrored(&tail),
            Self::Gaussian => mirrored(&[1.5, 3.0, 4.5, 6.0, 7.0, 8.0, 9.0]),
            Self::Student(_) => {
                mirrored(&Vec::from_iter((0..30).map(|power| f64::from(1 << power))))
            }
        }
    }
}

/// A model for some subjects: the time, or its logarithm, is location + scale × error.
pub struct Model<'a> {
    family: Family,
    logarithmic: bool,
    location: &'a [f64],
    scale: &'a [f64],
    knots: Vec<f64>,
    /// The integral of the family's shape, which stands in for erf and the incomplete beta.
    mass: Antiderivative,
}

impl<'a> Model<'a> {
    /// With a location and a scale for each subject.
    pub fn new(
        family: Family,
        logarithmic: bool,
        location: &'a [f64],
        scale: &'a [f64],
    ) -> Result<Self, Error> {
        if location.len() != scale.len() {
            refuse!(
                "each subject must have a location and a scale, got {} and {}.",
                location.len(),
                scale.len()
            );
        }
        let knots = family.knots();
        let mass = Antiderivative::new(&knots, |z| family.shape(z));
        Ok(Self { family, logarithmic, location, scale, knots, mass })
    }

    /// The time, or its logarithm, at which the subject's error is `z`.
    fn response(&self, subject: usize, z: f64, logarithmic: bool) -> f64 {
        let response = self.location[subject] + self.scale[subject] * z;
        convert(response, self.logarithmic, logarithmic)
    }

    /// The subject's error at a response on this model's own scale.
    fn error(&self, subject: usize, response: f64) -> f64 {
        (response - self.location[subject]) / self.scale[subject]
    }
}

fn convert(response: f64, from_logarithm: bool, to_logarithm: bool) -> f64 {
    match (from_logarithm, to_logarithm) {
        (true, false) => response.exp(),
        (false, true) => response.max(0.0).ln(),
        _ => response,
    }
}

/// The integral of `weight` × f₁ Π Sⱼ over the first cause's error, as far as `end`.
/// The weight is smooth but for its `bends`.
fn integral(
    causes: &[Model],
    subject: usize,
    end: f64,
    weight: impl Fn(f64) -> f64,
    bends: &[f64],
) -> Antiderivative {
    let (own, others) = (&causes[0], &causes[1..]);
    let support = own.knots[0]..=own.knots[own.knots.len() - 1];
    let mut knots = own.knots.clone();
    knots.extend(bends);
    for other in others {
        let responses = other.knots.iter().map(|&z| other.response(subject, z, own.logarithmic));
        knots.extend(responses.map(|response| own.error(subject, response)));
    }
    knots.retain(|z| support.contains(z));
    knots.sort_unstable_by(f64::total_cmp);
    // Whole panels only, so that a value does not depend on which other times are asked for.
    knots.truncate(knots.partition_point(|&z| z <= end) + 1);
    Antiderivative::new(&knots, |z| {
        let survivals = others.iter().map(|other| {
            let error = other.error(subject, own.response(subject, z, other.logarithmic));
            1.0 - other.mass.at(error) / other.mass.total
        });
        weight(z) * own.family.shape(z) / own.mass.total * survivals.product::<f64>()
    })
}

/// Fills `incidence` with each subject's value at `times`, which must not fall. The first of
/// `causes` is that of interest.
pub fn incidence(causes: &[Model], times: &[f64], incidence: &mut [f64]) -> Result<(), Error> {
    check_rows(causes.iter().map(|cause| cause.location.len()), times.len(), incidence.len())?;
    let own = &causes[0];
    let responses: Vec<f64> = times.iter().map(|&t| convert(t, false, own.logarithmic)).collect();
    for_each_row(incidence, times.len(), INTEGRAL_WORK + times.len(), |subject, row| {
        let (location, scale) = (own.location[subject], own.scale[subject]);
        row.iter_mut().zip(&responses).for_each(|(z, response)| *z = (response - location) / scale);
        integral(causes, subject, row[row.len() - 1], |_| 1.0, &[]).replace(row);
        // Rounding must not make a curve fall, or leave [0, 1].
        let mut highest = 0.0;
        for value in row {
            highest = if *value > highest { *value } else { highest };
            *value = if highest < 1.0 { highest } else { 1.0 };
        }
    });
    Ok(())
}

/// Fills `means` with each subject's integral of 1 − F from 0 to a finite, positive `horizon`.
pub fn restricted_mean(causes: &[Model], horizon: f64, means: &mut [f64]) -> Result<(), Error> {
    check_rows(causes.iter().map(|cause| cause.location.len()), 1, means.len())?;
    let own = &causes[0];
    for_each_row(means, 1, INTEGRAL_WORK, |subject, mean| {
        let error_at = |time| own.error(subject, convert(time, false, own.logarithmic));
        let share_lost = |z| 1.0 - (own.response(subject, z, false) / horizon).clamp(0.0, 1.0);
        let (start, end) = (error_at(0.0), error_at(horizon));
        let lost = integral(causes, subject, end, share_lost, &[start, end]).at(end);
        mean[0] = horizon * (1.0 - lost.clamp(0.0, 1.0));
    });
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Weibull causes of one shape, with cumulative hazards t^(1/scale) and 3 t^(1/scale).
    fn with_weibull_causes(scale: f64, check: impl Fn(&[Model])) {
        let (locations, scale) = ([[0.0], [-scale * 3.0_f64.ln()]], [scale]);
        check(
            &locations
                .each_ref()
                .map(|at| Model::new(Family::ExtremeValue, true, at, &scale).unwrap()),
        );
    }

    #[test]
    fn a_density_that_is_unbounded_at_zero_is_integrated_exactly() {
        with_weibull_causes(5.0, |causes| {
            let (times, mut row) = ([0.0, 1e-30, 1e-3, 1.0, 1e9], [f64::NAN; 5]);
            incidence(causes, &times, &mut row).unwrap();
            for (time, value) in times.into_iter().zip(row) {
                assert!((value + (-4.0 * time.powf(0.2)).exp_m1() / 4.0).abs() < 1e-13);
            }
        });
    }

    #[test]
    fn the_restricted_mean_of_exponential_causes_has_a_closed_form() {
        with_weibull_causes(1.0, |causes| {
            let mut mean = [f64::NAN];
            restricted_mean(causes, 2.0, &mut mean).unwrap();
            assert!((mean[0] - (1.5 - (-8.0_f64).exp_m1() / 16.0)).abs() < 1e-13);
        });
    }
}
