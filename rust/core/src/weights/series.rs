//! exp(Λᵢ rⱼ), for j at or after i, as a sum of products u(i) v(j).
//!
//! That is 1 / Gⱼ(Tᵢ−) under a Cox model. Its Taylor series has positive terms only, so nothing
//! cancels, and a few dozen terms reach rounding error: O(n log n) in place of O(n²) for pairs.

use crate::error::Undefined;
use crate::primitives::parallel;
use crate::primitives::values::filled;

/// Λ varies by at most this factor within a block, which keeps its powers inside the floats.
const BLOCK_RATIO: f64 = 64.0;
/// A larger exponent is a weight over 1e21, which no usable model gives.
pub const LARGEST_EXPONENT: f64 = 50.0;

/// Visits each (u, v), with the order of its term. `hazard` (Λ) must rise.
pub fn for_each_term(
    hazard: &[f64],
    relative_risk: &[f64],
    mut visit: impl FnMut(&[f64], &[f64], usize),
) -> Result<(), Undefined> {
    let len = hazard.len();
    let ones = filled(len, 1.0);
    visit(&ones, &ones, 0);
    let mut start = hazard.partition_point(|&value| value == 0.0);
    while start < len {
        let end = hazard.partition_point(|&value| value <= hazard[start] * BLOCK_RATIO);
        let exponent =
            (start..len).map(|j| hazard[j.min(end - 1)] * relative_risk[j]).fold(0.0, f64::max);
        if exponent > LARGEST_EXPONENT || end <= start {
            return Err(Undefined::NoCoxFit);
        }
        let unit = hazard[start];
        let mut u = parallel::tabulate(len, |i| f64::from((start..end).contains(&i)));
        let mut v = parallel::tabulate(len, |j| f64::from(j >= start));
        let (mut order, mut largest_term) = (1.0, exponent);
        while order <= exponent || largest_term > f64::EPSILON * exponent.exp() {
            u[start..end]
                .iter_mut()
                .zip(&hazard[start..])
                .for_each(|(u, h)| *u *= h / unit / order);
            v.iter_mut().zip(relative_risk).for_each(|(v, risk)| *v *= unit * risk);
            visit(&u, &v, order as usize);
            order += 1.0;
            largest_term *= exponent / order;
        }
        start = end;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_terms_sum_to_the_exponential() {
        let hazard = [0.0, 1e-7, 1e-3, 0.05, 1.0, 9.0];
        let relative_risk = [1e9, 3e8, 40.0, 900.0, 1e-4, 2.0];
        let mut sums = [[0.0; 6]; 6];
        for_each_term(&hazard, &relative_risk, |u, v, _| {
            (0..6).for_each(|i| (i..6).for_each(|j| sums[i][j] += u[i] * v[j]));
        })
        .unwrap();
        for i in 0..6 {
            for j in i..6 {
                let exact = (hazard[i] * relative_risk[j]).exp();
                assert!((sums[i][j] / exact - 1.0).abs() < 1e-13, "{i} {j}");
            }
        }
    }
}
