//! What a model predicted, and the columns that measures read from it.

use std::borrow::Cow;

use ndarray::{ArrayView1, ArrayView2, Axis, Ix2};

use super::column::Source;
use super::curves::{Curves, Probability};
use super::summaries::{PREDICT_FOR_ALL, SummaryTimes, is_probability, not_a_probability};
use crate::error::{Error, Undefined, refuse, shown};
use crate::measures::Reading;
use crate::primitives::values::{View, all};

/// One model's predictions, borrowed. The constructor says what the numbers are.
#[derive(Clone, Copy)]
pub struct Prediction<'a>(pub(crate) Kind<'a>);

#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Null,
    Risk(View<'a, Ix2>),
    /// With whether all are finite.
    MeanTime(View<'a, Ix2>, bool),
    RiskScore(View<'a, Ix2>),
    Curves(Curves<'a>),
    Summaries(&'a [f64], &'a SummaryTimes, Curves<'a>),
}

impl<'a> Prediction<'a> {
    /// The model that predicts the sample's own Aalen–Johansen estimate for everyone.
    pub fn null() -> Self {
        Self(Kind::Null)
    }

    /// The probability of the event by each horizon, as (subjects, horizons).
    pub fn risk(values: ArrayView2<'a, f64>) -> Result<Self, Error> {
        match offender(values, is_probability) {
            Some((value, place)) => Err(not_a_probability(value, &place)),
            None => Ok(Self(Kind::Risk(values))),
        }
    }

    /// The mean time restricted to each horizon, as (subjects, horizons). One column ranks at
    /// every horizon. Infinite times can only be ranked.
    pub fn mean_time(values: ArrayView2<'a, f64>) -> Result<Self, Error> {
        let finite = offender(values, f64::is_finite).is_none();
        Ok(Self(Kind::MeanTime(if finite { values } else { present(values)? }, finite)))
    }

    /// A ranking in which higher is riskier: one column, or one for each horizon.
    pub fn risk_score(values: ArrayView2<'a, f64>) -> Result<Self, Error> {
        Ok(Self(Kind::RiskScore(present(values)?)))
    }

    /// Whole curves, which are checked and reduced in one pass.
    pub fn curves(curves: Curves<'a>) -> Self {
        Self(Kind::Curves(curves))
    }

    /// Curves that were checked and reduced elsewhere: `values` as from [`Curves::summarise`] at
    /// `times`. Unless a measure reads them whole, `curves` need only be one of their rows.
    pub fn summaries(
        values: &'a [f64],
        times: &'a SummaryTimes,
        curves: Curves<'a>,
    ) -> Result<Self, Error> {
        if !all(values, f64::is_finite) {
            refuse!("summaries of curves must be finite, got one that is not.");
        }
        Ok(Self(Kind::Summaries(values, times, curves)))
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self.0, Kind::Null)
    }

    pub(crate) fn has_curves(&self) -> bool {
        matches!(self.0, Kind::Curves(_) | Kind::Summaries(..))
    }

    /// Whether it has `reading` for so many `horizons`. Curves have it at any time.
    pub(crate) fn offers(&self, reading: Reading, horizons: usize) -> bool {
        match (self.0, reading) {
            (Kind::Null, _) => true,
            (Kind::Curves(_) | Kind::Summaries(..), _) => reading != Reading::Score,
            (Kind::Risk(_), _) => reading == Reading::Risk,
            // One mean time still ranks at every horizon, but is restricted to one of them.
            (Kind::MeanTime(values, _), Reading::Mean) => horizons == 1 || values.ncols() > 1,
            (Kind::MeanTime(..) | Kind::RiskScore(_), _) => reading == Reading::Score,
        }
    }

    pub(crate) fn of_curves(&self) -> Option<Curves<'a>> {
        match self.0 {
            Kind::Curves(curves) | Kind::Summaries(.., curves) => Some(curves),
            Kind::Null | Kind::Risk(_) | Kind::MeanTime(..) | Kind::RiskScore(_) => None,
        }
    }
}

fn offender(values: ArrayView2<f64>, holds: impl Fn(f64) -> bool + Sync) -> Option<(f64, String)> {
    if values.as_slice_memory_order().is_some_and(|values| all(values, &holds)) {
        return None;
    }
    let ((row, column), &value) = values.indexed_iter().find(|&(_, &value)| !holds(value))?;
    Some(match values.ncols() {
        1 => (value, format!("position {row}")),
        _ => (value, format!("row {row}, column {column}")),
    })
}

fn present(values: ArrayView2<f64>) -> Result<ArrayView2<f64>, Error> {
    match offender(values, |value| !value.is_nan()) {
        Some((_, place)) => {
            refuse!("values must not be missing, got nan at {place}. {PREDICT_FOR_ALL}")
        }
        None => Ok(values),
    }
}

/// A prediction that is known to be about the subjects, with its curves reduced.
pub struct Reader<'a> {
    pub prediction: Prediction<'a>,
    summaries: Cow<'a, [f64]>,
    times: Cow<'a, SummaryTimes>,
    subjects: usize,
}

impl<'a> Reader<'a> {
    pub fn new(
        prediction: Prediction<'a>,
        subjects: usize,
        causes: &[u32],
        times: &'a SummaryTimes,
    ) -> Result<Self, Error> {
        let (shape, probability) = match prediction.0 {
            Kind::Null => ((subjects, 1), None),
            Kind::Risk(values) | Kind::MeanTime(values, _) | Kind::RiskScore(values) => {
                (values.dim(), None)
            }
            Kind::Curves(curves) => (curves.values.dim(), Some(curves.probability)),
            Kind::Summaries(values, times, curves) => {
                let rows = values.len().checked_div(times.means.len() + times.risks.len());
                let of_whole = times.whole.map_or(subjects, |_| curves.values.dim().0);
                ((rows.unwrap_or(of_whole), curves.times.len()), Some(curves.probability))
            }
        };
        if shape.0 != subjects {
            let remedy = match shape.1 == subjects {
                true => "The matrix looks transposed: pass values.T.",
                false => "Predict for the same subjects, in the same order.",
            };
            refuse!(
                "prediction must have the length of the outcome, one row for each of its {subjects} \
                 subjects, got shape {shape:?}. {remedy}"
            );
        }
        if probability == Some(Probability::Survival) && causes.len() > 1 {
            refuse!(
                "outcome must have one kind of event for SurvivalCurves, got the causes {causes:?}. \
                 With competing risks, pass the cause's cumulative incidence as IncidenceCurves. \
                 To count every event alike, pass status > 0."
            );
        }
        let mut reader = Self {
            prediction,
            summaries: Cow::Borrowed(&[]),
            times: Cow::Borrowed(times),
            subjects,
        };
        if let Kind::Summaries(values, times, ..) = prediction.0 {
            (reader.summaries, reader.times) = (values.into(), Cow::Borrowed(times));
        } else if let Kind::Curves(curves) = prediction.0 {
            let (values, inspection) = curves.summarise(times)?;
            inspection.check(curves.probability, shape.1)?;
            reader.summaries = values.into();
            if times.means.iter().any(|&time| reader.is_constant(Reading::Mean, time)) {
                reader.times = Cow::Owned(times.with_risks_at_means());
                reader.summaries = curves.summarise(&reader.times)?.0.into();
            }
        }
        Ok(reader)
    }

    /// The column for the first of `readings` that the prediction has at `time`, which is the
    /// `place`-th of the caller's `horizons`. Columns with the same key hold the same numbers.
    pub fn column(
        &self,
        readings: &[Reading],
        time: f64,
        place: usize,
        horizons: usize,
    ) -> Result<Result<(usize, Source<'_>), Undefined>, Error> {
        for &reading in readings.iter().filter(|&&r| self.prediction.offers(r, horizons)) {
            let (values, name, sign) = match self.prediction.0 {
                Kind::Risk(values) => (values, "Risk", 1.0),
                Kind::MeanTime(values, _) => (values, "MeanTime", -1.0),
                Kind::RiskScore(values) => (values, "RiskScore", 1.0),
                // Curves that first differ at the horizon tell risks apart, but not mean times.
                _ if reading == Reading::Mean
                    && self.is_constant(Reading::Mean, time)
                    && self.summary(Reading::Risk, time).is_some()
                    && !self.is_constant(Reading::Risk, time) =>
                {
                    continue;
                }
                Kind::Null | Kind::Curves(_) | Kind::Summaries(..) => {
                    return self.read_curves(reading, time).map(Ok);
                }
            };
            let key = match values.ncols() {
                columns if columns == horizons => place,
                1 if reading == Reading::Score => 0,
                _ => refuse!(
                    "prediction must have one column for each horizon, got a {name} of shape {:?} \
                     for {horizons} horizon(s). Pass (subjects, horizons) or curves; a ranking \
                     that holds at every horizon is a RiskScore.",
                    values.dim()
                ),
            };
            if let (Reading::Mean, Kind::MeanTime(_, false)) = (reading, self.prediction.0)
                && let Some((value, place)) = offender(values, f64::is_finite)
            {
                refuse!(
                    "values must be finite to be compared with times, got {} at {place}. Restrict \
                     the mean times to the horizon; infinite ones can only be ranked.",
                    shown(value)
                );
            }
            return Ok(Ok((key, Source::Vector(values.index_axis_move(Axis(1), key), sign))));
        }
        Ok(Err(Undefined::NoMeanTime))
    }

    fn read_curves(&self, reading: Reading, time: f64) -> Result<(usize, Source<'_>), Error> {
        if let (Reading::Curves, Some(curves)) = (reading, self.prediction.of_curves())
            && curves.values.dim().0 == self.subjects
        {
            return Ok((usize::MAX, Source::Curves(curves)));
        }
        let sign = if reading == Reading::Mean { -1.0 } else { 1.0 };
        match self.summary(reading, time) {
            Some((key, values)) => Ok((key, Source::Vector(ArrayView1::from(values), sign))),
            None => refuse!(
                "prediction must have every column that the request reads, got summaries without \
                 the {reading:?} at {}. Summarise the curves at the request's times.",
                shown(time)
            ),
        }
    }

    fn summary(&self, reading: Reading, time: f64) -> Option<(usize, &[f64])> {
        let SummaryTimes { means, risks, .. } = &*self.times;
        let key = match reading {
            Reading::Mean => means.iter().position(|&t| t == time)?,
            Reading::Risk => means.len() + risks.iter().position(|&t| t == time)?,
            Reading::Score | Reading::Curves => return None,
        };
        Some((key, self.summaries.get(key * self.subjects..(key + 1) * self.subjects)?))
    }

    fn is_constant(&self, reading: Reading, time: f64) -> bool {
        self.summary(reading, time)
            .is_some_and(|(_, values)| values.iter().all(|&v| v == values[0]))
    }
}

impl SummaryTimes {
    pub(crate) fn with_risks_at_means(&self) -> Self {
        let more = self.means.iter().filter(|time| !self.risks.contains(time));
        Self { risks: self.risks.iter().chain(more).copied().collect(), ..self.clone() }
    }
}
