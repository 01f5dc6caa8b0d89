//! Signs that a valid prediction is not what its maker meant, or that its intervals are short.

use ndarray::Zip;

use super::column::Column;
use super::curves::{Curves, Interpolation};
use super::prediction::{Kind, Prediction};
use super::risk_sets::Cohort;

/// The cases that are compared with later subjects, at the most; and the pairs, at the least.
const MOST_CASES: usize = 1 << 14;
const PAIRS: usize = 512;
/// The share of the horizon by which steps may make the cases' times late.
const LARGEST_DELAY: f64 = 0.04;
/// Somers' D at a concordance of 0.85.
const STRONG: f64 = 0.7;

/// Why a reader should look at a prediction again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Earlier events have clearly lower predicted risks.
    Reversed,
    /// Cases are ranked so well that the errors rest on a few subjects.
    Strong,
    /// Steps so wide that every restricted mean runs long.
    CoarseGrid,
    /// Mean times that are compared with the observed ones, but are negative or past their horizon.
    Unrestricted,
    /// Most risks are lower at the last horizon than at the first.
    Falling,
    /// It is contrasted with another on a square, such as the pseudo R², that may be 0 for both.
    BothNearZero,
}

/// Of numbers with a column for each of the `horizons`.
pub fn doubt_of_columns(
    prediction: Prediction,
    horizons: &[f64],
    mean_is_read: bool,
) -> Option<Doubt> {
    match prediction.0 {
        Kind::MeanTime(values, _) if mean_is_read && values.ncols() == horizons.len() => {
            let is_outside = |(place, horizon): (usize, &f64)| {
                let range = 0.0..=horizon * (1.0 + 1e-6);
                values.column(place).fold(false, |any, value| any | !range.contains(value))
            };
            horizons.iter().enumerate().any(is_outside).then_some(Doubt::Unrestricted)
        }
        Kind::Risk(values) if horizons.len() > 1 && values.ncols() == horizons.len() => {
            let by_time = |a: &usize, b: &usize| horizons[*a].total_cmp(&horizons[*b]);
            let (first, last) =
                ((0..horizons.len()).min_by(by_time)?, (0..horizons.len()).rev().max_by(by_time)?);
            let falls = Zip::from(values.column(first))
                .and(values.column(last))
                .fold(0, |falls, first, last| falls + usize::from(last < first));
            (2 * falls > values.nrows()).then_some(Doubt::Falling)
        }
        _ => None,
    }
}

/// `mean_of` are the curves, if they were read before the horizon too.
pub fn doubts(
    cohort: Cohort,
    cause: u32,
    horizon: f64,
    column: &Column,
    mean_of: Option<Curves>,
) -> impl Iterator<Item = Doubt> + use<> {
    let coarse = mean_of.is_some_and(|curves| is_coarse(cohort, cause, horizon, curves));
    let row = |p: usize| column.rows[p] as usize;
    let (d, variance) = if let Some(curves) = column.curves() {
        let place = curves.place(horizon);
        somers_d(cohort, cause, horizon, |p| curves.incidence(row(p), place))
    } else {
        let (values, sign) = column.by_row();
        somers_d(cohort, cause, horizon, |p| sign * values[row(p)])
    };
    let found = [
        // A concordance under 1/4, or under 1/2 with p < 0.01.
        (d < -0.5 || d < -2.33 * variance.sqrt(), Doubt::Reversed),
        (d > STRONG, Doubt::Strong),
        (coarse, Doubt::CoarseGrid),
    ];
    found.into_iter().filter_map(|(holds, doubt)| holds.then_some(doubt))
}

/// Somers' D of a spread of pairs, and about the most that its variance is for a useless model.
fn somers_d(cohort: Cohort, cause: u32, horizon: f64, risk: impl Fn(usize) -> f64) -> (f64, f64) {
    let early = cohort.count_through(horizon);
    let stride = early.div_ceil(MOST_CASES).max(1);
    let partners = (PAIRS * stride / early.max(1)).clamp(2, 16) as u32;
    let (mut cases, mut pairs, mut excess, mut turn) = (0, 0, 0, 0.0_f64);
    let (time, weight) = (cohort.time, &cohort.weight[..cohort.len()]);
    for p in (0..early).step_by(stride).filter(|&p| (cohort.status[p] == cause) & (weight[p] > 0.0))
    {
        // Steps of the golden ratio spread the partners evenly, with no random numbers.
        turn += 0.618_033_988_749_895;
        turn -= f64::from(turn >= 1.0);
        // Positions are in units of 2⁻³².
        let gap = (((time.len() - p - 1) as u64) << 32) / u64::from(partners);
        let (own, first) = (risk(p), ((p as u64 + 1) << 32) + (turn * gap as f64) as u64);
        for k in 0..u64::from(partners) {
            let other = ((first + k * gap) >> 32) as usize;
            if other < time.len() && time[other] > time[p] && weight[other] > 0.0 {
                let other = risk(other);
                (pairs, excess) =
                    (pairs + 1, excess + i32::from(own > other) - i32::from(own < other));
            }
        }
        cases += 1;
    }
    let [cases, pairs, excess] = [cases, pairs, excess].map(f64::from);
    (excess / pairs, 2.0 / (3.0 * cases) + 1.0 / (3.0 * pairs))
}

/// Whether the cases come, on average, well before the next step. On a grid of the event times
/// themselves, however few, they do not.
fn is_coarse(cohort: Cohort, cause: u32, horizon: f64, curves: Curves) -> bool {
    let cases = cohort.counted_cases(cause, horizon);
    let stride = cohort.count_through(horizon).div_ceil(PAIRS).max(1);
    let (mut count, mut delay, mut steps) = (0.0, 0.0, 0);
    for time in cases.step_by(stride).map(|p| cohort.time[p]) {
        steps += curves.times[steps..].iter().take_while(|&&t| t < time * (1.0 - 1e-6)).count();
        (count, delay) =
            (count + 1.0, delay + curves.times.get(steps).map_or(time, |t| t.min(horizon)) - time);
    }
    curves.interpolation == Interpolation::Step && delay > LARGEST_DELAY * horizon * count
}
