//! Sample quantiles that interpolate between order statistics (R's type 7).

use super::compensated::Sum;
use crate::primitives::{guard, sort};

/// The quantile of `len` values, of which `nth` gives the k-th smallest, from 1.
fn interpolated(len: f64, share: f64, nth: impl Fn(f64) -> f64) -> f64 {
    let place = 1.0 + (len - 1.0) * share;
    let (low, high, part) = (nth(place.floor()), nth(place.ceil().min(len)), place.fract());
    if low == high { low } else { (1.0 - part) * low + part * high }
}

/// `sorted` must not be empty.
pub fn of_sorted(sorted: &[f64], share: f64) -> f64 {
    interpolated(sorted.len() as f64, share, |k| sorted[k as usize - 1])
}

/// With positive weights, scaled to sum to their count, as `Hmisc::wtd.quantile(normwt = TRUE)`.
pub fn weighted<const N: usize>(values: &[f64], weight: &[f64], shares: [f64; N]) -> [f64; N] {
    let (order, len) = (sort::order(values), values.len() as f64);
    if weight.iter().all(|&a| a == weight[0]) {
        return shares
            .map(|share| interpolated(len, share, |k| values[order[k as usize - 1] as usize]));
    }
    let (total, mut sum) = (Sum::of(weight.iter().copied()).value(), Sum::default());
    let through = guard::gathered(
        order.len(),
        order.iter().map(|&i| {
            sum = sum.plus(weight[i as usize] * len / total);
            sum.value()
        }),
    );
    let place = |k: f64| through.partition_point(|&sum| sum < k).min(values.len() - 1);
    shares.map(|share| interpolated(len, share, |k| values[order[place(k)] as usize]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weight_stretches_its_value_over_more_places() {
        // The scaled weights sum to 1/2, 5/2 and 3, so the places hold 2, 2 and 4.
        assert_eq!(weighted(&[4.0, 1.0, 2.0], &[1.0, 1.0, 4.0], [0.0, 0.75]), [2.0, 3.0]);
        assert_eq!(weighted(&[4.0, 1.0, 2.0], &[0.1; 3], [0.25]), [1.5]);
    }
}
