//! Measures that are a weighted sum of others: over horizons, quantiles or repeated folds.

use super::{Declaration, Fit, Influence, Over, Scale, Study};
use crate::data::Outcome;
use crate::error::{Error, Undefined, refuse, shown};
use crate::primitives::parallel;
use crate::primitives::values::{add_scaled, filled};

const QUANTILES: usize = 10;

/// The times that one reported value is made from.
pub struct Span {
    /// The place of the horizon that it is reported at.
    pub place: usize,
    pub terms: Vec<Term>,
}

#[derive(Clone, Copy)]
pub struct Term {
    pub time: f64,
    pub coefficient: f64,
    /// The place of the horizon whose column a prediction gives for it.
    pub place: usize,
}

pub fn spans(
    name: &str,
    over: Over,
    outcome: &Outcome,
    cause: u32,
    horizons: &[f64],
) -> Result<Vec<Span>, Error> {
    let terms = |place: usize| match over {
        Over::Quantiles => {
            let times = outcome.event_quantiles(cause, horizons[place], QUANTILES);
            let term = |tie: &[f64]| Term {
                time: tie[0],
                coefficient: tie.len() as f64 / QUANTILES as f64,
                place,
            };
            times.chunk_by(|a, b| a == b).map(term).collect()
        }
        Over::EachHorizon | Over::Trapezoid => {
            vec![Term { time: horizons[place], coefficient: 1.0, place }]
        }
    };
    let mut places = Vec::from_iter(0..horizons.len());
    if over != Over::Trapezoid {
        return Ok(places.into_iter().map(|place| Span { place, terms: terms(place) }).collect());
    }
    places.sort_by(|&a, &b| horizons[a].total_cmp(&horizons[b]));
    places.dedup_by_key(|place| horizons[*place]);
    let (last, time) = (places.len() - 1, |k: usize| horizons[places[k]]);
    if last == 0 {
        refuse!(
            "horizon must have at least two distinct times for {name}, got only {}. Pass a \
             sequence to average over, or start=0 for the exact mean up to the horizon.",
            shown(time(0))
        );
    }
    let term = |k: usize| {
        let width = time(last.min(k + 1)) - time(k.saturating_sub(1));
        Term { time: time(k), coefficient: width / (time(last) - time(0)) / 2.0, place: places[k] }
    };
    Ok(vec![Span { place: places[last], terms: (0..=last).map(term).collect() }])
}

/// A running sum of fits.
#[derive(Default)]
pub struct Sum {
    values: Vec<f64>,
    /// Each value that all terms have had alike, and else NaN. Their mean would round it.
    constants: Vec<f64>,
    influences: Vec<Vec<f64>>,
    sizes: Vec<f64>,
    why_nan: Option<Undefined>,
    /// The first value of each term.
    terms: Vec<f64>,
    /// The places of the values that are roots of others, and their plain sums. The root of a sum
    /// is that of the sum of their squares, with the sign of this.
    roots: Vec<(usize, f64)>,
}

impl Sum {
    pub fn new(declared: &Declaration) -> Self {
        let roots = declared.outputs.iter().flat_map(|output| match output.scale {
            Scale::Square(root) => root..root + 1,
            Scale::OneMinusSquares(first) => first..first + 2,
            Scale::Exact
            | Scale::Linear
            | Scale::Log
            | Scale::LogShortfall
            | Scale::Logit
            | Scale::Distance
            | Scale::SkewedDistance => 0..0,
        });
        Self {
            roots: roots.map(|root| (declared.reported() + root, 0.0)).collect(),
            ..Self::default()
        }
    }

    pub fn add(&mut self, coefficient: f64, fit: &Fit, with_influence: bool) {
        let add = |sums: &mut Vec<f64>, factor: f64, terms: &[f64]| {
            if sums.len() < terms.len() {
                *sums = filled(terms.len(), 0.0);
            }
            add_scaled(sums, factor, terms);
        };
        let mut factors = vec![coefficient; fit.values.len()];
        for (index, sum) in &mut self.roots {
            factors[*index] *= fit.values[*index];
            *sum += factors[*index];
        }
        add(
            &mut self.values,
            1.0,
            &Vec::from_iter(factors.iter().zip(&fit.values).map(|(a, b)| a * b)),
        );
        if self.terms.is_empty() {
            self.constants.clone_from(&fit.values);
        }
        for (constant, value) in self.constants.iter_mut().zip(&fit.values) {
            *constant = if constant == value { *value } else { f64::NAN };
        }
        self.sizes.clone_from(&fit.sizes);
        self.why_nan = Some(fit.why_nan);
        self.terms.push(fit.values[0]);
        let influences =
            (0..fit.values.len()).take_while(|_| with_influence).map_while(|k| fit.influence(k));
        for (index, influence) in influences.enumerate() {
            self.influences.resize(self.influences.len().max(index + 1), Vec::new());
            add(&mut self.influences[index], factors[index], &influence);
        }
    }

    /// Lets the quantiles move with the sample, as they would in another one.
    ///
    /// If the share of the cases by the k-th quantile rises by δ, that quantile moves back by δ on
    /// the scale of shares, and its term by δ times the slope between its neighbours' values. That
    /// gives each case an influence, and a bootstrap replicate a shift.
    pub fn move_quantiles(&mut self, study: Study, horizon: f64, terms: &[Term]) {
        let (count, original) = (terms.len(), study.sample().cohort());
        if count < 2 || (study.multiplicity.is_none() && self.influences.is_empty()) {
            return;
        }
        let repeats = (self.terms.len() / count) as f64;
        let value = |k: usize| self.terms.iter().skip(k).step_by(count).sum::<f64>() / repeats;
        // The terms cut the cases into groups by time. Each pulls on the quantiles at or after it.
        let group = |p: usize| terms.partition_point(|term| term.time < original.time[p]);
        let weigh = |cohort: crate::data::Cohort| {
            let mut weights = vec![0.0; count + 1];
            cohort
                .counted_cases(study.cause, horizon)
                .for_each(|p| weights[group(p)] += cohort.weight[p]);
            weights
        };
        let (before, now) = (weigh(original), weigh(study.cohort));
        let (all_before, all_now) = (before.iter().sum::<f64>(), now.iter().sum::<f64>());
        let share = |k: usize| before[..=k].iter().sum::<f64>() / all_before;
        let mut pull = vec![0.0; count + 1];
        // A quantile that lies within a large tie does not move.
        for k in (0..count).filter(|&k| terms[k].coefficient < 1.5 / QUANTILES as f64) {
            let (low, high) = (k.saturating_sub(1), (k + 1).min(count - 1));
            let slope =
                terms[k].coefficient * (value(high) - value(low)) / (share(high) - share(low));
            if slope.is_finite() {
                (0..=count)
                    .for_each(|group| pull[group] += slope * (share(k) - f64::from(group <= k)));
            }
        }
        if study.multiplicity.is_some() {
            self.values[0] +=
                pull.iter().zip(now).map(|(pull, weight)| pull * weight).sum::<f64>() / all_now;
        } else if !self.influences[0].is_empty() {
            let through = parallel::tabulate(original.count_through(horizon), |p| {
                original.weight[p] * f64::from(original.status[p] == study.cause) * pull[group(p)]
                    / all_before
            });
            add_scaled(&mut self.influences[0], 1.0, &through);
        }
    }

    pub fn into_fit<'a>(mut self) -> Fit<'a> {
        for &(index, sum) in &self.roots {
            let root = self.values[index].sqrt().copysign(sum);
            let influence = self.influences.get_mut(index).filter(|_| root != 0.0);
            influence.into_iter().flatten().for_each(|value| *value /= root);
            self.values[index] = root;
        }
        for (value, constant) in self.values.iter_mut().zip(self.constants) {
            *value = if constant.is_nan() { *value } else { constant };
        }
        let why_nan = self.why_nan.unwrap_or(Undefined::NoCase);
        Fit {
            sizes: self.sizes,
            why_nan,
            ..Fit::new(self.values, Influence::Held(self.influences))
        }
    }
}
