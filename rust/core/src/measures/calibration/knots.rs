//! Where a restricted cubic spline has its knots, in agreement with `Hmisc::rcspline.eval`.

use super::quantile;
use crate::primitives::guard::gathered;

/// A value held by at least this share of the subjects is heavily tied.
const HEAVY_TIE: f64 = 0.05;
/// Below this many values, the outer knots lie at the `OUTER_RANK`-th value from each end.
const SMALL_SAMPLE: usize = 100;
const OUTER_RANK: usize = 5;

/// About `count` knots for the `sorted` values, rising; `None` if ties leave fewer than three.
pub fn place(sorted: &[f64], count: usize) -> Option<Vec<f64>> {
    let runs = gathered(sorted.len(), sorted.chunk_by(|a, b| a == b));
    let [lowest, interior @ .., highest] = &runs[..] else { return None };
    let mut knots = Vec::new();
    if interior.len() <= count {
        knots.extend(interior.iter().map(|run| run[0]));
    } else {
        // A heavily tied end is set aside, with the next value, which becomes a knot.
        let heavy = |run: &[f64]| run.len() as f64 / sorted.len() as f64 >= HEAVY_TIE;
        let ends_only = !interior.iter().any(|run| heavy(run));
        let set_aside = [lowest, highest].map(|run| ends_only && heavy(run));
        let mut rest = sorted;
        if set_aside[0] {
            knots.push(interior[0][0]);
            rest = &rest[lowest.len() + interior[0].len()..];
        }
        if let (true, [.., last]) = (set_aside[1], interior) {
            knots.push(last[0]);
            rest = &rest[..rest.len() - highest.len() - last.len()];
        }
        let outer = match count {
            ..=3 => 0.1,
            4..=6 => 0.05,
            _ => 0.025,
        };
        knots.extend(by_quantiles(rest, count - knots.len(), outer, set_aside)?);
    }
    knots.sort_unstable_by(f64::total_cmp);
    knots.dedup();
    (knots.len() >= 3).then_some(knots)
}

fn by_quantiles(
    sorted: &[f64],
    count: usize,
    outer: f64,
    set_aside: [bool; 2],
) -> Option<Vec<f64>> {
    if count == 1 {
        return Some(vec![quantile::of_sorted(sorted, 0.5)]);
    }
    let evenly = |from: f64, count: usize, least: usize| {
        let (to, last) = (1.0 - outer, count - 1);
        let share = |k| if k == last { to } else { from + k as f64 * ((to - from) / last as f64) };
        let knots = Vec::from_iter((0..count).map(|k| quantile::of_sorted(sorted, share(k))));
        (knots.chunk_by(|a, b| a == b).count() >= least).then_some(knots)
    };
    let mut knots = evenly(if count == 2 { 0.5 } else { outer }, count, count.min(3))
        .or_else(|| evenly(outer, 2 * count, 3))?;
    if sorted.len() < SMALL_SAMPLE {
        if !set_aside[0] {
            knots[0] = *sorted.get(OUTER_RANK - 1)?;
        }
        if !set_aside[1] {
            knots[count - 1] = sorted[sorted.len().checked_sub(OUTER_RANK)?];
        }
    }
    Some(knots)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_samples_have_their_outer_knots_at_the_fifth_values() {
        let values = Vec::from_iter((1..=41).map(f64::from));
        assert_eq!(place(&values, 3), Some(vec![5.0, 21.0, 37.0]));
        assert_eq!(place(&values[..5], 3), Some(vec![2.0, 3.0, 4.0]));
        assert_eq!(place(&values[..4], 3), None);
    }
}
