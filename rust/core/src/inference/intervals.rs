//! Confidence intervals and tests, each on the scale where the estimate is close to normal.

use std::f64::consts::FRAC_PI_8;

use ndarray::{Array2, ArrayView1};

use super::Confidence;
use crate::measures::Scale;
use crate::measures::calibration::quantile;

#[derive(Clone, Copy)]
pub struct Spread {
    pub se: f64,
    pub interval: [f64; 2],
    pub p_value: f64,
}

impl Spread {
    pub const UNKNOWN: Self = Self { se: f64::NAN, interval: [f64::NAN; 2], p_value: f64::NAN };
}

/// g⁻¹(g(θ) ± z g′(θ) s) for the `scale` g, cut to the `range`.
pub fn normal(
    value: f64,
    se: f64,
    scale: Scale,
    [low, high]: [f64; 2],
    confidence: Confidence,
) -> [f64; 2] {
    let limit = |side: f64| {
        let margin = side * confidence.critical * se;
        let limit = match scale {
            _ if se == 0.0 => value,
            Scale::Log if value > 0.0 => value * (margin / value).exp(),
            Scale::LogShortfall if value < 1.0 => {
                1.0 - (1.0 - value) * (-margin / (1.0 - value)).exp()
            }
            Scale::Logit if low < value && value < high => {
                let (below, above, width) = (value - low, high - value, high - low);
                low + width / (1.0 + above / below * (-margin * width / below / above).exp())
            }
            _ => value + margin,
        };
        // Weights from a censoring model can take an estimate past its usual range.
        limit.clamp(low, if value > high { f64::INFINITY } else { high })
    };
    [-1.0, 1.0].map(limit)
}

/// For a share of `size` subjects that is 0 or 1, and so shows no error: Clopper and Pearson's.
pub fn at_the_edge(
    value: f64,
    size: f64,
    [low, high]: [f64; 2],
    confidence: Confidence,
) -> [f64; 2] {
    let reach = -(high - low) * (confidence.percentile().ln() / size).exp_m1();
    if value == low { [low, low + reach] } else { [high - reach, high] }
}

/// The central interval of the replicates that are defined.
pub fn percentiles(replicates: ArrayView1<f64>, confidence: Confidence) -> [f64; 2] {
    let mut sorted = Vec::from_iter(replicates.iter().copied().filter(|value| !value.is_nan()));
    sorted.sort_unstable_by(f64::total_cmp);
    let shares = [confidence.tail, 1.0 - confidence.tail];
    shares
        .map(|share| if sorted.len() < 2 { f64::NAN } else { quantile::of_sorted(&sorted, share) })
}

pub fn of_difference(difference: f64, se: f64, confidence: Confidence) -> Spread {
    let interval = [-1.0, 1.0].map(|side| difference + side * confidence.critical * se);
    Spread { se, interval, p_value: confidence.p_value(difference, se) }
}

/// θ = ρ², where ρ has the standard error s: the image of ρ ± z s, and the test of ρ = 0.
pub fn of_square(value: f64, s: f64, confidence: Confidence) -> Spread {
    let root = of_difference(value.sqrt(), s, confidence);
    let interval =
        if s == 0.0 { [value; 2] } else { root.interval.map(|limit| limit.max(0.0).powi(2)) };
    Spread { se: 2.0 * value.sqrt() * s, interval, ..root }
}

/// θ = 1 − |d|², for a normal vector d. With the standard error s of its length, that length lies
/// between s times [`Confidence::least_length`] and |d| + z s. The test is of d = 0.
pub fn of_one_minus_squares(
    value: f64,
    d: [f64; 2],
    covariance: &Array2<f64>,
    wald: (f64, usize),
    confidence: Confidence,
) -> Spread {
    let (length, norm) = ((1.0 - value).sqrt(), d[0].hypot(d[1]));
    // At 0 the vector has no direction: take the mean over all.
    let variance = match d.map(|term| term / norm) {
        [a, b] if norm > 0.0 => {
            a * a * covariance[[0, 0]]
                + 2.0 * a * b * covariance[[0, 1]]
                + b * b * covariance[[1, 1]]
        }
        _ => covariance.diag().sum() / 2.0,
    };
    let s = if variance < 0.0 { 0.0 } else { variance.sqrt() };
    let wide = s * confidence.critical / confidence.normal_critical;
    let limits =
        [length + confidence.critical * s, wide * confidence.least_length(length / wide, 2)];
    let interval = if s > 0.0 { limits.map(|limit| 1.0 - limit * limit) } else { [value; 2] };
    Spread { se: 2.0 * norm * s, interval, p_value: confidence.joint_p_value(wald) }
}

/// A distance that is 0 where some parameters are, and that noise in them only lengthens. Its lower
/// limit shrinks it as their Wald statistic's root does, to 0 if they may all be.
pub fn of_distance(value: f64, se: f64, wald: (f64, usize), confidence: Confidence) -> Spread {
    let root = wald.0.sqrt() * confidence.normal_critical / confidence.critical;
    let kept = if root > 0.0 { confidence.least_length(root, wald.1) / root } else { 0.0 };
    let [lower, upper] = of_difference(value, se, confidence).interval;
    Spread {
        se,
        interval: [lower.min(value * kept), upper],
        p_value: confidence.joint_p_value(wald),
    }
}

/// (√θ + z s / 2√θ)², but at most θ + 1.5 z s: near 0 the root's error would grow without bound.
pub fn upper_on_the_root(value: f64, se: f64, confidence: Confidence) -> f64 {
    let margin = confidence.critical * se;
    value + margin + (margin * margin / (4.0 * value)).min(margin / 2.0)
}

/// ρ₁² − ρ₂², given the variances of ρ₁, ρ₂ and ρ₁ − ρ₂.
///
/// It is the product D S of the roots' difference and sum, so it is 0 if either is: the p-value is
/// the larger of theirs. The interval is the range of D S over the ellipse of z standard errors
/// around them. Against the null model, both come to those of [`of_square`].
pub fn of_squares_apart(
    [own, other]: [f64; 2],
    [v_own, v_other, v_d]: [f64; 3],
    confidence: Confidence,
) -> Spread {
    let (d, s) = (own - other, own + other);
    let (v_s, covariance) = ((2.0 * (v_own + v_other) - v_d).max(0.0), v_own - v_other);
    let variance = s * s * v_d + 2.0 * d * s * covariance + d * d * v_s;
    let p_value = confidence.p_value(d, v_d.sqrt()).max(confidence.p_value(s, v_s.sqrt()));

    // On the ellipse, D = d + a cos φ and S = s + b cos φ + c sin φ.
    let along =
        if v_d > 0.0 { (covariance / v_d.sqrt()).clamp(-v_s.sqrt(), v_s.sqrt()) } else { 0.0 };
    let [a, b, c] =
        [v_d.sqrt(), along, (v_s - along * along).max(0.0).sqrt()].map(|x| x * confidence.critical);
    let at = |[cos, sin]: [f64; 2]| {
        let ([x, dx], [y, dy]) = ([a * cos, -a * sin], [b * cos + c * sin, c * cos - b * sin]);
        [(d + x) * (s + y), dx * (s + y) + (d + x) * dy, 2.0 * dx * dy - x * (s + y) - (d + x) * y]
    };
    // Newton's method finds the turning points near 8 evenly spread angles, among which are both extremes.
    let ([x, y], mut interval) = ([0.923_879_532_511_286_7, 0.382_683_432_365_089_8], [d * s; 2]);
    for mut point in [[x, y], [y, x], [-y, x], [-x, y], [-x, -y], [-y, -x], [y, -x], [x, -y]] {
        for _ in 0..20 {
            let [value, slope, curvature] = at(point);
            interval = [interval[0].min(value), interval[1].max(value)];
            let step = (slope / curvature).clamp(-FRAC_PI_8, FRAC_PI_8);
            if step.is_nan() || step.abs() < 1e-7 {
                break;
            }
            point = turned(point, -step);
        }
    }
    if p_value >= 2.0 * confidence.tail {
        interval = [interval[0].min(0.0), interval[1].max(0.0)];
    }
    Spread { se: if variance < 0.0 { 0.0 } else { variance.sqrt() }, interval, p_value }
}

/// A point of the unit circle, turned by 2 atan(`angle` / 2): near enough, and with no sine.
fn turned([cos, sin]: [f64; 2], angle: f64) -> [f64; 2] {
    let square = angle * angle / 4.0;
    [cos * (1.0 - square) - sin * angle, sin * (1.0 - square) + cos * angle]
        .map(|x| x / (1.0 + square))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn squares_apart_span_their_ellipse() {
        let confidence = Confidence::new(0.95, None).unwrap();
        for case in 0..400 {
            let noise = |k: u32| (f64::from(case * 7 + k) * 12.9898).sin();
            let (roots, errors, correlation) =
                ([noise(0), noise(1)], [noise(2), noise(3)].map(|e| e.abs() / 2.0), noise(4));
            let apart =
                errors[0].powi(2) + errors[1].powi(2) - 2.0 * correlation * errors[0] * errors[1];
            let found =
                of_squares_apart(roots, [errors[0].powi(2), errors[1].powi(2), apart], confidence);
            let around = (0..20_000).map(|k| {
                let (angle, z) = (f64::from(k) * TAU / 2e4, confidence.critical);
                let second = (angle - correlation.acos()).cos();
                (roots[0] + z * errors[0] * angle.cos()).powi(2)
                    - (roots[1] + z * errors[1] * second).powi(2)
            });
            let span = [around.clone().fold(f64::MAX, f64::min), around.fold(f64::MIN, f64::max)];
            assert!((0..2).all(|k| (found.interval[k] - span[k]).abs() < 1e-6), "{case}");
        }
    }
}
