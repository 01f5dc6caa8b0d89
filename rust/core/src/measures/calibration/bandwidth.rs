//! The two-stage direct plug-in bandwidth of a box kernel (Wand and Jones, 1995, section 3.6),
//! in agreement with `KernSmooth::dpik`.

use std::f64::consts::{FRAC_2_PI, SQRT_2, TAU};

use super::compensated::Sum;
use super::quantile;

const GRID: usize = 401;
/// The interquartile range of the standard normal distribution.
const NORMAL_IQR: f64 = 1.349;

/// `None` if the `sorted` values have no spread between their quartiles.
pub fn plug_in(sorted: &[f64]) -> Option<f64> {
    let len = sorted.len() as f64;
    let mean = Sum::of(sorted.iter().copied()).over(len);
    let squares = sorted.iter().fold(Sum::default(), |sum, &x| sum.plus_square(x, mean));
    let quartiles = quantile::of_sorted(sorted, 0.75) - quantile::of_sorted(sorted, 0.25);
    let scale = squares.over(len - 1.0).sqrt().min(quartiles / NORMAL_IQR);
    if scale <= 0.0 {
        return None;
    }
    let bins = Bins::new(sorted, |x| (x - mean) / scale);
    let for_sixth = (2.0 * SQRT_2.powi(9) / (7.0 * len)).powf(1.0 / 9.0);
    let sixth = bins.functional(6, for_sixth);
    let fourth = bins.functional(4, (-3.0 * FRAC_2_PI.sqrt() / (sixth * len)).powf(1.0 / 7.0));
    // 4.5 is R(K) / μ₂(K)² of the box kernel.
    let bandwidth = scale * (4.5 / (fourth * len)).powf(0.2);
    bandwidth.is_finite().then_some(bandwidth)
}

/// Each value shared between its two nearest grid points. Those at the upper end are dropped.
struct Bins {
    counts: [f64; GRID],
    spacing: f64,
}

impl Bins {
    fn new(sorted: &[f64], standardised: impl Fn(f64) -> f64) -> Self {
        let low = standardised(sorted[0]);
        let spacing = (standardised(sorted[sorted.len() - 1]) - low) / (GRID - 1) as f64;
        let mut counts = [0.0; GRID];
        for &value in sorted {
            let place = (standardised(value) - low) / spacing + 1.0;
            if let upper @ 1..GRID = place as usize {
                counts[upper - 1] += 1.0 - place.fract();
                counts[upper] += place.fract();
            }
        }
        Self { counts, spacing }
    }

    /// The normal-kernel estimate of the mean of the density's derivative of this even `order`.
    fn functional(&self, order: i32, bandwidth: f64) -> f64 {
        let reach = (f64::from(4 + order) * bandwidth / self.spacing) as usize;
        let at_lag = |lag: usize| {
            let z = lag as f64 * self.spacing / bandwidth;
            let (_, hermite) = (1..order).fold((1.0, z), |(a, b), k| (b, z * b - f64::from(k) * a));
            let pairs: f64 = self.counts.iter().zip(&self.counts[lag..]).map(|(a, b)| a * b).sum();
            (if lag == 0 { 1.0 } else { 2.0 }) * pairs * hermite * (-z * z / 2.0).exp()
        };
        let (sum, total): (f64, f64) =
            ((0..=reach.min(GRID - 1)).map(at_lag).sum(), self.counts.iter().sum());
        sum / (TAU.sqrt() * bandwidth.powi(order + 1) * total * total)
    }
}
